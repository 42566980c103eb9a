"""One network for one precoder."""

import numpy as np
from numpy.typing import ArrayLike

from milacnet.arrays import ComplexArray
from milacnet.circuit.hardware import IDEAL, Hardware
from milacnet.circuit.network import MiLAC
from milacnet.errors import warn
from milacnet.precoding.precoder import Precoder
from milacnet.runtime import single_thread
from milacnet.scattering.completion import Contraction
from milacnet.scattering.residuals import MATCHED_DB
from milacnet.synthesis.goals import Fit, Goal, Rate
from milacnet.synthesis.ideal import Realizer
from milacnet.synthesis.settings import Build, TopologyChoice, return_loss_shortfall
from milacnet.synthesis.tuner import tune
from milacnet.units import Typed, parse_frequency, parse_positive


def synthesize(
    precoder: Precoder | ArrayLike,
    frequency: Typed,
    topology: TopologyChoice = "full",
    *,
    z0: Typed = 50.0,
    exact: bool = False,
    hardware: Hardware = IDEAL,
) -> MiLAC:
    """A network of small, finite parts whose RF-to-antenna block is the precoder.

    With ideal parts on the full or the stem topology, the result is exact, and is checked from its
    parts to 1e-9. Otherwise it is tuned: for the sum rate if it is given a `Precoder`, and to fit
    if it is given a matrix. A semi-unitary precoder then keeps 20 dB of return loss if it can.
    `mn.design` adds bands, antenna arrays and the other architectures.

    Parameters
    ----------
    precoder
        F, shape (antennas, users), with no singular value above 1.
    topology
        "full", "stem", or a list of pairs of port numbers with 0 for ground.
    exact
        By default the phase of each column may turn, which changes no rate, and the network
        reports it in `column_phases`. True forbids that.
    """
    contraction = Contraction.of(precoder.matrix if isinstance(precoder, Precoder) else precoder)
    build = Build(
        parse_frequency(frequency),
        parse_positive(z0, "Ω", "z0"),
        topology,
        hardware,
        return_loss_db=None if contraction.complement.any() else MATCHED_DB,
    )
    antennas, users = contraction.matrix.shape
    build.check_size(users, antennas, tuned=not build.is_exact)
    realizer, at = Realizer(contraction, build, keep_phases=exact), np.array([build.frequency])
    with single_thread():
        if build.is_exact:
            return realizer.best()
        starts = realizer.starts()
        goal: Goal
        if isinstance(precoder, Precoder) and not exact:
            baseband: ComplexArray = np.diag(np.sqrt(precoder.stream_powers))
            goal = Rate(at, precoder.link._scaled_at(at), baseband, precoder.link.weights)
        else:
            starts = starts[:1]
            wanted = contraction.matrix * np.exp(1j * starts[0].column_phases)
            goal = Fit(at, np.eye(antennas)[None], wanted)
        network = tune(starts, goal, build)
    shortfall = return_loss_shortfall(network, at, None, build.return_loss_db)
    if shortfall:
        warn(shortfall)
    return network
