"""Channel models. A channel has shape (users, antennas), and y = H x."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base import checks, limits
from milacnet.base.arrays import ComplexArray, complex_normal, squared
from milacnet.base.errors import InputError

__all__ = ["line_of_sight", "normalize", "rayleigh"]


def rayleigh(
    users: int, antennas: int, seed: int | np.random.Generator | None = None
) -> ComplexArray:
    """Independent CN(0, 1) entries. The same seed gives the same channel."""
    shape = (
        checks.integer(users, "The number of users"),
        checks.integer(antennas, "The number of antennas"),
    )
    # The rows may be the receive antennas of a point-to-point link, so the users' limit is off.
    limits.check_size(1, max(shape))
    if not (seed is None or isinstance(seed, np.random.Generator)):
        seed = checks.integer(seed, "The seed", least=0)
    return complex_normal(np.random.default_rng(seed), shape)


def line_of_sight(angles_deg: ArrayLike, antennas: int, spacing: float = 0.5) -> ComplexArray:
    """Users in the far field of a uniform linear array, each with a channel of unit norm.

    Row k is a(θk)ᴴ, with a(θ)[n] = exp(j·2π·spacing·n·sin θ)/sqrt(antennas).

    Parameters
    ----------
    angles_deg
        Each user's angle from broadside, in degrees.
    spacing
        Between antennas, in wavelengths.
    """
    angles = np.radians(checks.real_array(angles_deg, "The list of angles")).ravel()
    limits.check_size(1, checks.integer(antennas, "The number of antennas"))
    path = checks.positive(spacing, "The spacing") * np.outer(np.sin(angles), np.arange(antennas))
    channel: ComplexArray = np.exp(-2j * np.pi * path) / np.sqrt(antennas)
    return channel


def normalize(channel: ArrayLike) -> ComplexArray:
    """The channel with one factor taken out, so that its entries have a mean power of 1."""
    matrix = checks.complex_array(channel, "The channel")
    if not matrix.any():
        raise InputError("The channel is all zeros, so it cannot be normalised.")
    matrix = matrix / np.abs(matrix).max()
    result: ComplexArray = matrix / np.sqrt(squared(matrix).mean())
    return result
