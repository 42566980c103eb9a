"""A network of controlled sources, which can have any admittance matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.display import counted
from milacnet.circuit.elements import default_ports
from milacnet.circuit.multiport import Multiport, frequency_points

CAUTION = (
    "This network is active and not reciprocal: it is made of ideal controlled sources. We have "
    "not shown it to be stable, and it may oscillate once its nodes have capacitance."
)


class Sources(NamedTuple):
    """The element values, in siemens, henries and ohms.

    Port m draws the current in_phase[m, n]·v[n] + quadrature[m, n]·q[n] for each port n. The
    voltage q[n] is that across port n's inductor, which is driven with v[n]/z0. Without loss it
    is j·v[n] at the design frequency.
    """

    in_phase: RealArray
    quadrature: RealArray
    inductance: RealArray
    resistance: RealArray

    @classmethod
    def of(cls, nodal: ComplexArray, frequency: float, z0: float, q: float | None) -> Sources:
        """The elements for which I + z0·Y is the nodal matrix P."""
        admittance, each = (nodal - np.eye(len(nodal))) / z0, np.full(len(nodal), z0)
        inductance = each / (2 * np.pi * frequency)
        return cls(admittance.real, admittance.imag, inductance, each / (q or np.inf))


class ActiveNetwork(Multiport):
    """A multiport of `sources`. If all its ports count as RF ports, each is driven and read."""

    _needs_antennas = False

    def __init__(self, sources: Sources, rf_ports: int, frequency: float, z0: float) -> None:
        ports = default_ports(rf_ports, len(sources.inductance) - rf_ports)
        super().__init__(ports, frequency, z0)
        self.sources = sources

    def admittance(self, frequencies: ArrayLike | None = None) -> ComplexArray:
        """Y in siemens."""
        (points, shape), own = frequency_points(frequencies, self.frequency), self.sources
        turn = (own.resistance + 2j * np.pi * points[:, None] * own.inductance) / self.z0
        return np.asarray(own.in_phase + own.quadrature * turn[:, None, :])[shape]

    def scattering(self, frequencies: ArrayLike | None = None) -> ComplexArray:
        identity = np.eye(len(self.ports))
        return np.asarray(
            2 * np.linalg.inv(identity + self.z0 * self.admittance(frequencies)) - identity
        )

    @property
    def source_count(self) -> int:
        """The number of controlled sources."""
        turned = self.sources.quadrature.any(axis=0)
        return sum(int(np.count_nonzero(each)) for each in (*self.sources[:2], turned))

    def __repr__(self) -> str:
        sources = counted(self.source_count, "controlled source")
        return f"<ActiveNetwork: {counted(len(self.ports), 'port')}, {sources}>"
