"""What all figures share: their axes, colours and legends."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from milacnet.base import checks
from milacnet.base.arrays import RealArray
from milacnet.circuit.elements import Port
from milacnet.plots.lettering import plain, with_fonts

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb4", "#e07b00", "#2a9150", "#c62f2f", "#6b7480"
MOST_LABELLED = 8
_SIZE = (6.4, 4.2)
_LONGEST_NAME = 20
# In inches: what labels and a legend usually take, and the room left for them before and after.
_DECORATIONS, _MARGINS = (1.8, 0.9), np.array([[1.7, 1.5], [4.2, 0.9]])
_DPI, _BORDER = 120, 10


def axes(ax: Axes | None, size: tuple[float, float] = _SIZE) -> Axes:
    if ax is not None:
        return checks.instance(ax, "ax", Axes)
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def render(draw: Callable[..., object], size: tuple[float, float] = _SIZE) -> bytes:
    """What `draw(ax=...)` draws, as a PNG. It needs no screen and leaves no figure open.

    A layout engine would measure every label several times. So the axes get wide margins, are drawn
    once, and the margins are then cut to what they hold.
    """
    inner = np.subtract(size, _DECORATIONS)
    whole = inner + np.sum(_MARGINS, axis=0)
    (left, bottom), (right, top) = _MARGINS[0] / whole, (_MARGINS[0] + inner) / whole
    figure = Figure(figsize=tuple(whole), dpi=_DPI)
    figure.set_layout_engine("none")
    figure.subplots_adjust(left, bottom, right, top)
    canvas, stream = FigureCanvasAgg(figure), io.BytesIO()
    # A title at a fixed height is placed without measuring the other labels. Ticks and the hinting
    # of letters take most of the remaining time.
    with rc_context({"axes.titley": 1.0, "text.hinting": "no_hinting"}):
        ax = figure.add_subplot()
        ax.locator_params(nbins=5)
        draw(ax=ax)
        canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    inked = pixels.view(np.uint32)[..., 0] != pixels.view(np.uint32)[0, 0, 0]
    rows, columns = (np.flatnonzero(inked.any(axis=axis)) for axis in (1, 0))
    box = (slice(max(each[0] - _BORDER, 0), each[-1] + _BORDER) for each in (rows, columns))
    cut = Image.fromarray(pixels[*box])
    # Narrow pictures are padded, so that a page shows all of them at about one scale.
    picture = Image.new("RGB", (max(cut.width, round(size[0] * _DPI)), cut.height), "white")
    picture.paste(cut, ((picture.width - cut.width) // 2, 0))
    # The resolution, as the first chunk, is the mark by which a picture is known as ours.
    picture.save(stream, "png", compress_level=3, dpi=(_DPI, _DPI))
    return stream.getvalue()


def port_labels(ports: Sequence[Port]) -> list[str]:
    """The ports' names. One that no installed font can draw gives way to its number."""
    names = (port.name for port in ports)
    short = (name if len(name) <= _LONGEST_NAME else f"{name[:12]}…{name[-7:]}" for name in names)
    return [plain(name, f"Port {number}") for number, name in enumerate(short, start=1)]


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
    return with_fonts(ax)


def plane_of(source: object) -> str:
    """A title that states the reference plane of measured data, and nothing for other sources."""
    plane = getattr(source, "reference_plane", "")
    return plane and f"Reference plane: {plane}"
