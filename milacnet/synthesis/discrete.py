"""The search over discrete states, one branch at a time.

Changing one branch changes M by rank one, so all its states are scored without a new solve.
"""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import IndexArray, RealArray
from milacnet.circuit.nodal import BranchBlocks, branch_currents
from milacnet.synthesis.problem import Problem

_BLOCK = 48
_NEIGHBOURS = 16


def sweep(problem: Problem, states: RealArray, chosen: IndexArray, branches: IndexArray) -> int:
    """Give each of some branches in turn its best state, in `chosen`. Returns how many changed.

    The states rise, and the nearest 2·16 to a branch's own are tried.
    """
    admittances, k = problem.admittance(states), problem.rf_ports
    probes, changed = problem.probes.shape[-1], 0
    for block in np.split(branches, range(_BLOCK, len(branches), _BLOCK)):
        across = branch_currents(problem.topology.select(block))
        across = np.broadcast_to(across, (len(problem.probes), *across.shape))
        currents = np.concatenate([problem.probes, across], axis=2)
        present = BranchBlocks(admittances[:, chosen])
        m = currents.mT @ problem.solver.solve(present, currents, problem.load)
        for place, branch in enumerate(block, start=probes):
            own = chosen[branch]
            first = max(own - _NEIGHBOURS, 0)
            step = admittances[:, first : own + _NEIGHBOURS + 1].T - admittances[:, own]
            factors = (step / (1 + step * m[:, place, place]))[..., None, None]
            column = m[:, :, place, None]
            trials = m[:, :probes, :k] - factors * (column[:, :probes] * column[:, :k].mT)
            scores = problem.score(trials)[0]
            best = int(scores.argmax())
            if scores[best] > scores[own - first] + 1e-9 * abs(scores[best]):
                m = m - factors[best] * column * column.mT
                chosen[branch], changed = first + best, changed + 1
    return changed


def sweep_size(problem: Problem, microseconds: float) -> int:
    """How many branches can be swept in about that time."""
    return max(int(microseconds / (100 + 3 * problem.work / _BLOCK)), _BLOCK)
