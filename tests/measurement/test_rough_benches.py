"""Calibration on benches that have what its first model lacks. Other programs made the cases."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from rough_benches import RoughBench

import milacnet as mn
from milacnet.cli.main import main

CASES, SMALL = ROOT / "tests/cases/benches", str(ROOT / "examples/small.toml")
BOARD = mn.load_board(SMALL)
LINKS = [mn.Downlink(mn.channels.rayleigh(2, 4, seed), 20) for seed in range(8)]


def case(name):
    return mn.calibrate(BOARD, CASES / name / "settings.csv", progress=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["capacitance_ripple", "connector_launches", "dac_errors", "cable_flex"]
)
def test_only_the_wrong_part_is_named(name):
    result = case(name)
    assert result.explained
    assert [each.part for each in result.suspects] == ["L1_4"]
    assert result.suspects[0].measured == pytest.approx(8.35e-9, rel=0.03)


@pytest.mark.slow
def test_a_coupling_is_not_taken_for_wrong_inductors():
    result = case("coupled_coils")
    assert result.explained
    assert not result.suspects
    assert "coupling between the branches B1_3 and B2_5" in result.verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("bias_stops_at_5V", "stop tuning at a bias of about 5 V"),
        ("bias_stops_at_6V", "stop tuning at a bias of about 6 V"),
        ("swapped_bias", "bias wiring: the lines of B1_0 and B2_0 look swapped"),
    ],
)
def test_a_fault_of_the_bias_is_named_and_no_board_is_written(name, cause, capsys):
    assert main(["calibrate", SMALL, str(CASES / name / "settings.csv"), "--no-report"]) == 1
    assert cause in " ".join(capsys.readouterr().out.split())
    assert not Path("calibrated/board.toml").exists()


def test_a_header_in_reverse_order_is_named():
    plan = mn.plan_measurements(BOARD, 4)
    networks = RoughBench(BOARD, 0).measured(plan)
    with pytest.warns(mn.MilacWarning, match="reverse order"):
        mn.calibrate(BOARD, plan.controls[:, ::-1], networks, progress=False)


def test_a_measured_plan_with_renamed_files_is_kept(capsys):
    shutil.copytree(CASES / "renamed_files", "bench")
    before = Path("bench/settings.csv").read_bytes()
    assert main(["plan", str(ROOT / "examples/large.toml"), "--out", "bench", "--force"]) == 2
    assert "measure" in capsys.readouterr().err
    assert Path("bench/settings.csv").read_bytes() == before


@pytest.mark.slow
def test_the_promise_holds_with_every_imperfection_and_few_connections():
    bench = RoughBench(BOARD, 1, wrong={"L2_5": 1.3})
    assert len(mn.plan_measurements(BOARD, few_connections=True).connections) == 5
    result = bench.calibration(few_connections=True)
    assert result.explained
    assert len(result.suspects) == 1
    assert "L2_5" in str(result.suspects[0])
    result.save("calibrated", report=False)
    settings = mn.load_board("calibrated").tune_many(LINKS, progress=False)
    assert np.mean(bench.rates(settings)) == pytest.approx(settings.sum_rates.mean(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 8, 11])
def test_a_ripple_is_not_taken_for_a_driver_that_clips(seed):
    result = RoughBench(BOARD, seed).calibration(settings=12)
    assert result.explained
    assert not result.suspects


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "few"), [(2, False), (3, True)])
def test_a_routed_board_keeps_its_dc_blocks(pcb, seed, few):
    bench = RoughBench(pcb, seed)
    result = bench.calibration(few_connections=few)
    assert result.explained
    assert not result.suspects
    true = {each.name: each.part for each in bench.solver.netlist.elements}
    for name, part in result.board.circuit.mounted:
        if name.startswith("CB"):
            assert part.value == pytest.approx(true[name].value, rel=0.2)


@pytest.mark.slow
def test_a_stuck_varactor_is_found_behind_the_flaws_of_the_bench(pcb):
    bench, works = RoughBench(pcb, 0), np.array(pcb.control_names) != "B4_0"
    sound = bench.scattering
    bench.scattering = lambda controls, frequencies: sound(controls * works, frequencies)
    assert list(map(str, bench.calibration().suspects)) == ["D4_0 is stuck at 0 V"]


@pytest.mark.slow
def test_a_fit_that_bends_many_parts_is_not_trusted(monkeypatch):
    monkeypatch.setattr("milacnet.measurement.calibration.search.with_detail", lambda fit, _: fit)
    wrong = dict.fromkeys(["L1_3", "L2_4", "L1_5", "L2_6", "L3_0"], 1.6)
    plan = mn.plan_measurements(BOARD)
    networks = RoughBench(BOARD, 0, wrong).measured(plan)
    with pytest.warns(mn.MilacWarning, match="parts far off"):
        result = mn.calibrate(BOARD, plan.controls, networks, max_error=0.02, progress=False)
    assert not result.explained
