"""A board fitted to its measurements, and how far that fit can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, squared
from milacnet.base.display import listed
from milacnet.base.progress import progress_bar
from milacnet.base.runtime import single_thread
from milacnet.boards.catalogue import known_breakdown
from milacnet.boards.description import BoardDescription
from milacnet.boards.varactor import VaractorDiode
from milacnet.measurement.calibration.causes import (
    crossed_lines,
    miswired_header,
    other_cause,
    saturated_bias,
)
from milacnet.measurement.calibration.fit import BoardFit, Budget
from milacnet.measurement.calibration.model import BoardModel
from milacnet.measurement.calibration.observations import Observations
from milacnet.measurement.calibration.search import bent_sites, best_fit, finely
from milacnet.measurement.calibration.suspects import PartSuspect, find_suspects
from milacnet.measurement.swaps import find_swap, swap_advice

# The error that a fit may leave: at least the first, and for noisy data up to the second.
_LEAST_LIMIT, _MOST_LIMIT = 0.005, 0.05
_OVER_NOISE = 1.5
_WHITE, _MOST_WHITE = 0.1, 0.02
_FORGETTING, _MANY_SETTINGS = 0.8, 24
_MOST_STEPS, _STEPS_WITHOUT_ONE = 300, 2
# A fit to this many settings that misses a further one by this much, in F, is not to be trusted.
_ENOUGH_SETTINGS, _POOR_PREDICTION_DB = 6, -20.0
POOR_PREDICTION = 3.0
"""How many times the limit the error at a setting that was left out may be."""
# The share of a varactor's range of capacitance that may lie beyond the measured settings.
_UNMEASURED = 0.05
_MOST_BENT = 3


class LeftOut(NamedTuple):
    """A setting that a second fit did not see, that fit's board, and its errors there.

    `error` is the root mean square of |ΔS|, and `transmission_error_db` is ‖ΔF‖ over ‖F‖.
    """

    setting: int
    circuit: BoardDescription
    error: float
    transmission_error_db: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """Errors are the root mean square of |ΔS| over the entries and the fitted frequencies.

    Parameters
    ----------
    errors, errors_before
        For each setting: of the fitted board, and of the one that was given.
    limit
        The largest error at any setting with which the model counts as explaining the data.
    cause
        Why the fitted board cannot be trusted, if it cannot.
    notes
        What the model has taken up without naming a part.
    """

    circuit: BoardDescription
    data: Observations
    errors: RealArray
    errors_before: RealArray
    limit: float
    left_out: LeftOut | None = None
    suspects: tuple[PartSuspect, ...] = ()
    cause: str = ""
    notes: tuple[str, ...] = ()

    @property
    def explained(self) -> bool:
        return not self.cause


def fit_board(
    circuit: BoardDescription,
    data: Observations,
    tolerance: float | None = None,
    limit: float | None = None,
    progress: bool = False,
) -> Outcome:
    with single_thread(), progress_bar(4, "Calibrating", progress) as bar:
        used = data.thinned()
        model = BoardModel(
            circuit, used.controls[used.sweeps.settings], used.sweeps.ports, used.frequencies
        )
        fit = BoardFit(model, used.cases, used.noise, model.nominal(), Budget(_MOST_STEPS))
        swap = find_swap(fit.data, fit.response.s) if data.is_whole else None
        cause = swap_advice(swap) if swap else miswired_header(circuit, used)
        fit = best_fit(fit, bar.update, find_faults=not cause)
        for _ in range(0 if used.loads is None else 2):
            fit = finely(
                replace(fit, data=used.as_if_matched(fit.model.fitted(fit.estimate)).cases)
            )
        fitted = fit.model.fitted(fit.estimate)
        residual, before = _residual(fitted, data, fit), data.sweeps.s - data.predicted(circuit)
        limit = _limit(residual, data.noise) if limit is None else limit
        outcome = Outcome(fitted, data, _errors(residual, data), _errors(before, data), limit)
        if outcome.errors.max() > limit:
            cause = cause or crossed_lines(fit, used) or other_cause(circuit, data, outcome.errors)
            if fit.budget.is_spent:
                cause = f"The fit did not converge in {_MOST_STEPS} steps, and was stopped. {cause}"
            return replace(outcome, cause=cause)
        if of_bias := saturated_bias(circuit, fitted, data.controls):
            return replace(outcome, cause=of_bias)
        if (bent := bent_sites(fit)) > _MOST_BENT:
            cause = (
                f"It follows the data only with {bent} parts far off, and even so not to the "
                "noise. Look for several faults, such as open parts or bias lines"
            )
            return replace(outcome, cause=cause)
        return _judged(outcome, fit, used, tolerance)


def _judged(
    outcome: Outcome, fit: BoardFit, used: Observations, tolerance: float | None
) -> Outcome:
    """An outcome that explains its data, with its suspects and its test on an unseen setting."""
    (suspects, notes), data = find_suspects(fit, tolerance), outcome.data
    left_out, cause = _left_out(fit, used.as_if_matched(outcome.circuit)), ""
    error = float(np.sqrt((outcome.errors**2).mean()))
    if left_out is not None:
        left_out = left_out._replace(setting=len(data.names) - 1)
        error = max(error, left_out.error)
        is_poor = left_out.error > POOR_PREDICTION * outcome.limit
        if (
            is_poor
            and len(data.names) >= _ENOUGH_SETTINGS
            and left_out.transmission_error_db > _POOR_PREDICTION_DB
        ):
            cause = (
                f"It follows its own settings, but misses one that was left out by "
                f"{left_out.error:.2g}. Check that the biases are steady, and measure more settings"
            )
    circuit, narrowed = _within_measured(outcome.circuit, data.controls)
    known: Any = circuit
    circuit = replace(known, calibration_error=float(f"{error:.2g}"))
    found = {
        "left_out": left_out,
        "suspects": suspects,
        "cause": cause,
        "notes": (*notes, *narrowed),
    }
    return replace(outcome, circuit=circuit, **found)  # type: ignore[arg-type]


def _within_measured(
    circuit: BoardDescription, controls: RealArray
) -> tuple[BoardDescription, list[str]]:
    """With each varactor's range cut to what was measured."""
    ranges, names = {}, []
    for (control, part), column in zip(circuit.controlled, controls.T, strict=True):
        if isinstance(part, VaractorDiode) and len(np.unique(column)) >= _ENOUGH_SETTINGS:
            seen = float(column.min()), float(column.max())
            covered, whole = (np.ptp(part.junction(np.array(ends))) for ends in (seen, part.volts))
            # Without a span, the codes of a DAC would change their meaning with the range.
            if covered < (1 - _UNMEASURED) * whole and (part.dac_span or not part.dac_bits):
                ranges[part.name] = {
                    "volts": seen,
                    "breakdown": known_breakdown(part) or part.volts[1],
                }
                names.append(control.name)
    if not names:
        return circuit, []
    note = (
        f"The settings cover only a part of the range of {listed(names, most=4)}, so the "
        "calibrated board is held to that part."
    )
    changes: dict[str, Any] = ranges
    return circuit.with_parts(lambda part: replace(part, **changes.get(part.name, {}))), [note]


