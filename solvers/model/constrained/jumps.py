"""The best step that the models promise with other integers: a jump."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Matrix, Vector
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel
from lbic.solvers.problem import LinearRows

from .qp import Box, Program
from .subproblem import Subproblem

PIVOTS = 1500  # of branch and bound
MOVES = 100  # of the tabu search, per variable
WIDEST_BRANCHED = 1e5  # whole steps from the relaxed optimum
MET = 1e-6  # a smaller violation is within the models' own error

SLACK = 1e-5  # the models' error that is forgiven, as a share of a row's typical change in one move
TENURE = 8  # a move is not undone for up to so many others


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


def walk(problem: Subproblem, to_beat: float, box: Box, grains: Vector, random: Vector) -> Vector | None:
    """The best step found that the models take to be feasible and below `to_beat`, if any."""
    models, limits, known, size = problem.models, problem.limits, problem.known, len(grains)
    slopes = np.vstack([models.gradients, known.matrix]) * grains
    hessians = models.hessians * np.outer(grains, grains)
    sizes = np.abs(slopes)
    sizes[models.curved] += np.abs(hessians).max(axis=2)
    used = sizes > 1e-7 * sizes.max(axis=1, keepdims=True)
    typical = np.where(used.any(axis=1), sizes.sum(axis=1) / np.maximum(used.sum(axis=1), 1), math.inf)
    variables, rows = np.nonzero(used.T)
    couplings = np.zeros((size, len(rows)))
    for row, hessian in zip(models.curved, hessians, strict=True):
        couplings[:, rows == row] = hessian[:, variables[rows == row]] / typical[row]
    values = np.concatenate([models.values, np.zeros(len(known.matrix))])
    lower, upper = np.concatenate([limits.lower, known.lower]), np.concatenate([limits.upper, known.upper])
    upper[0] = to_beat
    constant = np.isinf(typical)
    typical[constant], lower[constant], upper[constant] = 1, -math.inf, math.inf
    lower, upper = (lower - values) / typical, (upper - values) / typical
    upper[0] -= 10 * SLACK
    state = Walk(
        values=np.zeros(len(values)),
        lower=lower,
        upper=upper,
        weights=np.ones(len(values)),
        starts=np.searchsorted(variables, np.arange(size + 1)),
        rows=np.ascontiguousarray(rows),
        slopes=slopes[rows, variables] / typical[rows],
        bends=couplings[variables, np.arange(len(rows))] / 2,
        couplings=couplings,
        first=np.round(box.lower / grains),
        last=np.round(box.upper / grains),
        position=np.zeros(size),
        best=np.zeros(size),
        frozen_until=np.zeros((size, 2)),
    )
    return state.best * grains if search(state, random) else None


class Walk(NamedTuple):
    """All is counted in whole steps. An entry stands for a variable and a row that depends on it."""

    values: Vector  # of the rows
    lower: Vector
    upper: Vector
    weights: Vector
    starts: Indices  # of each variable's entries
    rows: Indices  # of each entry
    slopes: Vector
    bends: Vector  # half the second derivative
    couplings: Matrix  # how a move of each variable changes each entry's slope
    first: Vector  # the variables' limits
    last: Vector
    position: Vector
    best: Vector
    frozen_until: Matrix  # for each variable, its moves down and up


@kernel
def _breach(walk: Walk, row: int, value: float) -> float:
    excess = max(value - walk.upper[row], walk.lower[row] - value)
    return excess + 0.5 if excess > SLACK else 0.0


@kernel
def _change(walk: Walk, j: int, sign: int) -> float:
    total = 0.0
    for entry in range(walk.starts[j], walk.starts[j + 1]):
        row = walk.rows[entry]
        moved = walk.values[row] + sign * walk.slopes[entry] + walk.bends[entry]
        total += walk.weights[row] * (_breach(walk, row, moved) - _breach(walk, row, walk.values[row]))
    return total


@kernel
def _move(walk: Walk, j: int, sign: int) -> None:
    walk.position[j] += sign
    for entry in range(walk.starts[j], walk.starts[j + 1]):
        walk.values[walk.rows[entry]] += sign * walk.slopes[entry] + walk.bends[entry]
    for entry in range(len(walk.slopes)):
        walk.slopes[entry] += sign * walk.couplings[j, entry]


@kernel
def search(walk: Walk, random: Vector) -> bool:
    """One move per random number. Tells whether `best` holds a point that meets every row."""
    found, size = False, len(walk.position)
    for count in range(len(random)):
        least, chosen, chosen_sign = math.inf, -1, 0
        offset = int(random[count] * 1e6) % size  # so that the order of the variables breaks no ties
        for turn in range(size):
            j = turn + offset - (size if turn + offset >= size else 0)
            for sign in (-1, 1):
                inside = walk.first[j] <= walk.position[j] + sign <= walk.last[j]
                if inside and walk.frozen_until[j, (sign + 1) // 2] <= count:
                    change = _change(walk, j, sign)
                    if change < least:
                        least, chosen, chosen_sign = change, j, sign
        if chosen < 0:
            continue
        _move(walk, chosen, chosen_sign)
        walk.frozen_until[chosen, (1 - chosen_sign) // 2] = count + 1 + TENURE * random[count]
        broken = False
        for row in range(len(walk.values)):
            if _breach(walk, row, walk.values[row]) > 0:
                broken = True
                walk.weights[row] += 1.0 if least >= 0 else 0.0
            elif least >= 0:
                walk.weights[row] = 1 + (walk.weights[row] - 1) * 0.999
        if not broken:
            found, walk.upper[0] = True, walk.values[0] - 10 * SLACK
            for j in range(size):
                walk.best[j] = walk.position[j]
    return found


def prepare(announce: Callable[[str], object]) -> None:
    def exercise() -> None:
        vector, matrix, indices = np.zeros(0), np.zeros((0, 0)), np.zeros(0, np.int64)
        search(
            Walk._make([*[vector] * 4, indices, indices, vector, vector, matrix, *[vector] * 4, matrix]),
            vector,
        )

    load_or_compile(exercise, announce)
