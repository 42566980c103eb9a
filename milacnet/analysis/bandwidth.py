"""The band around the design frequency in which a circuit keeps its rate."""

from dataclasses import dataclass

import numpy as np

from milacnet.analysis.chain import Chain
from milacnet.circuit.antenna import AntennaArray
from milacnet.display import Table, Tabulated
from milacnet.precoding.links import WidebandDownlink
from milacnet.units import format_quantity

_OFFSETS = np.geomspace(1e-3, 1, 22)
_HALVINGS = 12


@dataclass(frozen=True)
class UsableBand(Tabulated):
    """From `low` to `high` hertz, the sum rate is at least `share` of that at the design frequency.

    `open_ended` says that the rate still held where the search, or the data, ended.
    """

    low: float
    high: float
    share: float
    open_ended: bool

    @property
    def bandwidth(self) -> float:
        return self.high - self.low

    def _line(self) -> str:
        low, high = (format_quantity(edge, "Hz", digits=4) for edge in (self.low, self.high))
        return (
            f"{'at least ' * self.open_ended}{format_quantity(self.bandwidth, 'Hz')} "
            f"({low} to {high}) keeps {self.share:.0%} of the rate"
        )

    def _tables(self) -> list[Table]:
        return [Table("Usable band", [("Bandwidth", self._line())])]


def known_span(chain: Chain) -> tuple[float, float]:
    """Half to twice the design frequency, as far as the channel and the array are known there."""
    low, high = chain.frequency / 2, 2 * chain.frequency
    for source in (chain.transmitter.antenna, chain.link):
        if isinstance(source, AntennaArray | WidebandDownlink):
            low, high = max(low, source.frequencies[0]), min(high, source.frequencies[-1])
    return min(low, chain.frequency), max(high, chain.frequency)


def usable_band(chain: Chain, share: float) -> UsableBand:
    least = share * chain.sum_rate

    def holds(frequency: float) -> bool:
        return bool(chain.rates(frequency) @ chain.link.weights >= least)

    def edge(end: float) -> float:
        inner = chain.frequency
        for outer in chain.frequency + (end - chain.frequency) * _OFFSETS:
            if not holds(outer):
                for _ in range(_HALVINGS):
                    middle = (inner + outer) / 2
                    inner, outer = (middle, outer) if holds(middle) else (inner, middle)
                return float(inner)
            inner = outer
        return float(end)

    ends = known_span(chain)
    low, high = map(edge, ends)
    return UsableBand(low, high, share, bool(low == ends[0] or high == ends[1]))
