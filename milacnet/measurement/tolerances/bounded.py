"""Least squares within bounds, from the normal equations.

The parts of one branch act almost alike, and most bounds may be active at once. Active-set methods
then take about one step for each bound, and an interior-point method takes a dozen in all.
"""

from __future__ import annotations

import numpy as np
import scipy

from milacnet.base.arrays import RealArray
from milacnet.measurement.tolerances.problem import Problem

_MOST_STEPS, _MOST_INNER_STEPS = 25, 60


def fit_within(
    problem: Problem, start: RealArray, low: RealArray, high: RealArray, precision: float
) -> tuple[RealArray, float]:
    """The best point and its misfit, by Levenberg–Marquardt. Gains below `precision` end it."""
    point, damping = np.clip(start, low, high), 1e-7
    misfit = problem.misfit(point)
    for _ in range(_MOST_STEPS):
        matrix, gradient = problem.normal_equations(point)
        enough = max(precision, 1e-3 * misfit)
        while True:
            damped = matrix + np.diag(damping * matrix.diagonal())
            step = _quadratic_step(damped, gradient, low - point, high - point, misfit, enough / 10)
            promised = -step @ (matrix @ step + 2 * gradient)
            if promised < enough or damping > 1e3:
                return point, misfit
            if (trial := problem.misfit(point + step)) < misfit:
                break
            damping = max(30 * damping, 1e-4)
        point, misfit, damping = point + step, trial, max(damping / 30, 1e-10)
    return point, misfit


def _quadratic_step(
    matrix: RealArray,
    gradient: RealArray,
    low: RealArray,
    high: RealArray,
    scale: float,
    gap: float,
) -> RealArray:
    """Minimise dᵀ·H·d/2 + gᵀ·d between bounds, by Mehrotra's (1992) predictor and corrector."""
    margin = np.minimum((high - low) / 4, np.sqrt((scale + gap) / (matrix.diagonal() + 1e-300)))
    step, signs = np.clip(0.0, low + margin, high - margin), np.array([[1.0], [-1.0]])
    slacks = np.array([step - low, high - step])
    duals, left = (scale + gap) / slacks, 1.0
    for _ in range(_MOST_INNER_STEPS):
        products = slacks * duals
        if products.sum() < gap and left * scale < gap:
            break
        pull = -gradient - matrix @ step
        factor = scipy.linalg.cho_factor(
            matrix + np.diag((duals / slacks).sum(axis=0)), check_finite=False
        )
        target = np.zeros(slacks.shape)
        for is_predictor in (True, False):
            side = pull + (signs * target / slacks).sum(axis=0)
            move = scipy.linalg.cho_solve(factor, side, check_finite=False)
            opening = signs * move
            change = (target - duals * opening) / slacks - duals
            length = 0.99 / max(0.99, (-opening / slacks).max(), (-change / duals).max())
            if is_predictor:
                reached = ((slacks + length * opening) * (duals + length * change)).mean()
                target = reached**3 / products.mean() ** 2 - length * opening * change
        step, slacks = step + length * move, slacks + length * opening
        duals, left = duals + length * change, left * (1 - length)
    return np.asarray(step)
