"""Pictures of precoding in real conditions: a limit on reflection, and movable antennas."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from milacnet.base import checks
from milacnet.base.errors import InputError
from milacnet.base.progress import progress_bar
from milacnet.plots.canvas import BLUE, GREY, ORANGE, axes, finish
from milacnet.precoding.links import Downlink
from milacnet.precoding.movable import Placement
from milacnet.precoding.subspace.solver import solve_many

_MOST_LABELS = 12


def return_loss_tradeoff(
    links: Downlink | Sequence[Downlink],
    return_loss_db: ArrayLike = (1, 2, 3, 6, 10, 15, 20),
    ax: Axes | None = None,
) -> Axes:
    """The sum rate and the transmission coefficient against the return loss, from GIM to PIM.

    It solves an ideal MiLAC at each return loss. Several links give their mean, and an uncertain
    channel its mean rate.
    """
    given = list(links) if isinstance(links, list | tuple) else [links]
    chosen = [checks.instance(each, "Each link", Downlink) for each in given]
    levels = np.unique(checks.real_array(return_loss_db, "The return losses"))
    if not chosen or not levels.size:
        raise InputError("The plot needs at least one link and one return loss.")
    cases: list[tuple[str, float | None]] = [("gim", each) for each in (None, *levels.tolist())]
    means = []
    with progress_bar(len(cases) + 1, "Solving", True) as bar:
        for case in (*cases, ("pim", None)):
            found = solve_many(chosen, *case, progress=False)
            means.append(
                np.mean([(p.expected_sum_rate, p.transmission_coefficient) for p in found], 0)
            )
            bar.update()
    (rates, shares), ax = np.transpose(means), axes(ax)
    x, right = np.array([0, *levels, 1.2 * levels[-1]]), ax.twinx()
    for side, y, colour, marker in ((ax, rates, BLUE, "o"), (right, shares, ORANGE, "s")):
        side.plot(x[:-1], y[:-1], color=colour, marker=marker)
        side.plot(x[-2:], y[-2:], color=colour, marker=marker, linestyle=":")
        side.tick_params(axis="y", colors=colour)
    ax.set_xticks(x, ["GIM", *(f"{each:g}" for each in levels), "PIM"], fontsize="small")
    ax.set(xlabel="Least return loss at every RF port (dB)", ylim=(0, 1.1 * rates.max() or 1))
    ax.set_ylabel("Sum rate (bit/s/Hz)", color=BLUE)
    right.set_ylabel("Transmission coefficient η", color=ORANGE)
    right.set_ylim(0, 1.05)
    ax.grid(alpha=0.3)
    return ax


def positions(placement: Placement, ax: Axes | None = None) -> Axes:
    """Where the antennas stand on their line, above an array of half-wavelength spacing."""
    chosen = checks.instance(placement, "The placement", Placement).positions
    ax, uniform = axes(ax, (7.5, 2.4)), np.arange(len(chosen)) / 2
    ax.plot([0, placement.span], [1, 1], "|-", color=GREY, markersize=12, label="Allowed span")
    for x, y, colour, rate in (
        (chosen, 1, BLUE, placement.sum_rate),
        (uniform, 0, ORANGE, placement.uniform_sum_rate),
    ):
        ax.plot(
            x, np.full(len(x), y), "v", color=colour, markersize=9, label=f"{rate:.1f} bit/s/Hz"
        )
    for each in chosen if len(chosen) <= _MOST_LABELS else ():
        ax.text(each, 1.2, f"{each:.2f}", ha="center", fontsize="small")
    ax.set_yticks([0, 1], ["λ/2 apart", "Placed"])
    ax.set(xlabel="Position (wavelengths)", ylim=(-0.5, 1.7))
    return finish(ax)
