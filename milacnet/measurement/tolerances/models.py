"""A design or a board as parts in branches, and its response when some admittances change."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.errors import InputError
from milacnet.boards import response
from milacnet.boards.designators import designated
from milacnet.boards.interconnect import Traces
from milacnet.boards.network import BoardNetwork
from milacnet.boards.parts import (
    BoardPart,
    Capacitor,
    Inductor,
    MeasuredPart,
    SwitchedPart,
    VaractorDiode,
)
from milacnet.circuit.multiport import Multiport
from milacnet.circuit.network import MiLAC, circuit_of

# The fields that make up the value that a part is bought for, and then its other reactances.
_FIELDS: dict[type, tuple[tuple[str, ...], tuple[str, ...]]] = {
    Inductor: (("value",), ("capacitance",)),
    Capacitor: (("value",), ("inductance",)),
    VaractorDiode: (("cjo", "cp"), ("ls", "block")),
    MeasuredPart: (("reactance_factor",), ()),
}


class NominalPart(NamedTuple):
    """A part, the index of its branch, and its value in F or H. A part from a file has no unit."""

    name: str
    branch: int
    value: float
    unit: str


class PartModel(ABC):
    """Admittances are multiplied by z0, and the first axis of every array is the frequency.

    Attributes
    ----------
    ends
        The two ports of each branch, with 0 for ground.
    connectors
        The transmission of the lines that the model itself has at its ports.
    """

    ends: list[tuple[int, int]]
    parts: list[NominalPart]
    connectors: ComplexArray

    @abstractmethod
    def admittances(self, factor: float, parasitics: bool = False) -> ComplexArray:
        """Each part's admittance with its value scaled, and its `parasitics` too if asked."""

    @abstractmethod
    def solve(self, extra: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The response behind the connectors, with an `extra` admittance across each branch.

        It is (I + z0·Y)⁻¹, and the voltage across each branch's parts for a unit current into
        each port, of shape (frequencies, ports, branches).
        """


def part_model(network: Multiport, frequencies: RealArray) -> PartModel:
    if isinstance(network, MiLAC):
        return _Lumped(network, frequencies)
    if isinstance(network, BoardNetwork):
        return _Board(network, frequencies)
    raise InputError(
        "--part-tolerance needs a design or a board to compare with (--against), since "
        "S-parameters alone have no parts."
    )


class _Lumped(PartModel):
    def __init__(self, network: MiLAC, frequencies: RealArray) -> None:
        self.circuit, self.frequencies, self.z0 = circuit_of(network), frequencies, network.z0
        topology, listing = self.circuit.topology, self.circuit.parts.listing()
        self.ends = list(zip(topology.port_a.tolist(), topology.port_b.tolist(), strict=True))
        self.parts = [
            NominalPart(name, int(branch), float(value), "F" if is_capacitor else "H")
            for name, branch, is_capacitor, value, _ in zip(
                self.circuit.part_names(), *listing, strict=True
            )
        ]
        self.connectors = np.ones((len(frequencies), topology.ports), dtype=complex)
        self.designed = self.z0 * self.circuit.parts.admittance(frequencies)

    def admittances(self, factor: float, parasitics: bool = False) -> ComplexArray:
        parts = self.circuit.parts.separately().scaled(factor, factor)
        return self.z0 * parts.admittance(self.frequencies)

    def solve(self, extra: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        topology = self.circuit.topology
        impedances = np.linalg.inv(np.eye(topology.ports) + topology.matrix(self.designed + extra))
        grounded = np.pad(impedances.astype(complex), ((0, 0), (1, 0), (0, 0)))
        return grounded[:, 1:], topology.across(grounded).mT


class _Board(PartModel):
    def __init__(self, network: BoardNetwork, frequencies: RealArray) -> None:
        self.circuit = circuit = network.circuit
        self.frequencies, self.ends = frequencies, [each.ports for each in circuit.branches]
        self.connectors = response.connector_lines(circuit, frequencies)
        self.inner = response.inner_networks(circuit, frequencies, network.controls)
        self.wiring = response.Wiring.of(circuit).topology.select(np.arange(len(self.ends)))
        self.runs = (
            np.array([branch.length for branch in circuit.branches]),
            np.array([branch.grounded for branch in circuit.branches]),
        )
        controls = dict(zip(circuit.control_names, network.controls.tolist(), strict=True))
        self.parts = []
        self.fitted: list[tuple[BoardPart, float]] = []
        for index, branch in enumerate(circuit.branches):
            control = branch.stuck_at if branch.fault == "stuck" else controls.get(branch.name, 0)
            for name, part in [] if branch.fault in ("open", "short") else designated(branch):
                if branch.fault == "dead" and part is branch.tunable:
                    continue
                state = part.states[round(control)] if isinstance(part, SwitchedPart) else part
                self.fitted.append((state, control))
                self.parts.append(NominalPart(name, index, *_value(state, control)))

    def admittances(self, factor: float, parasitics: bool = False) -> ComplexArray:
        found = np.zeros((len(self.frequencies), len(self.parts)), dtype=complex)
        for index, (part, control) in enumerate(self.fitted):
            own, others = _FIELDS[type(part)]
            values = {key: getattr(part, key) * factor for key in own + others * parasitics}
            scaled: Any = replace(part, **values)
            volts = [np.array(control)] * isinstance(part, VaractorDiode)
            found[:, index] = scaled.admittances(self.frequencies, *volts)[:, 0]
        return found * self.circuit.z0

    def solve(self, extra: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        circuit, at, inner = self.circuit, self.frequencies[:, None], self.inner.copy()
        inner[..., 0] = inner[..., 0] + extra / circuit.z0
        copper, ports = circuit.interconnect, slice(1, circuit.port_count + 1)
        outer = copper.at_ports(at, *self.runs, inner) if isinstance(copper, Traces) else inner
        impedances = response.node_impedances(circuit, self.frequencies, outer * circuit.z0)
        voltages = np.moveaxis(impedances[..., ports], -1, 0)
        at_p, at_q = voltages[..., self.wiring.port_a], voltages[..., self.wiring.port_b]
        if isinstance(copper, Traces):
            at_p, at_q = copper.at_pads(at, *self.runs, inner, at_p, at_q)
        return impedances[:, ports, ports], np.moveaxis(at_p - at_q, 0, 1)


def _value(part: BoardPart, control: float) -> tuple[float, str]:
    if isinstance(part, VaractorDiode):
        return float(part.junction(control)) + part.cp, "F"
    if isinstance(part, Inductor | Capacitor):
        return part.value, "H" if isinstance(part, Inductor) else "F"
    return 1.0, ""
