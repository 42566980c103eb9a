"""Everything that is soldered to a board, with its footprint and the net of each pin.

The footprints are those of KiCad's standard libraries. Faults and strays play no part here.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from milacnet.base.units import format_quantity, format_span
from milacnet.boards import designators as names
from milacnet.boards.circuit import BoardBranch, BoardCircuit
from milacnet.boards.parts import (
    BoardPart,
    Capacitor,
    Inductor,
    SwitchedPart,
    VaractorDiode,
)

GROUND = "GND"
_INDUCTOR = "Inductor_SMD:L_0402_1005Metric"
_CAPACITOR = "Capacitor_SMD:C_0402_1005Metric"
_RESISTOR = "Resistor_SMD:R_0402_1005Metric"
# KiCad 6 has no footprint named SOD-882. That package has the size of an 0402.
_SOD_882, _SC_79 = "Diode_SMD:D_0402_1005Metric", "Diode_SMD:D_SOD-523"
_SMA = "Connector_Coaxial:SMA_Amphenol_132134_Vertical"
_HEADER = "Connector_PinHeader_2.54mm:PinHeader_1x{:02}_P2.54mm_Vertical"
_LINES_A_HEADER = 39
# Between the lead inductances of the two packages, 0.45 nH and 0.7 nH.
_MOST_IN_SOD_882 = 0.6e-9


@dataclass(frozen=True)
class Component:
    """`nets` holds the net of each pin, from pin 1. A diode's pin 1 is its cathode.

    `size` is the value of an inductor or a capacitor as a number, to sort by.
    """

    designator: str
    value: str
    description: str
    footprint: str
    nets: tuple[str, ...]
    part_number: str = ""
    size: float = 0.0


def components(circuit: BoardCircuit) -> list[Component]:
    """The parts of each branch, then the connectors, then the headers of the bias lines."""
    found = [each for branch in circuit.branches for each in _of_branch(branch)]
    for port in range(1, circuit.port_count + 1):
        nets = names.port_net(port), GROUND
        found.append(Component(names.connector(port), "SMA", "RF connector", _SMA, nets))
    lines = [
        names.control_net(branch)
        for branch, part in circuit.controlled
        if isinstance(part, VaractorDiode)
    ]
    for number, start in enumerate(range(0, len(lines), _LINES_A_HEADER), start=1):
        pins = (*lines[start : start + _LINES_A_HEADER], GROUND)
        value, footprint = f"1x{len(pins)} header", _HEADER.format(len(pins))
        found.append(Component(names.bias_header(number), value, "Bias header", footprint, pins))
    return found


def _value(value: float, unit: str) -> str:
    return format_quantity(value, unit, digits=4)


def _of_branch(branch: BoardBranch) -> Iterator[Component]:
    p, q = (names.port_net(port) if port else GROUND for port in branch.ports)
    cathode = names.cathode_net(branch)
    for designator, part in names.designated(branch):
        value, description, footprint = _described(part)
        nets = (cathode if isinstance(part, VaractorDiode) else p, q)
        footprint, size = part.footprint or footprint, getattr(part, "value", 0.0)
        yield Component(designator, value, description, footprint, nets, part.part_number, size)
        if isinstance(part, VaractorDiode):
            block, resistor = _value(part.block, "F"), _value(part.bias_resistor, "ohm")
            bias = cathode, names.control_net(branch)
            yield Component(names.block(branch), block, "DC block", _CAPACITOR, (p, cathode))
            yield Component(names.bias_resistor(branch), resistor, "Bias resistor", _RESISTOR, bias)


def _described(part: BoardPart) -> tuple[str, str, str]:
    """A part's value, what it is, and the footprint that it gets if it names none."""
    if isinstance(part, Inductor):
        return _value(part.value, "H"), "Inductor", _INDUCTOR
    if isinstance(part, Capacitor):
        return _value(part.value, "F"), "Capacitor", _CAPACITOR
    if isinstance(part, VaractorDiode):
        return part.name, "Varactor", _SOD_882 if part.ls < _MOST_IN_SOD_882 else _SC_79
    if isinstance(part, SwitchedPart):
        values = [state.value for state in part.states if isinstance(state, Capacitor)]
        span = f", {format_span(np.array(values), 'F')}" if values else ""
        return part.name, f"Switched part{span}; its control pins are not wired", _CAPACITOR
    return part.name, "Part from a Touchstone file", _INDUCTOR if part.conducts_dc else _CAPACITOR
