"""What to measure for a calibration: the board's settings, and the connections to the VNA."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import RealArray
from milacnet.base.display import Table, Tabulated, counted, listed
from milacnet.base.errors import InputError, warn
from milacnet.boards.circuit import BoardCircuit
from milacnet.boards.dac import code_meanings, warn_if_no_span
from milacnet.boards.description import BoardDescription
from milacnet.io.bench.connections_table import CONNECTIONS_MARK, connections_text, partial_name
from milacnet.io.bench.partial_table import TOUCHSTONE_SUFFIX
from milacnet.io.board.controls import CONTROLS_MARK, controls_text
from milacnet.io.disk.files import write_files
from milacnet.io.disk.ownership import FileSet
from milacnet.io.disk.paths import PathLike, as_path, os_errors
from milacnet.measurement.calibration.observations import MOST_SETTINGS
from milacnet.measurement.connections import cable_moves, connections, staircase
from milacnet.measurement.plan import spread_controls
from milacnet.workflow.boards.board import Board, load_board

if TYPE_CHECKING:
    import pandas as pd

_FILES = FileSet({"settings.csv": CONTROLS_MARK, "connections.csv": CONNECTIONS_MARK})
_FEWEST_USEFUL = 3
_WITH_FEW_CONNECTIONS = 40


class _Unstated(int):
    """A default that can be told from the same number when it is given."""


USUAL_SETTINGS = _Unstated(8)


@dataclass(frozen=True, eq=False, repr=False)
class MeasurementPlan(Tabulated):
    """The measurements that calibrate a board.

    Attributes
    ----------
    controls
        Volts or codes, shape (settings, controls), in the order of the board's `control_names`.
    connections
        For each connection in turn, the board's port, from 1, on each of the VNA's ports.
    """

    circuit: BoardCircuit | BoardDescription
    controls: RealArray
    connections: tuple[tuple[int, ...], ...]

    @property
    def files(self) -> list[str]:
        """The suggested file of each setting, or its folder if it takes several connections."""
        suffix = f".s{self.circuit.port_count}p" if len(self.connections) == 1 else ""
        return [f"setting_{index}{suffix}" for index in range(len(self.controls))]

    @property
    def sweeps(self) -> int:
        return len(self.controls) * len(self.connections)

    def save(self, out: PathLike, *, force: bool = False) -> list[Path]:
        """Write settings.csv, and connections.csv if the VNA has fewer ports than the board."""
        texts = {"settings.csv": controls_text(self.circuit, self.controls, {"file": self.files})}
        if len(self.connections) > 1:
            texts["connections.csv"] = connections_text(self.connections)
        _check_not_measured(as_path(out), texts)
        files = {name: partial(str, text) for name, text in texts.items()}
        written = write_files(out, files, force, ours=_FILES)
        warn_if_no_span(self.circuit)
        return written

    def to_frame(self) -> pd.DataFrame:
        """The table of settings.csv: a row for each setting, with its file and its controls."""
        import pandas as pd

        table = pd.DataFrame(self.controls, columns=self.circuit.control_names, copy=True)
        table.insert(0, "file", self.files)
        return table.rename_axis("setting")

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain numbers and lists, as `milacnet plan --json` prints them."""
        return {
            "ports": self.circuit.port_count,
            "vna_ports": len(self.connections[0]),
            "settings": len(self.controls),
            "control_names": self.circuit.control_names,
            "controls": self.controls.tolist(),
            "dac_codes": code_meanings(self.circuit),
            "connections": [list(each) for each in self.connections],
            "sweeps": self.sweeps,
            "reconnections": len(self.connections) - 1,
            "cable_moves": cable_moves(np.array(self.connections)),
        }

    def __repr__(self) -> str:
        return (
            f"<MeasurementPlan: {counted(len(self.controls), 'setting')}, "
            f"{counted(len(self.connections), 'connection')}>"
        )

    def _tables(self) -> list[Table]:
        facts, tunable = self.to_dict(), len(self.circuit.controlled)
        why = counted(tunable, "tunable branch", "tunable branches")
        rows = [
            ("Settings", f"{facts['settings']}, for {why if tunable else 'fixed parts only'}"),
            ("Sweeps", str(self.sweeps)),
            *(("DAC codes", each) for each in code_meanings(self.circuit)),
        ]
        title = f"{facts['ports']} ports, measured {facts['vna_ports']} at a time"
        if len(self.connections) == 1:
            return [Table(title, [*rows, ("Save as", f"{self.files[0]}, beside settings.csv")])]
        names = [partial_name(each) for each in self.connections]
        moves = counted(facts["cable_moves"], "cable move")
        rows += [
            ("Connections", f"{len(names)}: {listed(names, most=6)}"),
            ("Reconnections", f"{facts['reconnections']}, with {moves}"),
        ]
        if facts["settings"] > 1:
            rows.append(("Order", "Measure all settings at each connection, then move the cables"))
        rows.append(("Save as", f"{self.files[0]}/{names[0]} and so on, beside settings.csv"))
        return [Table(title, rows)]


