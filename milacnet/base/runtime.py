"""How long-running work behaves: its progress bar, and the threads that it uses."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NoReturn

from threadpoolctl import ThreadpoolController
from tqdm import tqdm


def progress_bar(total: int, label: str, shown: bool) -> tqdm[NoReturn]:
    """A bar on standard error that appears once the work has taken two seconds."""
    return tqdm(
        total=total,
        desc=label,
        disable=not shown,
        delay=2,
        mininterval=0.5,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    )


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


def single_thread() -> AbstractContextManager[object]:
    """Run BLAS on one thread: faster on small matrices, and the same on any number of cores."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
