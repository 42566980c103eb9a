"""The solvers by the names that the command line gives them."""

from __future__ import annotations

from dataclasses import replace

from milacnet.base import checks
from milacnet.base.errors import InputError
from milacnet.precoding.solver import Solver
from milacnet.precoding.subspace.solver import SubspaceBFGS
from milacnet.precoding.svd_search import SVDSearch
from milacnet.precoding.wmmse import DigitalWMMSE, ProjectedWMMSE, ZeroForcing

SOLVERS = ("subspace", "wmmse", "svd", "zero-forcing")


def named_solver(name: str, matching: str) -> Solver:
    """The solver with its default settings. The matching is "gim", "pim" or "digital"."""
    name = checks.choice(name, "The solver", SOLVERS)
    if name == "subspace":
        return SubspaceBFGS(matching)
    if name == "svd":
        return SVDSearch(matching)
    if name == "wmmse":
        return DigitalWMMSE() if matching == "digital" else ProjectedWMMSE(matching)
    if matching != "digital":
        raise InputError(
            "Zero-forcing gives a digital precoder, which is no contraction, so no single MiLAC "
            "has it. Add --architecture hybrid or --architecture two-layer."
        )
    return ZeroForcing()


def allocating(solver: Solver) -> Solver:
    """The solver, set to allocate power. A user's own is trusted to."""
    if isinstance(solver, SubspaceBFGS):
        return replace(solver, allocate_power=True)
    if type(solver) in (SVDSearch, ProjectedWMMSE, DigitalWMMSE, ZeroForcing):
        raise InputError(f"{type(solver).__name__} cannot allocate power; use the subspace solver.")
    return solver
