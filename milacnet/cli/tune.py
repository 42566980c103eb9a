"""`milacnet tune`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument

from milacnet.base.errors import warn
from milacnet.base.units import to_decibels
from milacnet.boards.sounding import board_mark
from milacnet.cli import options as o
from milacnet.cli.output import print_files, print_json, tell
from milacnet.io.disk.locks import locked
from milacnet.workflow.boards.board import load_board
from milacnet.workflow.boards.settings import check_tuning_folder
from milacnet.workflow.options.boards import DAC_BITS_HELP, DAC_SPAN_HELP
from milacnet.workflow.options.hardware import antenna_choice
from milacnet.workflow.options.links import Aims, ChannelSource, Doubt, Levels, links_from_file

_SAME_BOARD = 1e-4
_JSON_KEYS = (
    "Its keys include mean_sum_rate and share_of_ideal, and for each setting sum_rates, "
    "band_sum_rates, return_loss_db and power_limits_dbm."
)


def tune(
    board: Annotated[str, Argument(help="A board.toml, or its folder.", show_default=False)],
    channels: Annotated[
        str,
        Argument(
            help="A .npy, .npz, .mat or .csv file with one channel or a stack of them.",
            show_default=False,
        ),
    ],
    *,
    source: ChannelSource,
    doubt: Doubt,
    levels: Levels,
    aims: Aims,
    matching: Annotated[
        str,
        o.tuning(metavar="gim|pim", help="General (the default) or perfect impedance matching."),
    ] = "gim",
    return_loss_db: Annotated[o.Number, o.tuning(metavar="DB", help=o.RETURN_LOSS_HELP)] = None,
    bandwidth: Annotated[
        o.Text, o.tuning(metavar="F", help="Maximise the mean rate over this band, like 100MHz.")
    ] = None,
    antenna: Annotated[
        o.Text, o.tuning(metavar="FILE", help="Touchstone file of the real antenna array.")
    ] = None,
    waves: o.Waves = None,
    bias_margin: Annotated[
        str,
        o.tuning(
            metavar="V", help="Keep every bias this far from both ends of its range, like 1V."
        ),
    ] = "0",
    dac_bits: Annotated[o.Count, o.tuning(metavar="N", help=DAC_BITS_HELP)] = None,
    dac_span: Annotated[o.Text, o.tuning(metavar="LOW:HIGH", help=DAC_SPAN_HELP)] = None,
    effort: Annotated[
        float, o.tuning(metavar="X", help="Scales the number of starts, up to 100; 1 by default.")
    ] = 1.0,
    out: o.Out = "tuned",
    force: o.Force = False,
    no_report: o.NoReport = False,
    json: Annotated[bool, o.json_flag(_JSON_KEYS)] = False,
) -> None:
    """Find a board's control voltages or codes for each channel of a file.

    It writes controls.csv and report.html. The channel.npz from sound gives
    --channel-error its default.

    Examples:

    milacnet tune board/board.toml channels.npy --snr-db 20
    milacnet tune board/board.toml channels.npy --matching pim --bias-margin 1V
    """
    model = load_board(board).with_dac(dac_bits, dac_span)
    file = source.open(channels)
    assert file is not None
    error, mark = file.sounded
    if mark is not None and abs(mark - board_mark(model.circuit)) > _SAME_BOARD:
        warn(
            f"{channels} was sounded with another board model than {board}. A sounding takes up "
            "some of its model's errors, so tune with that model, or sound again with this one."
        )
    takes_error = error is not None and doubt == Doubt()
    if takes_error:
        doubt = Doubt(channel_error=error)
    links = doubt.applied(links_from_file(source, file, levels, model.frequency, bandwidth), source)
    array = antenna_choice(antenna, model.z0, waves)
    with locked(out):
        check_tuning_folder(out, force, not no_report)
        settings = model.tune_many(
            aims.applied(links),
            matching=matching,
            return_loss_db=return_loss_db,
            bandwidth=bandwidth,
            antenna=array,
            bias_margin=bias_margin,
            effort=effort,
        )
        written = settings.save(out, force=force, report=not no_report)
    if takes_error:
        tell(
            "Note",
            f"The tuner allowed for the channel error that {channels} states, {error:.3g} "
            f"({to_decibels(error or 0):.1f} dB). "
            "--channel-error sets another, and 0 takes the channel as exact.",
        )
    if json:
        print_json(settings.to_dict() | {"files": list(map(str, written))})
    else:
        print(settings, end="\n\n")
        print_files(written)
