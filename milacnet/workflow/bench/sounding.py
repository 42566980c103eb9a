"""The channel that a board's users have, measured through the board, with its error."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray, RealArray, squared
from milacnet.base.display import Table, Tabulated, counted
from milacnet.base.errors import InputError, warn
from milacnet.base.plain import plain
from milacnet.base.units import Typed, format_frequency, to_decibels
from milacnet.boards.sounding import (
    board_mark,
    fewest_settings,
    require_enough,
    require_independent,
    transmissions_at,
)
from milacnet.io.arrays.sounded_channel import CHANNEL_MARK, Sounded, channel_bytes
from milacnet.io.disk.files import check_free, write_files
from milacnet.io.disk.ownership import FileSet
from milacnet.io.disk.paths import PathLike
from milacnet.io.text.toml_tables import at
from milacnet.measurement.sounding import ChannelFit, fit_channel
from milacnet.precoding.links import Downlink, Noise
from milacnet.workflow.boards.board import Board, Controls, load_board
from milacnet.workflow.options.hardware import AntennaChoice, antenna_choice

if TYPE_CHECKING:
    import pandas as pd

_FILES = FileSet({"channel.npz": CHANNEL_MARK, "true_channel.npz": CHANNEL_MARK})
_LARGE_ERROR = 0.03


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredChannel(Tabulated):
    """A channel from the board's antenna connectors to the users. `mn.measure_channel` makes one.

    Attributes
    ----------
    settings
        How many it was found from.
    calibration_error
        That of the board, or 0 if the board states none.
    board_mark
        A number that tells the board's model from others. The channel suits only that model.
    true_channel
        The channel that was simulated, if the users were.
    """

    fit: ChannelFit
    frequency: float
    settings: int
    calibration_error: float
    board_mark: float
    true_channel: ComplexArray | None = None

    @property
    def channel(self) -> ComplexArray:
        """H, shape (users, antennas), with the feed lines and the antennas."""
        return self.fit.channel

    @property
    def user_errors(self) -> RealArray | None:
        """For each user, the variance of an entry's error over the mean power of the entries."""
        return self.fit.errors

    @property
    def channel_error(self) -> float | None:
        """The mean of `user_errors`, as `mn.Downlink` takes it. None if it cannot be known."""
        return None if self.user_errors is None else float(self.user_errors.mean())

    @property
    def error_db(self) -> float | None:
        return None if self.channel_error is None else float(to_decibels(self.channel_error))

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.channel_error is None:
            return (
                "The channel's error cannot be known, because no equation is spare, so the tuner "
                "will take the channel as exact. Measure one more setting, or state the noise.",
            )
        if self.channel_error > _LARGE_ERROR:
            return (
                f"The channel's error is {self.error_db:.1f} dB. Check that the board is "
                "calibrated, that the signal is well above the noise, and that nothing moved.",
            )
        return ()

    def link(
        self,
        snr_db: float | None = None,
        *,
        power: Typed | None = None,
        noise: Noise | None = None,
        weights: ArrayLike | None = None,
    ) -> Downlink:
        """The `mn.Downlink` of this channel and its error, for `Board.tune`."""
        error = self.channel_error or 0.0
        return Downlink(
            self.channel, snr_db, power=power, noise=noise, weights=weights, channel_error=error
        )

    def save(self, out: PathLike, *, force: bool = False) -> list[Path]:
        """Write channel.npz, from which `milacnet tune` takes the channel and its error."""
        facts = Sounded(self.channel_error, self.board_mark)
        files = {"channel.npz": partial(channel_bytes, self.channel, self.frequency, facts)}
        if (true := self.true_channel) is not None:
            files["true_channel.npz"] = partial(channel_bytes, true, self.frequency, Sounded())
        return write_files(out, files, force, ours=_FILES)

    def to_frame(self) -> pd.DataFrame:
        """A row for each user and antenna, from 1, with the entry of H and the user's error."""
        import pandas as pd

        users, antennas = self.channel.shape
        errors = np.full(users, np.nan) if self.user_errors is None else self.user_errors
        counts = [range(1, users + 1), range(1, antennas + 1)]
        columns = {
            "channel": self.channel.ravel(),
            "gain_db": to_decibels(squared(self.channel)).ravel(),
            "phase_degrees": np.angle(self.channel, deg=True).ravel(),
            "channel_error": errors.repeat(antennas),
        }
        return pd.DataFrame(columns, pd.MultiIndex.from_product(counts, names=["user", "antenna"]))

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain numbers and lists, as `milacnet sound --json` prints them."""
        names = "frequency", "settings", "channel", "channel_error", "error_db", "user_errors"
        facts = {name: getattr(self, name) for name in (*names, "calibration_error", "warnings")}
        return dict(plain(facts | {"spare_equations": self.fit.spare}))

    def __repr__(self) -> str:
        users, antennas = self.channel.shape
        return (
            f"<MeasuredChannel: {counted(users, 'user')}, {counted(antennas, 'antenna')}, "
            f"error {_decibels(self.user_errors, 'not known')}>"
        )

    def _tables(self) -> list[Table]:
        fit, (users, antennas) = self.fit, self.channel.shape
        of_board = fit.from_calibration if self.calibration_error else None
        rows = [
            ("Size", f"{counted(users, 'user')}, {counted(antennas, 'antenna')}"),
            ("Settings", f"{self.settings}, with {counted(fit.spare, 'spare equation')} a user"),
            ("Mean gain", _decibels(squared(self.channel), "")),
            ("Channel error", _decibels(fit.errors, "not known")),
            ("  from the residual", _decibels(fit.from_residual, "no equation is spare")),
            ("  from the noise", _decibels(fit.from_noise, "none was stated")),
            ("  from the calibration", _decibels(of_board, "the board states no error")),
        ]
        if (true := self.true_channel) is not None:
            # No rate depends on a phase that all of one user's entries share.
            turned = self.channel * np.exp(1j * np.angle(np.vecdot(self.channel, true)))[:, None]
            errors = squared(turned - true).sum(axis=1) / squared(true).sum(axis=1)
            rows.append(("Against the true channel", _decibels(errors, "")))
        return [Table(f"Channel at {format_frequency(self.frequency)}", rows)]


def check_channel_folder(out: PathLike, force: bool) -> None:
    """Refuse, before the work, a folder that the channel could not be written to."""
    check_free(out, ["channel.npz"], force, _FILES)


def _decibels(powers: RealArray | None, otherwise: str) -> str:
    return otherwise if powers is None else f"{to_decibels(powers.mean()):.1f} dB"


def measure_channel(
    board: Board | PathLike,
    controls: ArrayLike | Iterable[Controls],
    received: ArrayLike,
    *,
    noise_variance: ArrayLike | None = None,
    antenna: AntennaChoice | None = None,
) -> MeasuredChannel:
    """The channel H and its error, by least squares from what the users hear at a few settings.

    Parameters
    ----------
    board
        The calibrated board, or its board.toml.
    controls
        The settings, shape (settings, controls), best from `Board.sounding_controls`.
    received
        G = H·F, shape (settings, users, RF ports): the wave at each user for a unit wave into each
        RF port, at the board's frequency. Each user needs one phase reference for all of these.
    noise_variance
        The mean of |noise|² in an entry of `received`: one value, or one for each user. Without
        it, the error is known only if settings × RF ports exceeds the number of antennas.
    antenna
        The array's S-parameters, if its antennas are not matched. Tune with the same array.

    Examples
    --------
    >>> board = mn.plan_board(users=1, antennas=2, effort=0.1, progress=False)
    >>> controls = board.sounding_controls(settings=4)
    >>> received = [[[1, 1j]] @ board.at(row).transmission() for row in controls]
    >>> np.allclose(mn.measure_channel(board, controls, received).channel, [[1, 1j]])
    True
    """
    model = board if isinstance(board, Board) else load_board(board)
    rows = _checked_settings(model, controls)
    heard = _checked_received(received, len(rows), model.rf_ports)
    noise = None if noise_variance is None else _checked_noise(noise_variance, heard.shape[1])
    waves = transmissions_at(model.circuit, rows, antenna_choice(antenna, model.z0))
    require_independent(waves, "Take the settings from Board.sounding_controls.")
    error = model.circuit.calibration_error
    fit = fit_channel(waves, heard, noise, error)
    fit.channel.flags.writeable = False
    found = MeasuredChannel(fit, model.frequency, len(rows), error, board_mark(model.circuit))
    for each in found.warnings:
        warn(each)
    return found


def _checked_settings(board: Board, controls: Any) -> RealArray:
    given = controls.to_dict("records") if hasattr(controls, "columns") else controls
    rows = list(given) if np.iterable(given) else [given]
    if any(row is None or np.isscalar(row) for row in rows):
        raise InputError(
            "The controls must have the shape (settings, controls), with at least "
            f"{fewest_settings(board.circuit)} settings of {len(board.control_names)} controls."
        )
    require_enough(board.circuit, len(rows))
    for index, row in enumerate(rows):
        with at(f"Setting {index} (from 0)"):
            rows[index] = board.at(row).controls
    return np.array(rows)


def _checked_received(received: ArrayLike, settings: int, rf_ports: int) -> ComplexArray:
    heard = checks.complex_array(received, "What was received (settings, users, RF ports)", 3)
    if heard.shape[::2] != (settings, rf_ports) or not heard.size:
        raise InputError(
            f"What was received has the shape {heard.shape}, but it must be (settings, users, "
            f"RF ports) = ({settings}, users, {rf_ports})."
        )
    if (silent := ~heard.any(axis=(0, 2))).any():
        raise InputError(f"User {silent.argmax() + 1} received only zeros, so it was not measured.")
    if not heard.imag.any():
        warn("What was received has no imaginary part. The channel needs phases, too.")
    return heard


def _checked_noise(variance: ArrayLike, users: int) -> RealArray:
    given = np.atleast_1d(checks.real_array(variance, "The noise variance"))
    if given.shape not in ((1,), (users,)) or given.min() < 0:
        raise InputError(
            f"The noise variance is one number of at least 0, or one for each of the {users} users."
        )
    return given
