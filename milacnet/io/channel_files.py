"""Which array of a file is the channel, and which way round it lies."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from milacnet import checks, limits
from milacnet.arrays import ComplexArray, RealArray
from milacnet.display import counted, listed
from milacnet.errors import InputError, warn
from milacnet.io.files import PathLike, readable
from milacnet.io.variables import Variables, read_variables
from milacnet.units import LOWEST_BARE_FREQUENCY

LAYOUTS = ("rows", "columns", "hermitian")
Index: TypeAlias = int | Sequence[int] | None
_FREQUENCY_NAME = re.compile(r"(.*\.)?(f|fc|.*hz|.*freq.*|subcarriers?)", re.IGNORECASE)
_UNITS = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9}


def read_channel(
    path: PathLike,
    layout: str | None = None,
    variable: str | None = None,
    index: Index = None,
    *,
    axis: int | None = None,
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
    """
    return ChannelFile.open(path, layout, variable, index, axis).single()


def read_channels(
    path: PathLike,
    layout: str | None = None,
    variable: str | None = None,
    index: Index = None,
    *,
    axis: int | None = None,
) -> ComplexArray:
    """All the channels of a file, shape (channels, users, antennas). See `read_channel`."""
    return ChannelFile.open(path, layout, variable, index, axis).stack()


@dataclass(frozen=True, eq=False)
class ChannelFile:
    """The chosen array, with the axes that no index has settled in front."""

    name: str
    array: NDArray[Any]
    layout: str | None
    variables: Variables

    @classmethod
    def open(
        cls,
        path: PathLike,
        layout: str | None,
        variable: str | None,
        index: Index,
        axis: int | None,
    ) -> "ChannelFile":
        layout = None if layout is None else checks.choice(layout, "The layout", LAYOUTS)
        file = readable(path)
        variables, matlab = read_variables(file)
        key = _choose(variables, variable, file.name)
        name, array = f"{key} in {file.name}" if key else file.name, variables[key]
        given = [] if index is None else list(index) if isinstance(index, Sequence) else [index]
        while array.dtype.kind == "O":
            if not given and len(array) > 1:
                raise InputError(
                    f"{name} is a cell array of {len(array)} cells. Choose one with --index "
                    f"(0 to {len(array) - 1})."
                )
            place = checks.integer(
                given.pop(0) if given else 0, f"The index into {name}", 0, len(array) - 1
            )
            name, array = f"cell {place} of {name}", np.asarray(array[place])
        array = _stack_first(array, matlab, axis, layout, name)
        if len(given) > array.ndim - 2 and (array.ndim > 2 or given != [0]):
            raise InputError(
                f"{name} has shape {array.shape}, so --index has too many numbers for it."
            )
        for place in given[: array.ndim - 2]:
            array = array[checks.integer(place, f"The index into {name}", 0, len(array) - 1)]
        return cls(name, array, layout, variables)

    @property
    def count(self) -> int:
        return math.prod(self.array.shape[:-2])

    def single(self) -> ComplexArray:
        if self.count > 1:
            *extra, rows, columns = self.array.shape
            example = ",".join("0" * len(extra))
            raise InputError(
                f"{self.name} holds {' × '.join(map(str, extra))} channels of {rows} × {columns}. "
                f"Choose one with --index (from 0, like --index {example}); if they are "
                "subcarriers, design for all with --bandwidth; if they lie along another axis, "
                "name it with --axis."
            )
        channel: ComplexArray = self.stack()[0]
        return channel

    def stack(self) -> ComplexArray:
        rows, columns = self.array.shape[-2:]
        if self.layout is None and rows > columns:
            raise InputError(
                f"{self.name} has {rows} rows and {counted(columns, 'column')}, which reads as "
                f"{rows} users on {counted(columns, 'antenna')}. If the users are in columns, pass "
                "--layout columns (y = Hᵀx) or --layout hermitian (y = Hᴴx)."
            )
        turned = self.layout in ("columns", "hermitian")
        limits.check_size(*((columns, rows) if turned else (rows, columns)))
        array = checks.complex_array(self.array, self.name).reshape(-1, rows, columns)
        array = array.mT if turned else array
        return np.array(array.conj() if self.layout == "hermitian" else array, order="C")

    def named_frequencies(self) -> list[RealArray]:
        """Every number or vector whose name says that it is a frequency, in hertz."""
        return [
            array.ravel().astype(float) * _UNITS.get(name.lower()[-3:], 1.0)
            for name, array in self.variables.items()
            if _is_frequency(name, array)
        ]

    def frequencies(self) -> RealArray | None:
        """The subcarriers in hertz, if one vector's name, length and values say that it is them."""
        found = [each for each in self.named_frequencies() if len(each) == self.count]
        if len(found) != 1:
            return None
        hertz = checks.real_array(found[0], "The file's list of frequencies")
        if hertz.min() < LOWEST_BARE_FREQUENCY:
            warn(
                f"The frequencies beside {self.name} start at {hertz.min():g}, which is hardly in "
                "hertz, so they are not used. Name their unit, like frequency_ghz."
            )
            return None
        return hertz


def _is_frequency(name: str, array: NDArray[Any]) -> bool:
    is_vector = array.dtype.kind in "iuf" and array.squeeze().ndim <= 1
    return is_vector and bool(_FREQUENCY_NAME.fullmatch(name))


def _choose(variables: Variables, wanted: str | None, file: str) -> str:
    candidates = [
        name
        for name, array in variables.items()
        if (array.size > 1 or array.dtype.kind == "O" or not name)
        and not _is_frequency(name, array)
    ]
    described = listed([f"{name} {variables[name].shape}" for name in candidates])
    if wanted is not None and "" in variables:
        raise InputError(f"{file} holds one array, with no name; leave out --variable.")
    if wanted is not None and wanted not in variables:
        raise InputError(
            f"{file} has no array of numbers named {wanted!r}. It has: {described or 'none'}."
        )
    if wanted is None and not candidates:
        raise InputError(f"{file} holds no array of numbers that could be a channel.")
    if wanted is None and len(candidates) > 1:
        raise InputError(f"{file} holds several arrays: {described}. Choose one with --variable.")
    return candidates[0] if wanted is None else wanted


def _stack_first(
    array: NDArray[Any], matlab: bool, axis: int | None, layout: str | None, name: str
) -> NDArray[Any]:
    if array.size == 0 or array.ndim == 0:
        raise InputError(f"{name} is empty or a scalar, so it is no channel.")
    if axis is not None:
        if array.ndim != 3:
            raise InputError(
                f"--axis is for arrays of three axes, but {name} has shape {array.shape}."
            )
        return np.moveaxis(array, checks.integer(axis, "The axis", -3, 2), 0)
    if array.ndim == 1:
        return array[None] if layout in (None, "rows") else array[:, None]
    return np.moveaxis(array, (0, 1), (-2, -1)) if matlab else array
