"""The solvers' rates and speed. Usage: python benchmarks/solvers.py [quality] [speed] [scaling]"""

from itertools import product

import baseline
import numpy as np
from common import best_known, header, percent, reference_links, row, run, timed

import milacnet as mn

MATCHINGS = ("gim", "pim", "digital")


def quality():
    """Mean share of the best known rate: over all SNRs, and at the worst SNR."""
    known, shares, excess = best_known(), {matching: [] for matching in MATCHINGS}, 0
    header("Users × antennas", "Channels", "GIM", "PIM", "Digital")
    for size in (name.removeprefix("channels_") for name in known if name.startswith("channels_")):
        channels, cells = known[f"channels_{size}"], []
        links = [mn.Downlink(h, snr) for h in channels for snr in known["snr_db"]]
        for matching in MATCHINGS:
            found, best = mn.solve_many(links, matching), known[f"{matching}_{size}"]
            share = np.reshape([each.sum_rate for each in found], best.shape) / best
            shares[matching] += share.ravel().tolist()
            cells.append(f"{percent(share.mean(), 2)} ({percent(share.mean(axis=0).min(), 2)})")
            off = np.array([each.singular_values for each in found]) - 1
            excess = max(excess, {"gim": off.max(), "pim": abs(off).max(), "digital": 0}[matching])
        row("{} × {}".format(*channels.shape[1:]), len(channels), *cells)
    row("All", "", *(percent(np.mean(each), 3) for each in shares.values()))
    print(f"\nSingular values are feasible to {excess:.0e}.")


def speed():
    """100 Rayleigh channels of 4 users at 0, 10, 20 and 30 dB, against baseline.py."""
    rng, totals, least = np.random.default_rng(0), np.zeros(4), np.inf
    header(
        "Antennas", "Matching", "Baseline", "milacnet", "Faster by", "Baseline's rate", "Our rate"
    )

    def show(antennas, matching, figures, cases):
        slow, fast, theirs, ours = figures
        times = f"{slow:.0f} s", f"{fast:.2f} s", f"{slow / fast:.0f}×"
        row(antennas, matching, *times, f"{theirs / cases:.3f}", f"{ours / cases:.3f}")

    for antennas, matching in product((4, 32), ("gim", "pim")):
        channels, sums = [mn.channels.rayleigh(4, antennas, rng) for _ in range(100)], np.zeros(4)
        for snr in (0, 10, 20, 30):
            runs = [timed(baseline.best_rate, h, 10 ** (snr / 10), matching, rng) for h in channels]
            found, fast = timed(mn.solve_many, (mn.Downlink(h, snr) for h in channels), matching)
            (theirs, slow), ours = np.sum(runs, axis=0), sum(each.sum_rate for each in found)
            sums, least = np.add(sums, [slow, fast, theirs, ours]), min(least, ours / theirs)
        show(antennas, matching.upper(), sums, 400)
        totals += sums
    show("All", "", totals, 1600)
    print(f"\nIn its worst case of 16, our mean rate is {percent(least, 3)} of the baseline's.")


def scaling():
    """Mean time of one `mn.solve` at 20 dB."""
    header("Users × antennas", "Channels", "GIM", "PIM")
    for users, antennas, count in ((4, 100, 40), (4, 1000, 40), (16, 1024, 3), (64, 1024, 1)):
        links = [mn.Downlink(mn.channels.rayleigh(users, antennas, n), 20) for n in range(count)]
        times = (np.mean([timed(mn.solve, x, each)[1] for x in links]) for each in MATCHINGS[:2])
        row(f"{users} × {antennas:,}", count, *(f"{time:.3f} s" for time in times))


def others():
    """Ten channels of 4 users on 8 antennas: share of the default solver's rate, and time."""
    solvers = {
        "gim": [mn.ProjectedWMMSE("gim"), mn.SVDSearch("gim")],
        "pim": [mn.ProjectedWMMSE("pim"), mn.SVDSearch("pim")],
        "digital": [mn.DigitalWMMSE(), mn.SVDSearch("digital"), mn.ZeroForcing()],
    }
    header("Solver", "Matching", "0 dB", "20 dB", "40 dB", "Time for each")
    for matching, group in solvers.items():
        for solver in group:
            cells, seconds = [], 0
            for links in (reference_links(8, snr) for snr in (0, 20, 40)):
                (found, time), best = (
                    timed(solver.solve_many, links),
                    mn.solve_many(links, matching),
                )
                share = sum(each.sum_rate for each in found) / sum(each.sum_rate for each in best)
                cells, seconds = [*cells, percent(share)], seconds + time
            row(f"`{type(solver).__name__}`", matching, *cells, f"{1e3 * seconds / 30:,.1f} ms")


if __name__ == "__main__":
    run(quality, speed, scaling, others)
