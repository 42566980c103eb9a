"""Pictures of a board's settings, one for each channel."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError
from milacnet.boards.lookup import circuit_of_board
from milacnet.boards.varactor import VaractorDiode
from milacnet.plots.canvas import BLUE, GREY, axes, finish
from milacnet.precoding.objectives import Aim

_MOST_NAMES = 24
_MOST_COLUMNS = 600
_MOST_IN_ORDER = 50


def controls(settings: object, ax: Axes | None = None) -> Axes:
    """The controls of a board's branches: as colours for many settings, and as bars for one.

    Where varactors and switched parts are mixed, each control is shown as a share of its range.
    Of thousands of settings, some hundreds are shown, evenly spaced.
    """
    circuit, values = circuit_of_board(settings), np.atleast_2d(_values(settings, "controls"))
    if not circuit.controlled:
        raise InputError("This board has only fixed parts, so it has no controls to show.")
    low, high = np.array([part.limits for _, part in circuit.controlled]).T
    in_volts = {isinstance(part, VaractorDiode) for _, part in circuit.controlled}
    label, limits = "Bias (V)" if True in in_volts else "Code", (low.min(), high.max())
    if len(in_volts) > 1:
        values = 100 * (values - low) / np.where(high > low, high - low, 1)
        label, limits = "Control (% of its range)", (0, 100)
    (count, branches), ax = values.shape, axes(ax)
    if count == 1:
        ax.barh(range(branches), values[0], color=BLUE)
        ax.set(xlabel=label, xlim=(0, limits[1] or 1), ylim=(branches - 0.5, -0.5))
    else:
        step = -(-count // _MOST_COLUMNS)
        image = ax.imshow(
            values[::step].T,
            vmin=limits[0],
            vmax=limits[1],
            aspect="auto",
            interpolation="nearest",
            extent=(-0.5, count - 0.5, branches - 0.5, -0.5),
        )
        ax.figure.colorbar(image, ax=ax, label=label)
        ax.set_xlabel(f"Setting (one in {step} is shown)" if step > 1 else "Setting")
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    every = -(-branches // _MOST_NAMES)
    ax.set_yticks(range(0, branches, every), circuit.control_names[::every], fontsize="small")
    ax.set_ylabel(f"Branch (one in {every} is named)" if every > 1 else "Branch")
    return ax


def settings_rates(settings: object, ax: Axes | None = None) -> Axes:
    """The board's sum rate or other objective, and the ideal one, for `Board.tune_many`.

    A few channels are shown in their order. Many are shown as one rate against the other.
    """
    aims = (link.aim for link in getattr(settings, "links", ()) if not link.aim.is_sum_rate)
    if (aim := next(aims, None)) is None:
        names = "expected_sum_rates", "ideal_sum_rates"
    else:
        names = "objective_values", "ideal_objective_values"
    return beside_ideal(_values(settings, names[0]), _values(settings, names[1]), aim, ax)


def beside_ideal(
    rates: RealArray, ideal: RealArray, aim: Aim | None, ax: Axes | None = None
) -> Axes:
    """The picture of `settings_rates`. With no aim, the values are sum rates."""
    ax, is_rate = axes(ax), aim is None or aim.is_rate
    what = ("sum rate" if aim is None else "objective") + (" (bit/s/Hz)" if is_rate else "")
    low, high = min(rates.min(), ideal.min()), max(rates.max(), ideal.max())
    top = high + 0.06 * abs(high) or 1
    if len(rates) <= _MOST_IN_ORDER:
        numbers = np.arange(len(rates))
        ax.vlines(numbers, rates, ideal, color=GREY, linewidth=0.7)
        ax.plot(numbers, ideal, "_", color="black", markersize=6, label="Ideal")
        ax.plot(numbers, rates, "o", color=BLUE, markersize=4, label="Board")
        ax.set(xlabel="Channel", ylabel=what[0].upper() + what[1:], xlim=(-1, len(rates)))
        ax.set_ylim(min(1.06 * low, 0), top)
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    else:
        shown = low - 0.1 * abs(low), top
        alpha = float(np.clip(20 / np.sqrt(len(rates)), 0.1, 0.8))
        ax.plot(ideal, rates, ".", color=BLUE, markersize=3, alpha=alpha, label="A channel")
        ax.plot(shown, shown, "--", color=GREY, linewidth=1, label="Equal rates")
        ax.set(xlabel=f"Ideal {what}", ylabel=f"The board's {what}")
        ax.set(xlim=shown, ylim=shown)
    if is_rate and ideal.any():
        kept = rates.sum() / ideal.sum()
        ax.set_title(f"The board keeps {kept:.1%} of the mean ideal rate", fontsize="medium")
    return finish(ax)


def _values(settings: object, name: str) -> RealArray:
    if not hasattr(settings, name):
        raise InputError(
            f"This needs the settings from Board.tune_many, and not {type(settings).__name__}."
        )
    return np.asarray(getattr(settings, name), dtype=float)
