"""The link that a command's options describe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from milacnet.base import checks, limits
from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.errors import InputError, warn
from milacnet.base.keywords import Help
from milacnet.base.units import (
    LOWEST_BARE_FREQUENCY,
    format_frequency,
    format_span,
    parse_frequency,
    parse_numbers,
    split_list,
)
from milacnet.circuit.antenna import AntennaArray
from milacnet.io.arrays.channel_files import ChannelFile, read_channels
from milacnet.io.arrays.channel_vna import is_touchstone
from milacnet.io.arrays.subcarriers import subcarrier_frequencies
from milacnet.precoding import channels
from milacnet.precoding.links import Downlink, Link, WidebandDownlink
from milacnet.precoding.objectives import OBJECTIVES
from milacnet.synthesis.specification import DEFAULT_FREQUENCY, even_band
from milacnet.workflow.options.tuning import design_band, design_frequency

_USERS, _ANTENNAS, _SNR_DB = 4, 8, 20.0
_RAYLEIGH = channels.ChannelModel()


@dataclass(frozen=True)
class ChannelSource:
    """How to read a channel file. The fields are flags of the commands."""

    layout: Annotated[
        str | None,
        Help(
            "KIND",
            "Users in rows (y = Hx, the default), columns (y = H^T x) or hermitian (y = H^H x).",
        ),
    ] = None
    variable: Annotated[
        str | None,
        Help("NAME", "The array to read, where the file holds several; a,b joins two parts."),
    ] = None
    index: Annotated[
        str | None, Help("N", "Which channel of a stack to read, from 0. For two axes: 3,0.")
    ] = None
    axis: Annotated[
        int | None,
        Help(
            "N",
            "The axis that counts the channels. By default the last in .mat, else the first.",
            int,
        ),
    ] = None
    axes: Annotated[
        str | None,
        Help(
            "NAMES",
            "Name the array's axes, like user,-,antenna,subcarrier, or give sionna or deepmimo.",
        ),
    ] = None
    normalize: Annotated[bool, Help("", "Scale the entries to a mean power of 1.", bool)] = False
    user_ports: Annotated[
        str | None, Help("LIST", "The users' ports in a Touchstone file of the channel, like 5,6.")
    ] = None
    antenna_ports: Annotated[
        str | None, Help("LIST", "The antennas' ports in that file; by default all the others.")
    ] = None

    def open(self, path: str | None) -> ChannelFile | None:
        if path is None:
            if self != ChannelSource():
                raise InputError(
                    "--layout, --variable, --index, --axis, --axes, --user-ports, "
                    "--antenna-ports and --normalize need a channel file."
                )
            return None
        index, *ports = (
            None if text is None else parse_numbers(text, flag, int)
            for text, flag in (
                (self.index, "--index"),
                (self.user_ports, "--user-ports"),
                (self.antenna_ports, "--antenna-ports"),
            )
        )
        return ChannelFile.open(
            path, self.layout, self.variable, index, self.axis, self.axes, *ports
        )

    def scaled(self, channel: ComplexArray) -> ComplexArray:
        return channels.normalize(channel) if self.normalize else channel


@dataclass(frozen=True)
class Levels:
    """The SNR, or power and noise, and the weights. The fields are flags of the commands."""

    snr_db: Annotated[
        float | None,
        Help("DB", "The total transmit power over the noise; 20 dB by default.", float),
    ] = None
    power: Annotated[str | None, Help("P", "Total power, like 30dBm or 1W. Needs --noise.")] = None
    noise: Annotated[
        str | None, Help("P", "Noise power, like --noise=-80dBm, or a list with one for each user.")
    ] = None
    weights: Annotated[
        str | None, Help("LIST", "The weights of the users' rates, like 2,1,1,1.")
    ] = None

    def link(self, channel: ComplexArray, frequencies: RealArray | None = None) -> Link:
        in_watts = self.power is not None or self.noise is not None
        if in_watts and (self.snr_db is not None or None in (self.power, self.noise)):
            raise InputError("Give either --snr-db, or both --power and --noise.")
        levels: dict[str, Any] = {
            "snr_db": _SNR_DB if self.snr_db is None and not in_watts else self.snr_db,
            "power": self.power,
            "noise": None if self.noise is None else split_list(self.noise),
            "weights": None
            if self.weights is None
            else parse_numbers(self.weights, "--weights", float),
        }
        if frequencies is None:
            return Downlink(channel, **levels)
        return WidebandDownlink(channel, frequencies, **levels)


@dataclass(frozen=True)
class Aims:
    """What is maximised. The fields are flags of the commands."""

    objective: Annotated[
        str | None,
        Help("NAME", "What to maximise: sum-rate (the default), max-min or proportional-fair."),
    ] = None
    min_user_rate: Annotated[
        float | None, Help("R", "A floor under every user's rate, in bit/s/Hz.", float)
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that are given, as a link takes them."""
        if self.objective is not None:
            checks.choice(self.objective, "--objective", OBJECTIVES)
        return {name: value for name, value in vars(self).items() if value is not None}

    def applied(self, links: list[Link]) -> list[Link]:
        return [_remade(link, self.keywords) for link in links] if self.keywords else links


