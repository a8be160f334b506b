"""Random histories of a result folder, against a plain model of what it should hold.

LBIC_HISTORIES=50 tries that many on each suite. Every third has real workers, which crash by dying.
"""

import contextlib
import json
import math
import os
import random
import sys
from typing import NamedTuple

import cocoex
import numpy as np
import pytest
from harness_support import cocopp_table, here, run_here, table

from lbic.experiments.experiment import Conditions
from lbic.experiments.runs import Run, seed_of
from lbic.experiments.scratch import scratch_root
from lbic.experiments.storage.reader import Results, is_result_folder

SOLVER = """
import os

SHRINK, CRASHES, DIES = {shrink}, {crashes}, {dies}

def solve(problem, rng, reads_budget):
    fate, end = rng.random(), rng.integers(1, 80)
    x, step = problem.x0, 4.0 + (problem.budget / 100 if reads_budget else 0)
    best = problem(x)
    while True:
        if problem.evaluations == end and fate < CRASHES:
            os._exit(3) if DIES and fate < 0.05 else 1 / 0
        if problem.evaluations == end and fate > 0.8:
            return
        y = (x + step * rng.standard_normal(2)).clip(-5, 5)
        value = problem(y)
        x, best, step = (y, value, step * 1.5) if value < best else (x, best, step * SHRINK)
"""
TASKS = """
import lbic

def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] + 2) ** 2 + 3

PROBLEMS = [
    lbic.Task("known", bowl, [(-5, 5)] * 2, optimum=3, x0=[0, 0]),
    lbic.Task("unknown", bowl, [(-5, 5)] * 2, x0=[0, 0]),
]
"""
READS_BUDGET = {"blind": False, "reader": True}
STEPS = 12


class Trial(NamedTuple):
    values: list
    failed: bool
    budget: int
    code: str


class Over(BaseException):
    pass


class PlainProblem:
    def __init__(self, objective, delta, budget):
        self.objective, self.delta, self.budget = objective, delta, budget
        self.x0, self.values, self.evaluations = np.zeros(2), [], 0

    def __call__(self, x):
        self.values.append(float(self.objective(x)))
        self.evaluations += 1
        if self.evaluations == self.budget or self.delta(self.values[-1]) <= 1e-8:
            raise Over
        return self.values[-1]


class Model:
    """It keeps every value of every trial, and knows nothing of files."""

    def __init__(self, suite):
        self.suite, self.trials, self.codes = suite, {}, {}

    def objective(self, run):
        if self.suite == "bbob":
            return cocoex.BareProblem("bbob", run.function, 2, run.instance)
        return lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2 + 3

    def delta(self, run, value):
        if self.suite == "bbob":
            return value - self.objective(run).best_value()
        found = [min(trial.values) for other, trial in self.trials.items() if other.function == 2]
        optimum = 3 if run.function == 1 else min(found)
        return (value - optimum) / optimum

    def fresh(self, run, budget):
        known = self.suite == "bbob" or run.function == 1
        problem = PlainProblem(self.objective(run), lambda f: self.delta(run, f) if known else 1, budget)
        code, names, failed = self.codes[run.solver], {}, False
        exec(code + "DIES = False", names)
        rng = np.random.default_rng(seed_of(Conditions(self.suite, 1, 0), run))
        try:
            with contextlib.suppress(Over):
                names["solve"](problem, rng, READS_BUDGET[run.solver])
        except ZeroDivisionError:
            failed = True
        return Trial(problem.values, failed, budget, code)

    def needs(self, run, budget):
        trial = self.trials.get(run)
        if trial is None or trial.failed:
            return True
        return trial.budget < budget and (READS_BUDGET[run.solver] or len(trial.values) == trial.budget)

    def forget(self, solver):
        self.trials = {run: trial for run, trial in self.trials.items() if run.solver != solver}

    def table(self):
        found = {}
        for key in {(run.solver, run.function) for run in self.trials}:
            runs = [run for run in self.trials if (run.solver, run.function) == key]
            deltas = [self.delta(run, np.array(self.trials[run].values)) for run in runs]
            erts = []
            for target in (1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7):
                hits = [np.flatnonzero(trial <= target) for trial in deltas]
                spent = sum(hit[0] + 1 if len(hit) else len(d) for hit, d in zip(hits, deltas, strict=True))
                reached = sum(len(hit) > 0 for hit in hits)
                erts.append(round(spent / reached, 4) if reached else math.inf)
            found[key] = erts, sum(trial.min() <= 1e-8 for trial in deltas), len(runs)
        return found


def killed_at(count, folder, *arguments):
    """Run the command in a process that dies at its count-th opening, renaming or removal of a file."""
    if child := os.fork():
        os.waitpid(child, 0)
        return
    events = iter(range(count))

    def die_in_time(event, details):
        if event in ("open", "os.rename", "os.remove", "os.rmdir") and next(events, None) is None:
            os._exit(9)

    try:
        os.environ["TMPDIR"] = str(folder)
        scratch_root.cache_clear()
        sys.addaudithook(die_in_time)
        here(*arguments, code=None)
    finally:
        os._exit(0)


