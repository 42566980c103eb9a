"""Curves against frequency."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from milacnet.analysis.system import System, path_of
from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, RealArray, squared
from milacnet.base.errors import InputError
from milacnet.base.units import parse_sweep, to_decibels
from milacnet.circuit.measured import AnyMultiport, Measurement, as_multiport
from milacnet.circuit.multiport import Multiport
from milacnet.circuit.network import MiLAC, circuit_of
from milacnet.measurement.feed_lines import without_lines
from milacnet.measurement.verification import Verification
from milacnet.plots.canvas import (
    BLUE,
    GREY,
    MOST_LABELLED,
    RED,
    axes,
    each_line,
    finish,
    frequency_axis,
    plane_of,
    port_labels,
)
from milacnet.precoding.rates import shannon

Source: TypeAlias = "AnyMultiport | Verification"
Frequencies: TypeAlias = str | ArrayLike | None
_WORK = 3e9


class _Response(NamedTuple):
    frequencies: RealArray
    centre: float
    reflection: ComplexArray
    sent: RealArray
    names: list[str]
    z0: float


def sweep_of(source: Multiport, frequencies: Frequencies) -> RealArray:
    """The frequencies to plot: those given, those measured, or ±10 % and any band."""
    if frequencies is not None:
        return parse_sweep(frequencies)
    network = source.network if isinstance(source, System) else source
    low, high = path_of(source).span if isinstance(source, System) else source.span
    if isinstance(network, Measurement):
        known = network.frequencies
        return known[(known > 0) & (known >= low) & (known <= high)]
    centre = source.frequency
    reach, count = max(0.1 * centre, 0.75 * float(np.ptp(getattr(source, "band", 0)))), 201
    if isinstance(network, MiLAC):
        work = circuit_of(network).solver().operations(network.rf_ports)
        count = int(np.clip(_WORK / work, 11, count))
    return np.union1d(
        np.linspace(max(centre - reach, low), min(centre + reach, high), count), [centre]
    )


def response_of(source: Source, frequencies: Frequencies) -> _Response:
    if isinstance(source, Verification):
        data, k = source.measurement, source.measurement.rf_ports
        return _Response(
            data.frequencies,
            source.frequency,
            without_lines(data.s, data.frequencies, source.removed_delays)[:, :k, :k],
            squared(data.s[:, k:, :k]).sum(axis=1),
            port_labels(source.ports[:k]),
            data.z0,
        )
    network = as_multiport(source)
    antenna = network.transmitter.antenna if isinstance(network, System) else None
    points = sweep_of(network, frequencies)
    waves = network.transmission(points, antenna)
    sent = squared(waves).sum(axis=1)
    if antenna is not None:
        sent = sent - squared(antenna.scattering(points) @ waves).sum(axis=1)
    names, back = (
        port_labels(network.ports[: network.rf_ports]),
        network.reflection(points, antenna),
    )
    return _Response(points, network.frequency, back, sent, names, network.z0)


def s_parameters(source: Source, frequencies: Frequencies = None, ax: Axes | None = None) -> Axes:
    """For each RF port k: Σ|S[m, k]|² over the antenna ports, and over the RF ports, in dB.

    A verification shows the frequencies of its file.
    """
    found, ax = response_of(source, frequencies), axes(ax)
    unit = frequency_axis(ax, found.frequencies)
    x, few = found.frequencies / unit, len(found.names) <= MOST_LABELLED
    each_line(ax, x, to_decibels(found.sent), found.names, "")
    back = to_decibels(squared(found.reflection).sum(axis=1))
    for line, column in zip(ax.lines[-len(found.names) :], back.T, strict=True):
        colour = line.get_color() if few else RED
        ax.plot(
            x,
            column,
            "x" if len(x) == 1 else "--",
            color=colour,
            linewidth=line.get_linewidth(),
            alpha=line.get_alpha(),
        )
    ax.plot(
        [], [], "o" if len(x) == 1 else "-", color=GREY if few else BLUE, label="To the antennas"
    )
    ax.plot([], [], "x" if len(x) == 1 else "--", color=GREY if few else RED, label="Reflected")
    ax.axvline(found.centre / unit, color=GREY, linewidth=0.8, linestyle=":")
    ax.set(
        ylabel="Σ|S|² (dB)",
        ylim=(max(ax.get_ylim()[0], -50), max(to_decibels(found.sent).max(), back.max(), 0) + 1),
        title=plane_of(source),
    )
    return finish(ax)


def rate(
    source: System | Verification, frequencies: Frequencies = None, ax: Axes | None = None
) -> Axes:
    """The sum rate and each user's rate against frequency, with a design's ideal rate.

    For a channel with subcarriers, the ideal rate is the mean over them. A verification shows the
    rate that its design has at the design frequency.
    """
    if isinstance(source, Verification):
        if source.served is None:
            raise InputError("This verification has no link, so it has no rates.")
        points, rates, total = (
            source.served.frequencies,
            shannon(source.served.sinr),
            source.served.sum_rates,
        )
    else:
        points = sweep_of(checks.instance(source, "The system", System), frequencies)
        rates = source.rates(points)
        total = rates @ source.link.weights
    ax = axes(ax)
    unit, noun = (
        frequency_axis(ax, points),
        "User" if getattr(source, "receiver", None) is None else "Stream",
    )
    ax.plot(
        points / unit,
        total,
        color="black",
        linewidth=2,
        marker="o" if len(points) == 1 else "",
        label="Sum",
    )
    each_line(
        ax,
        points / unit,
        rates,
        [f"{noun} {k + 1}" for k in range(rates.shape[1])],
        f"Each {noun.lower()}",
    )
    if (ideal := getattr(source, "ideal_band_sum_rate", None)) is not None:
        ax.axhline(ideal, color=GREY, linestyle="--", linewidth=1, label="Ideal sum")
    if (designed := getattr(source, "designed_sum_rate", None)) is not None:
        ax.axhline(designed, color=GREY, linestyle="--", linewidth=1, label="Designed sum")
    if len(band := getattr(source, "band", ())) > 1:
        ax.axvspan(min(band) / unit, max(band) / unit, color=GREY, alpha=0.12, label="Design band")
    ax.axvline(source.frequency / unit, color=GREY, linewidth=0.8, linestyle=":")
    ax.set(ylabel="Rate (bit/s/Hz)", ylim=(0, 1.05 * ax.get_ylim()[1]), title=plane_of(source))
    return finish(ax)
