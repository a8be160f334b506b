"""An Optuna study in memory, with one of the package's samplers. Its first trial is the start point."""

import contextlib
import inspect
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import optuna

from lbic.solvers.arrays import Vector
from lbic.solvers.problem import FAILED, Problem
from lbic.solvers.rivals.registry import OptunaOptions
from lbic.solvers.rivals.restarts import draw_seed, start_points
from lbic.solvers.rivals.translation import Inequalities


def _stands_alone(sampler: Any) -> bool:
    """Whether it is a sampler that takes a seed, and needs no grid or other sampler."""
    if not inspect.isclass(sampler):
        return False
    parameters = inspect.signature(sampler).parameters
    return "seed" in parameters and all(each.default is not each.empty for each in parameters.values())


_EXPORTED = {name: getattr(optuna.samplers, name) for name in sorted(optuna.samplers.__all__)}
SAMPLERS = {name: sampler for name, sampler in _EXPORTED.items() if _stands_alone(sampler)}
TAKE_CONSTRAINTS = ("GPSampler", "NSGAIISampler", "NSGAIIISampler", "TPESampler")
HAS_SET_CONSTRAINT = hasattr(optuna.Trial, "set_constraint")  # from Optuna 5 on


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _parameters(problem: Problem, x: Vector) -> dict[str, float]:
    return {f"x{j}": int(x[j]) if whole else float(x[j]) for j, whole in enumerate(problem.integrality)}


def _suggest(problem: Problem, trial: optuna.Trial) -> list[float]:
    point: list[float] = []
    for j, (lower, upper) in enumerate(problem.bounds):
        if j in problem.space.categorical:
            point.append(trial.suggest_categorical(f"x{j}", range(int(lower), int(upper) + 1)))
        elif problem.integrality[j]:
            point.append(trial.suggest_int(f"x{j}", int(lower), int(upper)))
        else:
            point.append(trial.suggest_float(f"x{j}", lower, upper))
    return point


def _report_constraints(trial: optuna.Trial, values: list[float]) -> None:
    if HAS_SET_CONSTRAINT:
        for index, value in enumerate(values):
            trial.set_constraint(f"g{index}", value)
    else:
        trial.set_user_attr("constraints", values)


def solve(problem: Problem, rng: np.random.Generator, options: OptunaOptions) -> None:
    """An undefined point gets an infinite value. Samplers would learn nothing from a failed trial."""
    sampler, settings = SAMPLERS[options.sampler], dict[str, Any](options.sampler_options)
    inequalities = Inequalities(problem)

    def ranked(trial: optuna.Trial) -> float:
        rank = problem(_suggest(problem, trial))
        return math.inf if rank == FAILED else rank

    def constrained(trial: optuna.Trial) -> float:
        if outputs := inequalities.measure(_suggest(problem, trial)):
            _report_constraints(trial, outputs.constraints.tolist())
            return outputs.f
        if inequalities.count is None:
            return math.nan  # a failed trial, the only kind that needs no constraints
        _report_constraints(trial, [math.inf] * inequalities.count)
        return math.inf

    objective = ranked
    if problem.constrained and options.sampler in TAKE_CONSTRAINTS:
        objective = constrained
        if not HAS_SET_CONSTRAINT:
            settings["constraints_func"] = lambda trial: trial.user_attrs["constraints"]

    with _quiet():
        for start in start_points(problem, rng):
            problem.log_start()
            study = optuna.create_study(sampler=sampler(seed=draw_seed(rng), **settings))
            study.enqueue_trial(_parameters(problem, start))
            study.optimize(objective)
            problem.log_stop("exhausted")  # only a sampler that has tried every point stops its study
