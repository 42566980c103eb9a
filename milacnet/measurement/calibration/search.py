"""The whole fit: the connectors' lines, then all the values, the faults one at a time, and
what else the bench shows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from milacnet.base.arrays import ComplexArray
from milacnet.circuit.netlist import Fault
from milacnet.circuit.part_model import GROUND_NODE
from milacnet.measurement.calibration.detail import asks_for_more, with_detail
from milacnet.measurement.calibration.faults import (
    FAULT_COST,
    most_suspicious,
    site_trials,
    strains,
    total_cost,
)
from milacnet.measurement.calibration.fit import BoardFit
from milacnet.measurement.calibration.lines import first_lines, plain_lines
from milacnet.measurement.calibration.model import Estimate

_CANDIDATES = 6
_MOST_CHANGES = 12
_FIRST_STEPS = 30
_WORTH_A_FIT = 3.0
# The strain of a site with one value that is ten standard deviations off, and twenty.
_STRAINED, _WILD = 50.0, 200.0
# A heavy fit gives up a change that leaves this many times the misfit after one step.
_FAR_WORSE = 50.0
# Gains in the cost, for each entry of the data, below which a fit stops.
_ROUGH, _FINE = 2e-2, 2e-4
# While much is unexplained, any change gains a little. A fault must then explain this share.
_TELLING, _OVER_NOISE, _USUAL_NOISE = 0.06, 2.0, 1e-3
# A short to ground must leave less than this share of the misfit in its port's magnitudes.
_SHORTED, _AS_A_SHORT = 0.5, 0.5
# With a larger error, something is wrong that no detail would explain.
_HOPELESS = 0.04
# The error that launches, curves and couplings usually leave before they are in the model.
_ORDINARY = 0.012


def roughly(fit: BoardFit, steps: int = 12) -> BoardFit:
    return fit.improved(_ROUGH * fit.entries, steps)


def finely(fit: BoardFit) -> BoardFit:
    return fit.improved(max(_FINE * fit.entries, 0.3), fit.affordable(20))


def first_fit(nominal: BoardFit) -> BoardFit:
    """The lines, with free phases, and all the values roughly."""
    model, fit = nominal.model, _with_shorted_ports(nominal)
    lines = first_lines(_products(fit), model.frequencies, model.circuit.frequency)
    return roughly(fit.at(model.with_lines(fit.estimate, lines, free_phases=True)), _FIRST_STEPS)


def best_fit(nominal: BoardFit, tick: Callable[[], object], find_faults: bool = True) -> BoardFit:
    """`tick` is called after each of three stages."""
    model, fit = nominal.model, first_fit(nominal)
    tick()
    # A false fault would take up some of what an ordinary bench adds, so then the faults wait.
    faults_wait = _is_unexplained(fit) and fit.variance < _ORDINARY**2
    if find_faults and not faults_wait:
        fit = _with_faults(fit)
    tick()
    fit = finely(fit)
    lines = plain_lines(model.lines(fit.estimate), model.circuit.frequency)
    fit = fit.at(model.with_lines(fit.estimate, lines, free_phases=False))
    fit = roughly(fit, 1) if faults_wait and fit.is_heavy else finely(fit)
    if find_faults and fit.variance < _HOPELESS**2:
        detailed = with_detail(fit, _if_idle(fit) if faults_wait else [])
        fit = detailed if detailed is fit or fit.is_heavy else finely(detailed)
    is_unsure = _has_faults(fit) and not fit.is_heavy
    if find_faults and faults_wait and (is_unsure or strains(fit).max(initial=0) > _WILD):
        fit = finely(_with_faults(fit))
    tick()
    return fit


def _has_faults(fit: BoardFit) -> bool:
    return any(fault.kind for fault in fit.estimate.faults)


def _is_unexplained(fit: BoardFit) -> bool:
    return fit.variance > (_OVER_NOISE * max(fit.noise, _USUAL_NOISE)) ** 2


def bent_sites(fit: BoardFit) -> int:
    """How many sites are far off in a fit that still leaves well more than noise."""
    return int((strains(fit) > _STRAINED).sum()) if _is_unexplained(fit) else 0


def _if_idle(fit: BoardFit) -> list[BoardFit]:
    """Fresh starts for the most strained tunable part, since an idle one bends its neighbours."""
    strain = strains(fit) * [site.tunable is not None for site in fit.model.sites]
    if strain.max(initial=0) < _STRAINED or len(fit.model.sound.settings) < 2:
        return []
    return [fit.at(each) for each in _afresh(fit, int(strain.argmax()))]


def _with_faults(fit: BoardFit) -> BoardFit:
    for _ in range(_MOST_CHANGES):
        # A fault that explains the data may still be the wrong kind.
        if fit.budget.is_spent or not (asks_for_more(fit) or _has_faults(fit)):
            break
        best = min([fit, *map(roughly, _if_idle(fit))], key=total_cost)
        if not (better := _with_one_change(fit) if best is fit else best):
            break
        fit = better
    return fit


def _products(fit: BoardFit) -> ComplexArray:
    """Σ of the data times the conjugates of the model's S: (frequencies, ports, ports)."""
    ports, count = fit.model.ports, fit.model.circuit.port_count
    each = (fit.data * fit.response.s.conj()).reshape(len(ports), -1, *fit.data.shape[1:])
    total = np.zeros((count, count, each.shape[1]), dtype=complex)
    np.add.at(total, (ports[:, :, None], ports[:, None]), np.moveaxis(each, 1, -1))
    return np.moveaxis(total, -1, 0)


