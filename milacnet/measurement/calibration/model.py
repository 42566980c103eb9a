"""A board's S at the measured settings as a function of all its unknowns, with its slopes.

A point holds the unknowns in units of their standard deviations: each branch's own, those that a
family shares, a stray capacitance for each pair of ports, and three for each connector.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from milacnet.base.arrays import ComplexArray, IndexArray, RealArray
from milacnet.boards.circuit import BoardCircuit
from milacnet.boards.interconnect import NEPERS_A_DECIBEL, Connector, Stray
from milacnet.boards.response import Wiring, node_impedances
from milacnet.measurement.calibration.normal_equations import Terms
from milacnet.measurement.calibration.unknowns import BranchUnknowns, Fault, short

STEP = 1e-7
_STRAY = 6e-15
_DELAY, _PHASE, _LOSS_DB = 200e-12, 3.0, 0.3
# Degrees of freedom of each unknown's Student-t prior. A part's main value may be plainly wrong.
_WRONG_VALUE, _USUAL = 3.0, 10.0


class Lines(NamedTuple):
    """The connectors: each transmits exp(−j·(2πf·delay + phase)) less its loss.

    A real line has no phase of its own. It is free only until the delays' periods are known.
    """

    delays: RealArray
    phases: RealArray
    losses_db: RealArray

    def transmissions(self, frequencies: RealArray) -> ComplexArray:
        angles = 2 * np.pi * frequencies[:, None] * self.delays + self.phases
        return np.asarray(np.exp(-1j * angles - NEPERS_A_DECIBEL * self.losses_db))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A board as far as it is known. The `point` holds the connectors' changes from `lines`."""

    point: RealArray
    faults: tuple[Fault, ...]
    lines: Lines
    free_phases: bool = False


class Response(NamedTuple):
    """All arrays have the cases, each a setting at a frequency, on their first axis.

    Parameters
    ----------
    impedances
        M, as `node_impedances` gives it.
    reach
        The waves that leave the connectors for a current into each node: (cases, nodes, ports).
    networks, slopes
        Each branch's scaled π network (cases, branches, 3), and its slopes in the branch's values.
    """

    s: ComplexArray
    impedances: ComplexArray
    reach: ComplexArray
    networks: ComplexArray
    slopes: ComplexArray