@dataclass(frozen=True)
class Doubt:
    """How well the channel is known. The fields are flags of the commands."""

    channel_error: Annotated[
        float | None,
        Help(
            "X",
            "Maximise the mean rate over channel errors of this relative variance, like 0.1.",
            float,
        ),
    ] = None
    channel_samples: Annotated[
        str | None,
        Help(
            "FILE",
            "Maximise the mean rate over a stack of measured channels, laid out like the channel.",
        ),
    ] = None

    def applied(self, links: list[Link], source: ChannelSource) -> list[Link]:
        if self == Doubt():
            return links
        more: dict[str, Any] = {"channel_error": self.channel_error or 0.0}
        if self.channel_samples is not None:
            if len(links) > 1 or not isinstance(links[0], Downlink):
                raise InputError("--channel-samples describes one channel at one frequency.")
            if source.normalize:
                raise InputError("--normalize would scale the channel, but not its samples.")
            if is_touchstone(self.channel_samples):
                raise InputError(
                    "A Touchstone file holds one channel over frequency, and --channel-samples "
                    "needs a stack of them. Read each with mn.read_channel, and save the stack."
                )
            more["channel_samples"] = read_channels(self.channel_samples, source.layout)
        return [_remade(link, more) for link in links]


def _remade(link: Link, more: dict[str, Any]) -> Link:
    levels = {"power": link.power, "noise": link.noise}
    options: dict[str, Any] = levels if link.snr_db is None else {"snr_db": link.snr_db}
    if isinstance(link, WidebandDownlink):
        options["frequencies"] = link.frequencies
    options |= {"objective": link.objective, "min_user_rate": link.min_user_rate}
    kind: Any = type(link)
    remade: Link = kind(link.channel, weights=link.weights, **(options | more))
    return remade


def link_from_file(
    source: ChannelSource,
    file: ChannelFile,
    levels: Levels,
    wideband: bool,
    frequency: str | None = None,
    bandwidth: str | None = None,
) -> Link:
    """The file's one channel, or its subcarriers.

    A stack counts as subcarriers if `--axes` says so, or if a band is wanted and their frequencies
    are clear.
    """
    count = file.subcarriers(assume=wideband or bandwidth is not None)
    if count == 1:
        return levels.link(source.scaled(file.single()))
    carrier = None if frequency is None else parse_frequency(frequency)
    if file.sweep is not None and carrier is not None and bandwidth is None and not wideband:
        return levels.link(source.scaled(file.nearest_point(carrier)))
    hertz = _subcarriers(file, count, carrier, bandwidth)
    if hertz is None:
        return levels.link(source.scaled(file.middle_subcarrier()))
    return _wideband_links(source, file, levels, hertz, carrier, bandwidth)[0]


