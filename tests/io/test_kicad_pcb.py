"""Routed boards, as KiCad reads, checks and plots them."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from kicad_boards import kicad, routed

from milacnet.circuit.part_model import Component
from milacnet.io.disk.ownership import begins_with
from milacnet.io.fabrication.kicad_pcb import PCB_MARK, PROJECT_MARK, pcb_text, project_text
from milacnet.io.fabrication.order import BIAS_MARK, PLACEMENT_MARK, bias_text, placement_text
from milacnet.pcb.geometry import BOTTOM, Track, Via

DIODE = Component("D1_3", "SMV1231", "Varactor", "", (), "=SMV1231-040LF")


def written(geometry, title="A board"):
    Path("board.kicad_pro").write_text(project_text())
    Path("board.kicad_pcb").write_text(pcb_text(geometry, [DIODE], title))
    return Path("board.kicad_pcb")


def kinds(geometry):
    return {re.match(r"\[(\w+)", each)[1] for each in kicad(written(geometry))["findings"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "board",
    [
        (1, 1),
        (1, 2),
        (2, 4),
        (3, 5),
        (4, 8),
        (8, 16),
        (2, 4, 915e6),
        (2, 4, 3.5e9),
        (1, 16, 6e9, 6.0),
        (3, 2, 400e6, 12.0),
        (2, 2, 2.4e9, 6.0, 0.66),
        (2, 3, 2.4e9, 6.0, 1.0),
    ],
    ids=str,
)
def test_kicad_finds_nothing_before_or_after_a_refill(board):
    found = kicad(written(routed(*board)), "refill")
    assert found["findings"] == []
    assert found["planes"] == pytest.approx(found["refilled planes"], rel=0.01)
    assert len(found["planes"]) == 2


def test_kicad_finds_a_planted_short():
    board = routed(1, 2)
    ends = tuple(via.at for via in board.vias if via.net in ("v1_2", "v1_3"))[:2]
    short = Track("v1_2", 0.15, ends, BOTTOM)
    assert "clearance" in kinds(replace(board, tracks=(*board.tracks, short)))


@pytest.mark.slow
@pytest.mark.parametrize("net", ["p1", "v1_2"])
def test_kicad_finds_a_planted_open(net):
    board = routed(1, 2)
    cut = max((t for t in board.tracks if t.net == net), key=lambda t: np.ptp(t.points, 0).sum())
    tracks = tuple(track for track in board.tracks if track != cut)
    assert "unconnected_items" in kinds(replace(board, tracks=tracks))


@pytest.mark.slow
def test_kicad_checks_the_planes_as_they_are_written():
    """These planes have no opening for one of the vias."""
    board = routed(1, 2)
    others = replace(board, vias=tuple(via for via in board.vias if via.net != "v1_2"))
    file, planes = written(board), pcb_text(others, [], "").partition("(zone")[2]
    file.write_text(file.read_text().partition("(zone")[0] + "(zone" + planes)
    assert any("Zone" in each for each in kicad(file)["findings"])


@pytest.mark.slow
def test_kicad_takes_our_rules_and_finds_a_dangling_via():
    board = routed(1, 2)
    thin = tuple(t._replace(width=0.14) if t.width == 0.15 else t for t in board.tracks)
    vias = (*board.vias[:-1], Via("v1_2", board.vias[-1].at))
    assert kinds(replace(board, tracks=thin, vias=vias)) >= {"track_width", "via_dangling"}


@pytest.mark.slow
def test_kicad_agrees_with_the_geometry_and_the_tables():
    board = routed(3, 5)
    parts = kicad(written(board))["parts"]
    assert len(parts) == len(board.placed)
    for own in board.placed:
        pads = [
            [str(pad.pin or ""), own.nets[pad.pin - 1] if pad.pin else "", *at]
            for pad, at in own.pads()
        ]
        assert sorted(parts[own.designator]["pads"]) == sorted(pads)
    rows = list(csv.DictReader(placement_text(board, [DIODE]).splitlines()))
    assert {row["designator"] for row in rows} == set(parts) - {"H1", "H2", "H3", "H4"}
    for row in rows:
        part = parts[row["designator"]]
        assert [float(row["x_mm"]), -float(row["y_mm"])] == part["at"]
        assert (float(row["rotation"]), row["value"]) == (part["angle"], part["value"])
    pins = list(csv.DictReader(bias_text(board, []).splitlines()))
    assert {(row["header"], row["pin"], row["net"]) for row in pins} == {
        (name, *pad[:2]) for name in ("JB1", "JB2") for pad in parts[name]["pads"]
    }
    controls = sorted(row["control"] for row in pins if row["net"] != "GND")
    assert controls == sorted(f"B{name[1:]}" for name in parts if name[0] == "D")


@pytest.mark.slow
def test_gerbers_and_drills_plot_in_the_coordinates_of_the_placement_file():
    board = routed(2, 4)
    kicad(written(board), "plot")
    plots = {
        file.name.removeprefix("board-"): file.read_text() for file in Path().glob("gerbers/*")
    }
    for plane in ("In1_Cu.gbr", "In2_Cu.gbr"):
        assert plots[plane].count("G36*") == 1
    assert "G36*" not in plots["F_Cu.gbr"]
    pins = sum(len(part.nets) for part in board.placed if part.designator.startswith("JB"))
    assert len(re.findall(r"(?m)^X", plots["PTH.drl"])) == len(board.vias) + pins
    assert len(re.findall(r"(?m)^X", plots["NPTH.drl"])) == 4
    flashes = re.findall(r"X(-?\d+)Y(-?\d+)D03", plots["F_Paste.gbr"])
    paste = np.array(flashes, dtype=float) @ [1e-6, 1e-6j]
    rows = csv.DictReader(placement_text(board, []).splitlines())
    chips = [row for row in rows if row["package"] == "Chip_0402"]
    assert chips
    for row in chips:
        middle = complex(float(row["x_mm"]), float(row["y_mm"]))
        first = middle - 0.48 * np.exp(1j * np.radians(float(row["rotation"])))
        assert abs(paste - first).min() < 1e-4


@pytest.mark.slow
def test_a_title_stays_text_and_files_that_kicad_saved_are_not_ours():
    file = written(routed(1, 1), 'a") (b \\ ${X} Ω\n')
    marks = {file: PCB_MARK, file.with_suffix(".kicad_pro"): PROJECT_MARK}
    assert all(begins_with(*each) for each in marks.items())
    assert kicad(file, "save")["title"] == "a') (b / $(X) /u03a9/n"
    assert not any(begins_with(*each) for each in marks.items())


@pytest.mark.parametrize("height", [0.1, 0.508, 0.762, 1.0])
def test_the_stack_up_has_the_substrate_and_the_whole_thickness(height):
    text = pcb_text(routed(1, 1, height=height), [], "")
    layers = dict(re.findall(r'\(layer "([^"]+)" \(type [^)]+\) \(thickness ([\d.]+)', text))
    assert float(layers["dielectric 1"]) == height
    assert sum(map(float, layers.values())) == pytest.approx(1.6)


def test_uuids_are_distinct_and_stable():
    first, second = (
        re.findall(r"tstamp ([\w-]+)", pcb_text(routed(2, 4), parts, title))
        for parts, title in (([], "One"), ([DIODE], "Another"))
    )
    assert first == second
    assert len(set(first)) == len(first)


def test_the_tables_have_marks_versions_and_no_formulas():
    board = routed(1, 2)
    placement, bias = placement_text(board, [DIODE]), bias_text(board, [])
    assert re.match(PLACEMENT_MARK, placement.encode())
    assert re.match(BIAS_MARK, bias.encode())
    assert "D1_3,SMV1231,Chip_0402,8.48,-1.25,180,top,'=SMV1231-040LF,1\n" in placement
    assert bias.splitlines()[1:3] == [",JB1,1,GND,,1", ",JB1,2,GND,,1"]
