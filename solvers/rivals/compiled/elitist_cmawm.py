"""The (1+1)-CMA-ES with margin (Watanabe et al. 2023).

The mean is the best point so far, with whole integers. A margin on each integer's probability to change is
kept by stretching its steps. The authors' code has no bounds and no restarts: here a point is clipped to the
bounds as it is rounded, and a descent ends when it has stopped gaining.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.core.steps import nearest
from lbic.solvers.core.stopping import Stop
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel, scalars
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.jit.linalg import add_multiple, cholesky
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import ElitistOptions
from lbic.solvers.rivals.restarts import TOLERANCE, history_length, start_points
from lbic.solvers.rivals.translation import MOST_VALUES
from lbic.solvers.space import Space

from .common import example_problem

TARGET_RATE = 2 / 11  # of successes
RATE_SMOOTHING = 1 / 12
HIGH_RATE = 0.44  # above this the step-size is far too small, and the path ignores the step


class ElitistState(NamedTuple):
    space: Space
    edge_std: float  # of an integer at its first or last value, which it leaves with probability `margin`
    least_std: float  # of any other integer, which leaves to each side with half that probability
    patience: int  # evaluations without a gain
    mean: Vector
    stretch: Vector  # the diagonal of the paper's A
    covariance: Matrix  # its upper triangle
    factor: Matrix
    path: Vector
    step: Vector  # the latest point's, from N(0, C)
    points: Matrix  # one row
    values: Vector
    scalars: Any  # one record: sigma, success_rate, best, last_gain, idle
    rng: np.random.Generator


@kernel
def _adapt_covariance(s: ElitistState) -> None:
    n = len(s.mean)
    c_c, c_cov = 2 / (n + 2), 2 / (n**2 + 6)
    kept = 1 - c_cov
    for j in range(n):
        s.path[j] *= 1 - c_c
    if s.scalars[0].success_rate < HIGH_RATE:
        add_multiple(s.path, math.sqrt(c_c * (2 - c_c)), s.step)
    else:
        kept += c_cov * c_c * (2 - c_c)
    for i in range(n):
        for j in range(i, n):
            s.covariance[i, j] = kept * s.covariance[i, j] + c_cov * s.path[i] * s.path[j]


@kernel
def _keep_margin(s: ElitistState) -> None:
    """The mean is whole, so the paper's correction moves no mean and comes down to these two cases."""
    for j in s.space.integers:
        unstretched = s.scalars[0].sigma * math.sqrt(s.covariance[j, j])
        lower, upper = s.space.lower[j], s.space.upper[j]
        # At an edge the steps shrink to about 1, from which a wide integer would never recover.
        if lower < s.mean[j] < upper or upper - lower >= MOST_VALUES:
            s.stretch[j] = max(s.stretch[j], s.least_std / unstretched)
        else:
            s.stretch[j] = s.edge_std / unstretched


@kernel
def _sample(s: ElitistState) -> bool:
    """Returns whether the point is finite."""
    x, sigma, finite = s.points[0], s.scalars[0].sigma, True
    s.step[:] = 0.0
    for i in range(len(x)):
        add_multiple(s.step, s.rng.standard_normal(), s.factor[i])
    for j in range(len(x)):
        x[j] = s.mean[j] + sigma * s.stretch[j] * s.step[j]
        finite &= math.isfinite(x[j])
        x[j] = min(max(x[j], s.space.lower[j]), s.space.upper[j])
    for j in s.space.integers:
        x[j] = nearest(x[j])
    return finite


@kernel
def first_point(s: ElitistState) -> None:
    _sample(s)


@kernel
def next_point(s: ElitistState) -> int:
    now, value, n = s.scalars[0], s.values[0], len(s.mean)
    success = value < now.best  # a tie fails, as in the authors' code
    now.success_rate += RATE_SMOOTHING * (success - now.success_rate)
    if success:
        now.best = value
        for j in range(n):
            s.mean[j] = s.points[0, j]
        _adapt_covariance(s)
        if not cholesky(s.covariance, s.factor):
            return Stop.BREAKDOWN.value
    now.sigma *= math.exp((now.success_rate - TARGET_RATE) / (1 - TARGET_RATE) / (1 + n / 2))
    _keep_margin(s)

    now.idle += 1
    if now.best < now.last_gain - TOLERANCE:
        now.last_gain, now.idle = now.best, 0
    if now.idle > s.patience:
        return Stop.TOLFUNHIST.value
    return Stop.NONE.value if _sample(s) else Stop.BREAKDOWN.value


ENTRY_POINTS = EntryPoints(first_point, next_point)


def new_state(
    problem: Problem, rng: np.random.Generator, options: ElitistOptions, start: Vector, value: float
) -> ElitistState:
    n, space = problem.dimension, problem.space.normalised()
    margin = options.margin or 1 / max(n, 3)  # the paper's 1/N, which must stay below 1/2
    quantile = NormalDist().inv_cdf
    now = scalars(sigma=float, success_rate=float, best=float, last_gain=float, idle=np.int64)
    now["sigma"], now["success_rate"] = 1.0, TARGET_RATE
    now["best"] = now["last_gain"] = math.inf if math.isnan(value) else value
    return ElitistState(
        space=space,
        edge_std=0.5 / quantile(1 - margin),
        least_std=0.5 / quantile(1 - margin / 2),
        patience=history_length(n, popsize=1),
        mean=np.array(start, dtype=float),
        stretch=space.stds.copy(),
        covariance=np.eye(n),
        factor=np.eye(n),
        path=np.zeros(n),
        step=np.zeros(n),
        points=np.zeros((1, n)),
        values=np.zeros(1),
        scalars=now,
        rng=rng,
    )


def prepare(announce: Callable[[str], object]) -> None:
    def exercise() -> None:
        problem = example_problem()
        ENTRY_POINTS.begin(new_state(problem, np.random.default_rng(0), ElitistOptions(), problem.x0, 0.0))

    load_or_compile(exercise, announce)


def solve(problem: Problem, rng: np.random.Generator, options: ElitistOptions) -> None:
    for start in start_points(problem, rng):
        problem.log_start(1)
        state = new_state(problem, rng, options, start, problem(start))
        handle, step = ENTRY_POINTS.begin(state)
        evaluate, points, values = problem.evaluate_unchecked, state.points, state.values
        code = 0
        while not code:
            (values[0],) = evaluate(points)
            code = step(handle)
        problem.log_stop(Stop(code).name.lower())
