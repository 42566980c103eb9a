"""Networks whose part values are a problem's own entries, so that the circuit does the inversion.

With P = I + z0·Y, a network's port voltages are P⁻¹ times its drives, and F is twice the block 21
of P⁻¹. See Nerini and Clerckx, arXiv:2504.06790 and arXiv:2504.07477.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from milacnet.base import checks, limits
from milacnet.base.arrays import ComplexArray, RealArray, adjoint, energy
from milacnet.base.errors import InputError
from milacnet.circuit.assembly import Circuit
from milacnet.circuit.elements import default_ports
from milacnet.circuit.hardware import Hardware
from milacnet.circuit.multiport import Multiport
from milacnet.circuit.network import MiLAC, network_of
from milacnet.circuit.topology import Topology
from milacnet.computing.covariance import is_scalar, power_of
from milacnet.computing.task import Task

FORMS = ("passive", "active")
ZERO_FORCING, LMMSE, INVERSE = "regularized-zf", "lmmse", "inverse"
MOST_PORTS = 512
_SINGULAR = 1e12


@dataclass(frozen=True, eq=False)
class Estimator(Task):
    """Cx·Hᴴ·(H·Cx·Hᴴ + Cn)⁻¹. Regularised zero-forcing is the case Cn = λI and Cx = I."""

    operation: str
    form: str
    matrix: ComplexArray
    noise: ComplexArray
    signal: ComplexArray

    def __post_init__(self) -> None:
        inputs, outputs = self.matrix.shape
        most = limits.USERS // 2 if self.form == "passive" else limits.USERS
        if inputs > most or inputs + outputs > MOST_PORTS:
            raise InputError(
                f"The matrix has {inputs:,} rows and {outputs:,} columns. The {self.form} form "
                f"takes at most {most} rows, and {MOST_PORTS} rows and columns together."
            )
        if not self.noise.any():
            _require_rank(self.matrix, inputs, "The channel's rows are linearly dependent")

    @cached_property
    def whitened(self) -> ComplexArray:
        """M = Cn^(−1/2)·H·Cx^(1/2)."""
        return self.before @ self.matrix @ self.after

    @cached_property
    def before(self) -> ComplexArray:
        """What the passive form's input is multiplied by."""
        return power_of(self.noise, -0.5)

    @cached_property
    def after(self) -> ComplexArray:
        """What the passive form's output is multiplied by."""
        return power_of(self.signal, 0.5)

    @property
    def is_whitened_digitally(self) -> bool:
        return self.form == "passive" and not (is_scalar(self.noise) and is_scalar(self.signal))

    @cached_property
    def exact(self) -> ComplexArray:
        if not self.noise.any():
            return np.linalg.pinv(self.matrix, rcond=0)
        left, singular, right = np.linalg.svd(self.whitened, full_matrices=False)
        inner = adjoint(right) * (singular / (1 + singular**2)) @ adjoint(left)
        return np.asarray(self.after @ inner @ self.before)

    @cached_property
    def condition(self) -> float:
        if self.form == "passive":
            return 1 + float(np.linalg.norm(self.whitened, 2)) ** 2
        return float(np.linalg.cond(self.nodal))

    @cached_property
    def scales(self) -> tuple[float, float]:
        """What the active form's input and output are multiplied by."""
        received = self.matrix @ self.signal @ adjoint(self.matrix) + self.noise
        first, second = (np.sqrt(np.diag(each).real.mean()) for each in (received, self.signal))
        return _round_scale(1 / first), _round_scale(second)

    @cached_property
    def nodal(self) -> ComplexArray:
        """P of the active form: [−λI, H; Hᴴ, I], or [Cn, H; Hᴴ, −Cx⁻¹]."""
        sign, (a, b) = -1 if self.operation == ZERO_FORCING else 1, self.scales
        across = a * b * self.matrix
        inner = -sign * b**2 * power_of(self.signal, -1)
        return np.block([[sign * a**2 * self.noise, across], [adjoint(across), inner]])

    def computed(self, block: ComplexArray) -> ComplexArray:
        if self.form == "active":
            return np.asarray(block * (self.scales[0] * self.scales[1] / 2))
        return self._combined(block, -1)

    def image(self, block: ComplexArray) -> float:
        """The share of the power in conj(x), if Re x and Im x drive the passive form's ports."""
        size = np.abs(self.exact).max()
        return float(energy(self._combined(block, 1) / size) / energy(self.exact / size))

    def _combined(self, block: ComplexArray, sign: int) -> ComplexArray:
        """[I, jI]·F·[I; ±jI]/(−4j), between the two whitening matrices."""
        top, bottom = np.split(block, 2, axis=-2)
        left, right = np.split(top + 1j * bottom, 2, axis=-1)
        return np.asarray(self.after @ (0.25j * (left + sign * 1j * right)) @ self.before)

    def describe(self) -> str:
        name = "Regularised zero-forcing" if self.operation == ZERO_FORCING else "LMMSE estimation"
        return f"{name} for a {len(self.matrix)} × {self.matrix.shape[1]} matrix, {self.form} form"


