import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, close, refused, trusted_touchstone

import milacnet as mn
from milacnet.cli.main import main

SMALL, LARGE, BENCH = (ROOT / "examples" / name for name in ("small.toml", "large.toml", "bench"))


@pytest.mark.parametrize(("vna_ports", "most"), [(2, 66), (3, 25), (4, 13), (12, 1)])
def test_the_connections_cover_every_pair(vna_ports, most):
    connections = mn.plan_measurements(LARGE, vna_ports=vna_ports).connections
    met = {pair for each in connections for pair in combinations(sorted(each), 2)}
    assert met == set(combinations(range(1, 13), 2))
    assert len(connections) <= most


def test_each_branch_steps_through_its_range_in_its_own_order():
    board = mn.load_board(SMALL)
    controls = mn.plan_measurements(board).controls
    volts = np.sort(controls, axis=0)
    close(volts[[0, -1]].T, [[0, 13.8]] * controls.shape[1], 0.01)
    assert np.abs(np.diff((1 + volts / 10.13) ** -4.999, axis=0)).max() < 0.2
    assert np.diff(volts, axis=0).max() < 13.8 / 2
    assert len({tuple(column) for column in controls.argsort(axis=0).T}) == controls.shape[1]


def test_the_command_lists_settings_and_connections():
    assert main(["plan", str(SMALL), "--settings", "4", "--vna-ports", "2"]) == 0
    assert list(pd.read_csv("plan/settings.csv")["file"]) == [f"setting_{n}" for n in range(4)]
    assert len(pd.read_csv("plan/connections.csv")) == 15


def test_a_plan_that_was_measured_is_kept():
    mn.plan_measurements(SMALL).save("plan")
    Path("plan/setting_0.s6p").write_text("measured")
    with refused("even with --force"):
        mn.plan_measurements(SMALL, seed=1).save("plan", force=True)


def test_a_measured_plan_keeps_its_connections_and_the_names_of_its_files():
    plan = mn.plan_measurements(SMALL, vna_ports=2)
    plan.save("plan")
    Path("plan/setting_0").mkdir()
    Path("plan/setting_0/p1_2.s2p").write_text("measured")
    plan.save("plan", force=True)
    with refused("even with --force"):
        mn.plan_measurements(SMALL, vna_ports=4).save("plan", force=True)
    table = Path("plan/settings.csv")
    table.write_text(table.read_text().replace("setting_1", "monday"))
    with refused("even with --force"):
        plan.save("plan", force=True)


def test_the_assemble_command_keeps_each_measured_pair(capsys):
    assert main(["assemble", str(BENCH / "setting_0"), "--out", "board.s6p", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["disagreeing"] == []
    whole, pair = map(trusted_touchstone, ["board.s6p", BENCH / "setting_0/p2_5.s2p"])
    close(whole.s[:, 4, 1], pair.s[:, 1, 0])
    assert main(["assemble", str(BENCH / "setting_0"), "--out", "board.s6p"]) == 2


@pytest.mark.slow
def test_the_example_bench_calibrates_to_its_true_board():
    """Its settings.csv is of format version 1."""
    result, true = mn.calibrate(SMALL, BENCH), mn.load_board(ROOT / "examples/built.toml")
    assert [each.part for each in result.suspects] == ["L1_4"]
    controls = np.full(len(true.control_names), 2.0)
    close(result.board.at(controls).transmission(), true.at(controls).transmission(), 0.005)
    ax = mn.plots.s_entry(result.measurements[1], 3, 1)
    wanted = trusted_touchstone(BENCH / "setting_1.s6p").s_db[:, 2, 0]
    close(ax.lines[0].get_ydata(), wanted, 1e-6)
