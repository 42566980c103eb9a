"""The table of a network's parts, which several reports show."""

from __future__ import annotations

import numpy as np

from milacnet.base.display import Table
from milacnet.base.units import format_quantity
from milacnet.circuit.elements import between
from milacnet.circuit.network import MiLAC, circuit_of

_MOST_PARTS = 1000


def parts_table(network: MiLAC, title: str) -> Table:
    circuit = circuit_of(network)
    ends, listing = circuit.topology, circuit.parts.listing()
    shown = np.arange(min(len(listing.branch), _MOST_PARTS))
    rows = [
        (
            name,
            between(ends.port_a[branch], ends.port_b[branch], network.ports),
            format_quantity(value, "F" if is_capacitor else "H", digits=4),
            format_quantity(resistance, "Ω") if resistance else "none",
            str(circuit.codes[branch]) if circuit.codes[branch] >= 0 else "none",
        )
        for name, branch, is_capacitor, value, resistance in zip(
            circuit.part_names(shown), *listing, strict=False
        )
    ]
    header = "Part", "Between", "Value", "Series resistance", "Code of its state"
    return Table(title, rows, header, len(listing.branch)).without_empty_columns("none")
