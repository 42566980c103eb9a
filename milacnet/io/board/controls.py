"""Tables of controls: controls.csv, with a row for each channel, and settings.csv."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base.arrays import IndexArray, RealArray, nearest
from milacnet.base.display import listed
from milacnet.base.errors import InputError, warn
from milacnet.boards.dac import varactors, with_dac
from milacnet.boards.description import BoardDescription
from milacnet.boards.network import checked_controls
from milacnet.boards.parts import SwitchedPart
from milacnet.boards.varactor import VaractorDiode
from milacnet.io.board.control_columns import ControlColumns
from milacnet.io.disk.paths import PathLike, as_path, os_errors
from milacnet.io.text.cells import number
from milacnet.io.text.decoding import read_text
from milacnet.io.text.headed_table import find_table
from milacnet.io.text.toml_tables import at

FORMAT_VERSION = 1
CONTROLS_MARK = rb"setting,[^\n]*format_version\r?\n"
_DAC = ("dac_bits", "dac_low", "dac_high")


class ControlTable(NamedTuple):
    """The rows of a table, in the file's order.

    Attributes
    ----------
    settings
        The number of each row's setting. With no such column, the rows count from 0.
    controls
        Shape (rows, controls), in the order of the board's `control_names`.
    columns
        The other columns as text, by their names in lower case.
    lines
        The line of each row in the file.
    """

    settings: IndexArray
    controls: RealArray
    columns: dict[str, list[str]]
    lines: list[int]


def controls_text(
    circuit: BoardDescription,
    controls: ArrayLike,
    before: Mapping[str, Sequence[Any] | RealArray],
    after: Mapping[str, Sequence[Any] | RealArray] | None = None,
) -> str:
    """The table for controls of shape (settings, controls), between two groups of other columns."""
    values = np.asarray(controls, dtype=float)
    columns: dict[str, Any] = {"setting": range(len(values)), **before}
    for (branch, part), column in zip(circuit.controlled, values.T, strict=True):
        is_code = isinstance(part, SwitchedPart)
        columns[branch.name] = (np.rint(column).astype(int) if is_code else column).tolist()
    columns |= {name: column.tolist() for name, _, column in _derived(circuit, values)}
    dacs = {(part.dac_bits, *(part.dac_span or ())) for part in varactors(circuit)}
    if len(dacs) == 1 and len(dac := dacs.pop()) == len(_DAC) and _has_room_for_dac(circuit):
        columns |= {name: [value] * len(values) for name, value in zip(_DAC, dac, strict=True)}
    columns |= {**(after or {}), "format_version": [FORMAT_VERSION] * len(values)}
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    return stream.getvalue()


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula is kept as text by an apostrophe."""
    if isinstance(value, str):
        text = re.sub(r"[\r\n]", " ", value)
        return f"'{text}" if re.match(r"\s*[=+\-@']", text) else text
    return value.item() if isinstance(value, np.generic) else value


def _has_room_for_dac(circuit: BoardDescription) -> bool:
    """A control named Blow has its codes in dac_low, which then cannot describe the DAC."""
    return not any(f"dac_{branch.suffix}".lower() in _DAC for branch, _ in circuit.controlled)


def _derived(circuit: BoardDescription, controls: RealArray) -> Iterator[tuple[str, str, Any]]:
    """The columns of DAC codes and of switched parts' volts: each name, control and content."""
    for (branch, part), column in zip(circuit.controlled, controls.T, strict=True):
        if isinstance(part, VaractorDiode) and (levels := part.levels) is not None:
            yield f"dac_{branch.suffix}", branch.name, nearest(levels, column) + part.first_code
        elif isinstance(part, SwitchedPart) and part.volts:
            yield (
                f"volts_{branch.suffix}",
                branch.name,
                np.array(part.volts)[np.rint(column).astype(int)],
            )


