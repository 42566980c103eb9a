"""What to know before ordering a board: its rate as built, its band, power and distortion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from milacnet.analysis.system import System
from milacnet.base.arrays import RealArray
from milacnet.base.display import Table
from milacnet.base.errors import InputError
from milacnet.base.figures import Figures
from milacnet.base.runtime import single_thread
from milacnet.base.units import format_quantity, to_decibels
from milacnet.boards.description import BoardDescription
from milacnet.boards.distortion import two_tone_distortion
from milacnet.boards.figures import attainments_of, figures_of, with_factors
from milacnet.boards.network import BoardNetwork
from milacnet.boards.power import power_limits
from milacnet.boards.tuner import BoardTuner, TuningOptions
from milacnet.circuit.transmitter import Transmitter
from milacnet.pcb.routed import RoutedBoard
from milacnet.precoding.links import Link

VARACTOR_TOLERANCE, SUBSTRATE_TOLERANCE = 0.08, 0.03
_BOARDS, _CHANNELS = 3, 6
_BACK_OFF_DB = 6.0


@dataclass(frozen=True)
class Outlook(Figures):
    """A routed board's prospects, from simulation.

    Attributes
    ----------
    uncalibrated, calibrated
        The share of the planned rate that a built board keeps, with the planned controls and with
        controls that are tuned for its own parts.
    rounding_loss
        The share of the rate that was given up to keep the number of different values low.
    bandwidth
        The band, in hertz, over which a setting keeps 90 % of its rate.
    power_limit_dbm
        The input power at which the first varactor is overdriven, in the worst setting tried.
    tones_dbm, third_order_dbc, second_order_dbc, needs_filters
        The power of two tones into RF port 1, and the products that they make.
    """

    uncalibrated: float
    calibrated: float
    rounding_loss: float
    bandwidth: float
    power_limit_dbm: float
    tones_dbm: float = np.nan
    third_order_dbc: float = np.nan
    second_order_dbc: float = np.nan
    needs_filters: bool = False

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.needs_filters:
            return ()
        return (
            f"At {self.tones_dbm:.0f} dBm, the products near twice the carrier reach "
            f"{self.second_order_dbc:.0f} dBc. Put a low-pass filter before each antenna.",
        )

    def _tables(self) -> list[Table]:
        rows = [
            ("As built, not calibrated", f"{100 * self.uncalibrated:.0f} % of the planned rate"),
            ("As built, calibrated exactly", f"{100 * self.calibrated:.0f} % of the planned rate"),
            ("Rounding to a few values", f"costs {100 * self.rounding_loss:.1f} % of the rate"),
            ("Usable band", f"{format_quantity(self.bandwidth, 'Hz', 2)} keeps 90 % of the rate"),
            ("Power handling", f"{self.power_limit_dbm:.1f} dBm into all RF ports together"),
        ]
        if np.isfinite(self.tones_dbm):
            products = f"third order {self.third_order_dbc:.0f} dBc, "
            products += f"second order {self.second_order_dbc:.0f} dBc"
            rows.append(
                ("Distortion", f"{products}, for two tones of {self.tones_dbm:.0f} dBm in all")
            )
        return [Table("Before you order", rows)]


def _rates(
    board: BoardDescription, links: Sequence[Link], controls: RealArray, options: TuningOptions
) -> RealArray:
    """The objective's values, or the sum rates where a share of those would mean nothing."""
    if links[0].aim.is_sum_rate or not links[0].aim.is_rate:
        return figures_of(board, links, controls, options).sum_rates
    return np.array([each.value for each in attainments_of(board, links, controls, options)])


def outlook_of(
    board: RoutedBoard,
    links: Sequence[Link],
    controls: RealArray,
    options: TuningOptions,
    tolerances: Mapping[str, float],
    rounding_loss: float,
    rng: np.random.Generator,
) -> Outlook:
    """From the settings of a trial. `tolerances` are those of the fixed parts, by designator."""
    watts = power_limits(board, controls, antenna=options.antenna).min()
    links, controls, rates = links[:_CHANNELS], controls[:_CHANNELS], []
    spreads = {site.elements[0].name: VARACTOR_TOLERANCE for site, _ in board.netlist.controlled}
    with single_thread():
        for _ in range(_BOARDS):
            factors = {
                n: rng.uniform(1 - t, 1 + t) for n, t in (spreads | dict(tolerances)).items()
            }
            farads = rng.uniform(1 - SUBSTRATE_TOLERANCE, 1 + SUBSTRATE_TOLERANCE)
            built = with_factors(
                replace(board, copper=replace(board.copper, capacitance=farads)), factors
            )
            retuned = BoardTuner(built, options).from_starts(links, controls)
            rates.append([_rates(built, links, c, options).mean() for c in (controls, retuned)])
        planned = _rates(board, links, controls, options)
        kept, typical = (
            np.mean(rates, axis=0) / planned.mean(),
            np.argsort(planned)[len(planned) // 2],
        )
        network, baseband = BoardNetwork(board, controls[typical]), np.eye(board.rf_ports)[None]
        system = System(links[typical], Transmitter(baseband, (network,), antenna=options.antenna))
        limit = float(to_decibels(watts)) + 30
        found = Outlook(kept[0], kept[1], rounding_loss, system.usable_band().bandwidth, limit)
        tones = max(round(limit - _BACK_OFF_DB), -20)
        try:
            products = two_tone_distortion(
                board, network.controls, f"{tones}dBm", 1, board.frequency / 120
            )
        except InputError:  # The iteration did not settle, so there is no figure to give.
            return found
    return replace(
        found,
        tones_dbm=tones,
        third_order_dbc=products.third_order_dbc,
        second_order_dbc=products.second_order_dbc,
        needs_filters=products.needs_filters,
    )
