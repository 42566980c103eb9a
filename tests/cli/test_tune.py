import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, close, gaussian, snapshot, sum_rate

import milacnet as mn
from milacnet.cli.main import main

BOARD = str(ROOT / "examples/small.toml")
CHANNELS = gaussian(3, 2, 4)


def tune(*arguments):
    return main(["tune", BOARD, *arguments])


def test_the_table_promises_what_the_exported_circuit_gives(capsys):
    np.save("h.npy", CHANNELS)
    assert tune("h.npy", "--json") == 0
    table, printed = pd.read_csv("tuned/controls.csv"), json.loads(capsys.readouterr().out)
    assert list(table.columns[:3]) == ["setting", "sum_rate", "B1_2"]
    close(table["sum_rate"], printed["sum_rates"])
    assert main(["export", BOARD, "--controls", "tuned/controls.csv", "--setting", "2"]) == 0
    precoder = mn.read_touchstone("export/design.s6p")["2.4GHz"].s[0, 2:, :2]
    close(sum_rate(CHANNELS[2], precoder, 100), table["sum_rate"][2])
    close(mn.load_board(BOARD).at(table.iloc[2]).transmission(), precoder)
    before = snapshot("tuned")
    assert tune("h.npy") == 2
    assert snapshot("tuned") == before


def test_draws_with_subcarriers_get_one_setting_each():
    np.savez("h.npz", H=gaussian(2, 3, 2, 4), frequency_hz=[2.38e9, 2.4e9, 2.42e9])
    assert tune("h.npz", "--axes", "draw,subcarrier,user,antenna", "--no-report") == 0
    table = pd.read_csv("tuned/controls.csv")
    link = mn.WidebandDownlink(gaussian(2, 3, 2, 4)[1], [2.38e9, 2.4e9, 2.42e9], 20)
    rates = mn.System(link, mn.load_board(BOARD).at(table.iloc[1])).rates(link.frequencies)
    close(table["band_sum_rate"][1], rates.sum(axis=1).mean())
    assert len(table) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bandwidth", "50MHz"], "each get a setting of their own"),
        (["--power", "30dBm", "--noise", "10dBm"], "drives a varactor into conduction"),
    ],
)
def test_assumptions_and_shortfalls_are_said(arguments, message, capsys):
    np.save("h.npy", CHANNELS)
    assert tune("h.npy", "--no-report", *arguments) == 0
    assert message in capsys.readouterr().err
