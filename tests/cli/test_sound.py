"""`milacnet sound`, on simulated users, on saved sweeps and on instruments of the test's own."""

import io
import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import skrf
from instrument_servers import Bias, Keysight

import milacnet as mn
from milacnet.cli.main import main
from milacnet.io.board.controls import read_controls
from milacnet.measurement.listening import listening_connections

CHANNEL = 1e-3 * mn.channels.rayleigh(2, 4, seed=5)


def run(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def one_way_sweep(board, controls, rf_ports, users):
    """Only the transmission to the users is right, so that a swapped index shows."""
    gains = CHANNEL @ board.at(controls).transmission()
    s = np.full((len(rf_ports) + len(users),) * 2, 0.1 + 0.2j)
    s[len(rf_ports) :, : len(rf_ports)] = gains[
        np.ix_(np.subtract(users, 1), np.subtract(rf_ports, 1))
    ]
    return skrf.Network(f=[2.3, 2.4, 2.5], f_unit="GHz", s=[s / 2, s, s / 3])


@pytest.mark.parametrize(("ports", "vna", "count"), [(4, 2, 16), (4, 4, 4), (3, 4, 4), (2, 9, 1)])
def test_the_connections_cover_every_pair(ports, vna, count):
    found = listening_connections(ports, vna)
    assert len(found) == count
    assert len({pair for each in found for pair in product(*each)}) == ports**2
    assert {each.size for each in found} == {min(vna, 2 * ports)}


def test_simulated_users_get_the_rate_that_the_tuner_promises(pcb, pcb_folder, capsys):
    true = mn.SimulatedBench(pcb_folder, 2).board
    true.save("true", report=False)
    mn.Board(replace(true.circuit, calibration_error=1e-3)).save("calibrated", report=False)
    assert main(["sound", "calibrated", "--simulate"]) == 2
    assert "--true-board" in capsys.readouterr().err
    sound = "sound", "calibrated", "--simulate", "--true-board=true", "--seed=2"
    found = run(capsys, *sound)
    channel, real = (mn.read_channel(f"sounded/{name}channel.npz") for name in ("", "true_"))
    assert np.linalg.norm(channel - real) < 0.04 * np.linalg.norm(real)
    assert -50 < found["error_db"] < -30
    tuned = run(capsys, "tune", "calibrated", "sounded/channel.npz", "--effort=0.2", "--no-report")
    heard = run(capsys, *sound, "--controls=tuned")
    precoder = true.at(read_controls("tuned/controls.csv", true.circuit).controls[0]).transmission()
    assert heard["rates"] == pytest.approx(mn.Downlink(real, 20).rates(precoder), abs=0.03)
    assert heard["sum_rate"] == pytest.approx(tuned["mean_sum_rate"], rel=0.01)


def test_a_promise_that_cannot_hold_gets_a_warning(pcb, pcb_folder, capsys):
    def warnings(*arguments):
        assert main([*map(str, arguments), "--force"]) == 0
        return " ".join(capsys.readouterr().err.split())

    true = mn.SimulatedBench(pcb).board
    mn.Board(replace(true.circuit, calibration_error=2e-3)).save("calibrated", report=False)
    sound = "sound", "calibrated", "--simulate", "--true-board=calibrated"
    tune = "sounded/channel.npz", "--effort=0.1", "--no-report"
    assert "--seed 3" in warnings(*sound, "--seed=3")
    assert "another board model" in warnings("tune", pcb_folder, *tune)
    assert "Warning" not in warnings("tune", "calibrated", *tune)
    assert "not exact enough" in warnings("tune", "calibrated", *tune, "--snr-db=70")
    assert "overdrives" in warnings(*sound, "--controls=tuned", "--power=10W", "--noise=1mW")


def test_the_rate_as_calibrated_is_that_with_random_errors_in_the_transmission(pcb):
    link, error = mn.Downlink(mn.channels.rayleigh(2, 4, seed=1), 40), 0.01
    with pytest.warns(mn.MilacWarning, match="not exact enough") as caught:
        setting = mn.Board(replace(pcb.circuit, calibration_error=error)).tune(link, effort=0.3)
    errors = error * np.random.default_rng(0).normal(size=(300, 4, 2, 2)) @ [1, 1j] / np.sqrt(2)
    rates = [link.sum_rate(setting.network.transmission() + each) for each in errors]
    stated = float(str(caught[0].message).split()[-2])
    assert stated == pytest.approx(np.mean(rates), rel=0.03)


def test_sweeps_that_were_saved_by_hand(pcb, pcb_folder, capsys):
    plan = run(capsys, "sound", pcb_folder, "--plan")
    assert plan["sweep_names"][:2] == ["rf1_user1.s2p", "rf2_user1.s2p"]
    for index, controls in enumerate(plan["controls"]):
        (folder := Path(f"sounded/setting_{index}")).mkdir()
        one_way_sweep(pcb, controls, [2, 1], [1]).write_touchstone(folder / "rf2_1_user1")
        for port in 1, 2:
            one_way_sweep(pcb, controls, [port], [2]).write_touchstone(folder / f"rf{port}_user2")
    measured = ["sound", str(pcb_folder), "--measured=sounded", "--force"]
    run(capsys, *measured)
    assert mn.read_channel("sounded/channel.npz") == pytest.approx(CHANNEL, rel=1e-4)
    assert main(["sound", str(pcb_folder), "--plan", "--force"]) == 2
    assert "never replaced" in capsys.readouterr().err
    wrong = (folder / "rf1_user2.s2p").rename(folder / "rf1_user3.s2p")
    assert main(measured) == 2
    assert "must be named" in capsys.readouterr().err
    wrong.unlink()
    assert main(measured) == 2
    assert "no sweep from RF port 1 to user 2" in capsys.readouterr().err


class Bench:
    """A VNA, a bias source, and someone at the keyboard who does what the last prompt says."""

    def __init__(self, board, capsys):
        self.board, self.capsys, self.sent, self.places, self.prompts = board, capsys, [], {}, []

    def readline(self):
        assert not self.sent[-1].any()
        self.prompts.append(self.capsys.readouterr().err)
        for move in self.prompts[-1].split(".")[0].split("VNA port ")[1:]:
            self.places[move[0]] = int(move.removesuffix(", and ")[-1])
        return "\n"

    def apply(self, volts):
        self.sent.append(np.array(volts))

    def sweep(self):
        return one_way_sweep(self.board, self.sent[-1], [self.places["1"]], [self.places["2"]])


def test_a_two_port_vna_and_its_cable_moves(pcb, pcb_folder, capsys, monkeypatch, request):
    bench = Bench(pcb, capsys)
    vna, bias = Keysight(bench.sweep, ports=2), Bias(apply=bench.apply)
    for server in vna, bias:
        request.addfinalizer(server.server_close)
        request.addfinalizer(server.shutdown)
    monkeypatch.setattr("sys.stdin", bench)
    sound = [
        "sound",
        str(pcb_folder),
        "--vna",
        vna.address,
        "--bias",
        bias.address,
        "--settle=0",
        "--force",
    ]
    run(capsys, *sound)
    assert mn.read_channel("sounded/channel.npz") == pytest.approx(CHANNEL, rel=1e-4)
    assert [prompt.count("VNA port") for prompt in bench.prompts] == [2, 1, 1, 1]
    assert len(bench.sent) == 1 + 4 * (4 + 1)
    assert not bench.sent.pop().any()
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert main(sound) == 2
    assert "cable move" in capsys.readouterr().err
    assert not bench.sent[-1].any()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("", "--vna and --bias"),
        ("--vna a", "--vna and --bias"),
        ("--simulate --plan", "--vna and --bias"),
        ("--plan --seed 1", "need --simulate"),
        ("--simulate --snr-db 10", "need --controls"),
        ("--simulate --settings 1", "at least 2 settings"),
        ("--simulate --controls none.csv", "does not exist"),
        ("--measured none --settings 4", "Leave out --settings"),
    ],
)
def test_bad_options_are_refused(options, reason, pcb_folder, capsys):
    assert main(["sound", str(pcb_folder), *options.split()]) == 2
    assert reason in capsys.readouterr().err
    assert not Path("sounded").exists()
