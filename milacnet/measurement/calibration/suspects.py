"""What a fit says about single parts: faults, and values out of tolerance in their own units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from milacnet.base.units import format_quantity
from milacnet.boards.circuit import BoardBranch
from milacnet.boards.designators import designated
from milacnet.boards.parts import BoardPart, Inductor, MeasuredPart, SwitchedPart, VaractorDiode
from milacnet.measurement.calibration.least_squares import Fit
from milacnet.measurement.calibration.unknowns import ABSURD, Fault, Unknown

# With no tolerance given, a value is out of it beyond this many of its usual standard deviations.
_DEVIATIONS = 3.7
_LOSS_FACTOR = 2.5
_LOSSES = ("rs", "resistance", "resistance_factor")


@dataclass(frozen=True)
class PartSuspect:
    """A part that is faulty or out of tolerance. It prints as one sentence.

    Parameters
    ----------
    part, branch
        Names like L3_7 and B3_7. For an open or shorted branch, both are the branch's.
    kind
        "stuck", "dead", "open" or "short"; or else "value", or "loss" for a series resistance.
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


def find_suspects(fit: Fit, tolerance: float | None) -> tuple[PartSuspect, ...]:
    """The faults, and then the values that are furthest off first."""
    model, faults = fit.model, fit.estimate.faults
    branches, values = model.circuit.branches, model.values(fit.estimate)
    found = [_faulty(b, fault) for b, fault in zip(branches, faults, strict=True) if fault.kind]
    far = [
        (index, slot, unknown, excess)
        for index, branch in enumerate(model.branches)
        for slot, unknown in enumerate(branch.unknowns)
        if _is_seen(branch.branch, unknown, faults[index])
        and (excess := _excess(unknown, values[index, slot], tolerance)) > 0
    ]
    if not far:
        return tuple(found)
    rows = model.spreads[[index * model.width + slot for index, slot, *_ in far]].toarray()
    curvature = scipy.linalg.cho_factor(fit.equations()[0])
    errors = np.sqrt((rows * scipy.linalg.cho_solve(curvature, rows.T).T).sum(axis=1))
    for (index, slot, unknown, excess), error in sorted(
        zip(far, errors, strict=True), key=lambda each: (not each[0][2].main, -each[0][3])
    ):
        if excess > error:
            found.append(_off(fit, branches[index], unknown, values[index, slot], float(error)))
    return tuple(found)


def _is_seen(branch: BoardBranch, unknown: Unknown, fault: Fault) -> bool:
    if unknown.part < 0 or fault.kind in ("open", "short"):
        return False
    return fault.kind is None or branch.parts[unknown.part] is not branch.tunable


def _excess(unknown: Unknown, change: float, tolerance: float | None) -> float:
    if not unknown.main:
        return change - np.log(_LOSS_FACTOR) if unknown.key in _LOSSES else 0.0
    if tolerance is None:
        return abs(change) - _DEVIATIONS * unknown.spread
    return float(abs(np.expm1(change)) - tolerance)


def _faulty(branch: BoardBranch, fault: Fault) -> PartSuspect:
    assert fault.kind is not None
    if fault.kind in ("open", "short"):
        text = f"Branch {branch.name} is {'open' if fault.kind == 'open' else 'shorted'}"
        return PartSuspect(branch.name, branch.name, *branch.ports, fault.kind, text)
    name = next(name for name, part in designated(branch) if part is branch.tunable)
    names = name, branch.name, *branch.ports, fault.kind
    if fault.kind == "dead":
        return PartSuspect(*names, f"{name} in branch {branch.name} is dead (an open circuit)")
    unit = "V" * isinstance(branch.tunable, VaractorDiode)
    level = f"{fault.stuck_at:g} V" if unit else f"code {fault.stuck_at:g}"
    text = f"{name} in branch {branch.name} is stuck at {level}"
    return PartSuspect(*names, text, fault.stuck_at, unit=unit)


def _off(
    fit: Fit, branch: BoardBranch, unknown: Unknown, change: float, error: float
) -> PartSuspect:
    name, part = designated(branch)[unknown.part]
    subject, expected, unit = _quantity(name, part, unknown, fit.model.circuit.frequency)
    # A capacitor's reactance falls as its value rises.
    inverse = isinstance(part, MeasuredPart) and unit == "F"
    measured = expected * float(np.exp(-change if inverse else change))
    if unknown.main and (-1 if unit == "F" else 1) * np.log(measured / expected) > ABSURD:
        text = f"{name} in branch {branch.name} is open or missing"
        return PartSuspect(name, branch.name, *branch.ports, "open", text)
    shown = (format_quantity(each, unit) for each in (measured, expected))
    text = "{} is {}; {} expected".format(subject, *shown)
    names = name, branch.name, *branch.ports, "value" if unknown.main else "loss"
    return PartSuspect(*names, text, measured, expected, measured * error, unit)


def _quantity(
    name: str, part: BoardPart, unknown: Unknown, frequency: float
) -> tuple[str, float, str]:
    """What an unknown is called, with its nominal value and its unit."""
    subject = name if unknown.main else f"The series resistance of {name}"
    if isinstance(part, SwitchedPart):
        subject, part = f"{subject} at code {len(part.states) - 1}", part.states[-1]
    if isinstance(part, MeasuredPart):
        z, omega = 1 / part.admittances(np.array([frequency]))[0, 0], 2 * np.pi * frequency
        value = (z.imag / omega, "H") if z.imag > 0 else (-1 / (omega * z.imag), "F")
        return subject, *(value if unknown.main else (z.real, "Ω"))
    if not unknown.main:
        return subject, getattr(part, unknown.key), "Ω"
    if isinstance(part, VaractorDiode):
        return f"The CJO of {name}", part.cjo, "F"
    return subject, getattr(part, unknown.key), "H" if isinstance(part, Inductor) else "F"
