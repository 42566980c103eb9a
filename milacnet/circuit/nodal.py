"""Nodal analysis of a network whose ports are terminated in the reference impedance."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, IndexArray, RealArray
from milacnet.circuit.topology import Topology

_FEWEST_LEAVES = 8
_BLOCK_ENTRIES = 2**21


class BranchBlocks(NamedTuple):
    """The 2 × 2 admittance block of each branch, times z0, as its π network.

    The block is [series + shunt_a, −series; −series, series + shunt_b]. Each array has the shape
    (..., branches). A lumped branch has no shunts.
    """

    series: ComplexArray
    shunt_a: ComplexArray | None = None
    shunt_b: ComplexArray | None = None


class NodalSolver:
    """Solves (I + z0·Y)·v = i. Node 0 is ground, so that port numbers index the result.

    Ports that have no branch among themselves (the leaves) are eliminated first. A stem then
    costs time and memory in proportion to its antennas.

    Parameters
    ----------
    coupled
        Whether `solve` will be given a load, which joins the antenna ports to each other.
    """

    def __init__(self, topology: Topology, coupled: bool = False) -> None:
        self.topology = topology
        leaf = np.zeros(topology.ports + 1, dtype=bool)
        if not coupled:
            leaf[_leaves(topology)] = True
        self._order = np.argsort(leaf, kind="stable")
        self._place = np.argsort(self._order)
        self._core = int((~leaf).sum())
        self._ends = self._place[topology.port_a], self._place[topology.port_b]
        self._rows, self._columns = np.maximum(*self._ends), np.minimum(*self._ends)

    def solve(
        self, branches: BranchBlocks, currents: ComplexArray, load: ComplexArray | None = None
    ) -> ComplexArray:
        """Node voltages, shape (..., 1 + ports, drives).

        Parameters
        ----------
        branches
            At each frequency, or in each case of a batch. The other arguments broadcast to these.
        currents
            Shape (..., 1 + ports, drives).
        load
            z0·Y that terminates the last ports in place of z0, shape (..., n, n).
        """
        cases, nodes, core = branches.series.shape[:-1], self.topology.ports + 1, self._core
        links = np.zeros((*cases, nodes, core), dtype=complex)
        links[..., self._rows, self._columns] = -branches.series
        diagonal = 1 - links.sum(axis=-1)
        diagonal[..., :core] -= links.sum(axis=-2)
        for side, shunt in enumerate(branches[1:]):
            if shunt is not None:
                diagonal += shunt @ self._incidence[side]
        matrix = links[..., 1:core, 1:] + links[..., 1:core, 1:].mT
        matrix[..., range(core - 1), range(core - 1)] = diagonal[..., 1:core]
        if load is not None:
            size = load.shape[-1]
            matrix[..., -size:, -size:] += load - np.eye(size)
        voltages = np.zeros((*cases, nodes, currents.shape[-1]), dtype=complex)
        if core == nodes:
            voltages[..., 1:, :] = np.linalg.solve(matrix, currents[..., 1:, :])
            return voltages
        currents = currents[..., self._order, :]
        spokes, leaves = links[..., core:, 1:], diagonal[..., core:, None]
        shares = spokes / leaves
        hubs = np.linalg.solve(
            matrix - spokes.mT @ shares,
            currents[..., 1:core, :] - shares.mT @ currents[..., core:, :],
        )
        voltages[..., 1:core, :] = hubs
        voltages[..., core:, :] = currents[..., core:, :] / leaves - shares @ hubs
        return voltages[..., self._place, :]

    @cached_property
    def _incidence(self) -> ComplexArray:
        """For each end of the branches, the matrix that sums their shunts into the nodes."""
        return np.eye(self.topology.ports + 1, dtype=complex)[np.array(self._ends)]

    def operations(self, drives: int) -> int:
        """About how many multiplications one frequency takes."""
        return (self.topology.ports + 1) * self._core * (self._core + drives)

    def batches(self, count: int, drives: int) -> Iterator[slice]:
        """Slices of `count` cases, each few enough to solve at once in little memory."""
        step = max(1, _BLOCK_ENTRIES // ((self.topology.ports + 1) * (self._core + drives)))
        return (slice(start, start + step) for start in range(0, count, step))


def port_drives(ports: int, driven: int) -> RealArray:
    """Currents that send a unit wave into each of the first ports. Voltages are then a + b."""
    return 2 * np.eye(ports + 1, driven, k=-1)


def branch_currents(topology: Topology) -> RealArray:
    """A unit current across each branch in turn."""
    currents = np.zeros((topology.ports + 1, len(topology)))
    currents[topology.port_a, range(len(topology))] = 1
    currents[topology.port_b, range(len(topology))] = -1
    return currents


def _leaves(topology: Topology) -> IndexArray:
    """Ports with fewer branches than each of their neighbours. No two of them are joined."""
    between = topology.select(topology.port_b != 0)
    first, second = between.port_a, between.port_b
    degree = np.bincount(np.concatenate([first, second]), minlength=topology.ports + 1)
    leaf = np.ones(topology.ports + 1, dtype=bool)
    leaf[np.where(degree[first] >= degree[second], first, second)] = False
    leaf[:2] = False
    leaves = np.flatnonzero(leaf)
    return leaves if len(leaves) >= _FEWEST_LEAVES else leaves[:0]
