"""From a measurement and what is expected of it to a `Verification`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milacnet.analysis.signal_path import SignalPath
from milacnet.base.arrays import RealArray
from milacnet.circuit.measured import Measurement
from milacnet.circuit.multiport import Multiport
from milacnet.measurement.comparison import compare
from milacnet.measurement.criteria import ERROR, Check, Criteria, worst_of
from milacnet.measurement.feed_lines import without_lines
from milacnet.measurement.judged_frequencies import JudgedFrequencies
from milacnet.measurement.measured_rates import measured_rates
from milacnet.measurement.unmeasured import unmeasured_entries
from milacnet.measurement.verification import Verification
from milacnet.precoding.links import Link


@dataclass(frozen=True)
class Expectation:
    """What the measured network should be, and where it serves.

    Parameters
    ----------
    network
        What to compare it with.
    path, index
        The design in which it takes the place of the network with that index.
    link
        To give rates on, in place of the design's own.
    """

    network: Multiport | None = None
    path: SignalPath | None = None
    index: int = 0
    link: Link | None = None


def judge(
    data: Measurement,
    measured: JudgedFrequencies,
    expected: Expectation,
    criteria: Criteria,
    delays: RealArray | None,
    accept_fit: bool,
    is_model: bool,
) -> Verification:
    """Given `delays` come off every figure. Fitted ones do only with `accept_fit`.

    In data that `is_model`, an exact zero is a result and not a gap.
    """
    wanted, comparison = expected.network, None
    signal = None if wanted is None else wanted.scattering(measured.frequencies[measured.centre])
    unmeasured = unmeasured_entries(data, signal) & (not is_model)
    lines = np.zeros(len(data.ports)) if delays is None else delays
    if wanted is not None:
        comparison = compare(wanted, data, measured, unmeasured, delays, criteria)
        lines = comparison.delays
    bare = measured._replace(s=without_lines(measured.s, measured.frequencies, lines))
    rates = [
        measured_rates(each, data.rf_ports, expected.link, expected.path, expected.index)
        for each in (measured, bare)
    ]
    removed = accept_fit or delays is not None
    points, served = (bare, rates[1]) if removed else (measured, rates[0])
    array = None if expected.path is None else expected.path.antenna(expected.index)
    found = criteria.physical(points, unmeasured) + criteria.match(points, data.rf_ports, array)
    if comparison is not None:
        worst = comparison.error_frequency
        found.append(Check(ERROR, comparison.error, criteria.max_error, frequency=worst))
    if served is not None and criteria.min_rate is not None:
        judged = np.isin(served.frequencies, points.frequencies[points.judged])
        at, sum_rates = served.frequencies[judged], served.sum_rates[judged]
        found.append(worst_of("sum rate", sum_rates, at, criteria.min_rate, at_least=True))
    both = (each and float(each.sum_rates[each.centre]) for each in rates)
    return Verification(
        data, tuple(found), points, served, comparison, array, lines * removed, unmeasured, *both
    )
