"""The named arrays in NumPy, MATLAB and text files. Nothing is ever unpickled."""

import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from milacnet import limits
from milacnet.errors import InputError, MilacError
from milacnet.io.files import os_errors, read_text
from milacnet.io.matlab import read_matlab
from milacnet.io.text_matrix import parse_matrix

Variables: TypeAlias = dict[str, NDArray[Any]]
"""A MATLAB cell array is a vector of objects."""


def read_variables(file: Path) -> tuple[Variables, bool]:
    """The arrays of numbers in a file, and whether it is MATLAB's, which puts extra axes last."""
    with os_errors(f"read {file}"), file.open("rb") as stream:
        start = stream.read(8)
    suffix = file.suffix.lower()
    matlab = suffix == ".mat" or start.startswith((b"MATLAB 5", b"MATLAB 7"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if start.startswith(b"\x93NUMPY"):
                found, matlab = {"": np.load(file, mmap_mode="r", allow_pickle=False)}, False
            elif start.startswith(b"PK"):
                found, matlab = dict(_archive(file)), False
            elif matlab and start.startswith(b"# Create"):
                raise InputError(f"{file.name} is in Octave's text format; save it with -v7.")
            elif matlab:
                found = dict(read_matlab(file))
            elif suffix in (".npy", ".npz"):
                raise InputError(f"{file.name} is not a NumPy file. (A pickle is never opened.)")
            else:
                found = {"": parse_matrix(read_text(file), file.name)}
    except MilacError:
        raise
    except Exception as error:  # On damaged input, the libraries raise errors of every kind.
        if "Python objects" in str(error):
            raise InputError(
                f"{file.name} holds pickled objects, which are never opened. "
                "Save an array of numbers."
            ) from None
        raise InputError(
            f"{file.name} is damaged or cut off ({str(error)[:100] or type(error).__name__})."
        ) from None
    return {name: array for name, array in found.items() if _has_numbers(array)}, matlab


def _has_numbers(array: NDArray[Any]) -> bool:
    if array.dtype.kind == "O":
        return any(isinstance(cell, np.ndarray) and _has_numbers(cell) for cell in array.flat)
    return array.dtype.kind in "iufc" and array.size > 0


def _archive(file: Path) -> Iterator[tuple[str, NDArray[Any]]]:
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError(f"{file.name} holds no NumPy arrays. Save a spreadsheet as CSV.")
        limits.check_bytes(sum(member.file_size for member in members), f"Unpacked, {file.name}")
        for member in members:
            with archive.open(member) as stream:
                if b"'|O'" not in stream.read(128):
                    stream.seek(0)
                    yield member.filename[:-4], np.lib.format.read_array(stream, allow_pickle=False)