class BoardModel:
    """`controls` has the shape (settings, controls). `measured` is all of them, if these are some.

    Attributes
    ----------
    spreads
        Maps a point to the values: `width` for each branch, then the strays and the connectors.
    places
        For each branch, where its unknowns' own errors stand in a point; −1 for none.
    tails
        The degrees of freedom of each entry's prior.
    """

    def __init__(
        self,
        circuit: BoardCircuit,
        controls: RealArray,
        frequencies: RealArray,
        measured: RealArray | None = None,
    ) -> None:
        self.circuit, self.controls, self.frequencies = circuit, controls, frequencies
        columns = zip(controls.T, (controls if measured is None else measured).T, strict=True)
        unused = np.zeros((2, len(controls)))
        self.branches = [
            BranchUnknowns(circuit, branch, *(next(columns) if branch.tunable else unused))
            for branch in circuit.branches
        ]
        self.width = max(1, *(len(branch.unknowns) for branch in self.branches))
        self.pairs = [(a or b, a and b) for a, b in combinations(range(circuit.port_count + 1), 2)]
        known = {frozenset(stray.ports): stray.capacitance for stray in circuit.strays}
        self._strays = np.array([known.get(frozenset(pair), 0.0) for pair in self.pairs])
        self.ends = Wiring.of(circuit).topology.select(np.arange(len(self.branches)))
        self.spreads, self.places, self.tails = self._priors()

    def _priors(self) -> tuple[scipy.sparse.csr_array, list[IndexArray], RealArray]:
        entries, places, tails = [], [], list[float]()
        families: dict[str, int] = {}
        for index, branch in enumerate(self.branches):
            own = []
            for row, unknown in enumerate(branch.unknowns, start=index * self.width):
                if families.setdefault(unknown.family, len(tails)) == len(tails):
                    tails.append(_WRONG_VALUE)
                entries.append((unknown.common, row, families[unknown.family]))
                own.append(len(tails) if unknown.spread else -1)
                if unknown.spread:
                    entries.append((unknown.spread, row, len(tails)))
                    tails.append(_WRONG_VALUE if unknown.main else _USUAL)
            places.append(np.array(own, dtype=int))
        first, others = len(self.branches) * self.width, len(self.pairs) + self._line_count
        entries += [(1.0, first + each, len(tails) + each) for each in range(others)]
        tails += [_USUAL] * others
        sizes, rows, columns = zip(*entries, strict=True)
        return scipy.sparse.csr_array((sizes, (rows, columns))), places, np.array(tails)

    @property
    def _line_count(self) -> int:
        return 3 * self.circuit.port_count

    def nominal(self) -> Estimate:
        """The board as its file has it, without its connectors' delays."""
        faults = tuple(Fault(each.fault, each.stuck_at) for each in self.circuit.branches)
        lines = Lines(*np.zeros((3, self.circuit.port_count)))
        return Estimate(np.zeros(len(self.tails)), faults, lines)

    def at_settings(self, controls: RealArray) -> BoardModel:
        """The model of other settings, with the same unknowns."""
        return BoardModel(self.circuit, controls, self.frequencies, self.controls)

    def values(self, estimate: Estimate) -> RealArray:
        """The unknowns of each branch, shape (branches, width)."""
        count = len(self.branches) * self.width
        return np.asarray(self.spreads @ estimate.point)[:count].reshape(-1, self.width)

    def lines(self, estimate: Estimate) -> Lines:
        changes = estimate.point[-self._line_count :].reshape(-1, 3) * self._line_spreads(estimate)
        return Lines(*(np.array(estimate.lines) + changes.T))

    def with_lines(self, estimate: Estimate, lines: Lines, free_phases: bool) -> Estimate:
        """The same board behind other lines. Their priors centre on these delays and on no loss."""
        changes = np.zeros((self.circuit.port_count, 3))
        changes[:, 2] = lines.losses_db / _LOSS_DB
        point = np.concatenate([estimate.point[: -changes.size], changes.ravel()])
        centre = lines._replace(losses_db=0 * lines.losses_db)
        return Estimate(point, estimate.faults, centre, free_phases)

    def _line_spreads(self, estimate: Estimate) -> RealArray:
        return np.array([_DELAY, _PHASE * estimate.free_phases, _LOSS_DB])

    def least(self, estimate: Estimate) -> RealArray:
        """The lowest point: no line has gain, and a delay that is not negative stays so."""
        least, delays = np.full(len(self.tails), -np.inf), estimate.lines.delays
        lines = least[-self._line_count :].reshape(-1, 3)
        lines[:, 2] = 0
        if not estimate.free_phases:
            lines[:, 0] = np.where(delays >= 0, -delays / _DELAY, -np.inf)
        return least

    def _with_strays(self, estimate: Estimate) -> tuple[Stray, ...]:
        changes = estimate.point[-self._line_count - len(self.pairs) : -self._line_count]
        return tuple(map(Stray, self.pairs, (self._strays + _STRAY * changes).tolist()))

    def response(self, estimate: Estimate) -> Response:
        steps, ports = STEP * np.eye(self.width + 1, self.width, -1), self.circuit.port_count
        each = zip(self.branches, self.values(estimate), estimate.faults, strict=True)
        trials = np.stack([b.networks(v + steps, f, self.frequencies) for b, v, f in each], axis=-2)
        circuit = replace(self.circuit, strays=self._with_strays(estimate))
        impedances = node_impedances(circuit, self.frequencies, trials[0])
        lines = self.lines(estimate).transmissions(self.frequencies)
        reach = impedances[..., 1 : ports + 1] * lines[:, None]
        s = (2 * reach[..., 1 : ports + 1, :] - np.eye(ports) * lines[:, None]) * lines[..., None]
        slopes = np.moveaxis((trials[1:] - trials[0]) / STEP, 0, -1)
        arrays = s, impedances, reach, trials[0], slopes
        return Response(*(array.reshape(-1, *array.shape[2:]) for array in arrays))

    def terms(self, estimate: Estimate, response: Response) -> list[Terms]:
        """The slopes of S in the values: dS = −2·M·z0·dY·M between the connectors' lines."""
        reach, ports = response.reach, self.circuit.port_count
        s = 2j * np.pi * np.tile(self.frequencies, len(self.controls))[:, None, None, None]
        at_a, at_b = reach[:, self.ends.port_a], reach[:, self.ends.port_b]
        branches = Terms(np.stack([at_a - at_b, at_a, at_b], axis=2), -2 * response.slopes)
        first, second = np.array(self.pairs).T
        of_strays = -2 * s * _STRAY * self.circuit.z0 * np.ones((len(first), 1, 1))
        strays = Terms((reach[:, first] - reach[:, second])[:, :, None], of_strays)
        # A line adds e·sᵀ + s·eᵀ, which is half of (e + s)(e + s)ᵀ − (e − s)(e − s)ᵀ.
        sums = np.stack([np.eye(ports) + response.s, np.eye(ports) - response.s], axis=2)
        exponents = np.concatenate(np.broadcast_arrays(s, 1j, NEPERS_A_DECIBEL), axis=-1)
        halves = np.array([[-0.5], [0.5]]) * self._line_spreads(estimate) * np.ones((ports, 1, 1))
        return [branches, strays, Terms(sums, exponents * halves)]

    def fitted(self, estimate: Estimate) -> BoardCircuit:
        """The board that an estimate with no free phases describes."""
        each = zip(self.branches, self.values(estimate), estimate.faults, strict=True)
        branches, traces = zip(*(b.fitted(values, fault) for b, values, fault in each), strict=True)
        copper = (own for own, branch in zip(traces, branches, strict=True) if branch.length)
        delays, _, losses = self.lines(estimate)
        strays = (
            Stray(s.ports, short(round(s.capacitance, 18))) for s in self._with_strays(estimate)
        )
        return replace(
            self.circuit,
            branches=branches,
            interconnect=next(copper, self.circuit.interconnect),
            strays=tuple(stray for stray in strays if stray.capacitance),
            connectors=tuple(
                Connector(short(round(delay, 15)) + 0.0, round(float(loss), 4))
                for delay, loss in zip(delays, losses, strict=True)
            ),
        )
