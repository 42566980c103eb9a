"""Choose a crossbar's inductors and capacitors for a population of channels.

The search starts from the values that tune out each section of bus. It first moves one value for
each class of part, and only then frees them all. Between its climbs, the tuner looks for better
settings. At the end the parts are rounded, in stages, to a few values from stock.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from milacnet.base.arrays import IndexArray, Mask, RealArray, nearest
from milacnet.base.errors import InputError
from milacnet.base.progress import progress_bar
from milacnet.base.runtime import single_thread
from milacnet.base.units import format_frequency, format_quantity, format_span
from milacnet.boards.bare import climb
from milacnet.boards.stock import Stock, bias_capacitor, bias_resistor
from milacnet.boards.tuner import BoardTuner, TuningOptions
from milacnet.boards.varactor import VaractorDiode
from milacnet.circuit.part_model import BoardPart
from milacnet.optimize.rounding import round_in_stages, shrinking_stages
from milacnet.pcb.crossbar import BUS, LEAST_PITCH
from milacnet.pcb.extraction import pad_capacitance
from milacnet.pcb.geometry import Geometry, Substrate
from milacnet.pcb.joint_rate import JointBoardRate, OpenValues
from milacnet.pcb.microstrips import line_of, wavelength
from milacnet.pcb.routed import RoutedBoard
from milacnet.precoding.links import Link

_POPULATION, _FEW, _MOST = 128, 24, 400
_ROUNDS, _STEPS, _ROUNDING_STAGES = 5, 200, 4
_TUNER_EFFORT, _BAND_POINTS = 0.34, 3
# Boards that take longer than this for one setting, in microseconds, get less work.
_EASY_WORK = 100
_MOST_DEGREES = 60
# A chip's own length and inductance, and the area of all pads on one section of bus.
_CHIP_MM, _CHIP_HENRIES, _PADS_MM2 = 1.3, 0.25e-9, 3.0


class Supplies(NamedTuple):
    """What a crossbar is made from. `bridges` are the 0603 capacitors."""

    diode: VaractorDiode
    inductors: Stock
    capacitors: Stock
    bridges: Stock
    most_values: int

    def stock_of(self, kind: str) -> Stock | None:
        if kind in ("L", "LR", "LC"):
            return self.inductors
        return {"CR": self.bridges, "CC": self.capacitors, "CB": self.capacitors}.get(kind)


class PlannedBoard(NamedTuple):
    """`rounding_loss` is the share of the rate that was lost by keeping to a few stock values."""

    board: RoutedBoard
    rounding_loss: float
    tolerances: dict[str, float]


def cell_degrees(substrate: Substrate, pitch: float, frequency: float) -> float:
    return 360 * pitch / wavelength(line_of(substrate, BUS, frequency), frequency)


def check_cell(substrate: Substrate, pitch: float, frequency: float) -> None:
    if (degrees := cell_degrees(substrate, pitch, frequency)) > _MOST_DEGREES:
        least = cell_degrees(substrate, LEAST_PITCH, frequency)
        advice = f", or a --pitch of {LEAST_PITCH:g}mm" if least <= _MOST_DEGREES else ""
        raise InputError(
            f"At {format_frequency(frequency)} a cell of {pitch:g} mm is {degrees:.0f}° long on "
            f"this substrate, and one of more than {_MOST_DEGREES}° cannot be tuned out. Take a "
            f"lower frequency or permittivity{advice}."
        )


def first_values(
    substrate: Substrate, pitch: float, frequency: float, supplies: Supplies
) -> dict[str, float]:
    """A value for each class of part. A cell that no stock value can tune out is refused."""
    line, omega = line_of(substrate, BUS, frequency), 2 * np.pi * frequency
    at = format_frequency(frequency)
    _, inductance, capacitance = line.per_metre
    series = 1 / omega**2 / (1e-3 * (pitch - _CHIP_MM) * inductance + _CHIP_HENRIES)
    shunt = 1 / omega**2 / (1e-3 * pitch * capacitance + _PADS_MM2 * pad_capacitance(substrate))
    diode = supplies.diode
    most, least = diode.junction(np.array(diode.volts)) + diode.cp
    across = 1 / omega**2 / (least + 0.35 * (most - least))
    values = {"CR": series, "CC": series, "LR": 0.55 * shunt, "LC": shunt, "L": across}
    for kind, value in values.items():
        stock, unit = supplies.stock_of(kind), "H" if kind[0] == "L" else "F"
        assert stock is not None
        if not 0.8 * stock.values[0] <= value <= 1.5 * stock.values[-1]:
            job = f"resonates with {diode.name}" if kind == "L" else "tunes out a section of bus"
            raise InputError(
                f"At {at}, the part that {job} would be {format_quantity(value, unit, 2)}, but "
                f"{stock.name} has only {format_span(stock.values, unit)}. Take another "
                f"{'varactor' if kind == 'L' else 'substrate'}, series or frequency."
            )
    return values | {"CB": 3.8 * most}


def _kind(designator: str) -> str:
    return designator.rstrip("0123456789_")


@dataclass(frozen=True, eq=False)
class _Planner:
    geometry: Geometry
    supplies: Supplies
    frequency: float
    z0: float
    size: tuple[int, int]
    title: str

    @cached_property
    def stocks(self) -> dict[str, Stock]:
        """Those of the parts whose values are open, by designator."""
        names = (each.designator for each in self.geometry.placed)
        return {name: stock for name in names if (stock := self.supplies.stock_of(_kind(name)))}

    def classes(self, free: bool) -> IndexArray:
        """The variable of each part. The blocks always share theirs."""
        keys = []
        for name in self.stocks:
            first, second = map(int, name.removeprefix(_kind(name)).split("_"))
            own = f"{_kind(name)} {second == 0} {first > self.size[0]}"
            own = name if free else own
            keys.append("CB" if _kind(name) == "CB" else own)
        return np.unique_inverse(keys)[1]

    def board(self, places: RealArray, diode: VaractorDiode) -> RoutedBoard:
        chosen = {
            name: stock.parts[nearest(np.log(stock.values), np.array([place]))[0]]
            for (name, stock), place in zip(self.stocks.items(), places, strict=True)
        }
        others: dict[str, BoardPart] = {"D": diode, "RB": bias_resistor(), "CF": bias_capacitor()}
        names = (each.designator for each in self.geometry.placed)
        pairs = ((name, chosen.get(name) or others.get(_kind(name))) for name in names)
        mounted = tuple((name, part) for name, part in pairs if part)
        own = self.frequency, self.z0, *self.size, self.geometry
        return RoutedBoard(*own, mounted, title=self.title)


def plan_parts(
    geometry: Geometry,
    supplies: Supplies,
    values: dict[str, float],
    frequency: float,
    z0: float,
    links: Sequence[Link],
    options: TuningOptions,
    title: str = "",
    progress: bool = False,
) -> PlannedBoard:
    """From `first_values`, for as many of the first links as the effort and the size allow."""
    planner = _Planner(
        geometry, supplies, frequency, z0, (links[0].streams, links[0].antennas), title
    )
    smooth = diode = replace(supplies.diode, block=0.0, bias_resistor=0.0)
    if (levels := diode.levels) is not None:
        smooth = replace(diode, volts=(levels[0], levels[-1]), dac_bits=None, dac_span=None)
    band = np.array([frequency]) if options.frequencies is None else options.frequencies
    band = band[np.unique(np.linspace(0, len(band) - 1, _BAND_POINTS).astype(int))]
    places = np.log([values[_kind(name)] for name in planner.stocks])
    board = OpenValues(planner.board(places, smooth), planner.stocks, options, band)
    share = np.sqrt(options.effort * min(1.0, _EASY_WORK / board.terminated.work))
    links = links[: int(np.clip(_POPULATION * share, 8, _MOST))]
    steps, rounds = max(round(_STEPS * share), 30), max(round(_ROUNDS * share), 1)
    tuning = replace(options, frequencies=band, effort=_TUNER_EFFORT * min(options.effort, 1))
    few = JointBoardRate(board, links[: max(round(_FEW * share), 6)], planner.classes(free=False))
    whole = JointBoardRate(board, links, planner.classes(free=True))
    stages, controls = [few, few, *[whole] * rounds], None
    with single_thread(), progress_bar(len(stages) + 2, "Planning", progress) as bar:
        for problem in stages:
            tuner = BoardTuner(planner.board(places, smooth), tuning)
            start = problem.point(
                places, tuner.knobs.positions(tuner.for_links(problem.links, controls))
            )
            point, free_rate = climb(
                problem, np.clip(start, *problem.bounds), *problem.bounds, steps
            )
            places, positions = problem.split(point)
            controls = tuner.knobs.controls(positions)
            bar.update()
        point = _rounded(whole, point, supplies.most_values, steps // 3)
    loss = max(1 - whole(point)[0] / free_rate, 0.0)
    planned = planner.board(whole.split(point)[0], diode)
    parts, stocks = dict(planned.mounted), planner.stocks.items()
    tolerances = {name: float(own.tolerances[own.parts.index(parts[name])]) for name, own in stocks}
    return PlannedBoard(planned, loss, tolerances)


def _rounded(problem: JointBoardRate, point: RealArray, most_values: int, steps: int) -> RealArray:
    """Each stock is cut down to the few values that lie nearest to its parts' own."""
    count, places = len(problem.stretch), problem.split(point)[0]
    grids = [
        (np.unique(problem.variables[own]), _few_of(table.positions, places[own], most_values))
        for own, _, table in problem.board.tables
    ]

    def rounded(at: RealArray) -> RealArray:
        found = at.copy()
        for own, grid in grids:
            stretch = problem.stretch[own]
            found[0, own] = grid[nearest(grid, at[0, own] / stretch)] * stretch
        return found

    def improved(at: RealArray, free: Mask) -> RealArray:
        low, high = (np.where(free[0], end, at[0]) for end in problem.bounds)
        return np.atleast_2d(climb(problem, at[0], low, high, steps)[0])

    urgency = np.where(np.arange(len(point)) < count, 0, -np.inf)
    counts = shrinking_stages(count, 2, _ROUNDING_STAGES)
    return np.asarray(round_in_stages(point[None], rounded, improved, counts, urgency)[0])


def _few_of(stock: RealArray, wanted: RealArray, count: int) -> RealArray:
    """Drop, one at a time, the value whose loss adds least to the squared distances."""
    kept = stock[np.unique(nearest(stock, wanted))]
    while len(kept) > count:
        trials = [np.delete(kept, place) for place in range(len(kept))]
        kept = min(trials, key=lambda each: ((each[nearest(each, wanted)] - wanted) ** 2).sum())
    return kept
