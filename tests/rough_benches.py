"""Benches with every ordinary imperfection at once, in forms that calibration's model lacks.

The varactors' ripple is a sine, each DAC has its own gain and offset and cannot go below 0 V, all
the copper varies piece by piece, neighbouring coils are coupled, and the launches, lines and cables
are cascaded outside the netlist.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import skrf
from scipy.optimize import minimize

import milacnet as mn
from milacnet.boards.parts import Inductor
from milacnet.boards.varactor import VaractorDiode
from milacnet.circuit.netlist import Coupling
from milacnet.circuit.netlist_solver import NetlistSolver

BAND = np.linspace(0.9, 1.1, 5)


@dataclass(frozen=True)
class Rippled(VaractorDiode):
    gain: float = 1.0
    offset: float = 0.0
    phase: float = 0.0

    def junction(self, volts):
        volts = np.maximum(self.gain * volts + self.offset, 0)
        return super().junction(volts) * (1 + 0.02 * np.sin(4 * np.log1p(volts) + self.phase))


def _cell(coil):
    return coil.name.lstrip("LRC")


class RoughBench:
    """`wrong` maps designators to factors on their values."""

    def __init__(self, board, seed, wrong=None, flex_degrees=1.0):
        self.board, self.rng, self.flex = board, np.random.default_rng(seed), flex_degrees
        rng, netlist, count = self.rng, board.circuit.netlist, len(board.ports)
        phase, factors = rng.uniform(0, 7), wrong or {}

        def built(element):
            part = element.part
            for each in (each for each in part.varying if not each.step):
                spread = 0.02 if each.role == "value" or not each.spread else 0.7 * each.spread
                factor = factors.get(element.name, 1) if each.role in ("value", "with value") else 1
                value = getattr(part, each.key) * factor * np.exp(spread * rng.normal())
                part = replace(part, **{each.key: value})
            if isinstance(part, VaractorDiode):
                gain, offset = 1 + 0.02 * rng.normal(), 0.03 * rng.normal()
                return Rippled(**vars(part), gain=gain, offset=offset, phase=phase)
            return part

        coils = [each for each in netlist.elements if isinstance(each.part, Inductor)]
        near = [(a, b) for a, b in combinations(coils, 2) if _cell(a) == _cell(b)]
        near = near or [rng.choice(coils, 2, replace=False)]
        couplings = tuple(
            Coupling(a.name, b.name, 0.02 * rng.normal() * np.sqrt(a.part.value * b.part.value))
            for a, b in near
        )
        self.solver = NetlistSolver(replace(netlist.with_parts(built), couplings=couplings))
        self.delays, self.launches = (
            rng.uniform(60e-12, 160e-12, count),
            rng.normal(1e-13, 1e-14, count),
        )

    def scattering(self, controls, frequencies):
        lines, same = (
            np.exp(-2j * np.pi * frequencies[:, None] * self.delays),
            np.eye(len(self.delays)),
        )
        s = self.solver.scattering(frequencies, controls) * lines[..., None] * lines[:, None]
        y = same * 2j * np.pi * frequencies[:, None, None] * self.launches * self.board.z0
        return 2 * np.linalg.solve(2 * same + (same + s) @ y, same + s) - same

    def measured(self, plan, noise=1e-3):
        """For each setting of a plan, its sweeps by their ports."""
        band = skrf.Frequency.from_f(BAND * self.board.frequency, unit="Hz")
        whole, found = self.scattering(plan.controls, band.f), [{} for _ in plan.controls]
        for ports in plan.connections:
            own, turns = (
                np.array(ports) - 1,
                np.exp(1j * np.radians(self.flex) * self.rng.normal(size=len(ports))),
            )
            for s, sweeps in zip(
                whole[..., own[:, None], own] * np.outer(turns, turns), found, strict=True
            ):
                s = s + noise * self.rng.normal(size=(*s.shape, 2)) @ [1, 1j] / np.sqrt(2)
                sweeps[ports] = skrf.Network(frequency=band, s=s, z0=self.board.z0)
        return [each if len(each) > 1 else each[plan.connections[0]] for each in found]

    def calibration(self, **planned):
        plan = mn.plan_measurements(self.board, **planned)
        return mn.calibrate(self.board, plan.controls, self.measured(plan), progress=False)

    def rates(self, settings):
        """What the built board gives at a model's settings."""
        s, k = (
            self.scattering(settings.controls, np.array([self.board.frequency])),
            self.board.rf_ports,
        )
        return np.array(
            [link.sum_rate(own[0, k:, :k]) for link, own in zip(settings.links, s, strict=True)]
        )

    def best_rates(self, settings):
        """The same once L-BFGS-B has climbed from those settings on the built board itself."""
        k, band = self.board.rf_ports, np.array([self.board.frequency])
        limits = np.array([part.limits for _, part in self.board.circuit.controlled])
        steps = 1e-6 * np.eye(len(limits) + 1, len(limits), -1)

        def loss(roots, link):
            s = self.scattering((roots + steps) ** 2 - 1, band)
            rates = np.array([link.sum_rate(own[0, k:, :k]) for own in s])
            return -rates[0], (rates[0] - rates[1:]) / 1e-6

        options = {"jac": True, "bounds": np.sqrt(1 + limits), "options": {"maxiter": 60}}
        starts = zip(np.sqrt(1 + settings.controls), settings.links, strict=True)
        return np.array([-minimize(loss, x, (link,), **options).fun for x, link in starts])
