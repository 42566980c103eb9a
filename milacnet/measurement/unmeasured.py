"""Entries of S that an instrument or a script left at zero."""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, Mask
from milacnet.base.display import listed
from milacnet.circuit.measured import Measurement

_SIGNAL = 1e-3


def unmeasured_entries(data: Measurement, expected: ComplexArray | None = None) -> Mask:
    """The column of a port that receives but sends nothing, and zeros where a signal belongs."""
    zeros = data.zeros
    undriven: Mask = zeros & zeros.all(axis=0) & ~zeros.all(axis=1)
    return undriven if expected is None else undriven | (zeros & (np.abs(expected) > _SIGNAL))


def describe_unmeasured(data: Measurement, entries: Mask) -> str:
    """A clause such as "S12 and S22 were not measured"."""
    pairs = sorted(data.numbers[np.argwhere(entries)].tolist())
    names = [f"S{m}{n}" if len(data.numbers) < 10 else f"S{m},{n}" for m, n in pairs]
    text = " and ".join(names) if len(names) < 3 else listed(names, most=6)
    return f"{text} {'was' if len(names) == 1 else 'were'} not measured (exactly 0 in the data)"
