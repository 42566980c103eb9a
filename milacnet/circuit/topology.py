"""Which ports are joined by a branch, kept apart from the branches' values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from milacnet.base import checks, limits
from milacnet.base.arrays import IndexArray
from milacnet.base.errors import InputError

TOPOLOGIES = ("full", "stem", "bipartite")


@dataclass(frozen=True, eq=False)
class Topology:
    """Branches as pairs of port numbers. `port_b` is 0 for ground, and otherwise the larger."""

    ports: int
    port_a: IndexArray
    port_b: IndexArray

    @classmethod
    def from_pairs(cls, ports: int, pairs: ArrayLike) -> Topology:
        ends = checks.real_array(pairs, "The list of branches")
        if ends.size == 0:
            ends = ends.reshape(0, 2)
        if ends.ndim != 2 or ends.shape[1] != 2 or (ends != np.round(ends)).any():
            raise InputError("A topology is a list of pairs of port numbers, with 0 for ground.")
        limits.check_branches(len(ends))
        low, high = ends.min(axis=1), ends.max(axis=1)
        wrong = ends[(low < 0) | (high > ports) | (low == high)]
        if len(wrong):
            raise InputError(
                f"A branch from {wrong[0, 0]:g} to {wrong[0, 1]:g} is not possible: it must join "
                f"two different ports from 1 to {ports}, or a port and ground (0)."
            )
        keys, counts = np.unique(low * (ports + 1) + high, return_counts=True)
        if (counts > 1).any():
            first, second = divmod(int(keys[counts > 1][0]), ports + 1)
            raise InputError(f"The branch between {first} and {second} is given more than once.")
        grounded = low == 0
        port_a, port_b = np.where(grounded, high, low), np.where(grounded, 0, high)
        return cls(ports, port_a.astype(int), port_b.astype(int))

    @classmethod
    def full(cls, ports: int) -> Topology:
        """Every port joined to every other and to ground."""
        limits.check_branches(ports * (ports + 1) // 2)
        rows, columns = np.triu_indices(ports)
        return cls(ports, rows + 1, np.where(rows == columns, 0, columns + 1))

    @classmethod
    def stem(cls, ports: int, hubs: IndexArray) -> Topology:
        """The hubs (port numbers) joined to all ports, and every port to ground.

        The branches come in this order: hub to hub or ground as in `full`, each other port to
        every hub, each other port to ground.
        """
        others = np.setdiff1d(np.arange(1, ports + 1), hubs)
        core, numbers = cls.full(len(hubs)), np.concatenate([[0], hubs])
        first = np.concatenate([numbers[core.port_a], np.repeat(others, len(hubs)), others])
        second = np.concatenate([numbers[core.port_b], np.tile(hubs, len(others)), 0 * others])
        swap = (second != 0) & (second < first)
        return cls(ports, np.where(swap, second, first), np.where(swap, first, second))

    @classmethod
    def bipartite(cls, rf_ports: int, antennas: int) -> Topology:
        """Each RF port joined to each antenna, and every port to ground.

        The branches come in this order: each RF port to every antenna, each port to ground.
        """
        limits.check_branches(branch_count("bipartite", rf_ports, antennas))
        numbers = np.arange(1, rf_ports + antennas + 1)
        first = np.concatenate([np.repeat(numbers[:rf_ports], antennas), numbers])
        second = np.concatenate([np.tile(numbers[rf_ports:], rf_ports), 0 * numbers])
        return cls(len(numbers), first, second)

    def __len__(self) -> int:
        return len(self.port_a)

    def select(self, which: NDArray[Any]) -> Topology:
        return Topology(self.ports, self.port_a[which], self.port_b[which])

    def find(self, port_a: int, port_b: int) -> int | None:
        """The index of a branch, with its ends in either order."""
        forward = (self.port_a == port_a) & (self.port_b == port_b)
        found = np.flatnonzero(forward | ((self.port_a == port_b) & (self.port_b == port_a)))
        return int(found[0]) if found.size else None

    def matrix(self, branches: NDArray[Any]) -> NDArray[Any]:
        """The nodal matrix (B or Y) of branch values, shape (..., branches)."""
        size = self.ports + 1
        matrix = np.zeros((*branches.shape[:-1], size, size), dtype=branches.dtype)
        matrix[..., self.port_a, self.port_b] = matrix[..., self.port_b, self.port_a] = -branches
        diagonal = np.arange(size)
        matrix[..., diagonal, diagonal] = -matrix.sum(axis=-1)
        return matrix[..., 1:, 1:]

    def branches(self, matrix: NDArray[Any]) -> NDArray[Any]:
        """The branch values of a nodal matrix: −B[m, n] between ports, the row sum to ground."""
        between = -matrix[..., self.port_a - 1, self.port_b - 1]
        return np.where(self.port_b == 0, matrix.sum(axis=-1)[..., self.port_a - 1], between)

    def across(self, voltages: NDArray[Any]) -> NDArray[Any]:
        """Voltages across the branches, from node voltages (..., 1 + ports, drives)."""
        drops: NDArray[Any] = voltages[..., self.port_a, :] - voltages[..., self.port_b, :]
        return drops


def branch_count(topology: str, rf_ports: int, antennas: int) -> int:
    """How many branches a named topology has."""
    ports = rf_ports + antennas
    return {
        "full": ports * (ports + 1) // 2,
        "stem": rf_ports * (2 * antennas + 1),
        "bipartite": rf_ports * antennas + ports,
    }[topology]