def _check_not_measured(folder: Path, texts: dict[str, str]) -> None:
    """Measurements are worthless without the plan by which they were taken."""
    with os_errors(f"write to {folder}"):
        tables = (folder / name for name in ("settings.csv", "connections.csv"))
        held = {each.name: each.read_text("utf-8", "replace") for each in tables if each.is_file()}
        if "settings.csv" not in held or held == texts:
            return
        # Whatever its table says now, any Touchstone file here or named there may be of it.
        cells = re.split(r'[\n,;\t|"]', held["settings.csv"].replace("\\", "/"))
        named = (folder / cell.strip() for cell in set(cells) if re.search(r"[A-Za-z]", cell))
        places = [*folder.glob("setting_*"), *folder.iterdir(), *filter(os.path.exists, named)]
        measured = [each for each in places if _holds_a_sweep(each)]
    if measured:
        raise InputError(
            f"{folder} holds {min(measured).name}, which was measured by the plan there. Another "
            "plan will not replace that one, even with --force. Write it to another folder."
        )


def _holds_a_sweep(place: Path) -> bool:
    files = place.iterdir() if place.is_dir() else [place]
    is_planned = place.name.startswith("setting_")
    return any(is_planned or TOUCHSTONE_SUFFIX.search(file.name) for file in files)


def plan_measurements(
    board: Board | PathLike,
    settings: int = USUAL_SETTINGS,
    vna_ports: int | None = None,
    seed: int = 0,
    *,
    few_connections: bool = False,
) -> MeasurementPlan:
    """The settings to measure for `mn.calibrate`, and the connections that they take on a VNA.

    Parameters
    ----------
    board
        A board, or its board.toml.
    settings
        How many. Each branch takes that many values, spread over its range, in an order of its
        own. With `few_connections` the default is 40. A board with no tunable part has one
        setting, whatever is asked for.
    vna_ports
        How many ports the VNA has. By default it measures all the board's ports at once.
    seed
        Chooses the orders.
    few_connections
        Take about one connection for each antenna, in place of every pair of ports. The VNA then
        has two ports by default.

    Examples
    --------
    >>> board = mn.plan_board(users=1, antennas=2, effort=0.1, progress=False)
    >>> plan = mn.plan_measurements(board, settings=4, vna_ports=2)
    >>> len(plan.connections), plan.sweeps
    (3, 12)
    """
    circuit = (board if isinstance(board, Board) else load_board(board)).circuit
    usual = 2 if few_connections else circuit.port_count
    size = checks.integer(usual if vna_ports is None else vna_ports, "The number of VNA ports", 2)
    if few_connections:
        groups = staircase(circuit.rf_ports, circuit.antennas, size)
    else:
        groups = connections(circuit.port_count, size)
    if few_connections and len(groups) > 1 and settings is USUAL_SETTINGS:
        settings = _WITH_FEW_CONNECTIONS
    count = int(checks.integer(settings, "The number of settings", 1, MOST_SETTINGS))
    controls = spread_controls(
        circuit, count if circuit.controlled else 1, checks.integer(seed, "The seed", 0)
    )
    if circuit.controlled and count < _FEWEST_USEFUL:
        warn(
            f"With {counted(count, 'setting')}, calibration cannot see the curve of a tunable "
            f"part. Measure at least {_FEWEST_USEFUL}."
        )
    controls.flags.writeable = False
    return MeasurementPlan(circuit, controls, tuple(map(tuple, (groups + 1).tolist())))
