"""S-parameters from elsewhere, put in our terms: RF ports first, and one reference impedance."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from milacnet import checks
from milacnet.arrays import ComplexArray, IndexArray, Mask, RealArray
from milacnet.display import listed
from milacnet.errors import InputError, warn
from milacnet.scattering.sampled import interpolate, is_sampled, renormalize
from milacnet.units import format_frequency, format_span

if TYPE_CHECKING:
    import skrf

RFPorts: TypeAlias = int | Iterable[int]
"""A count of the first ports, or a list of port numbers from 1."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """A simulated or measured network.

    Parameters
    ----------
    numbers
        The number that each port had in its source.
    references
        The magnitudes of the source's reference impedances, where they are not z0.
    zeros
        The entries of S that are exactly 0 at every frequency.
    unmeasured
        Those of them that an instrument or a script evidently left empty.
    """

    name: str
    frequencies: RealArray
    s: ComplexArray
    z0: float
    rf_ports: int
    numbers: IndexArray
    references: RealArray
    zeros: Mask
    unmeasured: Mask

    @classmethod
    def of(cls, network: "skrf.Network", name: str, rf_ports: RFPorts, z0: float) -> "Measurement":
        frequencies = checks.real_array(network.f, f"The frequencies of {name}", ndim=1)
        if not frequencies.size or (np.diff(frequencies) <= 0).any():
            raise InputError(f"{name} needs at least one frequency, and its frequencies must rise.")
        s = renormalized(network, name, z0)
        numbers, count = _port_order(rf_ports, s.shape[-1], name)
        if (np.diff(numbers) != 1).any():
            s = s[:, numbers[:, None] - 1, numbers - 1]
        _warn_of_oddities(network, name)
        zeros = ~network.s.any(axis=0)[numbers[:, None] - 1, numbers - 1]
        # A port that receives, but sends nothing anywhere, was not driven.
        undriven = zeros & zeros.all(axis=0) & ~zeros.all(axis=1)
        references = np.abs(network.z0[network.z0 != z0])
        return cls(name, frequencies, s, z0, count, numbers, references, zeros, undriven)

    def expecting(self, s: ComplexArray) -> "Measurement":
        """These data, with the exact zeros where `s` has a signal counted as not measured."""
        return replace(self, unmeasured=self.unmeasured | (self.zeros & (np.abs(s) > 1e-3)))

    def at(self, frequency: float) -> ComplexArray:
        """S at one frequency. Between points it is interpolated, with a word to the user."""
        s: ComplexArray = interpolate(self.frequencies, self.s, np.array([frequency]), self.name)[0]
        if not is_sampled(self.frequencies, frequency):
            above = np.searchsorted(self.frequencies, frequency)
            warn(
                f"{self.name} has no point at {format_frequency(frequency)}, so S is interpolated "
                f"over {format_span(self.frequencies[above - 1 : above + 1], 'Hz', digits=7)}. "
                "That can add an apparent loss."
            )
        return s

    def require(self, *frequencies: float) -> None:
        """Refuse frequencies outside the data."""
        interpolate(self.frequencies, self.s, np.array(frequencies), self.name)

    def within(self, low: float, high: float) -> IndexArray:
        """The points of a band, which must lie inside the data."""
        self.require(low, high)
        inside = (self.frequencies >= low * (1 - 1e-9)) & (self.frequencies <= high * (1 + 1e-9))
        if not inside.any():
            raise InputError(f"{self.name} has no point in that band; give one frequency instead.")
        return np.flatnonzero(inside)


def describe_unmeasured(data: Measurement) -> str:
    """A clause such as "S12 and S22 were not measured"."""
    pairs = sorted(data.numbers[np.argwhere(data.unmeasured)].tolist())
    names = [f"S{m}{n}" if len(data.numbers) < 10 else f"S{m},{n}" for m, n in pairs]
    text = " and ".join(names) if len(names) < 3 else listed(names, most=6)
    return f"{text} {'was' if len(names) == 1 else 'were'} not measured (exactly 0 in the data)"


def renormalized(network: "skrf.Network", name: str, z0: float) -> ComplexArray:
    """The S-parameters against z0 at every port."""
    s = checks.complex_array(network.s, f"The S-parameters of {name}", ndim=3)
    references = checks.complex_array(network.z0, f"The reference impedances of {name}", ndim=2)
    if np.abs(s).max() > 1e30:
        raise InputError(
            f"{name} holds values up to {np.abs(s).max():.1e}, which are no S-parameters."
        )
    return checks.complex_array(renormalize(s, references, z0, network.s_def), f"S at {z0:g} Ω")


def _warn_of_oddities(network: "skrf.Network", name: str) -> None:
    real, imaginary = network.s.real, np.abs(network.s.imag)
    if 0 <= real.min() <= real.max() <= 1.1 and 10 < imaginary.max() <= 360:
        warn(
            f"The real and imaginary parts in {name} look like magnitudes and degrees. "
            "Should its option line say MA in place of RI?"
        )
    if (network.z0.real <= 0).any():
        warn(
            f"Some port impedances of {name} have no real part, as below a waveguide's cut-off. "
            "Such ports carry no power, so the renormalised figures say little."
        )


def _port_order(rf_ports: RFPorts, ports: int, name: str) -> tuple[IndexArray, int]:
    if ports < 2:
        raise InputError(f"{name} has one port, but a MiLAC has an RF side and an antenna side.")
    if isinstance(rf_ports, Iterable) and not isinstance(rf_ports, str):
        chosen = [checks.integer(port, f"An RF port of {name}", 1, ports) for port in rf_ports]
    else:
        chosen = list(
            range(
                1, 1 + checks.integer(rf_ports, f"The number of RF ports of {name}", 1, ports - 1)
            )
        )
    if not 0 < len(set(chosen)) == len(chosen) < ports:
        raise InputError(
            f"The RF ports {chosen} must all differ, and leave some of the {ports} ports "
            "for antennas."
        )
    return np.concatenate([chosen, np.setdiff1d(np.arange(1, ports + 1), chosen)]), len(chosen)
