"""The settings at which to sound a channel: their transmissions F are strong, and differ.

Least squares finds H from G = H·F with an error that is proportional to the trace of (Σ F·Fᴴ)⁻¹,
summed over the settings. The tuner makes that trace small, one setting at a time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, adjoint
from milacnet.base.display import counted
from milacnet.base.errors import InputError
from milacnet.boards import response
from milacnet.boards.description import BoardDescription
from milacnet.boards.network import BoardNetwork
from milacnet.boards.tuner import BoardTuner
from milacnet.circuit.antenna import AntennaArray
from milacnet.synthesis.goals import Goal

SOUNDING_EFFORT = 0.125
MOST_SETTINGS = 1000
_USUAL_SETTINGS = 4
_WORST_CONDITION = 1000
# For each round, what is added to the diagonal of Σ F·Fᴴ. The first settings alone leave it
# singular, so the first round needs more.
_RIDGES = (0.1, 1e-3)


@dataclass(frozen=True, eq=False)
class Coverage(Goal):
    """1/trace((others + F·Fᴴ)⁻¹), where `others` is Σ F·Fᴴ over the other settings."""

    others: ComplexArray

    def evaluate(self, z: ComplexArray) -> tuple[RealArray, ComplexArray]:
        inverse = np.linalg.inv(self.others + z @ adjoint(z))
        value = 1 / np.trace(inverse, axis1=-2, axis2=-1).real
        return value, 2 * value[..., None, None] ** 2 * (inverse @ (inverse @ z))


def fewest_settings(circuit: BoardDescription) -> int:
    """Each setting gives a user one equation for each RF port, and each antenna is an unknown."""
    return -(-circuit.antennas // circuit.rf_ports)


def usual_settings(circuit: BoardDescription) -> int:
    return max(_USUAL_SETTINGS, 2 * fewest_settings(circuit))


def require_enough(circuit: BoardDescription, count: int) -> None:
    if count < (fewest := fewest_settings(circuit)):
        raise InputError(
            f"The channel from {counted(circuit.antennas, 'antenna')} cannot be found from "
            f"{counted(count, 'setting')} of {counted(circuit.rf_ports, 'RF port')}. It takes at "
            f"least {fewest} settings, and {2 * fewest} also give its error."
        )


def require_independent(waves: ComplexArray, remedy: str) -> None:
    """Refuse transmissions that together leave some combination of the antennas undriven."""
    left, singular, _ = np.linalg.svd(np.hstack(list(waves)), full_matrices=False)
    if not singular[-1] * _WORST_CONDITION > singular[0]:
        raise InputError(
            "The settings are ill-conditioned: together they drive one combination of the "
            f"antennas, mostly antenna {np.abs(left[:, -1]).argmax() + 1}, over "
            f"{20 * np.log10(_WORST_CONDITION):.0f} dB more weakly than another, so its channel "
            f"cannot be found. {remedy}"
        )


def transmissions_at(
    circuit: BoardDescription, controls: RealArray, antenna: AntennaArray | None = None
) -> ComplexArray:
    """F at the board's frequency, shape (settings, antennas, RF ports)."""
    return np.array([BoardNetwork(circuit, row).transmission(None, antenna) for row in controls])


def board_mark(circuit: BoardDescription) -> float:
    """A number that tells one model of a board from another, whatever the rounding."""
    lowest = np.array([[part.limits[0] for _, part in circuit.controlled]])
    total = response.scattering(circuit, np.array([circuit.frequency]), lowest).sum()
    return float(total.real + total.imag)


def sounding_controls(tuner: BoardTuner, count: int) -> RealArray:
    """Controls of shape (count, controls). Each is tuned in turn for what the others leave out."""
    circuit, same = tuner.circuit, np.eye(tuner.circuit.antennas, dtype=complex)
    require_enough(circuit, count)
    controls = np.zeros((count, len(circuit.control_names)))
    waves = np.zeros((count, circuit.antennas, circuit.rf_ports), dtype=complex)
    for ridge in _RIDGES:
        for index in range(count):
            rest = np.delete(waves, index, axis=0)
            others = (rest @ adjoint(rest)).sum(axis=0) + ridge * same
            goal = Coverage(tuner.band, same[None, None], others)
            found = tuner.for_goal(goal)
            new = transmissions_at(circuit, found, tuner.options.antenna)[0]
            if not waves[index].any() or goal.evaluate(new)[0] > goal.evaluate(waves[index])[0]:
                controls[index], waves[index] = found[0], new
    require_independent(
        waves, "The tuner found no better ones: look for a fault, or for too few tunable parts."
    )
    return controls
