"""Branch values of a bipartite network that comes close to a precoder, for the tuner to start from.

With no branch between two antennas or two RF ports, z0·B = [D1, Cᵀ; C, D2] with D1 and D2
diagonal, and F = −2j·(I + j·D2)⁻¹·C·(I + j·D1 + Cᵀ(I + j·D2)⁻¹C)⁻¹. Each antenna thus has one
phase of its own, and a real weight for each RF port.
"""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, energy

# An antenna's phase is −atan(D2). Near ±90° that would take a short circuit.
_WIDEST_ANGLE = 1.2


def nearest_values(wanted: ComplexArray) -> tuple[RealArray, RealArray]:
    """z0·b in the order of `Topology.bipartite`, and ‖F − wanted‖², for a batch of precoders.

    Each antenna takes the phase at which its row of the precoder is most nearly real. The real
    parts, made orthonormal so that the RF ports are matched, give C. D1 then cancels the
    susceptance that each RF port sees.
    """
    rows = 1j * wanted
    angles = np.clip(-np.angle((rows**2).sum(axis=-1)) / 2, -_WIDEST_ANGLE, _WIDEST_ANGLE)
    turn = np.exp(-1j * angles)[..., None]
    left, _, right = np.linalg.svd((rows / turn).real, full_matrices=False)
    weights = left @ right
    coupling, onward = weights / turn.real, weights * turn
    seen = coupling.mT @ onward
    own = -np.diagonal(seen.imag, axis1=-2, axis2=-1)
    inner = seen + np.eye(wanted.shape[-1]) * (1 + 1j * own[..., None])
    miss = energy(-2j * onward @ np.linalg.inv(inner) - wanted)
    grounds = own + coupling.sum(axis=-2), np.tan(angles) + coupling.sum(axis=-1)
    return np.hstack([-coupling.mT.reshape(len(wanted), -1), *grounds]), miss
