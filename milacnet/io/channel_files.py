"""The channels of a file, as (users, antennas) matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from milacnet.base import checks, limits
from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.display import counted
from milacnet.base.errors import InputError, warn
from milacnet.io.channel_axes import Arranged, AxisNames, by_name, by_position
from milacnet.io.channel_choice import choose_array
from milacnet.io.files import PathLike, readable
from milacnet.io.subcarriers import named_frequencies
from milacnet.io.variables import read_variables

LAYOUTS = ("rows", "columns", "hermitian")
Index: TypeAlias = int | Sequence[int] | None


def read_channel(
    path: PathLike,
    layout: str | None = None,
    variable: str | None = None,
    index: Index = None,
    *,
    axis: int | None = None,
    axes: str | None = None,
) -> ComplexArray:
    """One channel, shape (users, antennas), from a .npy, .npz, .mat or text file.

    Parameters
    ----------
    layout
        "rows" for y = Hx, "columns" for y = Hᵀx, "hermitian" for y = Hᴴx. By default the users are
        in rows, and a matrix with more rows than columns is refused.
    variable
        The name of the array, where a file holds several.
    index
        Which channel of a stack, from 0; one number for each cell array and each extra axis.
    axis
        The axis of a three-axis array that counts the channels. By default it is the last in a
        .mat file, and the first in others.
    axes
        A name for each axis, like "user,-,antenna,subcarrier", or "sionna" or "deepmimo". An axis
        named "-" has length 1. `index` selects from each "draw", and then from the subcarriers.
    """
    return ChannelFile.open(path, layout, variable, index, axis, axes).single()


def read_channels(
    path: PathLike,
    layout: str | None = None,
    variable: str | None = None,
    index: Index = None,
    *,
    axis: int | None = None,
    axes: str | None = None,
) -> ComplexArray:
    """All the channels of a file, shape (channels, users, antennas). See `read_channel`.

    Where there are both draws and subcarriers, each draw's subcarriers follow one another.
    """
    return ChannelFile.open(path, layout, variable, index, axis, axes).channels()


@dataclass(frozen=True, eq=False)
class ChannelFile:
    """The chosen array, and the frequencies that stand beside it, in hertz by name."""

    name: str
    arranged: Arranged
    layout: str | None
    frequencies: dict[str, RealArray]

    @classmethod
    def open(
        cls,
        path: PathLike,
        layout: str | None,
        variable: str | None,
        index: Index,
        axis: int | None,
        axes: str | None = None,
    ) -> ChannelFile:
        layout = None if layout is None else checks.choice(layout, "The layout", LAYOUTS)
        if axis is not None and axes is not None:
            raise InputError("--axes names every axis, so leave out --axis.")
        names = None if axes is None else AxisNames.parse(axes)
        file = readable(path)
        variables, matlab = read_variables(file, variable)
        given = [] if index is None else list(index) if isinstance(index, Sequence) else [index]
        name, array, given = choose_array(variables, variable, given, names, file.name)
        if names is None:
            arranged = by_position(array, name, given, matlab, layout, axis)
        else:
            arranged = by_name(array, name, given, matlab, layout, names)
        return cls(name, arranged, layout, named_frequencies(variables, file.name))

    @property
    def count(self) -> int:
        return math.prod(self.arranged.array.shape[:-2])

    def subcarriers(self, assume: bool) -> int:
        """The number of subcarriers of the one draw. With `assume`, an unnamed stack is them."""
        arranged = self.arranged
        if arranged.subcarriers is None:
            is_list = arranged.array.ndim == 3 and arranged.doubt is None
            return self.count if assume and is_list else 1
        if self.count > arranged.subcarriers:
            raise InputError(arranged.choose_draw)
        return arranged.subcarriers

    def single(self) -> ComplexArray:
        if self.count > 1:
            raise InputError(self.arranged.choose_channel)
        channel: ComplexArray = self.channels()[0]
        return channel

    def middle_subcarrier(self) -> ComplexArray:
        """The one channel that stands for subcarriers of unknown frequencies."""
        if self.arranged.subcarriers is None:
            return self.single()
        middle = self.count // 2
        warn(
            f"{self.name} has {self.count} subcarriers but not their frequencies, so only "
            f"subcarrier {middle} (from 0) is used. Design for all with --bandwidth, or choose one "
            "with --index."
        )
        channel: ComplexArray = self.channels()[middle]
        return channel

    def stack(self) -> ComplexArray:
        """All the channels, for a caller that treats each as a draw of its own."""
        channels = self.channels()
        if (self.arranged.subcarriers or 1) > 1:
            warn(
                f"Each of the {self.arranged.subcarriers} subcarriers of {self.name} is taken as a "
                f"channel of its own, at one frequency, which makes {self.count:,} channels."
            )
        return channels

    def channels(self) -> ComplexArray:
        """Shape (channels, users, antennas)."""
        users, antennas = self.arranged.array.shape[-2:]
        if self.layout is None and self.arranged.subcarriers is None and users > antennas:
            raise InputError(
                f"{self.name} has {users} rows and {counted(antennas, 'column')}, which reads as "
                f"{users} users on {counted(antennas, 'antenna')}. If the users are in columns, "
                "pass --layout columns (y = Hᵀx) or --layout hermitian (y = Hᴴx)."
                + (f" {self.arranged.doubt}" if self.arranged.doubt else "")
            )
        limits.check_size(users, antennas)
        array = checks.complex_array(self.arranged.array, self.name).reshape(-1, users, antennas)
        empty = np.flatnonzero(~array.any(axis=(1, 2)))
        if len(empty) == len(array):
            raise InputError(
                f"The channel read from {self.name} is all zeros, so no user would receive "
                "anything. Check that it was filled before it was saved."
            )
        if self.arranged.doubt:
            warn(self.arranged.doubt)
        if len(empty):
            warn(
                f"{self.name} is all zeros in {len(empty)} of its {len(array)} channels, first in "
                f"channel {empty[0]} (from 0)."
            )
        return np.array(array.conj() if self.layout == "hermitian" else array, order="C")
