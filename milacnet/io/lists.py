"""Short text files that list the states of a branch, or the branches of a topology."""

import re

from milacnet.errors import InputError
from milacnet.io.files import PathLike, read_text
from milacnet.units import split_list


def _lines(path: PathLike) -> list[tuple[int, str]]:
    """The numbered lines, without comments, empty ones and a header."""
    lines = [line.partition("#")[0].strip() for line in read_text(path).split("\n")]
    kept = [(number, line) for number, line in enumerate(lines, start=1) if line.strip(",;")]
    return kept[1:] if kept and not re.search(r"\d|open", kept[0][1], re.IGNORECASE) else kept


def read_states(path: PathLike) -> list[str]:
    """One state on each line, in the order of their codes."""
    return split_list("\n".join(line for _, line in _lines(path)))


def read_pairs(path: PathLike) -> list[tuple[int, int]]:
    """Two port numbers on each line."""
    pairs = []
    for number, line in _lines(path):
        found = re.fullmatch(r"([0-9]{1,6})[\s,;-]+([0-9]{1,6})[\s,;]*", line)
        if found is None:
            raise InputError(
                f"{path}, line {number}: a branch is two port numbers, not {line[:30]!r}."
            )
        pairs.append((int(found[1]), int(found[2])))
    return pairs
