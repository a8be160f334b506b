"""The figures of docs/model.md that don't come from results/. Name the parts to run, or none for all."""

import argparse
import collections
import contextlib
import functools
import heapq
import itertools
import math
import os
import resource
import statistics
import time
from collections.abc import Callable

import cocoex
import numpy as np
import optuna
from measure import print_row

import lbic
from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.methods import METHODS
from lbic.solvers.problem import Finished, Problem
from lbic.solvers.rivals.registry import RIVALS

Function = Callable[[Vector], float]
COMPARED = ("lbic-model", "lbic-plus")


def rotated_hessian(n: int, condition: float, rng: np.random.Generator) -> Matrix:
    rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return rotation * condition ** np.linspace(0, 1, n) @ rotation.T


def least_on_grid(hessian: Matrix, centre: Vector, integers: int) -> float:
    """The exact minimum with the first variables whole, by Schnorr and Euchner's enumeration."""
    factor = np.linalg.cholesky(np.linalg.inv(hessian)[:integers, :integers])

    def search(j: int, means: Vector, cost: float, least: float) -> float:
        if j == integers:
            return cost
        nearest, side = round(means[j]), math.copysign(1, means[j] - round(means[j]))
        for k in itertools.count():
            value = nearest + side * ((k + 1) // 2 if k % 2 else -k // 2)  # ever farther from the mean
            step = (value - means[j]) / factor[j, j]
            if cost + step**2 >= least:
                break
            least = search(j + 1, means + step * factor[:, j], cost + step**2, least)
        return least

    return search(0, centre[:integers], 0.0, math.inf)


def quadratic(n: int, condition: float, seed: int) -> tuple[Function, Vector]:
    """Rotated, with half of the variables integers, an optimum off the grid, and the minimum 0."""
    rng = np.random.default_rng(seed)
    hessian, centre = rotated_hessian(n, condition, rng), rng.uniform(-3, 3, n)
    least = least_on_grid(hessian, centre, n // 2)
    return (lambda x: float((x - centre) @ hessian @ (x - centre)) - least), centre


def half_integer(n: int) -> tuple[list[tuple[int, int]], Vector]:
    return [(-10, 10)] * n, np.arange(n) < n // 2


def solve_off_grid(method: str, condition: float, **options: bool) -> tuple[int, float]:
    """The successes and the median evaluations of five runs."""
    results = []
    for seed in range(5):
        fun, limits = quadratic(20, condition, seed + int(condition))[0], {"max_evals": 2000, "target": 1e-8}
        results.append(lbic.minimize(fun, *half_integer(20), method=method, seed=seed, **limits, **options))
    return sum(result.fun <= 1e-8 for result in results), statistics.median(result.nfev for result in results)


def off_grid() -> None:
    print_row(["20-D quadratics", "condition", "solved of 5 in 2,000", "median evaluations"], header=True)
    for method, condition in itertools.product(COMPARED, (1e1, 1e2, 1e3, 1e4)):
        print_row([method, f"{condition:g}", *solve_off_grid(method, condition)])


def off_grid_ablation() -> None:
    print_row(["condition 1e4", "solved of 5 in 2,000", "median evaluations"], header=True)
    for switch in ("lattice", "metric", "warp"):
        print_row([f"{switch}: false", *solve_off_grid("lbic-model", 1e4, **{switch: False})])


def solve_ellipsoid(upper: Vector, integers: int, seed: int) -> lbic.Result:
    n, rng = len(upper), np.random.default_rng(seed)
    centre, weights = np.floor(upper * rng.random(n)), rng.permutation(1e6 ** np.linspace(0, 1, n))
    space, limits = (
        ([(0, high) for high in upper], np.arange(n) < integers),
        {"max_evals": 2000 * n, "target": 1e-8},
    )
    return lbic.minimize(
        lambda x: float(weights @ (x - centre) ** 2), *space, method="lbic-model", seed=seed, **limits
    )


def large() -> None:
    print_row(["ellipsoid", "solved", "median evaluations", "CPU seconds each", "peak MB"], header=True)
    cases = {
        "an integer of 2^49 values, 5-D": (np.array([2.0**49, 9, 9, 9, 9]), 3, 20),
        "244 integers of 256": (np.full(256, 15.0), 244, 1),
    }
    for name, (upper, integers, runs) in cases.items():
        began = time.process_time()
        results = [solve_ellipsoid(upper, integers, seed) for seed in range(1, runs + 1)]
        solved, seconds = sum(result.fun <= 1e-8 for result in results), (time.process_time() - began) / runs
        evaluations = statistics.median(result.nfev for result in results)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print_row([name, f"{solved} of {runs}", evaluations, f"{seconds:.1f}", megabytes])


def rugged_bowl(x: Vector) -> float:
    steps = x - 1.3
    return float(steps @ steps + 3 * (1 - np.cos(2 * steps + np.roll(steps, 1))).sum())


def solve(name: str, problem: Problem) -> None:
    solver = (METHODS | RIVALS)[name]
    with contextlib.suppress(Finished):
        solver.solve(problem, np.random.default_rng(1), solver.options())


def ms_per_evaluation(name: str, n: int) -> float:
    """CPU time in a run of 50 × N, without the function's own. NOMAD's is that of its child processes."""
    limit, points = np.full(n, 10.0), []

    def fun(x: Vector) -> float:
        points.append(x.copy())
        return rugged_bowl(x)

    (METHODS | RIVALS)[name].prepare(print)
    began = time.process_time() + sum(os.times()[2:4])
    solve(name, Problem(fun, -limit, limit, half_integer(n)[1], np.zeros(n), 50 * n))
    whole, began = time.process_time() + sum(os.times()[2:4]) - began, time.process_time()
    for x in points:
        rugged_bowl(x)
    return 1000 * (whole - (time.process_time() - began)) / len(points)


def own_time() -> None:
    """lbic-model's is the median of five runs, of which two come before TPE and two after NOMAD."""
    turns = ["lbic-model", "lbic-model", "optuna", "lbic-model", "nomad", "lbic-model", "lbic-model"]
    ms_per_evaluation("optuna", 2)  # its first trials import SciPy's statistics
    print_row(["ms per evaluation", "lbic-model", "TPE", "NOMAD"], header=True)
    for n in (5, 10, 20):
        times = collections.defaultdict(list)
        for name in turns:
            times[name].append(ms_per_evaluation(name, n))
        print_row([f"{n}-D", *(f"{statistics.median(each):.2f}" for each in times.values())])


def time_steps(n: int, in_flight: int = 1, noisy: bool = False) -> tuple[list[float], optuna.Study]:
    """The CPU time of each of 300 steps, and a study of GPSampler's with the same results.

    A quarter of the variables are categories and a quarter integers. Plateaus keep the global search busy.
    """
    kinds = [lbic.Real(-5, 5), lbic.Choice(range(5)), lbic.Real(-5, 5), lbic.Integer(-5, 5)]
    given = optuna.distributions
    twins = [given.FloatDistribution(-5, 5), given.CategoricalDistribution(range(5))]
    twins += [twins[0], given.IntDistribution(-5, 5)]
    space, distributions = ({f"x{j}": each[j % 4] for j in range(n)} for each in (kinds, twins))
    optimizer = lbic.Optimizer(space, method="lbic-model", seed=1, noisy=noisy)
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=1))
    rng, waiting, seconds = np.random.default_rng(1), collections.deque(), []
    for _ in range(300):
        began = time.process_time()
        while len(waiting) < in_flight:
            waiting.append(optimizer.suggest())
        point = waiting.popleft()
        value = np.tanh(np.array(list(point.values())) - 1.3).cumsum().var() + noisy * rng.normal(0, 0.1)
        optimizer.observe(point, value)
        seconds.append(time.process_time() - began)
        study.add_trial(optuna.trial.create_trial(params=point, distributions=distributions, value=value))
    return seconds, study


