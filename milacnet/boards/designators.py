"""The names of a board's components and nets, the same in every file and message.

In the branch from port 3 to port 7, D3_7 is the varactor, CB3_7 its DC block and RB3_7 its bias
resistor. L3_7 is an inductor, C3_7 a capacitor, U3_7 a switched part, and Z3_7 a part from a
Touchstone file. A second part of one kind is L3_7_2. J3 is the connector of port 3.
"""

from __future__ import annotations

from collections import Counter

from milacnet.boards.circuit import BoardBranch
from milacnet.boards.parts import (
    BoardPart,
    Capacitor,
    Inductor,
    MeasuredPart,
    SwitchedPart,
    VaractorDiode,
)

_LETTERS = {VaractorDiode: "D", Inductor: "L", Capacitor: "C", SwitchedPart: "U", MeasuredPart: "Z"}


def designated(branch: BoardBranch) -> list[tuple[str, BoardPart]]:
    """Each part of a branch, after its designator."""
    seen: Counter[str] = Counter()
    named: list[tuple[str, BoardPart]] = []
    for part in branch.parts:
        letter = _LETTERS[type(part)]
        seen[letter] += 1
        named.append((letter + branch.suffix + f"_{seen[letter]}" * (seen[letter] > 1), part))
    return named


def block(branch: BoardBranch) -> str:
    return f"CB{branch.suffix}"


def bias_resistor(branch: BoardBranch) -> str:
    return f"RB{branch.suffix}"


def connector(port: int) -> str:
    return f"J{port}"


def bias_header(number: int) -> str:
    return f"JB{number}"


def port_net(port: int) -> str:
    return f"p{port}"


def cathode_net(branch: BoardBranch) -> str:
    """Where the block, the bias resistor and the varactor meet."""
    return f"m{branch.suffix}"


def control_net(branch: BoardBranch) -> str:
    """The bias line, from the control voltage to the bias resistor."""
    return f"v{branch.suffix}"
