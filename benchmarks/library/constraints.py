"""Solvers on a list of problems, with every constraint a black box. See docs/constraints.md.

    python -m benchmarks.library.constraints run FILE.py RUNS.csv SOLVER
        [--method NAME] [--budget N] [--seeds S...] [--without NAME]
    python -m benchmarks.library.constraints table RUNS.csv... [--variables N] [--seeds S...]

FILE.py has a function `instances()`, which gives the problems. Each has a `name`, `bounds` and
`integrality`, the functions `objective`, `inequalities` and `equalities`, and the test `solved_by`.
`run` adds to RUNS.csv the runs that it lacks.
"""

import argparse
import contextlib
import math
import os
import runpy
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from lbic.solvers.arrays import Vector
from lbic.solvers.inputs.constraints import ConstraintValues
from lbic.solvers.inputs.variables import read_variables
from lbic.solvers.methods import METHODS
from lbic.solvers.model.constrained.archive import Points
from lbic.solvers.model.constrained.sampler import AugmentedLagrangian
from lbic.solvers.problem import NO_VALUES, Constrained, Finished, LinearRows, Measurement, Problem
from lbic.solvers.rivals.registry import RIVALS

TOLERANCE = 1e-6
EQUALITY_SCALE = 0.01  # the problems allow an equality 1e-4, and the solvers have one tolerance
CALLS = 5  # per evaluation of the budget. A repeated point is free, but a run must end
KEY = ["solver", "problem", "seed", "budget"]


def feasible_first(merit: AugmentedLagrangian, outputs: Vector) -> float:
    return merit.archive.rank(Points(NO_VALUES, outputs[None]))


WITHOUT: dict[str, dict[str, Any]] = {  # what in lbic.solvers.model.constrained switches a mechanism off
    "lagrangian": {"sampler.AugmentedLagrangian.__call__": feasible_first},
    "descents": {"search.TURNS": 0},
    "sampler": {"search.HEAD_START": 10**9},
    "tabu": {"jumps.MOVES": 0},
    "corrections": {"descent.CORRECTIONS": 0},
    "reuse": {"descent.TRUSTED": math.inf},
    "sharing": {"descent.MOST_SHARED": 0},
}


class Run:
    """An evaluation is a distinct point. The run ends at the first that solves the problem."""

    def __init__(self, instance: Any, budget: int) -> None:
        self.instance, self.budget = instance, budget
        self.variables = read_variables(instance.bounds, instance.integrality)
        self.space = self.variables.space(first=False)
        self.seen: dict[bytes, Measurement] = {}
        self.solved = False

    def measure(self, point: Vector) -> Measurement:
        instance, x = self.instance, self.variables.complete(self.space.repair(point))
        if x.tobytes() not in self.seen:
            if self.solved or len(self.seen) == self.budget:
                raise Finished
            values = ConstraintValues(instance.inequalities(x), EQUALITY_SCALE * instance.equalities(x))
            measured = self.seen[x.tobytes()] = values.measurement(instance.objective(x), TOLERANCE)
            self.solved = measured.feasible and instance.solved_by(x)
        return self.seen[x.tobytes()]

    def problem(self, rng: np.random.Generator) -> Problem:
        space = self.space
        no_rows = LinearRows(np.zeros((0, space.dimension)), NO_VALUES, NO_VALUES)
        return Problem(
            lambda x: self.measure(x).rank,
            space.lower,
            space.upper,
            self.variables.integrality[self.variables.free],
            x0=space.draw_start(rng),
            budget=CALLS * self.budget,
            solved=lambda: self.solved,
            space=space,
            constraints=Constrained(self.measure, no_rows, TOLERANCE)
            if is_constrained(self.instance)
            else None,
        )


def is_constrained(instance: Any) -> bool:
    centre = np.mean(instance.bounds, axis=1)
    return len(instance.inequalities(centre)) + len(instance.equalities(centre)) > 0


