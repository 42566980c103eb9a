"""Hardware models: what a branch is made of, and the values that it can take."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, IndexArray, RealArray, nearest
from milacnet.base.errors import InputError
from milacnet.base.units import Typed, format_quantity, parse_positive, parse_quantity
from milacnet.circuit.parts import Parts, reciprocal
from milacnet.circuit.series import LEAST_CAPACITANCE, SERIES, most_inductance, preferred_values

# An E series runs from 0.5 Ω to the smallest parts that are sold, or to 1 kΩ if that is further.
_SERIES_RANGE = (1e-3, 2.0)
_MOST_BITS = 12


class Hardware(ABC):
    """How a branch is built. A model needs only `parts`; the other methods refine it.

    A branch is set by its nominal susceptance: ω·C − 1/(ω·L) in siemens at the design frequency.
    """

    @abstractmethod
    def parts(self, susceptance: RealArray, frequency: float) -> Parts:
        """The parts that give each susceptance at the design frequency."""

    def bounds(self, frequency: float) -> tuple[float, float]:
        """The least and the greatest susceptance."""
        return -np.inf, np.inf

    def states(self, frequency: float) -> RealArray | None:
        """The susceptance of each control code, or None where any value in the bounds will do."""
        return None

    def slope(self, susceptance: RealArray, frequency: float, at: RealArray) -> ComplexArray:
        """d(admittance)/d(susceptance) at some frequencies, shape (frequencies, branches)."""
        low, high = self.bounds(frequency)
        step = 1e-5 * np.abs(susceptance) + 1e-10
        below, above = np.maximum(susceptance - step, low), np.minimum(susceptance + step, high)
        first, second = (self.parts(end, frequency).admittance(at) for end in (below, above))
        slope: ComplexArray = (second - first) / (above - below)
        return slope

    def describe(self) -> str:
        """A few words for summaries."""
        return type(self).__name__


def settle(hardware: Hardware, wanted: RealArray, frequency: float) -> tuple[Parts, IndexArray]:
    """The parts nearest to the wanted susceptances, and their control codes (−1 for none)."""
    states = hardware.states(frequency)
    if states is None:
        values, codes = np.clip(wanted, *hardware.bounds(frequency)), np.full(len(wanted), -1)
        return hardware.parts(values, frequency), codes
    chosen = nearest(states, wanted)
    return hardware.parts(states[chosen], frequency), chosen


@dataclass(frozen=True, kw_only=True)
class _Lumped(Hardware):
    """The settings that the built-in models share."""

    q: float | None = None
    q_capacitor: float | None = None
    q_inductor: float | None = None
    max_susceptance: float | None = None
    bits: int | None = None
    series: str | None = None
    table: Sequence[Typed] | None = None

    def __post_init__(self) -> None:
        for name in ("q", "q_capacitor", "q_inductor"):
            if getattr(self, name) is not None:
                self._set(name, checks.positive(getattr(self, name), name))
        if self.max_susceptance is not None:
            self._set("max_susceptance", parse_positive(self.max_susceptance, "S", "The bound"))
        if self.bits is not None:
            self._set("bits", checks.integer(self.bits, "bits", 1, _MOST_BITS))
        if self.series is not None:
            self._set("series", checks.choice(self.series, "The series", SERIES))
        if self.table is not None:
            if self.bits is not None or self.series is not None:
                raise InputError("A table lists the states itself; leave out --bits and --series.")
            entries = [] if isinstance(self.table, str) else list(self.table)
            checks.integer(len(entries), "The number of states in the table", 2, 2**_MOST_BITS)
            for entry in entries:
                _table_entry(entry, 1.0)
            self._set("table", tuple(e if isinstance(e, str) else float(e) for e in entries))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @property
    def _qualities(self) -> tuple[float | None, float | None]:
        return self.q_capacitor or self.q, self.q_inductor or self.q

    @abstractmethod
    def _preferred(self, series: str, frequency: float) -> RealArray:
        """The susceptances that parts of an E series give."""

    def _offset(self, frequency: float) -> float:
        """The susceptance of what is fixed in every branch."""
        return 0.0

    def bounds(self, frequency: float) -> tuple[float, float]:
        limit = self.max_susceptance or np.inf
        return -limit, limit

    def states(self, frequency: float) -> RealArray | None:
        low, high = self.bounds(frequency)
        slack = 1e-9 * (high - low)
        if self.table is not None:
            states = np.array([_table_entry(entry, frequency) for entry in self.table])
            states += self._offset(frequency)
            outside = np.flatnonzero((states < low - slack) | (states > high + slack))
            if outside.size:
                raise InputError(
                    f"The state {self.table[outside[0]]!r} is outside the hardware's range."
                )
            return states
        even = None if self.bits is None else np.linspace(low, high, 2**self.bits)
        if self.series is None:
            return even
        preferred = self._preferred(self.series, frequency)
        preferred = preferred[(preferred >= low - slack) & (preferred <= high + slack)]
        if len(preferred) < 2:
            raise InputError(f"The {self.series} series has no two values in the hardware's range.")
        return preferred if even is None else preferred[nearest(preferred, even)]

    def _capacitor_slope(self, ratio: RealArray) -> ComplexArray:
        """y = b·j·r/(1 + j·r/Q) at the frequency ratio r, so the slope does not depend on b."""
        slope: ComplexArray = 1j * ratio / (1 + 1j * ratio / (self._qualities[0] or np.inf))
        return slope

    def _details(self) -> list[str]:
        capacitor, inductor = (f"{q:g}" if q else "∞" for q in self._qualities)
        loss = f"Q = {capacitor}" + ("" if capacitor == inductor else f" (C), {inductor} (L)")
        details = [loss if any(self._qualities) else "lossless"]
        if self.max_susceptance:
            details.append(f"within ±{format_quantity(self.max_susceptance, 'S')}")
        states = (self.bits and f"{self.bits} bits", self.table and f"{len(self.table)} states")
        return details + [str(text) for text in (*states, self.series) if text]


@dataclass(frozen=True, kw_only=True)
class FixedParts(_Lumped):
    """One capacitor or one inductor for each branch. With no settings, the parts are ideal.

    Parameters
    ----------
    q, q_capacitor, q_inductor
        Quality factor at the design frequency, of all parts or of one kind.
    max_susceptance
        Bound on |susceptance|, in siemens.
    bits
        2ⁿ states, evenly spaced over ±`max_susceptance`.
    series
        An E series such as "E24". With `bits`, each state moves to the nearest preferred value.
    table
        The states in the order of their codes: siemens, or text such as "1pF", "4.7nH", "open".
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bits is not None and self.max_susceptance is None:
            raise InputError("--bits needs a range to divide: add --max-susceptance or --varactor.")

    def parts(self, susceptance: RealArray, frequency: float) -> Parts:
        omega = 2 * np.pi * frequency
        capacitance = np.maximum(susceptance, 0) / omega
        inductance = reciprocal(omega * np.maximum(-susceptance, 0))
        return Parts.with_quality(capacitance, inductance, frequency, *self._qualities)

    def slope(self, susceptance: RealArray, frequency: float, at: RealArray) -> ComplexArray:
        ratio = at[:, None] / frequency
        inductor = 1j / (ratio - 1j / (self._qualities[1] or np.inf))
        return np.where(susceptance < 0, inductor, self._capacitor_slope(ratio))

    def _preferred(self, series: str, frequency: float) -> RealArray:
        omega, (low, high) = 2 * np.pi * frequency, _SERIES_RANGE
        least, most = (
            min(LEAST_CAPACITANCE, low / omega),
            max(most_inductance(frequency), 1 / (omega * low)),
        )
        capacitors = omega * preferred_values(series, least, high / omega)
        inductors = -1 / (omega * preferred_values(series, 1 / (omega * high), most))
        return np.concatenate([inductors, [0], capacitors])

    def describe(self) -> str:
        return ", ".join(["fixed L and C", *self._details()])


