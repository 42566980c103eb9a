"""A planned crossbar: its circuit against ngspice and KiCad, its file, and the commands on it."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import skrf
from helpers import close, ngspice, refused
from kicad_boards import kicad
from two_tones import two_tones_in_ngspice

import milacnet as mn
from milacnet.boards.distortion import two_tone_distortion
from milacnet.boards.figures import with_factors
from milacnet.boards.stock import inductor_stock
from milacnet.boards.tuner import TuningOptions
from milacnet.cli.main import main
from milacnet.pcb.joint_rate import JointBoardRate, OpenValues
from milacnet.workflow.boards.exports import write_setting

BAND = np.linspace(2.3e9, 2.5e9, 5)


def in_ngspice(network):
    write_setting(network, "spice", True, BAND)
    return ngspice(Path("spice"))[1]


def test_a_quick_plan_keeps_most_of_the_rate_with_few_values(pcb, pcb_folder):
    links = [mn.Downlink(mn.channels.rayleigh(2, 4, seed), 20) for seed in range(40)]
    assert pcb.tune_many(links, progress=False).share_of_ideal > 0.87
    assert 0.5 < pcb.outlook.uncalibrated < pcb.outlook.calibrated < 1.03
    rows = list(csv.DictReader((pcb_folder / "bom.csv").read_text().splitlines()))
    assert all(row["part_number"] for row in rows)
    assert sum(row["description"] == "Inductor" for row in rows) <= 8
    assert "low-pass filter" in (pcb_folder / "report.html").read_text(encoding="utf-8")


def test_its_file_holds_it_exactly(pcb, pcb_folder):
    loaded, controls = mn.load_board(pcb_folder), pcb.trial.controls[0]
    assert loaded.circuit.geometry == pcb.circuit.geometry
    close(loaded.at(controls).scattering(BAND), pcb.at(controls).scattering(BAND), 1e-12)
    for file in loaded.save("again", report=False):
        assert file.read_bytes() == (pcb_folder / file.name).read_bytes()


def test_its_netlist_gives_its_response_in_ngspice(pcb):
    network = pcb.trial[0].network
    close(in_ngspice(network), network.scattering(BAND), 1e-6)


@pytest.mark.slow
def test_its_netlist_gives_its_distortion_in_ngspice(pcb):
    network = pcb.trial[0].network
    ours = two_tone_distortion(pcb.circuit, network.controls, "0dBm", 1, 200e6)
    theirs = two_tones_in_ngspice(network, 0, spacing=200e6, settle=10e-9, steps=60)
    close([ours.third_order_dbc, ours.second_order_dbc], theirs[1:3], 1.0)


def test_kicad_finds_no_fault_and_has_the_nets_of_the_spice_netlist(pcb, pcb_folder):
    found = kicad(pcb_folder / "board.kicad_pcb")
    assert not found["findings"]
    text, roots, ends = mn.write_spice(pcb.trial[0].network, "a.cir").read_text(), {}, {}

    def root(node):
        return root(roots[node]) if node in roots else node

    for name, a, b in re.findall(r"(?m)^(\w+) (\w+) (\w+)", text):
        # Tracks are wires, and so is all of a part but its main element.
        if re.match(r"R?LT\d|[RL](?:C[BCRF]|D)\d|RL[RC]?\d|BQD", name) and root(a) != root(b):
            roots[root(a)] = root(b)
        ends[name.removeprefix("CJ")] = a, b
    ends |= {f"J{port}": (f"p{port}", "ref") for port in range(1, 7)}
    pairs = {
        (net, root(ends[name][int(pin) - 1]))
        for name, part in found["parts"].items()
        if name in ends
        for pin, net, *_ in part["pads"]
    }
    assert len(pairs) == len(dict(pairs)) == len({node for _, node in pairs}) > 40
    assert re.fullmatch(r"[\d.]+ nH", found["parts"]["L1_3"]["value"])
    assert found["parts"]["RB1_3"]["value"] == "100 kohm"


@pytest.mark.parametrize("array", [False, True])
def test_the_planners_gradient_is_exact(pcb, array):
    rng, band = np.random.default_rng(0), BAND[1:4]
    coupled = mn.AntennaArray(band, np.full((3, 4, 4), 0.1 + 0.05j)) if array else None
    stocks = dict.fromkeys(["L1_3", "LR2_4", "LC1_5"], inductor_stock("0402HP", 2.4e9))
    board = OpenValues(pcb.circuit, stocks, TuningOptions(band, coupled, 12), band)
    problem = JointBoardRate(board, pcb.trial.links[:2], np.array([0, 1, 1]))
    point = problem.point(np.log([3.45e-9] * 3), rng.uniform(0.1, 0.9, (2, 14)))
    step = 1e-6 * rng.normal(size=point.shape)
    change = (problem(point + step)[0] - problem(point - step)[0]) / 2
    assert problem(point)[1] @ step == pytest.approx(change, rel=1e-4)


@pytest.mark.slow
def test_a_board_of_two_percent_parts_comes_back_through_the_commands(pcb, pcb_folder, capsys):
    shutil.copytree(pcb_folder, "pcb")
    rng, band = np.random.default_rng(1), skrf.Frequency.from_f(BAND, unit="Hz")
    factors = {name: 1 + 0.02 * rng.normal() for name, _ in pcb.circuit.mounted}
    built = mn.Board(with_factors(pcb.circuit, factors))
    assert main(["plan", "pcb", "--settings", "5"]) == 0
    for number, controls in enumerate(mn.plan_measurements(pcb, 5).controls):
        s = in_ngspice(built.at(controls)) + 7e-4 * rng.normal(size=(5, 6, 6, 2)) @ [1, 1j]
        skrf.Network(frequency=band, s=s, z0=50).write_touchstone(f"plan/setting_{number}")
    capsys.readouterr()
    assert main(["calibrate", "pcb", "plan/settings.csv", "--json", "--no-report"]) == 0
    assert not json.loads(capsys.readouterr().out)["suspects"]
    settings = mn.load_board("calibrated").tune_many(pcb.trial.links, progress=False)
    rates = [mn.System(each.link, built.at(each.controls)).sum_rate for each in settings]
    assert np.mean(rates) == pytest.approx(settings.sum_rates.mean(), rel=2e-3)
    assert np.mean(rates) > 0.98 * pcb.trial.sum_rates.mean()


def test_a_sweep_takes_it(pcb_folder):
    found = mn.sweep(["gim"], board=pcb_folder / "board.toml", draws=2, snr_db=[20], workers=1)
    assert len(found.summary) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": "10GHz"}, "cannot be tuned out"),
        ({"frequency": "100MHz"}, "quarter-wave lines"),
        ({"antennas": 40}, "room"),
        ({"substrate_height": "1.6mm"}, "substrate-height from"),
        ({"substrate_height": "0.1mm", "permittivity": 10}, "wide on this substrate"),
        ({"pitch": "3mm"}, "pitch from"),
        ({"part": "generic-5bit"}, "tuned by varactors"),
        ({"part": "SMV1234", "frequency": "4.5GHz"}, "resonates with SMV1234"),
        ({"inductors": "0402XX"}, "0402HP"),
    ],
)
def test_a_cell_that_cannot_work_is_refused_before_the_work(options, message, monkeypatch):
    monkeypatch.setattr("milacnet.workflow.boards.pcb.plan_parts", None)
    with refused(message):
        mn.plan_pcb(**{"users": 2, "antennas": 4} | options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('name = "J1"', 'name = "J9"', "connectors must be J1 to J6"),
        ('name = "L1_3"', 'name = "L1_4"', "L1_4 is used twice"),
        ('footprint = "Chip_0402"', 'footprint = "0201"', "entry 1 of placed.*not known"),
        ("angle = 180", "angle = 45", "angle must be"),
        ("permittivity = 3.66", "permittivity = 0.5", "permittivity above 1"),
        ('kind = "varactor"', 'kind = "varactor"\nblock = "1pF"', "parts of their own"),
    ],
)
def test_a_wrong_file_gets_one_line(pcb_folder, old, new, message):
    Path("board.toml").write_text((pcb_folder / "board.toml").read_text().replace(old, new, 1))
    with refused(message):
        mn.load_board("board.toml")


def test_a_board_of_straight_branches_says_that_it_cannot_be_laid_out(capsys):
    assert (
        main(["board", "--users", "2", "--antennas", "4", "--topology", "full", "--effort", "0.01"])
        == 0
    )
    assert re.search(
        r"15 crossings; .* mm² between.* 4 mm apart. milacnet pcb", capsys.readouterr().out
    )


def test_the_channels_of_the_bias_table_are_in_the_order_of_the_controls(pcb, pcb_folder):
    with (pcb_folder / "bias.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["control"]]
    channels = {int(row["channel"]): row["control"] for row in rows}
    assert channels == dict(enumerate(pcb.control_names))
