"""DE-CoBi-r1-L (Tanabe 2024): rand/1/bin with the parameter control of CoBiDE, and Lamarckian rounding.

The author's code never restarts. This restarts only once all members are the same point, and so stay there.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Mask, Matrix, Vector, integer_value
from lbic.solvers.core.cobide import CROSSOVER_RATE_MODES, SCALE_FACTOR_MODES, cobide_parameter
from lbic.solvers.core.steps import nearest
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import CobiOptions

from .common import draw_index, example_problem

POPSIZE = 100  # the author's, for 1e4 × N evaluations
FEWEST_GENERATIONS = 25  # a budget too small for these gets a smaller population, or it is spent on sampling
SMALLEST_POPSIZE = 10


class CobiState(NamedTuple):
    lower: Vector
    upper: Vector
    integrality: Mask
    members: Matrix
    member_values: Vector
    scale_factors: Vector
    crossover_rates: Vector
    points: Matrix  # a child of each member
    values: Vector
    rng: np.random.Generator


_parameter = kernel(cobide_parameter)


@kernel
def _draw_near(modes: tuple[float, float], rng: np.random.Generator) -> float:
    upper = rng.random() >= 0.5
    return _parameter(modes, upper, math.tan(math.pi * (rng.random() - 0.5)), 0.0)


@kernel
def _draw_parameters(s: CobiState, i: int) -> None:
    s.scale_factors[i] = 0.0
    while s.scale_factors[i] == 0:
        s.scale_factors[i] = _draw_near(SCALE_FACTOR_MODES, s.rng)
    s.crossover_rates[i] = _draw_near(CROSSOVER_RATE_MODES, s.rng)


@kernel
def _breed(s: CobiState, i: int) -> None:
    popsize, n = s.members.shape
    base = plus = minus = i
    while base == i:
        base = draw_index(popsize, s.rng)
    while plus in (i, base):
        plus = draw_index(popsize, s.rng)
    while minus in (i, base, plus):
        minus = draw_index(popsize, s.rng)
    always_crossed = draw_index(n, s.rng)
    for j in range(n):
        x = parent = s.members[i, j]
        if j == always_crossed or s.rng.random() <= s.crossover_rates[i]:
            x = s.members[base, j] + s.scale_factors[i] * (s.members[plus, j] - s.members[minus, j])
            if x < s.lower[j]:
                x = (s.lower[j] + parent) / 2
            elif x > s.upper[j]:
                x = (s.upper[j] + parent) / 2
            if s.integrality[j]:
                x = -nearest(-x)  # halves are common here, and the author's code rounds them down
        s.points[i, j] = x


@kernel
def _all_alike(members: Matrix) -> bool:
    for i in range(1, len(members)):
        for j in range(members.shape[1]):
            if members[i, j] != members[0, j]:
                return False
    return True


@kernel
def first_parameters(s: CobiState) -> None:
    for i in range(len(s.members)):
        _draw_parameters(s, i)


@kernel
def next_generation(s: CobiState) -> int:
    """Select, then breed. Returns 1 if the population has collapsed."""
    for i in range(len(s.members)):
        if s.values[i] <= s.member_values[i]:
            s.member_values[i] = s.values[i]
            for j in range(s.members.shape[1]):
                s.members[i, j] = s.points[i, j]
        else:
            _draw_parameters(s, i)
    for i in range(len(s.members)):
        _breed(s, i)
    return int(_all_alike(s.members))


ENTRY_POINTS = EntryPoints(first_parameters, next_generation)


def new_state(problem: Problem, rng: np.random.Generator, popsize: int) -> CobiState:
    points = rng.uniform(problem.lower, problem.upper, (popsize, problem.dimension))
    points = np.where(problem.integrality, integer_value(points), points)
    return CobiState(
        lower=np.array(problem.lower, dtype=float),
        upper=np.array(problem.upper, dtype=float),
        integrality=np.array(problem.integrality, dtype=bool),
        members=points.copy(),
        member_values=np.full(popsize, np.inf),  # so that the first points are all selected
        scale_factors=np.zeros(popsize),
        crossover_rates=np.zeros(popsize),
        points=points,
        values=np.zeros(popsize),
        rng=rng,
    )


def prepare(announce: Callable[[str], object]) -> None:
    def exercise() -> None:
        ENTRY_POINTS.begin(new_state(example_problem(), np.random.default_rng(0), POPSIZE))

    load_or_compile(exercise, announce)


def solve(problem: Problem, rng: np.random.Generator, options: CobiOptions) -> None:
    popsize = options.popsize or min(POPSIZE, max(SMALLEST_POPSIZE, problem.budget // FEWEST_GENERATIONS))
    while True:
        problem.log_start(popsize)
        state = new_state(problem, rng, popsize)
        handle, step = ENTRY_POINTS.begin(state)
        collapsed = 0
        while not collapsed:
            state.values[:] = problem.evaluate_unchecked(state.points)
            collapsed = step(handle)
        problem.log_stop("collapsed")
