"""Short text files that list the states of a branch, or the branches of a topology."""

import re
from itertools import dropwhile

from milacnet.errors import InputError
from milacnet.io.files import PathLike, read_text
from milacnet.io.text_matrix import COMMENT
from milacnet.units import split_list

_DATA = re.compile(r"[-+−#.,;\s]*(\d|open\b)|#.", re.IGNORECASE)


def _lines(path: PathLike) -> list[tuple[int, str]]:
    """The numbered lines, without comments, empty ones, and a title or a header."""
    lines = enumerate(read_text(path).replace('"', "").split("\n"), start=1)
    kept = [
        (number, line.partition(" #")[0].strip().rstrip(",;"))
        for number, line in lines
        if line.strip(" \t,;") and not COMMENT.match(line)
    ]
    return list(dropwhile(lambda entry: not _DATA.match(entry[1]), kept))


def read_states(path: PathLike) -> list[str]:
    """One state on each line, in the order of their codes."""
    return split_list("\n".join(line for _, line in _lines(path)))


def read_pairs(path: PathLike) -> list[tuple[int, int]]:
    """Two port numbers on each line."""
    pairs = []
    for number, line in _lines(path):
        try:
            first, second = map(_whole, re.split(r"[\s,;]+|(?<=\d)-", line))
        except ValueError:
            raise InputError(
                f"{path}, line {number}: a branch is two port numbers, not {line[:30]!r}."
            ) from None
        pairs.append((first, second))
    return pairs


def _whole(text: str) -> int:
    """Also as NumPy writes it, like 1.2e+01."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)
