"""The matrices that can be asked for by name. All are unitary."""

from __future__ import annotations

import numpy as np
import scipy

from milacnet.base import checks, limits
from milacnet.base.arrays import ComplexArray
from milacnet.base.errors import InputError

NAMES = {"dft": "DFT", "butler": "Butler", "hadamard": "Hadamard"}


def named_matrix(name: str, size: int | None) -> ComplexArray:
    """Shape (outputs, inputs).

    Input k of the Butler matrix, from 0, steps the phase by (2k + 1 − N)·180°/N from each output
    to the next. The Hadamard matrix is Sylvester's.
    """
    if size is None:
        raise InputError(f"The {NAMES[name]} matrix needs its size, like --size 4.")
    n = checks.integer(size, "The size", 2, limits.USERS)
    if name == "hadamard":
        if n & (n - 1):
            raise InputError(
                f"The size of a Hadamard matrix must be a power of 2, not {n}. Give any other in "
                "a file."
            )
        return np.asarray(scipy.linalg.hadamard(n) / np.sqrt(n), dtype=complex)
    steps = -2 * np.arange(n) if name == "dft" else 2 * np.arange(n) + 1 - n
    return np.asarray(np.exp(1j * np.pi * (np.outer(np.arange(n), steps) % (2 * n)) / n) / n**0.5)
