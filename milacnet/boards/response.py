"""A board's response at given controls, from its parts.

Controls have the shape (..., controls), and results (..., frequencies, rows, columns). Admittances
that are `scaled` are multiplied by z0.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, IndexArray, RealArray
from milacnet.boards.circuit import BoardBranch, BoardCircuit
from milacnet.boards.interconnect import Layout, Traces
from milacnet.boards.parts import FixedPart, pi_network
from milacnet.circuit.nodal import BranchBlocks, NodalSolver
from milacnet.circuit.topology import Topology

SHORT_OHMS = 1e-3


def between_pads(
    branch: BoardBranch, pad: tuple[Any, Any], frequencies: RealArray, control: RealArray
) -> ComplexArray:
    """The π network of a branch's parts and pads, in siemens: shape (..., frequencies, 3)."""
    s = 2j * np.pi * frequencies
    total = pi_network(1 / SHORT_OHMS if branch.fault == "short" else 0j, s * pad[0], s * pad[1])
    if branch.fault == "stuck":
        control = np.full(np.shape(control), branch.stuck_at)
    for part in () if branch.fault == "open" else branch.parts:
        if isinstance(part, FixedPart):
            total = total + part.admittances(frequencies)
        elif branch.fault != "dead":
            total = total + part.admittances(frequencies, control)
    total = total + np.zeros((*np.shape(control), 1, 1))
    return pi_network(total[..., 0] + total[..., 1]) if branch.grounded else total


def inner_networks(
    circuit: BoardCircuit, frequencies: RealArray, controls: RealArray
) -> ComplexArray:
    """`between_pads` for every branch: shape (..., frequencies, branches, 3)."""
    columns, unused = iter(np.moveaxis(controls, -1, 0)), np.zeros(controls.shape[:-1])
    networks = [
        between_pads(b, circuit.pad_of(b), frequencies, next(columns) if b.tunable else unused)
        for b in circuit.branches
    ]
    return np.stack(networks, axis=-2)


def branch_networks(
    circuit: BoardCircuit, frequencies: RealArray, controls: RealArray
) -> ComplexArray:
    """The scaled π network of every branch between its `Wiring` nodes."""
    networks = inner_networks(circuit, frequencies, controls)
    if isinstance(circuit.interconnect, Traces):
        networks = circuit.interconnect.at_ports(frequencies[:, None], *_runs(circuit), networks)
    return networks * circuit.z0


def branch_network(
    circuit: BoardCircuit, branch: BoardBranch, frequencies: RealArray, control: RealArray
) -> ComplexArray:
    """What `branch_networks` gives for one branch: shape (..., frequencies, 3)."""
    network = between_pads(branch, circuit.pad_of(branch), frequencies, control)
    if isinstance(circuit.interconnect, Traces):
        network = circuit.interconnect.at_ports(
            frequencies, branch.length, branch.grounded, network
        )
    return network * circuit.z0


def _runs(circuit: BoardCircuit) -> tuple[RealArray, RealArray]:
    lengths, grounded = zip(*((b.length, b.grounded) for b in circuit.branches), strict=True)
    return np.array(lengths), np.array(grounded)


class Wiring(NamedTuple):
    """The nodes that the branches join, followed by any pairs that only a stray joins.

    With traces the nodes are the ports. With a layout they are the ports of its file.
    """

    topology: Topology
    strays: RealArray

    @classmethod
    def of(cls, circuit: BoardCircuit) -> Wiring:
        layout = circuit.interconnect if isinstance(circuit.interconnect, Layout) else None
        pairs = [(*b.pads, 0)[:2] if layout else b.ports for b in circuit.branches]
        places = {frozenset(pair): place for place, pair in enumerate(pairs)}
        strays = np.zeros(len(pairs) + len(circuit.strays))
        for stray in circuit.strays:
            place = places.get(frozenset(stray.ports), len(pairs))
            pairs += [(max(stray.ports), min(stray.ports))] * (place == len(pairs))
            strays[place] = stray.capacitance * circuit.z0
        first, second = np.array(pairs).T
        nodes = layout.ports if layout else circuit.port_count
        return cls(Topology(nodes, first, second), strays[: len(pairs)])

    def with_strays(self, frequencies: RealArray, networks: ComplexArray) -> ComplexArray:
        """Scaled π networks for all pairs, from those of the branches."""
        whole = np.zeros((*networks.shape[:-2], len(self.strays), 3), dtype=complex)
        whole[..., : networks.shape[-2], :] = networks
        whole[..., 0] += 2j * np.pi * frequencies[:, None] * self.strays
        return whole


