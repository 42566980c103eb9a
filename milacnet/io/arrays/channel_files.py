"""The channels of a file, as (users, antennas) matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from milacnet.base import checks, limits
from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.display import counted
from milacnet.base.errors import InputError, warn
from milacnet.base.units import format_frequency, format_span
from milacnet.io.arrays.channel_axes import Arranged, AxisNames, by_name, by_position
from milacnet.io.arrays.channel_choice import choose_array
from milacnet.io.arrays.channel_presets import warn_of_impulse_response
from milacnet.io.arrays.channel_vna import Ports, is_touchstone, read_sweep
from milacnet.io.arrays.complex_parts import only_real
from milacnet.io.arrays.sounded_channel import Sounded, sounding_facts
from milacnet.io.arrays.subcarriers import named_frequencies
from milacnet.io.arrays.variables import read_variables
from milacnet.io.disk.files import readable
from milacnet.io.disk.paths import PathLike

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
    user_ports: Ports = None,
    antenna_ports: Ports = None,
) -> ComplexArray:
    """One channel, shape (users, antennas), from a .npy, .npz, .mat, text or Touchstone file.

    Parameters
    ----------
    layout
        "rows" for y = Hx, "columns" for y = Hᵀx, "hermitian" for y = Hᴴx. By default the users are
        in rows, and a matrix with more rows than columns is refused.
    variable
        The name of the array, where a file holds several. "a,b" joins two parts.
    index
        Which channel of a stack, from 0; one number for each cell array and each extra axis.
    axis
        The axis of a three-axis array that counts the channels. By default it is the last in a
        .mat file, and the first in others.
    axes
        A name for each axis, like "user,-,antenna,subcarrier", or "sionna" or "deepmimo". An axis
        named "-" has length 1. `index` selects from each "draw", and then from the subcarriers.
        An axis named "part" holds the real and the imaginary part.
    user_ports, antenna_ports
        The ports of a Touchstone file, from 1. Give one list or both; by default a side has all
        the other ports. The file's points are the subcarriers.

    Examples
    --------
    >>> np.save("channel.npy", [[1, 1j, 0], [0, 1, 1j]])
    >>> mn.read_channel("channel.npy").shape
    (2, 3)
    """
    file = ChannelFile.open(path, layout, variable, index, axis, axes, user_ports, antenna_ports)
    return file.single()


def read_channels(
    path: PathLike,
    layout: str | None = None,
    variable: str | None = None,
    index: Index = None,
    *,
    axis: int | None = None,
    axes: str | None = None,
    user_ports: Ports = None,
    antenna_ports: Ports = None,
) -> ComplexArray:
    """All the channels of a file, shape (channels, users, antennas). See `read_channel`.

    Where there are both draws and subcarriers, each draw's subcarriers follow one another.
    """
    file = ChannelFile.open(path, layout, variable, index, axis, axes, user_ports, antenna_ports)
    return file.channels()


@dataclass(frozen=True, eq=False)
class ChannelFile:
    """The chosen array, and the frequencies that stand beside it, in hertz by name.

    Attributes
    ----------
    sweep
        The frequency of each channel, if the file is a VNA's.
    half
        What to say of an array that has no imaginary part.
    sounded
        What the file states, if it is a sounding's.
    """

    name: str
    arranged: Arranged
    layout: str | None
    frequencies: dict[str, RealArray]
    sweep: RealArray | None = None
    half: str = ""
    sounded: Sounded = field(default_factory=Sounded)

    @classmethod
    def open(
        cls,
        path: PathLike,
        layout: str | None,
        variable: str | None,
        index: Index,
        axis: int | None,
        axes: str | None = None,
        user_ports: Ports = None,
        antenna_ports: Ports = None,
    ) -> ChannelFile:
        layout = None if layout is None else checks.choice(layout, "The layout", LAYOUTS)
        if axis is not None and axes is not None:
            raise InputError("--axes names every axis, so leave out --axis.")
        names = None if axes is None else AxisNames.parse(axes)
        file = readable(path)
        given = []
        if index is not None:
            given = list(index) if isinstance(index, Sequence) else [index]
        if is_touchstone(file):
            if any(each is not None for each in (layout, variable, axis, axes)):
                raise InputError(
                    f"{file.name} is a Touchstone file: give --user-ports, and leave out "
                    "--layout, --variable, --axis and --axes."
                )
            s, hertz = read_sweep(file, user_ports, antenna_ports)
            names = AxisNames(("subcarrier", "user", "antenna"))
            arranged = by_name(s, file.name, given, False, None, names)
            hertz = hertz[given] if given else hertz
            return cls(file.name, arranged, None, {"frequency": hertz}, hertz)
        if user_ports is not None or antenna_ports is not None:
            raise InputError(
                f"--user-ports and --antenna-ports are for a Touchstone file, not {file.name}."
            )
        variables, matlab = read_variables(file, variable)
        sounded = sounding_facts(variables, file.name)
        name, array, given = choose_array(variables, variable, given, names, file.name)
        warn_of_impulse_response(variables, name, array.shape, names.preset if names else None)
        if names is None:
            arranged = by_position(array, name, given, matlab, layout, axis)
        else:
            arranged = by_name(array, name, given, matlab, layout, names)
        half = "" if np.iscomplexobj(arranged.array) else only_real(name, array.shape)
        frequencies = named_frequencies(variables, file.name)
        return cls(name, arranged, layout, frequencies, half=half, sounded=sounded)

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
            raise InputError(f"{self.arranged.choose_channel} {self.half}".strip())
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

    def nearest_point(self, frequency: float) -> ComplexArray:
        """The channel at one frequency of a VNA's sweep."""
        assert self.sweep is not None
        place, wanted = np.abs(self.sweep - frequency).argmin(), format_frequency(frequency)
        if not math.isclose(self.sweep[place], frequency):
            if not self.sweep[0] < frequency < self.sweep[-1]:
                span = format_span(self.sweep, "Hz")
                raise InputError(f"{self.name} covers {span}, so it has no channel at {wanted}.")
            warn(
                f"{self.name} has no point at {wanted}, so the nearest is used, at "
                f"{format_frequency(self.sweep[place])}."
            )
        channel: ComplexArray = self.channels()[place]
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
        doubts = [doubt for doubt in (self.arranged.doubt, self.half) if doubt]
        if self.layout is None and self.arranged.subcarriers is None and users > antennas:
            raise InputError(
                f"{self.name} has {users} rows and {counted(antennas, 'column')}, which reads as "
                f"{users} users on {counted(antennas, 'antenna')}. If the users are in columns, "
                "pass --layout columns (y = Hᵀx) or --layout hermitian (y = Hᴴx)."
                + "".join(f" {doubt}" for doubt in doubts)
            )
        limits.check_size(users, antennas)
        array = checks.complex_array(self.arranged.array, self.name).reshape(-1, users, antennas)
        empty = np.flatnonzero(~array.any(axis=(1, 2)))
        if len(empty) == len(array):
            raise InputError(
                f"The channel read from {self.name} is all zeros, so no user would receive "
                "anything. Check that it was filled before it was saved."
            )
        for doubt in doubts:
            warn(doubt)
        if len(empty):
            warn(
                f"{self.name} is all zeros in {len(empty)} of its {len(array)} channels, first in "
                f"channel {empty[0]} (from 0)."
            )
        return np.array(array.conj() if self.layout == "hermitian" else array, order="C")
