"""BFGS ascent on many problems at once, with the starts of each problem racing each other.

All cases take one trial step together. A case whose step fails shortens it for the next round, so
no case waits for another's line search.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from milacnet.base.arrays import IndexArray, Mask, RealArray
from milacnet.base.progress import solver_step

Objective: TypeAlias = Callable[[RealArray, IndexArray], tuple[RealArray, RealArray]]
"""Values and gradients at some points, given which case each point belongs to."""

_DENSE_UP_TO = 100
_MEMORY = 16
_FIRST_STEP = 0.2
_LONGEST_STEP = 1.0
_CALM_STEPS = 4
_OPTIMISM = 5
_MARGIN = 0.01


class _Dense:
    """The inverse Hessian as a matrix for each case."""

    def __init__(self, scale: RealArray, size: int) -> None:
        self.matrix = scale[:, None, None] * np.eye(size)

    def keep(self, which: Mask) -> None:
        self.matrix = self.matrix[which]

    def update(self, s: RealArray, y: RealArray, rho: RealArray, gradient: RealArray) -> RealArray:
        """Learn from the step s and the gradient's fall y, and give the next direction."""
        products = np.stack([y, gradient], axis=1) @ self.matrix
        hy, hg = products[:, 0], products[:, 1]
        u = rho[:, None] * ((0.5 + 0.5 * rho * np.vecdot(y, hy))[:, None] * s - hy)
        pair, swapped = np.stack([u, s], axis=2), np.stack([s, u], axis=1)
        self.matrix += pair @ swapped
        direction: RealArray = (
            hg + u * np.vecdot(s, gradient)[:, None] + s * np.vecdot(u, gradient)[:, None]
        )
        return direction


class _Limited:
    """The inverse Hessian as the last few steps (L-BFGS)."""

    def __init__(self, scale: RealArray, size: int) -> None:
        self.scale = scale
        self.steps: list[tuple[RealArray, RealArray, RealArray]] = []

    def keep(self, which: Mask) -> None:
        self.scale = self.scale[which]
        self.steps = [(s[which], y[which], rho[which]) for s, y, rho in self.steps]

    def update(self, s: RealArray, y: RealArray, rho: RealArray, gradient: RealArray) -> RealArray:
        self.steps = [*self.steps[1 - _MEMORY :], (s, y, rho)]
        self.scale = np.divide(1, rho * np.vecdot(y, y), out=self.scale.copy(), where=rho > 0)
        direction, shares = gradient.copy(), []
        for s, y, rho in reversed(self.steps):
            shares.append(rho * np.vecdot(s, direction))
            direction -= shares[-1][:, None] * y
        direction *= self.scale[:, None]
        for s, y, rho in self.steps:
            direction += (shares.pop() - rho * np.vecdot(y, direction))[:, None] * s
        return direction


def state_size(parameters: int) -> int:
    """How many numbers one case holds."""
    return parameters * (parameters if parameters <= _DENSE_UP_TO else 2 * _MEMORY)


@dataclass
class _Runners:
    """The cases that are still climbing."""

    case: IndexArray
    point: RealArray
    value: RealArray
    gradient: RealArray
    direction: RealArray
    length: RealArray
    calm: IndexArray

    def select(self, which: Mask) -> _Runners:
        return _Runners(*(array[which] for array in vars(self).values()))


class Race(NamedTuple):
    """For each problem: the winning case, where it ended, and the best value at each step."""

    case: IndexArray
    point: RealArray
    value: RealArray
    converged: Mask
    histories: Sequence[RealArray]


def race(
    objective: Objective,
    points: RealArray,
    starts: int,
    cuts: Mapping[int, int],
    steps: int,
    tolerance: float,
) -> Race:
    """Maximise a positive objective from `starts` consecutive rows of `points` for each problem.

    Parameters
    ----------
    cuts
        How many starts of a problem may go on after some steps, each twice the one before.
    tolerance
        A case stops once several steps in a row promise less than this share of its value.
    """
    cases = np.arange(len(points))
    points, (values, gradient) = points.copy(), objective(points, cases)
    scale = _FIRST_STEP / np.maximum(np.linalg.norm(gradient, axis=1), 1e-9 * values + 1e-150)
    curvature = (_Dense if points.shape[1] <= _DENSE_UP_TO else _Limited)(scale, points.shape[1])
    first = gradient * scale[:, None]
    live = _Runners(
        cases, points.copy(), values.copy(), gradient, first, np.ones(len(cases)), 0 * cases
    )
    table = values.reshape(-1, starts)
    best, ends = [table.max(axis=1)], np.zeros(len(cases), dtype=int)
    converged, earlier = np.zeros(len(cases), dtype=bool), table.copy()
    for step in range(1, steps + 1):
        _advance(objective, live, curvature, tolerance)
        solver_step()
        values[live.case] = live.value
        best.append(table.max(axis=1))
        done = live.calm >= _CALM_STEPS
        going = ~done & (step < steps)
        if step in cuts:
            going &= _promising(table, earlier, live.case[going], cuts[step])[live.case]
        if 2 * step in cuts:
            earlier = table.copy()
        if not going.all():
            out = live.case[~going]
            points[out], converged[out], ends[out] = live.point[~going], done[~going], step
            if not going.any():
                break
            live = live.select(going)
            curvature.keep(going)
    winners = table.argmax(axis=1) + cases[::starts]
    lengths = ends.reshape(-1, starts).max(axis=1) + 1
    histories = [row[:length] for row, length in zip(np.array(best).T, lengths, strict=True)]
    return Race(winners, points[winners], values[winners], converged[winners], histories)


def _promising(table: RealArray, earlier: RealArray, live: IndexArray, most: int) -> Mask:
    """The leader, and the live cases that may pass it at the pace of their last steps."""
    best, hope = table.max(axis=1, keepdims=True), np.full(table.shape, -np.inf)
    hope.flat[live] = (table + _OPTIMISM * (table - earlier)).flat[live]
    rank = np.argsort(np.argsort(-hope, axis=1, kind="stable"), axis=1)
    chosen: Mask = (table == best) | ((rank < most) & (hope >= (1 - _MARGIN) * best))
    return chosen.ravel()


def _advance(
    objective: Objective, live: _Runners, curvature: _Dense | _Limited, tolerance: float
) -> None:
    """One trial step of every case."""
    reach = np.sqrt(np.vecdot(live.direction, live.direction))
    length = np.minimum(live.length, _LONGEST_STEP / np.maximum(reach, 1e-150))
    s = live.direction * length[:, None]
    trial = live.point + s
    value, gradient = objective(trial, live.case)
    promised, gained = np.vecdot(live.gradient, s), value - live.value
    taken = (gained >= 1e-4 * promised) & (gained >= 0)
    y = live.gradient - gradient
    bend = np.vecdot(s, y)
    curved = taken & (bend > 1e-8 * promised) & (promised > 1e-150)
    live.calm = np.where(promised <= tolerance * live.value, live.calm + 1, 0)
    np.copyto(live.point, trial, where=taken[:, None])
    np.copyto(live.gradient, gradient, where=taken[:, None])
    np.copyto(live.value, value, where=taken)
    live.direction = curvature.update(s, y, curved / np.where(curved, bend, 1), live.gradient)
    # A failed step goes to the top of the parabola through what it found; a straight one grows.
    top = np.clip(0.5 * promised / np.maximum(promised - gained, 1e-150), 0.1, 0.5)
    live.length = np.where(curved, 1.0, length * np.where(taken, 3.0, top))
