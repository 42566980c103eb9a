"""A varactor diode, with its package, its bias network and its DAC."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError
from milacnet.boards.correction import Curve, correction
from milacnet.boards.parts import Capacitor, Resistor
from milacnet.circuit.part_model import (
    BIAS,
    Arm,
    Component,
    Parameter,
    Quantity,
    TunablePart,
    shown,
)

FORWARD_VOLTS = 0.5
"""Where conduction starts: a silicon junction then passes microamperes, which shift its bias."""
_KNOTS, _LEAST_JUNCTION = 9, 1e-3
# Shares of the range. A bench sees the low end so sharply that, without these knots, a fit would
# trade the block against cjo to bend the curve there.
_LOW_KNOTS = 0.005, 0.017
# How far C(V) may be off its law: for all diodes of a reel, and for one of them. At the lowest
# voltage one differs more, since its DAC's offset may be cut off there.
_RIPPLE, _OWN_RIPPLE, _OWN_AT_LOWEST = 0.02, 0.004, 0.01
# KiCad 6 has no footprint named SOD-882. That package has the size of an 0402.
_SOD_882, _SC_79 = "Diode_SMD:D_0402_1005Metric", "Diode_SMD:D_SOD-523"
# Between the lead inductances of the two packages, 0.45 nH and 0.7 nH.
_MOST_IN_SOD_882 = 0.6e-9
_GRID_POINTS, _REFINEMENTS = 513, 5


@dataclass(frozen=True)
class VaractorDiode(TunablePart):
    """A varactor with its package, its DC block and its bias resistor. It is set in volts.

    p ── block ── m ── ls ── k ── (rs + Cj(V)) ∥ cp ── q, and the bias resistor joins m to the
    control voltage. The cathode is on m's side.

    Parameters
    ----------
    cjo, vj, m
        Cj(V) = cjo/(1 + V/vj)^m.
    volts
        The range of the control voltage.
    block, bias_resistor
        Both are 0 for a bare diode, on a board that has those as parts of their own.
    dac_bits
        The control then has 2^dac_bits even steps: over `dac_span`, or else over that range.
    breakdown
        The reverse breakdown voltage. If it is not known, the top of the range stands for it.
    dac_span
        The DAC's (low, high). A code gives low + (high − low)·code/2^dac_bits, and only the codes
        within `volts` are used.
    curve
        Knots of (volts, share of cjo), by rising voltage, of a smooth `correction` that is added
        to the law. As shares, they scale with cjo from specimen to specimen.
    """

    kind, letter, description, in_volts = "varactor", "D", "Varactor", True
    varying = (
        Parameter("cjo", "F", 0.05, "value"),
        Parameter("m", "", 0.03),
        # A DAC's gain changes the curve exactly as vj does, and its offset as vj and cjo do.
        Parameter("vj", "V", 0.03),
        Parameter("cp", "F", 0.1, "with value"),
        Parameter("rs", "Ω", 0.2, "loss"),
        Parameter("ls", "H", 0.2, "reactance"),
        Parameter("block", "F", 0.05, "reactance"),
    )

    cjo: float
    vj: float
    m: float
    cp: float
    rs: float
    ls: float
    volts: tuple[float, float]
    block: float
    bias_resistor: float
    dac_bits: int | None = None
    breakdown: float | None = None
    dac_span: tuple[float, float] | None = None
    curve: Curve = ()

    def junction(self, volts: Any) -> RealArray:
        """Cj at a reverse voltage."""
        law = self.cjo / (1 + volts / self.vj) ** self.m
        return np.asarray(law + self.cjo * correction(self.curve, volts) if self.curve else law)

    def volts_for(self, junction: Any) -> RealArray:
        """The reverse voltage at which the junction has this capacitance.

        With a `curve`, it is the lowest voltage in the range at which Cj has fallen that far.
        """
        if not self.curve:
            return np.asarray(self.vj * ((self.cjo / junction) ** (1 / self.m) - 1))
        grid = np.linspace(*self.volts, _GRID_POINTS)
        envelope = np.minimum.accumulate(self.junction(grid))
        wanted = np.clip(junction, envelope[-1], envelope[0])
        place = np.searchsorted(-envelope, -wanted).clip(1)
        low, high = grid[place - 1], grid[place]
        above, below = self.junction(low) - wanted, self.junction(high) - wanted
        for _ in range(_REFINEMENTS):  # By false position.
            volts = low + (high - low) * (above / np.maximum(above - below, 1e-40)).clip(0, 1)
            miss = self.junction(volts) - wanted
            low, above = np.where(miss > 0, [volts, miss], [low, above])
            high, below = np.where(miss > 0, [high, below], [volts, miss])
        return np.asarray(volts)

    def following(self, table: Curve) -> VaractorDiode:
        """This diode, with the `curve` that takes Cj + cp through a table of (volts, farads)."""
        volts, farads = np.array(table).T
        if farads.min() <= self.cp:
            raise InputError(
                f"The capacitances include cp, {shown(self.cp, 'F')}, so each must be above it."
            )
        shares = (farads - self.cp) / self.cjo - (1 + volts / self.vj) ** -self.m
        return replace(
            self, curve=tuple(zip(volts.tolist(), shares.round(9).tolist(), strict=True))
        )

    @property
    def is_bare(self) -> bool:
        return not np.any(self.block)

    def arms(self, control: Any = None) -> Sequence[Arm]:
        """The junction comes first."""
        cathode = "p" if self.is_bare else "m"
        chip = "k" if np.any(self.ls) else cathode
        arms = [Arm(chip, "q", self.rs, capacitance=self.junction(control), tuned=True)]
        if np.any(self.cp):
            arms.append(Arm(chip, "q", capacitance=self.cp))
        if chip != cathode:
            arms.append(Arm(cathode, chip, inductance=self.ls))
        if not self.is_bare:
            arms.append(Arm("p", "m", capacitance=self.block, component="CB"))
            arms.append(Arm("m", BIAS, self.bias_resistor, component="RB"))
        return arms

    def _knots(self) -> list[float]:
        """Those of its curve, or else some that are closest where Cj falls fastest."""
        low, high = self.volts
        usual = low + (high - low) * np.union1d(_LOW_KNOTS, (np.geomspace(1, 11, _KNOTS) - 1) / 10)
        return [volts for volts, _ in self.curve] or usual.round(3).tolist()

    def parameters(self, frequency: float) -> tuple[Parameter, ...]:
        """The curve's are shares of the whole capacitance at each knot."""
        spreads = [_OWN_AT_LOWEST] + [_OWN_RIPPLE] * (len(self._knots()) - 1)
        own = (
            Parameter(f"curve {knot}", "", spread, "curve", common=_RIPPLE)
            for knot, spread in enumerate(spreads)
        )
        return (*self.varying, *own)

    def varied(
        self, changes: Mapping[str, Any], frequency: float, tidy: Callable[[Any], Any] = np.asarray
    ) -> Self:
        plain = {key: by for key, by in changes.items() if not key.startswith("curve")}
        part = super().varied(plain, frequency, tidy)
        if len(plain) == len(changes):
            return part
        curve = []
        for knot, volts in enumerate(self._knots()):
            whole = (self.junction(np.array(volts)) + self.cp) / self.cjo
            before = self.curve[knot][1] if self.curve else 0.0
            curve.append((volts, tidy(before + whole * changes.get(f"curve {knot}", 0.0))))
        part = replace(part, curve=tuple(curve))
        if tidy is np.asarray:
            return part
        # Where Cj is next to nothing, a fit cannot tell it from cp. So cp gives what it lacks.
        least = part.junction(np.linspace(*self.volts, 1001)).min() / part.cjo
        lift = np.clip(_LEAST_JUNCTION - least, 0, part.cp / part.cjo)
        lifted = tuple((volts, tidy(share + lift)) for volts, share in curve)
        return replace(part, curve=lifted, cp=tidy(max(part.cp - lift * part.cjo, 0)))

    def nominal(self, control: float) -> tuple[float, str]:
        return float(self.junction(control)) + self.cp, "F"

    def quantity(self, parameter: Parameter, frequency: float) -> Quantity:
        own = super().quantity(parameter, frequency)
        return own._replace(subject="The CJO of {}") if parameter.key == "cjo" else own

    def components(self, designator: str, suffix: str) -> Iterator[Component]:
        footprint = self.footprint or (_SOD_882 if self.ls < _MOST_IN_SOD_882 else _SC_79)
        pins = ("p" if self.is_bare else "m", "q")
        yield Component(designator, self.name, self.description, footprint, pins, self.part_number)
        if not self.is_bare:
            block = shown(self.block, "F"), "DC block", Capacitor.usual_footprint
            resistor = shown(self.bias_resistor, "Ω"), "Bias resistor", Resistor.usual_footprint
            yield Component(f"CB{suffix}", *block, ("p", "m"))
            yield Component(f"RB{suffix}", *resistor, ("m", BIAS))

    @property
    def limits(self) -> tuple[float, float]:
        return self.volts

    @property
    def levels(self) -> RealArray | None:
        if self.dac_bits is None:
            return None
        if self.dac_span is None:
            return np.linspace(*self.volts, 2**self.dac_bits)
        low, high = self.dac_span
        volts: RealArray = low + (high - low) * self._codes() / 2**self.dac_bits
        return volts.clip(*self.volts)

    @property
    def first_code(self) -> int:
        return int(self._codes()[0]) if self.dac_span else 0

    def _codes(self) -> NDArray[Any]:
        """Those of a DAC with a span that give a voltage within `volts`."""
        assert self.dac_span is not None
        (low, high), count = self.dac_span, 2 ** (self.dac_bits or 0)
        first, last = ((end - low) / (high - low) * count for end in self.volts)
        return np.arange(max(np.ceil(first - 1e-9), 0), min(np.floor(last + 1e-9) + 1, count))
