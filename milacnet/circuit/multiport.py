"""What every network offers, whether it is designed, built or measured."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, RealArray, energy
from milacnet.base.errors import warn
from milacnet.base.units import (
    Typed,
    format_frequency,
    parse_frequency,
    parse_positive,
    parse_sweep,
)
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.elements import Port, checked_ports

if TYPE_CHECKING:
    import skrf

HEADER = " milacnet design frequency {frequency!r} Hz, RF ports {rf_ports}, {z0!r} ohm"
"""The comment by which S-parameters that milacnet gave out bring these facts back."""


class Blocks(NamedTuple):
    """The four blocks of a scattering matrix, RF ports first. `s21` is the precoder F."""

    s11: ComplexArray
    s12: ComplexArray
    s21: ComplexArray
    s22: ComplexArray


class Multiport(ABC):
    """Ports, a reference impedance, and S at given frequencies.

    Analyses, plots, writers and `mn.verify` take any multiport. A model of your own calls this
    constructor and implements `scattering`.

    Methods that take `frequencies` give one matrix for one frequency (the design frequency if
    none is given), and shape (frequencies, rows, columns) for a list. Text such as "2.4GHz" or
    "2GHz:3GHz:201" will do too.

    Parameters
    ----------
    ports
        The RF ports, then the antenna ports. They are numbered from 1 in this order.
    frequency
        The design frequency in hertz.
    z0
        Reference impedance of every port, in ohms.
    """

    _called = "multiport (a MiLAC, a design, or an skrf.Network with its RF ports named)"
    _needs_antennas = True

    def __init__(self, ports: Iterable[Port], frequency: Typed, z0: float = 50.0) -> None:
        self._ports = checked_ports(ports, self._needs_antennas)
        self._rf_ports = sum(port.kind == "rf" for port in self._ports)
        self._frequency = parse_positive(frequency, "Hz", "The frequency")
        self._z0 = checks.positive(z0, "z0")

    @abstractmethod
    def scattering(self, frequencies: ArrayLike | None = None) -> ComplexArray:
        """S, indexed S[out, in]."""

    @property
    def ports(self) -> tuple[Port, ...]:
        """The RF ports, then the antenna ports."""
        return self._ports

    @property
    def frequency(self) -> float:
        """The design frequency in hertz."""
        return self._frequency

    @property
    def z0(self) -> float:
        """The reference impedance of every port, in ohms."""
        return self._z0

    @property
    def rf_ports(self) -> int:
        """The number of RF ports."""
        return self._rf_ports

    @property
    def antennas(self) -> int:
        """The number of antenna ports."""
        return len(self.ports) - self.rf_ports

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which S is known."""
        return 0.0, np.inf

    def blocks(self, frequencies: ArrayLike | None = None) -> Blocks:
        """S split between the RF ports (1) and the antenna ports (2)."""
        s, k = self.scattering(frequencies), self.rf_ports
        return Blocks(s[..., :k, :k], s[..., :k, k:], s[..., k:, :k], s[..., k:, k:])

    def _driven(
        self, frequencies: RealArray, antenna: AntennaArray | None
    ) -> tuple[ComplexArray, ComplexArray]:
        """For unit waves into the RF ports: those that come back, and those into the antennas."""
        return terminated(self.scattering(frequencies), frequencies, self.rf_ports, antenna)

    def _waves(self, frequencies: object, antenna: AntennaArray | None, side: int) -> ComplexArray:
        points, shape = frequency_points(frequencies, self.frequency)
        if antenna is not None:
            checks.instance(antenna, "The antenna", AntennaArray).require(self.antennas, self.z0)
        return self._driven(points, antenna)[side][shape]

    def transmission(
        self, frequencies: ArrayLike | None = None, antenna: AntennaArray | None = None
    ) -> ComplexArray:
        """F = S21, shape (antennas, RF ports); with an array, (I − S22·Sa)⁻¹·S21."""
        return self._waves(frequencies, antenna, 1)

    def reflection(
        self, frequencies: ArrayLike | None = None, antenna: AntennaArray | None = None
    ) -> ComplexArray:
        """S11, which the amplifiers see; with an array, that of the network loaded by it."""
        return self._waves(frequencies, antenna, 0)

    @property
    def transmission_coefficient(self) -> float:
        """η = ‖F‖²/K at the design frequency: the share of the power that reaches the antennas."""
        return float(energy(self.transmission())) / self.rf_ports

    def to_skrf(self, frequencies: ArrayLike | skrf.Frequency | None = None) -> skrf.Network:
        """An `skrf.Network` with named ports, at rising frequencies in hertz."""
        points = checks.rising_frequencies(frequency_points(frequencies, self.frequency)[0])
        network = skrf_network(points, self.scattering(points), self.z0, "milac")
        network.port_names = [port.name for port in self.ports]
        network.comments = HEADER.format(
            frequency=self.frequency, rf_ports=self.rf_ports, z0=self.z0
        )
        return network


def skrf_network(frequencies: RealArray, s: ComplexArray, z0: float, name: str) -> skrf.Network:
    """S-parameters against one real impedance, as scikit-rf holds them."""
    import skrf

    frequency = skrf.Frequency.from_f(frequencies, unit="Hz")
    return skrf.Network(frequency=frequency, s=s, z0=np.full(s.shape[:2], z0), name=name)


def frequency_points(frequencies: Any, design_frequency: float) -> tuple[RealArray, int | slice]:
    """The frequencies as a vector, and the index that gives a result the caller's shape."""
    given = design_frequency if frequencies is None else getattr(frequencies, "f", frequencies)
    if isinstance(given, str):
        given = parse_sweep(given) if ":" in given else parse_frequency(given)
    points = checks.frequency_array(given)
    if points.max() < 1e-7 * design_frequency:
        warn(f"Frequencies are in hertz. Is {format_frequency(points.max())} meant?")
    return points, slice(None) if np.ndim(given) else 0


def terminated(
    s: ComplexArray, frequencies: RealArray, rf_ports: int, antenna: AntennaArray | None
) -> tuple[ComplexArray, ComplexArray]:
    """The waves back out of the RF ports, and into the antennas: (I − S22·Sa)⁻¹·S21."""
    k = rf_ports
    if antenna is None:
        return s[..., :k, :k], s[..., k:, :k]
    array = antenna.scattering(frequencies)
    sent = np.linalg.solve(np.eye(antenna.antennas) - s[..., k:, k:] @ array, s[..., k:, :k])
    return s[..., :k, :k] + s[..., :k, k:] @ array @ sent, sent
