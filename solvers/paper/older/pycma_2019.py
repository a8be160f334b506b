"""CMA-ES-pycma of Tušar, Brockhoff and Hansen (2019): `cma` 2 with `integer_variables` and `bounds`.

That version meets the integers' lower bound by raising σ, and so with them every other variable's step.
One thing of it is left out: its change of coordinates once the condition of C passes 1e12.
"""

import math
from collections.abc import Callable

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.core.descent import CompiledDescent
from lbic.solvers.core.distribution import draw_normals, measure_stds, rebalance, sample, update
from lbic.solvers.core.parameters import parameters_for
from lbic.solvers.core.ranking import sort_last_if_not_finite
from lbic.solvers.core.stopping import (
    Stop,
    limits_for,
    new_history,
    record_values,
    stop_by_distribution,
    stop_by_values,
)
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.jit.linalg import cholesky
from lbic.solvers.options import RestartOptions, StopOptions
from lbic.solvers.paper.integers import repair
from lbic.solvers.problem import Problem
from lbic.solvers.space import Space, example_space
from lbic.solvers.strategy import run_descent

from .state import OlderState, new_state, popsizes

# It has no rule on flat values that would end a descent sooner than `tolfunhist` does.
RULES = StopOptions(tolfunhist=1e-12, tolflatfitness=2**62)


@kernel
def _bend(bound: float, width: float) -> float:
    """The parabola reaches so far to either side of its bound."""
    return min(width / 2, (1 + abs(bound)) / 20)


@kernel
def into_box(x: float, lower: float, upper: float) -> float:
    """cma's `BoundTransform`: the identity inside, a parabola near each bound, and mirror images beyond."""
    low_bend, high_bend = _bend(lower, upper - lower), _bend(upper, upper - lower)
    first, last = lower - low_bend, upper + high_bend
    if not first <= x <= last:
        x = last - abs((x - first) % (2 * (last - first)) - (last - first))
    if x < lower + low_bend:
        return lower + (x - first) ** 2 / (4 * low_bend)
    if x > upper - high_bend:
        return upper - (last - x) ** 2 / (4 * high_bend)
    return x


@kernel
def out_of_box(y: float, lower: float, upper: float) -> float:
    """The x nearest to the interval that `into_box` maps to y."""
    low_bend, high_bend = _bend(lower, upper - lower), _bend(upper, upper - lower)
    if y < lower + low_bend:
        return lower - low_bend + 2 * math.sqrt(low_bend * (y - lower))
    if y > upper - high_bend:
        return upper + high_bend - 2 * math.sqrt(high_bend * (upper - y))
    return y


@kernel
def _propose(s: OlderState) -> None:
    draw_normals(s.rng, s.population.z)
    sample(s.distribution, s.population)
    for i in range(len(s.points)):
        for j in range(s.points.shape[1]):
            s.points[i, j] = into_box(s.population.x[i, j], s.space.start_lower[j], s.space.start_upper[j])
    repair(s.points, s.space, s.points)


@kernel
def _raise_sigma(s: OlderState) -> None:
    d, gain = s.distribution, 1.0
    for j in s.space.integers:
        gain = max(gain, s.floor / d.stds[j])
    d.scalars[0].sigma *= gain
    measure_stds(d)


@kernel
def _learn(s: OlderState) -> Stop:
    d = s.distribution
    sort_last_if_not_finite(s.values, s.ranking)
    update(d, s.population, s.ranking.order, s.parameters, s.scratch)
    generation = d.scalars[0].generation
    if generation % s.parameters.factor_gap == 0 and not cholesky(d.covariance, d.factor):
        return Stop.BREAKDOWN
    rebalance(d)
    measure_stds(d)
    _raise_sigma(s)
    record_values(s.history, s.ranking.values, generation)
    s.history.scalars[0].best_generation = 0  # its rule on stagnation doesn't ask when the best value came
    reason = stop_by_values(s.history, s.ranking.values, s.limits, generation, len(d.mean))
    return stop_by_distribution(d, s.space, s.limits) if reason == Stop.NONE else reason


_ENTRY_POINTS = EntryPoints.of_generations(_propose, _learn)


def new_descent(space: Space, start: Vector, popsize: int, rng: np.random.Generator) -> CompiledDescent:
    n = space.dimension
    mean = np.array(list(map(out_of_box, start, space.start_lower, space.start_upper)))
    limits = limits_for(RULES, n, popsize)._replace(tolconditioncov=1e14)
    history, floor = new_history(mean, popsize, limits), 1 / (2 * len(space.integers) + 1)
    state = new_state(space, mean, parameters_for(n, popsize), limits, history, floor, rng)
    return CompiledDescent(state, _ENTRY_POINTS)


def solve(problem: Problem, rng: np.random.Generator, options: RestartOptions) -> None:
    """Restarts draw every variable from the triangular distribution, as the authors' script does."""
    space, start = problem.space, problem.x0
    for popsize in popsizes(options, space.dimension):
        descent = new_descent(space, start, popsize, rng)
        run_descent(problem, popsize, descent.ask, descent.tell)
        start = space.start_lower + (space.start_upper - space.start_lower) * rng.random(
            (2, len(start))
        ).mean(0)


def prepare(announce: Callable[[str], object]) -> None:
    load_or_compile(lambda: new_descent(example_space(), np.zeros(2), 4, np.random.default_rng(0)), announce)
