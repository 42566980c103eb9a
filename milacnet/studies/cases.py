"""What one value of each option makes of a scheme, and which options reach it at all."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from milacnet.analysis.energy import PowerModel
from milacnet.base import checks, limits
from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError
from milacnet.base.units import (
    format_frequency,
    parse_frequency,
    parse_positive,
)
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.hardware import IDEAL, Hardware
from milacnet.io.text.hardware import typed_hardware
from milacnet.precoding.catalog import limiting
from milacnet.precoding.shifters.solver import PhaseShifters
from milacnet.scattering.residuals import MATCHED_DB
from milacnet.studies.axes import Point
from milacnet.studies.board_scheme import BoardScheme
from milacnet.studies.schemes import Scheme
from milacnet.synthesis.architectures import DIGITAL
from milacnet.synthesis.specification import DEFAULT_FREQUENCY, Specification, even_band

_PARTS = (
    *("q", "q_capacitor", "q_inductor", "max_susceptance", "bits", "series"),
    *("states", "varactor", "inductor"),
)
_CIRCUIT = {*_PARTS, "hardware", "topology", "z0", "retune"}


class Case(NamedTuple):
    """A scheme with one value of each option."""

    name: str
    scheme: Scheme | BoardScheme
    specification: Specification
    power_model: PowerModel
    rf_chains: int | None = None

    @classmethod
    def of(
        cls,
        name: str,
        scheme: Scheme | BoardScheme,
        point: Point,
        specification: Specification,
        model: PowerModel,
    ) -> Case:
        if model.bandwidth is None:
            span = float(np.ptp(specification.band)) or None
            model = replace(model, bandwidth=point["bandwidth"] or span)
        if isinstance(scheme, BoardScheme):
            if specification.antenna is not None:
                raise InputError("A sweep takes either a board or an antenna array, not both.")
            return cls(name, scheme, specification, model)
        solver, architecture, matching = scheme
        if isinstance(solver, PhaseShifters):
            if specification.antenna is not None:
                raise InputError(f"{name} cannot drive an antenna array; leave out antenna.")
            solver = replace(solver, **{key: point[key] for key in _left_open(solver)})
        if architecture is None:
            return cls(name, scheme._replace(solver=solver), specification, model)
        target = specification.return_loss_db
        if target is None:
            target = MATCHED_DB if matching == "pim" else getattr(solver, "return_loss_db", None)
        elif matching == "gim":
            solver = limiting(solver, target)
        return cls(
            name,
            scheme._replace(solver=solver),
            replace(specification, return_loss_db=target),
            model,
            point["rf_chains"] if architecture == "hybrid" else None,
        )

    @property
    def builds_circuits(self) -> bool:
        """False where a circuit would be sure to give the precoder's own figures."""
        if isinstance(self.scheme, BoardScheme) or self.scheme.architecture is None:
            return False
        is_plain = self.specification.is_exact and self.specification.antenna is None
        return self.scheme.architecture in DIGITAL or not is_plain

    def check_size(self, users: int, antennas: int) -> None:
        if isinstance(self.scheme, BoardScheme):
            self.scheme.check_size(users, antennas)
        elif isinstance(self.scheme.solver, PhaseShifters):
            self.scheme.solver.check_size(users, antennas, len(self.specification.band))
        if (array := self.specification.antenna) is not None:
            array.require(antennas, self.specification.z0)
        chains = users if self.rf_chains is None else self.rf_chains
        what = f"For {users} users on {antennas} antennas, rf_chains"
        checks.integer(chains, what, users, min(antennas, limits.USERS))
        if self.builds_circuits:
            self.specification.check_size(chains, antennas)


def _left_open(solver: object) -> list[str]:
    """The settings of phase shifters that the sweep's options fill. Analog ones have no choice."""
    if not isinstance(solver, PhaseShifters):
        return []
    names = ["bits", "rf_chains"] if solver.hybrid else ["bits"]
    return [name for name in names if getattr(solver, name) is None]


def reaching(scheme: Scheme | BoardScheme, is_wideband: bool, has_antenna: bool) -> set[str]:
    """The options that can change a scheme's results."""
    if isinstance(scheme, BoardScheme):
        return {"bandwidth"}
    if scheme.architecture is None:
        centre = ["frequency"] if is_wideband or has_antenna else []
        return {"antenna", "bandwidth", *centre, *_left_open(scheme.solver)}
    chains = ["rf_chains"] if scheme.architecture == "hybrid" else []
    return {*_CIRCUIT, "frequency", "bandwidth", "antenna", "return_loss_db", *chains}


def specification_of(
    point: Point, schemes: Collection[Scheme | BoardScheme], subcarriers: RealArray | None
) -> Specification:
    frequency = _frequency(parse_frequency(point["frequency"]), schemes, subcarriers)
    antenna, named = point["antenna"], [each for each in schemes if isinstance(each, Scheme)]
    has_milac = any(each.architecture is not None for each in named)
    if not has_milac and any("bits" in _left_open(each.solver) for each in named):
        point = point | {"bits": None}
    return Specification(
        frequency,
        parse_positive(point["z0"], "Ω", "z0"),
        point["topology"],
        _hardware(point),
        None if antenna is None else checks.instance(antenna, "The antenna", AntennaArray),
        point["return_loss_db"],
        frequencies=_band(frequency, point["bandwidth"], subcarriers),
        retune=point["retune"],
    )


def _frequency(
    given: float, schemes: Collection[Scheme | BoardScheme], subcarriers: RealArray | None
) -> float:
    """A board's frequency, or else the middle subcarrier, takes the place of the default."""
    board = next((each for each in schemes if isinstance(each, BoardScheme)), None)
    if board is not None:
        own = board.circuit.frequency
        if given != DEFAULT_FREQUENCY and not math.isclose(given, own):
            raise InputError(
                f"The board is built for {format_frequency(own)}, not for "
                f"{format_frequency(given)}; leave out --frequency."
            )
        given = own
    if subcarriers is None:
        return given
    if board is None and given == DEFAULT_FREQUENCY:
        return float(np.median(subcarriers))
    if not subcarriers[0] * (1 - 1e-9) <= given <= subcarriers[-1] * (1 + 1e-9):
        raise InputError(f"The frequency {format_frequency(given)} is outside the subcarriers.")
    return given


def _band(frequency: float, bandwidth: float | None, known: RealArray | None) -> RealArray | None:
    """The frequencies over which the mean rate counts, as in `mn.design`."""
    if bandwidth is None:
        return known
    even = even_band(frequency, bandwidth)
    if known is None:
        return even
    width = parse_frequency(bandwidth, "The bandwidth")
    named = f"bandwidth of {format_frequency(width)} around {format_frequency(frequency)}"
    band: RealArray = known[np.abs(known - frequency) <= width / 2 + 1e-9 * frequency]
    if not band.size:
        raise InputError(f"No subcarrier lies within a {named}.")
    if width > np.ptp(known) + 2 * np.diff(known).max(initial=0) + 1e-9 * frequency:
        raise InputError(
            f"A {named} is wider than the subcarriers, which span "
            f"{format_frequency(float(np.ptp(known)))}."
        )
    return band


def _hardware(point: Point) -> Hardware:
    options = {name: point[name] for name in _PARTS}
    if point["hardware"] in (None, IDEAL):
        return typed_hardware(options)
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"Give either hardware or {' and '.join(given)}, not both.")
    return checks.instance(point["hardware"], "The hardware", Hardware)
