"""A SPICE subcircuit in the subset that all simulators read, and a test bench for ngspice."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError
from milacnet.base.units import format_frequency
from milacnet.circuit.multiport import Multiport
from milacnet.circuit.network import MiLAC, circuit_of, lumped
from milacnet.io.files import PathLike, ascii_line, write_file

SUBCIRCUIT = "MILAC"
NETLIST_MARK = rb"\* MiLAC: \d+ RF and \d+ antenna ports, "
TESTBENCH_MARK = rb"\* Test bench for design\.cir\. Run it with: ngspice -b testbench\.cir"
_LONGEST_NAME = 64


def _continued(words: Iterable[str]) -> list[str]:
    return textwrap.wrap(" ".join(words), 78, subsequent_indent="+ ")


def _pins(network: Multiport) -> list[str]:
    return [f"p{number}" for number in range(1, len(network.ports) + 1)]


def subcircuit_text(network: MiLAC, title: str = "", name: str = SUBCIRCUIT) -> str:
    """One `.subckt`, whose pins are the ports in order and then the reference."""
    circuit, pins = circuit_of(network), _pins(network)
    lines = [
        f"* MiLAC: {network.rf_ports} RF and {network.antennas} antenna ports, "
        f"{ascii_line(format_frequency(network.frequency))}, Z0 {network.z0:g} ohm",
        *[f"* Title: {ascii_line(title)}"] * bool(title),
        *(
            f"* {pin}: {ascii_line(port.name)}"
            for pin, port in zip(pins, network.ports, strict=True)
        ),
        *_continued([".subckt", name, *pins, "ref"]),
    ]
    listing, nodes = circuit.parts.listing(), ["ref", *pins]
    ends = circuit.topology.select(listing.branch)
    columns = (ends.port_a, ends.port_b, listing.value, listing.resistance)
    for part, a, b, value, loss in zip(
        circuit.part_names(), *(c.tolist() for c in columns), strict=True
    ):
        if loss:
            lines += [
                f"{part} {nodes[a]} n{part} {value:.16e}",
                f"R{part} n{part} {nodes[b]} {loss:.16e}",
            ]
        else:
            lines.append(f"{part} {nodes[a]} {nodes[b]} {value:.16e}")
    return "\n".join([*lines, f".ends {name}\n"])


def testbench_text(network: Multiport, frequencies: RealArray, name: str) -> str:
    """AC analysis with one port driven at a time; ngspice's own `sp` takes factorial time."""
    pins, even = _pins(network), np.linspace(frequencies[0], frequencies[-1], len(frequencies))
    # `ac lin 2` gives one point.
    linear = len(frequencies) > 2 and np.allclose(frequencies, even, rtol=1e-14, atol=0)
    runs = [(len(even), even[0], even[-1])] if linear else [(1, f, f) for f in frequencies]
    lines = [
        "* Test bench for design.cir. Run it with: ngspice -b testbench.cir",
        "* It writes testbench.txt, with one block of rows for each driven port k.",
        "* A row holds the frequency, then Re and Im of S[1,k], S[2,k] and so on.",
        ".include design.cir",
        "* Ideal inductor loops have no DC solution, and a linear circuit needs none.",
        ".options noopac",
        *_continued(["X1", *pins, "0", name]),
    ]
    for pin in pins:
        lines += [f"R{pin} {pin} 0 {network.z0:.16e}", f"I{pin} 0 {pin} dc 0 ac 0"]
    lines += [".control", "set numdgt=16", "set wr_singlescale", "set columns = ( )"]
    for start in range(0, len(pins), 12):
        lines.append(f"set columns = ( $columns {' '.join(pins[start : start + 12])} )")
    lines += ["foreach port $columns", f"alter i$port ac = {2 / network.z0:.16e}"]
    for points, first, last in runs:
        lines += [
            f"ac lin {points} {first:.16e} {last:.16e}",
            "let $port = $port - 1",
            "wrdata testbench.txt $columns",
            "set appendwrite",
            "destroy all",
        ]
    return "\n".join([*lines, "alter i$port ac = 0", "end", "quit", ".endc", ".end\n"])


def write_spice(
    network: Multiport, path: PathLike, *, title: str = "", name: str = SUBCIRCUIT
) -> Path:
    """Write the network's parts as a subcircuit, and return the file's path.

    Parameters
    ----------
    name
        Of the subcircuit: a letter, then letters, digits or underscores. Networks that meet in one
        simulation need names that differ by more than their case.
    """
    circuit = lumped(network)
    checks.instance(name, "The subcircuit's name", str)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{name!r:.70} cannot name a subcircuit. Start with a letter, and use at most "
            f"{_LONGEST_NAME} ASCII letters, digits and underscores."
        )
    if name.lower() == "gnd":
        raise InputError(f"{name!r} cannot name a subcircuit, because SPICE reads it as ground.")
    return write_file(path, lambda: subcircuit_text(circuit, title, name))
