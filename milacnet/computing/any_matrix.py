"""A lumped network for any matrix."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from milacnet.base import limits
from milacnet.base.arrays import IndexArray
from milacnet.base.errors import InputError
from milacnet.base.runtime import single_thread
from milacnet.circuit.elements import default_ports
from milacnet.circuit.network import MiLAC, circuit_of, network_of
from milacnet.circuit.topology import Topology
from milacnet.computing.target import Target, likeness
from milacnet.scattering.completion import Contraction
from milacnet.synthesis.ideal import IdealSynthesis
from milacnet.synthesis.specification import Specification
from milacnet.synthesis.tuner import tune

# A matrix that is degenerate for a stem at full gain may not be once every mode reflects a little.
_GAINS = (1.0, 0.99, 0.9)


def matrix_network(target: Target, specification: Specification, loss_weight: float) -> MiLAC:
    """Exact where the specification allows that, and otherwise tuned.

    A wide matrix is built as its transpose and driven from the other side, by reciprocity.
    """
    outputs, inputs = target.matrix.shape
    if inputs > limits.USERS or outputs > limits.ANTENNAS:
        raise InputError(
            f"A matrix of {outputs:,} outputs and {inputs:,} inputs is past the limits of "
            f"{limits.ANTENNAS:,} and {limits.USERS}."
        )
    specification.check_size(*sorted(target.matrix.shape))
    wide, forward = inputs > outputs, specification
    if wide and not isinstance(specification.topology, str):
        own = Topology.from_pairs(inputs + outputs, specification.topology)
        own = _renumbered(own, _sides_swapped(inputs, outputs))
        forward = replace(specification, topology=np.transpose([own.port_a, own.port_b]))

    def synthesis(gain: float) -> IdealSynthesis:
        contraction = Contraction.of(gain * (target.unit.T if wide else target.unit))
        return IdealSynthesis(contraction, forward, together=wide or not target.free_phases)

    with single_thread():
        if not specification.is_exact:
            starts = [_reversed(each) if wide else each for each in synthesis(1.0).starts()]
            return tune(starts, likeness(target, specification.band, loss_weight), specification)
        for gain in _GAINS:
            with suppress(InputError):
                network = synthesis(gain).best()
                return _reversed(network) if wide else network
    raise InputError(
        f"No network of finite parts gives this matrix on the {specification.topology_name} "
        "topology. Use the full topology, or let the columns turn with --free-phases."
    )


def _sides_swapped(first: int, second: int) -> IndexArray:
    """The new number of ground and of each port, if the second group of ports comes first."""
    return np.concatenate([[0], second + 1 + np.arange(first), 1 + np.arange(second)])


def _renumbered(topology: Topology, numbers: IndexArray) -> Topology:
    ends = np.transpose([numbers[topology.port_a], numbers[topology.port_b]])
    return Topology.from_pairs(topology.ports, ends)


def _reversed(network: MiLAC) -> MiLAC:
    """The same circuit with its antenna ports as the RF ports."""
    circuit, inputs, outputs = circuit_of(network), network.antennas, network.rf_ports
    topology = _renumbered(circuit.topology, _sides_swapped(outputs, inputs))
    ports, turned = default_ports(inputs, outputs), replace(circuit, topology=topology)
    return network_of(MiLAC, ports, turned, network.frequency, network.z0, network.hardware)