def node_impedances(
    circuit: BoardCircuit,
    frequencies: RealArray,
    networks: ComplexArray,
    load: ComplexArray | None = None,
) -> ComplexArray:
    """M = (I + z0·Y)⁻¹ over the wiring's nodes, with a row and a column of zeros for ground.

    The ports end in z0. A `load` (z0·Y, for each frequency) ends the antenna ports instead.
    """
    wiring = Wiring.of(circuit)
    topology, whole = wiring.topology, wiring.with_strays(frequencies, networks)
    size = topology.ports + 1
    impedances = np.zeros((*whole.shape[:-2], size, size), dtype=complex)
    if isinstance(circuit.interconnect, Traces):
        solver = NodalSolver(topology, coupled=load is not None)
        blocks = BranchBlocks(*np.moveaxis(whole, -1, 0))
        impedances[..., 1:] = solver.solve(blocks, np.eye(size)[:, 1:], load)
        return impedances
    # A layout may have no admittance matrix, so start from its S with every port ended in z0.
    start = (np.eye(size - 1) + circuit.interconnect.scattering(frequencies)) / 2
    change, nodes = topology.matrix(whole[..., 0]), np.eye(size)[:, 1:]
    shunts = whole[..., 1] @ nodes[topology.port_a] + whole[..., 2] @ nodes[topology.port_b]
    diagonal: IndexArray = np.arange(size - 1)
    change[..., diagonal, diagonal] += shunts - (diagonal >= circuit.port_count)
    if load is not None:
        antennas = slice(circuit.rf_ports, circuit.port_count)
        change[..., antennas, antennas] += load - np.eye(circuit.antennas)
    impedances[..., 1:, 1:] = np.linalg.solve(np.eye(size - 1) + start @ change, start)
    return impedances


def connector_lines(circuit: BoardCircuit, frequencies: RealArray) -> ComplexArray:
    """The transmission of each connector's line, shape (frequencies, ports)."""
    if not circuit.connectors:
        return np.ones((len(frequencies), circuit.port_count), dtype=complex)
    return np.array([each.transmission(frequencies) for each in circuit.connectors]).T


def scattering(circuit: BoardCircuit, frequencies: RealArray, controls: RealArray) -> ComplexArray:
    """S at the connectors."""
    ports, lines = circuit.port_count, connector_lines(circuit, frequencies)
    networks = branch_networks(circuit, frequencies, controls)
    impedances = node_impedances(circuit, frequencies, networks)[..., 1 : ports + 1, 1 : ports + 1]
    return np.asarray((2 * impedances - np.eye(ports)) * lines[:, :, None] * lines[:, None])


def pad_voltages(
    circuit: BoardCircuit, frequencies: RealArray, controls: RealArray, incident: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """The voltages at p and at q of every branch, shape (drives, ..., frequencies, branches).

    `incident` holds the voltage waves into the connectors, shape (..., frequencies, ports, drives).
    """
    networks, topology = (
        branch_networks(circuit, frequencies, controls),
        Wiring.of(circuit).topology,
    )
    currents = 2 * incident * connector_lines(circuit, frequencies)[..., None]
    impedances = node_impedances(circuit, frequencies, networks)[..., 1 : circuit.port_count + 1]
    voltages, count = np.moveaxis(impedances @ currents, -1, 0), len(circuit.branches)
    ends = voltages[..., topology.port_a[:count]], voltages[..., topology.port_b[:count]]
    if isinstance(circuit.interconnect, Layout):
        return ends
    inner = inner_networks(circuit, frequencies, controls)
    return circuit.interconnect.at_pads(frequencies[:, None], *_runs(circuit), inner, *ends)


def cases_at_once(circuit: BoardCircuit) -> int:
    """How many settings and frequencies can be solved together in little memory."""
    layout = circuit.interconnect
    nodes = layout.ports if isinstance(layout, Layout) else circuit.port_count
    return max(1, 2**19 // (nodes**2 + 8 * len(circuit.branches)))