@dataclass(frozen=True)
class Varactor(_Lumped):
    """A branch that tunes through zero: a variable capacitor beside a fixed inductor.

    Both parts are in every branch, so their loss stays when the susceptance is zero. It takes the
    settings of `FixedParts` too. `bits`, `series` or a `table` of capacitances make it a switched
    capacitor.

    Parameters
    ----------
    min_capacitance, max_capacitance
        The tuning range, in farads.
    inductance
        The fixed inductor, in henries.
    """

    min_capacitance: float
    max_capacitance: float
    inductance: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, unit in (("min_capacitance", "F"), ("max_capacitance", "F"), ("inductance", "H")):
            self._set(name, parse_positive(getattr(self, name), unit, name))
        if self.min_capacitance >= self.max_capacitance:
            raise InputError("The varactor's range must rise from its first value to its second.")

    def _offset(self, frequency: float) -> float:
        return -1 / (2 * np.pi * frequency * self.inductance)

    def bounds(self, frequency: float) -> tuple[float, float]:
        omega, offset = 2 * np.pi * frequency, self._offset(frequency)
        least, most = super().bounds(frequency)
        low = max(omega * self.min_capacitance + offset, least)
        high = min(omega * self.max_capacitance + offset, most)
        if low >= high:
            raise InputError("The varactor and its inductor never come within --max-susceptance.")
        return low, high

    def parts(self, susceptance: RealArray, frequency: float) -> Parts:
        capacitance = (susceptance - self._offset(frequency)) / (2 * np.pi * frequency)
        capacitance = np.clip(capacitance, self.min_capacitance, self.max_capacitance)
        inductance = np.full(susceptance.shape, self.inductance)
        return Parts.with_quality(capacitance, inductance, frequency, *self._qualities)

    def slope(self, susceptance: RealArray, frequency: float, at: RealArray) -> ComplexArray:
        return self._capacitor_slope(at[:, None] / frequency) * np.ones(len(susceptance))

    def _preferred(self, series: str, frequency: float) -> RealArray:
        capacitance = preferred_values(series, self.min_capacitance, self.max_capacitance)
        return 2 * np.pi * frequency * capacitance + self._offset(frequency)

    def describe(self) -> str:
        low, high = (format_quantity(c, "F") for c in (self.min_capacitance, self.max_capacitance))
        name = f"varactor {low} to {high} beside {format_quantity(self.inductance, 'H')}"
        return ", ".join([name, *self._details()])


IDEAL = FixedParts()


def _table_entry(entry: Typed, frequency: float) -> float:
    """The susceptance of a state given as siemens, a capacitance, an inductance or "open"."""
    text = entry.strip().lower() if isinstance(entry, str) else ""
    if text == "open":
        return 0.0
    if text.endswith("f"):
        return 2 * np.pi * frequency * parse_positive(entry, "F", "The state")
    if text.endswith("h"):
        return -1 / (2 * np.pi * frequency * parse_positive(entry, "H", "The state"))
    siemens = parse_quantity(entry, "S", "The state")
    if not text.endswith("s") and (text[-1:].isalpha() or 1e-15 < abs(siemens) < 1e-7):
        raise InputError(f"The state {entry!r} needs its unit, like 1pF, 4.7nH or 20mS.")
    return siemens
