"""A complex matrix from text, as MATLAB, NumPy, pandas and spreadsheets write it."""

import csv
import re
from typing import NamedTuple

import numpy as np

from milacnet import limits
from milacnet.arrays import ComplexArray, Mask
from milacnet.display import listed
from milacnet.errors import InputError

# A spreadsheet's errors, such as #DIV/0! and #N/A, start like a comment but stand for a number.
COMMENT = re.compile(r"\s*(#(?!N/?[AV]\b|[A-Z/0]+[!?]|##+[,;\t])|%|sep=)")
_DELIMITERS = ("\t", ";", ",", " ")
_LOOSE_IMAGINARY = re.compile(
    r"(?<=[\d.]) +([+-]) *(?=[\d.,]+(?:e[+-]?\d+)? ?\*?[ij])", re.IGNORECASE
)
_SPLIT_NUMBER = re.compile(r"[\d.,] +[\d.,]")
_BRACKETED_REAL = re.compile(r"\([\d.,]+\)")  # A spreadsheet may mean a negative number.
_WHOLE = re.compile(r"[0-9]{1,9}")
_MISSING = ("n/a", "na", "#n/a", "null", "none", "-", "?")
_CARTESIAN = "re|real", "im|imag|imaginary"
_POLAR = "mag|magnitude|abs|amp|amplitude|gain|db", "phase|ang|angle|arg|deg|rad"
_MOST_LINES = limits.ANTENNAS + 1000


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_matrix(text: str, name: str) -> ComplexArray:
    """The numbers of a table, without its title, its header row and its index column."""
    lines = [
        (number, line.replace("[", " ").replace("]", " ").replace("\xa0", " "))
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(' \t,;"[]') and not COMMENT.match(line)
    ]
    if not lines:
        raise InputError(f"{name} holds no numbers.")
    delimiter = _delimiter(lines[-1][1])
    width = len(_split(lines[-1][1], delimiter))
    if max(len(lines), width) > _MOST_LINES or min(len(lines), width) > limits.USERS + 100:
        raise InputError(
            f"{name} has {len(lines):,} rows and {width:,} columns, past the limit of "
            f"{limits.USERS} users and {limits.ANTENNAS:,} antennas."
        )
    rows = [_Row(number, _split(line, delimiter)) for number, line in lines]
    header: list[str] = []
    while rows and _is_text(rows[0].cells, rows[-1].cells):
        header = rows.pop(0).cells
    if not rows:
        raise InputError(f"{name} holds no numbers that can be read, such as 1+2i or (1+2j).")
    margin = min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in rows)
    rows, header = [_Row(row.line, row.cells[margin:]) for row in rows], header[margin:]
    if _is_numbered_header(rows):
        header = rows.pop(0).cells
    skipped = int(_has_index(rows, header))
    width = max(len(row.cells) for row in rows)
    if len(header) > width and lines[-1][1].rstrip(" ").endswith(delimiter):
        width = len(header)
    matrix = np.array(
        [[_cell(row, i, name, margin) for i in range(skipped, width)] for row in rows]
    )
    return _paired(matrix, header[skipped:], name)


