"""Write the example files. Usage: python touchstone/rebuild.py [FOLDER]"""

import sys
from pathlib import Path

from scipy.linalg import dft

import milacnet as mn

folder = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent)
sweep = "2.2GHz:2.6GHz:5"
link = mn.Downlink(mn.channels.rayleigh(users=2, antennas=4, seed=1), snr_db=20)

for path in (
    mn.write_touchstone(mn.design(link).network, folder / "gim_ideal", sweep),
    mn.write_touchstone(
        mn.design(link, matching="pim", topology="stem", q=50).network,
        folder / "pim_stem_q50",
        sweep,
        form="db",
    ),
    mn.write_touchstone(
        mn.synthesize(dft(4, "sqrtn"), "2.4GHz"), folder / "dft.ts", sweep, version=2, form="ma"
    ),
):
    print(path)
