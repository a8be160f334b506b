"""lbic-model on problems made of measurements, and under noise: the figures of docs/model.md.

The problems are not part of lbic. FOLDER has `rivals.csv`, with the columns solver, problem, seed, best_30,
best_60 and best_100, and a module `real.py`. Its `problems()` yields functions of a dict, which have:

- `name`;
- `variables`: by name, ("choice" or "ordinal", values) or ("real" or "integer", low, high, log);
- `only_if`: by name, a parent and those of its values that make the variable active;
- `repeats`: None, or a function that gives a point's value in each repeated measurement.
"""

import argparse
import math
import runpy
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
import pandas as pd
from measure import print_row

import lbic

BUDGETS = (30, 60, 100)
KINDS = {"choice": lbic.Choice, "ordinal": lbic.Ordinal, "real": lbic.Real, "integer": lbic.Integer}


def space_of(problem: Any) -> dict[str, Any]:
    space = {}
    for name, (kind, *given) in problem.variables.items():
        options = {"log": given.pop()} if len(given) == 3 else {}
        if name in problem.only_if:
            options["only_if"] = dict([problem.only_if[name]])
        space[name] = KINDS[kind](*given, **options)
    return space


def family_of(problem: Any) -> str:
    continuous = any(kind == "real" for kind, *_ in problem.variables.values())
    return "networks" if problem.repeats else "learners" if continuous else "screens"


def best_values(problem: Any, seed: int) -> list[float]:
    result = lbic.minimize(problem, space_of(problem), method="lbic-model", max_evals=BUDGETS[-1], seed=seed)
    return [result.evaluations.fun[:budget].min() for budget in BUDGETS]


def chances(ours: Any, theirs: Any) -> Any:
    """For each pair of runs and each budget, 100 if ours ends below theirs, 50 for a tie, and else 0."""
    ours, theirs = np.asarray(ours)[:, None], np.asarray(theirs)[None]
    return np.where(np.isclose(ours, theirs, rtol=1e-9, atol=0), 50.0, 100.0 * (ours < theirs))


def scores(folder: Path, problems: list[Any], seeds: int) -> None:
    """Every second problem, from the first on, was used in tuning. The error is that of both sides' seeds."""
    rivals, ours = pd.read_csv(folder / "rivals.csv"), {}
    groups: dict[str, list[str]] = {"all": [], "used in tuning": [], "held out": []}
    for place, problem in enumerate(problems):
        ours[problem.name] = [best_values(problem, seed) for seed in range(seeds)]
        for group in ("all", "held out" if place % 2 else "used in tuning", family_of(problem)):
            groups.setdefault(group, []).append(problem.name)
        print(problem.name, file=sys.stderr)
    for rival, runs in rivals.groupby("solver"):
        print_row([f"chance to beat {rival}, %", *BUDGETS, "mean", "its standard error"], header=True)
        columns = [f"best_{budget}" for budget in BUDGETS]
        pairs = {name: chances(ours[name], runs[runs.problem == name][columns]) for name in ours}
        for group, names in (groups | {name: [name] for name in ours}).items():
            means = np.mean([pairs[name].mean(axis=(0, 1)) for name in names], axis=0)
            sides = [pairs[name].mean(axis=axes) for name in names for axes in ((0, 2), (1, 2))]
            error = math.sqrt(sum(side.var(ddof=1) / len(side) for side in sides)) / len(names)
            print_row([group, *(f"{figure:.1f}" for figure in (*means, means.mean(), error))])
        print()


class NoisyProblem(NamedTuple):
    name: str
    space: dict[str, Any]
    mean: Callable[[dict[str, Any]], float]
    draw: Callable[[dict[str, Any], np.random.Generator], float]