def _with_shorted_ports(fit: BoardFit) -> BoardFit:
    """A short to ground reverses its port's reflection, which the lines would take for a delay.

    So such shorts are found first, from the magnitudes, which no line changes.
    """
    sizes, ports = np.abs(fit.data), fit.model.ports.repeat(len(fit.model.frequencies), axis=0)
    for index, site in enumerate(fit.model.sites):
        rows, faults = ports == site.ports[0] - 1, list(fit.estimate.faults)
        if GROUND_NODE not in site.nodes or not rows.any():
            continue
        measured, expected = (
            np.abs(s).diagonal(0, 1, 2)[rows].mean() for s in (sizes, fit.response.s)
        )
        if measured <= max(expected, _AS_A_SHORT):
            continue
        faults[index] = Fault("short")
        trial = fit.at(replace(fit.estimate, faults=tuple(faults)))
        now, then = (((sizes - np.abs(f.response.s))[rows] ** 2).sum() for f in (fit, trial))
        if then < _SHORTED * now:
            fit = trial
    return fit


def _afresh(fit: BoardFit, index: int) -> list[Estimate]:
    """The nominal values with each other usual cause for which a tunable part does not tune."""
    site, point, faults = fit.model.sites[index], fit.point.copy(), fit.estimate.faults
    assert site.tunable is not None
    point[: fit.model.first_line] = 0
    causes = [Fault("dead")] if len(site.elements) > 1 else []
    causes += [Fault("stuck", end) for end in site.tunable.limits]
    return [
        replace(fit.estimate, point=point, faults=(*faults[:index], cause, *faults[index + 1 :]))
        for cause in causes
        if cause != faults[index]
    ]


def _with_one_change(fit: BoardFit) -> BoardFit | None:
    """A better fit with one site in another state, if there is one.

    Its neighbours may have bent to make up for a fault. So a site whose own values are far off
    gets a whole fit even where the change alone gains nothing.
    """
    faulty = [index for index, fault in enumerate(fit.estimate.faults) if fault.kind]
    sites = dict.fromkeys([*most_suspicious(fit, _CANDIDATES).tolist(), *faulty])
    found = {index: own.explanations() for index, own in site_trials(fit, list(sites)).items()}
    ranked = sorted((each for own in found.values() for each in own), key=lambda each: -each[0])
    tried = [estimate for gain, estimate in ranked[:2] if gain > _WORTH_A_FIT]
    strain = strains(fit)
    strained = [index for index in np.argsort(-strain)[:2].tolist() if strain[index] > FAULT_COST]
    for index in (each for each in found if each in strained or each in faulty):
        own = [estimate for _, estimate in found[index]]
        dead = [each for each in own if each.faults[index].kind == "dead"]
        whole = [each for each in own if each.faults[index].kind in ("open", "short")]
        likely = dict.fromkeys([*dead, *whole[: index in strained], own[0]])
        is_idle = fit.estimate.faults[index].kind in ("stuck", "dead")
        afresh = _afresh(fit, index) if is_idle and not fit.is_heavy else []
        tried = afresh + tried + [each for each in likely if each not in tried]
    for estimate in tried:
        trial = fit.at(estimate)
        if fit.is_heavy and (trial := roughly(trial, 1)).misfit > _FAR_WORSE * fit.misfit:
            continue
        trial = roughly(trial)
        if abs(total_cost(trial) - total_cost(fit)) < 10 * _ROUGH * fit.entries:
            fit, trial = finely(fit), finely(trial)
        telling = _TELLING * fit.entries if _is_unexplained(trial) else 0
        if total_cost(trial) < total_cost(fit) - telling:
            return trial
    return None
