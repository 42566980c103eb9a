"""What calibration gives on boards that ngspice simulates. See docs/guides/calibration.md."""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from common import header, percent, row, run, timed

import milacnet as mn
from milacnet.boards.parts import Inductor

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
import built_boards  # noqa: E402
from rough_benches import RoughBench  # noqa: E402

KNOWN = np.load(ROOT / "examples" / "rates.npz")
BAND = np.linspace(2.2e9, 2.6e9, 5)
BOARDS, CHANNELS = 3, 12


def example(name):
    return mn.load_board(ROOT / "examples" / f"{name}.toml")


def calibrated(board, built, settings=8, noise=1e-3, vna_ports=None):
    """The calibration from files, and the seconds that it took."""
    plan = mn.plan_measurements(board, settings=settings)
    networks = built_boards.measure(built, plan.controls, BAND)
    with tempfile.TemporaryDirectory() as folder:
        names = [f"setting_{n}.s{built.port_count}p" for n in range(settings)]
        files = built_boards.write_bench(folder, networks, names, vna_ports, noise=noise)
        return timed(mn.calibrate, board, plan.controls, files, progress=False)


def on_the_bench(board, built, links):
    """The rate that `board` promises, the built board's rate, and the error of F in dB."""
    settings, k = board.tune_many(links, progress=False), board.rf_ports
    real = built_boards.simulate(built, settings.controls, board.frequency)[:, 0, k:, :k]
    model = np.array([each.network.transmission() for each in settings])
    rates = [link.sum_rate(f) for link, f in zip(links, real, strict=True)]
    error = 20 * np.log10(np.linalg.norm(real - model) / np.linalg.norm(real))
    return settings.sum_rates.mean(), np.mean(rates), error


def links_of(name):
    return [mn.Downlink(channel, 20) for channel in KNOWN[f"channels_{name}"][:CHANNELS]]


def rates():
    """Eight settings with noise of 1e-3: the worst of three boards, on 12 channels at 20 dB."""
    header("Board", "Measured", "Not calibrated", "Calibrated", "Promise off by", "Error of F")
    for name in ("small", "large"):
        board, links = example(name), links_of(name)
        for label, vna_ports, stuck in [
            ("Whole", None, False),
            ("Two-port files", 2, False),
            ("Whole, one varactor stuck", None, True),
        ]:
            found = []
            for seed in range(BOARDS):
                branch = board.control_names[5 * seed + 1]
                built = built_boards.build(
                    board.circuit, seed, faults={branch: "stuck"} if stuck else {}
                )
                result = calibrated(board, built, vna_ports=vna_ports)[0]
                assert [s.branch for s in result.suspects if s.kind == "stuck"] == [branch] * stuck
                possible = on_the_bench(mn.Board(built), built, links)[1]
                before = on_the_bench(board, built, links)[1]
                promised, real, error = on_the_bench(result.board, built, links)
                found.append(
                    (-before / possible, -real / possible, abs(promised / real - 1), error)
                )
            before, after, promise, error = np.max(found, axis=0)
            cells = percent(-before), percent(-after), percent(promise, 2), f"{error:.0f} dB"
            row(name, label, *cells)


def settings_and_noise():
    """The error of F at settings tuned for 12 channels, on one built `large` board."""
    board, links, counts = example("large"), links_of("large"), (2, 3, 4, 8, 16)
    built = built_boards.build(board.circuit, 0)
    header("Noise", *(f"{count} settings" for count in counts))
    for noise in (1e-4, 1e-3, 1e-2):
        fits = (calibrated(board, built, count, noise)[0] for count in counts)
        row(f"{noise:g}", *(f"{on_the_bench(fit.board, built, links)[2]:.0f} dB" for fit in fits))


