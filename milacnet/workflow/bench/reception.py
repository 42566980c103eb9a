"""The rates that the users really get, from what they were measured to hear at one setting."""

from __future__ import annotations

from typing import Any

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.display import Table, Tabulated
from milacnet.base.errors import InputError, warn
from milacnet.base.plain import plain
from milacnet.base.units import to_decibels
from milacnet.boards.description import BoardDescription
from milacnet.io.board.controls import read_controls
from milacnet.io.disk.paths import PathLike
from milacnet.precoding.links import Downlink, describe_link, describe_size
from milacnet.workflow.options.links import Levels

_LEAST_LIKELY_SNR_DB = -10


class Reception(Tabulated):
    """Each user's SINR and rate, for the gains G = H·F of shape (users, RF ports)."""

    def __init__(self, gains: ComplexArray, levels: Levels) -> None:
        link, same = levels.link(gains), np.eye(len(gains))
        assert isinstance(link, Downlink)
        signal, interference = link.received_powers(same)
        self.gains, self.sum_rate, self.rates = gains, link.sum_rate(same), link.rates(same)
        self.sinr_db = to_decibels(link.sinr(same))
        self.snr_db = to_decibels(signal / link.noise)
        self.interference_db = to_decibels(interference / link.noise)
        self._watts = link.power if link.snr_db is None else 0.0
        self._level = describe_link(link).removeprefix(f"{describe_size(link)}, ")
        if link.snr_db is not None and self.snr_db.max() < _LEAST_LIKELY_SNR_DB:
            warn(
                f"The best user's SNR is {self.snr_db.max():.0f} dB, since --snr-db is counted "
                "before the path loss. Give --power and --noise."
            )

    def warn_if_past(self, limit: float) -> None:
        """`limit` is the setting's power handling, in watts."""
        if self._watts > limit:
            warn(
                "These rates are scaled up from the VNA's power, and do not hold: past "
                f"{to_decibels(limit) + 30:.1f} dBm, this setting overdrives a varactor."
            )

    def to_dict(self) -> dict[str, Any]:
        names = "sum_rate", "rates", "sinr_db", "snr_db", "interference_db", "gains"
        return dict(plain({name: getattr(self, name) for name in names}))

    def _tables(self) -> list[Table]:
        columns = zip(self.snr_db, self.interference_db, self.sinr_db, self.rates, strict=True)
        rows = [
            (str(user), *(f"{each:.1f} dB" for each in levels), f"{rate:.3f} bit/s/Hz")
            for user, (*levels, rate) in enumerate(columns, 1)
        ]
        facts = [("Level", self._level), ("Sum rate", f"{self.sum_rate:.3f} bit/s/Hz")]
        header = "User", "Signal/noise", "Interference/noise", "SINR", "Rate"
        return [Table("Measured at the users", facts), Table("Users", rows, header)]


def one_setting(circuit: BoardDescription, path: PathLike, setting: int | None) -> RealArray:
    """One row of a controls.csv, or of that file in a folder: shape (1, controls)."""
    table = read_controls(path, circuit)
    chosen = table.controls if setting is None else table.controls[table.settings == setting]
    if len(chosen) != 1:
        raise InputError(
            f"{path} has the settings {table.settings.min()} to {table.settings.max()}. Choose "
            "one that it holds with --setting."
        )
    return chosen
