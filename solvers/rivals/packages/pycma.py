"""The package `cma` with `integer_variables`, which has its own population size, lower bound and centering.

Parts of it draw from NumPy's global generator, which the harness seeds.
"""

import math
import warnings
from typing import Any

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.paper.cma_descent import cma, own_randomness
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import PycmaOptions
from lbic.solvers.rivals.restarts import ipop_starts
from lbic.solvers.rivals.translation import Inequalities


def _descend(problem: Problem, es: Any) -> None:
    while not es.stop():
        points = es.ask()
        es.tell(points, problem.evaluate(np.array(points)[:, : problem.dimension]).tolist())


def _descend_with_constraints(problem: Problem, es: Any) -> None:
    """On the package's augmented Lagrangian, as in `cma.fmin_con2`."""
    inequalities = Inequalities(problem)
    outputs: Any = None
    lagrangian = cma.ConstrainedFitnessAL(
        lambda _: outputs.f, lambda _: outputs.constraints.tolist(), logging=0, archives=False
    )
    while not es.stop():
        points, values = es.ask(), []
        for x in points:
            outputs = inequalities.measure(x[: problem.dimension])
            values.append(lagrangian(x) if outputs else math.inf)
        es.tell(points, values)
        lagrangian.update(es)


def solve(problem: Problem, rng: np.random.Generator, options: PycmaOptions) -> None:
    space = problem.space
    searched = np.arange(max(2, problem.dimension)) % problem.dimension  # cma fails in 1-D: add an idle copy
    descend = _descend_with_constraints if problem.constrained else _descend

    def strategy(start: Vector, **more: Any) -> Any:
        settings: dict[str, Any] = {
            "CMA_stds": space.stds[searched],
            "bounds": [list(space.lower[searched]), list(space.upper[searched])],
            "integer_variables": np.flatnonzero(problem.integrality[searched]).tolist(),
        }
        if problem.constrained:
            settings["tolstagnation"] = 0  # as in `fmin_con2`: the Lagrangian's values need not fall
        return cma.CMAEvolutionStrategy(
            start[searched], 1.0, settings | options.cma_options | own_randomness(rng) | more
        )

    with warnings.catch_warnings(action="ignore"):
        for start, popsize in ipop_starts(problem, rng, options, strategy(problem.x0).popsize):
            problem.log_start(popsize)
            es = strategy(start, popsize=popsize)
            descend(problem, es)
            problem.log_stop(next(iter(es.stop())))
