"""Calibration, on built boards that ngspice simulates."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from board_helpers import at_random, example, layout_of
from built_boards import build, measure, simulate
from helpers import ROOT, close, gaussian

import milacnet as mn
from milacnet.boards.parts import Capacitor, MeasuredPart, SwitchedPart
from milacnet.circuit.copper import Connector
from milacnet.measurement.calibration.lines import first_lines, plain_lines

BAND = np.linspace(2.2e9, 2.6e9, 5)
SMALL = example("small")
KNOWN = np.load(ROOT / "examples/rates.npz")


def measured(circuit, built, noise=1e-3, band=BAND, settings=8):
    controls = mn.plan_measurements(mn.Board(circuit), settings=settings).controls
    return controls, measure(built, controls, band, noise)


def calibrated(circuit, built, **options):
    return mn.calibrate(mn.Board(circuit), *measured(circuit, built), progress=False, **options)


def error_db(board, built, controls=None):
    """Of the predicted F, at settings that were not measured."""
    if controls is None:
        controls = [at_random(built, seed).controls for seed in range(4)]
    real = simulate(built, controls, board.frequency)[:, 0, board.rf_ports :, : board.rf_ports]
    model = np.array([board.at(each).transmission() for each in controls])
    return 20 * np.log10(np.linalg.norm(real - model) / np.linalg.norm(real))


def rates(board, built, name="small"):
    """What the board promises, and what the built one gives."""
    links = [mn.Downlink(channel, 20) for channel in KNOWN[f"channels_{name}"][:6]]
    settings, k = board.tune_many(links, progress=False), board.rf_ports
    real = simulate(built, settings.controls, board.frequency)[:, 0, k:, :k]
    return settings.sum_rates.mean(), np.mean(list(map(mn.Downlink.sum_rate, links, real)))


def changed(circuit, name, change):
    return replace(
        circuit, branches=tuple(change(b) if b.name == name else b for b in circuit.branches)
    )


def with_parts(circuit, change):
    branches = (replace(b, parts=tuple(map(change, b.parts))) for b in circuit.branches)
    return replace(circuit, branches=tuple(branches))


@pytest.mark.parametrize("name", ["small", pytest.param("large", marks=pytest.mark.slow)])
def test_the_saved_board_keeps_its_promise(name):
    built = build(example(name), 7)
    result = calibrated(example(name), built)
    assert result.explained
    assert not result.suspects
    assert result.residual == pytest.approx(1e-3, rel=0.15)
    assert result.residual < result.left_out_error < 2e-3
    result.save("out", report=False)
    board = mn.load_board("out")
    promised, real = rates(board, built, name)
    assert promised == pytest.approx(real, rel=0.005)
    assert real > 0.97 * rates(mn.Board(built), built, name)[1]
    assert error_db(board, built) < -45
    delays = [[each.delay for each in own.connectors] for own in (board.circuit, built)]
    np.testing.assert_allclose(*delays, atol=2e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("branch", "fault", "text"),
    [
        ("B1_4", "stuck", "D1_4 in branch B1_4 is stuck at 0 V"),
        ("B2_3", "dead", "D2_3 in branch B2_3 is dead (an open circuit)"),
        ("B2_0", "dead", "D2_0 in branch B2_0 is dead (an open circuit)"),
        ("B2_5", "open", "Branch B2_5 is open"),
        ("B3_5", "short", "Branch B3_5 is shorted"),
        ("B4_0", "short", "Branch B4_0 is shorted"),
    ],
)
def test_a_fault_is_named_and_tuned_around(branch, fault, text):
    built = build(SMALL, 2, faults={branch: fault})
    result = calibrated(SMALL, built)
    assert list(map(str, result.suspects)) == [text]
    result.save("out", report=False)
    promised, real = rates(mn.load_board("out"), built)
    assert promised == pytest.approx(real, rel=0.01)


def test_a_wrong_inductor_is_given_in_henries():
    nominal = next(b for b in SMALL.branches if b.name == "B1_3").parts[1]

    def wrong(branch):
        return replace(branch, parts=(branch.parts[0], replace(nominal, value=0.7 * nominal.value)))

    result = calibrated(SMALL, changed(build(SMALL, 3), "B1_3", wrong))
    (suspect,) = result.suspects
    assert (suspect.part, suspect.kind, suspect.unit) == ("L1_3", "value", "H")
    assert suspect.measured == pytest.approx(0.7 * nominal.value, rel=0.03)
    assert suspect.text.endswith("nH; 5.1 nH expected")
    assert result.to_frame()["part"].tolist() == ["L1_3"]


@pytest.mark.slow
def test_a_missing_inductor_is_named():
    built = changed(build(SMALL, 3), "B2_6", lambda b: replace(b, parts=b.parts[:1]))
    assert list(map(str, calibrated(SMALL, built).suspects)) == [
        "L2_6 in branch B2_6 is open or missing"
    ]


@pytest.mark.slow
def test_switched_parts_are_predicted_at_codes_that_were_not_measured():
    states = tuple(Capacitor("DTC", (0.5 + 0.06 * code) * 1e-12, 1.5, 0.3e-9) for code in range(32))
    part = SwitchedPart("DTC", states)
    circuit = with_parts(SMALL, lambda each: part if each.name == "SMV1231" else each)
    built = build(circuit, 4, faults={"B2_4": ("stuck", 31)})
    result = calibrated(circuit, built)
    assert [(s.branch, s.kind, s.measured) for s in result.suspects] == [("B2_4", "stuck", 31)]
    result.save("out", report=False)
    assert error_db(mn.load_board("out"), built) < -40


@pytest.mark.slow
def test_a_simulated_layout_is_calibrated_like_traces():
    built = build(SMALL, 5)
    result = calibrated(layout_of(SMALL, np.linspace(2.2e9, 2.6e9, 9))[1], built)
    assert result.explained
    assert error_db(result.board, built) < -40


@pytest.mark.slow
def test_touchstone_parts_are_scaled_and_saved(tmp_path):
    def from_file(part):
        if part.name == "SMV1231":
            return part
        s = skrf.network.y2s(part.admittances(BAND)[:, :1, None])
        file = tmp_path / f"{part.name}.s1p"
        skrf.Network(f=BAND, f_unit="Hz", s=s).write_touchstone(file)
        return MeasuredPart(part.name, BAND, s, 50.0, file)

    built = build(SMALL, 6)
    calibrated(with_parts(SMALL, from_file), built).save("out", report=False)
    assert error_db(mn.load_board("out"), built) < -40


def test_a_board_of_fixed_parts_needs_one_measurement():
    branches = tuple(replace(b, parts=b.parts[1:]) for b in SMALL.branches)
    circuit = replace(SMALL, branches=branches)
    built = build(circuit, 1)
    networks = measure(built, np.zeros((1, 0)), BAND, 1e-3)
    result = mn.calibrate(mn.Board(circuit), [[]], networks, progress=False)
    assert result.left_out_error is None
    assert error_db(result.board, built, np.zeros((1, 0))) < -45


def test_one_frequency_gives_a_rougher_model():
    built = build(SMALL, 1)
    with pytest.warns(mn.MilacWarning, match="With one frequency"):
        result = mn.calibrate(mn.Board(SMALL), *measured(SMALL, built, band=[2.4e9]))
    assert error_db(result.board, built) < -35


@pytest.mark.slow
def test_long_lossy_lines_are_found():
    lines = tuple(Connector(delay * 1e-9, 0.4) for delay in (0.3, 1.1, 0.75, 0.02, 0.5, 0.9))
    built = replace(build(SMALL, 1), connectors=lines)
    band = np.linspace(2.2e9, 2.6e9, 21)
    result = mn.calibrate(mn.Board(SMALL), *measured(SMALL, built, band=band))
    for found, line in zip(result.board.circuit.connectors, lines, strict=True):
        assert found.delay == pytest.approx(line.delay, abs=3e-12)
        assert found.loss_db == pytest.approx(0.4, abs=0.03)


@pytest.mark.slow
def test_a_calibrated_board_can_be_calibrated_again():
    built = build(SMALL, 1)
    again = calibrated(calibrated(SMALL, built).board.circuit, built)
    assert not again.suspects
    assert error_db(again.board, built) < -45


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        pytest.param(
            lambda nets: [nets[1], nets[0], *nets[2:]],
            "setting 0 looks like the setting of setting 1",
            marks=pytest.mark.slow,
        ),
        (lambda nets: [net.renumbered([2, 4], [4, 2]) for net in nets], "3 and 5"),
    ],
)
def test_data_that_the_model_cannot_explain_give_no_board(spoil, cause, tmp_path):
    controls, networks = measured(SMALL, build(SMALL, 1))
    with pytest.warns(mn.MilacWarning, match=f"cannot explain.*{cause}"):
        result = mn.calibrate(mn.Board(SMALL), controls, spoil(networks))
    assert not result.explained
    assert not result.suspects
    assert [each.name for each in result.save("out")] == ["report.html"]


def test_bad_input_is_refused():
    board, (controls, networks) = mn.Board(SMALL), measured(SMALL, SMALL, settings=3)
    for arguments, options, cause in [
        ((controls, networks[:2]), {}, "3 settings and 2 measurements"),
        ((controls, [n.subnetwork([0, 1]) for n in networks]), {}, "2 ports, but the board has 6"),
        ((controls, networks), {"part_tolerance": 2}, "like 0.02 or 2%"),
        ((controls + 20, networks), {}, "B1_2"),
        ((controls, measure(SMALL, controls, [1e9, 1.1e9, 1.2e9])), {}, "within 10 %"),
    ]:
        with pytest.raises(mn.MilacError, match=cause):
            mn.calibrate(board, *arguments, **options)


def test_a_line_is_found_at_a_port_whose_reflection_says_nothing():
    frequencies, delays = np.linspace(2.2e9, 2.6e9, 5), np.linspace(60e-12, 160e-12, 6)
    expected = gaussian(20, 6, 6)
    expected = expected + expected.mT
    lines = np.tile(np.exp(-2j * np.pi * frequencies[:, None] * delays), (4, 1))
    measured = expected * lines[:, :, None] * lines[:, None]
    measured[:, 2, 2] = gaussian(20, seed=1)
    products = (measured * expected.conj()).reshape(4, 5, 6, 6).sum(axis=0)
    found = plain_lines(first_lines(products, frequencies, 2.4e9), 2.4e9)
    close(found.delays, delays, 5e-12)
