"""pymoo's genetic algorithm, restarted when its default termination ends it."""

import math
import warnings
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable
from pymoo.optimize import minimize

from lbic.solvers.problem import FAILED, Problem
from lbic.solvers.rivals.registry import PymooOptions
from lbic.solvers.rivals.restarts import draw_seed

Config.warnings["not_compiled"] = False

MIXED_POPSIZE = 10  # pymoo's default is 50. docs/rivals.md has the measurement


def _variable(problem: Problem, j: int) -> Variable:
    """A variable of pymoo. A discrete one counts from the problem's lower bound."""
    width = problem.upper[j] - problem.lower[j]
    if not problem.integrality[j]:
        return Real(bounds=(problem.lower[j], problem.upper[j]))
    if j in problem.space.categorical:
        return Choice(options=list(range(int(width) + 1)))
    return Binary() if width == 1 else Integer(bounds=(0, int(width)))


class _Translated(ElementwiseProblem):
    """pymoo compares infeasible points by the sum of their violations, so it gets that as one constraint."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._origin = problem, problem.lower * problem.integrality
        space: dict[str, Any] = {"n_var": problem.dimension, "xl": problem.lower, "xu": problem.upper}
        if problem.integrality.any():
            space = {"vars": {f"x{j}": _variable(problem, j) for j in range(problem.dimension)}}
        super().__init__(n_obj=1, n_ieq_constr=int(problem.constrained), **space)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: object, **__: object) -> None:
        values = [x[name] for name in self.vars] if isinstance(x, dict) else x
        measured = self._problem.measure(self._origin + np.array(values, dtype=float))
        undefined = measured.rank == FAILED
        out["F"] = math.inf if undefined else measured.f
        if self._problem.constrained:
            out["G"] = math.inf if undefined else measured.violation


def solve(problem: Problem, rng: np.random.Generator, options: PymooOptions) -> None:
    kind, popsize = (MixedVariableGA, MIXED_POPSIZE) if problem.integrality.any() else (GA, None)
    popsize = options.popsize or popsize
    settings = {"pop_size": popsize} if popsize else {}
    with warnings.catch_warnings(action="ignore"):
        while True:
            algorithm = kind(**settings)
            problem.log_start(algorithm.pop_size)
            minimize(_Translated(problem), algorithm, seed=draw_seed(rng))
            problem.log_stop("terminated")
