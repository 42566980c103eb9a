"""What planned boards keep of the ideal rate: python benchmarks/board_planning.py [NAME ...]"""

import time

import numpy as np
from common import header, percent, row, run

import milacnet as mn


def _compare(cases):
    """Each board is tuned for the same 200 Rayleigh channels at 20 dB, which no plan has seen."""
    header("Board", "Branches", "Share of the ideal rate", "Time to plan")
    for label, size, options in cases:
        start = time.process_time()
        board = mn.plan_board(*size, progress=False, **options)
        seconds = time.process_time() - start
        links = [mn.Downlink(mn.channels.rayleigh(*size, seed), 20) for seed in range(200)]
        settings = board.tune_many(links, progress=False)
        share = settings.sum_rates.sum() / settings.ideal_sum_rates.sum()
        row(label, len(board.circuit.branches), percent(share), f"{seconds:.0f} s")


def topologies():
    """The SMV1231 with ports 4 mm apart on a circle."""
    cases = [((2, 4), "full"), ((2, 4), "bipartite")]
    cases += [((4, 8), name) for name in ("bipartite", "full", "stem")]
    _compare((f"{k} × {n}, {name}", (k, n), {"topology": name}) for (k, n), name in cases)


def choices():
    """Changes to the bipartite board for 4 users on 8 antennas."""
    cases = [
        {"placement": "in-order"},
        {"placement": "grid"},
        {"trace_impedance": 50},
        {"trace_impedance": 120},
        {"drop_branches": 4},
        {"pitch": "2.5mm"},
        {"placement": "grid", "trace_impedance": 120},
        {"placement": "grid", "pitch": "2.5mm"},
    ]
    flags = (" ".join(f"--{k.replace('_', '-')} {v}" for k, v in each.items()) for each in cases)
    _compare((f"`{label}`", (4, 8), each) for label, each in zip(flags, cases, strict=True))


def fixed():
    """Bipartite boards of fixed parts, each for one of three channels."""
    header("Users × antennas", "Mean share of the ideal rate", "Least")
    for size in ((2, 4), (4, 8)):
        boards = (mn.plan_board(*size, "fixed", seed=seed, progress=False) for seed in range(3))
        shares = [board.trial.share_of_ideal for board in boards]
        row("{} × {}".format(*size), percent(np.mean(shares)), percent(min(shares)))


if __name__ == "__main__":
    run(topologies, choices, fixed)
