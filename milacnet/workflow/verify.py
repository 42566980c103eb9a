"""The way back: from a simulated or measured network to a verdict, or to a circuit."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from milacnet import checks
from milacnet.analysis.chain import Chain
from milacnet.analysis.comparison import compare
from milacnet.analysis.criteria import ERROR, Check, Criteria, worst_of
from milacnet.analysis.extraction import ImportedNetwork, extract
from milacnet.analysis.feed_lines import without_lines
from milacnet.analysis.measurement import Measurement, RFPorts
from milacnet.analysis.points import choose_points
from milacnet.analysis.served import measured_sinr
from milacnet.analysis.verification import Verification
from milacnet.arrays import RealArray
from milacnet.circuit.network import MiLAC
from milacnet.errors import InputError, warn
from milacnet.io.files import PathLike
from milacnet.io.touchstone_read import read_touchstone
from milacnet.io.touchstone_write import own_header
from milacnet.precoding.links import Link
from milacnet.units import (
    Typed,
    parse_frequency,
    parse_positive,
    parse_quantity,
    parse_range,
    split_list,
)
from milacnet.workflow.design import load_design

if TYPE_CHECKING:
    import skrf

Source: TypeAlias = "PathLike | skrf.Network | MiLAC | Chain"


class _Hints(NamedTuple):
    """What is known of a network from elsewhere than the options."""

    frequency: float | None = None
    rf_ports: int | None = None
    z0: float = 50.0
    stands_alone: bool = True


def verify(
    network: Source,
    rf_ports: RFPorts | None = None,
    *,
    frequency: Typed | None = None,
    band: str | Sequence[Typed] | None = None,
    z0: Typed | None = None,
    link: Link | None = None,
    min_rate: float | None = None,
    against: PathLike | Chain | MiLAC | None = None,
    stage: int | None = None,
    delay: Typed | Sequence[Typed] | None = None,
    max_error: float = 0.01,
    reciprocity: float = 0.02,
    passivity: float = 0.01,
    losslessness: float = 0.02,
    require_lossless: bool = False,
    min_return_loss_db: float | None = None,
    waves: str | None = None,
) -> Verification:
    """Judge a network: a Touchstone file, an `skrf.Network`, a `MiLAC` or a design.

    With neither `frequency` nor `band`, the residuals are the worst of all points, and the rest is
    judged at the design frequency, or where that is unknown at the point of highest transmission.

    Parameters
    ----------
    rf_ports
        A count of the first ports, or a list of port numbers. The others are the antennas, in
        order. Files that milacnet wrote, designs and links bring their own count.
    band
        Like "2.3GHz:2.5GHz". Every check must then hold at every point in it.
    z0
        The impedance to renormalise to: the design's, or 50 Ω.
    link, min_rate
        A downlink to give rates for (by default the design's), and the sum rate to reach.
    against, stage
        The design that the network should be, and which of its networks.
    delay
        Of the feed lines: one time, or one for each port in the file's order. They are taken off
        every figure. By default, lines are fitted only for the comparison with a design, and the
        other figures are as measured. "fit" takes the fitted lines off those too, and 0 fits none.
    max_error
        The largest |ΔS| against the design that passes.
    reciprocity, passivity, losslessness
        Tolerances of the residuals. Loss fails only with `require_lossless`.
    waves
        For a file with complex reference impedances; see `mn.read_touchstone`.
    """
    criteria = Criteria(
        reciprocity,
        passivity,
        losslessness,
        require_lossless,
        max_error,
        min_return_loss_db,
        min_rate,
    )
    design, index = _design(against, stage)
    wanted = against if isinstance(against, MiLAC) else None
    if design is not None:
        wanted = design.networks[index]
    elif isinstance(network, Chain):
        design, index = network, network._index(None)
    array = None if design is None else design._antenna(index)
    if link is not None:
        checks.instance(link, "The link", Link)._warn_of_scale()
    elif design is None and min_rate is not None:
        raise InputError("--min-rate needs a channel (--channel) or a design (--against).")
    accept_fit = isinstance(delay, str) and delay.strip().lower() == "fit"
    if accept_fit and wanted is None:
        raise InputError("--delay fit needs a design to fit the lines against (--against).")
    hertz = None if frequency is None else parse_frequency(frequency)
    ends = None if band is None else parse_range(band, "Hz", "The band")
    data, hints = _measure(network, rf_ports, z0, hertz, ends, wanted, link, waves)
    if link is not None and design is None and not hints.stands_alone:
        warn(
            f"{data.name} is of a design with a baseband stage, a second network or an antenna "
            "array. These rates leave that out; pass --against design.json to count it."
        )
    measured = choose_points(data, hertz, ends, hints.frequency, exact=wanted is not None)
    given, comparison = None if accept_fit else _delays(delay, data), None
    lines = np.zeros(len(data.numbers)) if given is None else given
    if wanted is not None:
        if not isinstance(network, MiLAC | Chain):
            data = data.expecting(wanted.scattering(measured.frequencies[measured.centre]))
        comparison = compare(wanted, data, measured, given, max_error)
        lines = comparison.delays
    bare = measured._replace(s=without_lines(measured.s, measured.frequencies, lines))
    rates = [measured_sinr(each, data.rf_ports, link, design, index) for each in (measured, bare)]
    removed = accept_fit or given is not None
    points, served = (bare, rates[1]) if removed else (measured, rates[0])
    found = criteria.physical(points, data.unmeasured) + criteria.match(
        points, data.rf_ports, array
    )
    if comparison is not None:
        found.append(
            Check(ERROR, comparison.error, max_error, frequency=comparison.error_frequency)
        )
    if served is not None and min_rate is not None:
        judged = np.isin(served.frequencies, points.frequencies[points.judged])
        at = served.frequencies[judged]
        found.append(worst_of("sum rate", served.sum_rates[judged], at, min_rate, at_least=True))
    both = (each and float(each.sum_rates[each.centre]) for each in rates)
    return Verification(
        data, tuple(found), points, served, comparison, array, lines * removed, *both
    )


def import_network(
    network: "PathLike | skrf.Network",
    rf_ports: RFPorts | None = None,
    frequency: Typed | None = None,
    *,
    z0: Typed | None = None,
    tolerance: float = 0.02,
    waves: str | None = None,
) -> ImportedNetwork:
    """The `MiLAC` of lossy parts that fits a measured network at one frequency, and its residual.

    A network that is not reciprocal or not passive within `tolerance`, or that has no admittance
    matrix, is refused with the reason. The other parameters are as for `verify`.
    """
    hertz = None if frequency is None else parse_frequency(frequency)
    data, hints = _measure(network, rf_ports, z0, hertz, None, None, None, waves)
    hertz = (
        hertz
        or hints.frequency
        or (float(data.frequencies[0]) if len(data.frequencies) == 1 else None)
    )
    if not hertz:
        raise InputError(f"Give the frequency, above 0 Hz, at which {data.name} is to be fitted.")
    return extract(data, hertz, checks.positive(tolerance, "The tolerance"))


def _design(
    against: PathLike | Chain | MiLAC | None, stage: int | None
) -> tuple[Chain | None, int]:
    if against is None or isinstance(against, MiLAC):
        if stage is not None:
            raise InputError("--stage needs a design (--against).")
        return None, 0
    design = against if isinstance(against, Chain) else load_design(against)
    return design, design._index(stage)


def _measure(
    source: Source,
    rf_ports: RFPorts | None,
    z0: Typed | None,
    frequency: float | None,
    band: tuple[float, float] | None,
    wanted: MiLAC | None,
    link: Link | None,
    waves: str | None,
) -> tuple[Measurement, _Hints]:
    import skrf

    source, name, hints = (
        source.network if isinstance(source, Chain) else source,
        "the network",
        _Hints(),
    )
    if isinstance(source, MiLAC):
        hints = _Hints(source.frequency, source.rf_ports, source.z0)
        sweep = np.zeros(0) if band is None else np.linspace(*band, 41)
        source = source.to_skrf(np.union1d(sweep, [frequency or source.frequency]))
    elif isinstance(source, str | os.PathLike):
        source, name = read_touchstone(source, waves=waves), Path(source).name
    elif not isinstance(source, skrf.Network):
        raise InputError(
            f"The network is a file, an skrf.Network or a MiLAC, not {type(source).__name__}."
        )
    header = own_header(source)
    if header is not None and header[1] < source.nports:
        hints = _Hints(
            header[0] if source.f[0] <= header[0] <= source.f[-1] else None,
            header[1],
            abs(source.z0[0, 0]),
            header[2],
        )
    if wanted is not None:
        hints = _Hints(wanted.frequency, wanted.rf_ports, wanted.z0)
        if source.nports != len(wanted.ports):
            raise InputError(
                f"{name} has {source.nports} ports, but the design's network has "
                f"{len(wanted.ports)}. Check the design, and --stage if it has two networks."
            )
    elif link is not None and rf_ports is None and source.nports <= link.streams:
        raise InputError(
            f"{name} has {source.nports} ports, too few for a channel of {link._size()}."
        )
    if rf_ports is None:
        rf_ports = hints.rf_ports or (link.streams if link else None)
    if rf_ports is None:
        rf_ports = max(source.nports // 2, 1)
        if source.nports > 2:
            warn(
                f"The RF side is taken to be the first {rf_ports} of {source.nports} ports; "
                "--rf-ports chooses others."
            )
    data = Measurement.of(
        source, name, rf_ports, float(hints.z0) if z0 is None else parse_positive(z0, "Ω", "z0")
    )
    if wanted is not None and (data.rf_ports, data.z0) != (wanted.rf_ports, wanted.z0):
        raise InputError(
            f"The design has {wanted.rf_ports} RF ports and {wanted.z0:g} Ω; "
            "--rf-ports and --z0 must agree with it."
        )
    return data, hints


def _delays(delay: Typed | Sequence[Typed] | None, data: Measurement) -> RealArray | None:
    if delay is None:
        return None
    given = split_list(delay) if isinstance(delay, str) else np.asarray(delay, dtype=object).ravel()
    seconds = np.array([parse_quantity(each, "s", "The delay") for each in given])
    if len(seconds) not in (1, len(data.numbers)):
        raise InputError(
            f"There are {len(seconds)} delays for {len(data.numbers)} ports; "
            "give one, or one for each."
        )
    if np.abs(seconds).max() > 1e-3:
        raise InputError(
            f"A delay of {np.abs(seconds).max():g} s is no feed line; write it like 120ps."
        )
    return np.broadcast_to(seconds, len(data.numbers))[data.numbers - 1]
