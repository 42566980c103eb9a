"""A transmitter of any architecture: a baseband stage, then one or more networks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from milacnet.base.arrays import ComplexArray, RealArray, nearest
from milacnet.base.errors import InputError
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.multiport import Multiport, frequency_points


@dataclass(frozen=True, eq=False)
class Transmitter:
    """x = sqrt(P/K)·F₂·diag(gains)·F₁·D·s, or x = sqrt(P/K)·F·D·s with one network.

    Parameters
    ----------
    baseband
        D, shape (subcarriers, RF chains, streams); one matrix where it serves all frequencies.
    networks
        In the order that the signal passes them.
    gains
        For each gap between networks, the amplitude gain of each of its amplifiers, which are
        taken as matched, one-way and free of noise.
    subcarriers
        The frequencies of the baseband matrices, if there are several. The nearest one is used.
    antenna
        The array on the last network; matched and uncoupled if None.
    """

    baseband: ComplexArray
    networks: tuple[Multiport, ...]
    gains: tuple[RealArray, ...] = ()
    subcarriers: RealArray | None = None
    antenna: AntennaArray | None = None

    def __post_init__(self) -> None:
        count = 1 if self.subcarriers is None else len(self.subcarriers)
        widths = [self.baseband.shape[1], *map(len, self.gains)]
        if (
            len(self.baseband) != count
            or widths != [network.rf_ports for network in self.networks]
            or widths[1:] != [network.antennas for network in self.networks[:-1]]
        ):
            raise InputError("The transmitter's baseband, networks and gains do not fit together.")

    @property
    def rf_chains(self) -> int:
        return self.networks[0].rf_ports

    @property
    def frequency(self) -> float:
        return self.networks[-1].frequency

    def antenna_on(self, stage: int) -> AntennaArray | None:
        """The array that loads a network, counted from 0."""
        return self.antenna if stage == len(self.networks) - 1 else None

    def transmissions(self, frequencies: RealArray) -> list[ComplexArray]:
        """Each network's F at each frequency."""
        return [
            network.transmission(frequencies, self.antenna_on(stage))
            for stage, network in enumerate(self.networks)
        ]

    def waves(self, frequencies: RealArray, transmissions: Sequence[ComplexArray]) -> ComplexArray:
        """The waves, for unit streams, that enter the stage after those whose F is given."""
        waves = self.baseband
        if self.subcarriers is not None:
            waves = waves[nearest(self.subcarriers, frequencies)]
        for stage, transmission in enumerate(transmissions):
            waves = transmission @ waves
            if stage < len(self.gains):
                waves = self.gains[stage][:, None] * waves
        return waves

    def precoder(self, frequencies: ArrayLike | None = None) -> ComplexArray:
        """The whole chain from its parts, shape (antennas, streams), or that at each frequency."""
        points, shape = frequency_points(frequencies, self.frequency)
        return self.waves(points, self.transmissions(points))[shape]
