"""DX-NES-ICI (Ikeda and Ono 2023). It draws from NumPy's global generator, which the harness seeds."""

import math
import warnings

import numpy as np
from dxnesici.alg import DXNESICI

from lbic.common.errors import InputError
from lbic.solvers.arrays import Matrix
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import MarginOptions
from lbic.solvers.rivals.restarts import Stagnation, ipop_starts
from lbic.solvers.rivals.translation import MOST_VALUES, ScaledVariables


def _stop_by_distribution(nes: DXNESICI) -> str | None:
    """The package has no rule for a descent that has converged, so it gets those of CMA-ES."""
    if not (np.isfinite(nes.bbT).all() and np.isfinite(nes.m).all() and 0 < nes.sigma < 1e10):
        return "breakdown"
    eigenvalues = np.linalg.eigvalsh(nes.bbT)
    if not eigenvalues[-1] < 1e14 * eigenvalues[0]:
        return "tolconditioncov"
    return "tolx" if nes.sigma * math.sqrt(eigenvalues[-1]) < 1e-11 else None


def solve(problem: Problem, rng: np.random.Generator, options: MarginOptions) -> None:
    variables = ScaledVariables(problem)
    reals, integers = np.flatnonzero(~variables.listed), np.flatnonzero(variables.listed)
    if problem.dimension < 2 or not len(integers):
        raise InputError(
            f"dxnesici needs at least two variables, and among them an integer with at most {MOST_VALUES:,} "
            "values. Leave this problem out for it, or use another solver"
        )
    order = np.concatenate([reals, integers])
    inverse = np.argsort(order)
    # It has one step-size for all variables, so it searches in units of their standard deviations.
    stds = variables.stds
    domains = [
        np.divide(each, stds[j]).tolist()
        for j, each in zip(integers, variables.values(integers), strict=True)
    ]

    def objective(column: Matrix) -> float:
        return problem(variables.points(column[inverse, 0] * stds))

    for start, popsize in ipop_starts(problem, rng, options):
        popsize += popsize % 2  # its samples come in mirrored pairs
        problem.log_start(popsize)
        mean = (start / problem.space.stds)[order, None]
        margin = options.margin or 1 / (problem.dimension * popsize)
        nes = DXNESICI(len(reals), domains, objective, mean, 1.0, popsize, margin)
        stagnation, reason = Stagnation(problem.dimension, popsize), None
        with warnings.catch_warnings(action="ignore"):
            while not reason:
                _, best = nes.next_generation()
                reason = _stop_by_distribution(nes) or stagnation.stop_after(best)
        problem.log_stop(reason)