class History:
    def __init__(self, folder, suite, seed):
        self.folder, self.out, self.chance = folder, folder / "out", random.Random(f"{suite} {seed}")
        self.model, self.real_workers = Model(suite), seed % 3 == 2
        self.multiplier, self.instances = 15, 2
        (folder / "tasks.py").write_text(TASKS)
        solvers = [{"name": n, "solver": f"{n}.py:solve", "reads_budget": r} for n, r in READS_BUDGET.items()]
        config = {"suite": suite, "functions": "1-2", "dimensions": 2, "solvers": solvers}
        (folder / "config.yaml").write_text(json.dumps(config))
        for name in READS_BUDGET:
            self.edit(name)

    def edit(self, name):
        shrink, crashes = round(self.chance.uniform(0.6, 0.8), 4), self.chance.choice([0, 0.3, 0.6])
        self.model.codes[name] = SOLVER.format(shrink=shrink, crashes=crashes, dies=self.real_workers)
        (self.folder / f"{name}.py").write_text(self.model.codes[name])

    def command(self, redo):
        flags = ["--instances", f"1-{self.instances}", "--budget", self.multiplier, "--jobs", 1]
        return [
            "run",
            self.folder / "config.yaml",
            "--out",
            self.out,
            *flags,
            *(["--redo", redo] if redo else []),
        ]

    def to_do(self):
        runs = [Run(s, f, 2, i) for s in READS_BUDGET for f in (1, 2) for i in range(1, self.instances + 1)]
        budget = 2 * self.multiplier
        return {run: self.model.fresh(run, budget) for run in runs if self.model.needs(run, budget)}

    def run(self, redo=None):
        self.model.forget(redo)
        to_do = self.to_do()
        kept = {run: trial for run, trial in self.model.trials.items() if run not in to_do}
        code = int(any(trial.failed for trial in to_do.values()))
        said = here(*self.command(redo), code=code, backend=None if self.real_workers else run_here).stderr
        assert f"\n{len(to_do)} runs to do" in "\n" + said
        for name, current in self.model.codes.items():
            has_old_runs = any(trial.code != current for run, trial in kept.items() if run.solver == name)
            assert (f"{name}.py has changed" in said) == has_old_runs
        self.model.trials |= to_do
        assert cocopp_table(self.out) == self.model.table()

    def drop(self, name):
        if is_result_folder(self.out) and name in Results(self.out).manifest.solvers:
            here("drop", self.out, name)
            self.model.forget(name)
            assert cocopp_table(self.out) == self.model.table()

    def kill(self, name):
        """Each run must be as before or as the command would leave it, and only `name` may lose runs."""
        kind = self.chance.choice(["run", "redo", "drop"])
        before = Results(self.out).records if is_result_folder(self.out) else {}
        arguments = (
            ["drop", self.out, name] if kind == "drop" else self.command(name if kind == "redo" else None)
        )
        count = self.chance.randint(1, 50) if kind == "drop" else int(25 * 10 ** self.chance.random())
        killed_at(count, self.folder, *arguments)
        after = Results(self.out).records if is_result_folder(self.out) else {}
        own = [run for run in before if run.solver == name]
        if kind != "run" and all(after.get(run) != before[run] for run in own):
            self.model.forget(name)
        rerun = {run for run, record in after.items() if record != before.get(run)}
        self.model.trials |= {run: trial for run, trial in self.to_do().items() if run in rerun}
        assert after.keys() == self.model.trials.keys()
        expected = self.model.table()
        for key, row in cocopp_table(self.out).items():  # it may lag behind, but never shows a wrong cell
            assert row == expected[key] or row[2] < expected[key][2]

    def step(self):
        name = self.chance.choice(list(READS_BUDGET))
        action = self.chance.choice(["run", "run", "kill", "kill", "edit", "redo", "drop", "raise", "more"])
        print(action, name)
        if action in ("raise", "more"):
            self.multiplier += 30 * (action == "raise")
            self.instances += action == "more"
            action = self.chance.choice(["run", "kill"])
        if action == "kill" and self.real_workers:  # test_survival.py kills those
            action = "run"
        if action in ("run", "redo"):
            self.run(name if action == "redo" else None)
        else:
            getattr(self, action)(name)
        if self.model.trials:
            assert table(self.out) == self.model.table()


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("suite", ["bbob", "tasks.py:PROBLEMS"])
@pytest.mark.parametrize("seed", range(int(os.environ.get("LBIC_HISTORIES", 3))))
def test_the_table_is_always_that_of_the_model(tmp_path, suite, seed):
    history = History(tmp_path, suite, seed)
    history.run()
    for _ in range(STEPS // 3 if history.real_workers else STEPS):
        history.step()
    history.run()
    here("export", history.out)
    assert table(history.out / "export") == history.model.table()
