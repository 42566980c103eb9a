"""Conversion between `Port` and `Branch` objects and the arrays that a network keeps."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, IndexArray, RealArray
from milacnet.base.display import MOST_ROWS, Table, Tabulated, counted
from milacnet.base.errors import InputError
from milacnet.base.units import format_quantity, format_span
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.elements import BRANCH_HEADER, Branch, End, Port, branch_row
from milacnet.circuit.hardware import Hardware, settle
from milacnet.circuit.nodal import BranchBlocks, NodalSolver
from milacnet.circuit.parts import Parts
from milacnet.circuit.topology import Topology


@dataclass(frozen=True, eq=False)
class Circuit:
    """A topology with the parts and the control code (−1 for none) of each branch."""

    topology: Topology
    parts: Parts
    codes: IndexArray

    @classmethod
    def on(
        cls, hardware: Hardware, topology: Topology, susceptances: RealArray, frequency: float
    ) -> Circuit:
        return cls(topology, *settle(hardware, susceptances, frequency))

    @cached_property
    def _uncoupled_solver(self) -> NodalSolver:
        return NodalSolver(self.topology)

    def solver(self, antenna: AntennaArray | None = None) -> NodalSolver:
        return self._uncoupled_solver if antenna is None else NodalSolver(self.topology, True)

    def voltages(
        self,
        z0: float,
        frequencies: RealArray,
        currents: ComplexArray,
        antenna: AntennaArray | None = None,
    ) -> ComplexArray:
        """Node voltages for currents into the nodes, with every port terminated."""
        solver = self.solver(antenna)
        voltages = np.empty((len(frequencies), *currents.shape), dtype=complex)
        for block in solver.batches(len(frequencies), currents.shape[1]):
            branches = BranchBlocks(z0 * self.parts.admittance(frequencies[block]))
            load = None if antenna is None else antenna.load(frequencies[block])[0]
            voltages[block] = solver.solve(branches, currents, load)
        return voltages

    def replacing(self, single: Circuit) -> Circuit:
        """This circuit with the one branch of `single` set or added."""
        ends = int(single.topology.port_a[0]), int(single.topology.port_b[0])
        index, count = self.topology.find(*ends), len(self.topology)
        order = np.arange(count + (index is None))
        order[count if index is None else index] = count
        port_a, port_b = map(np.append, (self.topology.port_a, self.topology.port_b), ends)
        return Circuit(
            Topology(self.topology.ports, port_a, port_b).select(order),
            Parts(*np.hstack([self.parts.table(), single.parts.table()])[:, order]),
            np.append(self.codes, single.codes)[order],
        )

    def part_names(self, which: IndexArray | slice = slice(None)) -> list[str]:
        """Names such as C1_11, for parts as `Parts.listing` orders them."""
        listing = self.parts.listing()
        ends = self.topology.select(listing.branch[which])
        rows = (listing.is_capacitor[which].tolist(), ends.port_a.tolist(), ends.port_b.tolist())
        return [f"{'C' if c else 'L'}{a}_{b}" for c, a, b in zip(*rows, strict=True)]

    def describe_branches(self) -> str:
        """How many branches have parts, and how many are open."""
        fitted = np.count_nonzero(self.parts.capacitance + self.parts.inductance)
        text, empty = counted(int(fitted), "branch", "branches"), len(self.topology) - fitted
        return text + f" with parts and {empty:,} open" * bool(empty)

    def part_facts(self) -> list[tuple[str, str]]:
        """The number and the range of the capacitors and of the inductors."""
        facts = []
        for label, unit, values in (
            ("Capacitors", "F", self.parts.capacitance),
            ("Inductors", "H", self.parts.inductance),
        ):
            present = values[values > 0]
            text = f"{len(present):,} ({format_span(present, unit)})" if len(present) else "none"
            facts.append((label, text))
        return facts


class BranchView(Sequence[Branch], Tabulated):
    """The branches of a circuit, as objects that are made on demand."""

    def __init__(self, circuit: Circuit, frequency: float, ports: Sequence[Port]) -> None:
        self._circuit, self._frequency, self._ports = circuit, frequency, ports

    def __len__(self) -> int:
        return len(self._circuit.topology)

    @overload
    def __getitem__(self, index: int) -> Branch: ...
    @overload
    def __getitem__(self, index: slice) -> list[Branch]: ...
    def __getitem__(self, index: int | slice) -> Branch | list[Branch]:
        if isinstance(index, slice):
            return [self[each] for each in range(*index.indices(len(self)))]
        circuit = self._circuit
        code = int(circuit.codes[index])
        return Branch(
            int(circuit.topology.port_a[index]),
            int(circuit.topology.port_b[index]),
            float(circuit.parts.select(np.array([index])).susceptance(self._frequency)[0]),
            circuit.parts.of_branch(index),
            None if code < 0 else code,
        )

    def __repr__(self) -> str:
        return f"<{self._circuit.describe_branches()}>"

    def _tables(self) -> list[Table]:
        rows = [branch_row(branch, self._ports) for branch in self[:MOST_ROWS]]
        return [Table("Branches", rows, BRANCH_HEADER, len(self))]


def part_columns(circuit: Circuit, ports: Sequence[str]) -> dict[str, list[Any]]:
    """The parts list by column, given the ports' names. A part with no code has None."""
    listing, names = circuit.parts.listing(), circuit.part_names()
    ends, codes = circuit.topology.select(listing.branch), circuit.codes[listing.branch].tolist()
    port_a, port_b = ends.port_a.tolist(), ends.port_b.tolist()
    port_names = ["ground", *ports]
    return {
        "name": names,
        "port_a": port_a,
        "port_b": port_b,
        "element": [name[0] for name in names],
        "value": listing.value.tolist(),
        "resistance": listing.resistance.tolist(),
        "code": [code if code >= 0 else None for code in codes],
        "port_a_name": [port_names[number] for number in port_a],
        "port_b_name": [port_names[number] for number in port_b],
    }


