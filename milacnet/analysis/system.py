"""A link with its circuits, and the questions that an RF engineer asks of them."""

from numpy.typing import ArrayLike

from milacnet import checks
from milacnet.analysis.bandwidth import UsableBand, usable_band
from milacnet.analysis.chain import Chain
from milacnet.analysis.power import PartStress, PowerBudget, part_stress, power_budget
from milacnet.analysis.tolerance import Sensitivity, Yield, board_rates, sensitivity
from milacnet.arrays import RealArray
from milacnet.display import Table, Tabulated
from milacnet.errors import InputError
from milacnet.precoding.precoder import user_table
from milacnet.runtime import single_thread
from milacnet.scattering.residuals import return_loss_db
from milacnet.units import Typed, parse_power


class System(Chain, Tabulated):
    """A link served by a network, or by a whole transmitter. Every figure comes from the parts.

    A `stage` counts the networks from 1. By default it is the one that feeds the antennas.

    Parameters
    ----------
    transmitter
        A `MiLAC` that is driven with equal powers, or a `Transmitter`.
    receiver
        The receiving network of a `MimoLink`.
    """

    def power_budget(self, stage: int | None = None) -> PowerBudget:
        """The shares of a network's input that are radiated, reflected and dissipated."""
        return power_budget(self, self._index(stage))

    @property
    def transmission_coefficient(self) -> float:
        """η: the share of the power into `network` that is radiated."""
        return self.power_budget().radiated

    def return_loss_db(
        self, frequencies: ArrayLike | None = None, stage: int | None = None
    ) -> RealArray:
        """At each RF port while all send equal, independent streams: with the others' leakage."""
        index = self._index(stage)
        return return_loss_db(self.networks[index].reflection(frequencies, self._antenna(index)))

    def part_stress(self, power: Typed | None = None, stage: int | None = None) -> PartStress:
        """Peak voltage and current of each part, at the link's power (1 W if it has none)."""
        own = self.link.power if self.link.snr_db is None else 1.0
        watts = own if power is None else parse_power(power, "The power")
        return part_stress(self, self._index(stage), watts)

    def usable_band(self, share: float = 0.9) -> UsableBand:
        """The band around the design frequency that keeps this share of the sum rate."""
        with single_thread():
            return usable_band(self, _fraction(share, "The share"))

    def sensitivity(
        self, tolerance: float = 0.02, count: int = 10, stage: int | None = None
    ) -> Sensitivity:
        """The `count` parts that cost the most rate when off by ±`tolerance` (0.02 is 2 %)."""
        spread = _fraction(tolerance, "The tolerance")
        return sensitivity(self, self._index(stage), spread, checks.integer(count, "count"))

    def monte_carlo_yield(
        self,
        tolerance: float = 0.02,
        min_rate: float | None = None,
        boards: int = 1000,
        seed: int = 0,
    ) -> Yield:
        """How many boards reach `min_rate`, which is 90 % of the sum rate by default.

        Each part's value is drawn evenly within ±`tolerance` (0.02 is 2 %), on its own.
        """
        spread = _fraction(tolerance, "The tolerance")
        mark = 0.9 * self.sum_rate if min_rate is None else checks.number(min_rate, "min_rate")
        count, seed = checks.integer(boards, "boards", 1, 10**7), checks.integer(seed, "seed", 0)
        with single_thread():
            return Yield(board_rates(self, spread, count, seed), mark, self.sum_rate, spread)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.link._size()}, {self.sum_rate:.4f} bit/s/Hz>"

    def _tables(self) -> list[Table]:
        facts = [
            ("Link", self.link._describe()),
            ("Sum rate", f"{self.sum_rate:.3f} bit/s/Hz"),
            ("Power", self.power_budget()._line()),
        ]
        return [Table("System", facts), self._user_table()]

    def _user_table(self) -> Table:
        return user_table(self.sinr(), "User" if self.receiver is None else "Stream")


def _fraction(value: float, name: str) -> float:
    if not 0 <= checks.number(value, name) < 1:
        raise InputError(
            f"{name} is a fraction from 0 to below 1, such as 0.02 for 2 %; got {value:g}."
        )
    return float(value)
