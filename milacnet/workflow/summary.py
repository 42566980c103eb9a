"""A design's figures, without its files."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from milacnet.analysis.power import unavailable_parts
from milacnet.analysis.system import System
from milacnet.analysis.verification import describe_return_loss
from milacnet.arrays import RealArray
from milacnet.circuit.network import MiLAC
from milacnet.circuit.transmitter import Transmitter
from milacnet.display import Table, counted
from milacnet.precoding.links import Link, WidebandDownlink
from milacnet.precoding.precoder import Precoder, Status
from milacnet.scattering.sampled import is_sampled
from milacnet.synthesis.architectures import DIGITAL
from milacnet.synthesis.settings import return_loss_shortfall
from milacnet.units import format_frequency, format_quantity, format_span

# Past this many multiplications for one frequency, summaries leave out what needs many.
_QUICK = 3e8


@dataclass(eq=False, repr=False)
class Summary(System):
    """A system, with what it was designed for."""

    link: Link
    transmitter: Transmitter
    receiver: MiLAC | None
    precoder: Precoder | None
    ideal_sum_rate: float
    ideal_band_sum_rate: float
    architecture: str
    matching: str
    topology: str
    band: RealArray
    sweep: RealArray
    return_loss_target_db: float | None = None
    title: str = ""

    def __post_init__(self) -> None:
        System.__init__(self, self.link, self.transmitter, self.receiver)

    @cached_property
    def band_sum_rate(self) -> float:
        """The mean sum rate over `band`."""
        return float(np.mean(self.rates(self.band) @ self.link.weights))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What falls short, or will be hard to build."""
        found = self._shortfalls()
        found += [
            self._label(i, unavailable_parts(network)) for i, network in enumerate(self.networks)
        ]
        return tuple(filter(None, found))

    @property
    def _between_subcarriers(self) -> bool:
        """Whether nothing is sent at the design frequency, so that the rate there says little."""
        return isinstance(self.link, WidebandDownlink) and not is_sampled(self.band, self.frequency)

    @property
    def _headline(self) -> tuple[float, float]:
        """The rate that stands for the design, and the ideal one."""
        if self._between_subcarriers:
            return self.band_sum_rate, self.ideal_band_sum_rate
        return self.sum_rate, self.ideal_sum_rate

    def _shortfalls(self) -> list[str]:
        found = [
            self._label(
                i,
                return_loss_shortfall(
                    network, self.band, self._antenna(i), self.return_loss_target_db
                ),
            )
            for i, network in enumerate(self.networks)
        ]
        achieved, ideal = self._headline
        if achieved < 0.5 * ideal:
            found.append(
                f"The circuit keeps only {achieved / ideal:.0%} of the ideal "
                "rate. Check that the parts' values and the topology suit the frequency and Z0."
            )
        if self.precoder is not None and self.precoder.status is not Status.CONVERGED:
            found.append(
                f"The solver stopped at its iteration limit. {self.precoder.status.message}"
            )
        return list(filter(None, found))

    def _label(self, index: int, text: str) -> str:
        return f"Stage {index + 1}: {text}" if text and len(self.networks) > 1 else text

    @property
    def _is_quick(self) -> bool:
        return all(n._solver.operations(n.rf_ports) < _QUICK for n in self.networks)

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain numbers and lists, as `milacnet design --json` prints them."""
        names = "sum_rate ideal_sum_rate band_sum_rate ideal_band_sum_rate transmission_coefficient"
        names += " architecture matching topology frequency band"
        return {name: np.asarray(getattr(self, name)).tolist() for name in names.split()} | {
            "rates": self.rates().tolist(),
            "users": self.link.streams,
            "antennas": self.link.antennas,
            "rf_chains": self.transmitter.rf_chains,
            "z0": self.network.z0,
            "parts": sum(network.part_count for network in self.networks),
            "power_budget": vars(self.power_budget()),
            "return_loss_db": self.return_loss_db().tolist(),
            "stream_powers": self._stream_powers.tolist(),
            "amplifier_gains": [gains.tolist() for gains in self.transmitter.gains],
            "warnings": list(self.warnings),
        }

    @property
    def _stream_powers(self) -> RealArray:
        powers: RealArray = np.linalg.norm(self._inputs(0), axis=0) ** 2
        return powers

    def _rate_line(self, achieved: float, ideal: float) -> str:
        share = f", {achieved / ideal:.1%} of" if ideal else " against"
        return f"{achieved:.3f} bit/s/Hz{share} the ideal {ideal:.3f}"

    def _tables(self) -> list[Table]:
        chains = counted(self.transmitter.rf_chains, "RF chain")
        facts = [
            ("Link", self.link._describe()),
            ("Architecture", f"{self.architecture}, {self.matching.upper()}, {chains}"),
        ]
        if not self._between_subcarriers:
            facts.append(("Sum rate", self._rate_line(self.sum_rate, self.ideal_sum_rate)))
        if len(self.band) > 1 or self._between_subcarriers:
            mean = self._rate_line(self.band_sum_rate, self.ideal_band_sum_rate)
            facts.append(
                ("Mean over the band", f"{mean}; {format_span(self.band, 'Hz', digits=5)}")
            )
        facts.append(("Transmission coefficient", f"{self.transmission_coefficient:.4f}"))
        if (
            self.matching == "pim"
            and self.precoder is not None
            and self.architecture not in DIGITAL
        ):
            facts.append(
                (
                    "Null space",
                    f"takes {self.precoder.null_space_power:.1%} of the precoder's power",
                )
            )
        if not np.allclose(self._stream_powers, 1):
            low, high = self._stream_powers.min(), self._stream_powers.max()
            facts.append(("Stream powers", f"{low:.3f} to {high:.3f} of an equal share"))
        for gains in self.transmitter.gains:
            span = f"{gains.min():.3f} to {gains.max():.3f}"
            facts.append(
                (
                    "Amplifiers",
                    f"{len(gains)} active ones between the stages, amplitude gains {span}",
                )
            )
        if self._is_quick and not self._between_subcarriers:
            facts.append(("Usable band", self.usable_band()._line()))
        networks = map(self._network_table, range(len(self.networks)))
        users = [] if self._between_subcarriers else [self._user_table()]
        return [Table(self.title or "Design", facts), *users, *networks]

    def _network_table(self, index: int) -> Table:
        network, stage = self.networks[index], index + 1
        branches = counted(len(network.branches), "branch", "branches")
        size = f"{len(network.ports):,} ports, {self.topology} topology, {branches}"
        model = "a model of your own" if network.hardware is None else network.hardware.describe()
        facts = [
            ("Circuit", f"{size}, {format_frequency(network.frequency)}, {network.z0:g} Ω"),
            ("Hardware", model),
            *network._circuit.part_facts(),
            ("Power", self.power_budget(stage)._line()),
            ("Match", describe_return_loss(self.return_loss_db(stage=stage))),
        ]
        if network.part_count and not self._is_receiver(index) and self._is_quick:
            stress = self.part_stress(stage=stage)
            volts, amperes = (
                format_quantity(stress.peak_voltage.max(), "V"),
                format_quantity(stress.peak_current.max(), "A"),
            )
            facts.append(
                ("Peak stress", f"{volts} and {amperes} at {format_quantity(stress.power, 'W')}")
            )
        return Table("Network" if len(self.networks) == 1 else f"Network of stage {stage}", facts)
