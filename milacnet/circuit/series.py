"""The part values that are sold: their range, and the E series of IEC 60063."""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import RealArray

# For microwave boards. An inductor has about this capacitance of its own.
LEAST_CAPACITANCE = 0.05e-12
LEAST_INDUCTANCE = 0.1e-9
_OWN_CAPACITANCE = 0.02e-12

_E24 = [10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30]
_E24 += [33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91]
_E192 = [round(100 * 10 ** (step / 192)) for step in range(192)]
_E192[185] = 920  # The standard's one departure from its formula.

SERIES = {f"E{24 // step}": [10 * value for value in _E24[::step]] for step in (8, 4, 2, 1)} | {
    f"E{192 // step}": _E192[::step] for step in (4, 2, 1)
}


def most_inductance(frequency: float) -> float:
    """The inductor that resonates with its own capacitance at this frequency."""
    return 1 / ((2 * np.pi * frequency) ** 2 * _OWN_CAPACITANCE)


def preferred_values(series: str, low: float, high: float) -> RealArray:
    """The values of a series from `low` to `high`, rising."""
    decades = range(int(np.floor(np.log10(low))) - 3, int(np.ceil(np.log10(high))))
    values = np.array(
        [float(f"{digits}e{power}") for power in decades for digits in SERIES[series]]
    )
    return values[(values >= low * (1 - 1e-12)) & (values <= high * (1 + 1e-12))]
