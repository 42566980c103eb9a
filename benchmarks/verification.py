"""How often `verify --part-tolerance 0.02` passes sound boards, and finds a part that is 30 % off.

Run `python benchmarks/verification.py`. It needs ngspice.
"""

import sys
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from common import header, row, run, timed

import milacnet as mn

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from built_designs import SWEEP, measured, part_names  # noqa: E402

DRAWS = 3
HARDWARE = {
    "Ideal": {},
    "Q = 50": {"q": 50},
    "Stem, Q = 50": {"q": 50, "topology": "stem"},
    "Varactors": {"hardware": mn.Varactor(0.2e-12, 3e-12, 2.7e-9, q=50)},
}


def networks():
    for users, example in ((2, "small"), (4, "large")):
        link = mn.Downlink(mn.channels.rayleigh(users, 2 * users, seed=1), 20)
        for name, options in HARDWARE.items():
            yield name, mn.design(link, **options).network
        board = mn.load_board(ROOT / "examples" / f"{example}.toml")
        yield f"{example}.toml", board.tune(link, effort=0.2).network


def table(frequencies):
    found = "Named", "Fails, other part named", "Passes, listed as hidden", "Passes, not listed"
    header("Network", "Ports", "Sound boards that pass", *found, "Seconds")
    cases = list(product((False, True), (0.0, 1e-3), (False, True), range(DRAWS)))
    for name, network in networks():
        counts, seconds = Counter(), []
        for seed, (corners, noise, lines, _) in enumerate(cases):
            bench = {"corners": corners, "noise": noise, "lines": lines, "at": frequencies}
            rng = np.random.default_rng([seed, len(name)])
            part = str(rng.choice(part_names(network)))
            sound, faulty = (
                measured(network, seed, wrong=wrong, **bench)
                for wrong in ({}, {part: rng.choice([0.7, 1.3])})
            )
            counts["sound"] += mn.verify(sound, against=network, part_tolerance=0.02).passed
            result, took = timed(mn.verify, faulty, against=network, part_tolerance=0.02)
            seconds.append(took)
            if result.passed:
                counts[found[2 if part in result.parts.hidden else 3]] += 1
            else:
                named = any(part in fault.parts for fault in result.parts.faults)
                counts[found[0 if named else 1]] += 1
        passed = f"{counts['sound']} of {len(cases)}"
        row(
            name, len(network.ports), passed, *(counts[k] for k in found), f"{np.mean(seconds):.1f}"
        )


def sweep():
    """Eleven points from 2.2 to 2.6 GHz."""
    table(SWEEP)


def one_frequency():
    """The design frequency alone."""
    table(np.array([2.4e9]))


if __name__ == "__main__":
    run(sweep, one_frequency)
