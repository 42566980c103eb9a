"""The pieces of a network, one object each: ports, parts and branches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from milacnet.base import checks
from milacnet.base.display import Table, Tabulated
from milacnet.base.errors import InputError
from milacnet.base.units import format_quantity, parse_positive, parse_quantity

GROUND = 0
BRANCH_HEADER = ("Between", "Susceptance", "Parts")


@dataclass(frozen=True)
class Port(Tabulated):
    """A named port of kind "rf" or "antenna". Its number is its place in the network, from 1."""

    name: str
    kind: str

    def __post_init__(self) -> None:
        if not checks.instance(self.name, "A port's name", str).strip():
            raise InputError("A port's name cannot be empty.")
        kind = checks.choice(self.kind, "A port's kind", ("rf", "antenna"))
        object.__setattr__(self, "kind", kind)

    def _tables(self) -> list[Table]:
        return [Table("Port", [(self.name, self.kind)], ("Name", "Kind"))]


def default_ports(rf_ports: int, antennas: int) -> tuple[Port, ...]:
    return tuple(
        [Port(f"RF{number + 1}", "rf") for number in range(rf_ports)]
        + [Port(f"ANT{number + 1}", "antenna") for number in range(antennas)]
    )


@dataclass(frozen=True)
class Part:
    """A capacitor ("C", farads) or an inductor ("L", henries), with its series resistance."""

    element: str
    value: float
    resistance: float = 0.0

    def __post_init__(self) -> None:
        element = checks.choice(self.element, "A part's element", ("C", "L"))
        object.__setattr__(self, "element", element)
        value = parse_positive(self.value, "F" if element == "C" else "H", "A part's value")
        object.__setattr__(self, "value", value)
        if checks.number(self.resistance, "A part's resistance") < 0:
            raise InputError(f"A part's resistance cannot be negative: {self.resistance:g} Ω.")

    def __str__(self) -> str:
        text = format_quantity(self.value, "F" if self.element == "C" else "H")
        return f"{text} + {format_quantity(self.resistance, 'Ω')}" if self.resistance else text


End: TypeAlias = int | str | Port
"""An end of a branch: a port, its name or its number. 0 is ground."""


@dataclass(frozen=True)
class Branch(Tabulated):
    """A tunable susceptance between two ports, or from a port to ground (0).

    To build a network, give each branch its `susceptance`, or its `parts`. The branches of a
    network have both, and port numbers for their ends.

    Parameters
    ----------
    susceptance
        In siemens at the design frequency, without loss: ω·C − 1/(ω·L).
    parts
        At most one capacitor and one inductor, in parallel. An open branch has none.
    code
        The control code, on hardware with discrete states.
    """

    port_a: End
    port_b: End
    susceptance: float | None = None
    parts: Sequence[Part] = ()
    code: int | None = None

    def __post_init__(self) -> None:
        given = self.parts if isinstance(self.parts, Iterable) else [self.parts]
        parts = tuple(checks.instance(part, "A branch's part", Part) for part in given)
        object.__setattr__(self, "parts", parts)
        if self.susceptance is not None:
            value = parse_quantity(self.susceptance, "S", "A branch's susceptance")
            object.__setattr__(self, "susceptance", value)
        elif not parts:
            raise InputError("A branch needs a susceptance (0 leaves it open) or parts.")
        if len({part.element for part in parts}) < len(parts):
            raise InputError("A branch holds at most one capacitor and one inductor.")

    def _tables(self) -> list[Table]:
        return [Table("Branch", [branch_row(self)], BRANCH_HEADER)]


def branch_row(branch: Branch) -> tuple[str, str, str]:
    ends = (
        end.name if isinstance(end, Port) else "ground" if end == GROUND else str(end)
        for end in (branch.port_a, branch.port_b)
    )
    parts = " ∥ ".join(map(str, branch.parts)) or ("open" if branch.susceptance == 0 else "")
    return (
        " – ".join(ends),
        "" if branch.susceptance is None else format_quantity(branch.susceptance, "S"),
        parts if branch.code is None else f"{parts} (code {branch.code})",
    )


def checked_ports(ports: Iterable[Port], needs_antennas: bool = True) -> tuple[Port, ...]:
    result = tuple(checks.instance(port, "Each port", Port) for port in ports)
    kinds = [port.kind for port in result]
    if len(set(kinds)) < 1 + needs_antennas or kinds != sorted(kinds, reverse=True):
        raise InputError("List the RF ports first, then the antenna ports, at least one of each.")
    name, uses = Counter(port.name for port in result).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} ports are named {name!r}; give each a name of its own.")
    return result
