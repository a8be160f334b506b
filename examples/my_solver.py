"""A solver of your own. The harness ends it at the budget or at the final target."""

import numpy as np

import lbic


def hill_climber(problem: lbic.Problem, rng: np.random.Generator, step: float = 0.1) -> None:
    x, fx = problem.x0, problem(problem.x0)
    while True:
        y = x + step * (problem.upper - problem.lower) * rng.standard_cauchy(problem.dimension)
        y = np.clip(np.where(problem.integrality, np.round(y), y), problem.lower, problem.upper)
        if (fy := problem(y)) <= fx:
            x, fx = y, fy
