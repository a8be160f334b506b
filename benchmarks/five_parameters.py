"""Two cheap solvers with five parameters each, for benchmarks/tuning.py."""

import numpy as np

from lbic import Problem


def evolve(
    problem: Problem,
    rng: np.random.Generator,
    size: int,
    weight: float,
    pull: float,
    crossover: float,
    elite: float,
) -> None:
    """DE/current-to-pbest/1/bin."""
    x = rng.uniform(problem.lower, problem.upper, (size, problem.dimension))
    f = np.array(problem.evaluate(x))
    while True:
        leaders = np.argsort(f)[rng.integers(max(1, round(elite * size)), size=size)]
        first, second = rng.permutation(size), rng.permutation(size)
        mutants = x + pull * (x[leaders] - x) + weight * (x[first] - x[second])
        crossed = rng.random(x.shape) < crossover
        crossed[np.arange(size), rng.integers(problem.dimension, size=size)] = True
        trials = np.clip(np.where(crossed, mutants, x), problem.lower, problem.upper)
        values = np.array(problem.evaluate(trials))
        better = values <= f
        x[better], f[better] = trials[better], values[better]


def climb(
    problem: Problem,
    rng: np.random.Generator,
    size: int,
    step: float,
    grow: float,
    shrink: float,
    share: float,
) -> None:
    """A (1 + size) evolution strategy with a success rule, which mutates a share of the variables."""
    x, least = problem.x0, problem(problem.x0)
    while True:
        mutated = rng.random((size, problem.dimension)) < share
        mutated[np.arange(size), rng.integers(problem.dimension, size=size)] = True
        trials = np.clip(x + step * mutated * rng.normal(size=mutated.shape), problem.lower, problem.upper)
        values = np.array(problem.evaluate(trials))
        step = min(10, step * (1 + grow)) if values.min() < least else step / (1 + shrink)
        if values.min() < least:
            x, least = trials[values.argmin()], values.min()
