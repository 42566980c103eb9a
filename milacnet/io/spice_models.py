"""A varactor's values from its vendor's SPICE model. Nothing in the file is run or included."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from milacnet.base.display import listed
from milacnet.base.errors import InputError, warn
from milacnet.io.files import PathLike, as_path
from milacnet.io.text import read_text
from milacnet.io.toml_tables import at, nearest_name

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)(meg|mil|[tgkmuµμnpf]?)[a-zω]*")
_SCALES = {"t": "1e12", "g": "1e9", "meg": "1e6", "k": "1e3", "": "1", "m": "1e-3"}
_SCALES |= {"mil": "25.4e-6", "n": "1e-9", "p": "1e-12", "f": "1e-15"} | dict.fromkeys(
    "uµμ", "1e-6"
)
_ALIASES = {"cj0": "cjo", "cj": "cjo", "pb": "vj", "phi": "vj", "mj": "m", "vb": "bv"}
_SIDEWALL = ("cjp", "cjsw")
_WORD = re.compile(r"(?:\{[^{}]*}|'[^']*'|[^\s(),])+")
# A resistor across the diode that is this large stands for leakage, and does nothing at RF.
_LEAKAGE_OHMS = 1e6


class _Card(NamedTuple):
    """One statement: its plain words, and its NAME=VALUE settings, in lower case."""

    line: int
    words: list[str]
    settings: dict[str, str]


@dataclass
class _Scope:
    """A subcircuit, or what is outside all of them."""

    pins: list[str] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)
    models: dict[str, _Card] = field(default_factory=dict)
    elements: list[_Card] = field(default_factory=list)


class _Element(NamedTuple):
    name: str
    nodes: frozenset[str]
    value: float


def read_varactor_model(path: PathLike, subcircuit: str | None = None) -> dict[str, float]:
    """cjo, vj, m, cp, rs and ls in SI units, and breakdown if the model has one.

    `subcircuit` names the .subckt, or the bare .model, in a file that holds several.
    """
    text, name = read_text(path), as_path(path).name
    notes: list[str] = []
    with at(name):
        outer, inner = _scopes(_cards(text))
        choices = [*inner, *(model for model in outer.models if model not in inner)]
        chosen = _chosen(subcircuit, choices if subcircuit or not inner else list(inner))
        if chosen in inner:
            values = _packaged(inner[chosen], outer, notes)
        else:
            values = _junction(outer.models[chosen], outer.constants, 1.0, notes)
    if notes:
        warn(f"{name}: {'; '.join(notes)}.")
    return values


def _cards(text: str) -> list[_Card]:
    joined: list[tuple[int, list[str]]] = []
    for number, raw in enumerate(text.lower().split("\n"), start=1):
        line = re.split(r"//|;|(?<!\S)\$", raw)[0].strip()
        if line.startswith("+") and joined:
            joined[-1][1].append(line[1:])
        elif line and not line.startswith("*"):
            joined.append((number, [line]))
    cards = []
    for number, pieces in joined:
        words = _WORD.findall("=".join(each.strip() for each in " ".join(pieces).split("=")))
        plain = [word for word in words if "=" not in word and word != "params:"]
        pairs = (word.removeprefix("params:").partition("=") for word in words if "=" in word)
        cards.append(_Card(number, plain or ["?"], {key: value for key, _, value in pairs}))
    return cards


def _scopes(cards: list[_Card]) -> tuple[_Scope, dict[str, _Scope]]:
    outer = scope = _Scope()
    inner: dict[str, _Scope] = {}
    for card in cards:
        first, *rest = card.words
        if first == ".subckt":
            if scope is not outer or not rest or rest[0] in inner:
                raise InputError(f"The .subckt on line {card.line} is nested, unnamed or repeated.")
            scope = inner[rest[0]] = _Scope(rest[1:], dict(card.settings))
        elif first == ".ends":
            scope = outer
        elif first == ".param":
            scope.constants.update(card.settings)
        elif first == ".model":
            if rest[1:2] == ["d"] and scope.models.setdefault(rest[0], card) is not card:
                raise InputError(f"Line {card.line} defines the model {rest[0]:.40} again.")
        else:
            scope.elements.append(card)
    if scope is not outer:
        raise InputError("A .subckt has no .ends. Is the file cut off?")
    return outer, inner


def _chosen(wanted: str | None, names: list[str]) -> str:
    if not names:
        raise InputError("There is no .subckt and no diode .model. Is this a SPICE model?")
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None:
        raise InputError(
            f"There are several models ({listed(names, most=8)}); choose one with subcircuit."
        )
    if wanted.lower() not in names:
        raise InputError(
            f"There is no model {wanted!r:.40}.{nearest_name(wanted, names)} "
            f"The file holds {listed(names, most=8)}."
        )
    return wanted.lower()


def _number(text: str, constants: dict[str, str], card: _Card) -> float:
    """A number with SPICE's suffixes, or the name of a constant that is one."""
    word = text.strip("{}' ")
    for _ in range(20):
        word = constants.get(word, word).strip("{}' ")
    found = _NUMBER.fullmatch(word) if len(word) < 60 else None
    if found is None or found[1].startswith("-"):
        raise InputError(
            f"On line {card.line}, {text!r:.40} is not a number of 0 or more, nor a constant that "
            "is one. Expressions are not evaluated."
        )
    return float(Decimal(found[1]) * Decimal(_SCALES[found[2]]))


