"""channel.npz: a measured channel with its error, which every reader of channels takes."""

from __future__ import annotations

import io
from typing import Any, NamedTuple

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray
from milacnet.base.errors import InputError
from milacnet.io.arrays.stored import Variables, damage_refused

FORMAT_VERSION = 1
_VERSION = "sounding_format_version"
CHANNEL_MARK = rb"PK\x03\x04.{26}" + _VERSION.encode()


class Sounded(NamedTuple):
    """What a sounding's file states beside the channel, as far as it is known."""

    channel_error: float | None = None
    board_mark: float | None = None


def channel_bytes(channel: ComplexArray, frequency: float, facts: Sounded) -> bytes:
    """The version comes first, because it also marks the file as ours."""
    arrays: dict[str, Any] = {_VERSION: FORMAT_VERSION, "channel": channel, "frequency": frequency}
    arrays |= {name: value for name, value in facts._asdict().items() if value is not None}
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return stream.getvalue()


def sounding_facts(variables: Variables, file: str) -> Sounded:
    """In a file that is not a sounding's, variables of these names are left alone."""

    def number(name: str) -> float:
        with damage_refused(file):
            return checks.number(variables[name].load().squeeze(), f"{name} in {file}")

    if _VERSION not in variables:
        return Sounded()
    if (version := number(_VERSION)) > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {version:g}, but this release of milacnet reads only up "
            f"to {FORMAT_VERSION}. Upgrade milacnet."
        )
    return Sounded(*(number(name) if name in variables else None for name in Sounded._fields))
