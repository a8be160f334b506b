"""`lbic.minimize` beside other optimisers, on problems from outside bbob-mixint.

Each runs with its defaults from the centre of the box, and is restarted until it reaches the target or
the budget: the evolution strategies from a random point with twice the population.
"""

import argparse
import contextlib
import multiprocessing
import statistics
import time
import warnings

import cma
import numpy as np
import optuna
import scipy.optimize
import threadpoolctl
from measure import print_row
from problems import TASKS

import lbic
from lbic.solvers import rivals
from lbic.solvers.options import RestartOptions
from lbic.solvers.problem import Finished, Problem

BUDGET = 10_000


def ours(problem: Problem, seed: int) -> None:
    lbic.minimize(problem, problem.bounds, problem.integrality, max_evals=problem.budget, seed=seed)


def pycma(problem: Problem, seed: int) -> None:
    rng = np.random.default_rng(seed)
    options = {
        "bounds": [list(problem.lower), list(problem.upper)],
        "CMA_stds": (problem.upper - problem.lower + problem.integrality) / 5,
        "integer_variables": np.flatnonzero(problem.integrality).tolist(),
        "seed": seed,
        "verbose": -10,
    }

    def start() -> np.ndarray:
        return rng.uniform(problem.lower, problem.upper) if problem.evaluations else problem.x0

    cma.fmin2(problem, start, 1.0, options, restarts=20)


def catcmawm(problem: Problem, seed: int) -> None:
    rivals.catcmawm(problem, np.random.default_rng(seed), RestartOptions())


def scipy_de(problem: Problem, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        scipy.optimize.differential_evolution(
            problem, problem.bounds, integrality=problem.integrality, rng=rng
        )


def optuna_cma(problem: Problem, seed: int) -> None:
    """Its time per trial grows with the study, and it has no restarts, so each study has 1000 trials."""

    def objective(trial: optuna.Trial) -> float:
        pairs = enumerate(zip(problem.bounds, problem.integrality, strict=True))
        return problem(
            [
                trial.suggest_int(str(j), int(a), int(b)) if whole else trial.suggest_float(str(j), a, b)
                for j, ((a, b), whole) in pairs
            ]
        )

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    optuna.create_study(sampler=optuna.samplers.CmaEsSampler(seed=seed)).optimize(objective)


OPTIMISERS = {
    "lbic": ours,
    "pycma": pycma,
    "CatCMAwM": catcmawm,
    "SciPy DE": scipy_de,
    "Optuna CmaEs": optuna_cma,
}


def attempt(task_name: str, optimiser: str, seed: int) -> tuple[bool, int, float]:
    """Whether it reached the target, its evaluations and its seconds. Every point is made valid first."""
    task, hits = TASKS[task_name], []
    lower, upper = np.array(task.bounds, dtype=float).T
    mask = np.array(task.integrality)

    def objective(x: np.ndarray) -> float:
        value = task.fun(np.clip(np.where(mask, np.floor(x + 0.5), x), lower, upper))
        hits.append(value <= task.target)
        return value

    problem = Problem(objective, lower, upper, mask, (lower + upper) / 2, BUDGET, lambda: any(hits[-10_000:]))
    began = time.perf_counter()
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        OPTIMISERS[optimiser](problem, seed)
    return any(hits), hits.index(True) + 1 if any(hits) else len(hits), time.perf_counter() - began


def warm_up() -> None:
    lbic.minimize(np.sum, [(0, 1)], max_evals=10)
    threadpoolctl.threadpool_limits(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--optimisers", nargs="+", choices=OPTIMISERS, default=list(OPTIMISERS))
    arguments = parser.parse_args()
    print(f"Successes of {arguments.seeds} · median evaluations of a success · mean seconds of an attempt\n")
    print_row(["problem", *arguments.optimisers], header=True)
    with multiprocessing.Pool(initializer=warm_up) as pool:
        for name in TASKS:
            cells = []
            for optimiser in arguments.optimisers:
                attempts = pool.starmap(
                    attempt, [(name, optimiser, s + 1) for s in range(arguments.seeds)], 1
                )
                costs = [evaluations for solved, evaluations, _ in attempts if solved]
                median = f"{statistics.median(costs):.0f}" if costs else "–"
                cells.append(f"{len(costs)} · {median} · {statistics.mean(a[2] for a in attempts):.2f}")
            print_row([name, *cells])


if __name__ == "__main__":
    main()
