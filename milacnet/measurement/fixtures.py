"""Taking a fixture's two-port off each port of a measurement."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.base.errors import InputError
from milacnet.base.units import format_frequency

_LEAST_TRANSMISSION = 1e-4


def deembed(
    s: ComplexArray, fixtures: Mapping[int, ComplexArray], frequencies: RealArray
) -> ComplexArray:
    """S behind the fixtures, whose ports 1 face the VNA. All share one real reference impedance."""
    from skrf.network import innerconnect_s, inv

    ports = s.shape[-1]
    for port, fixture in fixtures.items():
        through = np.minimum(np.abs(fixture[:, 0, 1]), np.abs(fixture[:, 1, 0]))
        blocked = (through < _LEAST_TRANSMISSION) | (np.linalg.det(fixture) == 0)
        if blocked.any():
            raise InputError(
                f"The fixture of port {port + 1} cannot be undone at "
                f"{format_frequency(frequencies[blocked.argmax()])}. It must transmit in both "
                "directions; check that its file holds all four S-parameters."
            )
        # `connect_s` would do this too, but the order of its ports depends on their number.
        both = np.pad(s, ((0, 0), (0, 2), (0, 2))).astype(complex)
        both[:, ports:, ports:] = inv(np.array(fixture))
        order = np.insert(np.arange(ports - 1), port, ports - 1)
        s = innerconnect_s(both, port, ports + 1)[:, order[:, None], order]
    return s
