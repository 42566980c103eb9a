"""A routed board: a geometry, and the part on each of its footprints. It is checked when made."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Self

import numpy as np

from milacnet.base import limits
from milacnet.base.arrays import RealArray
from milacnet.base.display import counted
from milacnet.base.errors import InputError
from milacnet.boards.description import BoardDescription, check_covered, specimen, stray_element
from milacnet.boards.interconnect import Stray, strays_of
from milacnet.boards.parts import Inductor
from milacnet.boards.stock import SMA_PART_NUMBER, header_part_number
from milacnet.circuit.copper import Connector
from milacnet.circuit.netlist import Coupling, Fault, Netlist
from milacnet.circuit.part_model import BoardPart, Component
from milacnet.pcb.extraction import CopperFactors, extract, factors_of
from milacnet.pcb.footprints import EDGE_SMA, HOLE
from milacnet.pcb.geometry import Geometry

LIBRARY = "milacnet"
"""The name of our footprints' library in KiCad."""
# Of the tracks in series with a varactor.
_TRACK_HENRIES = 0.5e-9
_NEAR_MM = 5.5


@dataclass(frozen=True, eq=False)
class RoutedBoard(BoardDescription):
    """`mounted` holds each part after its designator, and `faults` each fault after its site."""

    frequency: float
    z0: float
    rf_ports: int
    antennas: int
    geometry: Geometry
    mounted: tuple[tuple[str, BoardPart], ...]
    copper: CopperFactors = field(default_factory=CopperFactors)
    strays: tuple[Stray, ...] = ()
    connectors: tuple[Connector, ...] = ()
    couplings: tuple[Coupling, ...] = ()
    faults: tuple[tuple[str, Fault], ...] = ()
    title: str = ""
    calibration_error: float = 0.0

    def __post_init__(self) -> None:
        limits.check_board(self.port_count, 0)
        for part in dict.fromkeys(part for _, part in self.mounted):
            check_covered(f"The data of part {part.name}", part.span, self.frequency)
        if len(self.connectors) not in (0, self.port_count):
            raise InputError(
                f"There are {len(self.connectors)} connectors for {self.port_count} ports."
            )

    def compiled(self) -> Netlist:
        elements = extract(self.geometry, dict(self.mounted), self.frequency, self.copper)
        elements += tuple(stray_element(*each.ports, each.capacitance) for each in self.strays)
        own = self.frequency, self.z0, self.rf_ports, self.antennas, elements
        return Netlist(*own, self.connectors, self.couplings, dict(self.faults))

    def fitted(self, netlist: Netlist) -> Self:
        found = {each.name: each for each in netlist.elements}
        return replace(
            self,
            mounted=tuple((name, specimen(found[name].part, name)) for name, _ in self.mounted),
            copper=factors_of(netlist.elements, self.netlist.elements, self.copper),
            strays=strays_of(netlist),
            connectors=netlist.connectors,
            couplings=netlist.couplings,
            faults=tuple(netlist.faults.items()),
        )

    def with_parts(self, change: Callable[[BoardPart], BoardPart]) -> Self:
        return replace(self, mounted=tuple((name, change(part)) for name, part in self.mounted))

    def neighbours(self) -> list[tuple[str, str]]:
        coils = {name for name, part in self.mounted if isinstance(part, Inductor)}
        places = [each for each in self.geometry.placed if each.designator in coils]
        return [
            (one.designator, other.designator)
            for one, other in combinations(places, 2)
            if math.dist(one.at, other.at) < _NEAR_MM
        ]

    def neutral_controls(self) -> RealArray:
        """Where each varactor, with its block, cancels the inductor across them."""
        parts, at, found = dict(self.mounted), np.array([self.frequency]), []
        for site, part in self.netlist.controlled:
            volts = np.linspace(*part.limits, 61)
            ohms = 1 / part.admittances(at, volts)[:, 0, 0] + 2j * np.pi * at * _TRACK_HENRIES
            block, coil = (parts.get(letters + site.suffix) for letters in ("CB", "L"))
            ohms += 1 / block.two_port(at)[0, 0] if block else 0
            across = coil.two_port(at)[0, 0] if coil else 0
            found.append(volts[np.abs(1 / ohms + across).argmin()])
        return np.array(found)

    def placed_components(self) -> list[Component]:
        parts, found = dict(self.mounted), []
        for each in (each for each in self.geometry.placed if each.footprint != HOLE):
            name = each.designator
            if name in parts:
                own = next(parts[name].components(name, name))
            elif each.footprint == EDGE_SMA:
                own = Component(name, "SMA", "RF connector, edge launch", "", (), SMA_PART_NUMBER)
            else:
                value, number = (
                    f"2x{len(each.nets) // 2} header",
                    header_part_number(len(each.nets)),
                )
                own = Component(name, value, "Bias header", "", (), number)
            found.append(replace(own, footprint=f"{LIBRARY}:{each.footprint}", nets=each.nets))
        return found

    def facts(self) -> list[tuple[str, str]]:
        (width, height), own = self.geometry.size, self.geometry.substrate
        values = {each.part_number or each.value for each in self.placed_components()}
        kinds = f"of {counted(len(values), 'kind')}; {len(self.controlled)} are varactors"
        return [
            ("Size", f"{width:.0f} × {height:.0f} mm, four layers"),
            (
                "Substrate",
                f"{own.height:g} mm, permittivity {own.permittivity:g}, "
                f"loss tangent {own.loss_tangent:g}",
            ),
            ("Components", f"{len(self.placed_components()):,}, {kinds}"),
        ]

    def scope(self) -> tuple[str, str]:
        missing = "coupling between neighbours, the connectors' launch and radiation"
        return "every track, pad, ground via and crossing of the top layer", missing
