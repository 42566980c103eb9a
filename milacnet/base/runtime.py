"""What the interpreter does during heavy work: its threads, and its garbage collector."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


def single_thread() -> AbstractContextManager[object]:
    """Run BLAS on one thread: faster on small matrices, and the same on any number of cores."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit


@contextmanager
def no_collection() -> Iterator[None]:
    """Pause the garbage collector, whose passes over many new objects would slow short work."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
