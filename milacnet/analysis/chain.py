"""A link with the circuits that serve it, and the rates that their parts give."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from milacnet import checks
from milacnet.arrays import ComplexArray, RealArray
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.network import MiLAC
from milacnet.circuit.transmitter import Transmitter
from milacnet.errors import InputError
from milacnet.precoding import rates
from milacnet.precoding.links import Link, MimoLink


class Chain:
    """The signal's way from the streams to the receivers. `System` adds the analyses."""

    _called = "design or an mn.System(link, network)"

    def __init__(
        self, link: Link, transmitter: MiLAC | Transmitter, receiver: MiLAC | None = None
    ) -> None:
        self.link = checks.instance(link, "The link", Link)
        if isinstance(transmitter, MiLAC):
            transmitter = Transmitter(np.eye(transmitter.rf_ports)[None], (transmitter,))
        self.transmitter = checks.instance(transmitter, "The network", Transmitter)
        self.receiver = receiver
        streams, antennas = transmitter.baseband.shape[-1], transmitter.networks[-1].antennas
        if (streams, antennas) != (link.streams, link.antennas):
            raise InputError(
                f"The network takes {streams} streams to {antennas} antennas, but the link has "
                f"{link._size()}."
            )
        wanted = (streams, len(link.channel)) if isinstance(link, MimoLink) else None
        if wanted != (receiver and (receiver.rf_ports, receiver.antennas)):
            raise InputError("A point-to-point link, and no other, needs a receiver of its size.")

    @property
    def networks(self) -> tuple[MiLAC, ...]:
        """All networks in the order that the signal passes them: stage 1, stage 2."""
        return self.transmitter.networks + (() if self.receiver is None else (self.receiver,))

    @property
    def network(self) -> MiLAC:
        """The network that feeds the transmit antennas."""
        return self.transmitter.networks[-1]

    @property
    def frequency(self) -> float:
        """The design frequency in hertz."""
        return self.transmitter.frequency

    def sinr(self, frequencies: ArrayLike | None = None) -> RealArray:
        """Each user's SINR from the parts, at the design frequency or at each one given."""
        points, shape = self.network._sweep(frequencies)
        found = self._nominal if frequencies is None else self._transmissions(points)
        return rates.sinr(self._gains(points, found))[shape]

    def rates(self, frequencies: ArrayLike | None = None) -> RealArray:
        """Each user's rate in bit/s/Hz, shape (users,) or (frequencies, users)."""
        return rates.shannon(self.sinr(frequencies))

    @property
    def sum_rate(self) -> float:
        """The weighted sum rate of the circuit at the design frequency, in bit/s/Hz."""
        return float(self.rates() @ self.link.weights)

    @property
    def _centre(self) -> RealArray:
        return np.array([self.frequency])

    @cached_property
    def _nominal(self) -> list[ComplexArray]:
        return self._transmissions(self._centre)

    def _index(self, stage: int | None) -> int:
        """The place in `networks` of a stage counted from 1; by default that of `network`."""
        if stage is None:
            return len(self.transmitter.networks) - 1
        return checks.integer(stage, "The stage", 1, len(self.networks)) - 1

    def _antenna(self, index: int) -> AntennaArray | None:
        return self.transmitter.antenna_on(index)

    def _transmissions(self, frequencies: RealArray) -> list[ComplexArray]:
        return [
            network.transmission(frequencies, self._antenna(index))
            for index, network in enumerate(self.networks)
        ]

    def _gains(self, frequencies: RealArray, transmissions: Sequence[ComplexArray]) -> ComplexArray:
        sent = self.transmitter.waves(frequencies, transmissions[: len(self.transmitter.networks)])
        gains = self.link._scaled_at(frequencies) @ sent
        return gains if self.receiver is None else transmissions[-1].mT @ gains

    def _is_receiver(self, index: int) -> bool:
        return index == len(self.transmitter.networks)

    def _inputs(self, index: int) -> ComplexArray:
        """The waves into a network's RF ports for unit streams. A receiver is driven backwards."""
        if self._is_receiver(index):
            return np.eye(self.link.streams)
        inputs: ComplexArray = self.transmitter.waves(self._centre, self._nominal[:index])[0]
        return inputs

    def _outputs(self, index: int) -> ComplexArray:
        """O such that the gains are O·F·inputs with a network's F; transposed for a receiver."""
        outputs: ComplexArray = self.link._scaled_at(self._centre)[0]
        if self._is_receiver(index):
            arriving: ComplexArray = (
                outputs @ self._nominal[index - 1][0] @ self._inputs(index - 1)
            ).T
            return arriving
        if self.receiver is not None:
            outputs = self._nominal[-1][0].T @ outputs
        for later in range(len(self.transmitter.networks) - 1, index, -1):
            outputs = outputs @ self._nominal[later][0] * self.transmitter.gains[later - 1]
        return outputs
