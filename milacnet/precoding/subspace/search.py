"""The search for the best small matrix X, on channels that are reduced to the users' subspace."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from milacnet.base.arrays import ComplexArray, IndexArray, Mask, RealArray, adjoint, squared
from milacnet.optimize import bfgs
from milacnet.precoding.linear import inverse_root, unit_norm
from milacnet.precoding.rates import sum_rate, sum_rate_and_gradient
from milacnet.precoding.subspace import charts, starts

_CHARTS: dict[str, type[charts.Chart]] = {
    "gim": charts.Contractions,
    "pim": charts.SemiUnitary,
    "digital": charts.Sphere,
}
_MOST_ROUNDS = 8
_WORTH_A_ROUND = 1e-3
_ROUGH = 1e3
_WARM_UP_STEPS = 30
_WARM_UP_AMPLITUDE = 0.1


class Found(NamedTuple):
    """For each link: X, each stream's amplitude, the rate, and how the search went."""

    matrices: ComplexArray
    amplitudes: RealArray
    rates: RealArray
    converged: Mask
    histories: list[RealArray]

    @property
    def effective(self) -> ComplexArray:
        return self.matrices * self.amplitudes[:, None]

    def select(self, links: IndexArray) -> Found:
        """The results for some links, without their histories."""
        arrays = self.matrices[links], self.amplitudes[links], self.rates[links]
        return Found(*arrays, self.converged[links], [])

    def improve(self, links: IndexArray, other: Found) -> None:
        """Take over the results of a later round on some links, where they are no worse."""
        better = other.rates >= self.rates[links]
        for mine, theirs in zip(self[:4], other[:4], strict=True):
            mine[links[better]] = theirs[better]
        for link, history in zip(links, other.histories, strict=True):
            self.histories[link] = np.maximum.accumulate(np.append(self.histories[link], history))


@dataclass(frozen=True, eq=False)
class Search:
    """Races between starts, then rounds that switch single users on or off."""

    channels: ComplexArray
    weights: RealArray
    matching: str
    allocate_power: bool
    effort: int
    steps: int
    tolerance: float
    seed: int

    def run(self, known: Found | None = None) -> Found:
        """The best that is found, which is no worse than what is `known`."""
        rng = np.random.default_rng(self.seed)
        found = self.climb(self._first_starts(rng), _ROUGH * self.tolerance, known)
        links = np.arange(len(self.channels))
        for _ in range(_MOST_ROUNDS):
            some = replace(self, channels=self.channels[links], weights=self.weights[links])
            so_far = found.select(links)
            toggled = starts.toggled_starts(some.channels, so_far.effective, self.matching, rng)
            # The leader starts afresh too: that frees it from saddles where a user is unserved.
            found.improve(links, some.climb(toggled, self.tolerance, so_far))
            links = links[found.rates[links] > (1 + _WORTH_A_ROUND) * so_far.rates]
            if not links.size:
                break
        return self._tidied(found) if self.matching == "gim" else found

    def _first_starts(self, rng: np.random.Generator) -> ComplexArray:
        subsets = starts.user_subsets(self.channels, self.weights)
        guided = starts.subset_starts(self.channels, subsets, self.matching, rng)
        guided = starts.best_starts(self.channels, self.weights, guided, self.effort)
        # Semi-unitary matrices have many more local optima. A lower SNR smooths some away.
        count = self.effort if self.matching == "pim" else self.effort // 4
        drawn = starts.random_starts(self.channels, max(count, 1), self.matching, rng)
        if self.matching == "pim":
            cold = np.concatenate([guided[:, : self.effort // 2], drawn], axis=1)
            mild = replace(
                self,
                channels=_WARM_UP_AMPLITUDE * np.repeat(self.channels, cold.shape[1], axis=0),
                weights=np.repeat(self.weights, cold.shape[1], axis=0),
                steps=_WARM_UP_STEPS,
                allocate_power=False,
            )
            warm = mild.climb(
                cold.reshape(-1, 1, *cold.shape[2:]), _ROUGH * self.tolerance
            ).matrices
            drawn = np.concatenate([warm.reshape(cold.shape), drawn[:, : self.effort // 2]], axis=1)
        if self.channels.shape[2] > self.channels.shape[1]:
            lifted = starts.lifted_starts(self.channels, subsets, rng)
            lifted = starts.best_starts(self.channels, self.weights, lifted, self.effort)
            guided = np.concatenate([guided, lifted], axis=1)
        return np.concatenate([guided, drawn], axis=1)

    def climb(self, matrices: ComplexArray, tolerance: float, known: Found | None = None) -> Found:
        """One race from starts of shape (links, starts, rows, users), and from what is known."""
        amplitudes = np.linalg.norm(matrices, axis=2)
        if known is not None:
            own = known.effective if self.matching == "digital" else known.matrices
            matrices = np.concatenate([own[:, None], matrices], axis=1)
            amplitudes = np.concatenate([known.amplitudes[:, None], amplitudes], axis=1)
        links, count, rows, users = matrices.shape
        chart = _CHARTS[self.matching](rows, users)
        points, frames = chart.enter(matrices.reshape(-1, rows, users))
        allocated = charts.Allocated(chart)
        mapping = allocated.map if self.allocate_power else chart.map
        if self.allocate_power:
            points = np.hstack([points, amplitudes.reshape(-1, users)])
        channels = np.repeat(self.channels, count, axis=0) @ frames
        back, weights = adjoint(channels), np.repeat(self.weights, count, axis=0)

        def objective(points: RealArray, cases: IndexArray) -> tuple[RealArray, RealArray]:
            x, pullback = mapping(points)
            value, gradient = sum_rate_and_gradient(channels[cases] @ x, weights[cases])
            return value, pullback(back[cases] @ gradient)

        # A start that uses the null space shows its worth late.
        first = (8 if rows > users else 2) * min(max(users, 4), 8)
        cuts = {first << n: max(int(0.75 * count * 0.6**n), 2) for n in range(8)}
        race = bfgs.race(objective, points, count, cuts, self.steps, tolerance)
        ends, scales = race.point, np.ones((links, users))
        if self.allocate_power:
            ends, scales = ends[:, :-users], np.abs(allocated.amplitudes(ends)[0])
        best = frames[race.case] @ chart.map(ends)[0]
        return Found(best, scales, race.value, race.converged, list(race.histories))

    def _tidied(self, found: Found) -> Found:
        """Make exact what the ascent only approaches: empty columns, and singular values of 1."""

        def rates(matrices: ComplexArray) -> RealArray:
            return sum_rate(self.channels @ (matrices * found.amplitudes[:, None]), self.weights)

        def better(old: ComplexArray, new: ComplexArray) -> ComplexArray:
            return np.where((rates(new) >= (1 - 1e-13) * rates(old))[:, None, None], new, old)

        x = unit_norm(found.matrices)
        x = better(x, x * (squared(x).sum(axis=1, keepdims=True) > 1e-6))
        left, singular, _ = np.linalg.svd(x)
        stretch = np.where(singular > 1 - 1e-4, inverse_root(singular**2), 1)
        x = better(x, (left * stretch[:, None]) @ adjoint(left) @ x)
        return found._replace(matrices=x, rates=rates(x))
