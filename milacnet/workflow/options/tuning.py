"""The options that say what a circuit is tuned for: its frequency, band, matching and effort."""

from __future__ import annotations

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import RealArray
from milacnet.base.errors import InputError
from milacnet.base.units import (
    Typed,
    format_frequency,
    format_span,
    parse_frequency,
    parse_quantity,
)
from milacnet.precoding.links import Link, WidebandDownlink
from milacnet.precoding.solver import MATCHINGS
from milacnet.scattering.residuals import MATCHED_DB
from milacnet.synthesis.specification import DEFAULT_FREQUENCY, even_band


def design_frequency(link: Link, frequency: Typed | None) -> float:
    """By default 2.4 GHz, or the middle subcarrier, or halfway between the two middle ones."""
    if not isinstance(link, WidebandDownlink):
        return DEFAULT_FREQUENCY if frequency is None else parse_frequency(frequency)
    known = link.frequencies
    hertz = float(np.median(known)) if frequency is None else parse_frequency(frequency)
    if not known[0] * (1 - 1e-9) <= hertz <= known[-1] * (1 + 1e-9):
        raise InputError(
            f"The design frequency {format_frequency(hertz)} is outside the channel's subcarriers, "
            f"{format_span(known, 'Hz', digits=7)}."
        )
    return hertz


def matching_target(matching: str, return_loss_db: float | None) -> tuple[str, float | None]:
    """The matching, and the return loss that the tuner holds the RF ports to, if any."""
    matching = checks.choice(matching, "The matching", MATCHINGS)
    if return_loss_db is None:
        return matching, MATCHED_DB if matching == "pim" else None
    return matching, checks.positive(return_loss_db, "The return loss in dB")


def design_band(link: Link | None, frequency: float, bandwidth: Typed | None) -> RealArray:
    """The frequencies over which the mean rate counts."""
    even = None if bandwidth is None else even_band(frequency, bandwidth)
    if not isinstance(link, WidebandDownlink):
        return np.array([frequency]) if even is None else even
    known, slack = link.frequencies, 1e-9 * frequency
    band = (
        known if even is None else known[(known >= even[0] - slack) & (known <= even[-1] + slack)]
    )
    if not band.size:
        raise InputError("No subcarrier of the channel lies within that bandwidth.")
    return band


def bias_margin_volts(bias_margin: Typed) -> float:
    volts = parse_quantity(bias_margin, "V", "The bias margin")
    if volts < 0:
        raise InputError(f"The bias margin cannot be negative: {volts:g} V.")
    return volts


def checked_effort(effort: float, most: int = 100) -> float:
    if checks.positive(effort, "The effort") > most:
        raise InputError(f"The effort can be at most {most}, not {effort:g}.")
    return float(effort)
