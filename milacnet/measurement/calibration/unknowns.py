"""What calibration may change in a branch, and by how much each value is expected to be off.

An unknown is the logarithm of a value over its nominal one, unless it says otherwise.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, IndexArray, RealArray
from milacnet.boards.circuit import BoardBranch, BoardCircuit
from milacnet.boards.interconnect import Traces
from milacnet.boards.parts import (
    BoardPart,
    Capacitor,
    FixedPart,
    Inductor,
    MeasuredPart,
    SwitchedPart,
    VaractorDiode,
    with_factors,
)
from milacnet.boards.response import between_pads

# Standard deviations. The first of each kind is the value that the part is bought for.
_SPREADS: dict[type, dict[str, float]] = {
    VaractorDiode: {
        "cjo": 0.05,
        "m": 0.03,
        "vj": 0.02,
        "cp": 0.1,
        "rs": 0.2,
        "ls": 0.2,
        "block": 0.05,
    },
    Inductor: {"value": 0.03, "resistance": 0.15, "capacitance": 0.15},
    Capacitor: {"value": 0.04, "resistance": 0.2, "inductance": 0.2},
    MeasuredPart: {"reactance_factor": 0.04, "resistance_factor": 0.2},
    SwitchedPart: {"value": 0.05, "resistance": 0.2, "inductance": 0.2},
}
_OFFSET, _BEND, _BIT, _CODE = 0.05, 0.02, 0.01, 0.003
_MOST_CODES = 16
_PAD, _LENGTH = 0.3, 0.04
_PAD_ON_LAYOUT = 25e-15
_TRACES = {"impedance": 0.04, "loss_db_per_m": 0.4}
# All parts of a kind may also be off together, by this share of their own spread.
_IN_COMMON = 0.6
ABSURD = np.log(10)


class Unknown(NamedTuple):
    """`part` is its place among the branch's parts, or −1 for the copper.

    Unknowns of one `family` share an error of the size `common`, beside their own `spread`.
    """

    part: int
    key: str
    spread: float
    family: str
    common: float
    main: bool = False


class Fault(NamedTuple):
    """A branch's `fault` and `stuck_at`."""

    kind: str | None = None
    stuck_at: float = 0.0


@dataclass(frozen=True, eq=False)
class _Evaluated(FixedPart):
    network: ComplexArray = field(repr=False)

    def admittances(self, frequencies: RealArray) -> ComplexArray:
        return self.network


