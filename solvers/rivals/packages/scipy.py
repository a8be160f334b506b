"""SciPy's `minimize` and `differential_evolution`, restarted until the budget is spent.

docs/rivals.md lists where they depart from a plain call, with the measurement behind each departure.
"""

import functools
import math
import sys
import warnings
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, differential_evolution, minimize

from lbic.solvers.arrays import Mask, Vector
from lbic.solvers.problem import FAILED, Measurement, Problem
from lbic.solvers.rivals.registry import EvolutionOptions, MinimizeOptions
from lbic.solvers.rivals.restarts import start_points
from lbic.solvers.rivals.translation import check_count

TAKE_CONSTRAINTS = ("COBYLA", "COBYQA", "SLSQP", "trust-constr")
TAKE_STEPS = ("BFGS", "CG", "L-BFGS-B", "SLSQP", "TNC")  # of finite differences, one for each variable
REAL_STEP = math.sqrt(sys.float_info.epsilon)
TOLERANCE = 1e-12  # SciPy's defaults end a descent far from the last targets
REMEMBERED = 1_000_000  # numbers, in the points whose values are kept

SCIPY_TOL = 0.01  # by default SciPy's evolution ends when std(f) ≤ 0.01 |mean(f)|
PATIENCE = 100  # generations


class _NotFinite(BaseException):
    """The method has broken down, and asks for a point that is not finite."""


class _BlackBox:
    """The problem between two restarts, with one evaluation for each distinct point.

    SciPy asks for the objective and the constraints apart, and rounding often leads it to a known point.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best, self._best_rank = problem.x0, math.inf
        self.met_undefined = False
        size = max(REMEMBERED // problem.dimension, 2 * problem.dimension + 2)
        self._remembered = functools.lru_cache(size)(self._measure)

    def __call__(self, x: Vector) -> Measurement:
        if not np.isfinite(x).all():
            raise _NotFinite
        return self._remembered((self.problem.space.repair(x) + 0.0).tobytes())  # + 0.0 turns −0 into 0

    def rank(self, x: Vector) -> float:
        return self(x).rank

    def _measure(self, key: bytes) -> Measurement:
        point = np.frombuffer(key)
        measured = self.problem.measure(point)
        rank = measured.rank
        self.met_undefined |= rank == FAILED
        if rank < self._best_rank:
            self.best, self._best_rank = point, rank
        return measured


def _units(problem: Problem) -> Vector:
    """The lengths that count as 1 for `minimize`: a fifth of each range, and at least an integer's step."""
    return np.maximum(problem.space.stds, problem.integrality)


def _first_steps(method: str, z: Vector, z_upper: Vector, integer_steps: Vector) -> dict[str, Any]:
    """Options that make a method's first steps long enough to change an integer. Reals have 0 there."""
    if method in TAKE_STEPS:
        return {"eps": np.where(integer_steps, integer_steps, REAL_STEP)}
    if method == "Nelder-Mead":
        return {"initial_simplex": np.vstack([z, z + np.diag(np.where(z + 1 <= z_upper, 1, -1))])}
    return {}


def _descend(box: _BlackBox, free: Mask, method: str | None, tol: float | None) -> None:
    """One call of `minimize` from the best point so far, on z = (x − lower) / units of the free variables."""
    problem, start = box.problem, box.best
    first = box(start)
    if first.rank == FAILED or not free.any():
        return
    method = method or ("SLSQP" if problem.constrained else "L-BFGS-B")  # as `minimize` would choose
    lower, units = problem.lower[free], _units(problem)[free]
    z_start, z_upper = (start[free] - lower) / units, (problem.upper[free] - lower) / units

    def output(name: str, z: Vector) -> Any:
        x = start.copy()
        x[free] = np.where(z == z_start, start[free], lower + z * units)  # the start keeps its bits
        measured, at_start = box(x), getattr(first, name)
        if measured.rank == FAILED:
            return np.full_like(at_start, math.inf)
        check_count(np.size(at_start), np.size(getattr(measured, name)))
        return getattr(measured, name)

    constraints = [
        NonlinearConstraint(functools.partial(output, name), least, 0)
        for name, least in (("inequalities", -math.inf), ("equalities", 0))
        if method in TAKE_CONSTRAINTS and len(getattr(first, name))
    ]
    options = _first_steps(method, z_start, z_upper, problem.integrality[free] / units)
    if tol:
        options["maxiter"] = 1000 * len(z_start)
    settings = {"method": method, "constraints": constraints, "tol": tol, "options": options}
    objective = functools.partial(output, "f" if constraints else "rank")
    try:
        minimize(objective, z_start, bounds=[(0, upper) for upper in z_upper], **settings)
    except (_NotFinite, np.linalg.LinAlgError):
        pass
    except ValueError:  # trust-constr refuses a matrix with an infinite entry
        if not box.met_undefined:
            raise


def _search_integers(box: _BlackBox, method: str | None) -> None:
    """`minimize` knows no integers. It gets them as reals, which the function rounds."""
    if box.problem.integrality.any():
        _descend(box, np.ones(box.problem.dimension, bool), method, None)


def _polish(box: _BlackBox, method: str | None = None) -> None:
    """The reals alone, with the integers of the best point."""
    _descend(box, ~box.problem.integrality, method, TOLERANCE)


def solve_minimize(problem: Problem, rng: np.random.Generator, options: MinimizeOptions) -> None:
    with warnings.catch_warnings(action="ignore"):
        for start in start_points(problem, rng):
            problem.log_start()
            box = _BlackBox(problem)
            box(start)
            _search_integers(box, options.method)
            _polish(box, options.method)
            problem.log_stop("returned")


def _evolve(box: _BlackBox, linear: list[Any], rng: np.random.Generator, options: EvolutionOptions) -> Any:
    """Where a plain call would polish and end, this polishes and goes on."""
    problem, polished = box.problem, False
    progress, idle = math.inf, 0

    def has_stalled(intermediate_result: Any) -> bool:
        nonlocal polished, progress, idle
        values = intermediate_result.population_energies
        if not polished and values.std() <= SCIPY_TOL * abs(values.mean()):
            polished = True
            _polish(box)
        # Progress is a better point under constraints. Without them it is any new point.
        now = values.min() if problem.constrained else -problem.evaluations
        progress, idle = now, 0 if now < progress else idle + 1
        return idle > PATIENCE

    settings = options.model_dump(exclude_none=True) | {"tol": 0, "maxiter": sys.maxsize, "polish": False}
    settings |= {"integrality": problem.integrality, "constraints": linear, "callback": has_stalled}
    return differential_evolution(box.rank, problem.bounds, rng=rng, **settings)


def solve_evolution(problem: Problem, rng: np.random.Generator, options: EvolutionOptions) -> None:
    """SciPy evaluates no point that breaks a linear constraint. The others reach it through the rank."""
    (matrix, lower, upper), slack = problem.linear, problem.tolerance / 2
    linear = [LinearConstraint(matrix, lower - slack, upper + slack)] if len(matrix) else []
    with warnings.catch_warnings(action="ignore"):
        while True:
            problem.log_start(max(5, options.popsize * problem.dimension))
            box = _BlackBox(problem)
            end = _evolve(box, linear, rng, options)
            if end.fun == math.inf:  # no point met them, so more such descents would never spend the budget
                linear = []
                box(end.x)
            _polish(box)
            problem.log_stop("atol" if end.success else "tolstagnation")
