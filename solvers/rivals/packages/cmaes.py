"""CMA-ES with margin (Hamano et al. 2022) and CatCMA with margin (Hamano et al. 2025), from `cmaes`."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from cmaes import CatCMAwM, CMAwM

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.options import RestartOptions
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import MarginOptions
from lbic.solvers.rivals.restarts import Stagnation, draw_seed, ipop_starts
from lbic.solvers.rivals.translation import ScaledVariables


def _descend(problem: Problem, optimizer: Any, ask: Callable[[Any], tuple[Matrix, list[Any]]]) -> None:
    """`ask(optimizer)` gives a generation's points, and for each what is told with its value."""
    problem.log_start(optimizer.population_size)
    stagnation = Stagnation(problem.dimension, optimizer.population_size)
    before, reason = problem.evaluations, None
    try:
        with warnings.catch_warnings(action="ignore"):
            while not reason:
                points, samples = ask(optimizer)
                if not np.isfinite(points).all():
                    raise FloatingPointError("the optimiser's samples are not finite")
                values = problem.evaluate(points)
                optimizer.tell(list(zip(samples, values, strict=True)))
                reason = "should_stop" if optimizer.should_stop() else stagnation.stop_after(values.min())
    except (AssertionError, FloatingPointError, np.linalg.LinAlgError):
        if problem.evaluations == before:
            raise
        reason = "breakdown"
    problem.log_stop(reason)


def solve_cmawm(problem: Problem, rng: np.random.Generator, options: MarginOptions) -> None:
    variables = ScaledVariables(problem)

    def ask(optimizer: CMAwM) -> tuple[Matrix, list[Vector]]:
        encoded, samples = zip(*(optimizer.ask() for _ in range(optimizer.population_size)), strict=True)
        return variables.points(np.array(encoded)), list(samples)

    for start, popsize in ipop_starts(problem, rng, options):
        optimizer = CMAwM(
            mean=start / variables.units,
            sigma=1.0,
            bounds=variables.bounds,
            steps=variables.listed.astype(float),
            seed=draw_seed(rng),
            population_size=popsize,
            cov=np.diag(variables.stds**2),
            margin=options.margin,
        )
        _descend(problem, optimizer, ask)


def solve_catcmawm(problem: Problem, rng: np.random.Generator, options: RestartOptions) -> None:
    variables = ScaledVariables(problem)
    categories = problem.space.categorical
    reals = np.setdiff1d(np.flatnonzero(~variables.listed), categories)
    integers = np.setdiff1d(np.flatnonzero(variables.listed), categories)
    gaussian = np.concatenate([reals, integers])
    levels = (problem.upper - problem.lower + 1)[categories].astype(int)

    def ask(optimizer: CatCMAwM) -> tuple[Matrix, list[CatCMAwM.Solution]]:
        solutions = [optimizer.ask() for _ in range(optimizer.population_size)]
        searched = np.zeros((len(solutions), problem.dimension))
        if len(reals):
            searched[:, reals] = [solution.x for solution in solutions]
        if len(integers):
            searched[:, integers] = [solution.z for solution in solutions]
        points = variables.points(searched)
        if len(categories):
            one_hot = np.array([solution.c for solution in solutions])
            points[:, categories] = problem.lower[categories] + one_hot.argmax(axis=2)
        return points, solutions

    for start, popsize in ipop_starts(problem, rng, options):
        optimizer = CatCMAwM(
            x_space=variables.bounds[reals].tolist() or None,
            z_space=variables.values(integers) or None,
            c_space=levels.tolist() or None,
            population_size=popsize,
            mean=(start / variables.units)[gaussian],
            sigma=1.0,
            cov=np.diag(variables.stds[gaussian] ** 2),
            seed=draw_seed(rng),
        )
        _descend(problem, optimizer, ask)
