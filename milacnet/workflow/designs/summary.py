"""A design's figures, without its files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from milacnet.analysis.bandwidth import describe_band
from milacnet.analysis.power import describe_budget, unavailable_parts
from milacnet.analysis.signal_path import SignalPath
from milacnet.analysis.system import attained_by, path_of, uncertainty_facts, users_of
from milacnet.base.arrays import RealArray
from milacnet.base.display import Table, Tabulated, counted
from milacnet.base.units import format_frequency, format_quantity, format_span
from milacnet.circuit.hardware import IDEAL
from milacnet.circuit.network import circuit_of
from milacnet.measurement.verification import describe_return_loss
from milacnet.precoding.attainment import OUTGROWN, describe_value, objective_facts, shortfalls
from milacnet.precoding.links import WidebandDownlink, describe_link
from milacnet.precoding.precoder import Status
from milacnet.scattering.sampled import is_sampled
from milacnet.synthesis.architectures import DIGITAL
from milacnet.synthesis.following import error_shortfall
from milacnet.synthesis.specification import return_loss_shortfall
from milacnet.workflow.designs.record import DesignRecord

# Past this many multiplications for one frequency, summaries leave out what needs many.
_QUICK = 3e8
# About the capacitance across a small chip inductor.
_CHIP_FARADS = 0.1e-12
_NO_LAYOUT = "no layout is modelled (parts of zero size, no traces); milacnet pcb lays out a board"


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Tabulated):
    """The figures and the warnings of one design."""

    design: DesignRecord

    @cached_property
    def path(self) -> SignalPath:
        return path_of(self.design)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.shortfalls() + self.unavailable_parts())

    def unavailable_parts(self) -> list[str]:
        found = (
            self.label(i, unavailable_parts(each)) for i, each in enumerate(self.design.networks)
        )
        return list(filter(None, found))

    @property
    def _between_subcarriers(self) -> bool:
        """Whether nothing is sent at the design frequency, so that the rate there says little."""
        wideband = isinstance(self.design.link, WidebandDownlink)
        return wideband and not is_sampled(self.design.band, self.design.frequency)

    @property
    def headline(self) -> tuple[float, float]:
        """The rate that stands for the design, and the ideal one.

        They are the objective's, unless that is a function of the user's own, which has no unit.
        """
        if self.design.link.aim.is_rate and self._is_aimed:
            return self.design.objective_value, self.design.ideal_objective_value or 0.0
        if self._between_subcarriers:
            return self.design.band_sum_rate, self.design.ideal_band_sum_rate
        return self.design.sum_rate, self.design.ideal_sum_rate

    @property
    def _is_aimed(self) -> bool:
        return not self.design.link.aim.is_sum_rate

    @property
    def is_comparable(self) -> bool:
        """Whether the headline's two rates were both maximised, so that their ratio has meaning."""
        return self.design.link.aim.is_rate

    @property
    def verdict(self) -> str:
        design = self.design
        if not self._is_aimed:
            return self.rate_line(*self.headline)
        value = describe_value(design.link, design.objective_value, design.ideal_objective_value)
        return f"{value}, for the {design.link.aim.describe()}"

    def shortfalls(self) -> list[str]:
        found = [
            self.label(
                i,
                return_loss_shortfall(
                    network,
                    self.design.band,
                    self.path.antenna(i),
                    self.design.return_loss_target_db,
                ),
            )
            for i, network in enumerate(self.design.networks)
        ]
        achieved, ideal = self.headline
        if self._is_aimed:
            found += shortfalls([attained_by(self.design)])
        if self.is_comparable and achieved < 0.5 * ideal:
            found.append(
                f"The circuit keeps only {achieved / ideal:.0%} of the ideal "
                "rate. Check that the parts' values and the topology suit the frequency and Z0."
            )
        if self.design.follows_precoder and not self._between_subcarriers:
            found.append(error_shortfall(self.design.precoder_error or 0))
        if self.design.precoder is not None and self.design.precoder.status is not Status.CONVERGED:
            found.append(
                f"The solver stopped at its iteration limit. {self.design.precoder.status.message}"
            )
        return list(filter(None, found))

    def label(self, index: int, text: str) -> str:
        return f"Stage {index + 1}: {text}" if text and len(self.design.networks) > 1 else text

    @property
    def is_quick(self) -> bool:
        return all(
            circuit_of(n).solver().operations(n.rf_ports) < _QUICK for n in self.design.networks
        )

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain numbers and lists, as `milacnet design --json` prints them."""
        names = "sum_rate ideal_sum_rate band_sum_rate ideal_band_sum_rate transmission_coefficient"
        names += " architecture matching topology frequency band expected_sum_rate sum_rate_p5"
        names += " follows_precoder precoder_error"
        return {name: np.asarray(getattr(self.design, name)).tolist() for name in names.split()} | {
            **attained_by(self.design).to_dict(),
            "ideal_objective_value": self.design.ideal_objective_value,
            "rates": self.design.rates().tolist(),
            "users": self.design.link.streams,
            "antennas": self.design.link.antennas,
            "rf_chains": self.design.transmitter.rf_chains,
            "z0": self.design.network.z0,
            "parts": sum(network.part_count for network in self.design.networks),
            "power_budget": vars(self.design.power_budget()),
            "return_loss_db": self.design.return_loss_db().tolist(),
            "stream_powers": self._stream_powers.tolist(),
            "amplifier_gains": [gains.tolist() for gains in self.design.transmitter.gains],
            "warnings": list(self.warnings),
        }

    @property
    def _stream_powers(self) -> RealArray:
        powers: RealArray = np.linalg.norm(self.path.inputs(0), axis=0) ** 2
        return powers

    def rate_line(self, achieved: float, ideal: float) -> str:
        if self._is_aimed:
            return f"{achieved:.3f} bit/s/Hz; the ideal precoder gives {ideal:.3f}"
        if achieved > OUTGROWN * ideal > 0:
            how = "off the precoder" if self.design.follows_precoder else "tuned for the sum rate"
            return f"{achieved:.3f} bit/s/Hz, {how}; the precoder itself gives {ideal:.3f}"
        share = f", {achieved / ideal:.1%} of" if ideal else " against"
        return f"{achieved:.3f} bit/s/Hz{share} the ideal {ideal:.3f}"

    def _tables(self) -> list[Table]:
        chains = counted(self.design.transmitter.rf_chains, "RF chain")
        facts = [
            ("Link", describe_link(self.design.link)),
            (
                "Architecture",
                f"{self.design.architecture}, {self.design.matching.upper()}, {chains}",
            ),
        ]
        if not self._between_subcarriers:
            facts.append(
                ("Sum rate", self.rate_line(self.design.sum_rate, self.design.ideal_sum_rate))
            )
            facts += self._precoder_facts()
        if self._is_aimed:
            facts += objective_facts([attained_by(self.design)], self.design.ideal_objective_value)
        facts += uncertainty_facts(self.design)
        if self.design.link.uncertainty is not None and self.design.precoder is not None:
            facts.append(
                ("  with ideal parts", f"mean {self.design.precoder.expected_sum_rate:.3f}")
            )
        if len(self.design.band) > 1 or self._between_subcarriers:
            mean = self.rate_line(self.design.band_sum_rate, self.design.ideal_band_sum_rate)
            facts.append(
                ("Mean over the band", f"{mean}; {format_span(self.design.band, 'Hz', digits=5)}")
            )
        facts.append(("Transmission coefficient", f"{self.design.transmission_coefficient:.4f}"))
        if (
            self.design.matching == "pim"
            and self.design.precoder is not None
            and self.design.architecture not in DIGITAL
        ):
            facts.append(
                (
                    "Null space",
                    f"takes {self.design.precoder.null_space_power:.1%} of the precoder's power",
                )
            )
        if not np.allclose(self._stream_powers, 1):
            low, high = self._stream_powers.min(), self._stream_powers.max()
            facts.append(("Stream powers", f"{low:.3f} to {high:.3f} of an equal share"))
        for gains in self.design.transmitter.gains:
            span = f"{gains.min():.3f} to {gains.max():.3f}"
            facts.append(
                (
                    "Amplifiers",
                    f"{len(gains)} active ones between the stages, amplitude gains {span}",
                )
            )
        if self.is_quick and not self._between_subcarriers:
            facts.append(("Usable band", describe_band(self.design.usable_band())))
        facts.append(("Layout", _NO_LAYOUT))
        networks = map(self._network_table, range(len(self.design.networks)))
        users = [] if self._between_subcarriers else [users_of(self.design)]
        return [Table(self.design.title or "Design", facts), *users, *networks]

    def _precoder_facts(self) -> list[tuple[str, str]]:
        """The error, where the circuit is meant to give the precoder itself."""
        design = self.design
        ideal_stem = design.topology == "stem" and design.network.hardware == IDEAL
        if not (design.follows_precoder or ideal_stem) or (error := design.precoder_error) is None:
            return []
        size = f"{error:.1e}" if error < 1e-3 else f"{error:.1%}"
        aim = "; the circuit follows it, and is not retuned" if design.follows_precoder else ""
        return [("Precoder error", f"{size} of the precoder's norm{aim}")]

    def _network_table(self, index: int) -> Table:
        network, stage = self.design.networks[index], index + 1
        branches = circuit_of(network).describe_branches()
        size = f"{len(network.ports):,} ports, {self.design.topology} topology, {branches}"
        model = "a model of your own" if network.hardware is None else network.hardware.describe()
        facts = [
            ("Circuit", f"{size}, {format_frequency(network.frequency)}, {network.z0:g} Ω"),
            ("Hardware", model),
            *circuit_of(network).part_facts(),
            *_resonance_facts(circuit_of(network).parts.inductance, network.frequency),
            ("Power", describe_budget(self.design.power_budget(stage))),
            ("Match", describe_return_loss(self.design.return_loss_db(stage=stage))),
        ]
        if network.part_count and not self.path.is_receiver(index) and self.is_quick:
            stress = self.design.part_stress(stage=stage)
            volts, amperes = (
                format_quantity(stress.peak_voltage.max(), "V"),
                format_quantity(stress.peak_current.max(), "A"),
            )
            facts.append(
                ("Peak stress", f"{volts} and {amperes} at {format_quantity(stress.power, 'W')}")
            )
        return Table(
            "Network" if len(self.design.networks) == 1 else f"Network of stage {stage}", facts
        )


def _resonance_facts(inductances: RealArray, frequency: float) -> list[tuple[str, str]]:
    most = 1 / ((2 * np.pi * frequency) ** 2 * _CHIP_FARADS)
    if not (count := int((inductances > most).sum())):
        return []
    text = (
        f"not modelled, but likely below this frequency for {counted(count, 'inductor')} above "
        f"{format_quantity(most, 'H', 2)}"
    )
    return [("Self-resonance", text)]
