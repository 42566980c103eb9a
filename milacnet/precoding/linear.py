"""Closed-form precoders and projections, on stacks of scaled channels."""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, adjoint, energy, squared


def reduce_channel(channels: ComplexArray, size: int) -> tuple[ComplexArray, ComplexArray]:
    """An orthonormal basis Q of `size` ≥ K columns, and H·Q.

    The first K columns span the users' channels. The others lie in the null space.
    """
    users = channels.shape[-2]
    basis, triangle = np.linalg.qr(np.pad(adjoint(channels), ((0, 0), (0, 0), (0, size - users))))
    return basis, adjoint(triangle[..., :users])


def project(matrix: ComplexArray, matching: str) -> ComplexArray:
    """The nearest contraction ("gim") or semi-unitary matrix ("pim"); ‖F‖² = K for "digital"."""
    if matching == "digital":
        return matrix * inverse_root(energy(matrix) / matrix.shape[-1])[..., None, None]
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    if matching == "gim":
        left = left * np.minimum(singular, 1)[..., None, :]
    projected: ComplexArray = left @ right
    return projected


def regularized_inverse(channels: ComplexArray) -> ComplexArray:
    """Hᴴ(H Hᴴ + I)⁻¹: regularised zero-forcing."""
    left, singular, right = np.linalg.svd(channels, full_matrices=False)
    return adjoint((left * (singular / (1 + singular**2))[..., None, :]) @ right)


def unit_columns(matrix: ComplexArray) -> ComplexArray:
    return matrix * inverse_root(squared(matrix).sum(axis=-2, keepdims=True))


def unit_norm(matrix: ComplexArray) -> ComplexArray:
    """Scaled so that the largest singular value is 1."""
    return matrix * inverse_root(np.linalg.matrix_norm(matrix, ord=2, keepdims=True) ** 2)


def inverse_root(values: RealArray) -> RealArray:
    """1/sqrt(x), and 0 where x is 0."""
    result: RealArray = (values > 0) / np.sqrt(np.where(values > 0, values, 1))
    return result
