"""A goal as a function of the branch values of one network, with its exact gradient.

With M = (I + z0·Y)⁻¹, every response is a block of M, and dM = −z0·M·dY·M. M is symmetric, so one
solve gives the gradient for all branches.
"""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray
from milacnet.circuit.nodal import BranchBlocks, NodalSolver
from milacnet.circuit.topology import Topology
from milacnet.scattering.residuals import return_loss_db
from milacnet.synthesis.goals import Goal, reflection_penalty
from milacnet.synthesis.specification import Specification


class Problem:
    """Branch values are z0·b throughout.

    Attributes
    ----------
    probes
        Currents into the nodes: one for each RF port, then one for each of the goal's outputs.
    penalty
        The weight of a shortfall in return loss.
    """

    def __init__(
        self, topology: Topology, rf_ports: int, goal: Goal, specification: Specification
    ) -> None:
        self.topology, self.rf_ports, self.goal, self.specification = (
            topology,
            rf_ports,
            goal,
            specification,
        )
        self.solver = NodalSolver(topology, coupled=specification.antenna is not None)
        self.penalty = 0.0
        self.load, outputs = None, goal.outputs
        if specification.antenna is not None:
            self.load, to_waves = specification.antenna.load(goal.frequencies)
            outputs = outputs @ to_waves
        shape = len(outputs), topology.ports + 1, rf_ports + outputs.shape[1]
        self.probes = np.zeros(shape, dtype=complex)
        self.probes[:, 1 : rf_ports + 1, :rf_ports] = np.eye(rf_ports)
        self.probes[:, rf_ports + 1 :, rf_ports:] = outputs.mT

    @property
    def work(self) -> float:
        """About how many microseconds one evaluation takes."""
        gathered = 0.15 * len(self.topology)
        solved = 0.0002 * self.solver.operations(self.probes.shape[-1])
        each = gathered + solved + self.goal.work
        return 200 + 0.15 * len(self.topology) + len(self.goal.frequencies) * each

    def admittance(self, values: RealArray) -> ComplexArray:
        """z0·y of branches with these values, at the goal's frequencies."""
        parts = self.specification.hardware.parts(
            values / self.specification.z0, self.specification.frequency
        )
        return self.specification.z0 * parts.admittance(self.goal.frequencies)

    def score(self, response: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """The mean of the goal less the penalty, and its gradient.

        The response is probesᵀ·M·probes[:, :K], shape (..., frequencies, probes, K).
        """
        k = self.rf_ports
        value, of_outputs = self.goal.evaluate(2 * response[..., k:, :])
        of_reflection = np.zeros_like(response[..., :k, :])
        if self.penalty and self.specification.return_loss_db is not None:
            reflection = 2 * response[..., :k, :] - np.eye(k)
            excess, slope = reflection_penalty(reflection, self.specification.return_loss_db)
            value, of_reflection = value - self.penalty * excess, -self.penalty * slope
        gradient = np.concatenate([of_reflection, of_outputs], axis=-2)
        return value.mean(axis=-1), gradient * (2 / value.shape[-1])

    def _voltages(self, values: RealArray) -> tuple[ComplexArray, ComplexArray]:
        voltages = self.solver.solve(BranchBlocks(self.admittance(values)), self.probes, self.load)
        return voltages, voltages[:, 1 : self.rf_ports + 1].mT

    def value(self, values: RealArray) -> float:
        return float(self.score(self._voltages(values)[1])[0])

    def value_and_gradient(self, values: RealArray) -> tuple[float, RealArray]:
        voltages, response = self._voltages(values)
        value, gradient = self.score(response)
        products = self._drop_products(voltages[..., : self.rf_ports], voltages @ gradient.conj())
        specification = self.specification
        slope = specification.hardware.slope(
            values / specification.z0, specification.frequency, self.goal.frequencies
        )
        return float(value), -(products * slope).real.sum(axis=0)

    def _drop_products(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        """Σ over the drives of the product of two voltages across each branch."""
        topology = self.topology
        if topology.ports**2 > len(topology) * self.rf_ports:
            products = np.einsum("fek,fek->fe", topology.across(first), topology.across(second))
        else:
            gram, a, b = first @ second.mT, topology.port_a, topology.port_b
            products = gram[:, a, a] + gram[:, b, b] - gram[:, a, b] - gram[:, b, a]
        return np.asarray(products)

    def is_matched(self, values: RealArray) -> bool:
        """Whether the return loss meets its target at all the goal's frequencies."""
        if self.specification.return_loss_db is None:
            return True
        reflection = 2 * self._voltages(values)[1][:, : self.rf_ports] - np.eye(self.rf_ports)
        return bool(return_loss_db(reflection).min() >= self.specification.return_loss_db)
