"""Where the power goes in a network, and what it does to the parts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from milacnet.analysis.netlists import bought, peaks
from milacnet.analysis.signal_path import SignalPath
from milacnet.base.arrays import ComplexArray, RealArray, energy, squared
from milacnet.base.display import MOST_ROWS, Table, Tabulated
from milacnet.base.figures import Figures
from milacnet.base.plain import plain
from milacnet.base.units import format_quantity
from milacnet.circuit.multiport import Multiport
from milacnet.circuit.netlist_network import NetlistNetwork
from milacnet.circuit.network import MiLAC, circuit_of
from milacnet.circuit.nodal import port_drives
from milacnet.circuit.series import LEAST_CAPACITANCE, LEAST_INDUCTANCE, most_inductance

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class PowerBudget(Figures):
    """Shares of the power that enters the RF ports. They sum to 1."""

    radiated: float
    reflected: float
    dissipated: float

    def _tables(self) -> list[Table]:
        return [Table("Power budget", [("Of the input", describe_budget(self))])]


def describe_budget(budget: PowerBudget) -> str:
    return ", ".join(f"{round(share, 3) + 0.0:.1%} {name}" for name, share in vars(budget).items())


@dataclass(frozen=True, eq=False, repr=False)
class PartStress(Tabulated):
    """Peak volts and amperes of each part, when constant-envelope streams all add in phase."""

    names: list[str]
    peak_voltage: RealArray
    peak_current: RealArray
    power: float

    def to_frame(self) -> pd.DataFrame:
        """A row for each part, with its peak voltage in volts and its peak current in amperes."""
        import pandas as pd

        return pd.DataFrame(
            {
                "name": self.names,
                "peak_voltage": self.peak_voltage,
                "peak_current": self.peak_current,
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain numbers and lists."""
        return dict(plain(vars(self)))

    def __repr__(self) -> str:
        return f"<PartStress: {len(self.names):,} parts at {format_quantity(self.power, 'W')}>"

    def _tables(self) -> list[Table]:
        rows = [
            (
                self.names[i],
                format_quantity(self.peak_voltage[i], "V"),
                format_quantity(self.peak_current[i], "A"),
            )
            for i in np.argsort(-self.peak_voltage * self.peak_current)[:MOST_ROWS]
        ]
        title = f"Most stressed parts at {format_quantity(self.power, 'W')}"
        return [Table(title, rows, ("Part", "Peak voltage", "Peak current"), len(self.names))]


def _voltages(path: SignalPath, index: int) -> ComplexArray:
    """Node voltages for each unit stream."""
    network = path.networks[index]
    drives = port_drives(len(network.ports), network.rf_ports) @ path.inputs(index)
    voltages = circuit_of(network).voltages(network.z0, path.centre, drives, path.antenna(index))
    return np.asarray(voltages[0])


def _per_branch(network: Multiport, voltages: ComplexArray, order: int) -> RealArray:
    """Σ |voltage across each branch| ** order over the streams."""
    across = circuit_of(network).topology.across
    return sum((np.abs(across(v[:, None])[:, 0]) ** order for v in voltages.T), np.zeros(1))


def power_budget(path: SignalPath, index: int) -> PowerBudget:
    """Each share is found on its own, so that their sum is a check.

    Where the parts are not known, what leaves by no port counts as dissipated.
    """
    network, antenna, inputs = path.networks[index], path.antenna(index), path.inputs(index)
    total = float(squared(inputs).sum()) or 1.0
    if not isinstance(network, MiLAC):
        sent = path.nominal[index][0] @ inputs
        sent = sent if antenna is None else antenna.radiation(network.frequency) @ sent
        back = network.reflection(antenna=antenna) @ inputs
        radiated, reflected = float(energy(sent)) / total, float(energy(back)) / total
        return PowerBudget(radiated, reflected, 1 - radiated - reflected)
    voltages, k = _voltages(path, index), network.rf_ports
    outer = voltages[1 + k :]
    drawn = outer if antenna is None else antenna.load(path.centre)[0][0] @ outer
    conductance = network.z0 * circuit_of(network).parts.admittance(path.centre)[0].real
    shares = (
        np.vdot(outer, drawn).real,
        energy(voltages[1 : 1 + k] - inputs),
        conductance @ _per_branch(network, voltages, 2),
    )
    return PowerBudget(*(float(share) / total for share in shares))


def part_stress(path: SignalPath, index: int, power: float) -> PartStress:
    network = path.networks[index]
    amplitude = np.sqrt(2 * network.z0 * power / path.link.streams)
    if isinstance(network, NetlistNetwork):
        volts, amperes = peaks(network, amplitude * path.inputs(index), path.antenna(index))
        return PartStress([each.name for each in bought(network)], volts, amperes, power)
    parts = circuit_of(network).parts
    peak = amplitude * _per_branch(network, _voltages(path, index), 1)[parts.listing().branch]
    current = peak * np.abs(parts.separately().admittance(path.centre)[0])
    return PartStress(circuit_of(network).part_names(), peak, current, power)


def unavailable_parts(network: MiLAC) -> str:
    """A sentence on part values that nobody can buy, or else nothing."""
    _, capacitor, value, _ = circuit_of(network).parts.listing()
    most = most_inductance(network.frequency)
    kinds = {
        f"capacitors below {format_quantity(LEAST_CAPACITANCE, 'F')}": capacitor
        & (value < LEAST_CAPACITANCE),
        f"inductors below {format_quantity(LEAST_INDUCTANCE, 'H')}": ~capacitor
        & (value < LEAST_INDUCTANCE),
        f"inductors above {format_quantity(most, 'H')}, past self-resonance": ~capacitor
        & (value > most),
    }
    found = [f"{text} ({which.sum():,})" for text, which in kinds.items() if which.any()]
    if not found:
        return ""
    advice = "Print them as lines or gaps, or tune to values that you can get (--series, --states)."
    if network.hardware is not None and network.hardware.states(network.frequency) is not None:
        advice = (
            "Print them as lines or gaps, or list the parts that you can get as the only states "
            "(--states)."
        )
    return (
        f"{np.any(list(kinds.values()), axis=0).sum():,} of {len(value):,} parts cannot be bought: "
        f"{'; '.join(found)}. {advice}"
    )
