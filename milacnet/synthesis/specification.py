"""What a network is to be made of, and what it must meet."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base import checks, limits
from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError
from milacnet.base.units import Typed, format_frequency, parse_frequency
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.hardware import IDEAL, Hardware
from milacnet.circuit.multiport import Multiport
from milacnet.circuit.topology import TOPOLOGIES, Topology, branch_count
from milacnet.precoding.catalog import seeks_sum_rate
from milacnet.scattering.residuals import return_loss_db

TopologyChoice: TypeAlias = str | ArrayLike
""""full", "stem", "bipartite", or a list of pairs of port numbers with 0 for ground."""

DEFAULT_FREQUENCY = 2.4e9
_BAND_POINTS = 9
_TUNED_BRANCHES = 600_000
_FEWER = {
    "stem": "The bipartite topology (--topology bipartite) needs about half as many.",
    "bipartite": "Use fewer users or antennas.",
}


def even_band(frequency: float, bandwidth: Typed, points: int = _BAND_POINTS) -> RealArray:
    width = parse_frequency(bandwidth, "The bandwidth")
    if width >= 2 * frequency:
        raise InputError(
            f"A bandwidth of {format_frequency(width)} around {format_frequency(frequency)} "
            "would reach 0 Hz."
        )
    return frequency + width * np.linspace(-0.5, 0.5, points)


@dataclass(frozen=True, eq=False)
class Specification:
    """The choices that all the networks of a design share.

    Parameters
    ----------
    return_loss_db
        What the tuner holds the RF ports to; None leaves the reflection free.
    frequencies
        Those over which the goal counts, if not the design frequency alone.
    retune
        True tunes for the sum rate, even on ideal parts, and False keeps close to the precoder.
        None leaves it to the solver's aim.
    """

    frequency: float
    z0: float = 50.0
    topology: TopologyChoice = "full"
    hardware: Hardware = IDEAL
    antenna: AntennaArray | None = None
    return_loss_db: float | None = None
    progress: bool = False
    frequencies: RealArray | None = None
    retune: bool | None = None

    def __post_init__(self) -> None:
        checks.instance(self.hardware, "The hardware", Hardware).states(self.frequency)
        if isinstance(self.topology, str):
            vars(self)["topology"] = checks.choice(self.topology, "The topology", TOPOLOGIES)
        if self.retune not in (None, True, False):
            raise InputError(f"retune must be True, False or None, not {self.retune!r}.")
        if self.return_loss_db is not None:
            checks.positive(self.return_loss_db, "The return loss in dB")

    @property
    def topology_name(self) -> str:
        return self.topology if isinstance(self.topology, str) else "custom"

    @property
    def band(self) -> RealArray:
        return np.array([self.frequency]) if self.frequencies is None else self.frequencies

    @property
    def is_exact(self) -> bool:
        """Whether any precoder can be built as it is, so that nothing needs tuning."""
        narrow = np.array_equal(self.band, [self.frequency])
        ideal = self.topology_name in ("full", "stem") and self.hardware == IDEAL
        return ideal and narrow and not self.retune

    def follows(self, solver: object) -> bool:
        """Whether circuits keep close to this solver's precoder, and do not seek the sum rate."""
        return not (seeks_sum_rate(solver) if self.retune is None else self.retune)

    def check_size(self, rf_ports: int, antennas: int) -> None:
        """Refuse a network that is too large, before any work."""
        limits.check_size(rf_ports, antennas)
        if isinstance(self.topology, str):
            count = branch_count(self.topology, rf_ports, antennas)
        else:
            count = len(Topology.from_pairs(rf_ports + antennas, self.topology))
            if not count:
                raise InputError("The topology has no branches.")
            limits.check_branches((rf_ports + antennas) ** 2 // 2)
        limits.check_branches(count)
        if not self.is_exact and count > _TUNED_BRANCHES:
            raise InputError(
                f"Tuning {count:,} branches is past the limit of {_TUNED_BRANCHES:,}. "
                + _FEWER.get(
                    self.topology_name, "The stem topology (--topology stem) needs far fewer."
                )
            )


def return_loss_shortfall(
    network: Multiport, band: RealArray, antenna: AntennaArray | None, target_db: float | None
) -> str:
    """A sentence if the network misses the target for return loss, or else nothing."""
    if target_db is None:
        return ""
    worst = return_loss_db(network.reflection(band, antenna)).min()
    if worst >= target_db:
        return ""
    where = "RF port and frequency" if len(band) > 1 else "RF port"
    return (
        f"The return loss is {worst:.1f} dB at the worst {where}, short of the target of "
        f"{target_db:g} dB. The tuner could not reach it on this hardware."
    )
