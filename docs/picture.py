"""Draw the README's picture. Usage: python docs/picture.py"""

from pathlib import Path

import matplotlib.pyplot as plt

import milacnet as mn

link = mn.Downlink(mn.channels.rayleigh(users=4, antennas=8, seed=1), snr_db=20)
design = mn.design(link, frequency="2.4GHz", topology="stem", q=50, bandwidth="240MHz")
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
mn.plots.topology(design, ax=left)
mn.plots.rate(design, "1.9GHz:2.9GHz:201", ax=right)
figure.savefig(Path(__file__).with_name("design.png"), dpi=100, metadata={"Software": None})