def read_controls(path: PathLike, circuit: BoardDescription) -> ControlTable:
    """A table of controls for this board, also after a spreadsheet has saved it.

    A folder stands for the controls.csv in it.
    """
    with os_errors(f"read {path}"):
        path = as_path(path) / "controls.csv" if as_path(path).is_dir() else path
    columns = ControlColumns(circuit)
    table = find_table(read_text(path), str(path), *columns.header_tests())
    if table is None:
        example = " and ".join(["setting", *circuit.control_names[:1]])
        raise InputError(
            f"{path} is not a table of controls: it has no header with columns like {example}."
        )
    if not table.rows:
        raise InputError(f"{path} has a header, but no settings below it.")
    rows, lines = list(map(table.cells, table.rows)), [row.line for row in table.rows]
    names = map(columns.name, table.header.cells)
    cells = {name: [row[index] for row in rows] for index, name in enumerate(names) if name}

    def numbers(name: str, unit: str = "") -> RealArray:
        return _numbers(cells.pop(name), lines, str(path), name, unit)

    if "format_version" in cells:
        cells["format_version"] = [cell or "1" for cell in cells["format_version"]]
        if (version := numbers("format_version").max()) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {version:g}, but this release of milacnet reads only "
                f"up to {FORMAT_VERSION}. Upgrade milacnet."
            )
    with at(f"{path}, line {table.header.line}"):
        columns.check(table.header.cells)
    if all(name in cells for name in _DAC) and _has_room_for_dac(circuit):
        circuit = _with_own_dac(circuit, [numbers(name) for name in _DAC], str(path))
    settings = numbers("setting") if "setting" in cells else np.arange(len(rows), dtype=float)
    _check_settings(settings, lines, str(path))
    values = [numbers(name, "V") for name in circuit.control_names]
    controls = np.array(values).reshape(-1, len(rows)).T
    for index in _doubtful_rows(circuit, controls):
        with at(f"{path}, line {lines[index]}"):
            controls[index] = checked_controls(circuit, controls[index])
    for name, control, expected in _derived(circuit, controls):
        given = numbers(name) if name in cells else expected
        if (differs := np.abs(given - expected) > 0.01).any():
            row = int(differs.argmax())
            raise InputError(
                f"{path}, line {lines[row]}: {name} is {given[row]:g}, but {control} means "
                f"{expected[row]:g}. Make them agree, or delete the column {name}."
            )
    if unused := list(filter(columns.is_derived, cells)):
        warn(f"{path}: the board has no use for {listed(unused, most=3)}; the B columns are used.")
    others = {name: [cell.removeprefix("'") for cell in each] for name, each in cells.items()}
    return ControlTable(settings.astype(int), np.ascontiguousarray(controls), others, lines)


def _with_own_dac(
    circuit: BoardDescription, columns: list[RealArray], path: str
) -> BoardDescription:
    """The board on the DAC that the table was written for."""
    bits, low, high = (float(column[0]) for column in columns)
    with at(path):
        if any(np.ptp(column) for column in columns) or bits % 1:
            raise InputError(f"{listed(_DAC)} describe one DAC, and must be the same in every row.")
        own = with_dac(circuit, int(bits), (low, high))
    stated = {(part.dac_bits, part.dac_span) for part in varactors(circuit) if part.dac_span}
    if stated - {(bits, (low, high))}:
        warn(
            f"{path} is for a {bits:g}-bit DAC of {low:g} to {high:g} V, but the board file has "
            "another. Its codes would give other voltages there."
        )
    return own


def _doubtful_rows(circuit: BoardDescription, controls: RealArray) -> IndexArray:
    """The rows that cannot be set exactly as they are. Checking every row alone would be slow."""
    doubtful = np.zeros(len(controls), dtype=bool)
    for (_, part), column in zip(circuit.controlled, controls.T, strict=True):
        levels = part.levels
        settable = column.clip(*part.limits) if levels is None else levels[nearest(levels, column)]
        doubtful |= settable != column
    return np.flatnonzero(doubtful)


def _numbers(cells: list[str], lines: list[int], path: str, name: str, unit: str) -> RealArray:
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        value = number(cell.replace("−", "-").rstrip(f"{unit}{unit.lower()} "))
        if value is None or value.imag or not math.isfinite(value.real):
            what = f"{cell!r:.40} is not a finite number" if cell else "The cell is empty"
            raise InputError(f"{path}, line {lines[index]}, column {name}: {what}.")
        values[index] = value.real
    return values


def _check_settings(settings: RealArray, lines: list[int], path: str) -> None:
    seen: dict[float, int] = {}
    for setting, line in zip(settings.tolist(), lines, strict=True):
        where = f"{path}, line {line}, column setting"
        if setting % 1 or not 0 <= setting < 2**31:
            raise InputError(f"{where}: {setting:g} is not a whole number from 0.")
        if seen.setdefault(setting, line) != line:
            raise InputError(f"{where}: setting {setting:g} is on line {seen[setting]} too.")