def links_from_file(
    source: ChannelSource,
    file: ChannelFile,
    levels: Levels,
    frequency: float,
    bandwidth: str | None = None,
) -> list[Link]:
    """A link for each channel of a stack, or for each draw of a file that has subcarriers.

    An unnamed stack counts as subcarriers only if a band is wanted and the file has a frequency
    for each of its channels.
    """
    count = file.arranged.subcarriers or 1
    if file.sweep is not None and count > 1 and bandwidth is None:
        return [levels.link(source.scaled(file.nearest_point(frequency)))]
    if file.arranged.subcarriers is None and bandwidth is not None and file.count > 1:
        if any(len(values) == file.count for values in file.frequencies.values()):
            count = file.count
        else:
            warn(
                f"The {file.count:,} channels of {file.name} each get a setting of their own, and "
                "are taken as flat over the band. If they are subcarriers, say so with --axes."
            )
    hertz = None if count == 1 else _subcarriers(file, count, frequency, bandwidth)
    if hertz is not None:
        return _wideband_links(source, file, levels, hertz, frequency, bandwidth)
    return [levels.link(source.scaled(each) if each.any() else each) for each in file.stack()]


def _subcarriers(
    file: ChannelFile, count: int, carrier: float | None, bandwidth: str | None
) -> RealArray | None:
    if file.sweep is not None:
        return file.sweep
    hertz = subcarrier_frequencies(file.frequencies, count, carrier, DEFAULT_FREQUENCY, file.name)
    if hertz is None and bandwidth is not None:
        return even_band(carrier or DEFAULT_FREQUENCY, bandwidth, count)
    return hertz


def _wideband_links(
    source: ChannelSource,
    file: ChannelFile,
    levels: Levels,
    hertz: RealArray,
    carrier: float | None,
    bandwidth: str | None,
) -> list[Link]:
    channels, rising = file.channels(), np.argsort(hertz)
    draws = channels.reshape(-1, len(hertz), *channels.shape[1:])
    links = [levels.link(source.scaled(draw[rising]), hertz[rising]) for draw in draws]
    if bandwidth is not None:
        used = len(design_band(links[0], design_frequency(links[0], carrier), bandwidth))
        if used < len(hertz):
            warn(
                f"The bandwidth covers {used} of the {len(hertz)} subcarriers of {file.name}, "
                f"which span {format_span(hertz[rising], 'Hz', digits=7)}. The others are left out."
            )
    return links


def warn_of_default_frequency(file: ChannelFile) -> None:
    """A word to a user who names no frequency, if the file names one far from the default."""
    for hertz in file.frequencies.values():
        if (
            hertz.min() >= LOWEST_BARE_FREQUENCY
            and np.abs(hertz / DEFAULT_FREQUENCY - 1).min() > 0.1
        ):
            warn(
                f"The channel's file names {format_span(hertz, 'Hz')}, but the design is for "
                f"{format_frequency(DEFAULT_FREQUENCY)}. Set it with --frequency."
            )
            return


def drawn_link(
    users: int | None,
    antennas: int | None,
    seed: int | None,
    levels: Levels,
    array: AntennaArray | None,
    frequency: str | None,
    bandwidth: str | None,
    model: channels.ChannelModel = _RAYLEIGH,
) -> Link:
    """A random channel, made to fit the array at each frequency if there is one."""
    if antennas is None:
        antennas = _ANTENNAS if array is None else array.antennas
    users = checks.integer(
        min(_USERS, antennas if array else _USERS) if users is None else users, "--users"
    )
    limits.check_users(users, checks.integer(antennas, "--antennas"))
    channel = model.draw(users, antennas, seed or 0)
    if array is None:
        return levels.link(channel)
    if bandwidth is None:
        return levels.link(array.fit_channel(channel, _centre(frequency)))
    band = even_band(_centre(frequency), bandwidth)
    return levels.link(np.array([array.fit_channel(channel, each) for each in band]), band)


def _centre(frequency: str | None) -> float:
    return DEFAULT_FREQUENCY if frequency is None else parse_frequency(frequency)