def _residual(circuit: BoardDescription, data: Observations, fit: BoardFit) -> ComplexArray:
    """The cables' flex belongs to the bench, so the fit holds it and the board does not."""
    flex, ports = fit.model.flex(fit.estimate)[:, 0], data.sweeps.ports
    known = dict(zip(map(bytes, fit.model.ports), flex, strict=False))
    lines = np.array([known.get(bytes(own), 1 + 0 * flex[0])[own] for own in ports])[:, None]
    return np.asarray(
        data.sweeps.s - data.predicted(circuit) * lines[..., None] * lines[:, :, None]
    )


def _errors(residual: ComplexArray, data: Observations) -> RealArray:
    settings, each = data.sweeps.settings, squared(residual).mean(axis=(1, 2, 3))
    return np.asarray(np.sqrt(np.bincount(settings, each) / np.bincount(settings)))


def _limit(residual: ComplexArray, noise: float) -> float:
    """Reciprocal data hide their noise. It still shows as a residual that is white in frequency."""
    power = squared(residual).mean()
    if residual.shape[1] > 1 and power < _MOST_WHITE**2:
        alike = np.abs((residual[:, 1:] * residual[:, :-1].conj()).mean(axis=(0, 1)))
        chance = 1 / np.sqrt(residual[:, 1:, 0, 0].size)
        if alike.mean() < (_WHITE + chance) * power:
            noise = max(noise, float(np.sqrt(np.median(squared(residual).mean(axis=(1, 2, 3))))))
    return float(np.clip(_OVER_NOISE * noise, _LEAST_LIMIT, _MOST_LIMIT))


def _left_out(fit: BoardFit, data: Observations) -> LeftOut | None:
    """The last setting is left out, and the fit descends again without it."""
    if (last := len(data.names) - 1) == 0:
        return None
    rest, unseen = data.at_settings(np.arange(last)), data.at_settings(np.array([last]))
    model = fit.model.of_sweeps(rest.controls[rest.sweeps.settings], rest.sweeps.ports)
    estimate, k = model.carried(fit.estimate, fit.model), model.circuit.rf_ports
    # From the whole fit's own optimum, a short descent would keep what that setting taught it.
    forgetting = _FORGETTING if last < _MANY_SETTINGS else 1.0
    start = replace(estimate, point=np.maximum(forgetting * estimate.point, model.least(estimate)))
    budget = Budget(_STEPS_WITHOUT_ONE if fit.is_heavy and forgetting == 1 else _MOST_STEPS)
    second = finely(BoardFit(model, rest.cases, rest.noise, start, budget))
    circuit, ports = model.fitted(second.estimate), unseen.sweeps.ports
    residual, passing = (
        _residual(circuit, unseen, second),
        (ports[:, :, None] >= k) & (ports[:, None] < k),
    )
    missed, whole = ((squared(s) * passing[:, None]).sum() for s in (residual, unseen.sweeps.s))
    share_db = float(10 * np.log10(missed / (whole + 1e-30) + 1e-30))
    return LeftOut(last, circuit, float(_errors(residual, unseen)[0]), share_db)
