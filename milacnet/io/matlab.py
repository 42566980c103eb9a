"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from milacnet import limits
from milacnet.errors import InputError

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _SPARSE, _NUMERIC = 1, 2, 5, range(6, 16)
_IS_COMPLEX = 0x800
_DEEPEST = 8


def read_matlab(file: Path) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each variable. The fields of a struct are named like `s.H`."""
    from scipy.io import loadmat
    from scipy.io.matlab import matfile_version

    version = matfile_version(str(file), appendmat=False)[0]
    if version == 2:
        yield from _read_hdf5(file)
        return
    if version == 1:
        data = memoryview(file.read_bytes())
        _Structure(file.name, "<" if bytes(data[126:128]) == b"IM" else ">").check_file(data[128:])
    for name, value in loadmat(str(file), appendmat=False).items():
        if not name.startswith("__"):
            yield from _unpacked(name, value)


def _unpacked(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if hasattr(value, "toarray"):
        limits.check_bytes(16 * math.prod(value.shape), f"The sparse matrix {name}")
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
        yield name, value.toarray()
    elif isinstance(value, np.ndarray) and value.dtype.names:
        for field in value.dtype.names:
            inner = value[field].item() if value.size == 1 else value[field]
            yield from _unpacked(f"{name}.{field}", inner)
    elif isinstance(value, np.ndarray):
        yield name, value.ravel(order="F") if value.dtype.kind == "O" else value


class _Structure:
    """A check of a version 5 file's elements. SciPy's reader crashes the process on some faults."""

    def __init__(self, name: str, order: str) -> None:
        self.name, self.order, self.unpacked = name, order, 0

    def check_file(self, data: memoryview) -> None:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                body = memoryview(
                    zlib.decompressobj().decompress(body, limits.FILE_BYTES + 1 - self.unpacked)
                )
                self.unpacked += len(body)
                limits.check_bytes(self.unpacked, f"Unpacked, {self.name}")
                kind, body = next(self._elements(body))
            if kind != _MATRIX:
                raise ValueError(f"an element of type {kind} is no variable")
            self._check_matrix(body, 0)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        while len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data)
            kind, size, start = (kind & 0xFFFF, kind >> 16, 4) if kind >> 16 else (kind, size, 8)
            if start + size > (8 if start == 4 else len(data)):
                raise ValueError("an element runs past its end")
            yield kind, data[start : start + size]
            data = data[start + size if kind == _COMPRESSED else -(-(start + size) // 8) * 8 :]

    def _check_matrix(self, body: memoryview, depth: int) -> None:
        elements = list(self._elements(body))
        if not elements:
            return
        flags = struct.unpack_from(f"{self.order}I", elements[0][1])[0]
        kind, nested = flags & 0xFF, [inner for code, inner in elements if code == _MATRIX]
        plain = sum(code in _DATA_TYPES for code, _ in elements)
        if plain + len(nested) < len(elements) or depth > 4 * _DEEPEST or len(elements[0][1]) != 8:
            raise ValueError("an element has an unknown type")
        if kind <= max(_NUMERIC):
            shape = np.frombuffer(elements[1][1], f"{self.order}i4").tolist()
            parts = 1 + bool(flags & _IS_COMPLEX)
            expected = {_CELL: 3, _STRUCT: 5, 3: 6, 4: 4, _SPARSE: 5 + parts}.get(kind, 3 + parts)
            cells = (
                math.prod(shape) if kind == _CELL else len(nested) if kind in (_STRUCT, 3) else 0
            )
            if plain != expected or len(nested) != cells or min(shape) < 0 or len(shape) < 2:
                raise ValueError("a variable lacks some of its parts")
            if kind != _SPARSE:
                limits.check_bytes(math.prod(shape), f"A variable of {self.name}")
        for inner in nested:
            self._check_matrix(inner, depth + 1)


def _read_hdf5(file: Path) -> Iterator[tuple[str, NDArray[Any]]]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{file.name} is a MATLAB 7.3 file, which needs h5py: install milacnet's matlab extra, "
            "or save the file with -v7."
        ) from None
    total = 0

    def array(node: Any, depth: int) -> NDArray[Any]:
        nonlocal total
        if (
            not isinstance(node, h5py.Dataset)
            or node.external
            or node.is_virtual
            or depth > _DEEPEST
        ):
            return np.zeros(0)
        total += node.nbytes + 1000
        limits.check_bytes(total, f"Unpacked, {file.name}")
        kind = np.asarray(node.attrs.get("MATLAB_class", b""), dtype="S").item()
        if (
            kind in (b"char", b"logical", b"string")
            or node.attrs.get("MATLAB_empty")
            or "MATLAB_object_decode" in node.attrs
        ):
            return np.zeros(0)
        values = np.asarray(node[()])
        if h5py.check_ref_dtype(node.dtype):
            return np.fromiter(
                (array(node.file[each], depth + 1) for each in values.flat), dtype=object
            )
        return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T

    def walk(group: Any, prefix: str, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
        for name in group:
            # Links may lead to other files.
            if not name.startswith("#") and isinstance(
                group.get(name, getlink=True), h5py.HardLink
            ):
                node = group[name]
                if not isinstance(node, h5py.Group):
                    yield prefix + name, array(node, 0)
                elif depth < _DEEPEST and "MATLAB_sparse" not in node.attrs:
                    yield from walk(node, f"{prefix}{name}.", depth + 1)

    with h5py.File(file, "r") as root:
        yield from walk(root, "", 0)
