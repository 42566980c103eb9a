"""What a measured network does in service: on its antennas, and on a link."""

from typing import NamedTuple

import numpy as np

from milacnet.analysis.chain import Chain
from milacnet.analysis.points import Points
from milacnet.arrays import ComplexArray, RealArray
from milacnet.circuit.antenna import AntennaArray
from milacnet.errors import InputError
from milacnet.precoding import rates
from milacnet.precoding.links import Link, MimoLink


class Served(NamedTuple):
    """SINR and sum rate at each frequency where they are known, and at the centre.

    `least` is the lowest sum rate at the points that are judged.
    """

    frequencies: RealArray
    sinr: RealArray
    sum_rates: RealArray
    centre: int
    least: float


def terminated(
    s: ComplexArray, frequencies: RealArray, rf_ports: int, antenna: AntennaArray | None
) -> tuple[ComplexArray, ComplexArray]:
    """The waves back out of the RF ports, and into the antennas: (I − S22·Sa)⁻¹·S21."""
    k = rf_ports
    if antenna is None:
        return s[:, :k, :k], s[:, k:, :k]
    array = antenna.scattering(frequencies)
    sent = np.linalg.solve(np.eye(antenna.antennas) - s[:, k:, k:] @ array, s[:, k:, :k])
    return s[:, :k, :k] + s[:, :k, k:] @ array @ sent, sent


def measured_sinr(
    points: Points, rf_ports: int, link: Link | None, design: Chain | None, index: int
) -> Served | None:
    """With a design, the measurement takes the place of its network with that index."""
    k, known = rf_ports, np.ones(len(points.frequencies), dtype=bool)
    if design is not None:
        chain = design if link is None else Chain(link, design.transmitter, design.receiver)
        link, array = chain.link, chain.transmitter.antenna
        known = points.frequencies > 0
        if array is not None:
            array.scattering(points.frequencies[points.judged])
            known &= (points.frequencies >= array.frequencies[0]) & (
                points.frequencies <= array.frequencies[-1]
            )
            known[points.judged] = True
        frequencies, s = points.frequencies[known], points.s[known]
        transmissions = [
            terminated(s, frequencies, k, chain._antenna(stage))[1]
            if stage == index
            else network.transmission(frequencies, chain._antenna(stage))
            for stage, network in enumerate(chain.networks)
        ]
        gains = chain._gains(frequencies, transmissions)
    elif link is not None:
        antennas = points.s.shape[-1] - k
        if isinstance(link, MimoLink) or (link.streams, link.antennas) != (k, antennas):
            raise InputError(
                f"The network has {k} RF and {antennas} antenna ports, "
                f"but the channel has {link._size()}."
            )
        gains = link._scaled_at(points.frequencies) @ points.s[:, k:, :k]
    else:
        return None
    sum_rates, place = rates.sum_rate(gains, link.weights), np.cumsum(known) - 1
    least = float(sum_rates[place[points.judged]].min())
    return Served(
        points.frequencies[known], rates.sinr(gains), sum_rates, int(place[points.centre]), least
    )
