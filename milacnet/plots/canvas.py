"""What all figures share: their axes, colours and legends."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from milacnet.base import checks
from milacnet.base.arrays import RealArray

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb4", "#e07b00", "#2a9150", "#c62f2f", "#6b7480"
MOST_LABELLED = 8
_SIZE = (6.4, 4.2)


def axes(ax: Axes | None, size: tuple[float, float] = _SIZE) -> Axes:
    if ax is not None:
        return checks.instance(ax, "ax", Axes)
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def render(draw: Callable[..., object], size: tuple[float, float] = _SIZE) -> bytes:
    """What `draw(ax=...)` draws, as a PNG. It needs no screen and leaves no figure open."""
    figure, stream = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    figure.savefig(stream, format="png", dpi=120, metadata={"Software": None})
    return stream.getvalue()


def plain(text: str) -> str:
    """A user's text, safe from being read as a formula."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def frequency_axis(ax: Axes, frequencies: RealArray) -> float:
    """Label the x axis, and give the hertz in its unit."""
    power = int(np.clip(np.log10(max(frequencies.max(), 1)) // 3, 0, 4))
    ax.set_xlabel(f"Frequency ({('', 'k', 'M', 'G', 'T')[power]}Hz)")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=6)
    return 1000.0**power


def each_line(
    ax: Axes, x: RealArray, columns: RealArray, labels: Sequence[str], together: str
) -> None:
    """A line for each column: coloured and named if they are few, and alike if they are many."""
    marker = "o" if len(x) == 1 else ""
    if len(labels) <= MOST_LABELLED:
        for column, label in zip(columns.T, labels, strict=True):
            ax.plot(x, column, marker=marker, linewidth=1.2, label=label)
    else:
        ax.plot(x, columns, marker=marker, color=BLUE, alpha=0.45, linewidth=0.8)[0].set_label(
            together
        )


def finish(ax: Axes) -> Axes:
    """A light grid, and the legend beside the plot, where it hides nothing."""
    ax.grid(alpha=0.3)
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
    return ax


def plane_of(source: object) -> str:
    """A title that states the reference plane of measured data, and nothing for other sources."""
    plane = getattr(source, "reference_plane", "")
    return plane and f"Reference plane: {plane}"
