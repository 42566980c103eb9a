"""Copies of a network with every element a little off."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from milacnet.base.arrays import RealArray
from milacnet.circuit.multiport import Multiport
from milacnet.circuit.network import circuit_of, lumped, with_circuit
from milacnet.computing.active import ActiveNetwork, Sources


def specimen(network: Multiport, tolerance: float, rng: np.random.Generator) -> Multiport:
    """Each part's value, and each source's gain, is drawn evenly within ±`tolerance`."""

    def factors(like: RealArray) -> RealArray:
        return rng.uniform(1 - tolerance, 1 + tolerance, like.shape)

    if isinstance(network, ActiveNetwork):
        *values, resistance = network.sources
        first, second, third = (each * factors(each) for each in values)
        sources = Sources(first, second, third, resistance)
        return ActiveNetwork(sources, network.rf_ports, network.frequency, network.z0)
    circuit = circuit_of(network)
    parts = circuit.parts
    parts = parts.scaled(factors(parts.capacitance), factors(parts.inductance))
    return with_circuit(lumped(network), replace(circuit, parts=parts), None)
