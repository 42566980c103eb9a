"""One N-port from measurements of a few ports at a time, with known loads on the idle ports.

With the waves a − g·b and conj(g)·a + b at each port, a load of reflection g looks matched. Every
measurement is then a block of one matrix R. See Rautio, IEEE Trans. MTT 31(5), 1983.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray
from milacnet.base.display import listed
from milacnet.base.errors import InputError, warn
from milacnet.measurement.partial import PartialSweep, one_path_error

AGREEMENT = 0.01
"""By how much a repeated entry may differ from the median of its repeats."""
_SMOOTHED_POINTS = 9
# A full reflection changes by this much behind a cable whose phase is 4° off.
_MOST_FLEX = 0.14


class Assembled(NamedTuple):
    """S, and for each file the largest distance of a repeated entry from its repeats."""

    s: ComplexArray
    spreads: dict[str, float]


def assemble(blocks: Sequence[PartialSweep], loads: ComplexArray) -> Assembled:
    """`loads` holds the reflections, shape (frequencies, ports). Disagreements are warned of."""
    ports = loads.shape[1]
    r, matched, medians = _joined(blocks, loads)
    spreads = [_spread(block, medians) for block in matched]
    if odd := sorted(
        (pair for pair in zip(spreads, matched, strict=True) if pair[0][0] > AGREEMENT),
        key=lambda pair: -pair[0][0],
    ):
        if _agree_in_reverse(blocks, loads, odd[0][0][0]):
            warn(
                f"Repeated entries disagree, by up to {odd[0][0][0]:.2g}, so the result is wrong. "
                "They agree if every name is read in reverse, as when names give the receiving "
                "port first. Reverse the ports' numbers, so that the first is on the file's port 1."
            )
        else:
            _tell_disagreement([block for _, block in odd], *odd[0][0], medians)
    identity, g = np.eye(ports), loads[:, None, :]
    s = _solved(identity + r * g, r - identity * g.conj(), "The assembled network")
    return Assembled(s, {each.name: size for each, (size, _) in zip(blocks, spreads, strict=True)})


def _joined(
    blocks: Sequence[PartialSweep], loads: ComplexArray
) -> tuple[ComplexArray, list[PartialSweep], dict[tuple[int, int], ComplexArray]]:
    """R, the measurements as its blocks, and the median of each entry that is repeated."""
    matched = [each._replace(s=_matched(each, loads[:, each.ports])) for each in blocks]
    repeats: dict[tuple[int, int], list[ComplexArray]] = defaultdict(list)
    for block in matched:
        for entry, values in _entries(block):
            repeats[entry].append(values)
    r = np.zeros((*loads.shape, loads.shape[1]), complex)
    medians = {}
    for (row, column), each in repeats.items():
        r[:, row, column] = np.mean(each, axis=0)
        if len(each) > 1:
            medians[row, column] = np.median(np.real(each), 0) + 1j * np.median(np.imag(each), 0)
    return r, matched, medians


def _agree_in_reverse(blocks: Sequence[PartialSweep], loads: ComplexArray, spread: float) -> bool:
    _, matched, medians = _joined([each._replace(ports=each.ports[::-1]) for each in blocks], loads)
    return max(_spread(each, medians)[0] for each in matched) <= max(AGREEMENT, spread / 10)


def _matched(block: PartialSweep, loads: ComplexArray) -> ComplexArray:
    """R = (conj(G) + S)(I − G·S)⁻¹."""
    identity, g = np.eye(len(block.ports)), loads[:, :, None]
    return _solved((identity - g * block.s).mT, (identity * g.conj() + block.s).mT, block.name).mT


def _solved(matrix: ComplexArray, right: ComplexArray, name: str) -> ComplexArray:
    if np.linalg.svd(matrix, compute_uv=False).min() < 1e-9:
        raise InputError(f"{name} resonates with these loads, so they cannot be corrected for.")
    return np.asarray(np.linalg.solve(matrix, right), dtype=complex)


def _entries(block: PartialSweep) -> list[tuple[tuple[int, int], ComplexArray]]:
    ports = block.ports.tolist()
    return [
        ((port, ports[column]), block.s[:, row, column])
        for row, port in enumerate(ports)
        for column in block.own
    ]


def _spread(
    block: PartialSweep, medians: dict[tuple[int, int], ComplexArray]
) -> tuple[float, tuple[int, int]]:
    """The largest distance from a median, as an RMS over a few points, and its entry."""
    window = np.ones(min(_SMOOTHED_POINTS, len(block.s)))
    distances = [
        (np.convolve(np.abs(values - medians[entry]) ** 2, window, "valid").max(), entry)
        for entry, values in _entries(block)
        if entry in medians
    ]
    square, entry = max(distances, default=(0.0, (0, 0)))
    return float(np.sqrt(square / len(window))), entry


def _tell_disagreement(
    odd: list[PartialSweep],
    size: float,
    entry: tuple[int, int],
    medians: dict[tuple[int, int], ComplexArray],
) -> None:
    if doubtful := [each.name for each in odd if each.doubtful]:
        raise one_path_error(doubtful)
    turned = [
        each.name
        for each in odd
        if len(each.ports) == len(each.own) == 2
        and _spread(each._replace(ports=each.ports[::-1]), medians)[0]
        < _spread(each, medians)[0] / 4
    ]
    sizes: dict[tuple[int, int], ComplexArray] = {at: np.abs(s) for at, s in medians.items()}
    in_size = max(_spread(each._replace(s=np.abs(each.s)), sizes)[0] for each in odd)
    shared = set.intersection(*(set(each.ports.tolist()) for each in odd))
    if turned:
        hint = f"The cables look swapped in {listed(turned, most=4)}; reverse the ports' numbers."
    elif in_size <= AGREEMENT and size < _MOST_FLEX:
        hint = "Only their phases differ, as when cables flex. calibrate allows for that."
    elif len(odd) == 1:
        hint = "Check whether that file is misnamed, or a cable was swapped or loose."
    elif len(shared) == 1:
        hint = f"All of them have port {shared.pop() + 1}; check its load (--load) and connector."
    else:
        hint = (
            "Check the loads on the idle ports (--load), and look for a misnamed file or swapped "
            "cables."
        )
    warn(
        f"Repeated entries disagree, by up to {size:.2g} in S{entry[0] + 1},{entry[1] + 1}, and "
        f"were averaged. They differ most in {listed([each.name for each in odd], most=4)}. {hint}"
    )
