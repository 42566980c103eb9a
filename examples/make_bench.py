"""Write the example measurements in bench/. They are simulated in ngspice, and not measured.

Run `python examples/make_bench.py`. The board is small.toml as a factory might build it, with one
wrong inductor. Its true values go into built.toml.
"""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import milacnet as mn
from milacnet.boards.parts import Inductor

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests"))
import built_boards  # noqa: E402

BAND, NOISE = np.linspace(2.2e9, 2.6e9, 11), 1e-3
WRONG_BRANCH, WRONG_FACTOR = "B1_4", 1.25


def with_a_wrong_inductor(branch):
    parts = [
        replace(part, value=part.value * WRONG_FACTOR) if isinstance(part, Inductor) else part
        for part in branch.parts
    ]
    return replace(branch, parts=tuple(parts)) if branch.name == WRONG_BRANCH else branch


def rounded(network):
    network.s = network.s.round(6)
    return network


board, bench = mn.load_board(HERE / "small.toml"), HERE / "bench"
built = built_boards.build(board.circuit, seed=1)
built = replace(built, branches=tuple(map(with_a_wrong_inductor, built.branches)))
shutil.rmtree(bench, ignore_errors=True)
plan = mn.plan_measurements(board, settings=8)
plan.save(bench)
mn.Board(built).save(bench / "true")
(bench / "true" / "board.toml").replace(HERE / "built.toml")
shutil.rmtree(bench / "true")

# The first setting stands for a two-port VNA, and the others for one with six ports.
exact = built_boards.measure(built, plan.controls[:1], BAND)
built_boards.write_bench(bench, exact, plan.files[:1], vna_ports=2, noise=NOISE)
noisy = built_boards.measure(built, plan.controls[1:], BAND, NOISE)
built_boards.write_bench(bench, map(rounded, noisy), plan.files[1:])
