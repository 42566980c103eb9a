"""The rate that real parts keep. Usage: python benchmarks/hardware.py [untuned] [tuned] ..."""

from itertools import product

import numpy as np
from common import data, header, percent, reference_links, row, run, timed

import milacnet as mn

CASES = {
    "--q 50": {},
    "--q 50 --max-susceptance 20mS --bits 4": {"max_susceptance": "20mS", "bits": 4},
    "--q 50 --series E24": {"series": "E24"},
    "--q 50 --bandwidth 240MHz": {"bandwidth": "240MHz"},
    "--q 50 --varactor 0.3pF:1.5pF --inductor 4.9nH": {
        "varactor": "0.3pF:1.5pF",
        "inductor": "4.9nH",
    },
    "--q 50 --matching pim": {"matching": "pim"},
}


def untuned():
    """Networks made for ideal parts at 32 antennas, and then judged at Q = 50."""
    ways = {
        "`complete`, then `from_scattering`": lambda precoder: mn.MiLAC.from_scattering(
            mn.complete(precoder.matrix), 4, 2.4e9
        ),
        "`synthesize`, full": lambda precoder: mn.synthesize(precoder, 2.4e9),
        "`synthesize`, stem": lambda precoder: mn.synthesize(precoder, 2.4e9, "stem"),
    }
    precoders = mn.solve_many(reference_links(32))
    header("Method", "Rate kept", "Largest Z0·b (median)")
    for name, build in ways.items():
        networks = [build(precoder).on(mn.FixedParts(q=50)) for precoder in precoders]
        kept = [
            mn.System(precoder.link, network).sum_rate / precoder.sum_rate
            for precoder, network in zip(precoders, networks, strict=True)
        ]
        largest = [50 * abs(network.branch_susceptances).max() for network in networks]
        row(name, percent(np.mean(kept)), f"{np.median(largest):.2f}")


def tuned():
    """The circuit's rate over the ideal GIM rate, and the mean time at 32 antennas, full."""
    header("Options", "8, full", "8, stem", "32, full", "32, stem", "Time")
    for name, options in CASES.items():
        cells, times = [], []
        for antennas, topology in product((8, 32), ("full", "stem")):
            settings = {"q": 50, "topology": topology, "progress": False} | options
            runs = [timed(mn.design, link, **settings) for link in reference_links(antennas)]
            kept = [found.band_sum_rate / mn.solve(found.link).sum_rate for found, _ in runs]
            cells.append(percent(np.mean(kept)))
            times.append(np.mean([time for _, time in runs]))
        row(f"`{name}`", *cells, f"{times[2]:.1f} s")


def bipartite():
    """The bipartite circuit's rate over the ideal one, and the mean time at 32 antennas."""
    cases = {
        "Ideal parts": {},
        "`--q 50`": {"q": 50},
        "`--matching pim`": {"matching": "pim"},
        "`--architecture hybrid`": {"architecture": "hybrid"},
        "`--architecture two-layer`": {"architecture": "two-layer"},
    }
    header("Options", "8 antennas", "32 antennas", "Time")
    for name, options in cases.items():
        cells, settings = [], {"topology": "bipartite", "progress": False} | options
        for antennas in (8, 32):
            runs = [timed(mn.design, link, **settings) for link in reference_links(antennas)[:3]]
            cells.append(
                percent(np.mean([each.sum_rate / each.ideal_sum_rate for each, _ in runs]))
            )
        row(name, *cells, f"{np.mean([time for _, time in runs]):.1f} s")


def arrays():
    """Lossless and fully connected, on channels made to fit the array, over the uncoupled rate."""
    header("Array", "Designed for it", "Designed without it")
    for name, frequency in (("patch_2x2_26GHz.s4p", 26e9), ("dipoles_4x4.s16p", 150e6)):
        array, kept = mn.read_antenna(data(f"antennas/{name}")), []
        for seed in range(10):
            drawn = mn.Downlink(mn.channels.rayleigh(4, array.antennas, seed), 20)
            link = mn.Downlink(array.fit_channel(drawn.channel, frequency), 20)
            designs = (mn.design(link, frequency, antenna=each) for each in (array, None))
            rates = [link.sum_rate(each.network.transmission(antenna=array)) for each in designs]
            kept.append(np.divide(rates, mn.solve(drawn).sum_rate))
        row(name, *(percent(share, 2) for share in np.mean(kept, axis=0)))


if __name__ == "__main__":
    run(untuned, tuned, bipartite, arrays)
