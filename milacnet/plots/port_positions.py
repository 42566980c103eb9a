"""Where to draw a board's ports, also when its file does not say where they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.boards.circuit import BoardCircuit
from milacnet.boards.interconnect import Layout

_STARTS, _STEPS = 24, 400
_WORK = 4e6
# Positions are to scale if they miss the lengths by less than this share, as a root mean square.
_MISFIT = 0.03


class PortPositions(NamedTuple):
    """Each port's x + j·y, in millimetres if `to_scale`, and a phrase on where they come from."""

    points: ComplexArray
    to_scale: bool
    origin: str


def port_positions(circuit: BoardCircuit) -> PortPositions:
    if circuit.positions and np.ptp(circuit.positions, axis=0).any():
        return PortPositions(1e3 * np.array(circuit.positions) @ [1, 1j], True, "to scale")
    count = circuit.port_count
    circle = np.exp(2j * np.pi * np.arange(count) / count)
    if isinstance(circuit.interconnect, Layout):
        return PortPositions(circle, False, "wiring only: the copper is in the layout file")
    lengths = np.zeros((count, count))
    for branch in circuit.branches:
        if not branch.grounded:
            first, second = np.subtract(branch.ports, 1)
            lengths[first, second] = lengths[second, first] = 1e3 * branch.length
    if lengths.any(axis=0).all():
        points, misfit = _fitted(lengths, circle)
        gaps = np.abs(points[:, None] - points)[np.triu_indices(count, 1)]
        if misfit < _MISFIT and gaps.min() > 0.02 * gaps.max():
            return PortPositions(points, True, "positions recovered from the traces' lengths")
    return PortPositions(circle, False, "wiring only: the traces' lengths fix no positions")


def _fitted(lengths: RealArray, circle: ComplexArray) -> tuple[ComplexArray, float]:
    """The points whose distances best fit the lengths above 0, and their relative misfit.

    This is multidimensional scaling by majorisation (de Leeuw's SMACOF), from several starts.
    """
    joined, rng = lengths > 0, np.random.default_rng(0)
    inverse = np.linalg.pinv(np.diag(joined.sum(axis=0)) - joined.astype(float), hermitian=True)
    starts = int(np.clip(_WORK / (_STEPS * lengths.size), 4, _STARTS))
    points = np.array([circle, *(rng.permutation(circle) for _ in range(starts - 1))])
    for _ in range(_STEPS):
        offsets = points[:, :, None] - points[:, None]
        points = (offsets * (lengths / np.maximum(np.abs(offsets), 1e-12))).sum(axis=2) @ inverse
    errors = np.abs(points[:, :, None] - points[:, None]) * joined - lengths
    misfits = np.linalg.norm(errors, axis=(1, 2)) / np.linalg.norm(lengths)
    best = int(misfits.argmin())
    return points[best] * np.exp(-1j * np.angle(points[best, 0])), float(misfits[best])
