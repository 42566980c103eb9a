"""How far scattering matrices, shape (..., ports, ports), are from the ideal properties."""

from __future__ import annotations

import numpy as np

from milacnet.base.arrays import ComplexArray, RealArray, squared
from milacnet.base.units import to_decibels

MATCHED_DB = 20.0
"""The return loss from which a port counts as matched."""


def reciprocity_residual(scattering: ComplexArray) -> float:
    """The largest |S[m, n] − S[n, m]|."""
    return float(np.abs(scattering - scattering.mT).max())


def power_residuals(scattering: ComplexArray) -> tuple[float, float]:
    """Passivity, max(σ − 1, 0), and losslessness, max |1 − σ²|, over the singular values σ."""
    singular = np.linalg.svd(scattering, compute_uv=False)
    return float(max(singular.max() - 1, 0)), float(np.abs(1 - singular**2).max())


def return_loss_db(reflection: ComplexArray) -> RealArray:
    """Return loss at each RF port while all of them send independent streams of equal power.

    −10·log10 Σj |S[k, j]|² over the RF ports j: what couples in from the other amplifiers counts
    with the port's own reflection.
    """
    return -to_decibels(squared(reflection).sum(axis=-1))
