"""Reading board.toml."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from milacnet.base import checks, limits
from milacnet.base.display import listed
from milacnet.base.errors import InputError, warn
from milacnet.base.units import parse_frequency
from milacnet.boards.catalogue import CATALOGUE, catalogue_part, in_catalogue
from milacnet.boards.circuit import BoardBranch, BoardCircuit
from milacnet.boards.description import BoardDescription, check_couplings
from milacnet.boards.element_board import ElementBoard
from milacnet.boards.interconnect import Layout, Stray, Traces
from milacnet.boards.microstrip import ONE_OUNCE_COPPER, microstrip
from milacnet.boards.varactor import VaractorDiode
from milacnet.circuit.copper import Connector
from milacnet.circuit.netlist import Coupling
from milacnet.circuit.part_model import BoardPart
from milacnet.io.board.data import read_layout
from milacnet.io.board.elements import read_element, read_fault
from milacnet.io.board.parts import Surroundings, read_part
from milacnet.io.board.pcb import read_pcb
from milacnet.io.disk.files import readable
from milacnet.io.disk.paths import PathLike, as_path, os_errors
from milacnet.io.text.decoding import read_text
from milacnet.io.text.toml_tables import (
    Entries,
    Sign,
    at,
    entry_lines,
    nearest_name,
    pair_of,
    parse_toml,
    quantity,
    text_of,
)
from milacnet.pcb.routed import RoutedBoard

BOARD_FILE = "board.toml"
FORMAT_VERSION = 2
MOST_BYTES = 2**24
_TOP_KEYS = (
    *("format_version", "title", "frequency", "z0", "rf_ports", "antennas", "branches"),
    *("positions", "strays", "connectors", "traces", "interconnect", "parts"),
    *("elements", "couplings", "pcb", "calibration_error"),
)
_BRANCH_KEYS = ("ports", "parts", "length", "pads", "pad", "fault", "stuck_at")
_LINE_KEYS = ("impedance", "effective_permittivity", "loss_db_per_m")
_MICROSTRIP_KEYS = ("width", "height", "permittivity", "loss_tangent", "thickness")
_OF_BRANCHES = ("branches", "positions", "strays", "traces", "interconnect")
_Parts = dict[str, BoardPart]


class BoardFile(NamedTuple):
    """A board with the text that it came from, and the folder that its paths start from."""

    circuit: BoardDescription
    text: str
    folder: Path


def read_board(path: PathLike) -> BoardFile:
    """A board file, or the board.toml of a folder."""
    file = as_path(path)
    with os_errors(f"read {file}"):
        file = readable(file / BOARD_FILE if file.is_dir() else file)
        if file.stat().st_size > MOST_BYTES:
            raise InputError(f"{file} is past the limit of 16 MiB for a board file.")
        folder = file.absolute().parent
    if file.suffix.lower() in (".npy", ".npz", ".mat"):
        raise InputError(f"{file} holds arrays, but a board.toml belongs in its place.")
    text = read_text(file)
    return BoardFile(_circuit(text, str(file), folder), text, folder)


def _circuit(text: str, name: str, folder: Path) -> BoardDescription:
    with at(name):
        top = _top(parse_toml(text))
        rf_ports, antennas = (checks.integer(top.get(key), key) for key in ("rf_ports", "antennas"))
        ports = rf_ports + antennas
        limits.check_board(ports, len(top.array("branches", [])))
        z0 = top.quantity("z0", "Ω", "positive", 50.0)
        board = Surroundings(folder, z0, _frequency(top.get("frequency")), "pcb" in top)
        title, tables = top.text("title", ""), top.get("parts", {})
        if not isinstance(tables, dict):
            raise InputError("parts must hold a table for each part, like [parts.L4n3].")
    parts: _Parts = {}
    for key, table in tables.items():
        with at(f"{name}, [parts.{key:.60}]"):
            parts[key] = read_part(key, table, board, _TOP_KEYS)
    connectors, couplings = [], []
    for place, table in _entries(top, "connectors", "connector", text, name):
        with at(place):
            entries = Entries.of(table, ("delay", "loss_db", "capacitance"))
            delay = entries.quantity("delay", "s", "any", 0.0)
            loss = entries.quantity("loss_db", "", default=0.0)
            connectors.append(
                Connector(delay, loss, entries.quantity("capacitance", "F", "any", 0.0))
            )
    for place, table in _entries(top, "couplings", "coupling", text, name):
        with at(place):
            entries = Entries.of(table, ("inductors", "mutual"))
            first, second = (
                text_of(n, "An inductor") for n in entries.pair("inductors", '["L1", "L2"]')
            )
            couplings.append(Coupling(first, second, entries.quantity("mutual", "H", "any")))
    common: dict[str, Any] = {
        "frequency": board.frequency,
        "z0": z0,
        "rf_ports": rf_ports,
        "antennas": antennas,
    }
    common |= {"connectors": tuple(connectors), "couplings": tuple(couplings), "title": title}
    with at(name):
        common["calibration_error"] = top.quantity("calibration_error", "", default=0.0)
    read: Callable[..., BoardDescription] = _of_elements if "elements" in top else _of_branches
    read = _routed if board.routed else read
    circuit: BoardDescription = read(top, text, name, parts, board, common)
    with at(name):
        check_couplings(circuit)
    if borrowed := sorted({part.name for key, part in parts.items() if key not in tables}):
        warn(
            f"{name} does not define {listed(borrowed)}, so the catalogue's values are used. "
            "They may change with a new release; a saved board spells them out."
        )
    return circuit


def _of_branches(
    top: Entries, text: str, name: str, parts: _Parts, board: Surroundings, common: dict[str, Any]
) -> BoardCircuit:
    interconnect, ports = _interconnect(top, name, board), common["rf_ports"] + common["antennas"]
    places, branches = _branches(top, text, name, parts, ports, isinstance(interconnect, Layout))
    strays = _strays(top, text, name, ports)
    with at(name):
        positions = tuple(_position(each) for each in top.array("positions", []))
    try:
        return BoardCircuit(
            branches=tuple(branches),
            interconnect=interconnect,
            strays=strays,
            positions=positions,
            **common,
        )
    except InputError as error:
        named = re.search(r"[Bb]ranch (B\d+_\d+)", str(error))
        with at(places.get(named[1], name) if named else name):
            raise


def _strays(top: Entries, text: str, name: str, ports: int) -> tuple[Stray, ...]:
    strays: list[Stray] = []
    for place, table in _entries(top, "strays", "stray", text, name):
        with at(place):
            entries = Entries.of(table, ("ports", "capacitance"))
            capacitance = entries.quantity("capacitance", "F", "any")
            strays.append(Stray(_ports(entries, ports, strays), capacitance))
    return tuple(strays)


def _routed(
    top: Entries, text: str, name: str, parts: _Parts, board: Surroundings, common: dict[str, Any]
) -> RoutedBoard:
    if others := [key for key in (*_OF_BRANCHES, "elements") if key in top and key != "strays"]:
        raise InputError(f"{name}: a board has either [pcb] or {others[0]}, not both.")

    def named(key: str) -> BoardPart:
        part = _part(key, parts)
        return (
            replace(part, block=0.0, bias_resistor=0.0) if isinstance(part, VaractorDiode) else part
        )

    ports = common["rf_ports"] + common["antennas"]
    strays = _strays(top, text, name, ports)
    with at(f"{name}, [pcb]"):
        circuit = RoutedBoard(strays=strays, **read_pcb(top.get("pcb"), named, ports), **common)
        limits.check_netlist(
            len(circuit.netlist.nodes), len(circuit.netlist.elements), len(circuit.controlled)
        )
    return circuit


def _of_elements(
    top: Entries, text: str, name: str, parts: _Parts, board: Surroundings, common: dict[str, Any]
) -> ElementBoard:
    if others := [key for key in _OF_BRANCHES if key in top]:
        raise InputError(f"{name}: a board has either elements or {others[0]}, not both.")
    found = []
    for place, table in _entries(top, "elements", "element", text, name):
        with at(place):
            found.append(read_element(table, lambda key: _part(key, parts), board))
    faults = tuple((each.group, fault) for each, fault in found if fault.kind)
    with at(name):
        return ElementBoard(elements=tuple(each for each, _ in found), faults=faults, **common)


def _top(document: dict[str, Any]) -> Entries:
    version = checks.integer(document.get("format_version", 1), "format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"The file has format_version {version}, but this release of milacnet reads only up "
            f"to {FORMAT_VERSION}. Upgrade milacnet."
        )
    return Entries.of(document, _TOP_KEYS)


def _frequency(value: Any) -> float:
    hertz = parse_frequency(str(value), "frequency")
    if not 1 <= hertz <= 1e13:
        raise InputError(f"frequency must be from 1 Hz to 10 THz, not {value}.")
    return hertz


def _entries(top: Entries, key: str, noun: str, text: str, name: str) -> list[tuple[str, Any]]:
    """The tables of an array, each with its place."""
    with at(name):
        tables = top.array(key, None if key == "branches" else [])
    lines = entry_lines(text, key) if all(isinstance(each, dict) for each in tables) else []
    return [
        (f"{name}, {f'line {lines[index]}, ' if lines[index:] else ''}{noun} {index + 1}", table)
        for index, table in enumerate(tables)
    ]


def _position(value: Any) -> tuple[float, float]:
    pair = pair_of(value, "Each entry of positions", '["0mm", "4mm"]')
    x, y = (quantity(each, "m", "positions", "any") for each in pair)
    return x, y


def _interconnect(top: Entries, name: str, board: Surroundings) -> Traces | Layout:
    if "interconnect" not in top:
        with at(f"{name}, [traces]"):
            table = top.get("traces", {})
            entries = Entries.of(table, (*_LINE_KEYS, *_MICROSTRIP_KEYS, "pad"), _TOP_KEYS)
            return _traces(entries, name, board.frequency)
    with at(f"{name}, [interconnect]"):
        entries = Entries.of(top.get("interconnect"), ("file",), _TOP_KEYS)
        layout = read_layout(board.file(entries.get("file")), board.z0, board.frequency)
    if "traces" in top:
        warn(f"{name}: [traces] is not used, since the layout holds the traces and the pads.")
    return layout


def _traces(entries: Entries, name: str, frequency: float) -> Traces:
    usual = Traces()
    pad = entries.quantity("pad", "F", default=usual.pad)
    electrical, physical = (
        [k for k in keys if k in entries] for keys in (_LINE_KEYS, _MICROSTRIP_KEYS)
    )
    if electrical and physical:
        raise InputError(
            f"{electrical[0]} and {physical[0]} contradict each other. Give either "
            f"{listed(_LINE_KEYS)}, or {listed(_MICROSTRIP_KEYS)}."
        )
    if physical:
        sizes = {key: entries.quantity(key, "m", "positive") for key in ("width", "height")}
        sizes["thickness"] = entries.quantity("thickness", "m", "positive", ONE_OUNCE_COPPER)
        for key, size in sizes.items():
            if size > (1e-3 if key == "thickness" else 0.03):
                raise InputError(f'{key} would be {size * 1e3:g} mm; write it like "0.5mm".')
        permittivity, tangent = (entries.quantity(k, "") for k in ("permittivity", "loss_tangent"))
        if tangent >= 1:
            raise InputError(f"loss_tangent must be below 1, not {tangent:g}.")
        traces = microstrip(
            frequency, permittivity=permittivity, loss_tangent=tangent, pad=pad, **sizes
        )
    else:
        traces = Traces(
            entries.quantity("impedance", "Ω", "positive", usual.impedance),
            entries.quantity("effective_permittivity", "", default=usual.effective_permittivity),
            entries.quantity("loss_db_per_m", "", default=usual.loss_db_per_m),
            pad,
        )
        if traces.effective_permittivity < 1:
            raise InputError("effective_permittivity must be at least 1.")
    if absent := [key for key in (*(() if physical else _LINE_KEYS), "pad") if key not in entries]:
        assumed = listed([f"{key} = {getattr(usual, key):g}" for key in absent])
        warn(f"{name}: [traces] leaves out some keys, so these are assumed: {assumed}.")
    return traces


def _branches(
    top: Entries, text: str, name: str, parts: _Parts, ports: int, on_layout: bool
) -> tuple[dict[str, str], list[BoardBranch]]:
    """The branches, and the place of each by its name."""
    places, odd = {}, []
    branches: list[BoardBranch] = []
    for place, table in _entries(top, "branches", "branch", text, name):
        with at(place):
            entries = Entries.of(table, _BRANCH_KEYS)
            branches.append(_branch(entries, _ports(entries, ports, branches), parts, on_layout))
        places[branches[-1].name] = place
        if ("length" in entries) == on_layout:
            odd.append(branches[-1].name)
    if odd and on_layout:
        warn(f"{name}: the length of {listed(odd, most=3)} is not used, since there is a layout.")
    elif odd:
        warn(f"{name}: there is no length for {listed(odd, most=3)}, so 0 mm is assumed.")
    return places, branches


def _ports(
    entries: Entries, ports: int, earlier: list[BoardBranch] | list[Stray]
) -> tuple[int, int]:
    first, second = (
        checks.integer(port, "A number in ports", 0, ports)
        for port in entries.pair("ports", "[1, 2]")
    )
    if first == second:
        raise InputError(f"ports must be two different ports, not [{first}, {second}].")
    if any(each.ports in ((first, second), (second, first)) for each in earlier):
        raise InputError(f"The ports [{first}, {second}] are given for the second time.")
    return first, second


def _branch(
    entries: Entries, ports: tuple[int, int], parts: _Parts, on_layout: bool
) -> BoardBranch:
    if ports[0] == 0:
        raise InputError(f"Ground comes second: write ports = [{ports[1]}, 0].")
    own: Any = tuple(
        _part(text_of(each, "A part's name"), parts) for each in entries.array("parts")
    )
    if etched := [part for part in own if part.is_copper]:
        raise InputError(f"A {etched[0].kind} cannot be in a branch. Write the board as elements.")
    length, pad = entries.quantity("length", "m", default=0.0), None
    if "pad" in entries:
        sign: Sign = "any" if on_layout else "zero or more"
        given = entries.get("pad")
        both = entries.pair("pad", '["60fF", "70fF"]') if isinstance(given, list) else [given] * 2
        if on_layout and "pads" not in entries:
            raise InputError("The key pads, the layout's ports at this branch, is missing.")
        pad = quantity(both[0], "F", "pad", sign), quantity(both[1], "F", "pad", sign)
    pads = tuple(checks.integer(each, "A number in pads") for each in entries.array("pads", []))
    branch = BoardBranch(ports, own, 0.0 if on_layout else length, pads, pad)
    fault = read_fault(entries, branch.tunable)
    return replace(branch, fault=fault.kind, stuck_at=fault.stuck_at)


def _part(name: str, parts: _Parts) -> BoardPart:
    """A part that the file defines, or else one of the catalogue, which is added to `parts`."""
    keys = [name] if name in parts else [key for key in parts if key.lower() == name.lower()]
    if len(keys) == 1:
        return parts[keys[0]]
    if keys or not in_catalogue(name):
        raise InputError(
            f"The part {name!r:.40} is not known.{nearest_name(name, [*CATALOGUE, *parts])} "
            f"Define it in a table [parts.{name:.40}]."
        )
    return parts.setdefault(name, catalogue_part(name))
