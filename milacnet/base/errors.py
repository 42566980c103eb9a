"""The exceptions and the warning that milacnet raises."""

from __future__ import annotations

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class MilacError(Exception):
    """Any refusal by milacnet. The message names the cause and, where there is one, the remedy."""


class InputError(MilacError, ValueError):
    """An argument or a file cannot be used as given."""


class RunError(MilacError):
    """The input is sound, but a worker, a cluster or an output stream failed under the work."""


class MilacWarning(UserWarning):
    """The work went on, under an assumption or with a shortfall that the user should know of."""


def warn(message: str) -> None:
    """Issue a `MilacWarning` that points at the caller's own code."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, MilacWarning, stacklevel=level)
