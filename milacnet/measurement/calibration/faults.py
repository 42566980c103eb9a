"""Which branch is stuck, dead, open or shorted.

A change of one branch changes M by rank two at most. So each explanation of a suspicious branch can
be fitted exactly, with the rest of the board held as it is, and no new solve.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy

from milacnet.base.arrays import IndexArray, RealArray, squared
from milacnet.boards.knobs import scale_of
from milacnet.boards.parts import VaractorDiode
from milacnet.measurement.calibration.least_squares import Fit, prior_costs
from milacnet.measurement.calibration.model import STEP, Estimate
from milacnet.measurement.calibration.unknowns import ABSURD, Fault

# A fault has to be this much more probable than none, as a natural logarithm.
FAULT_COST = 15.0
# A control is stuck at an end of its range far more often than between.
_BETWEEN_COST = 4.0
_STUCK_LEVELS = 17


def total_cost(fit: Fit) -> float:
    """A value that is off tenfold stands for an open or a short, and so counts as a fault too."""
    absurd = (np.abs(fit.model.values(fit.estimate)) > ABSURD).any(axis=1)
    faults = sum(fault.kind is not None for fault in fit.estimate.faults)
    return float(
        fit.cost + FAULT_COST * (faults + (absurd & (strains(fit) > FAULT_COST / 2)).sum())
    )


def strains(fit: Fit) -> RealArray:
    """How improbable the values of each branch are."""
    costs = prior_costs(fit.estimate.point, fit.model.tails)
    return np.array([costs[places[places >= 0]].sum() for places in fit.model.places])


def most_suspicious(fit: Fit, count: int) -> IndexArray:
    """The branches that hold most of the residual, or whose values have moved furthest."""
    terms = fit.model.terms(fit.estimate, fit.response)[0]
    sizes = squared(terms.vectors[:, :, 0]).sum(axis=-1)
    # A branch that the model shorts has no voltage, and so nothing to project on.
    held = (squared(terms.projections(fit.residual)[..., 0]) / (sizes**2 + 1e-30)).sum(axis=0)
    orders = np.argsort(-held, kind="stable"), np.argsort(-strains(fit), kind="stable")
    return np.array(list(dict.fromkeys(np.array(orders).T.ravel().tolist()))[:count], dtype=int)


class BranchTrial:
    """One branch of a fit, free to change while the others stay."""

    def __init__(self, fit: Fit, index: int) -> None:
        model, response = fit.model, fit.response
        self.fit, self.index, self.unknowns = fit, index, model.branches[index]
        nodes = np.array([model.ends.port_a[index], model.ends.port_b[index]])
        basis, self.factor = np.linalg.qr(response.reach[:, nodes].mT)
        self.residual = basis.conj().mT @ fit.residual @ basis.conj()
        self.impedances = response.impedances[:, nodes[:, None], nodes]
        own = model.places[index] >= 0
        self.places = model.places[index][own]
        spreads = np.array([unknown.spread for unknown in self.unknowns.unknowns])
        self.spreads = np.eye(len(own), model.width)[own] * spreads[own, None]
        self.start = fit.estimate.point[self.places]
        self.shared = model.values(fit.estimate)[index] - self.start @ self.spreads

    def _errors(self, points: RealArray, fault: Fault) -> RealArray:
        """For each point, residuals whose squares sum to the part of the cost that can change."""
        fit, values = self.fit, self.shared + points @ self.spreads
        networks = self.unknowns.networks(values, fault, fit.model.frequencies)
        changes = networks.reshape(len(points), -1, 3) - fit.response.networks[:, self.index]
        series, p, q = np.moveaxis(changes, -1, 0)
        y = np.stack([series + p, -series, -series, series + q], -1).reshape(*p.shape, 2, 2)
        core = np.linalg.solve(np.eye(2) + y @ self.impedances, y)
        errors = self.residual + 2 * self.factor @ core @ self.factor.mT
        priors = np.sign(points) * np.sqrt(prior_costs(points, fit.model.tails[self.places]))
        scaled = errors.reshape(len(points), -1).view(float) / np.sqrt(fit.variance)
        return np.concatenate([scaled, priors], axis=1)

    def _cost(self, point: RealArray, fault: Fault) -> float:
        extra, part = 0.0, self.unknowns.branch.tunable
        if fault.kind == "stuck" and part is not None and fault.stuck_at not in part.limits:
            extra = _BETWEEN_COST
        extra += FAULT_COST * (fault.kind is not None)
        return float((self._errors(point[None], fault) ** 2).sum()) + extra

    def _refined(self, start: RealArray, fault: Fault) -> RealArray:
        steps = 10 * STEP * np.eye(len(start) + 1, len(start), -1)

        def slopes(point: RealArray) -> RealArray:
            errors = self._errors(point + steps, fault)
            return np.asarray((errors[1:] - errors[0]).T / (10 * STEP))

        def errors(point: RealArray) -> RealArray:
            return np.asarray(self._errors(point[None], fault)[0])

        if not len(start):
            return start
        return scipy.optimize.least_squares(
            errors, start, slopes, x_scale=3.0, ftol=1e-3, max_nfev=15
        ).x

    def _faults(self) -> list[Fault]:
        branch, nominal = self.unknowns.branch, 0 * self.start
        faults = [Fault(), Fault("short"), *[Fault("open")] * bool(branch.parts)]
        if (part := branch.tunable) is None:
            return faults
        # With one setting, a stuck part could not be told from a wrong one.
        if np.ptp(self.unknowns.controls) == 0:
            return faults
        scale = scale_of(part, self.fit.model.circuit.frequency)
        levels = scale.control(np.linspace(0, 1, _STUCK_LEVELS))
        levels = levels.round(2) if isinstance(part, VaractorDiode) else levels
        ends = [Fault("stuck", end) for end in part.limits]
        between = [Fault("stuck", float(level)) for level in levels.clip(*part.limits)]
        best = (min(each, key=lambda f: self._cost(nominal, f)) for each in (ends, between))
        return [*faults, *[Fault("dead")] * (len(branch.parts) > 1), *dict.fromkeys(best)]

    def explanations(self) -> list[tuple[float, Estimate]]:
        """Each other state that the branch may be in, with its gain in cost, best first."""
        estimate, found = self.fit.estimate, []
        now = self._cost(self.start, estimate.faults[self.index])
        for fault in (each for each in self._faults() if each != estimate.faults[self.index]):
            with np.errstate(all="ignore"):
                own = self._refined(0 * self.start, fault)
            point, faults = estimate.point.copy(), list(estimate.faults)
            point[self.places], faults[self.index] = own, fault
            changed = replace(estimate, point=point, faults=tuple(faults))
            found.append((now - self._cost(own, fault), changed))
        return sorted(found, key=lambda each: -each[0])