def solve(name: str, instance: Any, seed: int, budget: int, method: str | None) -> dict[str, Any]:
    solver, run, rng = (METHODS | RIVALS)[name], Run(instance, budget), np.random.default_rng(seed)
    solver.prepare(print)
    began = sum(os.times()[:4])  # NOMAD works in a child process
    with contextlib.suppress(Finished):
        solver.solve(run.problem(rng), rng, solver.options(**{"method": method} if method else {}))
    return {
        "variables": len(instance.bounds),
        "constrained": is_constrained(instance),
        "solved": run.solved,
        "feasible": any(measured.feasible for measured in run.seen.values()),
        "evaluations": len(run.seen),
        "seconds": round(sum(os.times()[:4]) - began, 2),
    }


def run_all(given: argparse.Namespace) -> None:
    instances = runpy.run_path(str(given.file))["instances"]()
    label = (given.method or given.solver) + (f" without {given.without}" if given.without else "")
    for constant, value in WITHOUT.get(given.without, {}).items():
        mock.patch(f"lbic.solvers.model.constrained.{constant}", value).start()
    done = set(pd.read_csv(given.runs)[KEY].itertuples(index=False)) if given.runs.exists() else set()
    for seed in given.seeds:
        for place, instance in enumerate(instances):
            key, half = (label, instance.name, seed, given.budget), "held out" if place % 2 else "tuning"
            left_out = len(instance.bounds) > given.variables or given.half not in (None, half)
            if key in done or left_out or (given.constrained and not is_constrained(instance)):
                continue
            row = dict(zip(KEY, key, strict=True)) | {"half": half}
            row |= solve(given.solver, instance, seed, given.budget, given.method)
            pd.DataFrame([row]).to_csv(given.runs, mode="a", header=not given.runs.exists(), index=False)


def print_tables(paths: list[Path], variables: float, seeds: list[int] | None) -> None:
    """Problems solved within so many evaluations, as the mean over the seeds.

    "typical" is the geometric mean of the evaluations, with twice the budget for a run that fails.
    """
    runs = pd.concat(map(pd.read_csv, paths), ignore_index=True)
    runs = runs[(runs.variables <= variables) & runs.seed.isin(seeds or runs.seed)]
    parts = {"all": runs, "constrained": runs[runs.constrained]} | dict(list(runs.groupby("half")))
    parts["up to 5 variables"] = runs[runs.variables <= 5]
    for title, part in parts.items():
        counts = part[["solver", "seed"]].assign(problems=1, never_feasible=~part.feasible)
        for limit in sorted({50, 200, 1000, *runs.budget}):
            counts[f"{limit:,}"] = (part.solved & (part.evaluations <= limit)).where(part.budget >= limit)
        means = counts.groupby(["solver", "seed"]).sum(min_count=1).astype(float).groupby("solver").mean()
        cost = np.log(part.evaluations.where(part.solved, 2 * part.budget))
        means["typical"] = np.exp(cost.groupby(part.solver).mean())
        means["ms"] = 1000 * part.groupby("solver").seconds.sum() / part.groupby("solver").evaluations.sum()
        print(f"\n{title}\n{means.to_string(float_format='%.2f', na_rep='')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run")
    run.add_argument("file", type=Path)
    run.add_argument("runs", type=Path)
    run.add_argument("solver", choices=METHODS | RIVALS)
    run.add_argument("--budget", type=int, default=10_000)
    run.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    run.add_argument("--without", choices=WITHOUT)
    run.add_argument("--method", help="of scipy-minimize")
    run.add_argument("--variables", type=int, default=math.inf, help="leave out problems with more")
    run.add_argument("--half", choices=["tuning", "held out"])
    run.add_argument("--constrained", action="store_true", help="leave out problems with bounds only")
    table = commands.add_parser("table")
    table.add_argument("runs", type=Path, nargs="+")
    table.add_argument("--variables", type=int, default=math.inf, help="leave out problems with more")
    table.add_argument("--seeds", type=int, nargs="+")
    given = parser.parse_args()
    if given.command == "run":
        run_all(given)
    else:
        print_tables(given.runs, given.variables, given.seeds)


if __name__ == "__main__":
    main()