def gp_sampler_seconds(study: optuna.Study, known: int) -> float:
    """Of one step after so many of the study's trials. The step before gives it its kernel's parameters."""
    trials, part = study.trials, optuna.create_study(sampler=optuna.samplers.GPSampler(seed=1))
    part.add_trials(trials[: known - 1])
    part.tell(part.ask(trials[0].distributions), trials[known].value)
    began = time.process_time()
    part.ask(trials[0].distributions)
    return time.process_time() - began


def step_time() -> None:
    """GPSampler needs torch. It is timed at three steps that are spread evenly over the run."""
    METHODS["lbic-model"].prepare(print)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print_row(["ms per step", "lbic-model", "with noise", "with 32 in flight", "GPSampler"], header=True)
    for n in (5, 10, 20):
        runs = [time_steps(n), time_steps(n, noisy=True), time_steps(n, in_flight=32)]
        theirs = [gp_sampler_seconds(runs[0][1], known) for known in (50, 150, 250)]
        means = map(statistics.mean, [*(seconds for seconds, _ in runs), theirs])
        print_row([f"{n}-D", *(f"{1000 * mean:.1f}" for mean in means)])


def seconds_for_suite(method: str, n: int) -> float:
    """The first instance of each function of bbob-mixint, at 2e4 × N, without logging."""
    METHODS[method].prepare(print)
    began = time.process_time()
    for coco in cocoex.Suite("bbob-mixint", "instances: 1", f"dimensions: {n}"):
        box = np.array(coco.lower_bounds), np.array(coco.upper_bounds)
        integrality = np.arange(n) < coco.number_of_integer_variables
        solved = functools.partial(getattr, coco, "final_target_hit")
        start = np.array(coco.initial_solution)
        solve(method, Problem(coco, *box, integrality, start, 20_000 * n, solved))
    return time.process_time() - began


