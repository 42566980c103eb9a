"""Pictures of what a solver, an analysis or a sweep found."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from milacnet.analysis.power import PowerBudget
from milacnet.analysis.system import System
from milacnet.analysis.tolerance import Yield
from milacnet.base import checks
from milacnet.base.errors import InputError
from milacnet.measurement.verification import Verification
from milacnet.plots.canvas import BLUE, GREEN, GREY, ORANGE, RED, axes, finish, plain, plane_of
from milacnet.precoding.precoder import Precoder

if TYPE_CHECKING:
    import pandas as pd

_QUANTITIES = {
    "sum_rate": "Sum rate (bit/s/Hz)",
    "transmission_coefficient": "Transmission coefficient η",
    "sum_rate_p5": "5th percentile of the sum rate (bit/s/Hz)",
    "nominal_sum_rate": "Sum rate on the given channel (bit/s/Hz)",
}
_LEVELS = {"channel_error": "error {:g}", "antennas": "{} antennas", "users": "{} users"}
_MARKERS, _DASHES = "osD^v<>PX*", ("-", "--", ":", "-.")


def power_budget(source: PowerBudget | System | Verification, ax: Axes | None = None) -> Axes:
    """The shares of the input that are radiated, reflected and dissipated."""
    title = plane_of(source)
    if isinstance(source, System | Verification):
        source = source.power_budget() if isinstance(source, System) else source.power_budget
    shares, ax = vars(checks.instance(source, "The budget", PowerBudget)), axes(ax, (6.4, 2.4))
    percent = [round(100 * share, 1) + 0.0 for share in shares.values()]
    bars = ax.barh(
        [name.capitalize() for name in shares], percent, color=[GREEN, ORANGE, RED], height=0.55
    )
    ax.bar_label(bars, fmt="%.1f %%", padding=4)
    ax.set(
        xlabel="Share of the input power (%)",
        xlim=(1.3 * min(0, *percent), 1.15 * max(100, *percent)),
        title=title,
    )
    ax.yaxis.set_inverted(True)
    return ax


def convergence(precoders: Precoder | Mapping[str, Precoder], ax: Axes | None = None) -> Axes:
    """The sum rate after each iteration, for one precoder or for several by name."""
    ax = axes(ax)
    for name, precoder in (
        precoders if isinstance(precoders, Mapping) else {"Sum rate": precoders}
    ).items():
        history = checks.instance(precoder, "The precoder", Precoder).history
        history = history if len(history) else np.array([precoder.sum_rate])
        ax.semilogx(
            np.arange(len(history)) + 1,
            history,
            "-o",
            markevery=[-1],
            markersize=5,
            label=plain(name),
        )
    ax.set(xlabel="Iteration", ylabel="Sum rate (bit/s/Hz)")
    return finish(ax)


def yield_histogram(result: Yield, ax: Axes | None = None) -> Axes:
    """The boards' sum rates, with the pass mark."""
    rates, ax = checks.instance(result, "The result", Yield).sum_rates, axes(ax)
    # The pass mark is an edge, so that no bar mixes boards that pass with boards that fail.
    step = max(np.ptp(rates) / 30, np.ptp(np.append(rates, result.min_rate)) / 150, 1e-6)
    below, above = ((end - result.min_rate) / step for end in (rates.min(), rates.max()))
    edges = result.min_rate + step * np.arange(np.floor(below), np.floor(above) + 2)
    passed = rates >= result.min_rate
    for chosen, colour, label in ((passed, BLUE, "Pass"), (~passed, RED, "Fail")):
        ax.hist(rates[chosen], edges.tolist(), color=colour, label=label)
    ax.axvline(result.min_rate, color="black", linestyle="--", linewidth=1, label="Pass mark")
    ax.axvline(result.nominal_rate, color=GREY, linestyle=":", label="Nominal")
    ax.set(xlabel="Sum rate (bit/s/Hz)", ylabel="Boards")
    ax.set_title(f"Yield {result.fraction:.1%} with parts within ±{100 * result.tolerance:g} %")
    return finish(ax)


def suspects(result: Verification, ax: Axes | None = None) -> Axes:
    """The branches that are furthest from the design."""
    found = checks.instance(result, "The result", Verification).suspects
    if not found:
        raise InputError("This verification has no suspects: verify against a design.")
    names, ax = (
        [", ".join(each.parts) or f"stray {each.port_a}–{each.port_b}" for each in found],
        axes(ax),
    )
    ax.barh(names, [each.deviation for each in found], color=BLUE if result.passed else RED)
    ax.set(xlabel="Deviation from the design, Z0·|ΔY|", ylabel="Branch")
    lines = result.comparison is not None and result.comparison.delays.any()
    ax.set_title(f"Reference plane: {'behind the feed lines' if lines else 'as measured'}")
    ax.yaxis.set_inverted(True)
    return ax


def sweep(summary: pd.DataFrame, quantity: str = "sum_rate", ax: Axes | None = None) -> Axes:
    """A sweep's means with their 95 % intervals, against the SNR, or the size if there is one SNR.

    Parameters
    ----------
    summary
        The `summary` of what `mn.sweep` returns, or some of its rows.
    quantity
        "sum_rate" or "transmission_coefficient"; with channel errors also "sum_rate_p5" or
        "nominal_sum_rate".
    """
    known = [name for name in _QUANTITIES if name in summary]
    quantity, ax = checks.choice(quantity, "The quantity", known), axes(ax, (7.5, 4.2))
    labels = {
        "snr_db": "SNR (dB)",
        "channel_error": "Channel error",
        "antennas": "Antennas",
        "users": "Users",
    }
    varied = [name for name in labels if name in summary and summary[name].nunique() > 1] or [
        "snr_db"
    ]
    for number, (solver, own) in enumerate(summary.groupby("solver", sort=False)):
        groups = own.groupby(varied[1:] or ["solver"], sort=False)
        for size, (_, rows) in enumerate(groups):
            rows, colour = rows.sort_values(varied[0]), f"C{number}"
            levels = (_LEVELS[key].format(rows[key].iloc[0]) for key in varied[1:])
            name = ", ".join([plain(str(solver)), *levels])
            ax.plot(
                rows[varied[0]],
                rows[quantity],
                color=colour,
                linestyle=_DASHES[size % len(_DASHES)],
                marker=_MARKERS[number % len(_MARKERS)],
                markerfacecolor="none",
                linewidth=1.2,
                label=name,
            )
            ax.fill_between(
                rows[varied[0]],
                rows[f"{quantity}_low"],
                rows[f"{quantity}_high"],
                color=colour,
                alpha=0.15,
                linewidth=0,
            )
    ax.set(xlabel=labels[varied[0]], ylabel=_QUANTITIES[quantity])
    if quantity == "transmission_coefficient":
        ax.set_ylim(min(ax.get_ylim()[0], 0.9), 1.02)
    return finish(ax)
