"""The best step that the models promise with other integers: a jump."""

import math

import numpy as np

from lbic.solvers.arrays import Indices, Matrix, Vector
from lbic.solvers.model.constrained.qp.program import Box, Program
from lbic.solvers.problem import LinearRows

from .subproblem import Subproblem
from .walk import walk

PIVOTS = 1500  # of branch and bound
MOVES = 100  # of the tabu search, per variable
WIDEST_BRANCHED = 1e5  # whole steps from the relaxed optimum
MET = 1e-6  # a smaller violation is within the models' own error


def _order(problem: Subproblem, step: Vector) -> tuple[float, float]:
    """Without continuous variables nothing mends a violation later, so feasible steps come first."""
    if not problem.whole.all():
        return 0, problem.merit(step)
    values = problem.models.at(step)
    violation = problem.violation(values)
    return violation if violation > MET else 0, values[0]


def _linearised(problem: Subproblem, step: Vector, origin: Vector) -> LinearRows:
    """The constraints' tangents at the step, for steps from the origin."""
    matrix, lower, upper = problem.rows(problem.models.moved(step), step)
    shift = matrix @ (step - origin)
    return LinearRows(matrix, lower + shift, upper + shift)


def _broken_curves(problem: Subproblem, values: Vector) -> Indices:
    """The curved inequalities that these values break, as rows of `_linearised`."""
    curved = problem.models.curved[problem.models.curved > 0]
    return curved[(values[curved] > MET) & (problem.limits.lower[curved] < 0)] - 1


def _branch(problem: Subproblem, box: Box, grains: Vector, excluded: Matrix) -> list[Vector]:
    """Branch and bound sees the constraints' tangents at the relaxed optimum. It gives one step or none."""
    whole = problem.whole
    relaxed, multipliers = problem.descend(np.zeros(len(whole)), box)
    origin = np.where(whole, np.round(relaxed / grains) * grains, relaxed)
    inner = box.seen_from(origin, np.where(whole, WIDEST_BRANCHED * grains, math.inf))
    excluded = np.round(excluded - (origin / grains)[whole])
    curvatures, axes = np.linalg.eigh(problem.hessian(multipliers))
    hessian = axes * np.maximum(curvatures, 0) @ axes.T
    models = problem.models.moved(relaxed)
    slopes = models.gradients[0] + hessian @ (origin - relaxed)
    rows = _linearised(problem, relaxed, origin)
    unmet = _broken_curves(problem, models.values - 1e-3)
    rows.upper[unmet] += models.values[unmet + 1]  # ask for no more than the models can give
    program = Program(slopes, hessian, rows, inner, np.flatnonzero(whole))
    assignment = program.best_assignment(grains[whole], excluded, PIVOTS)
    if assignment is None:
        return []
    origin[whole] += assignment * grains[whole]
    return [problem.with_integers(origin, box)]


def best_jump(
    problem: Subproblem, box: Box, grains: Vector, excluded: Matrix, rng: np.random.Generator
) -> Vector | None:
    """`grains` are the integers' whole steps. No row of `excluded`, which counts in those, is returned."""
    found = _branch(problem, box, grains, excluded)
    violation, value = _order(problem, np.zeros(len(grains)))
    to_beat = math.inf if violation else value
    if (
        problem.whole.all()
        and len(problem.models.curved)
        and not any(_order(problem, step) < (0, to_beat) for step in found)
    ):
        step = walk(problem, to_beat, box, grains, rng.random(MOVES * len(grains)))
        if step is not None and not (np.round(step / grains) == excluded).all(axis=1).any():
            found.append(step)
    return min(found, key=lambda step: _order(problem, step), default=None)
