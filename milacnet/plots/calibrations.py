"""How well a calibrated board fits its measurements."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from milacnet.base.errors import InputError
from milacnet.measurement.calibration.outcome import Outcome
from milacnet.plots.canvas import BLUE, GREEN, GREY, ORANGE, RED, axes, finish


def calibration(result: Any, ax: Axes | None = None) -> Axes:
    """The error at each setting of a calibration, before and after the fit."""
    outcome = getattr(result, "outcome", None)
    if not isinstance(outcome, Outcome):
        raise InputError(f"This needs what mn.calibrate returns, and not {type(result).__name__}.")
    ax, rows = axes(ax), np.arange(len(outcome.errors))
    ax.semilogy(rows, outcome.errors_before, "s", color=ORANGE, label="Before the fit")
    ax.semilogy(rows, outcome.errors, "o", color=BLUE, label="After the fit")
    if (left_out := outcome.left_out) is not None:
        style: dict[str, Any] = {"color": GREEN, "markersize": 11, "markerfacecolor": "none"}
        ax.semilogy(left_out.setting, left_out.error, "D", label="Left out of the fit", **style)
    ax.axhline(outcome.limit, color=RED, linestyle="--", linewidth=1, label="Limit")
    if outcome.data.noise > 0.01 * outcome.errors.min():
        ax.axhline(outcome.data.noise, color=GREY, linestyle=":", label="Noise")
    ax.set(xlabel="Setting", ylabel="Root mean square of |ΔS|", xlim=(-0.5, len(rows) - 0.5))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return finish(ax)
