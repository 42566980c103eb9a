"""The search over the free phases of a precoder, for the network with the smallest parts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from milacnet.base.arrays import IndexArray, RealArray

_DRAWS = 64
_LEADERS = 4
_OFFSETS = np.array([-1, -0.5, -0.2, 0.2, 0.5, 1])
_REACHES = (2.5, 2.0, 1.0, 0.6, 0.4, 0.2, 0.1)


def minimize_phases(
    cost: Callable[[RealArray], RealArray],
    hints: RealArray,
    free: IndexArray,
    budget: int,
    rng: np.random.Generator,
) -> tuple[RealArray, float]:
    """The best phases found in about `budget` evaluations, and their cost.

    The best of some random draws and of the hints are improved one free phase at a time.
    """
    draws = np.tile(hints[0], (int(np.clip(budget // 4, 2, _DRAWS)), 1))
    draws[:, free] = rng.uniform(0, 2 * np.pi, (len(draws), len(free)))
    draws = np.vstack([draws, hints])
    costs = cost(draws)
    sweep = max(len(free), 1) * len(_OFFSETS)
    leaders = np.argsort(costs)[: int(np.clip(budget // (sweep * len(_REACHES)), 1, _LEADERS))]
    phases, costs, rows = draws[leaders], costs[leaders], np.arange(len(leaders))
    moves = [(reach, index) for reach in _REACHES for index in free]
    for reach, index in moves[: budget // len(_OFFSETS)]:
        trials = np.repeat(phases[:, None], len(_OFFSETS), axis=1)
        trials[..., index] += reach * _OFFSETS
        found = cost(trials.reshape(-1, phases.shape[1])).reshape(len(phases), -1)
        best = found.argmin(axis=1)
        better = found[rows, best] < costs
        phases[better], costs[better] = trials[rows, best][better], found[rows, best][better]
    return phases[costs.argmin()], float(costs.min())
