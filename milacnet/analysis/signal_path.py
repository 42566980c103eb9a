"""The signal's way from the streams, through the networks and the channel, to the receivers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.errors import InputError
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.multiport import Multiport, frequency_points
from milacnet.circuit.transmitter import Transmitter
from milacnet.precoding import rates
from milacnet.precoding.links import (
    Link,
    MimoLink,
    WidebandDownlink,
    describe_size,
    scaled_channels,
)


@dataclass(frozen=True, eq=False)
class SignalPath:
    """What the analyses work on. An `index` counts the networks from 0, in the signal's order."""

    link: Link
    transmitter: Transmitter
    receiver: Multiport | None = None

    def __post_init__(self) -> None:
        link, receiver = self.link, self.receiver
        streams, antennas = self.transmitter.baseband.shape[-1], self.network.antennas
        if (streams, antennas) != (link.streams, link.antennas):
            raise InputError(
                f"The network takes {streams} streams to {antennas} antennas, but the link has "
                f"{describe_size(link)}."
            )
        wanted = (streams, len(link.channel)) if isinstance(link, MimoLink) else None
        if wanted != (receiver and (receiver.rf_ports, receiver.antennas)):
            raise InputError("Give a receiver only for a point-to-point link, and one of its size.")

    @property
    def networks(self) -> tuple[Multiport, ...]:
        return self.transmitter.networks + (() if self.receiver is None else (self.receiver,))

    @property
    def network(self) -> Multiport:
        return self.transmitter.networks[-1]

    @property
    def centre(self) -> RealArray:
        """The design frequency, as a list of one."""
        return np.array([self.transmitter.frequency])

    @property
    def span(self) -> tuple[float, float]:
        """Half to twice the design frequency, as far as channel, array and networks are known."""
        centre = self.transmitter.frequency
        spans = [(centre / 2, 2 * centre), *(network.span for network in self.networks)]
        for source in (self.transmitter.antenna, self.link):
            if isinstance(source, AntennaArray | WidebandDownlink):
                spans.append((source.frequencies[0], source.frequencies[-1]))
        lows, highs = zip(*spans, strict=True)
        return min(max(lows), centre), max(min(highs), centre)

    def sinr(self, frequencies: ArrayLike | None = None) -> RealArray:
        points, shape = frequency_points(frequencies, self.transmitter.frequency)
        found = self.nominal if frequencies is None else self.transmissions(points)
        return rates.sinr(self.gains(points, found))[shape]

    def sum_rate(self, frequency: float | None = None) -> float:
        return float(rates.shannon(self.sinr(frequency)) @ self.link.weights)

    @cached_property
    def nominal(self) -> list[ComplexArray]:
        """Each network's F at the design frequency."""
        return self.transmissions(self.centre)

    def index(self, stage: int | None) -> int:
        """The place in `networks` of a stage counted from 1; by default that of `network`."""
        if stage is None:
            return len(self.transmitter.networks) - 1
        return checks.integer(stage, "The stage", 1, len(self.networks)) - 1

    def antenna(self, index: int) -> AntennaArray | None:
        return self.transmitter.antenna_on(index)

    def transmissions(self, frequencies: RealArray) -> list[ComplexArray]:
        return [
            network.transmission(frequencies, self.antenna(index))
            for index, network in enumerate(self.networks)
        ]

    def gains(self, frequencies: RealArray, transmissions: Sequence[ComplexArray]) -> ComplexArray:
        """From each stream to each receiver, if the networks have these transmissions."""
        sent = self.transmitter.waves(frequencies, transmissions[: len(self.transmitter.networks)])
        gains = scaled_channels(self.link, frequencies) @ sent
        return gains if self.receiver is None else transmissions[-1].mT @ gains

    def is_receiver(self, index: int) -> bool:
        return index == len(self.transmitter.networks)

    def inputs(self, index: int) -> ComplexArray:
        """The waves into a network's RF ports for unit streams. A receiver is driven backwards."""
        if self.is_receiver(index):
            return np.eye(self.link.streams)
        inputs: ComplexArray = self.transmitter.waves(self.centre, self.nominal[:index])[0]
        return inputs

    def outputs(self, index: int) -> ComplexArray:
        """O such that the gains are O·F·inputs with a network's F; transposed for a receiver."""
        outputs: ComplexArray = scaled_channels(self.link, self.centre)[0]
        if self.is_receiver(index):
            arriving: ComplexArray = outputs @ self.nominal[index - 1][0] @ self.inputs(index - 1)
            return arriving.T
        if self.receiver is not None:
            outputs = self.nominal[-1][0].T @ outputs
        for later in range(len(self.transmitter.networks) - 1, index, -1):
            outputs = outputs @ self.nominal[later][0] * self.transmitter.gains[later - 1]
        return outputs