def long_runs() -> None:
    print_row(["CPU seconds for 24 long runs", *COMPARED], header=True)
    for n in (5, 10):
        print_row([f"{n}-D", *(f"{seconds_for_suite(method, n):.1f}" for method in COMPARED)])


def time_in_flight(fun: Function, seed: int, workers: int) -> float:
    """Each worker takes a new point as soon as it is free."""
    optimizer, rng = (
        lbic.Optimizer(*half_integer(10), method="lbic-model", seed=seed),
        np.random.default_rng(seed),
    )
    running: list[tuple[float, list[float]]] = []
    now = 0.0
    while optimizer.best_fun > 1e-8:
        while len(running) < workers:
            heapq.heappush(running, (now + rng.lognormal(), optimizer.suggest().tolist()))
        now, x = heapq.heappop(running)
        optimizer.observe(x, fun(np.array(x)))
    return now


def time_in_generations(fun: Function, seed: int, workers: int) -> float:
    """Each generation waits for its slowest point."""
    options = {"popsize": workers, "max_popsize": workers}
    optimizer = lbic.Optimizer(*half_integer(10), method="lbic-plus", seed=seed, **options)
    rng, now = np.random.default_rng(seed), 0.0
    while optimizer.best_fun > 1e-8:
        points = optimizer.ask()
        now += rng.lognormal(size=len(points)).max()
        optimizer.tell(points, [fun(x) for x in points])
    return now


def ten_variables(seed: int) -> dict[str, tuple[Function, Vector]]:
    """Each with the minimum 0, and its place."""
    rng = np.random.default_rng(seed)
    centre, rotation = rng.integers(-3, 4, 10).astype(float), np.linalg.qr(rng.standard_normal((10, 10)))[0]
    powers = np.linspace(2, 6, 10)
    return {
        "quadratic, condition 100": quadratic(10, 100, seed),
        "different powers": (
            lambda x: float((np.abs(rotation @ (x - centre)) ** powers).sum() ** 0.5),
            centre,
        ),
    }


def busy_workers() -> None:
    print_row(["32 workers, median time", "lbic-model", "lbic-plus in generations"], header=True)
    for name in ten_variables(0):
        times = [
            statistics.median(timed(ten_variables(seed)[name][0], seed, 32) for seed in range(5))
            for timed in (time_in_flight, time_in_generations)
        ]
        print_row([name, *(f"{each:.0f}" for each in times)])


def best_of_100(fun: Function, known: Matrix, seed: int) -> float:
    optimizer, best = lbic.Optimizer(*half_integer(10), method="lbic-model", seed=seed), math.inf
    for x in known:
        optimizer.observe(x, fun(x))
    for _ in range(100):
        x = optimizer.suggest()
        optimizer.observe(x, fun(x))
        best = min(best, fun(x))
    return best


def warm_start() -> None:
    print_row(["median best value", "150 known points", "100 more", "100 from a cold start"], header=True)
    for name in ten_variables(0):
        rows = []
        for seed in range(5):
            fun, centre = ten_variables(seed)[name]
            known = centre + np.random.default_rng(seed).standard_normal((150, 10))
            known[:, :5] = known[:, :5].round()
            rows.append(
                [min(map(fun, known)), best_of_100(fun, known, seed), best_of_100(fun, known[:0], seed)]
            )
        print_row([name, *(f"{value:.1g}" for value in np.median(rows, axis=0))])


SPOILERS: dict[str, Callable[[float, Vector, np.random.Generator], float]] = {
    "none": lambda f, x, rng: f,
    "NaN one time in five": lambda f, x, rng: math.nan if rng.random() < 0.2 else f,
    "1e30 in half of the box": lambda f, x, rng: 1e30 if x[-1] > 3.5 or x[0] < -4 else f,
    "plateaus": lambda f, x, rng: math.floor(f),
    "noise of 30%": lambda f, x, rng: f * rng.lognormal(0, 0.3),
    "noise of 1": lambda f, x, rng: f + rng.standard_normal(),
}


def true_value_found(spoiler: str, method: str, seed: int) -> float:
    fun, rng = quadratic(10, 100, seed)[0], np.random.default_rng(seed)
    spoil = SPOILERS[spoiler]
    result = lbic.minimize(
        lambda x: spoil(fun(x), x, rng), *half_integer(10), method=method, seed=seed, max_evals=1000
    )
    return max(fun(result.x), 1e-8)


def spoiled() -> None:
    print_row(["median true value after 1,000", *COMPARED], header=True)
    for spoiler in SPOILERS:
        found = [[true_value_found(spoiler, method, seed) for seed in range(5)] for method in COMPARED]
        print_row([spoiler, *(f"{value:.1g}" for value in np.median(found, axis=1))])


PARTS = {
    part.__name__: part
    for part in (
        off_grid,
        off_grid_ablation,
        large,
        own_time,
        step_time,
        long_runs,
        busy_workers,
        warm_start,
        spoiled,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    for name in parser.parse_args().parts or PARTS:
        PARTS[name]()
        print()
