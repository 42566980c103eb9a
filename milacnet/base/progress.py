"""Progress bars for long work, in a terminal or a notebook."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from html import escape
from typing import Any, NoReturn

from tqdm import tqdm

_BAR = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"
_COUNTER = "{desc}: {elapsed}{postfix}"
_DELAY = 2


class _NotebookLine:
    """One line of a cell's output, which is rewritten in place and ends empty.

    Standard error would leave a red strip in JupyterLab.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        line = text.strip()
        shown = {"text/html": line and f"<pre>{escape(line)}</pre>"}
        if self._handle is not None:
            self._handle.update(shown, raw=True)
        elif line:
            self._handle = sys.modules["IPython.display"].display(shown, raw=True, display_id=True)

    def flush(self) -> None:
        """Each write is sent at once."""


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") and "IPython.display" in sys.modules


def progress_bar(total: int, label: str, shown: bool, form: str = _BAR) -> tqdm[NoReturn]:
    """A bar that appears once the work has taken two seconds, and goes when it is done."""
    place: dict[str, Any] = {}
    if _in_notebook():
        place = {"file": _NotebookLine(), "ncols": 80, "position": 0}
    return tqdm(
        total=total,
        desc=label,
        disable=not shown,
        delay=_DELAY,
        mininterval=0.5,
        miniters=0,
        smoothing=0,
        leave=False,
        bar_format=form,
        **place,
    )


@dataclass
class _Solving:
    bar: tqdm[NoReturn]
    steps: int = 0


_SOLVING: ContextVar[_Solving | None] = ContextVar("solving", default=None)


@contextmanager
def solving(links: int, shown: bool) -> Iterator[None]:
    """Show the steps that solvers take inside this block, and the share of links that are done.

    Solvers hold only settings, so they report through `solver_step` and take no bar.
    """
    with progress_bar(links, "Solving", shown, _BAR if links > 1 else _COUNTER) as bar:
        token = _SOLVING.set(_Solving(bar) if shown else None)
        try:
            yield
        finally:
            _SOLVING.reset(token)


def solver_step(links_done: int = 0) -> None:
    """Count one step of a solver, if its progress is being shown."""
    if (state := _SOLVING.get()) is not None:
        state.steps += 1
        state.bar.set_postfix_str(f"{state.steps:,} steps", refresh=False)
        state.bar.update(min(links_done, (state.bar.total or 0) - state.bar.n))
