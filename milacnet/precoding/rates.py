"""Rates from gains G[user, stream], scaled so that the noise and each stream have power 1."""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, squared


def received_powers(gains: ComplexArray) -> tuple[RealArray, RealArray]:
    """Each user's signal and interference. Total less signal would cancel at high SNR."""
    powers = squared(gains)
    users = np.arange(gains.shape[-1])
    signal = powers[..., users, users]
    powers[..., users, users] = 0
    return signal, np.einsum("...ij->...i", powers)


def sinr(gains: ComplexArray) -> RealArray:
    signal, interference = received_powers(gains)
    return signal / (1 + interference)


def shannon(ratio: RealArray) -> RealArray:
    """log2(1 + SINR)."""
    rates: RealArray = np.log1p(ratio) / np.log(2)
    return rates


def user_rates(gains: ComplexArray) -> RealArray:
    return shannon(sinr(gains))


def sum_rate(gains: ComplexArray, weights: RealArray) -> RealArray:
    total: RealArray = np.einsum("...i,...i->...", user_rates(gains), weights)
    return total


def sum_rate_and_gradient(
    gains: ComplexArray, weights: RealArray
) -> tuple[RealArray, ComplexArray]:
    """The weighted sum rate R, and Γ such that dR = Re Σ conj(Γ)·dG."""
    signal, interference = received_powers(gains)
    ratio = signal / (1 + interference)
    weights = weights / np.log(2)
    own = 2 * weights / (1 + interference + signal)
    gradient = gains * (-own * ratio)[..., None]
    users = np.arange(gains.shape[-1])
    gradient[..., users, users] = gains[..., users, users] * own
    return np.einsum("...i,...i->...", np.log1p(ratio), weights), gradient


def water_filling(gains: RealArray, total: float) -> RealArray:
    """Powers that sum to `total` and maximise Σ log(1 + gain·power). The gains must fall."""
    floors = 1 / gains[gains > 0]
    # The power that it takes to fill the stronger channels up to each floor.
    needed = np.cumsum(np.arange(len(floors)) * np.diff(floors, prepend=floors[:1]))
    used = int((needed < total).sum())
    powers = np.zeros(len(gains))
    if used:
        powers[:used] = floors[used - 1] - floors[:used] + (total - needed[used - 1]) / used
    return powers
