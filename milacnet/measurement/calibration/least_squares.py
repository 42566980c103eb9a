"""The most probable board for some measurements, by Levenberg–Marquardt from a given start."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from milacnet.base.arrays import ComplexArray, RealArray, squared
from milacnet.measurement.calibration.model import BoardModel, Estimate, Response
from milacnet.measurement.calibration.normal_equations import normal_equations

# No VNA is better than this, and taking simulated data for exact would only slow the fit.
_LEAST_NOISE = 1e-4
_FIRST_DAMPING = 1e-3
_TRIALS = 6


def prior_costs(point: RealArray, tails: RealArray) -> RealArray:
    """The negative logarithm of each entry's Student-t prior."""
    return np.asarray((tails + 1) / 2 * np.log1p(point**2 / tails))


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimate beside the data, which are symmetric and have the shape (cases, ports, ports).

    `noise` is the root mean square error of a measured entry, as far as it is known.
    """

    model: BoardModel
    data: ComplexArray
    noise: float
    estimate: Estimate

    def at(self, estimate: Estimate) -> Fit:
        return replace(self, estimate=estimate)

    @cached_property
    def response(self) -> Response:
        with np.errstate(all="ignore"):
            return self.model.response(self.estimate)

    @cached_property
    def residual(self) -> ComplexArray:
        return self.data - self.response.s

    @cached_property
    def misfit(self) -> float:
        """The sum of the squared residuals."""
        return float(squared(self.residual).sum())

    @property
    def entries(self) -> int:
        """The number of independent complex entries in the data."""
        cases, ports, _ = self.data.shape
        return int(cases * ports * (ports + 1) // 2)

    @property
    def variance(self) -> float:
        """What the model leaves unexplained counts as noise, so the priors hold it at first."""
        return max(self.misfit / self.entries, self.noise**2, _LEAST_NOISE**2)

    @cached_property
    def cost(self) -> float:
        """The negative logarithm of the estimate's probability, with the variance unknown."""
        prior = prior_costs(self.estimate.point, self.model.tails).sum()
        return float(self.misfit / self.variance + self.entries * np.log(self.variance) + prior)

    def equations(self) -> tuple[RealArray, RealArray]:
        """The cost's curvature in the point, and its downward slope."""
        model, point, tails = self.model, self.estimate.point, self.model.tails
        matrix, pull = normal_equations(model.terms(self.estimate, self.response), self.residual)
        weights, scale = (tails + 1) / (tails + point**2), 2 / self.variance
        curvature = model.spreads.T @ (scale * (model.spreads.T @ matrix)).T
        curvature[np.diag_indices(len(point))] += weights
        return curvature, scale * (model.spreads.T @ pull) - weights * point

    def improved(self, tolerance: float, steps: int) -> Fit:
        """The fit after it has descended until a step gains less than `tolerance`."""
        fit, damping, least = self, _FIRST_DAMPING, self.model.least(self.estimate)
        for _ in range(steps):
            (curvature, slope), point = fit.equations(), fit.estimate.point
            held = (point <= least) & (slope < 0)
            diagonal, slope[held] = curvature.diagonal() + 1e30 * held, 0
            for _ in range(_TRIALS):
                np.fill_diagonal(curvature, diagonal + damping / fit.variance)
                step = scipy.linalg.cho_solve(
                    scipy.linalg.cho_factor(curvature, check_finite=False), slope
                )
                trial = fit.at(replace(fit.estimate, point=np.maximum(point + step, least)))
                gain, promised = fit.cost - trial.cost, float(step @ slope) / 2
                damping *= 0.1 if gain > 0.6 * promised else 0.5 if gain > 0.25 * promised else 8
                if gain > 0 or promised < tolerance:
                    break
            if not gain > 0:
                break
            fit = trial
            if max(gain, promised) < tolerance and (
                damping < fit.variance or gain < tolerance / 10
            ):
                break
        return fit
