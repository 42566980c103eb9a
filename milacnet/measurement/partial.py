"""Measurements of a few ports at a time: their frequencies, and which of their columns are real."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, IndexArray, RealArray
from milacnet.base.display import counted, listed
from milacnet.base.errors import InputError
from milacnet.base.units import format_frequency, format_span

_SAME_GRID = 1e-6
_NOTHING = 1e-9


class Partial(NamedTuple):
    """One measurement. `ports` count from 0, and `s` is against the common impedance."""

    name: str
    ports: IndexArray
    s: ComplexArray


class Block(NamedTuple):
    """A measurement with all its columns, of which those in `own` are from its own file.

    It is `doubtful` if one of those looks like what an analyser writes for a port it cannot drive.
    """

    name: str
    ports: IndexArray
    s: ComplexArray
    own: IndexArray
    doubtful: bool


def common_grid(names: Sequence[str], grids: Sequence[RealArray]) -> RealArray:
    """The frequencies that all measurements share. Those that differ from the most are named."""
    groups: list[tuple[RealArray, list[str]]] = []
    for name, grid in zip(names, grids, strict=True):
        for known, members in groups:
            if len(known) == len(grid) and np.allclose(grid, known, rtol=_SAME_GRID, atol=0):
                members.append(name)
                break
        else:
            groups.append((grid, [name]))
    groups.sort(key=lambda group: -len(group[1]))
    usual = groups[0][0]
    if len(groups) > 1:
        told = [f"{listed(members, most=3)}: {_grid(grid, usual)}" for grid, members in groups]
        raise InputError(
            f"The frequency grids differ. {'; '.join(told[:4])}{'; and more' * bool(told[4:])}. "
            "Measure all files with one sweep."
        )
    return usual


def _grid(grid: RealArray, usual: RealArray) -> str:
    text = f"{counted(len(grid), 'point')}, {format_span(grid, 'Hz', digits=7)}"
    if len(grid) == len(usual) and grid is not usual:
        point = int(np.isclose(grid, usual, rtol=_SAME_GRID, atol=0).argmin())
        text += f", with point {point + 1} at {format_frequency(grid[point])}"
    return text


def require_all_pairs(partials: Sequence[Partial], ports: int) -> None:
    met = {pair for each in partials for pair in combinations(sorted(each.ports.tolist()), 2)}
    if absent := sorted(set(range(ports)).difference(*(each.ports.tolist() for each in partials))):
        last = next(each.name for each in partials if ports - 1 in each.ports)
        raise InputError(
            f"{last} has port {ports}, but no file has port "
            f"{listed([str(port + 1) for port in absent], most=8)}, so those pairs are missing."
        )
    if missing := [pair for pair in combinations(range(ports), 2) if pair not in met]:
        names = [f"p{a + 1}_{b + 1}" for a, b in missing]
        raise InputError(
            f"The {ports} ports have {counted(len(met) + len(missing), 'pair')}, of which "
            f"{len(missing)} {'is' if len(missing) == 1 else 'are'} missing: {listed(names)}."
        )


def whole_blocks(partials: Sequence[Partial]) -> list[Block]:
    """Each measurement, with the columns that it lacks taken from others of the same ports.

    The correction for the loads mixes the columns, so this has to come first.
    """
    groups: dict[frozenset[int], list[Partial]] = defaultdict(list)
    for each in partials:
        groups[frozenset(each.ports.tolist())].append(each)
    blocks, lacking = [], []
    for group in groups.values():
        trusts = [_trust(each.s) for each in group]
        best: dict[int, tuple[int, ComplexArray]] = {}
        for each, trust in zip(group, trusts, strict=True):
            for column, port in enumerate(each.ports.tolist()):
                if trust[column] > best.get(port, (0,))[0]:
                    best[port] = trust[column], each.s[:, each.ports.argsort(), column]
        if undriven := [port + 1 for port in group[0].ports.tolist() if port not in best]:
            lacking.append(f"{group[0].name} (port {listed(list(map(str, undriven)))})")
            continue
        for each, trust in zip(group, trusts, strict=True):
            s, rows = each.s.copy(), each.ports.argsort().argsort()
            own = trust == [best[port][0] for port in each.ports.tolist()]
            for column in np.flatnonzero(~own).tolist():
                s[:, :, column] = best[int(each.ports[column])][1][:, rows]
            doubtful = bool((trust[own] == 1).any())
            blocks.append(Block(each.name, each.ports, s, np.flatnonzero(own), doubtful))
    if lacking:
        raise one_path_error(lacking)
    return blocks


def one_path_error(names: Sequence[str]) -> InputError:
    return InputError(
        f"The reversed sweep is missing for {listed(names, most=8)}, which did not drive every "
        "port. A one-path analyser needs both directions, as in p1_2.s2p and p2_1.s2p."
    )


def _trust(s: ComplexArray) -> IndexArray:
    """For each column: 2 if it was measured, 0 if not, and 1 if it may be made up or be ideal."""
    size = np.abs(s).max(axis=0)
    trust = np.full(len(size), 2)
    if len(size) == 2 and np.array_equal(s[:, 0, 1], s[:, 1, 0]):
        copied = np.array_equal(s[:, 0, 0], s[:, 1, 1]) or size[1, 1] <= _NOTHING
        trust[1] -= copied
    for column in range(len(size)):
        if size[:, column].max() <= _NOTHING:
            trust[column] = size[column].max() <= _NOTHING
        elif len(size) > 1 and (s[:, :, column] == 1).all():  # Zeros, in a file of decibels.
            trust[column] = 0
    return trust
