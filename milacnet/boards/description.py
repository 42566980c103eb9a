"""What every kind of board has: a description that compiles to a netlist."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Protocol, Self

import numpy as np

from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError
from milacnet.base.units import format_frequency, format_span
from milacnet.boards.parts import Inductor
from milacnet.circuit.copper import Block, Connector, Launch, StrayCapacitance
from milacnet.circuit.elements import Port, default_ports
from milacnet.circuit.netlist import Coupling, Element, Netlist, port_node
from milacnet.circuit.netlist_solver import NetlistSolver
from milacnet.circuit.part_model import BoardPart, Component, TunablePart

# Measured data are this far from reciprocal by their noise alone.
_MOST_ASYMMETRY = 0.02


class Control(Protocol):
    """What a control sets. Its name is B and then its suffix."""

    @property
    def name(self) -> str: ...
    @property
    def suffix(self) -> str: ...


class BoardDescription(ABC):
    """Everything about a board that does not change when it is retuned.

    Its `calibration_error` is the root mean square |ΔS| to expect between it and a measurement, at
    a setting that its calibration did not see. It is 0 if that is not known.
    """

    frequency: float
    z0: float
    rf_ports: int
    antennas: int
    connectors: tuple[Connector, ...]
    couplings: tuple[Coupling, ...]
    title: str
    calibration_error: float

    @abstractmethod
    def compiled(self) -> Netlist:
        """The work behind `netlist`."""

    @abstractmethod
    def fitted(self, netlist: Netlist) -> Self:
        """This board with the values, faults and connectors of a variant of its netlist."""

    @abstractmethod
    def with_parts(self, change: Callable[[BoardPart], BoardPart]) -> Self:
        """This board with a function applied to each of its `parts`."""

    @abstractmethod
    def facts(self) -> list[tuple[str, str]]:
        """Rows for a summary."""

    @abstractmethod
    def scope(self) -> tuple[str, str]:
        """Phrases on what its model covers beside the parts, and on what that leaves out."""

    @cached_property
    def netlist(self) -> Netlist:
        return self.compiled()

    @cached_property
    def solver(self) -> NetlistSolver:
        return NetlistSolver(self.netlist)

    def neutral_controls(self) -> RealArray | None:
        """The setting at which it couples least, where its netlist does not show that."""
        return None

    def placed_components(self) -> list[Component] | None:
        """Its components, if it has footprints and connectors of its own."""
        return None

    def possible_strays(self) -> list[Element]:
        """Capacitances, all of no value yet, that calibration may find on a built board."""
        pairs = [(a or b, a and b) for a, b in combinations(range(self.port_count + 1), 2)]
        return [stray_element(*pair) for pair in pairs]

    def neighbours(self) -> list[tuple[str, str]]:
        """The pairs of inductors that are known to lie close enough to couple."""
        return []

    @property
    def port_count(self) -> int:
        return self.rf_ports + self.antennas

    @property
    def ports(self) -> tuple[Port, ...]:
        return default_ports(self.rf_ports, self.antennas)

    @property
    def controlled(self) -> Sequence[tuple[Control, TunablePart]]:
        """What has a control, each with its tunable part, in the controls' order."""
        return self.netlist.controlled

    @property
    def control_names(self) -> list[str]:
        return [control.name for control, _ in self.controlled]

    @cached_property
    def parts(self) -> tuple[BoardPart, ...]:
        """Each kind of part that is bought, once, in the order of its first use."""
        return tuple(dict.fromkeys(e.part for e in self.netlist.elements if not e.part.is_copper))

    @cached_property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which everything on the board is known."""
        return self.netlist.span


def stray_element(a: int, b: int, capacitance: float = 0.0) -> Element:
    """The stray between two ports, or from one to ground (0), whatever their order."""
    a, b = (min(a, b), max(a, b)) if a and b else (a or b, 0)
    nodes = port_node(a), port_node(b)
    return Element(f"CS{a}_{b}", (StrayCapacitance if b else Launch)("stray", capacitance), nodes)


def specimen(part: BoardPart, suffix: str) -> BoardPart:
    """The part under a name of its own, like L4n7_3_7."""
    if part.name == suffix:
        return part
    return part.renamed(part.name.removesuffix(f"_{suffix}") + f"_{suffix}")


def check_covered(source: str, span: tuple[float, float], frequency: float) -> None:
    low, high = span
    if not low * (1 - 1e-9) <= frequency <= high * (1 + 1e-9):
        raise InputError(
            f"{source} cover {format_span(np.array([low, high]), 'Hz', digits=7)}, which "
            f"misses the board's frequency, {format_frequency(frequency)}."
        )


def require_reciprocal(netlist: Netlist, job: str) -> None:
    for element in netlist.elements:
        part = element.part
        if isinstance(part, Block) and np.abs(part.s - part.s.mT).max() > _MOST_ASYMMETRY:
            raise InputError(
                f"{element.name} is not reciprocal, as an amplifier or an isolator is not, and "
                f"{job} needs a reciprocal board."
            )


def check_couplings(circuit: BoardDescription) -> None:
    if not circuit.couplings:
        return
    coils = {e.name: e.part.value for e in circuit.netlist.elements if isinstance(e.part, Inductor)}
    seen = set()
    for *pair, mutual in circuit.couplings:
        if unknown := [name for name in pair if name not in coils]:
            raise InputError(f"A coupling names {unknown[0]!r:.40}, which is no inductor here.")
        if len(own := frozenset(pair)) == 1 or own in seen:
            raise InputError(f"The coupling of {' and '.join(pair)} needs two inductors, once.")
        if mutual**2 >= coils[pair[0]] * coils[pair[1]]:
            raise InputError(f"The coupling of {' and '.join(pair)} would have a k of 1 or more.")
        seen.add(own)
