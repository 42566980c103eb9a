"""Why a model may not explain its data: the usual faults of bias wiring, and mixed-up files."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from milacnet.base.arrays import RealArray
from milacnet.base.display import listed
from milacnet.boards.description import BoardDescription
from milacnet.boards.varactor import VaractorDiode
from milacnet.measurement.calibration.faults import most_suspicious
from milacnet.measurement.calibration.fit import BoardFit, Budget
from milacnet.measurement.calibration.observations import Observations
from milacnet.measurement.calibration.priors import Detail
from milacnet.measurement.calibration.search import first_fit

CHECK_BIAS = "Check the bias wiring"
# Other controls must leave less than this share of the misfit in the magnitudes.
_TELLING = 0.4
# Shares of a varactor's range of capacitance that are missing at its top: for most, and for one.
_MOST_FALL_SHORT, _ONE_FALLS_SHORT = 0.04, 0.075
# Shares that are left of its fall over the upper half of the volts, likewise.
_MOST_ARE_FLAT, _ONE_IS_FLAT = 0.55, 0.2
_LOWER_SHARE = 0.88
_SUSPICIOUS, _ENOUGH_SETTINGS, _MANY_CONTROLS, _STEPS = 6, 12, 25, 30


def _magnitude_misfit(circuit: BoardDescription, data: Observations, controls: RealArray) -> float:
    """No line changes the magnitudes."""
    return float(((np.abs(data.predicted(circuit, controls)) - np.abs(data.sweeps.s)) ** 2).sum())


def _miswirings(controls: RealArray) -> Iterator[tuple[str, RealArray]]:
    count = controls.shape[1]
    yield "no bias reaches the board", 0 * controls
    yield "the biases are about half of what was set", controls / 2
    yield "the bias lines are in reverse order", controls[:, ::-1]
    for step in (1, -1):
        yield "the bias lines are shifted by one pin", np.roll(controls, step, axis=1)
    yield (
        "the header's two rows are swapped",
        controls[:, np.minimum(np.arange(count) ^ 1, count - 1)],
    )


def miswired_header(circuit: BoardDescription, data: Observations) -> str:
    """What is wrong with all the bias lines at once, if the data show that."""
    parts = [part for _, part in circuit.controlled]
    if len(data.names) < 3 or len(parts) < 2 or not all(part.in_volts for part in parts):
        return ""
    misfit, what = min(
        (_magnitude_misfit(circuit, data, c), what) for what, c in _miswirings(data.controls)
    )
    if misfit < _TELLING * _magnitude_misfit(circuit, data, data.controls):
        return f"The data look as if {what}. {CHECK_BIAS} against bias.csv, and the driver"
    return ""


def crossed_lines(fit: BoardFit, data: Observations) -> str:
    """Two bias lines that are swapped or joined, if that explains much of a fit that failed."""
    circuit, model = fit.model.circuit, fit.model
    names, columns = circuit.control_names, circuit.netlist.columns
    if len(data.names) < 4 or len(names) < 2:
        return ""
    ranked = (model.sites[site].name for site in most_suspicious(fit, len(model.sites)))
    suspicious = [columns[name] for name in ranked if name in columns][:_SUSPICIOUS]
    few = data.at_settings(np.arange(min(len(data.names), _ENOUGH_SETTINGS)))
    few = few.at_centre() if len(names) > _MANY_CONTROLS else few
    pairs = sorted(
        pair
        for pair in {tuple(sorted((a, b))) for a in suspicious for b in range(len(names)) if a != b}
        if circuit.controlled[pair[0]][1].limits == circuit.controlled[pair[1]][1].limits
    )

    def likeliest(what: str, pairs: list[tuple[int, ...]]) -> list[tuple[tuple[int, ...], str]]:
        misfits = [_magnitude_misfit(circuit, few, _rewired(few.controls, p, what)) for p in pairs]
        return [(pairs[index], what) for index in np.argsort(misfits)[:2]]

    near = [pair for pair in pairs if set(pair) <= set(suspicious)]
    for pair, what in likeliest("swapped", pairs) + likeliest("joined", near):
        other = model.with_detail(Detail()).of_sweeps(
            _rewired(model.controls, pair, what), model.ports
        )
        trial = first_fit(BoardFit(other, fit.data, fit.noise, other.nominal(), Budget(_STEPS)))
        if trial.misfit < _TELLING * fit.misfit:
            return f"{CHECK_BIAS}: the lines of {names[pair[0]]} and {names[pair[1]]} look {what}"
    return ""


def _rewired(controls: RealArray, pair: tuple[int, ...], what: str) -> RealArray:
    found, own = controls.copy(), controls[:, list(pair)]
    found[:, list(pair)] = own[:, ::-1] if what == "swapped" else own.mean(axis=1, keepdims=True)
    return found


def saturated_bias(nominal: BoardDescription, fitted: BoardDescription, controls: RealArray) -> str:
    """Whether the capacitance stops falling before the highest bias, as it does if a driver clips.

    The lower settings give the scale and the offset of each curve, which the tolerances explain.
    A ripple can tilt those, so the curve must also be flat at its top.
    """
    shortfalls, falls, ceilings = {}, {}, {}
    for (control, wanted), (_, found), column in zip(
        nominal.controlled, fitted.controlled, controls.T, strict=True
    ):
        if not isinstance(wanted, VaractorDiode) or not isinstance(found, VaractorDiode):
            continue
        volts = np.unique(column)
        planned, measured = wanted.junction(volts), found.junction(volts)
        lower = planned[0] - planned < _LOWER_SHARE * np.ptp(planned)
        if lower.sum() >= 3 and control.name not in fitted.netlist.faults:
            scaled = np.polyval(np.polyfit(measured[lower], planned[lower], 1), measured)
            top, middle = scaled[-1], np.abs(volts[:-1] - 0.55 * volts[-1]).argmin()
            falls[control.name] = (scaled[middle] - top) / (planned[middle] - planned[-1])
            shortfalls[control.name] = (top - planned[-1]) / np.ptp(planned)
            ceilings[control.name] = float(wanted.volts_for(max(top, planned[-1])))
    short = [n for n in falls if shortfalls[n] > _ONE_FALLS_SHORT and falls[n] < _ONE_IS_FLAT]
    if len(falls) > 2:
        shortfall, fall = (np.median(list(each.values())) for each in (shortfalls, falls))
        short = list(falls) if shortfall > _MOST_FALL_SHORT and fall < _MOST_ARE_FLAT else short
    if not short:
        return ""
    whose = (
        "The varactors"
        if len(short) == len(shortfalls) > 1
        else f"The varactors of {listed(short, most=4)}"
    )
    return (
        f"{whose} stop tuning at a bias of about {np.median([ceilings[n] for n in short]):.0f} V. "
        "Check that the bias driver reaches the highest voltage of the plan, or lower the top of "
        "the part's volts in the board file and plan again"
    )


def other_cause(circuit: BoardDescription, data: Observations, errors: RealArray) -> str:
    """The magnitudes alone show which setting a file belongs to."""
    expected = np.abs(data.whole(circuit))
    distances = np.array(
        [(((np.abs(s) - expected) * (s != 0)) ** 2).mean((1, 2, 3)) for s in data.s]
    )
    own, best = distances.diagonal(), distances.argmin(axis=1)
    order = scipy.optimize.linear_sum_assignment(distances)[1]
    wrong = np.flatnonzero(distances.min(axis=1) < 0.6 * own)
    if wrong.size:
        chosen = np.where(order[wrong] == wrong, best[wrong], order[wrong])
        pairs = [
            f"{data.names[file]} looks like the setting of {data.names[setting]}"
            for file, setting in zip(wrong, chosen, strict=True)
        ]
        return f"Files and settings may be mixed up: {listed(pairs, most=3)}"
    if len(errors) > 2 and errors.max() > 1.8 * np.median(errors):
        return f"{data.names[errors.argmax()]} fits worst by far; measure that setting again"
    return (
        "Check that the files are of this board, with the controls of their rows, that the VNA "
        "is calibrated at the connectors, the bias wiring, and that the board file has all that is "
        "on the board"
    )
