"""SciPy's differential evolution, restarted when its f-values agree within `atol`.

SciPy's default tolerance is relative to f, which would end a descent at about 1% of COCO's offset.
"""

import functools
import math
import sys

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

from lbic.solvers.arrays import Vector
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import EvolutionOptions
from lbic.solvers.rivals.restarts import start_points
from lbic.solvers.rivals.translation import Inequalities

PATIENCE = 100  # generations without a better point, on a problem with constraints


class _Stalled(BaseException):
    """SciPy's own rule never ends a descent while a member is infeasible. SciPy rewords an `Exception`."""


class _SharedEvaluations:
    """SciPy asks for the constraints, and later for the objective if they hold. One evaluation gives both."""

    def __init__(self, inequalities: Inequalities, popsize: int) -> None:
        self._inequalities, self._popsize = inequalities, popsize
        self._latest: dict[bytes, float] = {}  # the objective at the latest `popsize` points
        self._best, self._idle = (math.inf, math.inf), 0

    def constraints(self, x: Vector) -> Vector:
        if self._idle > PATIENCE * self._popsize:
            raise _Stalled
        self._idle += 1
        outputs = self._inequalities.measure(x)
        if outputs is None:
            return np.full(self._inequalities.count or 0, math.inf)
        self._remember(x.tobytes(), outputs.f)
        standing = float(np.maximum(outputs.constraints, 0).sum()), outputs.f
        if standing < self._best:
            self._best, self._idle = standing, 0
        return outputs.constraints

    def objective(self, x: Vector) -> float:
        return self._latest[x.tobytes()]

    def _remember(self, key: bytes, f: float) -> None:
        self._latest.pop(key, None)
        self._latest[key] = f
        if len(self._latest) > self._popsize:
            del self._latest[next(iter(self._latest))]


def solve(problem: Problem, rng: np.random.Generator, options: EvolutionOptions) -> None:
    settings = options.model_dump(exclude_none=True) | {"tol": 0, "maxiter": sys.maxsize, "polish": False}
    evolve = functools.partial(
        differential_evolution, bounds=problem.bounds, integrality=problem.integrality, rng=rng, **settings
    )
    popsize = max(5, options.popsize * problem.dimension)
    inequalities, starts = Inequalities(problem), start_points(problem, rng)

    def descend() -> None:
        while inequalities.count is None:  # SciPy must know it from its first point on
            inequalities.measure(next(starts))
        if inequalities.count:
            shared = _SharedEvaluations(inequalities, popsize)
            evolve(shared.objective, constraints=NonlinearConstraint(shared.constraints, -np.inf, 0))
        else:
            evolve(problem)

    while True:
        problem.log_start(popsize)
        try:
            descend()
            problem.log_stop("atol")
        except _Stalled:
            problem.log_stop("tolstagnation")