@dataclass(frozen=True, eq=False)
class Inversion(Task):
    """A⁻¹. Each port is driven in turn, and all are read, so the block is S + I = 2·P⁻¹."""

    matrix: ComplexArray

    def __post_init__(self) -> None:
        checks.require_square(self.matrix, "The matrix to invert")
        if len(self.matrix) > MOST_PORTS:
            raise InputError(f"{len(self.matrix):,} rows are past the limit of {MOST_PORTS}.")
        _require_rank(self.matrix, len(self.matrix), "The matrix is singular")

    @cached_property
    def exact(self) -> ComplexArray:
        return np.linalg.inv(self.matrix)

    @cached_property
    def condition(self) -> float:
        return float(np.linalg.cond(self.matrix))

    @cached_property
    def scale(self) -> float:
        """P is the matrix times this."""
        return _round_scale((len(self.matrix) / float(energy(self.matrix))) ** 0.5)

    @property
    def nodal(self) -> ComplexArray:
        return self.scale * self.matrix

    def block(self, network: Multiport, frequencies: RealArray) -> ComplexArray:
        return np.asarray(network.scattering(frequencies) + np.eye(len(self.matrix)))

    def computed(self, block: ComplexArray) -> ComplexArray:
        return block * (self.scale / 2)

    def describe(self) -> str:
        return f"Inverse of a {len(self.matrix)} × {len(self.matrix)} matrix, active form"


def passive_network(
    task: Estimator, frequency: float, z0: float, hardware: Hardware
) -> tuple[MiLAC, int]:
    """z0·B = [0, r(M); r(M)ᵀ, 0], and the number of branches that the hardware had to clip.

    r(M) = [Re M, −Im M; Im M, Re M], and then F = −2j·r(Mᴴ(M·Mᴴ + I)⁻¹).
    """
    m = task.whitened
    real = np.block([[m.real, -m.imag], [m.imag, m.real]])
    topology, (low, high) = Topology.bipartite(*real.shape), hardware.bounds(frequency)
    values = np.concatenate([-real.ravel(), real.sum(axis=1), real.sum(axis=0)]) / z0
    if (states := hardware.states(frequency)) is not None:
        low, high = states.min() - 1e-9, states.max() + 1e-9
    circuit, ports = Circuit.on(hardware, topology, values, frequency), default_ports(*real.shape)
    clipped = int(((values < low) | (values > high)).sum())
    return network_of(MiLAC, ports, circuit, frequency, z0, hardware), clipped


def _round_scale(scale: float) -> float:
    """1 for a problem of ordinary size. Otherwise a power of ten that keeps P near 1.

    The elements are P − I, which would lose the digits of a very small P.
    """
    return 1.0 if 1 / 30 < scale < 30 else float(10.0 ** np.round(np.log10(scale)))


def _require_rank(matrix: ComplexArray, rank: int, fault: str) -> None:
    singular = np.linalg.svd(matrix, compute_uv=False)
    if (found := int((singular > singular[0] / _SINGULAR).sum())) < rank:
        raise InputError(
            f"{fault}: its rank is {found} of {rank}, counting singular values down to 1e-12 of "
            "the largest. Regularised zero-forcing with a regularisation above 0 still works."
        )
