"""`milacnet sound`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from milacnet.base.arrays import RealArray
from milacnet.base.display import Table
from milacnet.base.errors import InputError
from milacnet.base.units import parse_quantity
from milacnet.boards.power import power_limits
from milacnet.cli import options as o
from milacnet.cli.output import print_files, print_json, tell
from milacnet.instruments.biasing import SETTLE
from milacnet.instruments.visa import TIMEOUT
from milacnet.io.bench.sounding_files import sweep_name
from milacnet.measurement.listening import Connection, listening_connections
from milacnet.workflow.bench import listening
from milacnet.workflow.bench.reception import Reception, one_setting
from milacnet.workflow.bench.simulated import SimulatedBench
from milacnet.workflow.bench.sounding import MeasuredChannel, check_channel_folder, measure_channel
from milacnet.workflow.boards.board import Board, load_board
from milacnet.workflow.options.boards import DAC_BITS_HELP, DAC_SPAN_HELP
from milacnet.workflow.options.hardware import antenna_choice
from milacnet.workflow.options.links import Levels

_JSON_KEYS = (
    "Its keys include channel, channel_error, error_db and user_errors; with --controls, "
    "sum_rate, rates and sinr_db."
)


def sound(
    board: Annotated[
        str, Argument(help="The calibrated board.toml, or its folder.", show_default=False)
    ],
    *,
    vna: Annotated[o.Text, Option(metavar="ADDRESS", help="The VNA's VISA address.")] = None,
    bias: Annotated[
        o.Text, Option(metavar="ADDRESS", help="The bias source's VISA address.")
    ] = None,
    vna_ports: Annotated[int, Option(metavar="N", min=2, help="The ports of your VNA.")] = 2,
    settle: Annotated[
        o.Text, Option(metavar="TIME", help="The wait after a change of bias; 50ms by default.")
    ] = None,
    timeout: Annotated[
        o.Text, Option(metavar="TIME", help="How long a sweep may take; 60s by default.")
    ] = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Simulate the built board, the channel and the VNA.")
    ] = False,
    true_board: Annotated[
        o.Text, Option(metavar="BOARD", help="The board that measure --simulate wrote.")
    ] = None,
    seed: Annotated[
        int, Option(metavar="N", min=0, help="The seed of the simulated board and channel.")
    ] = 0,
    plan: Annotated[
        bool, Option("--plan", help="Only write the settings, to measure them by hand.")
    ] = False,
    measured: Annotated[
        o.Text, Option(metavar="DIR", help="The folder of that plan, with the sweeps in it.")
    ] = None,
    controls: Annotated[
        o.Text, Option(metavar="FILE", help="Measure the users' rates at a controls.csv.")
    ] = None,
    setting: Annotated[
        o.Count, Option(metavar="N", help="Which setting of that table, counted from 0.")
    ] = None,
    levels: Levels,
    settings: Annotated[
        o.Count,
        o.tuning(
            metavar="N", help="How many settings; by default twice the fewest, and at least 4."
        ),
    ] = None,
    bias_margin: Annotated[
        str, o.tuning(metavar="V", help="Keep every bias this far from both ends of its range.")
    ] = "0",
    antenna: Annotated[
        o.Text, o.tuning(metavar="FILE", help="Touchstone file of the real antenna array.")
    ] = None,
    waves: o.Waves = None,
    dac_bits: Annotated[o.Count, o.tuning(metavar="N", help=DAC_BITS_HELP)] = None,
    dac_span: Annotated[o.Text, o.tuning(metavar="LOW:HIGH", help=DAC_SPAN_HELP)] = None,
    out: o.Out = "sounded",
    force: o.Force = False,
    json: Annotated[bool, o.json_flag(_JSON_KEYS)] = False,
) -> None:
    """Measure the users' channel through a board, or their rates at tuned controls.

    It writes channel.npz. With --controls, it writes nothing.

    Examples:

    milacnet sound calibrated/board.toml --vna ADDRESS --bias ADDRESS
    milacnet sound calibrated/board.toml --simulate --true-board plan/simulated
    milacnet sound pcb/board.toml --simulate --controls tuned/controls.csv
    """
    ways = [vna is not None or bias is not None, simulate, plan, measured is not None]
    if sum(ways) != 1 or (vna is None) != (bias is None):
        raise InputError("Give both --vna and --bias, or one of --simulate, --plan and --measured.")
    chooses = settings is not None or bias_margin != "0"
    _refuse_idle_options(
        (not simulate and (true_board or seed), "--true-board and --seed need --simulate."),
        (controls and (plan or measured), "--controls needs instruments, or --simulate."),
        (
            not controls and (setting is not None or levels != Levels()),
            "--setting, --snr-db, --power, --noise and --weights need --controls.",
        ),
        (
            chooses and (controls or measured),
            "With --controls or --measured, the file gives the settings. Leave out --settings "
            "and --bias-margin.",
        ),
        (antenna and simulate, "The simulated antennas are matched, so leave out --antenna."),
        (antenna and controls, "--controls measures through the real array; leave out --antenna."),
    )
    model = load_board(board).with_dac(dac_bits, dac_span)
    circuit, array = model.circuit, antenna_choice(antenna, model.z0, waves)
    connections = listening_connections(model.rf_ports, vna_ports)
    users = _simulated_users(model, true_board, seed) if simulate else None

    def receiver() -> AbstractContextManager[listening.Receiver]:
        if users is not None:
            return nullcontext(users.receiver)
        assert vna is not None
        assert bias is not None
        ask, ports = _asker(connections), connections[0].size
        wait = parse_quantity(settle or SETTLE, "s", "The settling time")
        seconds = parse_quantity(timeout or TIMEOUT, "s", "The timeout")
        return listening.open_receiver(circuit, vna, bias, ports, ask, wait, seconds)

    if controls:
        chosen = one_setting(circuit, controls, setting)
        levels.link(model.at(chosen[0]).transmission().T)  # Bad levels must not cost a measurement.
        with receiver() as instruments:
            received = listening.listen(circuit, chosen, connections, instruments)
        reception = Reception(received[0], levels)
        reception.warn_if_past(float(power_limits(circuit, chosen)[0]))
        return _show(reception, [], json)
    if not plan:
        check_channel_folder(out, force)
    if measured is not None:
        chosen, received = listening.read_received(circuit, measured)
    else:
        chosen = model.sounding_controls(settings, antenna=array, bias_margin=bias_margin)
        if plan:
            return _plan(model, chosen, connections, out, force, json)
        with receiver() as instruments:
            received = listening.listen(circuit, chosen, connections, instruments)
    found = measure_channel(model, chosen, received, antenna=array)
    found = found if users is None else replace(found, true_channel=users.channel)
    written = found.save(out, force=force)
    if seed:
        tell(
            "Note", f"The simulated users are those of --seed {seed}. Give it with --controls too."
        )
    return _show(found, written, json)


def _refuse_idle_options(*cases: tuple[object, str]) -> None:
    if reasons := [reason for is_idle, reason in cases if is_idle]:
        raise InputError(reasons[0])


def _simulated_users(model: Board, true_board: str | None, seed: int) -> listening.SimulatedUsers:
    if true_board is None and model.circuit.calibration_error:
        raise InputError(
            "This board is calibrated, so name the simulated board that it was calibrated on with "
            "--true-board. measure --simulate wrote it to simulated/board.toml beside the plan."
        )
    true = SimulatedBench(model, seed).board if true_board is None else load_board(true_board)
    shapes = [(b.rf_ports, b.antennas, b.frequency, b.control_names) for b in (true, model)]
    if shapes[0] != shapes[1]:
        raise InputError(
            f"{true_board} differs from the board in its ports, controls or frequency."
        )
    return listening.SimulatedUsers(true, seed)


def _asker(connections: list[Connection]) -> Callable[[Connection], None]:
    """A function that says which cables to move, and waits for Enter."""

    def ask(connection: Connection) -> None:
        index = connections.index(connection)
        before = connections[index - 1].places if index else []
        moves = [
            f"VNA port {port + 1} to {place}"
            for port, place in enumerate(connection.places)
            if before[port : port + 1] != [place]
        ]
        tell(
            f"Connection {index + 1} of {len(connections)}",
            f"Connect {', and '.join(moves)}. End the free RF ports in loads, then press Enter.",
        )
        sys.stderr.flush()
        if sys.stdin is None or not sys.stdin.readline():
            raise InputError("Standard input has ended, so nobody can confirm a cable move.")

    return ask


def _plan(
    model: Board,
    controls: RealArray,
    connections: list[Connection],
    out: str,
    force: bool,
    json: bool,
) -> None:
    written = listening.write_plan(model.circuit, controls, out, force)
    names = list(map(sweep_name, connections))
    if json:
        print_json(
            {"controls": controls.tolist(), "sweep_names": names, "files": list(map(str, written))}
        )
        return
    title = f"Sweep each setting at each connection, and save it in {Path(out, 'setting_N')}"
    header = ["File", *(f"VNA port {port + 1}" for port in range(connections[0].size))]
    rows = [[name, *each.places] for name, each in zip(names, connections, strict=True)]
    print(Table(title, rows, header).text(), end="\n\n")
    print_files(written)


def _show(result: MeasuredChannel | Reception, written: list[Path], json: bool) -> None:
    if json:
        print_json(result.to_dict() | {"files": list(map(str, written))})
        return
    print(result)
    if written:
        print()
        print_files(written)