class BranchUnknowns:
    """One branch as a function of its unknowns, at these `controls`.

    Each code of a switched part that is among the `measured` controls gets an unknown of its own.
    """

    def __init__(
        self, circuit: BoardCircuit, branch: BoardBranch, controls: RealArray, measured: RealArray
    ) -> None:
        self.circuit, self.branch, self.controls = circuit, branch, controls
        self.shapes: dict[str, RealArray] = {}
        if isinstance(branch.tunable, SwitchedPart):
            self.shapes = dict(_shapes(branch.tunable, circuit.frequency, measured))
        self.unknowns = (*self._of_parts(), *self._of_copper())

    def _of_parts(self) -> Iterator[Unknown]:
        for place, part in enumerate(self.branch.parts):
            switched, spreads = isinstance(part, SwitchedPart), _SPREADS[type(part)]
            for key, spread in spreads.items():
                if switched or getattr(part, key):
                    family, main = f"{type(part).__name__}.{key}", key == next(iter(spreads))
                    yield Unknown(place, key, spread, family, _IN_COMMON * spread, main)
            for key in self.shapes if switched else ():
                yield Unknown(place, key, 1.0, key, _IN_COMMON)

    def _of_copper(self) -> Iterator[Unknown]:
        on_traces = isinstance(self.circuit.interconnect, Traces)
        pads = self.circuit.pad_of(self.branch)[: 2 - self.branch.grounded]
        for key, pad in zip("pq", pads, strict=False):
            if pad or not on_traces:
                spread = _PAD if on_traces else 1.0
                yield Unknown(-1, key, spread, "pad", _IN_COMMON * spread)
        if self.branch.length:
            yield Unknown(-1, "length", _LENGTH, "length", _IN_COMMON * _LENGTH)
            yield from (Unknown(-1, key, 0.0, key, spread) for key, spread in _TRACES.items())

    def _named(self, values: RealArray, part: int) -> dict[str, Any]:
        pairs = zip(self.unknowns, values, strict=False)
        return {unknown.key: value for unknown, value in pairs if unknown.part == part}

    def _copper(self, values: RealArray) -> tuple[tuple[Any, Any], Any, Traces | None]:
        """The pads, the length and the traces."""
        own, traces = self._named(values, -1), self.circuit.interconnect
        pads = zip(self.circuit.pad_of(self.branch), (own.get(key, 0) for key in "pq"), strict=True)
        if not isinstance(traces, Traces):
            p, q = (pad + _PAD_ON_LAYOUT * change for pad, change in pads)
            return (p, q), 0.0, None
        p, q = (pad * np.exp(change) for pad, change in pads)
        length = self.branch.length * np.exp(own.get("length", 0.0))
        return (p, q), length, _scaled(traces, {key: own[key] for key in _TRACES if key in own})

    def _at_codes(self, own: dict[str, Any], codes: IndexArray) -> dict[str, Any]:
        """The changes of a switched part's states, with the codes on the last axis but one."""
        shaped = sum(own[key] * shape[codes, None] for key, shape in self.shapes.items())
        return {key: own[key] for key in _SPREADS[SwitchedPart]} | {"value": own["value"] + shaped}

    def _switched(
        self, part: SwitchedPart, own: dict[str, Any], frequencies: RealArray, controls: RealArray
    ) -> FixedPart:
        """The states that the settings choose, as one part whose values are arrays."""
        codes = np.rint(controls).astype(int)
        changes, states = self._at_codes(own, codes), [part.states[code] for code in codes]
        if all(isinstance(state, Capacitor) for state in states):
            values: Any = [[[getattr(state, key)] for state in states] for key in changes]
            chosen: Capacitor = _scaled(Capacitor(part.name, *np.array(values)), changes)
            return chosen
        network = np.array([state.admittances(frequencies) for state in states])
        factors = np.exp(-changes["value"]), np.exp(changes["resistance"])
        return _Evaluated(part.name, with_factors(network, *factors))

    def networks(self, values: RealArray, fault: Fault, frequencies: RealArray) -> ComplexArray:
        """The scaled π network, (trials, settings, frequencies, 3), for (trials, unknowns)."""
        values, branch, parts = values.T[..., None, None], self.branch, []
        stuck = fault.kind == "stuck"
        controls = np.full(len(self.controls), fault.stuck_at) if stuck else self.controls
        for place, part in enumerate(branch.parts):
            own = self._named(values, place)
            if not isinstance(part, SwitchedPart):
                parts.append(_scaled(part, own))
            elif fault.kind != "dead":
                parts.append(self._switched(part, own, frequencies, controls))
        pads, length, traces = self._copper(values)
        branch = replace(branch, parts=tuple(parts), fault=fault.kind, stuck_at=fault.stuck_at)
        network = between_pads(branch, pads, frequencies, controls)
        if traces is not None:
            network = traces.at_ports(frequencies, length, branch.grounded, network)
        shape = values.shape[1], len(controls), len(frequencies), 3
        return np.broadcast_to(network * self.circuit.z0, shape)

    def fitted(self, values: RealArray, fault: Fault) -> tuple[BoardBranch, Traces | None]:
        """The branch with these values. Each part gets a name of its own, like L4n7_3_7."""
        parts, ending = [], f"_{self.branch.suffix}"
        for place, part in enumerate(self.branch.parts):
            own = self._named(values, place)
            name = part.name.removesuffix(ending) + ending
            if isinstance(part, SwitchedPart):
                changes = self._at_codes(own, np.arange(len(part.states)))
                states = tuple(
                    _state(replace(state, name=name), changes | {"value": value})
                    for state, value in zip(part.states, changes["value"][:, 0], strict=True)
                )
                parts.append(replace(part, name=name, states=states))
            else:
                parts.append(replace(rounded(_scaled(part, own), *own), name=name))
        (p, q), length, traces = self._copper(values)
        branch = replace(
            self.branch,
            parts=tuple(parts),
            length=short(length),
            pad=(short(p), short(p if self.branch.grounded else q)),
            fault=fault.kind,
            stuck_at=fault.stuck_at,
        )
        return branch, traces and rounded(traces, *_TRACES)


def _shapes(
    part: SwitchedPart, frequency: float, controls: RealArray
) -> Iterator[tuple[str, RealArray]]:
    """The ways in which a switched part's states may be off against each other.

    Each is the relative change of every state's susceptance, for one standard deviation.
    """
    codes = np.arange(len(part.states))
    size = np.abs(part.admittances(np.array([frequency]), part.levels)[:, 0, 0].imag) + 1e-12
    above = size - size.min()
    yield "offset", _OFFSET * size.min() / size
    yield "bend", _BEND * above**2 / (size * (above.max() or 1.0))
    if len(codes).bit_count() == 1 and not part.volts:
        for bit in 2 ** np.arange(len(codes).bit_length() - 1):
            yield f"bit {bit}", _BIT * (codes & bit > 0) * abs(size[bit] - size[0]) / size
    if len(measured := np.unique(np.rint(controls))) <= _MOST_CODES:
        yield from ((f"code {code:g}", _CODE * (codes == code)) for code in measured)


def _scaled(holder: Any, changes: dict[str, Any]) -> Any:
    return replace(holder, **{k: getattr(holder, k) * np.exp(v) for k, v in changes.items()})


def _state(state: BoardPart, changes: dict[str, Any]) -> Any:
    if isinstance(state, MeasuredPart):
        changes = {
            "reactance_factor": -changes["value"],
            "resistance_factor": changes["resistance"],
        }
    return rounded(_scaled(state, changes), *changes)


def short(value: float) -> float:
    """Six digits, which are more than any measurement gives, and keep a board file readable."""
    return float(f"{value:.6g}")


def rounded(holder: Any, *keys: str) -> Any:
    return replace(holder, **{key: short(getattr(holder, key)) for key in keys})
