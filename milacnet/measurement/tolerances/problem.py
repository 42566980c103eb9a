"""What may differ between a sound network and its design, and how that changes S.

Each unknown adds to one site. A site is the admittance of a branch, that of a pair of ports with
no branch, or the exponent γ of a feed line whose transmission is exp(−γ).
"""

from __future__ import annotations

from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base.arrays import ComplexArray, IndexArray, RealArray, energy
from milacnet.base.errors import InputError
from milacnet.boards.interconnect import NEPERS_A_DECIBEL
from milacnet.circuit.topology import Topology
from milacnet.measurement.feed_lines import LEAST_FIXED_PHASE
from milacnet.measurement.tolerances.models import PartModel

MOST_LINE_LOSS_DB = 6.0
_STRAY = 0.1
"""z0·|B| between ports that have no branch, as a multiple of the tolerance."""
_MOST_PORTS_WITH_STRAYS, _MOST_UNKNOWNS = 24, 4000
_NARROWEST = 1e-9


class Kind(IntEnum):
    """What an unknown is. Those up to PHASE are faults when they leave their range."""

    VALUE, LOSS, STRAY, PHASE, LAG, LINE_LOSS, LINE_SLOPE = range(7)


class Problem:
    """The unknowns, each with its range in a sound network. The parts' values come first.

    Parameters
    ----------
    s
        The measurement, symmetric and without the lines that are known. Its first point is the
        centre, and `ratios` are the frequencies over that point's.
    lags
        The lowest and the highest phase lag that the fit may add at each port.
    """

    def __init__(
        self,
        model: PartModel,
        s: ComplexArray,
        ratios: RealArray,
        tolerance: float,
        lags: tuple[RealArray, RealArray] | None,
    ) -> None:
        self.model, self.s, ports = model, s, s.shape[-1]
        taken = {frozenset(pair) for pair in model.ends}
        pairs = combinations(range(ports + 1 if ports <= _MOST_PORTS_WITH_STRAYS else 0), 2)
        bare = [pair for pair in pairs if frozenset(pair) not in taken]
        self.strays = strays = Topology.from_pairs(ports, bare)
        self.ends = model.ends + [(a or b, b * bool(a)) for a, b in bare]
        branches, lines = len(model.ends), len(self.ends) + np.arange(ports)

        owners = np.array([part.branch for part in model.parts], dtype=int)
        nominal, in_branch = model.admittances(1.0), owners[:, None] == np.arange(branches)
        self.designed: ComplexArray = nominal[0] @ in_branch
        below, above = (model.admittances(1 + each) for each in (-tolerance, tolerance))
        steps = 1j * (above - below).imag / (2 * tolerance)
        steps[:, steps[0] == 0] = 1j * _NARROWEST
        self.nominal, self.part_steps = nominal[0], steps[0]
        limits = [self.shifts(1 + each, True) for each in (-tolerance, tolerance)]
        # Data sheets bound a part's loss loosely, so it may be anything up to twice the design's.
        loss = nominal.real @ in_branch + tolerance * (np.abs(nominal) @ in_branch) + _NARROWEST
        ratio, most = ratios[:, None], MOST_LINE_LOSS_DB * NEPERS_A_DECIBEL
        stray, phase = _STRAY * tolerance, LEAST_FIXED_PHASE
        # A conductance as small as a stray is no fault, whatever its sign.
        losses = -self.designed.real - stray, loss[0] + stray
        groups = [
            _Group(Kind.VALUE, owners, steps, np.min(limits, axis=0), np.max(limits, axis=0)),
            _Group(Kind.LOSS, np.arange(branches), loss / loss[0], *losses),
            _Group(Kind.STRAY, branches + np.arange(len(strays)), 1j * ratio, -stray, stray),
            _Group(Kind.LINE_LOSS, lines, np.sqrt(ratio), -1e-3, most),
            _Group(Kind.LINE_SLOPE, lines[: ports * (len(s) > 1)], ratio - 1, -most, most),
        ]
        if lags is not None:
            groups.append(_Group(Kind.LAG, lines, 1j * ratio, *lags))
            groups.append(_Group(Kind.PHASE, lines[: ports * (len(s) > 1)], 1j, -phase, phase))
        self.sites = np.concatenate([each.sites for each in groups])
        if len(self.sites) > _MOST_UNKNOWNS:
            raise InputError(
                f"A network of {len(model.parts):,} parts is too large for --part-tolerance, which "
                f"fits at most {_MOST_UNKNOWNS:,} values. Use --max-error instead."
            )
        self.kinds, self.low, self.high = (
            np.concatenate([np.broadcast_to(getattr(g, name), len(g.sites)) for g in groups])
            for name in ("kind", "low", "high")
        )
        self.low, self.high = self.low - _NARROWEST, self.high + _NARROWEST
        self.steps: ComplexArray = np.hstack(
            [np.broadcast_to(each.steps, (len(s), len(each.sites))) for each in groups]
        )

    def shifts(self, factor: float, parasitics: bool = False) -> RealArray:
        """The unknown of each part whose value is multiplied by this factor."""
        change = self.model.admittances(factor, parasitics)[0] - self.nominal
        return np.asarray(change.imag / self.part_steps.imag)

    def changes(self, point: RealArray) -> ComplexArray:
        """What the unknowns add to each site, shape (frequencies, sites)."""
        total = np.zeros((len(self.ends) + self.s.shape[-1], len(self.s)), dtype=complex)
        np.add.at(total, self.sites, (self.steps * point).T)
        return total.T

    def _response(self, point: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """S, and for each admittance the vector v with dS = −2·dy·v·vᵀ."""
        changes, identity = self.changes(point), np.eye(self.s.shape[-1])
        extra, strays, exponents = np.split(changes, [len(self.model.ends), len(self.ends)], axis=1)
        impedances, across = self.model.solve(extra)
        if len(self.strays):
            loading = np.linalg.inv(identity + impedances @ self.strays.matrix(strays))
            impedances = loading @ impedances
            between = self.strays.across(np.pad(impedances, ((0, 0), (1, 0), (0, 0)))).mT
            across = np.concatenate([loading @ across, between], axis=2)
        lines = (self.model.connectors * np.exp(-exponents))[:, :, None]
        return (2 * impedances - identity) * lines * lines.mT, across * lines

    def misfit(self, point: RealArray) -> float:
        """The sum of |ΔS|² over all entries and frequencies."""
        return float(energy(self._response(point)[0] - self.s).sum())

    def normal_equations(self, point: RealArray) -> tuple[RealArray, RealArray]:
        """H and g, such that a step d changes the misfit by about dᵀ·H·d + 2·gᵀ·d.

        Every site changes S by a multiple of u·vᵀ + v·uᵀ, so no Jacobian has to be stored.
        """
        count, admittances = len(point), len(self.ends)
        matrix, gradient = np.zeros((count, count)), np.zeros(count)
        for s, across, measured, steps in zip(
            *self._response(point), self.s, self.steps, strict=True
        ):
            u, v = np.hstack([across, np.eye(len(s))]), np.hstack([across, s])
            overlaps = 4 * (across.conj().T @ across) ** 2
            a, b = u[:, admittances:].conj().T, v[:, admittances:].conj().T
            rows = 2 * ((a @ u) * (b @ v) + (a @ v) * (b @ u))
            gram = np.vstack([np.hstack([overlaps, rows[:, :admittances].conj().T]), rows])
            matrix += (steps.conj()[:, None] * gram[self.sites][:, self.sites] * steps).real
            pull = -2 * (u * ((s - measured).conj() @ v)).sum(axis=0)
            gradient += (pull[self.sites] * steps).real
        return matrix, gradient


class _Group(NamedTuple):
    kind: Kind
    sites: IndexArray
    steps: ArrayLike
    low: ArrayLike
    high: ArrayLike
