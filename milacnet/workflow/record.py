"""All that a design consists of. This is what design.json holds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from milacnet.analysis.system import System
from milacnet.base.arrays import RealArray
from milacnet.circuit.network import MiLAC
from milacnet.circuit.transmitter import Transmitter
from milacnet.precoding.links import Link
from milacnet.precoding.precoder import Precoder


@dataclass(eq=False, repr=False)
class DesignRecord(System):
    """A system of lumped networks, with what it was designed for."""

    link: Link
    transmitter: Transmitter
    receiver: MiLAC | None
    precoder: Precoder | None
    ideal_sum_rate: float
    ideal_band_sum_rate: float
    architecture: str
    matching: str
    topology: str
    band: RealArray
    sweep: RealArray
    return_loss_target_db: float | None = None
    title: str = ""

    def __post_init__(self) -> None:
        System.__init__(self, self.link, self.transmitter, self.receiver)

    @property
    def networks(self) -> tuple[MiLAC, ...]:
        """All networks in the order that the signal passes them: stage 1, stage 2."""
        return cast(tuple[MiLAC, ...], super().networks)

    @property
    def network(self) -> MiLAC:
        """The network that feeds the transmit antennas."""
        return cast(MiLAC, super().network)

    @cached_property
    def band_sum_rate(self) -> float:
        """The mean sum rate over `band`."""
        return float(np.mean(self.rates(self.band) @ self.link.weights))
