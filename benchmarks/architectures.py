"""The architectures, with rates from their circuits. Usage: python benchmarks/architectures.py"""

from itertools import product

import numpy as np
from common import best_known, data, header, percent, reference_links, row, run

import milacnet as mn


def comparison():
    """Ten channels of 4 users on 8 antennas: mean rate in bit/s/Hz, and most parts."""
    header(
        "Architecture", "0 dB", "20 dB", "20 dB, Q = 50", "RF chains", "Parts, full", "Parts, stem"
    )
    for name in ("equal-power", "power-allocation", "hybrid", "two-layer"):
        faint, strong, lossy, stem = (
            [
                mn.design(x, architecture=name, progress=False, **rest)
                for x in reference_links(8, snr)
            ]
            for snr, rest in ((0, {}), (20, {}), (20, {"q": 50}), (20, {"topology": "stem"}))
        )
        rates = (np.mean([each.sum_rate for each in group]) for group in (faint, strong, lossy))
        parts = (max(each.to_dict()["parts"] for each in group) for group in (strong, stem))
        row(
            f"`{name}`", *(f"{rate:.2f}" for rate in rates), strong[0].transmitter.rf_chains, *parts
        )
    digital = (mn.solve_many(reference_links(8, snr), "digital") for snr in (0, 20))
    rates = (np.mean([each.sum_rate for each in group]) for group in digital)
    row("Fully digital", *(f"{rate:.2f}" for rate in rates), "", 8, "", "")


def lossless():
    """The first five channels of every size at every SNR, against the best known digital rates."""
    known = best_known()
    sizes = [name.removeprefix("channels_") for name in known if name.startswith("channels_")]
    header("Architecture", "Share of the digital rate", "Largest error against its precoder")
    for name in ("hybrid", "two-layer"):
        shares, error = [], 0
        for size, draw, (level, snr) in product(sizes, range(5), enumerate(known["snr_db"])):
            found = mn.design(mn.Downlink(known[f"channels_{size}"][draw], snr), architecture=name)
            shares.append(found.sum_rate / known[f"digital_{size}"][draw, level])
            built, wanted = found.transmitter.precoder(), found.precoder.matrix
            turn = np.exp(1j * np.angle((wanted.conj() * built).sum(axis=0)))
            error = max(error, abs(built - wanted * turn).max())
        row(f"`{name}`", percent(np.mean(shares), 2), f"{error:.0e}")


def point_to_point():
    """|rate from the parts − capacity| in bit/s/Hz, at 10 dB with as many antennas at each end."""
    header("Streams", "Antennas", "Capacity", "Full", "Stem")
    for streams, antennas in ((4, 32), (16, 32), (8, 64), (4, 256), (16, 256)):
        link = mn.MimoLink(mn.channels.rayleigh(antennas, antennas, 0), streams, 10)
        rates = (mn.design(link, topology=each).sum_rate for each in ("full", "stem"))
        row(
            streams,
            antennas,
            f"{link.capacity:.2f}",
            *(f"{abs(r - link.capacity):.0e}" for r in rates),
        )


def wideband():
    """The hybrid on the nine subcarriers of the 60 GHz hotspot, at 30 dBm with −80 dBm of noise."""
    file = np.load(data("channels/hotspot_60GHz.npz"))
    link = mn.WidebandDownlink(file["H"], file["frequency_hz"], power="30dBm", noise="-80dBm")
    header("RF chains", "Mean rate", "Share of the digital rate")
    for chains in (15, 18, 22, 30, 45):
        found = mn.design(link, architecture="hybrid", rf_chains=chains, progress=False)
        share = percent(found.band_sum_rate / found.ideal_band_sum_rate)
        row(chains, f"{found.band_sum_rate:.2f}", share)


if __name__ == "__main__":
    run(comparison, lossless, point_to_point, wideband)
