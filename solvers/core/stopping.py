"""When a descent of CMA-ES ends: the default rules of cma, under its names. They see penalised values."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.jit.compile import kernel, scalars
from lbic.solvers.options import StopOptions
from lbic.solvers.space import Space

from .distribution import Distribution
from .ranking import Sorter, median, middle, new_sorter

THINNING = 5  # the long histories keep every fifth generation
LONG_MEMORY = 20_000
MAX_CREEP = 1e20


class Stop(IntEnum):
    NONE = 0
    BREAKDOWN = 1
    MAXITER = 2
    TOLFACUPX = 3
    TOLX = 4
    TOLFUN = 5
    TOLFUNHIST = 6
    TOLSTAGNATION = 7
    TOLXSTAGNATION = 8
    TOLUPSIGMA = 9
    NOEFFECTCOORD = 10
    NOEFFECTAXIS = 11
    TOLCONDITIONCOV = 12
    TOLFLATFITNESS = 13
    HOPELESS = 14


class StopCriteria(NamedTuple):
    tolfun: float
    tolfunhist: float
    tolx: float
    tolxstagnation: float
    tolflatfitness: int
    tolstagnation: int
    tolfacupx: float
    tolconditioncov: float
    maxiter: int
    shortest_history: int = 100  # of the thinned ones, before a descent can count as stagnating


class ValueHistory(NamedTuple):
    recent_best: Vector  # a ring of the latest generations' best values
    long_best: Vector  # thinned, oldest first
    long_median: Vector
    anchor: Vector  # the mean when it last moved noticeably
    sorter: Sorter
    scalars: Any  # one record: best, best_generation, anchor_generation, flat_generations, long_count


def limits_for(options: StopOptions, n: int, popsize: int) -> StopCriteria:
    given: dict[str, Any] = {"tolxstagnation": 0.0, "tolconditioncov": math.inf}  # off, if not an option
    given |= {name: value for name, value in options if name in StopCriteria._fields}
    if options.tolstagnation is None:
        given["tolstagnation"] = int(100 + 100 * n**1.5 / popsize)
    if options.maxiter is None:
        given["maxiter"] = int(100 + 150 * (n + 3) ** 2 // popsize**0.5)
    return StopCriteria(**given)


def new_history(mean: Vector, popsize: int, limits: StopCriteria) -> ValueHistory:
    length = min(LONG_MEMORY, limits.maxiter // THINNING + 1)
    counters = ("best_generation", "anchor_generation", "flat_generations", "long_count")
    now = scalars(best=np.float64, **dict.fromkeys(counters, np.int64))
    now["best"] = np.inf
    recent = np.zeros(int(10 + 30 * len(mean) / popsize))
    anchor = np.array(mean, dtype=float)
    return ValueHistory(recent, np.zeros(length), np.zeros(length), anchor, new_sorter(length // 2 + 1), now)


@kernel
def record_values(history: ValueHistory, ordered: Vector, generation: int) -> None:
    now = history.scalars[0]
    history.recent_best[(generation - 1) % len(history.recent_best)] = ordered[0]
    if ordered[0] < now.best:
        now.best, now.best_generation = ordered[0], generation
    now.flat_generations = 0 if ordered[0] < ordered[3 * len(ordered) // 4] else now.flat_generations + 1
    if generation % THINNING == 0:
        if now.long_count == len(history.long_best):
            now.long_count -= 1
            for i in range(now.long_count):
                history.long_best[i] = history.long_best[i + 1]
                history.long_median[i] = history.long_median[i + 1]
        history.long_best[now.long_count] = ordered[0]
        history.long_median[now.long_count] = middle(ordered)
        now.long_count += 1


@kernel
def recent_range(history: ValueHistory, generation: int) -> float:
    smallest, largest = math.inf, -math.inf
    for value in history.recent_best[:generation]:
        smallest, largest = min(smallest, value), max(largest, value)
    return largest - smallest


@kernel
def values_stagnate(
    history: ValueHistory, limits: StopCriteria, generation: int, n: int, popsize: int
) -> bool:
    """No new best for long, and the best and median values are no better than one window earlier."""
    now, patience = history.scalars[0], limits.tolstagnation
    end = now.long_count
    window = max(patience, end) // 10
    if (
        patience == 0
        or window == 0
        or generation % THINNING
        or end <= max(limits.shortest_history, 2 * window)
    ):
        return False
    if generation <= n * (5 + 100 / popsize) or generation - now.best_generation <= patience / 2:
        return False
    for series in (history.long_median, history.long_best):
        earlier = median(series[end - 2 * window : end - window], history.sorter)
        if median(series[end - window : end], history.sorter) < earlier:
            return False
    return True


@kernel
def mean_stagnates(
    history: ValueHistory, mean: Vector, units: Vector, tolerance: float, generation: int
) -> bool:
    """The mean has stayed within `tolerance` for 20 generations and a tenth of the descent."""
    now, squared_distance = history.scalars[0], 0.0
    for j in range(len(mean)):
        squared_distance += ((mean[j] - history.anchor[j]) / units[j]) ** 2
    if squared_distance >= tolerance**2:
        now.anchor_generation = generation
        for j in range(len(mean)):
            history.anchor[j] = mean[j]
    return generation - now.anchor_generation > 20 + generation / 10


@kernel
def stop_by_values(
    history: ValueHistory, ordered: Vector, limits: StopCriteria, generation: int, n: int
) -> Stop:
    if ordered[-1] - ordered[0] < limits.tolfun and recent_range(history, generation) < limits.tolfun:
        return Stop.TOLFUN
    if limits.tolfunhist > 0 and generation > 9 and recent_range(history, generation) < limits.tolfunhist:
        return Stop.TOLFUNHIST
    if values_stagnate(history, limits, generation, n, len(ordered)):
        return Stop.TOLSTAGNATION
    if history.scalars[0].flat_generations > limits.tolflatfitness:
        return Stop.TOLFLATFITNESS
    return Stop.MAXITER if generation >= limits.maxiter else Stop.NONE


@kernel
def stop_by_distribution(d: Distribution, space: Space, limits: StopCriteria) -> Stop:
    """The rules on principal axes use the Cholesky factor, so the condition is a lower estimate."""
    n, sigma = len(d.mean), d.scalars[0].sigma
    axis = d.factor[d.scalars[0].generation % n]
    tiny = axis_idle = True
    largest_variance, smallest_pivot = 0.0, math.inf
    for j in range(n):
        mean, std, step = d.mean[j], d.stds[j], sigma * d.scaling[j]
        if not (0 < std < math.inf and math.isfinite(mean)):
            return Stop.BREAKDOWN
        if std > limits.tolfacupx * space.stds[j]:
            return Stop.TOLFACUPX
        if mean + 0.2 * std == mean:
            return Stop.NOEFFECTCOORD
        tiny &= max(std, abs(step * d.path_c[j])) < limits.tolx * space.units[j]
        axis_idle &= mean + 0.1 * step * axis[j] == mean
        largest_variance = max(largest_variance, d.covariance[j, j])
        smallest_pivot = min(smallest_pivot, d.factor[j, j])
    if tiny:
        return Stop.TOLX
    if axis_idle:
        return Stop.NOEFFECTAXIS
    if largest_variance > limits.tolconditioncov * smallest_pivot**2:
        return Stop.TOLCONDITIONCOV
    return Stop.TOLUPSIGMA if sigma > MAX_CREEP * math.sqrt(largest_variance) else Stop.NONE