def port_number(ports: Sequence[Port], end: End) -> int:
    if not isinstance(end, Port | str):
        return checks.integer(end, "A port number (0 is ground)", 0, len(ports))
    for number, port in enumerate(ports, start=1):
        if end in (port, port.name):
            return number
    raise InputError(f"The network has no port {end!r}. Ground is the number 0.")


def assemble(
    ports: Sequence[Port], branches: Iterable[Branch], frequency: float, hardware: Hardware
) -> Circuit:
    """A circuit from branches. Those that come without parts get them from the hardware."""
    given = [checks.instance(branch, "Each branch", Branch) for branch in branches]
    checks.instance(hardware, "The hardware", Hardware)
    pairs = [[port_number(ports, end) for end in (b.port_a, b.port_b)] for b in given]
    topology = Topology.from_pairs(len(ports), pairs)
    own = Parts.from_branches([branch.parts for branch in given])
    has_parts = np.array([bool(branch.parts) for branch in given], dtype=bool)
    stated = np.array([np.nan if b.susceptance is None else b.susceptance for b in given], float)
    low, high = hardware.bounds(frequency)
    slack = 1e-9 * np.abs(stated) + 1e-15
    faults = {
        "differs from that of its parts; give only one of the two": has_parts
        & (np.abs(stated - own.susceptance(frequency)) > slack),
        f"is outside the hardware's {format_span(np.array([low, high]), 'S')}": ~has_parts
        & ((stated < low - slack) | (stated > high + slack)),
    }
    for fault, found in faults.items():
        if found.any():
            index = int(found.argmax())
            raise InputError(
                f"The susceptance {format_quantity(stated[index], 'S')} between "
                f"{pairs[index][0]} and {pairs[index][1]} {fault}."
            )
    made, codes = settle(hardware, np.nan_to_num(stated), frequency)
    own_codes = np.array([-1 if b.code is None else b.code for b in given], dtype=int)
    return Circuit(
        topology,
        Parts(*np.where(has_parts, own.table(), made.table())),
        np.where(has_parts, own_codes, codes),
    )
