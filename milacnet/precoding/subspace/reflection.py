"""A limit on reflection under GIM.

Without loss, RF port k gets back what column k of F does not send on. A return loss of L dB thus
means that each column has a power of at least 1 − 10^(−L/10).
"""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, adjoint, squared

# The circuit must still meet the limit after rounding.
_MARGIN = 1e-5


def most_reflection(return_loss_db: float) -> float:
    return float(10 ** (-return_loss_db / 10) * (1 - _MARGIN))


def excess_reflection(matrices: ComplexArray, most: float) -> tuple[RealArray, ComplexArray]:
    """Σ over the ports of the squared excess in reflected amplitude, and its gradient."""
    amplitudes = np.sqrt(np.maximum(1 - squared(matrices).sum(axis=-2), most))
    excess = amplitudes - np.sqrt(most)
    return (excess**2).sum(axis=-1), matrices * (-2 * excess / amplitudes)[..., None, :]


def within_limit(matrices: ComplexArray, most: float) -> ComplexArray:
    """The matrices with all their modes' reflections scaled down just enough to meet the limit."""
    left, singular, right = np.linalg.svd(matrices, full_matrices=False)
    lost = np.maximum(1 - singular**2, 0)
    worst = (squared(adjoint(right)) @ lost[..., None]).max(axis=-2)
    return np.asarray(
        left * np.sqrt(1 - lost * most / np.maximum(worst, most))[..., None, :] @ right
    )
