"""A design replaces its own kind of files, and no others."""

import shutil
from functools import cache
from pathlib import Path

import pytest
from helpers import F0, ROOT, downlink, gaussian, refused, snapshot, trusted_touchstone, written

import milacnet as mn
from milacnet.workflow.designs.exports import check_folder
from milacnet.workflow.output.exports import DESIGN_FILES

# Two stages as the first release wrote them, with the report's pictures taken out.
RELEASED = ROOT / "tests/workflow/released/v1_folder"
NAMES = ["design.s2p", "design.cir", "testbench.cir", "parts.csv", "design.json", "report.html"]


@pytest.fixture(autouse=True)
def _without_pictures(monkeypatch):
    monkeypatch.setattr("milacnet.workflow.designs.page._design_pictures", lambda design: [])


@cache
def small():
    return mn.design(downlink(1, 1), sweep=[F0])


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*"))


def test_a_folder_of_the_first_release_is_replaced_whole():
    shutil.copytree(RELEASED, "out")
    with refused("--force"):
        check_folder("out", force=False)
    small().save("out", force=True)
    assert names("out") == sorted(NAMES) == DESIGN_FILES.found_in(Path("out"))


def test_users_files_with_names_like_ours_stay():
    shutil.copytree(RELEASED, "out")
    mine = ["stage1/report.html", "stage1/parts.csv", "stage2/design.cir", "design.s6p"]
    for name in mine:
        written(f"out/{name}", "mine")
    trusted_touchstone("out/stage1/design.s2p").write_touchstone("out/stage1/design")
    small().save("out", force=True)
    assert names("out") == sorted([*NAMES, *mine, "stage1", "stage2", "stage1/design.s2p"])
    assert {Path("out", name).read_text() for name in mine} == {"mine"}


def test_a_design_of_its_own_in_a_stages_folder_stays():
    small().save("out/stage1")
    before = snapshot("out/stage1")
    small().save("out", force=True)
    assert snapshot("out/stage1") == before


@pytest.mark.parametrize("name", NAMES)
def test_a_users_file_in_the_way_is_never_replaced(name):
    small().save("out")
    written(f"out/{name}", "<!DOCTYPE html> mine")
    before = snapshot("out")
    with refused(f"{name}, which this command did not write"):
        check_folder("out", True, small().link)
    with refused(f"{name}, which this command did not write"):
        small().save("out", force=True)
    assert snapshot("out") == before


@pytest.mark.parametrize(
    ("link", "architecture", "name"),
    [
        (downlink(2, 3), "two-layer", "stage1/design.s4p"),
        (mn.MimoLink(gaussian(4, 3), 2, snr_db=10), "", "stage2/design.s6p"),
    ],
)
def test_the_files_of_two_stages_are_known_before_the_work(link, architecture, name):
    Path("out", name).parent.mkdir(parents=True)
    written(f"out/{name}", "a measurement")
    with refused(name):
        check_folder("out", True, link, architecture)


def test_a_report_replaces_pages_alone():
    measurement = mn.write_touchstone(small().network, "m.s2p", [F0])
    before = measurement.read_bytes()
    with refused("not an HTML page"):
        mn.write_report(small(), measurement)
    assert measurement.read_bytes() == before
    for earlier in ("", "\n<!-- old -->\n<HTML>"):
        page = mn.write_report(small(), written("a.html", earlier))
        assert "The circuit gives" in page.read_text("utf-8")


def test_the_summary_counts_inductors_that_would_be_past_their_self_resonance():
    link = mn.Downlink(mn.channels.rayleigh(2, 4, seed=1), 20)
    design = mn.design(link, states=["2.2nH", "100nH"])
    large = sum(part.value > 44e-9 for each in design.network.branches for part in each.parts)
    assert f"for {large} inductors above 44 nH" in " ".join(str(design).split())
    assert "Self-resonance" not in str(mn.design(link, states=["2.2nH", "open", "1pF"]))