def faults():
    """Boards with one fault on a branch drawn at random, and sound ones: five of each design."""
    header("Fault", "Named, and nothing else", "Not explained")
    for kind in (None, "stuck", "dead", "open", "short"):
        results = []
        for board, seed in product(map(example, ("small", "large")), range(10, 15)):
            branch = str(np.random.default_rng(seed).choice(board.control_names))
            built = built_boards.build(board.circuit, seed, faults={branch: kind} if kind else {})
            result = calibrated(board, built)[0]
            named = [(each.branch, each.kind) for each in result.suspects]
            right = result.explained and named == [(branch, kind)] * bool(kind)
            results.append((right, not result.explained))
        row(kind or "none", *(f"{count} of {len(results)}" for count in np.sum(results, axis=0)))


def size():
    """Eight settings of bipartite boards on a grid, for four users.

    ngspice is slow at these sizes, so milacnet's own model gives the built boards' responses.
    """
    header("Ports", "Branches", "Time", "Error of F, left out")
    for antennas in (8, 14, 20, 26, 32):
        board = mn.plan_board(
            users=4, antennas=antennas, placement="grid", effort=0.05, progress=False
        )
        built, rng = mn.Board(built_boards.build(board.circuit, 0)), np.random.default_rng(0)
        controls = mn.plan_measurements(board, settings=8).controls
        networks = [built.at(each).to_skrf(BAND) for each in controls]
        for each in networks:
            each.s += 1e-3 * rng.normal(size=(*each.s.shape, 2)) @ [1, 1j] / np.sqrt(2)
        result, seconds = timed(mn.calibrate, board, controls, networks, progress=False)
        error = result.to_dict()["left_out_transmission_error_db"]
        found = f"{error:.0f} dB" if result.explained else "Not explained"
        row(4 + antennas, len(board.circuit.branches), f"{seconds:.1f} s", found)


def rough():
    """Ten benches of each board with every imperfection, sound and with one inductor 30 % high."""
    header("Board", "Parts", "Promise off by, at worst", "Sound parts named", "Wrong part found")
    boards = {"small": example("small"), "Routed 2 × 4": mn.plan_pcb(2, 4, progress=False)}
    for (title, board), label in product(boards.items(), ("Sound", "One 30 % high")):
        coils = [e.name for e in board.circuit.netlist.elements if isinstance(e.part, Inductor)]
        links, offs, named, found = links_of("small"), [], 0, 0
        for seed in range(10):
            wrong = {} if label == "Sound" else {coils[2 * seed % len(coils)]: 1.3}
            bench = RoughBench(board, seed, wrong)
            result = bench.calibration()
            settings = result.board.tune_many(links, progress=False)
            offs.append(abs(settings.sum_rates.mean() / bench.rates(settings).mean() - 1))
            right = [any(name in str(each) for name in wrong) for each in result.suspects]
            named, found = named + right.count(False), found + any(right)
        row(title, label, f"{100 * max(offs):.2f} %", named, f"{found} of 10" if wrong else "")


def few_connections():
    """The routed 4 × 8 board on three such benches, with a two-port VNA and 1° of cable flex."""
    header(
        "Bench", "Connections", "Not calibrated", "Calibrated", "Promise off by", "Named", "Time"
    )
    board, links = mn.plan_pcb(4, 8, effort=0.3, progress=False), links_of("large")
    plan = mn.plan_measurements(board, few_connections=True)
    blind = board.tune_many(links, progress=False)
    for seed in range(BOARDS):
        bench = RoughBench(board, seed)
        sweeps = bench.measured(plan)
        result, seconds = timed(mn.calibrate, board, plan.controls, sweeps, progress=False)
        settings = result.board.tune_many(links, progress=False)
        possible, real = bench.best_rates(settings).mean(), bench.rates(settings).mean()
        shares = (percent(each / possible) for each in (bench.rates(blind).mean(), real))
        off = f"{100 * abs(settings.sum_rates.mean() / real - 1):.2f} %"
        row(seed, len(plan.connections), *shares, off, len(result.suspects), f"{seconds:.0f} s")


if __name__ == "__main__":
    run(rates, settings_and_noise, faults, size, rough, few_connections)