def own_noisy_problems() -> Iterator[NoisyProblem]:
    """Each has the least mean 0. Neither was used in tuning."""
    effects = np.random.default_rng(7).exponential(size=(2, 5))
    effects -= effects.min(axis=1, keepdims=True)

    def recipe(p: dict[str, Any]) -> float:
        return effects[0, p["flour"]] + effects[1, p["fat"]] + 6 * (p["heat"] - 0.3 - 0.1 * p["fat"]) ** 2

    def valley(p: dict[str, Any]) -> float:
        return math.log1p((p["n"] - 14) ** 2 / 4 + 20 * (p["a"] - p["b"] ** 2) ** 2 + 4 * (p["b"] - 0.8) ** 2)

    space = {"flour": lbic.Choice(range(5)), "fat": lbic.Choice(range(5)), "heat": lbic.Real(0, 1)}
    yield NoisyProblem("recipe, normal noise", space, recipe, lambda p, rng: recipe(p) + rng.normal(0, 0.5))
    space = {"n": lbic.Integer(0, 20), "a": lbic.Real(-1, 1), "b": lbic.Real(-1, 1)}
    yield NoisyProblem(
        "valley, skewed noise", space, valley, lambda p, rng: valley(p) + rng.gamma(4, 0.15) - 0.6
    )


def trained_once(problem: Any) -> NoisyProblem:
    return NoisyProblem(
        problem.name, space_of(problem), problem, lambda p, rng: rng.choice(problem.repeats(p))
    )


def best_trial(problem: NoisyProblem, sampler: str, budget: int, seed: int) -> float:
    """Its true mean. An ordered variable is an index to Optuna."""
    rng, points = np.random.default_rng(seed), []

    def suggest(trial: optuna.Trial, name: str, kind: Any) -> Any:
        if isinstance(kind, lbic.Choice):
            return trial.suggest_categorical(name, list(kind.values))
        if isinstance(kind, lbic.Ordinal):
            return kind.values[trial.suggest_int(name, 0, len(kind.values) - 1)]
        return (trial.suggest_float if isinstance(kind, lbic.Real) else trial.suggest_int)(
            name, kind.low, kind.high
        )

    def objective(trial: optuna.Trial) -> float:
        points.append({name: suggest(trial, name, kind) for name, kind in problem.space.items()})
        return problem.draw(points[-1], rng)

    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    study.optimize(objective, n_trials=budget)
    return problem.mean(points[study.best_trial.number])


def our_answer(problem: NoisyProblem, budget: int, seed: int) -> tuple[float, bool]:
    """Its true mean, and whether two standard errors cover that."""
    rng, options = np.random.default_rng(seed), {"method": "lbic-model", "max_evals": budget, "seed": seed}
    result = lbic.minimize(lambda point: problem.draw(point, rng), problem.space, noisy=True, **options)
    truth = problem.mean(result.x)
    return truth, abs(result.fun - truth) <= 2 * result.fun_error


def noise(problems: list[NoisyProblem], budget: int, seeds: int, samplers: dict[str, int]) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    titles = [title for sampler in samplers for title in (sampler, "chance to beat it, %")]
    print_row([f"mean true value after {budget}", "lbic-model", "covered, %", *titles], header=True)
    for problem in problems:
        truths, covered = np.array([our_answer(problem, budget, seed) for seed in range(seeds)]).T
        cells = [problem.name, f"{truths.mean():.4g}", f"{100 * covered.mean():.0f}"]
        for sampler, runs in samplers.items():
            theirs = [best_trial(problem, sampler, budget, seed) for seed in range(runs)]
            cells += [f"{np.mean(theirs):.4g}", f"{chances(truths, theirs).mean():.0f}"]
        print_row(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["scores", "noise"])
    parser.add_argument("folder", type=Path, nargs="?", metavar="FOLDER", help="noise can do without")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--budget", type=int, default=60, help="of a noisy run")
    parser.add_argument("--tpe-seeds", type=int, default=10, help="under noise")
    parser.add_argument("--gp-seeds", type=int, default=3, help="under noise. GPSampler needs torch")
    given = parser.parse_args()
    if given.part == "scores" and not given.folder:
        parser.error("scores needs a FOLDER")
    problems = list(runpy.run_path(str(given.folder / "real.py"))["problems"]()) if given.folder else []
    if given.part == "scores":
        scores(given.folder, problems, given.seeds)
        return
    noisy = [*own_noisy_problems(), *(trained_once(each) for each in problems[1::2] if each.repeats)]
    samplers = {"TPESampler": given.tpe_seeds, "GPSampler": given.gp_seeds}
    noise(noisy, given.budget, given.seeds, {name: runs for name, runs in samplers.items() if runs})


if __name__ == "__main__":
    main()
