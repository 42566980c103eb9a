"""What a routed board keeps of the ideal rate. See docs/guides/pcb.md."""

from dataclasses import replace
from unittest.mock import patch

from common import header, percent, row, run, timed
from distortion import compare

import milacnet as mn
from milacnet.boards.catalogue import datasheet_part


def planned(label, users, antennas, **options):
    board, seconds = timed(mn.plan_pcb, users, antennas, progress=False, **options)
    found, size = board.outlook, "{:.0f} × {:.0f} mm".format(*board.circuit.geometry.size)
    cells = percent(board.trial.share_of_ideal), percent(found.uncalibrated, 0), size
    row(label, *cells, f"{found.bandwidth / 1e6:.0f} MHz", f"{seconds:.0f} s")
    return board


COLUMNS = "Of the ideal rate", "Kept if not calibrated", "Size", "Usable band", "Time"


def sizes():
    """The defaults, on Rayleigh channels at 20 dB that the plan has not seen."""
    header("Board", *COLUMNS)
    planned("2 × 4, 2.4 GHz", 2, 4)
    planned("4 × 8, 2.4 GHz", 4, 8)
    planned("4 × 8, 915 MHz", 4, 8, frequency="915MHz")
    planned("4 × 8, 3.5 GHz", 4, 8, frequency="3.5GHz")
    planned("8 × 16, 2.4 GHz", 8, 16)


def choices():
    """4 × 8 at 2.4 GHz with one thing changed, each planned with an effort of 0.3."""
    header("Change", *COLUMNS)
    for label, options in [
        ("None", {}),
        ("`--inductors 0402DC`", {"inductors": "0402DC"}),
        ("`--inductors LQP15MN`", {"inductors": "LQP15MN"}),
        ("`--pitch 6mm`", {"pitch": "6mm"}),
        ("`--values 3`", {"values": 3}),
    ]:
        planned(label, 4, 8, effort=0.3, **options)
    # For small signals the pair is one diode. The second takes the block's place on the board.
    one = datasheet_part("SMV1233")
    pair = replace(one, cjo=one.cjo / 2, cp=one.cp / 2, rs=2 * one.rs, ls=2 * one.ls - 0.3e-9)
    with patch("milacnet.workflow.options.pcb.datasheet_part", return_value=pair):
        planned("Two SMV1233 back to back, as one equivalent diode", 4, 8, effort=0.3)


def tuning_effort():
    """The default 4 × 8 board on 100 further channels, by the effort of the tuner."""
    header("Effort", "Of the ideal rate", "Time")
    board = mn.plan_pcb(4, 8, progress=False)
    links = [mn.Downlink(mn.channels.rayleigh(4, 8, seed), 20) for seed in range(100, 200)]
    for effort in (1, 2, 4, 8):
        settings, seconds = timed(board.tune_many, links, effort=effort, progress=False)
        row(effort, percent(settings.share_of_ideal), f"{seconds:.0f} s")


def distortion():
    """A routed 2 × 4 board at a tuned setting, against a transient of its exported netlist."""
    board = mn.plan_pcb(2, 4, effort=0.1, progress=False)
    compare(board, board.trial.controls[0], powers=(-5, 5))


if __name__ == "__main__":
    run(sizes, choices, tuning_effort, distortion)
