"""Reading a version 1 journal, which printed its solvers as text and numbered its tasks."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from milacnet.studies.settings import Printed

_PIECES = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.""", re.DOTALL)


def settings(header: dict[str, Any]) -> dict[str, Any]:
    """The first line's settings, under the names of version 2."""
    hardware, topology, frequency = header["circuit"]
    found = {name: header[name] for name in ("sizes", "snr_db", "seed", "channels")}
    found |= {"solvers": list(header["solvers"]), "topology": topology, "frequency": frequency}
    found |= _attributes("hardware", hardware)
    for name, (solver, *built) in header["solvers"].items():
        found |= _attributes(f"solvers[{name}]", solver) | {f"architectures[{name}]": built}
    return found


def _attributes(name: str, text: str) -> dict[str, Any]:
    """Split "Class {'key': value, ...}" at the commas outside of all brackets and strings."""
    kind, _, attributes = text.partition(" ")
    items, depth = [""], 0
    for piece in _PIECES.findall(attributes[1:-1]):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    pairs = re.findall(r"(?:^|\0 )'(\w+)': (.*?)(?=\0 '\w+': |$)", "\0".join(items), re.DOTALL)
    return {name: kind} | {f"{name}.{key}": Printed(text.replace("\0", ",")) for key, text in pairs}


def entry(header: dict[str, Any], line: dict[str, Any]) -> dict[str, Any]:
    """A task's line, in the form of version 2."""
    names, sizes, block = list(header["solvers"]), header["sizes"], header["block"]
    grid = len(names), len(sizes), -(-header["draws"] // block)
    scheme, size, index = map(int, np.unravel_index(line["task"], grid))
    draws = [index * block, min((index + 1) * block, header["draws"])]
    return {"solver": names[scheme], "size": sizes[size], "draws": draws, "values": line["values"]}
