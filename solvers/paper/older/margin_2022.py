"""CMA-ESwM as the code of Hamano et al. (2022) runs it: its constants, its ties and its restarts.

One thing of it is left out: after its last restart it has no stopping rule but a collapse of C.
"""

import math
from collections.abc import Callable

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.core.descent import CompiledDescent
from lbic.solvers.core.distribution import cumulate, draw_normals, measure_stds, sample, update_covariance
from lbic.solvers.core.parameters import default_popsize, parameters_for
from lbic.solvers.core.ranking import sort_last_if_not_finite
from lbic.solvers.core.stopping import (
    Stop,
    limits_for,
    new_history,
    recent_range,
    record_values,
    stop_by_distribution,
)
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.jit.linalg import add_multiple, cholesky, squared_norm
from lbic.solvers.options import StopOptions
from lbic.solvers.paper.integers import repair
from lbic.solvers.paper.margin import keep_margin, stretched
from lbic.solvers.problem import Problem
from lbic.solvers.space import Space, example_space
from lbic.solvers.strategy import run_descent

from .registry import Margin2022Options
from .state import OlderState, new_state, popsizes

RULES = StopOptions(tolx=1e-12, tolfunhist=1e-12)


@kernel
def _propose(s: OlderState) -> None:
    draw_normals(s.rng, s.population.z)
    sample(s.distribution, s.population)
    stretched(s.population.x, s.distribution.mean, s.stretch, s.points)
    repair(s.points, s.space, s.points)


@kernel
def share_tied_weights(ordered: Vector, untied: Vector, weights: Vector) -> None:
    """Equal values get the mean of their weights."""
    first, total = 0, 0.0
    for rank in range(len(ordered)):
        total += untied[rank]
        if rank + 1 == len(ordered) or ordered[rank + 1] != ordered[rank]:
            weights[first : rank + 1] = total / (rank + 1 - first)
            first, total = rank + 1, 0.0


@kernel
def _update(s: OlderState) -> None:
    """Unlike `core.distribution.update`, it recombines by the weights' signs, and has no limit on σ."""
    d, p, order = s.distribution, s.parameters, s.ranking.order
    n, now, mean_y, mean_z = len(d.mean), d.scalars[0], s.scratch.mean_y, s.scratch.mean_z
    now.generation += 1
    mean_y[:] = 0.0
    mean_z[:] = 0.0
    for rank in range(len(order)):
        if p.weights[rank] > 0:
            add_multiple(mean_y, p.weights[rank], s.population.y[order[rank]])
            add_multiple(mean_z, p.weights[rank], s.population.z[order[rank]])
    add_multiple(d.mean, now.sigma, mean_y)

    cumulate(d.path_sigma, p.c_sigma, p.mueff, mean_z, 1.0)
    length = math.sqrt(squared_norm(d.path_sigma)) / p.expected_norm
    now.sigma *= math.exp(p.c_sigma / p.d_sigma * (length - 1))

    warm_up = math.sqrt(1 - (1 - p.c_sigma) ** (2.0 * now.generation + 1))
    h_sigma = 1.0 if length / warm_up < 1.4 + 2 / (n + 1) else 0.0
    cumulate(d.path_c, p.c_c, p.mueff, mean_y, h_sigma)
    update_covariance(d, s.population, order, p, h_sigma, s.scratch)


@kernel
def _stop_reason(s: OlderState) -> Stop:
    generation, history = s.distribution.scalars[0].generation, s.history
    record_values(history, s.ranking.values, generation)
    if generation - history.scalars[0].best_generation > s.limits.tolstagnation:
        return Stop.TOLSTAGNATION
    if generation >= len(history.recent_best) and recent_range(history, generation) < s.limits.tolfunhist:
        return Stop.TOLFUNHIST
    return stop_by_distribution(s.distribution, s.space, s.limits)


@kernel
def _learn(s: OlderState) -> Stop:
    d = s.distribution
    sort_last_if_not_finite(s.values, s.ranking)
    share_tied_weights(s.ranking.values, s.untied_weights, s.parameters.weights)
    _update(s)
    if d.scalars[0].generation % s.parameters.factor_gap == 0 and not cholesky(d.covariance, d.factor):
        return Stop.BREAKDOWN
    measure_stds(d)
    keep_margin(d.mean, d.stds, s.stretch, s.space, s.floor)
    return _stop_reason(s)


_ENTRY_POINTS = EntryPoints.of_generations(_propose, _learn)


def new_descent(
    space: Space, start: Vector, popsize: int, first_popsize: int, margin: float, rng: np.random.Generator
) -> CompiledDescent:
    """The window of `tolfunhist` keeps the length that it has in the first descent, as in the authors' code.

    There that rule also acts in the first descent only if 30·N/λ is a whole number.
    """
    n = space.dimension
    limits = limits_for(RULES, n, popsize)._replace(tolconditioncov=1e14, tolfacupx=math.inf)
    if popsize == first_popsize and 30 * n % popsize:
        limits = limits._replace(tolfunhist=0.0)
    history = new_history(start, first_popsize, limits)
    state = new_state(space, start, parameters_for(n, popsize, tutorial=True), limits, history, margin, rng)
    d = state.distribution  # it has no D: the first steps are in C
    d.factor[:] = np.diag(d.scaling)
    d.covariance[:] = d.factor**2
    d.scaling[:] = 1.0
    return CompiledDescent(state, _ENTRY_POINTS)


def solve(problem: Problem, rng: np.random.Generator, options: Margin2022Options) -> None:
    space, start, n = problem.space, problem.x0, problem.dimension
    first = options.popsize_at(0, default_popsize(n))
    for popsize in popsizes(options, n):
        margin = 1 / (n * (popsize if options.reset_margin else first))
        descent = new_descent(space, start, popsize, first, margin, rng)
        run_descent(problem, popsize, descent.ask, descent.tell)
        if options.new_start:
            start = space.draw_start(rng)


def prepare(announce: Callable[[str], object]) -> None:
    rng = np.random.default_rng(0)
    load_or_compile(lambda: new_descent(example_space(), np.zeros(2), 4, 4, 0.1, rng), announce)
