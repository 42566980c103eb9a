"""What a network is to compute, and how its result is read from its ports."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, RealArray, energy
from milacnet.base.errors import InputError
from milacnet.circuit.multiport import Multiport

_LEAST_ERROR = 1e-32
_SIZES = (1e-100, 1e100)


class Task(ABC):
    """A `block` is the part of a network's response that holds the result: usually F = S21."""

    @property
    @abstractmethod
    def exact(self) -> ComplexArray:
        """The matrix that the network should give, computed digitally."""

    @abstractmethod
    def computed(self, block: ComplexArray) -> ComplexArray:
        """The matrix that a network with this response gives. More axes may come in front."""

    @abstractmethod
    def describe(self) -> str:
        """A few words for summaries."""

    @property
    def condition(self) -> float:
        """About how much the task magnifies rounding errors."""
        return 1.0

    def block(self, network: Multiport, frequencies: RealArray) -> ComplexArray:
        return network.transmission(frequencies)

    def error(self, block: ComplexArray) -> RealArray:
        """The squared error, as a share of the result's own squared norm."""
        size = np.abs(self.exact).max()
        missed = (self.computed(block) - self.exact) / size
        return np.asarray(energy(missed) / energy(self.exact / size))


def error_in_db(error: RealArray | float) -> RealArray:
    """An error that is exactly 0 still gives a finite figure."""
    return np.asarray(10 * np.log10(np.maximum(error, _LEAST_ERROR)))


def checked_matrix(value: object, name: str) -> ComplexArray:
    matrix = checks.complex_array(value, name, ndim=2)
    if not matrix.size:
        raise InputError(f"{name} is empty: its shape is {matrix.shape}.")
    if not matrix.any():
        raise InputError(f"{name} is all zeros, so there is nothing to compute.")
    if not _SIZES[0] <= (size := np.abs(matrix).max()) <= _SIZES[1]:
        raise InputError(
            f"{name} has entries up to {size:.1e}. Scale it to between 1e-100 and 1e100."
        )
    return matrix
