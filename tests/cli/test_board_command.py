import json
from pathlib import Path

import numpy as np
from helpers import close, gaussian, snapshot, sum_rate

import milacnet as mn
from milacnet.cli.main import main


def board(line):
    return main(["board", "--effort", "0.05", *line.split()])


def test_the_command_writes_the_board_that_python_plans(capsys):
    line = "--users 2 --antennas 2 --weights 2,1 --snr-db 10 --pitch 3mm --trace-impedance 90"
    assert board(f"{line} --json") == 0
    printed = json.loads(capsys.readouterr().out)
    names = {Path(file).name for file in printed["files"]}
    assert names == {"board.toml", "bom.csv", "board.net", "report.html"}
    own = mn.plan_board(
        2, 2, pitch=3e-3, weights=[2, 1], snr_db=10, trace_impedance=90, effort=0.05
    )
    volts = own.trial.controls[0]
    close(mn.load_board("board").at(volts).scattering(), own.at(volts).scattering())
    close(printed["share_of_ideal"], own.trial.share_of_ideal)
    before = snapshot("board")
    assert board(line) == 2
    assert snapshot("board") == before


def test_a_stack_with_the_users_positions_and_wiring(capsys):
    np.save("h.npy", gaussian(21, 1, 2))
    Path("ports.csv").write_text("x_mm,y_mm\n0,0\n3,4\n-3,0\n")
    Path("wires.txt").write_text("RF1 ANT1\nRF1 ANT2\nRF1 GND\n")
    assert board("h.npy --positions ports.csv --topology wires.txt") == 0
    assert "Tried on 7 channels" in capsys.readouterr().out
    lengths = {b.name: b.length for b in mn.load_board("board").circuit.branches}
    assert lengths == {"B1_2": 5e-3, "B1_3": 3e-3, "B1_0": 1e-3}


def test_a_fixed_board_is_for_one_channel_of_a_file(capsys):
    channels = gaussian(3, 2, 3)
    np.save("h.npy", channels)
    assert board("h.npy --part fixed") == 2
    assert "--index" in capsys.readouterr().err
    assert board("h.npy --part fixed --index 1 --json") == 0
    rate = sum_rate(channels[1], mn.load_board("board").at().transmission(), 100)
    close(json.loads(capsys.readouterr().out)["mean_sum_rate"], rate)
