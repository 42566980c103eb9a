"""Smooth maps from free real parameters onto the feasible precoders."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, adjoint, energy
from milacnet.precoding.linear import inverse_root

Pullback: TypeAlias = Callable[[ComplexArray], RealArray]
"""From the gradient with respect to the matrices, to that with respect to the parameters."""


@dataclass(frozen=True)
class Chart(ABC):
    """Parameters, shape (cases, n), to matrices X, shape (cases, rows, users)."""

    rows: int
    users: int

    @abstractmethod
    def enter(self, matrices: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """Parameters and a unitary frame, such that frame·X is at or next to the given matrices."""

    @abstractmethod
    def map(self, points: RealArray) -> tuple[ComplexArray, Pullback]: ...

    def _complex(self, points: RealArray) -> ComplexArray:
        count = points.shape[1] // (2 * self.users)
        return np.ascontiguousarray(points).view(complex).reshape(len(points), count, self.users)

    def _no_frame(self, cases: int) -> ComplexArray:
        return np.broadcast_to(np.eye(self.rows), (cases, self.rows, self.rows))


def _real(matrices: ComplexArray) -> RealArray:
    return np.ascontiguousarray(matrices, dtype=complex).view(float).reshape(len(matrices), -1)


class Contractions(Chart):
    """X = 2Z(I + ZᴴZ)⁻¹ reaches every contraction, with no SVD."""

    def enter(self, matrices: ComplexArray) -> tuple[RealArray, ComplexArray]:
        values, vectors = np.linalg.eigh(adjoint(matrices) @ matrices)
        shrink = 1 / (1 + np.sqrt(np.maximum(1 - values, 0)))
        z = matrices @ (vectors * shrink[:, None, :]) @ adjoint(vectors)
        return _real(z), self._no_frame(len(z))

    def map(self, points: RealArray) -> tuple[ComplexArray, Pullback]:
        z = self._complex(points)
        inverse = np.linalg.inv(adjoint(z) @ z + np.eye(self.users))
        x = z @ (2 * inverse)

        def pullback(gradient: ComplexArray) -> RealArray:
            p = gradient @ inverse
            t = adjoint(x) @ p
            return _real(2 * p - z @ (t + adjoint(t)))

        return x, pullback


class SemiUnitary(Chart):
    """X = [2M − I; 2BM] with M = (I + S + BᴴB)⁻¹ and S skew-Hermitian: a Cayley transform."""

    def enter(self, matrices: ComplexArray) -> tuple[RealArray, ComplexArray]:
        frame, _, right = np.linalg.svd(matrices)
        frame[..., : self.users] = frame[..., : self.users] @ right
        return np.zeros((len(frame), self.users * (2 * self.rows - self.users))), frame

    def map(self, points: RealArray) -> tuple[ComplexArray, Pullback]:
        k, identity = self.users, np.eye(self.users)
        w, b = points[:, : k * k].reshape(-1, k, k), self._complex(points[:, k * k :])
        skew = (0.5 + 0.5j) * w - (0.5 - 0.5j) * w.mT
        square = self.rows == k
        m = np.linalg.inv(skew + identity if square else skew + identity + adjoint(b) @ b)
        x = 2 * m - identity if square else np.concatenate([2 * m - identity, 2 * b @ m], axis=1)

        def pullback(gradient: ComplexArray) -> RealArray:
            back = adjoint(m)
            p = gradient @ back
            t = back @ (p if square else p[:, :k] + adjoint(b) @ p[:, k:])
            of_w: RealArray = (t.real.mT - t.real - t.imag - t.imag.mT).reshape(len(t), -1)
            if square:
                return of_w
            return np.hstack([of_w, _real(2 * (p[:, k:] - b @ (t + adjoint(t))))])

        return x, pullback


class Sphere(Chart):
    """X = sqrt(K)·Z/‖Z‖: every digital precoder at full power."""

    def enter(self, matrices: ComplexArray) -> tuple[RealArray, ComplexArray]:
        return _real(matrices), self._no_frame(len(matrices))

    def map(self, points: RealArray) -> tuple[ComplexArray, Pullback]:
        scale = inverse_root(energy(points[:, None]) / self.users)[:, None]
        x = points * scale

        def pullback(gradient: ComplexArray) -> RealArray:
            flat = _real(gradient)
            tangent: RealArray = scale * (flat - x * np.vecdot(x, flat)[:, None] / self.users)
            return tangent

        return self._complex(x), pullback


@dataclass(frozen=True)
class Allocated:
    """X·diag(a) with Σa² = K. The last K parameters give the amplitudes a."""

    network: Chart

    def amplitudes(self, points: RealArray) -> tuple[RealArray, RealArray]:
        """The amplitudes, and the factor that scaled the parameters to them."""
        free = points[:, -self.network.users :]
        scale = inverse_root((free**2).mean(axis=1, keepdims=True))
        return free * scale, scale

    def map(self, points: RealArray) -> tuple[ComplexArray, Pullback]:
        x, inner = self.network.map(points[:, : -self.network.users])
        a, scale = self.amplitudes(points)

        def pullback(gradient: ComplexArray) -> RealArray:
            of_a = np.vecdot(x.mT, gradient.mT).real
            of_a = scale * (of_a - a * (a * of_a).mean(axis=1, keepdims=True))
            return np.hstack([inner(gradient * a[:, None]), of_a])

        return x * a[:, None], pullback
