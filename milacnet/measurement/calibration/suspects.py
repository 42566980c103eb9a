"""What a fit says about single parts: faults, and values out of tolerance in their own units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from milacnet.base.arrays import RealArray
from milacnet.base.display import listed
from milacnet.base.units import format_quantity
from milacnet.circuit.netlist import Element, Fault, Site
from milacnet.circuit.part_model import Parameter, TunablePart
from milacnet.measurement.calibration.coupled import coupled_coils
from milacnet.measurement.calibration.fit import BoardFit
from milacnet.measurement.calibration.priors import (
    WRONG_VALUE,
    Unknown,
    dc_blocks,
    prior_costs,
    prior_weights,
)

# With no tolerance given, a value is out of it beyond this many of its usual standard deviations.
_DEVIATIONS = 3.7
_LOSS_FACTOR = 2.5
# The data single a value out if holding it to this many standard deviations costs this much.
# Less will do if it is far off, and no other part could be the wrong one instead.
_ORDINARY, _SINGLED_OUT, _LIKELIEST = 2.0, 4.0, 1.0
# A neighbourhood is named only for a change of about this share, which no tolerance explains.
_FAR_OFF = 0.15
_FOR_A_CURVE, _FOR_A_COUPLING = 0.4, 0.17
_MOST_TRIED, _LOOSE = 6, 0.3
# The priors keep the impedance of a missing part finite, at this many times its own or more.
_AS_OPEN = np.log(5)


@dataclass(frozen=True)
class PartSuspect:
    """A part that is faulty or out of tolerance. It prints as one sentence.

    Parameters
    ----------
    part, branch
        Names like L3_7 and B3_7. For an open or shorted branch, both are the branch's.
    port_a, port_b
        The ports that the branch joins, with 0 for ground. Both are 0 for a part further inside.
    kind
        "stuck", "dead", "open" or "short"; or else "value", or "loss" for a series resistance.
        "neighbourhood" says that one of the parts in its text is off, but not which.
    measured, expected, uncertainty
        In `unit`, where they apply. The uncertainty is one standard deviation.
    """

    part: str
    branch: str
    port_a: int
    port_b: int
    kind: str
    text: str
    measured: float | None = None
    expected: float | None = None
    uncertainty: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        return self.text


def find_suspects(
    fit: BoardFit, tolerance: float | None
) -> tuple[tuple[PartSuspect, ...], list[str]]:
    """The faults, and then the values that are furthest off first; and notes on the others.

    A value is named only if the data could not be explained nearly as well without it.
    """
    model, faults, values = fit.model, fit.estimate.faults, fit.response.values
    found = [_faulty(s, fault) for s, fault in zip(model.sites, faults, strict=True) if fault.kind]
    far = [
        (site, unknown, excess)
        for site, own, fault in zip(model.sites, model.of_sites, faults, strict=True)
        for unknown in own
        if unknown.place >= 0
        and _is_seen(unknown.element, fault)
        and (excess := _excess(unknown.parameter, _judged(fit, unknown, tolerance), tolerance)) > 0
    ]
    notes, unsure = list(_kinds_that_are_off(fit)), []
    coupled = coupled_coils(fit, {unknown.element.name for _, unknown, _ in far})
    far = [each for each in far if each[1].element.name not in coupled]
    notes += [
        f"The model has taken up what looks like a coupling between the branches {a} and {b}."
        for a, b in dict.fromkeys(coupled.values())
    ]
    if not far:
        return tuple(found), notes
    far.sort(key=lambda each: (each[1].parameter.role != "value", -each[2]))
    rows = model.spreads[[unknown.row for _, unknown, _ in far]].toarray()
    curvature = scipy.linalg.cho_factor(fit.quadratic().curvature)
    errors = np.sqrt((rows * scipy.linalg.cho_solve(curvature, rows.T).T).sum(axis=1))
    for number, ((site, unknown, excess), error) in enumerate(zip(far, errors, strict=True)):
        if tolerance is None and abs(values[unknown.row]) < _least_telling(fit, unknown):
            unsure.append(site.name)
            continue
        if tolerance is not None and unknown.parameter.role == "value":
            cost, rivals = (_SINGLED_OUT if excess > error else 0.0), list[str]()
        elif number < _MOST_TRIED:
            cost, rivals = _without(fit, unknown)
        else:
            cost, rivals = 0.0, []
        own = min(abs(values[unknown.row]), abs(rows[number] @ fit.calm))
        is_far = unknown.parameter.role == "value" and own > _FAR_OFF
        if cost >= (_LIKELIEST if is_far and not rivals else _SINGLED_OUT):
            found.append(_off(site, unknown, values[unknown.row], error, model.circuit.frequency))
        elif is_far and (rivals or cost > 0):
            names = {unknown.element.name, *rivals}
            if not any(name in each.text for name in names for each in found):
                found.append(_near(site, names))
        else:
            unsure.append(site.name)
    if unsure:
        places = listed(list(dict.fromkeys(unsure)), most=4)
        notes.append(
            f"The model has taken up a difference near {places}, where the data single out no part."
        )
    return tuple(found), notes


def _least_telling(fit: BoardFit, unknown: Unknown) -> float:
    """The change below which this value may only stand in for a curve or a coupling."""
    if unknown.element.name in dc_blocks(fit.model.netlist):
        return _FOR_A_CURVE
    is_coupled = any(unknown.element.name in pair for pair in fit.model.circuit.neighbours())
    return _FOR_A_COUPLING if is_coupled and fit.model.detail.couplings else 0.0


def _judged(fit: BoardFit, unknown: Unknown, tolerance: float | None) -> float:
    """Against a stated tolerance its whole change counts, and otherwise what its kind lacks."""
    own = fit.point[unknown.place] * unknown.parameter.spread
    return float(own if tolerance is None else fit.response.values[unknown.row])


def _kinds_that_are_off(fit: BoardFit) -> Iterator[str]:
    kinds = {(type(u.element.part), u.parameter) for own in fit.model.of_sites for u in own}
    for kind, each in sorted(kinds, key=lambda pair: (pair[0].__name__, pair[1].key)):
        place = fit.model.priors.places.get((kind.__name__, each.key))
        change = 0.0 if place is None else fit.calm[place] * each.shared_spread
        if each.role == "value" and abs(change) > _DEVIATIONS * each.spread:
            yield (
                f"In the model, all parts of the kind {kind.kind} are off by about "
                f"{100 * np.expm1(change):+.0f} %. Check that the right ones were mounted."
            )


def _without(fit: BoardFit, unknown: Unknown) -> tuple[float, list[str]]:
    """How far the cost rises if this value is an ordinary one, and the parts that then are not."""
    (matrix, pull), tails, trust, calm = fit.of_data, fit.model.tails, fit.trust, fit.calm
    free, point = np.arange(len(calm)) != unknown.place, calm.copy()
    point[unknown.place] = np.clip(calm[unknown.place], -_ORDINARY, _ORDINARY)
    # The parts' values start free, so that one of them may take this one's place.
    weights = np.where(tails == WRONG_VALUE, _LOOSE, 1) * prior_weights(0 * point, tails)
    point = fit.reweighted(point, weights, free, trust)

    def cost(own: RealArray) -> float:
        step = own - fit.point
        return float(trust * step @ (matrix @ step / 2 - pull) + prior_costs(own, tails).sum())

    rivals = [
        each.element.name
        for own in fit.model.of_sites
        for each in own
        if each.place >= 0 and abs(point[each.place]) > max(_DEVIATIONS, abs(calm[each.place]) + 1)
    ]
    return cost(point) - cost(calm), rivals


def _near(site: Site, names: set[str]) -> PartSuspect:
    place = "B{}_{}".format(*site.ports) if any(site.ports) else site.name
    text = f"Something is off at {' or '.join(sorted(names)[:4])}; the data single out no value"
    return PartSuspect(place, place, *site.ports, "neighbourhood", text)


def _is_seen(element: Element, fault: Fault) -> bool:
    if fault.kind in ("open", "short"):
        return False
    return fault.kind is None or not isinstance(element.part, TunablePart)


def _excess(parameter: Parameter, change: float, tolerance: float | None) -> float:
    if parameter.role != "value":
        return change - np.log(_LOSS_FACTOR) if parameter.role == "loss" else 0.0
    if tolerance is None:
        return abs(change) - _DEVIATIONS * parameter.spread
    return float(abs(np.expm1(change)) - tolerance)


def _placed(name: str, site: Site) -> str:
    return f"{name} in branch {site.name}" if site.is_branch else name


def _faulty(site: Site, fault: Fault) -> PartSuspect:
    assert fault.kind is not None
    if fault.kind in ("open", "short"):
        name = site.name if site.is_branch else site.elements[0].name
        subject = f"Branch {name}" if site.is_branch else name
        text = f"{subject} is {'open' if fault.kind == 'open' else 'shorted'}"
        return PartSuspect(name, site.name, *site.ports, fault.kind, text)
    assert site.tuned is not None
    assert site.tunable is not None
    names, subject = (site.tuned.name, site.name, *site.ports), _placed(site.tuned.name, site)
    if fault.kind == "dead":
        return PartSuspect(*names, fault.kind, f"{subject} is dead (an open circuit)")
    unit = "V" if site.tunable.in_volts else ""
    level = f"{fault.stuck_at:g} V" if unit else f"code {fault.stuck_at:g}"
    text = f"{subject} is stuck at {level}"
    return PartSuspect(*names, fault.kind, text, fault.stuck_at, unit=unit)


def _off(
    site: Site, unknown: Unknown, change: float, error: float, frequency: float
) -> PartSuspect:
    name, is_value = unknown.element.name, unknown.parameter.role == "value"
    subject, expected, unit, inverse = unknown.element.part.quantity(unknown.parameter, frequency)
    measured = expected * float(np.exp(-change if inverse else change))
    names = name, site.name, *site.ports
    if is_value and (-1 if unit == "F" else 1) * np.log(measured / expected) > _AS_OPEN:
        return PartSuspect(*names, "open", f"{_placed(name, site)} is open or missing")
    found, wanted = (format_quantity(each, unit) for each in (measured, expected))
    text = f"{subject.format(name)} is {found}; {wanted} expected"
    kind = "value" if is_value else "loss"
    return PartSuspect(*names, kind, text, measured, expected, measured * float(error), unit)
