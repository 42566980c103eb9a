"""The sentences of a verdict."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from milacnet.base.arrays import Mask, RealArray
from milacnet.base.display import listed
from milacnet.base.units import format_frequency
from milacnet.circuit.measured import Measurement
from milacnet.measurement.comparison import Comparison
from milacnet.measurement.criteria import ERROR, PARTS, UNEXPLAINED, UNMEASURED, Check
from milacnet.measurement.suspect import Suspect
from milacnet.measurement.swaps import swap_advice
from milacnet.measurement.tolerances.findings import PartCheck
from milacnet.scattering.fillers import describe_unmeasured

# With this many branches near the worst one's deviation, that one does not stand out.
_MANY = 5
# A site of a board stands out if it explains this share of the deviation.
_MOST = 0.5
_LARGE_LOSS_DB = 1.0


def outcome(
    data: Measurement, checks: Sequence[Check], unmeasured: Mask, causes: list[str]
) -> list[str]:
    """PASS or FAIL with what fails, and the `causes` if the network misses its design."""
    failed = {check.name: check for check in checks if check.required and not check.passed}
    if not failed:
        return [f"PASS: {data.name} meets every required check."]
    faults = [
        f"{name} at {format_frequency(check.frequency)}"
        for name, check in failed.items()
        if check.frequency is not None
    ]
    clauses = [f"fails on {', '.join(faults)}"] if faults else []
    if UNMEASURED in failed:
        clauses.insert(0, f"is incomplete: {describe_unmeasured(unmeasured, data.numbers)}")
    misses = bool(failed.keys() & {ERROR, PARTS, UNEXPLAINED})
    return [f"FAIL: {data.name} {'. It also '.join(clauses)}.", *(causes * misses)]


def gap_notes(data: Measurement, unmeasured: Mask, on_array: bool) -> list[str]:
    """What the figures of incomplete data are worth."""
    if not unmeasured.any():
        return []
    if on_array or data.references.size or unmeasured[:, : data.rf_ports].any():
        return ["The figures count those entries as 0, so they may be wrong."]
    return [
        "F and the return loss are fully measured. The checks that need the whole matrix are "
        "not done."
    ]


def causes_of(
    data: Measurement,
    comparison: Comparison | None,
    parts: PartCheck | None,
    port_map: tuple[int, ...] | None,
) -> list[str]:
    """Where to look for the error against the design."""
    if comparison is None:
        return []
    if port_map is not None:
        return [f"{swap_advice(port_map)}."]
    degrees = np.degrees(comparison.fixed_phases)
    ports = [f"port {data.numbers[i]} ({-degrees[i]:+.0f}°)" for i in np.flatnonzero(degrees)]
    unexplained = (
        f"No feed line explains the phase at {listed(ports, most=6)}, since a line's phase "
        "lag grows with frequency. Look for a reversed connection or a wrong calibration."
    )
    phases = [unexplained] if ports else []
    if parts is not None:
        return (phases if parts.explained else []) + parts.causes() or parts.notes()
    if (losses := comparison.losses_db).any():
        where = _losses(data, losses, np.abs(losses) >= np.abs(losses).max() / 2)
        return [
            *phases,
            f"A loss in front of the ports explains more than any one part does: {where}. Check "
            "the cables and connectors. If the loss belongs there, take it off with --fixtures.",
        ]
    if not comparison.suspects:
        return phases
    worst, *others = comparison.suspects
    if worst.explained is None:
        near = sum(each.deviation > worst.deviation / 4 for each in comparison.suspects)
        stands_out = near < _MANY and not phases
    else:
        stands_out = worst.explained >= _MOST
    if stands_out:
        alike = [", ".join(each.parts) or _place(each) for each in others if each.is_likely]
        same = [f"A fault in {' or '.join(alike)} would look the same."] if alike else []
        return [*phases, f"Look first at {_place(worst)}.", *same]
    return phases or [
        f"Many branches deviate, and {_place(worst)} most, so no single part is to blame. Feed "
        "lines and the tolerance of real parts have that effect; --part-tolerance allows for both."
    ]


def _place(suspect: Suspect) -> str:
    names = ", ".join(suspect.parts)
    if not suspect.port_a:
        return names
    branch = f"the branch from {suspect.port_a} to {suspect.port_b or 'ground'}"
    return f"{branch} ({names})" if names else branch


def _losses(data: Measurement, losses_db: RealArray, named: Mask) -> str:
    each = [f"{losses_db[i]:.2g} dB at port {data.numbers[i]}" for i in np.flatnonzero(named)]
    return listed(each, most=6)


def loss_notes(data: Measurement, losses_db: RealArray) -> list[str]:
    """The large losses that the check of the parts has put down to the feed lines."""
    if not (large := losses_db >= _LARGE_LOSS_DB).any():
        return []
    return [
        f"A loss of {_losses(data, losses_db, large)}, one way, was put down to the feed lines. "
        "If the cables do not lose that much, look for a bad connector or joint."
    ]


def line_notes(
    comparison: Comparison | None, rates: tuple[float, float] | None, removed: bool
) -> list[str]:
    """What fitted lines mean for the figures. `rates` are those with and without the lines."""
    if comparison is None or not comparison.delays_fitted:
        return []
    notes = ["Feed lines were fitted for the comparison; give known ones like --delay 120ps."]
    if not comparison.delays_confirmed:
        notes.append(
            "The data cover too few frequencies to tell a line from a fault such as a "
            "reversed port."
        )
    if rates:
        notes.append(
            f"The lines change the sum rate: it is {rates[0]:.2f} bit/s/Hz as "
            f"measured, and {rates[1]:.2f} without them."
        )
        if not removed:
            notes.append("If they are test cables and not part of the board, pass --delay fit.")
    return notes
