"""Measurements of a few ports at a time: their frequencies, and which of their columns are real."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, IndexArray, Mask, RealArray
from milacnet.base.display import counted, listed
from milacnet.base.errors import InputError
from milacnet.base.units import format_frequency, format_span
from milacnet.scattering.fillers import entry_names

_SAME_GRID = 1e-6
_NOTHING = 1e-9


class Partial(NamedTuple):
    """One measurement. `ports` count from 0, and `s` is against the common impedance.

    `filled` are the entries that were not measured.
    """

    name: str
    ports: IndexArray
    s: ComplexArray
    filled: Mask


class PartialSweep(NamedTuple):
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
        more = "; and more" if told[4:] else ""
        raise InputError(
            f"The frequency grids differ. {'; '.join(told[:4])}{more}. "
            "Measure all files with one sweep."
        )
    return usual


def _grid(grid: RealArray, usual: RealArray) -> str:
    text = f"{counted(len(grid), 'point')}, {format_span(grid, 'Hz', digits=7)}"
    if len(grid) == len(usual) and grid is not usual:
        point = int(np.isclose(grid, usual, rtol=_SAME_GRID, atol=0).argmin())
        text += f", with point {point + 1} at {format_frequency(grid[point])}"
    return text


def missing_entries(partials: Sequence[Partial], ports: int) -> Mask:
    """The entries between ports that share no file. A port that is in none is refused."""
    if absent := sorted(set(range(ports)).difference(*(each.ports.tolist() for each in partials))):
        last = next(each.name for each in partials if ports - 1 in each.ports)
        raise InputError(
            f"{last} has port {ports}, but no file has port "
            f"{listed([str(port + 1) for port in absent], most=8)}, so those pairs are missing."
        )
    missing = np.ones((ports, ports), dtype=bool)
    for each in partials:
        missing[np.ix_(each.ports, each.ports)] = False
    return missing


def require_all_pairs(missing: Mask) -> None:
    if names := [f"p{a + 1}_{b + 1}" for a, b in np.argwhere(np.triu(missing))]:
        ports = len(missing)
        raise InputError(
            f"The {ports} ports have {counted(ports * (ports - 1) // 2, 'pair')}, of which "
            f"{len(names)} {'is' if len(names) == 1 else 'are'} missing: {listed(names)}. Measure "
            "those too. From a plan with --few-connections, only calibrate can infer them."
        )


def whole_blocks(partials: Sequence[Partial]) -> list[PartialSweep]:
    """Each measurement, with the columns that it lacks taken from others of the same ports.

    The correction for the loads mixes the columns, so this has to come first.
    """
    groups: dict[frozenset[int], list[Partial]] = defaultdict(list)
    for each in partials:
        groups[frozenset(each.ports.tolist())].append(each)
    blocks, lacking = [], []
    for group in groups.values():
        trusts = [_trust(each.s) * ~each.filled.any(axis=0) for each in group]
        best: dict[int, tuple[int, ComplexArray]] = {}
        for each, trust in zip(group, trusts, strict=True):
            for column, port in enumerate(each.ports.tolist()):
                if trust[column] > best.get(port, (0,))[0]:
                    best[port] = trust[column], each.s[:, each.ports.argsort(), column]
        if len(best) < len(group[0].ports):
            lacking.append(group[0])
            continue
        for each, trust in zip(group, trusts, strict=True):
            s, rows = each.s.copy(), each.ports.argsort().argsort()
            own = trust == [best[port][0] for port in each.ports.tolist()]
            for column in np.flatnonzero(~own).tolist():
                s[:, :, column] = best[int(each.ports[column])][1][:, rows]
            doubtful = bool((trust[own] == 1).any())
            blocks.append(PartialSweep(each.name, each.ports, s, np.flatnonzero(own), doubtful))
    if lacking:
        raise _incomplete(lacking)
    return blocks


def _incomplete(partials: Sequence[Partial]) -> InputError:
    names = [f"{each.name} (its {entry_names(each.filled)})" for each in partials]
    if all(each.filled[-1, -1] and not each.filled[:, 0].any() for each in partials):
        return one_path_error(names)
    return InputError(
        f"Some entries were not measured, and hold a filler such as 0, 1 or -200 dB: "
        f"{listed(names, most=6)}. Save all the S-parameters of each connection."
    )


def one_path_error(names: Sequence[str]) -> InputError:
    return InputError(
        f"The reversed sweep is missing for {listed(names, most=8)}, which did not drive every "
        "port. A one-path analyser needs both directions, as in p1_2.s2p and p2_1.s2p."
    )


def _trust(s: ComplexArray) -> IndexArray:
    """For each column with no filler: 2 if it was measured, and 1 if it may be made up or ideal."""
    size = np.abs(s).max(axis=0)
    trust = np.full(len(size), 2)
    if len(size) == 2 and np.array_equal(s[:, 0, 1], s[:, 1, 0]):
        copied = np.array_equal(s[:, 0, 0], s[:, 1, 1]) or size[1, 1] <= _NOTHING
        trust[1] -= copied
    trust[size.max(axis=0) <= _NOTHING] = 1
    return trust
