"""Scattering matrices known at some frequencies, against any reference impedances."""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, nearest
from milacnet.base.errors import InputError
from milacnet.base.units import format_frequency, format_span

_SAME_FREQUENCY = 1e-9


def renormalize(
    scattering: ComplexArray, references: ComplexArray, z0: float, definition: str = "power"
) -> ComplexArray:
    """S against the real impedance z0 at every port.

    Goes through the port voltages and currents, so it holds where Z or Y does not exist.

    Parameters
    ----------
    scattering
        Shape (frequencies, ports, ports).
    references
        The impedances that S is given against, shape (frequencies, ports).
    definition
        How waves are defined on a complex impedance: "power", "pseudo" or "traveling".
    """
    if (references == z0).all():
        return scattering
    z = references[..., None].astype(complex)
    if (z == 0).any() or (definition != "traveling" and (z.real <= 0).any()):
        raise InputError("The reference impedances have no positive real part to renormalise from.")
    identity = np.eye(scattering.shape[-1])
    if definition == "power":
        scale, voltage = 1 / np.sqrt(z.real), z.conj() * identity + z * scattering
    else:
        scale = 1 / np.sqrt(z) if definition == "traveling" else np.abs(z) / (z * np.sqrt(z.real))
        voltage = z * (identity + scattering)
    current = identity - scattering
    incident, outgoing = scale * (voltage + z0 * current), scale * (voltage - z0 * current)
    try:
        return np.linalg.solve(incident.mT, outgoing.mT).mT
    except np.linalg.LinAlgError:
        raise InputError(f"The network is active and has no S-matrix against {z0:g} Ω.") from None


def is_sampled(known: RealArray, frequency: float) -> bool:
    """Whether the frequency is one of those known, so that nothing is interpolated."""
    return bool(np.abs(known - frequency).min() <= _SAME_FREQUENCY * frequency)


def interpolate(
    known: RealArray, values: ComplexArray, wanted: RealArray, source: str
) -> ComplexArray:
    """Matrices at the wanted frequencies, linear in real and imaginary parts, never beyond."""
    closest = known[nearest(known, wanted)]
    wanted = np.where(np.abs(closest - wanted) <= _SAME_FREQUENCY * wanted, closest, wanted)
    outside = wanted[(wanted < known[0]) | (wanted > known[-1])]
    if outside.size:
        raise InputError(
            f"{format_frequency(outside[0])} is outside {source}, which covers "
            f"{format_span(known, 'Hz', digits=7)}."
        )
    place = np.interp(wanted, known, np.arange(len(known)))
    below = place.astype(int)
    above = np.minimum(below + 1, len(known) - 1)
    share = (place - below)[:, None, None]
    result: ComplexArray = values[below] * (1 - share) + values[above] * share
    return result