def _number(cell: str) -> complex | None:
    if _BRACKETED_REAL.fullmatch(cell):
        return None
    try:
        return complex(cell.replace("_", "?"))
    except ValueError:
        pass
    if _SPLIT_NUMBER.search(cell) or cell.lower() in ("i", "j"):
        return None
    plain = (
        re.sub(r"[\s*']", "", cell.lower().replace("−", "-")).replace("+-", "-").replace(",", ".")
    )
    try:
        return complex(re.sub(r"i(?=\)?$)", "j", plain).replace("_", "?"))
    except ValueError:
        return None


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    if delimiter == " ":
        cells = _LOOSE_IMAGINARY.sub(r"\1", " ".join(line.strip(" \t;").split())).split()
        cells = [cell.strip('"') for cell in cells]
    else:
        try:
            cells = next(
                csv.reader([line.rstrip("; ")], delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error:
            cells = [line]
        cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(line: str) -> str:
    """The first that parts a line into numbers; failing that, the first that parts it at all."""
    parted = {d: cells for d in _DELIMITERS if len(cells := _split(line, d)) > 1}
    for delimiter, cells in parted.items():
        if all(not cell or _number(cell) is not None for cell in cells[1:]):
            return delimiter
    return next(iter(parted), ";" if ";" in line else ",")


def _is_text(cells: list[str], last: list[str]) -> bool:
    """Whether a leading row is a title or a header, and not data with a bad cell."""
    filled = [cell for cell in cells if cell]
    numbers = [_number(cell) is not None for cell in filled]
    if not any(numbers):
        return not filled or not all(
            cell.lower() in _MISSING or re.match(r"[(+-]*\d.*[\d.][ij]\)?$", cell)
            for cell in filled
        )
    labelled = _number(last[0]) is None if last else False
    words = numbers.count(False) - labelled
    return len(cells) != len(last) and not numbers[0] and filled[0][0].isalpha() and words > 0


def _counts(cells: list[str]) -> bool:
    """Whether cells run 0, 1, 2 or 1, 2, 3."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _stands_out(labels: list[str], others: list[str]) -> bool:
    """Whether a count is a label for the other cells, which are complex or are no whole numbers."""
    if not others or not _counts(labels):
        return False
    is_complex = any(cell.rstrip(")")[-1:] in ("i", "j") for cell in others)
    if labels[0] == "0" or is_complex:
        return not any(_WHOLE.fullmatch(cell) for cell in others) or (
            is_complex and len(labels) > 2
        )
    return False


def _is_numbered_header(rows: list[_Row]) -> bool:
    first, rest = rows[0].cells, rows[1:]
    if not rest or len(first) < 2:
        return False
    if _number(first[0]) is None and _counts(first[1:]):
        return (
            not first[0] or _number(rest[0].cells[0]) is not None or not _counts(rest[0].cells[1:])
        )
    return _stands_out(first, [cell for row in rest for cell in row.cells[1:]])


def _has_index(rows: list[_Row], header: list[str]) -> bool:
    if min(len(row.cells) for row in rows) < 2:
        return False
    labels = [row.cells[0] for row in rows]
    if all(
        label[:1].isalpha() and _number(label) is None and label.lower() not in _MISSING
        for label in labels
    ):
        return True
    named = len(header) > 1 and re.fullmatch(
        r"|unnamed.*|index|idx|id|users?|ue|rows?|k|#|no\.?", header[0], re.IGNORECASE
    )
    if named and all(_WHOLE.fullmatch(label) for label in labels):
        return True
    return (len(rows) > 1 or bool(header)) and _stands_out(
        labels, [c for row in rows for c in row.cells[1:]]
    )


def _cell(row: _Row, column: int, name: str, margin: int) -> complex:
    cell = row.cells[column] if column < len(row.cells) else ""
    value = _number(cell)
    if value is not None and np.isfinite(value):
        return value
    where = f"{name}, line {row.line}, column {margin + column + 1}"
    if not cell:
        raise InputError(f"{where}: the cell is missing. Fill it in, with 0 if there is no path.")
    if value is None:
        raise InputError(f"{where}: {cell[:30]!r} is not a number such as 1+2i or (1+2j).")
    raise InputError(f"{where}: {cell[:30]} cannot be used; NaN and infinity are no channel.")


def _paired(matrix: ComplexArray, header: list[str], name: str) -> ComplexArray:
    """Columns whose names say that they are real and imaginary parts, put together."""

    def named(words: str) -> Mask:
        found = (re.search(rf"(?<![a-z])({words})(?![a-z])", cell.lower()) for cell in header)
        return np.fromiter(map(bool, found), dtype=bool)

    if len(header) != matrix.shape[1] or matrix.imag.any():
        return matrix
    for real, imaginary in (map(named, pair) for pair in (_CARTESIAN, ("i", "q"), ("r", "i"))):
        if (real != imaginary).all() and real.sum() == imaginary.sum():
            return matrix[:, real] + 1j * matrix[:, imaginary]
    if any(all(named(words).any() for words in pair) for pair in (_CARTESIAN, _POLAR)):
        raise InputError(
            f"The columns of {name} ({listed(header, most=4)}) are no matrix that can be read. "
            "Save a row for each user, with a complex number or a re and im pair for each antenna."
        )
    return matrix
