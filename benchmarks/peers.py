"""modcma as a solver for the harness."""

import numpy as np
from modcma import c_maes

import lbic


def modcma(problem: lbic.Problem, rng: np.random.Generator, popsize: int) -> None:
    """The C++ active CMA-ES, without integer handling. It calls COCO directly, past our checks."""
    modules = c_maes.parameters.Modules()
    modules.active = True
    modules.restart_strategy = c_maes.options.RestartStrategy.RESTART
    c_maes.utils.set_seed(int(rng.integers(2**31)))
    settings = c_maes.parameters.Settings(
        problem.dimension,
        modules,
        budget=problem.budget,
        sigma0=2.0,
        lambda0=popsize,
        x0=problem.x0,
        lb=problem.lower,
        ub=problem.upper,
    )
    coco = problem._objective
    c_maes.ModularCMAES(c_maes.Parameters(settings)).run(coco)
    problem.evaluations = coco.evaluations
