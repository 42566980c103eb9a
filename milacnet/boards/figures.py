"""What a board achieves at its settings, from its circuit and not from the tuner's own algebra."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from milacnet.analysis.netlists import bought
from milacnet.base.arrays import RealArray, squared
from milacnet.base.progress import progress_bar
from milacnet.base.runtime import single_thread
from milacnet.boards import response
from milacnet.boards.description import BoardDescription
from milacnet.boards.network import BoardNetwork
from milacnet.boards.tuner import BoardTuner, TuningOptions
from milacnet.circuit.multiport import terminated
from milacnet.circuit.netlist import Element
from milacnet.circuit.part_model import BoardPart
from milacnet.precoding.attainment import Attainment, judged_later
from milacnet.precoding.links import Link, WidebandDownlink, scaled_channels
from milacnet.precoding.precoder import Precoder, attainment_of
from milacnet.precoding.rates import sum_rate
from milacnet.precoding.subspace.band import over_band
from milacnet.precoding.subspace.solver import SubspaceBFGS
from milacnet.precoding.uncertain_links import mean_user_rates, rate_statistics
from milacnet.scattering.residuals import return_loss_db
from milacnet.synthesis.architectures import radiated_downlink


class SettingFigures(NamedTuple):
    """For each setting: its rate at the board's frequency, its mean rate over the tuned band, and
    its worst return loss in that band; then its mean rate over the channel's uncertainty, and the
    5th percentile; then its rate with the interference that the board's calibration error adds."""

    sum_rates: RealArray
    band_sum_rates: RealArray
    return_loss_db: RealArray
    expected_sum_rates: RealArray
    sum_rates_p5: RealArray
    sum_rates_as_calibrated: RealArray


def figures_of(
    circuit: BoardDescription, links: Sequence[Link], controls: RealArray, options: TuningOptions
) -> SettingFigures:
    band = np.zeros(0) if options.frequencies is None else options.frequencies
    points, tuned = np.append(circuit.frequency, band), slice(int(band.size > 0), None)
    step, found = max(response.cases_at_once(circuit) // len(points), 1), []
    for first in range(0, len(links), step):
        some = links[first : first + step]
        with single_thread():
            s = response.scattering(circuit, points, controls[first : first + step])
            back, sent = terminated(s, points, circuit.rf_ports, options.antenna)
        channels = np.array(np.broadcast_arrays(*(scaled_channels(each, points) for each in some)))
        weights = np.array([each.weights for each in some])
        rates = sum_rate(channels @ sent, weights[:, None])
        leaks = (circuit.rf_ports - 1) * circuit.calibration_error**2 * squared(channels[:, 0])
        blurred = channels[:, 0] / np.sqrt(1 + leaks.sum(axis=-1, keepdims=True))
        worst = return_loss_db(back[:, tuned]).min(axis=(1, 2))
        spread = [
            rate_statistics(link, circuit.frequency, f)[:2] if link.uncertainty else (rate, rate)
            for link, f, rate in zip(some, sent[:, 0], rates[:, 0], strict=True)
        ]
        exact = rates[:, 0], rates[:, tuned].mean(axis=1), worst
        found.append([*exact, *np.transpose(spread), sum_rate(blurred @ sent[:, 0], weights)])
    return SettingFigures(*np.concatenate(found, axis=1))


def attainments_of(
    circuit: BoardDescription, links: Sequence[Link], controls: RealArray, options: TuningOptions
) -> list[Attainment]:
    """For each setting, the users' mean rates over the tuned band and the channel's error."""
    band = np.array([circuit.frequency]) if options.frequencies is None else options.frequencies
    step, found = max(response.cases_at_once(circuit) // len(band), 1), []
    for first in range(0, len(links), step):
        with single_thread():
            s = response.scattering(circuit, band, controls[first : first + step])
            sent = terminated(s, band, circuit.rf_ports, options.antenna)[1]
        for link, f in zip(links[first : first + step], sent, strict=True):
            found.append(Attainment(link, mean_user_rates(link, band, f)))
    return found


def _ideal_solver(options: TuningOptions, matching: str) -> SubspaceBFGS:
    limit = options.return_loss_db if matching == "gim" else None
    return SubspaceBFGS(matching, return_loss_db=limit)


def ideal_precoders(
    links: Sequence[Link], frequency: float, options: TuningOptions, matching: str
) -> list[Precoder]:
    """That of a lossless MiLAC of zero size for each link's objective, at the board's frequency."""
    narrow = [radiated_downlink(link, frequency, options.antenna) for link in links]
    with judged_later():
        return _ideal_solver(options, matching).solve_many(narrow)


def ideal_attainment(
    link: Link, precoder: Precoder, options: TuningOptions, matching: str
) -> Attainment:
    """What the link's ideal precoder attains; over subcarriers, what one for each of them does."""
    if not isinstance(link, WidebandDownlink) or options.frequencies is None:
        return attainment_of(precoder)
    narrow = [radiated_downlink(link, each, options.antenna) for each in options.frequencies]
    solver = _ideal_solver(options, matching)
    with judged_later():
        found = over_band(solver, solver.solve_many(narrow))
    return Attainment(link, np.mean([attainment_of(each).rates for each in found], axis=0))


def with_factors(circuit: BoardDescription, factors: Mapping[str, float]) -> BoardDescription:
    """The board with the values of some parts multiplied, by their designators."""

    def scaled(element: Element) -> BoardPart:
        changes = element.part.scaling(factors[element.name]) if element.name in factors else {}
        return element.part.varied(changes, circuit.frequency, float) if changes else element.part

    return circuit.fitted(circuit.netlist.with_parts(scaled))


def retuned_rates(
    network: BoardNetwork,
    link: Link,
    options: TuningOptions,
    tolerance: float,
    boards: int,
    seed: int,
    progress: bool,
) -> RealArray:
    """The sum rate of each of some boards with random parts, after a climb from these controls."""
    circuit, names, rates = network.circuit, [each.name for each in bought(network)], []

    rng = np.random.default_rng(seed)
    with single_thread(), progress_bar(boards, "Retuning", progress) as bar:
        for _ in range(boards):
            factors = rng.uniform(1 - tolerance, 1 + tolerance, len(names))
            built = with_factors(circuit, dict(zip(names, factors, strict=True)))
            controls = BoardTuner(built, options).from_starts([link], network.controls[None])
            rates.append(figures_of(built, [link], controls, options).sum_rates[0])
            bar.update()
    return np.array(rates)
