"""What calibration may change in a board, and by how much each value is expected to be off."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from milacnet.base.arrays import RealArray
from milacnet.boards.parts import Inductor
from milacnet.circuit.copper import Connector
from milacnet.circuit.netlist import Element, Netlist
from milacnet.circuit.part_model import Parameter, TunablePart

# Degrees of freedom of each unknown's Student-t prior. A part's value or its loss may be plainly
# wrong. The others must not run far to take up what the model lacks.
WRONG_VALUE, USUAL = 3.0, 1e4
_COUPLING = 0.01
# On a board with more parts, the parasitic reactances of fixed ones vary only as a kind.
_MANY_PARTS = 150


class Detail(NamedTuple):
    """What the model has beyond its usual unknowns. It is added only where the data ask for it.

    `curves` is 1 if the varactors' C(V) may depart from its law, all alike, and 2 if each may in
    its own way. `couplings` are pairs of inductors. `connectors` are given if they have launches.
    """

    curves: int = 0
    couplings: tuple[tuple[str, str], ...] = ()
    connectors: tuple[Connector, ...] = ()


class Unknown(NamedTuple):
    """A parameter of an element, its place among the values, and that of its own error in a point.

    The last is −1 if it has only the error that its kind shares.
    """

    element: Element
    parameter: Parameter
    row: int
    place: int


class Priors:
    """A point holds the unknowns in units of their standard deviations.

    Attributes
    ----------
    places
        The place in a point of each entry, by a key that other models of the board share.
    """

    def __init__(self) -> None:
        self.unknowns: list[Unknown] = []
        self.places: dict[Hashable, int] = {}
        self._tails: list[float] = []
        self._entries: list[tuple[float, int, int]] = []

    def add(self, key: Hashable, row: int, spread: float, tail: float = USUAL) -> int:
        """Let the entry of this key move a value, and give its place."""
        if self.places.setdefault(key, len(self._tails)) == len(self._tails):
            self._tails.append(tail)
        self._entries.append((spread, row, self.places[key]))
        return self.places[key]

    def add_parts(self, netlist: Netlist, rows: dict[tuple[str, str], int], detail: Detail) -> None:
        is_large = sum(not each.part.is_copper for each in netlist.elements) > _MANY_PARTS
        blocks = dc_blocks(netlist)
        for element, each, row in _parameters(netlist, rows):
            is_minor = each.role == "reactance" and not isinstance(element.part, TunablePart)
            alike = (is_minor and is_large) or (each.role == "curve" and detail.curves < 2)
            place, tail = -1, WRONG_VALUE if each.role in ("value", "loss") else USUAL
            if each.shared_spread:
                self.add((type(element.part).__name__, each.key), row, each.shared_spread, tail)
            if each.spread and not alike:
                # A DC block that ran far would bend its varactor's curve, and hide its swing.
                tail = USUAL if element.name in blocks else tail
                place = self.add((element.tie, each.key), row, each.spread, tail)
            self.unknowns.append(Unknown(element, each, row, place))
        coils = {e.name: e.part.value for e in netlist.elements if isinstance(e.part, Inductor)}
        for row, (first, second, _) in enumerate(netlist.couplings, start=len(rows)):
            spread = _COUPLING * np.sqrt(coils[first] * coils[second])
            self.add(("coupling", first, second), row, spread, WRONG_VALUE)

    @property
    def tails(self) -> RealArray:
        return np.array(self._tails)

    @property
    def spreads(self) -> scipy.sparse.csr_array:
        sizes, rows, columns = zip(*self._entries, strict=True)
        return scipy.sparse.csr_array((sizes, (rows, columns)))


def dc_blocks(netlist: Netlist) -> set[str]:
    """The designators that the tunable parts' DC blocks have, where they are parts of their own."""
    return {f"CB{site.suffix}" for site, _ in netlist.controlled}


def _parameters(
    netlist: Netlist, rows: dict[tuple[str, str], int]
) -> Iterator[tuple[Element, Parameter, int]]:
    for element in {each.tie: each for each in (*netlist.elements, *netlist.launches)}.values():
        for each in element.part.parameters(netlist.frequency):
            if (row := rows.get((element.tie, each.key))) is not None:
                yield element, each, row


def prior_costs(point: RealArray, tails: RealArray) -> RealArray:
    """The negative logarithm of each entry's Student-t prior."""
    return np.asarray((tails + 1) / 2 * np.log1p(point**2 / tails))


def prior_weights(point: RealArray, tails: RealArray) -> RealArray:
    """The curvature of the parabola about 0 that has the slope of `prior_costs` at this point."""
    return np.asarray((tails + 1) / (tails + point**2))
