"""Array types, and matrix operations on the last two axes of a stack."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

RealArray: TypeAlias = NDArray[np.floating[Any]]
ComplexArray: TypeAlias = NDArray[np.inexact[Any]]
IndexArray: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def adjoint(matrix: ComplexArray) -> ComplexArray:
    """Conjugate transpose."""
    return matrix.conj().mT


def squared(values: ComplexArray) -> RealArray:
    """|x|² of each entry."""
    result: RealArray = values.real**2 + values.imag**2
    return result


def energy(matrix: ComplexArray) -> RealArray:
    """Squared Frobenius norm."""
    result: RealArray = squared(matrix).sum(axis=(-2, -1))
    return result


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """Independent CN(0, 1) draws."""
    result: ComplexArray = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)
    return result


def nearest(grid: RealArray, values: RealArray) -> IndexArray:
    """Index of the grid entry nearest to each value. The grid need not be sorted."""
    order = np.argsort(grid, kind="stable")
    ordered = grid[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)]
