"""What the tuner maximises, as a function of a network's response."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from milacnet.base.arrays import ComplexArray, IndexArray, RealArray, adjoint, energy, squared
from milacnet.precoding.rates import sum_rate_and_gradient

# The penalty on reflection starts a little past the target, so that it need not be infinite.
_MARGIN_DB = 0.3


@dataclass(frozen=True, eq=False)
class Goal(ABC):
    """A function of Z = O·F at some frequencies, where F is the network's transmission.

    Parameters
    ----------
    outputs
        O, shape (frequencies or 1, outputs, antennas). A batch of problems has a further axis
        in front.
    """

    frequencies: RealArray
    outputs: ComplexArray

    @abstractmethod
    def evaluate(self, z: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """The value at each frequency, and its gradient. Z may have more axes in front."""

    def of_problems(self, problems: IndexArray) -> Goal:
        """For a batch of problems, the goal whose `evaluate` takes one Z for each of these."""
        return self


@dataclass(frozen=True, eq=False)
class Rate(Goal):
    """The sum rate of the gains Z·inputs, or of their transpose for a receiving network."""

    inputs: ComplexArray | None
    weights: RealArray
    receiving: bool = False

    def evaluate(self, z: ComplexArray) -> tuple[RealArray, ComplexArray]:
        gains = z if self.inputs is None else z @ self.inputs
        value, gradient = sum_rate_and_gradient(gains.mT if self.receiving else gains, self.weights)
        gradient = gradient.mT if self.receiving else gradient
        return value, gradient if self.inputs is None else gradient @ adjoint(self.inputs)


@dataclass(frozen=True, eq=False)
class Fit(Goal):
    """Nearness to a wanted matrix: K − ‖Z − wanted‖²."""

    wanted: ComplexArray

    def evaluate(self, z: ComplexArray) -> tuple[RealArray, ComplexArray]:
        return z.shape[-1] - energy(z - self.wanted), 2 * (self.wanted - z)


def reflection_penalty(
    reflection: ComplexArray, return_loss_db: float
) -> tuple[RealArray, ComplexArray]:
    """Σ over the RF ports of the squared shortfall in return loss, in nepers, and its gradient."""
    limit = 10 ** (-(return_loss_db + _MARGIN_DB) / 10)
    returned = np.maximum(squared(reflection).sum(axis=-1), limit)
    excess = np.log(returned / limit)
    return (excess**2).sum(axis=-1), (4 * excess / returned)[..., None] * reflection
