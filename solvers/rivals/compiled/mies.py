"""The mixed-integer evolution strategy (Li et al. 2013).

Reals take normal steps, integers differences of geometric numbers, and categories jump to any other value.
Each variable has its own strength of mutation, which is inherited and mutated too. Steps are reflected at
the bounds. A descent that stagnates is followed by another from a new random population.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Matrix, Vector
from lbic.solvers.core.ranking import Sorter, new_sorter, sort_last_if_not_finite
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import MiesOptions
from lbic.solvers.rivals.restarts import Stagnation

from .common import draw_index, example_problem

FIRST_STEP = 0.05  # in ranges
FIRST_JUMP_RATE = 0.1  # of a category
LONGEST_STEP = 10  # in ranges. Reflection makes longer ones no different, so their strength could only drift


class MiesState(NamedTuple):
    lower: Vector
    upper: Vector
    reals: Indices
    integers: Indices
    categories: Indices
    popsize: int
    parents_compete: bool
    weakest: Vector  # the limits of each variable's strength
    strongest: Vector
    points: Matrix  # the children, then the parents
    strengths: Matrix
    values: Vector
    chosen_points: Matrix  # the next parents
    chosen_strengths: Matrix
    sorter: Sorter
    rng: np.random.Generator


@kernel
def reflect(x: float, lower: float, upper: float) -> float:
    """Exact for whole numbers."""
    if lower <= x <= upper:
        return x
    width = upper - lower
    travelled = abs(x - lower) % (2 * width)
    return min(lower + min(travelled, 2 * width - travelled), upper)


@kernel
def _shared_change(count: int, rng: np.random.Generator) -> float:
    """The part of the logarithmic change of strength that `count` variables of one kind have in common."""
    return rng.standard_normal() / math.sqrt(2 * count) if count else 0.0


@kernel
def _strength_factor(shared: float, count: int, rng: np.random.Generator) -> float:
    own = rng.standard_normal() / math.sqrt(2 * math.sqrt(count)) if count > 1 else 0.0
    return math.exp(shared + own)


@kernel
def integer_step(mean_length: float, rng: np.random.Generator) -> float:
    """The difference of two geometric numbers, whose absolute value has this mean."""
    log_ratio = -math.asinh(1 / mean_length)  # ln(m / (1 + √(1 + m²))), without cancellation
    forward = np.floor(rng.standard_exponential() / -log_ratio)
    back = np.floor(rng.standard_exponential() / -log_ratio)
    return forward - back


@kernel
def _mutate_reals(s: MiesState, x: Vector, strengths: Vector) -> None:
    count = len(s.reals)
    shared = _shared_change(count, s.rng)
    for j in s.reals:
        sigma = strengths[j] * _strength_factor(shared, count, s.rng)
        strengths[j] = min(sigma, s.strongest[j])
        x[j] = reflect(x[j] + strengths[j] * s.rng.standard_normal(), s.lower[j], s.upper[j])


@kernel
def _mutate_integers(s: MiesState, x: Vector, strengths: Vector) -> None:
    """A strength is the mean length of the whole step, were it that of all integers."""
    count = len(s.integers)
    shared = _shared_change(count, s.rng)
    for j in s.integers:
        length = strengths[j] * _strength_factor(shared, count, s.rng)
        strengths[j] = min(max(length, s.weakest[j]), s.strongest[j])
        x[j] = reflect(x[j] + integer_step(strengths[j] / count, s.rng), s.lower[j], s.upper[j])


@kernel
def _mutate_categories(s: MiesState, x: Vector, strengths: Vector) -> None:
    count = len(s.categories)
    shared = _shared_change(count, s.rng)
    for j in s.categories:
        odds = strengths[j] / (1 - strengths[j]) * _strength_factor(shared, count, s.rng)
        strengths[j] = reflect(odds / (1 + odds), s.weakest[j], s.strongest[j])
        if s.rng.random() < strengths[j]:
            other = s.lower[j] + draw_index(int(s.upper[j] - s.lower[j]), s.rng)
            x[j] = other + (other >= x[j])


@kernel
def _breed(s: MiesState, child: int) -> None:
    """Each variable comes from one of two parents, and its strength is their mean."""
    x, strengths = s.points[child], s.strengths[child]
    first = s.popsize + draw_index(len(s.chosen_points), s.rng)
    second = s.popsize + draw_index(len(s.chosen_points), s.rng)
    for j in range(len(x)):
        x[j] = s.points[first if s.rng.random() < 0.5 else second, j]
        strengths[j] = (s.strengths[first, j] + s.strengths[second, j]) / 2
    _mutate_reals(s, x, strengths)
    _mutate_integers(s, x, strengths)
    _mutate_categories(s, x, strengths)


@kernel
def _select(s: MiesState) -> None:
    """A child wins a tie with a parent."""
    parents, n = s.chosen_points.shape
    sort_last_if_not_finite(s.values[: s.popsize + parents * s.parents_compete], s.sorter)
    for i in range(parents):
        for j in range(n):
            s.chosen_points[i, j] = s.points[s.sorter.order[i], j]
            s.chosen_strengths[i, j] = s.strengths[s.sorter.order[i], j]
    for i in range(parents):
        s.values[s.popsize + i] = s.sorter.values[i]
        for j in range(n):
            s.points[s.popsize + i, j] = s.chosen_points[i, j]
            s.strengths[s.popsize + i, j] = s.chosen_strengths[i, j]


@kernel
def first_generation(s: MiesState) -> None:
    for child in range(s.popsize):
        x = s.points[child]
        for j in s.reals:
            x[j] = s.lower[j] + (s.upper[j] - s.lower[j]) * s.rng.random()
        for whole in (s.integers, s.categories):
            for j in whole:
                x[j] = s.lower[j] + draw_index(int(s.upper[j] - s.lower[j]) + 1, s.rng)


@kernel
def next_generation(s: MiesState) -> int:
    _select(s)
    for child in range(s.popsize):
        _breed(s, child)
    return 0


ENTRY_POINTS = EntryPoints(first_generation, next_generation)


def new_state(problem: Problem, rng: np.random.Generator, options: MiesOptions) -> MiesState:
    parents = options.parents or max(1, options.popsize // 7)
    n, size, space = problem.dimension, options.popsize + parents, problem.space.normalised()
    integers, categories = np.setdiff1d(space.integers, space.categorical), space.categorical
    ranges = np.array(problem.upper - problem.lower, dtype=float)
    strengths, weakest, strongest = FIRST_STEP * ranges, np.zeros(n), LONGEST_STEP * ranges
    if options.integer_steps == "short":  # mipego's limit is 1, with which a wide range could not be crossed
        strongest[integers] = np.maximum(1.0, strengths[integers])
    else:
        weakest[integers] = 1.0
        strongest[integers] *= len(integers)
    if len(categories):
        strengths[categories] = FIRST_JUMP_RATE
        weakest[categories], strongest[categories] = 1 / (3 * len(categories)), 0.5
    return MiesState(
        lower=np.array(problem.lower, dtype=float),
        upper=np.array(problem.upper, dtype=float),
        reals=np.setdiff1d(np.arange(n), space.integers),
        integers=integers,
        categories=categories,
        popsize=options.popsize,
        parents_compete=options.selection == "plus",
        weakest=weakest,
        strongest=strongest,
        points=np.zeros((size, n)),
        strengths=np.tile(strengths, (size, 1)),
        values=np.full(size, np.inf),
        chosen_points=np.zeros((parents, n)),
        chosen_strengths=np.zeros((parents, n)),
        sorter=new_sorter(size),
        rng=rng,
    )


def prepare(announce: Callable[[str], object]) -> None:
    def exercise() -> None:
        ENTRY_POINTS.begin(new_state(example_problem(), np.random.default_rng(0), MiesOptions()))

    load_or_compile(exercise, announce)


def solve(problem: Problem, rng: np.random.Generator, options: MiesOptions) -> None:
    while True:
        problem.log_start(options.popsize)
        state = new_state(problem, rng, options)
        handle, step = ENTRY_POINTS.begin(state)
        children, values = state.points[: options.popsize], state.values[: options.popsize]
        stagnation, reason = Stagnation(problem.dimension, options.popsize), None
        while not reason:
            values[:] = problem.evaluate_unchecked(children)
            step(handle)
            reason = stagnation.stop_after(float(state.values[options.popsize]))
        problem.log_stop(reason)
