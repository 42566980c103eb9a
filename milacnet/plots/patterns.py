"""Where each stream's power goes, against angle."""

from __future__ import annotations

import numpy as np
import skrf
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from milacnet.analysis.system import System
from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, RealArray, squared
from milacnet.base.units import to_decibels
from milacnet.circuit.measured import AnyMultiport, as_multiport
from milacnet.circuit.multiport import Multiport
from milacnet.plots.canvas import MOST_LABELLED, axes, finish
from milacnet.precoding.channels import line_of_sight
from milacnet.precoding.precoder import Precoder

_MOST_ANTENNAS_IN_CURVES = 32
_CELLS = 360
_GAIN = "Gain over one antenna (dB)"


def beams(
    source: AnyMultiport | Precoder | ArrayLike, spacing: float = 0.5, ax: Axes | None = None
) -> Axes:
    """Each user's beam on a linear array with `spacing` in wavelengths.

    A small system gets a curve for each user. A large one gets a row of colours for each, with the
    highest gain in each half degree.
    """
    matrix: ComplexArray
    if isinstance(source, System):
        matrix = source.transmitter.precoder()
    elif isinstance(source, Multiport | skrf.Network):
        matrix = as_multiport(source).transmission()
    elif isinstance(source, Precoder):
        matrix = source.effective
    else:
        matrix = checks.complex_array(source, "The precoder", 2)
    (antennas, users), ax = matrix.shape, axes(ax)
    levels = _levels(matrix, spacing)
    top = levels.max()
    if users <= MOST_LABELLED and antennas <= _MOST_ANTENNAS_IN_CURVES:
        for user, level in enumerate(levels.T, start=1):
            ax.plot(_angles(_CELLS), level, linewidth=1.2, label=f"User {user}")
        finish(ax).set(ylabel=_GAIN, ylim=(top - 40, top + 3))
    else:
        extent = -90, 90, users + 0.5, 0.5
        image = ax.imshow(
            levels.T, vmin=top - 30, extent=extent, aspect="auto", interpolation="nearest"
        )
        ax.figure.colorbar(image, ax=ax, label=_GAIN, extend="min")
        ax.set_ylabel("User")
        ax.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    ax.set(xlabel="Angle from broadside (°)", xlim=(-90, 90), xticks=range(-90, 91, 30))
    return ax


def _angles(count: int) -> RealArray:
    """The middles of equal cells from −90° to 90°."""
    return (np.arange(count) + 0.5) * 180 / count - 90


def _levels(matrix: ComplexArray, spacing: float) -> RealArray:
    """The highest gain in each cell of angles, in dB, shape (cells, users)."""
    antennas = len(matrix)
    each = int(np.clip(antennas // 32, 1, 16))
    gains = [
        squared(line_of_sight(cell, antennas, spacing) @ matrix).max(axis=0)
        for cell in _angles(_CELLS * each).reshape(_CELLS, each)
    ]
    return to_decibels(antennas * np.array(gains))