def _junction(
    card: _Card, constants: dict[str, str], area: float, notes: list[str]
) -> dict[str, float]:
    if card.words[3:]:
        raise InputError(
            f"The .model on line {card.line} has {card.words[3]!r:.40} where NAME=VALUE belongs."
        )
    settings = {_ALIASES.get(key, key): value for key, value in card.settings.items()}
    used = ("cjo", "vj", "m", "rs", "bv", *_SIDEWALL)
    given = {key: _number(settings[key], constants, card) for key in used if key in settings}
    if not all(
        given.get(key, default) * area for key, default in (("cjo", 0), ("vj", 1), ("m", 1))
    ):
        raise InputError(
            f"The .model on line {card.line} is no varactor: CJO, VJ, M and the area must be "
            "above 0."
        )
    if given["cjo"] * area > 1e-6:
        raise InputError(f"CJO on line {card.line} would be {given['cjo']:g} F; check its suffix.")
    if any(given.get(key) for key in _SIDEWALL):
        notes.append("the sidewall capacitance is left out")
    defaults = {"vj": 1.0, "m": 0.5}
    notes += [
        f"{k.upper()} is SPICE's default, {v:g}" for k, v in defaults.items() if k not in given
    ]
    values = {key: given.get(key, default) for key, default in defaults.items()}
    values |= {"cjo": given["cjo"] * area, "cp": 0.0, "rs": given.get("rs", 0.0) / area, "ls": 0.0}
    return values | ({"breakdown": given["bv"]} if given.get("bv") else {})


def _packaged(scope: _Scope, outer: _Scope, notes: list[str]) -> dict[str, float]:
    """Grow outwards from the diode, taking in each element that is across it or in series."""
    constants = outer.constants | scope.constants
    diodes = [card for card in scope.elements if card.words[0][0] == "d"]
    if len(set(scope.pins)) != 2 or len(diodes) != 1:
        raise InputError(
            f"A varactor has 2 pins and 1 diode, but the subcircuit has {len(set(scope.pins))} "
            f"and {len(diodes)}. Give cjo, vj, m, cp, rs and ls in place of the file."
        )
    diode, models = diodes[0], outer.models | scope.models
    if len(diode.words) < 4 or diode.words[3] not in models:
        raise InputError(
            f"The diode on line {diode.line} has no .model in this file, and no other file is read."
        )
    sizes = [*diode.words[4:], *(diode.settings.get(key, "1") for key in ("area", "m"))]
    area = 1.0
    for size in (size for size in sizes if size != "off"):
        area *= _number(size, constants, diode)
    values = _junction(models[diode.words[3]], constants, area, notes)
    left = [_element(card, constants) for card in scope.elements if card is not diode]
    ends = frozenset(diode.words[1:3])
    while step := _next_element(left, ends, scope.pins):
        left.remove(step)
        _take_in(step, step.nodes == ends, values, notes)
        ends = ends if step.nodes == ends else ends ^ step.nodes
    if left or ends != set(scope.pins):
        what = listed([each.name.upper() for each in left], most=5) or "the diode's wiring"
        raise InputError(
            f"There is no place for {what} in the board's varactor, which is Ls in series with "
            "Cp across Rs and the diode. Give cjo, vj, m, cp, rs and ls in place of the file."
        )
    return values


def _element(card: _Card, constants: dict[str, str]) -> _Element:
    name = card.words[0][:40]
    words = [*card.words, *(value for key, value in card.settings.items() if key == name[0])]
    if name[0] not in "rlc" or len(words) != 4 or card.settings.keys() - {name[0], "ic"}:
        raise InputError(
            f"{name.upper()} on line {card.line} is not a plain resistor, inductor or capacitor, "
            "so the board's varactor cannot represent it."
        )
    return _Element(name, frozenset(words[1:3]), _number(words[3], constants, card))


def _next_element(left: list[_Element], ends: frozenset[str], pins: list[str]) -> _Element | None:
    """One across the ends, or else the only one at an inner end; a resistor before an inductor."""
    for element in (each for each in left if each.nodes == ends):
        kind = element.name[0]
        return element if kind == "c" or (kind == "r" and element.value >= _LEAKAGE_OHMS) else None
    touching = ([each for each in left if end in each.nodes] for end in sorted(ends - set(pins)))
    series = [
        each[0]
        for each in touching
        if len(each) == 1 and each[0].name[0] in "rl" and len(each[0].nodes - {"0", "gnd"}) == 2
    ]
    return max(series, key=lambda each: each.name[0], default=None)


def _take_in(element: _Element, across: bool, values: dict[str, float], notes: list[str]) -> None:
    name, kind = element.name.upper(), element.name[0]
    if across and kind == "r":
        notes.append(f"the leakage resistor {name} is left out")
        return
    if kind == "c" and values["ls"] and element.value:
        notes.append(f"{name} is moved inside the inductance, which holds well below resonance")
    if kind == "r" and values["cp"] and element.value:
        notes.append(f"{name} is moved inside the parallel capacitance, which understates the loss")
    values[{"c": "cp", "r": "rs", "l": "ls"}[kind]] += element.value
