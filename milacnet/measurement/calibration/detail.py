"""Adding to the model what a bench shows beyond it: launches, curves of C(V), coupled coils.

Without these, a fit would bend sound parts to take up the difference.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import scipy

from milacnet.base.arrays import IndexArray, RealArray, squared
from milacnet.boards.parts import Inductor
from milacnet.circuit.copper import Connector
from milacnet.measurement.calibration.faults import total_cost
from milacnet.measurement.calibration.fit import BoardFit
from milacnet.measurement.calibration.priors import USUAL, Detail, prior_weights

# What an addition must gain in the cost: this much, and more for each unknown that can fit noise.
# The priors hold the varactors' own curves so tightly that they fit little of it.
_WORTH, _FOR_EACH, _FOR_OWN_CURVES = 10.0, 0.8, 0.3
_ODD, _FAR = 3.5, 5.0
_ROUNDS, _CANDIDATES, _MOST_AT_ONCE, _SIGNIFICANT = 2, 210, 30, 3.0
_NEGLIGIBLE_ERROR = 2e-4
_STEPS = 25
_NO_LAUNCH, _SMALL_LAUNCH = 1e-20, 25e-15
# The first weight of a new coupling's prior, with which it can take over from bent inductors.
_LOOSE = 0.02


def asks_for_more(fit: BoardFit) -> bool:
    """Whether more than noise is left, or the fit has bent some value far."""
    point, entries = fit.point, fit.entries
    expected = fit.noise**2 * (1 + 2 / np.sqrt(entries) - 0.15 * len(point) / entries)
    if fit.misfit / entries > max(expected, _NEGLIGIBLE_ERROR**2):
        return True
    return _odd(fit) > 0


def with_detail(fit: BoardFit, rivals: Sequence[BoardFit] = ()) -> BoardFit:
    """The fit with each addition that gains more than noise would.

    `rivals` are other states of the board, which can be judged only with those additions.
    """
    has_curves = any(part.in_volts for _, part in fit.model.circuit.controlled)
    settings = len(fit.model.sound.settings)
    if asks_for_more(fit):
        delays, _, losses = fit.model.lines(fit.estimate)
        connectors = tuple(
            Connector(*own, _NO_LAUNCH) for own in zip(delays, losses + 1e-3, strict=True)
        )
        near = tuple(_untaken(fit, fit.model.circuit.neighbours()))
        whole = Detail(int(has_curves and settings > 3), near, connectors)
        # Each may stand in for the others in part, so all are tried at once.
        trials = ((_tried(start, whole, 2), start) for start in (_unbent(fit), *rivals))
        best, start = min(trials, key=lambda pair: total_cost(pair[0]))
        if _is_better(best, fit):
            fit = _simplest(best, start)
    if has_curves and settings > 5 and asks_for_more(fit):
        fit = _better(fit, fit.model.detail._replace(curves=2))
    # A heavy fit has too few steps to sort out pairs that are chosen beside known neighbours.
    heavy_rounds = 0 if fit.model.circuit.neighbours() else 1
    for _ in range(heavy_rounds if fit.is_heavy else _ROUNDS):
        if not asks_for_more(fit) or (coupled := _with_couplings(fit)) is fit:
            break
        fit = coupled
    return fit


def _unbent(fit: BoardFit) -> BoardFit:
    """The fit afresh if values have run far for no good cause, since the way back is slow."""
    point, own = fit.point.copy(), slice(fit.model.first_line)
    if (is_far := np.abs(point[own]) > _FAR).any():
        is_needless = np.abs(fit.calm[own]) < np.abs(point[own]) / 2
        if (is_far & (is_needless | (fit.model.tails[own] == USUAL))).any():
            point[own] = 0
    return fit.moved(point)


def _simplest(whole: BoardFit, plain: BoardFit) -> BoardFit:
    """Launches make a board slower to tune, so small ones are left to the strays."""
    detail = whole.model.detail
    launches = [each.capacitance for each in whole.model.fitted(whole.estimate).connectors]
    if np.abs(launches).max() > _SMALL_LAUNCH or not detail.curves:
        return whole
    simpler = _tried(plain, detail._replace(connectors=()))
    return whole if _is_better(whole, simpler) else simpler


def _tried(fit: BoardFit, detail: Detail, stages: int = 1) -> BoardFit:
    trial = fit.within(fit.model.with_detail(detail))
    return trial.improved(
        max(1e-3 * fit.entries, 1), min(stages * trial.affordable(_STEPS), _STEPS)
    )


def _is_better(trial: BoardFit, fit: BoardFit) -> bool:
    added = len(trial.point) - len(fit.point)
    for_each = _FOR_OWN_CURVES if trial.model.detail.curves == 2 else _FOR_EACH
    return trial.cost < fit.cost - _WORTH - for_each * added


def _better(fit: BoardFit, detail: Detail) -> BoardFit:
    trial = _tried(fit, detail)
    return trial if _is_better(trial, fit) else fit


def _with_couplings(fit: BoardFit) -> BoardFit:
    """Try the pairs that the residual points to, and keep those that the data are sure of."""
    detail = fit.model.detail
    if not (pairs := tuple(_candidates(fit))):
        return fit
    trial = fit.within(fit.model.with_detail(detail._replace(couplings=detail.couplings + pairs)))
    places = np.array([trial.model.priors.places["coupling", *pair] for pair in pairs])
    chosen, point = _chosen(trial, places)
    if not (kept := tuple(pairs[index] for index in chosen)):
        return fit
    trial = trial.moved(np.maximum(point, trial.model.least(trial.estimate)))
    trial = _tried(trial, detail._replace(couplings=detail.couplings + kept))
    worth = _WORTH if _odd(trial) >= _odd(fit) else 0
    return trial if trial.cost < fit.cost - worth - _FOR_EACH * len(kept) else fit


def _chosen(fit: BoardFit, places: IndexArray) -> tuple[list[int], RealArray]:
    """Which of some new unknowns gain most, one after the other, and the point with those alone.

    The data count as linear here. All the older unknowns follow, and none may stay far off.
    """
    free = np.ones(len(fit.point), dtype=bool)
    free[places] = False
    (matrix, pull), weights = fit.of_data, prior_weights(0 * fit.point, fit.model.tails)
    older = scipy.linalg.cho_factor(matrix[np.ix_(free, free)] + np.diag(weights[free]))
    across = scipy.linalg.cho_solve(older, matrix[np.ix_(free, places)])
    curvature = matrix[np.ix_(places, places)] - matrix[np.ix_(places, free)] @ across
    slope, chosen = pull[places] - (pull - weights * fit.point)[free] @ across, list[int]()
    curvature += _LOOSE * np.eye(len(places))
    for _ in range(min(_MOST_AT_ONCE, len(places))):
        gains = slope**2 / np.maximum(curvature.diagonal(), _LOOSE)
        if gains[best := int(gains.argmax())] < _SIGNIFICANT**2:
            break
        shares = curvature[best] / curvature[best, best]
        slope, curvature = (
            slope - slope[best] * shares,
            curvature - np.outer(curvature[best], shares),
        )
        chosen.append(best)
    free[places[chosen]], weights[places] = True, _LOOSE
    return chosen, fit.reweighted(fit.point, weights, free)


def _odd(fit: BoardFit) -> int:
    return int((np.abs(fit.point[: fit.model.first_line]) > _ODD).sum())


def _candidates(fit: BoardFit) -> Iterator[tuple[str, str]]:
    """A mutual inductance changes S by a multiple of i1·i2ᵀ + i2·i1ᵀ, with the coils' currents."""
    model = fit.response.model
    names = [each.name for each in model.netlist.working if isinstance(each.part, Inductor)]
    if len(names) < 2:
        return
    currents = fit.response.currents(np.array([model.solver.modes_of[n][0] for n in names]))
    flat = np.moveaxis(currents, 1, 0).reshape(len(names), -1)
    # What the fit has bent values for is to be explained too.
    is_odd = (np.abs(fit.point) > _ODD) & (np.arange(len(fit.point)) < fit.model.first_line)
    residual = fit.moved(fit.point * ~is_odd).residual
    weighted = np.moveaxis(currents @ residual.conj(), 1, 0).reshape(flat.shape)
    sizes = squared(currents).sum(axis=-1)
    # On a large board, the prior holds back a coupling that the data hardly see.
    overlaps = sizes.T @ sizes
    scores = np.triu(
        (weighted @ flat.T).imag ** 2 / (overlaps + 0.1 * np.median(overlaps) + 1e-30), 1
    )
    most = min(np.count_nonzero(scores), len(model.netlist.couplings) + _CANDIDATES)
    order = np.argsort(-scores, axis=None)[:most]
    pairs = (
        (names[a], names[b]) for a, b in zip(*np.unravel_index(order, scores.shape), strict=True)
    )
    yield from _untaken(fit, pairs)[:_CANDIDATES]


def _untaken(fit: BoardFit, pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Those pairs of working inductors that have no coupling yet."""
    netlist = fit.response.model.netlist
    taken = {frozenset(each[:2]) for each in netlist.couplings}
    working = {each.name for each in netlist.working}
    return [pair for pair in pairs if frozenset(pair) not in taken and working.issuperset(pair)]
