"""A jump: the models' best step with other integers.

Branch and bound finds it on the constraints' tangents. If all variables are integers and that brings nothing
better, a tabu search runs on the models themselves. It moves one variable by 1 at a time, and weights the
constraints that stay broken more and more, as in the breakout method. The objective is one more constraint:
to be below the best value so far.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Matrix, Vector
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel
from lbic.solvers.problem import LinearRows

from .qp import Box, QuadraticProgram
from .subproblem import Subproblem

PIVOTS = 1500  # of branch and bound
MOVES = 100  # of the tabu search, per variable
WIDEST_BRANCHED = 1e5  # whole steps from the relaxed optimum
MET = 1e-6  # a smaller violation is within the models' own error

SLACK = 1e-5  # the models' error that is forgiven, as a share of a row's typical change in one move
TENURE = 8  # a move is not undone for up to so many others


def _order(problem: Subproblem, step: Vector) -> tuple[float, float]:
    """Without continuous variables nothing mends a violation later, so feasible steps come first."""
    if not problem.integer.all():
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


def _branch(problem: Subproblem, box: Box, spacing: Vector, excluded: Matrix) -> list[Vector]:
    """Branch and bound sees the constraints' tangents at the relaxed optimum. It gives one step or none."""
    integer = problem.integer
    relaxed, multipliers = problem.descend(np.zeros(len(integer)), box)
    origin = np.where(integer, np.round(relaxed / spacing) * spacing, relaxed)
    inner = box.seen_from(origin, np.where(integer, WIDEST_BRANCHED * spacing, math.inf))
    excluded = np.round(excluded - (origin / spacing)[integer])
    curvatures, axes = np.linalg.eigh(problem.hessian(multipliers))
    hessian = axes * np.maximum(curvatures, 0) @ axes.T
    models = problem.models.moved(relaxed)
    slopes = models.gradients[0] + hessian @ (origin - relaxed)
    rows = _linearised(problem, relaxed, origin)
    unmet = _broken_curves(problem, models.values - 1e-3)
    rows.upper[unmet] += models.values[unmet + 1]  # ask for no more than the models can give
    program = QuadraticProgram(slopes, hessian, rows, inner, np.flatnonzero(integer))
    assignment = program.best_assignment(spacing[integer], excluded, PIVOTS)
    if assignment is None:
        return []
    origin[integer] += assignment * spacing[integer]
    return [problem.with_integers(origin, box)]


def best_jump(
    problem: Subproblem, box: Box, spacing: Vector, excluded: Matrix, rng: np.random.Generator
) -> Vector | None:
    """`spacing` is the length of each integer's step by 1. The rows of `excluded` count such steps."""
    found = _branch(problem, box, spacing, excluded)
    violation, value = _order(problem, np.zeros(len(spacing)))
    to_beat = math.inf if violation else value
    curved_and_discrete = problem.integer.all() and len(problem.models.curved)
    if curved_and_discrete and not any(_order(problem, step) < (0, to_beat) for step in found):
        step = _tabu_step(problem, to_beat, box, spacing, rng.random(MOVES * len(spacing)))
        if step is not None and not (np.round(step / spacing) == excluded).all(axis=1).any():
            found.append(step)
    return min(found, key=lambda step: _order(problem, step), default=None)


def _tabu_step(
    problem: Subproblem, to_beat: float, box: Box, spacing: Vector, random: Vector
) -> Vector | None:
    """The best step found that the models take to be feasible and below `to_beat`, if any."""
    models, limits, known, size = problem.models, problem.limits, problem.known, len(spacing)
    slopes = np.vstack([models.gradients, known.matrix]) * spacing
    hessians = models.hessians * np.outer(spacing, spacing)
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
    state = TabuState(
        values=np.zeros(len(values)),
        lower=lower,
        upper=upper,
        weights=np.ones(len(values)),
        starts=np.searchsorted(variables, np.arange(size + 1)),
        rows=np.ascontiguousarray(rows),
        slopes=slopes[rows, variables] / typical[rows],
        bends=couplings[variables, np.arange(len(rows))] / 2,
        couplings=couplings,
        first=np.round(box.lower / spacing),
        last=np.round(box.upper / spacing),
        position=np.zeros(size),
        best=np.zeros(size),
        frozen_until=np.zeros((size, 2)),
    )
    return state.best * spacing if _tabu_search(state, random) else None


class TabuState(NamedTuple):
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
def _breach(state: TabuState, row: int, value: float) -> float:
    """The search minimises the weighted sum of this: a row's excess + ½, or 0 if it is met."""
    excess = max(value - state.upper[row], state.lower[row] - value)
    return excess + 0.5 if excess > SLACK else 0.0


@kernel
def _change(state: TabuState, j: int, sign: int) -> float:
    total = 0.0
    for entry in range(state.starts[j], state.starts[j + 1]):
        row = state.rows[entry]
        moved = state.values[row] + sign * state.slopes[entry] + state.bends[entry]
        total += state.weights[row] * (_breach(state, row, moved) - _breach(state, row, state.values[row]))
    return total


@kernel
def _move(state: TabuState, j: int, sign: int) -> None:
    state.position[j] += sign
    for entry in range(state.starts[j], state.starts[j + 1]):
        state.values[state.rows[entry]] += sign * state.slopes[entry] + state.bends[entry]
    for entry in range(len(state.slopes)):
        state.slopes[entry] += sign * state.couplings[j, entry]


@kernel
def _tabu_search(state: TabuState, random: Vector) -> bool:
    """One move per random number. Tells whether `best` holds a point that meets every row."""
    found, size = False, len(state.position)
    for count in range(len(random)):
        least, chosen, chosen_sign = math.inf, -1, 0
        offset = int(random[count] * 1e6) % size  # so that the order of the variables breaks no ties
        for turn in range(size):
            j = turn + offset - (size if turn + offset >= size else 0)
            for sign in (-1, 1):
                inside = state.first[j] <= state.position[j] + sign <= state.last[j]
                if inside and state.frozen_until[j, (sign + 1) // 2] <= count:
                    change = _change(state, j, sign)
                    if change < least:
                        least, chosen, chosen_sign = change, j, sign
        if chosen < 0:
            continue
        _move(state, chosen, chosen_sign)
        state.frozen_until[chosen, (1 - chosen_sign) // 2] = count + 1 + TENURE * random[count]
        broken = False
        for row in range(len(state.values)):
            if _breach(state, row, state.values[row]) > 0:
                broken = True
                state.weights[row] += 1.0 if least >= 0 else 0.0
            elif least >= 0:
                state.weights[row] = 1 + (state.weights[row] - 1) * 0.999
        if not broken:
            found, state.upper[0] = True, state.values[0] - 10 * SLACK
            for j in range(size):
                state.best[j] = state.position[j]
    return found


def prepare(announce: Callable[[str], object]) -> None:
    def exercise() -> None:
        vector, matrix, indices = np.zeros(0), np.zeros((0, 0)), np.zeros(0, np.int64)
        arrays = [*[vector] * 4, indices, indices, vector, vector, matrix, *[vector] * 4, matrix]
        _tabu_search(TabuState._make(arrays), vector)

    load_or_compile(exercise, announce)
