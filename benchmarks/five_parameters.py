"""A cheap solver with five parameters, for benchmarks/tuning.py: DE/current-to-pbest/1/bin."""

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
