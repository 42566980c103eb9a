"""What users read in tables, and take away as DataFrames."""

import numpy as np
import pandas as pd
import pytest
from helpers import F0, ROOT, close, downlink, refused

import milacnet as mn

OMEGA = 2 * np.pi * F0


@pytest.fixture
def named():
    ports = [mn.Port("Eingang", "rf"), mn.Port("天线", "antenna")]
    return mn.MiLAC(ports, [mn.Branch(1, 2, -0.02), mn.Branch(2, 0, 0.01)], F0)


def test_the_parts_frame_is_the_parts_list(lossy):
    written, frame = pd.read_csv(mn.write_parts(lossy.network, "parts.csv")), lossy.to_frame()
    assert list(frame["name"]) == list(written["name"])
    close(frame["value"] / written["value"], 1)
    close(frame["resistance"], written["resistance"])


def test_stress_and_sensitivity_have_a_row_for_each_part(lossy):
    names = set(lossy.to_frame()["name"])
    stress, sensitivity = lossy.part_stress().to_frame(), lossy.sensitivity(count=99).to_frame()
    assert set(stress["name"]) == set(sensitivity["name"]) == names
    assert sensitivity.iloc[:, -1].is_monotonic_decreasing


def test_a_boards_frames_hold_its_parts_and_controls():
    board = mn.load_board(ROOT / "examples" / "small.toml")
    board.save("board", report=False)
    assert list(board.to_frame()) == list(pd.read_csv("board/bom.csv"))
    setting = board.tune(downlink(2, 4), effort=0.1)
    assert len(setting.to_frame()) == len(board.control_names)


def test_retuned_takes_a_parts_value(named):
    close(named.retuned(1, 2, "1.2pF").branch(1, 2).susceptance, OMEGA * 1.2e-12)
    close(named.retuned(1, 2, "4.7nH").branch(1, 2).susceptance, -1 / (OMEGA * 4.7e-9))
    with refused("1.2kg"):
        named.retuned(1, 2, "1.2kg")


def test_suspects_are_the_branches_that_deviate_under_their_ports_names(named):
    result = mn.verify(named.retuned(2, 0, 0.02), against=named, delay=0)
    assert len(result.to_frame()) == len(mn.plots.suspects(result).patches) == 1
    assert "天线" in result.to_frame().to_string()
    assert "天线 – ground" in str(result)
    assert mn.verify(named, against=named).to_frame().empty


def test_open_branches_are_shown_as_open_and_not_counted_as_parts(named):
    opened = named.retuned(2, 0, 0)
    assert "1 branch with parts and 1 open" in repr(opened)
    assert "open" in str(opened.branch(2, 0))
    assert "aS" not in str(mn.verify(opened, against=named, delay=0))


def test_a_long_parts_table_is_folded_and_has_no_empty_column(saved):
    page = (saved / "report.html").read_text(encoding="utf-8")
    assert "<details><summary><b>Parts</b>" in page
    assert ">Code<" not in page


def test_a_verifications_report_marks_the_failing_row_and_gives_the_designed_rate(lossy):
    file = mn.write_touchstone(lossy.network.retuned(1, 3, "2pF"), "bad.s5p")
    page = mn.write_report(mn.verify(file, against=lossy), "bad.html").read_text(encoding="utf-8")
    assert page.count('class="failing"') == 1
    assert f"{lossy.sum_rate:.3f} bit/s/Hz" in page
    assert "The entry that misses the design most" in page
