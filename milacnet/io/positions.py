"""A short text file with the position of each port of a board."""

from __future__ import annotations

import re

import numpy as np

from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError, warn
from milacnet.base.units import parse_quantity
from milacnet.io.files import PathLike
from milacnet.io.text import read_text
from milacnet.io.text_cells import COMMENT

_UNIT = r"(?:mm|cm|[uµμ]m|mils?|m)"
_AXIS = rf"[ _/(\[]*({_UNIT})?[)\]]?"
_HEADER = re.compile(rf"x{_AXIS}[\s,;|]+y{_AXIS}")


def read_positions(path: PathLike) -> RealArray:
    """x and y of one port on each line, in metres.

    Each number has its unit, like 4mm, unless a header such as "x_mm, y_mm" gives it.
    """
    units, rows = ("", ""), list[list[float]]()
    text = read_text(path).replace('"', "").replace("\xa0", " ")
    for number, whole in enumerate(text.split("\n"), start=1):
        line, where = (
            re.split(r"\s#\s", whole.lower())[0].strip(",;\t\r "),
            f"{path}, line {number}",
        )
        if not line or COMMENT.match(whole):
            continue
        if not rows and (header := _HEADER.fullmatch(line)):
            units = header[1] or "", header[2] or ""
        elif not rows and not any(units) and re.match(r"[^\W\d_]{4,}\D*$", line):
            warn(f"{where}: skipped {line[:30]!r} as a title.")
        else:
            rows.append(_position(line, units, where))
    if not rows:
        raise InputError(f"{path} holds no positions. Write x and y on each line, like 4mm, 0mm.")
    return np.array(rows)


def _position(line: str, units: tuple[str, str], where: str) -> list[float]:
    joined = re.sub(rf"(?<=[\d.]) +(?={_UNIT}\b)", "", line)
    cells = re.split(r"\s*[;|]\s*|,?\s+,?\s*|(?<=[a-z]),", joined)
    cells = cells[0].split(",") if len(cells) == 1 else cells
    if len(cells) != 2:
        raise InputError(
            f"{where}: a line holds x and y of one port, like 4mm, 0mm, not {line[:30]!r}. "
            "If it is a title, start it with #."
        )
    position = []
    for cell, unit, axis in zip(cells, units, "xy", strict=True):
        bare = not cell[-1:].isalpha()
        position.append(parse_quantity(cell + (unit or "m") * bare, "m", f"{where}: {axis}"))
        if bare and not unit and position[-1]:
            raise InputError(
                f"{where}: {cell} has no unit. Write it like {cell}mm, or start the file with "
                "the header x_mm, y_mm."
            )
    return position
