"""Each adapter does at least as well as the call that its package's docs recommend, at the same budget.

Both get the same start and the same random numbers, so that a difference is the adapter's and not luck.
"""

import contextlib
import functools
import inspect
import json
import math
import subprocess
import sys
from typing import NamedTuple

import cmaes
import numpy as np
import optuna
import pymoo.optimize
import pytest
from dxnesici.alg import DXNESICI
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from scipy.optimize import LinearConstraint, NonlinearConstraint, differential_evolution, minimize

from lbic.solvers.paper.cma_descent import cma, own_randomness
from lbic.solvers.problem import NO_VALUES, Constrained, Finished, LinearRows, Measurement, Problem
from lbic.solvers.rivals.packages.nomad import SEEDS
from lbic.solvers.rivals.registry import RIVALS
from lbic.solvers.rivals.restarts import draw_seed
from lbic.solvers.space import paper_space

LOWER, UPPER, START = np.array([-5.0, -5, 0, 0]), np.array([5.0, 5, 4, 4]), np.array([-1.0, 0.5, 2, 2])
WHOLE = np.array([False, False, True, True])
BOUNDS, STDS = np.column_stack([LOWER, UPPER]), np.array([2.0, 2, 1, 1])
TOLERANCE, TARGETS = 1e-6, np.logspace(2, -5, 36)


def cost(x, categories):
    last = [3, 5, 2, 6, 0][int(x[3])] if categories else (x[3] - 4) ** 2
    return 50 + (x[0] - 1.7) ** 2 + (x[1] - 1.7) ** 2 + 3 * (x[2] - 1) ** 2 + last


def disc(x):
    return x[0] ** 2 + x[1] ** 2 - 2


def plane(x):
    return x[0] + x[1] - 2


class Case(NamedTuple):
    limit: object = None  # met where ≤ 0. With either, the optimum has x[0] = x[1] = 1
    categories: bool = False


CASES = {"free": Case(), "categories": Case(categories=True), "disc": Case(disc), "plane": Case(plane)}


class Counted:
    """One case. Its objective and its constraint at a point cost one evaluation together."""

    def __init__(self, case, budget):
        self.limit, self.categories = case
        self.budget, self.seen, self.best = budget, set(), math.inf

    def measure(self, x):
        x = np.clip(np.where(WHOLE, np.round(np.ravel(x)), np.ravel(x)), LOWER, UPPER)
        self.seen.add(tuple(x))
        if len(self.seen) > self.budget:
            raise Finished
        f, g = float(cost(x, self.categories)), self.limit(x) if self.limit else 0.0
        if g <= TOLERANCE:
            self.best = min(self.best, f)
        return Measurement(f, np.array([g]), NO_VALUES, max(0.0, g - TOLERANCE))

    def f(self, x):
        return self.measure(x).f

    def g(self, x):
        return self.measure(x).inequalities.tolist()

    def penalised(self, x):
        """For a package that takes no constraints: feasible points first."""
        violation = self.measure(x).violation
        return 1e3 + violation if violation else self.f(x)

    def scipys_constraints(self):
        if self.limit is plane:
            return [LinearConstraint([1, 1, 0, 0], -np.inf, 2)]
        return [NonlinearConstraint(self.g, -np.inf, 0)] if self.limit else []

    def problem(self):
        categorical = np.array([3] * self.categories, dtype=int)
        space = paper_space(LOWER, UPPER, WHOLE)._replace(lower=LOWER, upper=UPPER, categorical=categorical)
        rows = LinearRows(np.array([[1.0, 1, 0, 0]]), np.array([-np.inf]), np.array([2.0]))
        constraints = Constrained(
            self.measure, rows if self.limit is plane else LinearRows.none(4), TOLERANCE
        )
        given = {"space": space, "constraints": constraints if self.limit else None}
        return Problem(lambda x: self.measure(x).rank, LOWER, UPPER, WHOLE, START, self.budget, **given)

    def share_of_targets(self):
        return np.mean(self.best - (50.98 if self.limit else 50) <= TARGETS)


def with_scipys_de(task, rng):
    differential_evolution(task.f, BOUNDS, integrality=WHOLE, constraints=task.scipys_constraints(), rng=rng)


def with_minimize(method, task, rng):
    minimize(task.f, START, method=method, bounds=BOUNDS, constraints=task.scipys_constraints())


def with_pycma(task, rng):
    options = {"CMA_stds": STDS.copy(), "integer_variables": [2, 3], "bounds": [list(LOWER), list(UPPER)]}
    options |= own_randomness(rng)
    if task.limit:
        cma.fmin_con2(task.f, START, 1.0, task.g, kwargs_confit={"logging": 0}, options=options, restarts=9)
    else:
        cma.fmin2(task.f, START, 1.0, options, restarts=9)


def with_cmawm(task, rng):
    optimizer = cmaes.CMAwM(START, 1.0, BOUNDS, WHOLE * 1.0, cov=np.diag(STDS**2), seed=draw_seed(rng))
    while not optimizer.should_stop():
        asked = [optimizer.ask() for _ in range(optimizer.population_size)]
        optimizer.tell([(sample, task.penalised(point)) for point, sample in asked])


def with_catcmawm(task, rng):
    spaces = {"z_space": [range(5)], "c_space": [5]} if task.categories else {"z_space": [range(5)] * 2}
    gaussian = slice(4 - task.categories)
    start = {"mean": START[gaussian].copy(), "cov": np.diag(STDS[gaussian] ** 2)}
    optimizer = cmaes.CatCMAwM(x_space=BOUNDS[:2], **spaces, **start, seed=draw_seed(rng))
    while not optimizer.should_stop():
        asked = [optimizer.ask() for _ in range(optimizer.population_size)]
        points = [[*each.x, *each.z, *(each.c.argmax(axis=1) if task.categories else [])] for each in asked]
        optimizer.tell(list(zip(asked, map(task.penalised, points), strict=True)))


def with_dxnesici(task, rng):
    mean = (START / STDS)[:, None]
    nes = DXNESICI(2, [list(range(5))] * 2, lambda z: task.penalised(z[:, 0] * STDS), mean, 1.0, 8, 1 / 32)
    nes.optimize(task.budget, 0)


def with_pymoo(task, rng):
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *_, **__):
            point = [x[name] for name in "abcd"]
            out.update({"F": task.f(point)} | ({"G": task.g(point)} if task.limit else {}))

    last = Choice(options=list(range(5))) if task.categories else Integer(bounds=(0, 4))
    variables = {"a": Real(bounds=(-5, 5)), "b": Real(bounds=(-5, 5)), "c": Integer(bounds=(0, 4)), "d": last}
    problem = Mixed(vars=variables, n_obj=1, n_ieq_constr=int(bool(task.limit)))
    pymoo.optimize.minimize(problem, MixedVariableGA(), seed=draw_seed(rng))


def with_optuna(task, rng):
    def objective(trial):
        x = [trial.suggest_float("a", -5, 5), trial.suggest_float("b", -5, 5), trial.suggest_int("c", 0, 4)]
        x.append(
            trial.suggest_categorical("d", range(5)) if task.categories else trial.suggest_int("d", 0, 4)
        )
        if task.limit:
            trial.set_constraint("limit", task.g(x)[0])
        return task.f(x)

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=draw_seed(rng)))
    study.enqueue_trial({"a": -1.0, "b": 0.5, "c": 2, "d": 2})
    study.optimize(objective, n_trials=task.budget)


def with_nomad(task, rng):
    """In another process, as NOMAD takes over signals."""
    limit = f"{task.limit.__name__}(x)" if task.limit else ""
    script = f"""
import PyNomad
{"".join(map(inspect.getsource, (cost, disc, plane)))}
def black_box(point):
    x = [point.get_coord(j) for j in range(4)]
    print(x)
    point.setBBO(" ".join(map(str, [cost(x, {task.categories}), {limit}])).encode())
    return 1
parameters = ["BB_INPUT_TYPE (R R I I)", "BB_OUTPUT_TYPE OBJ {"PB" if limit else ""}", "DISPLAY_DEGREE 0"]
parameters += ["MAX_BB_EVAL {task.budget}", "SEED {rng.integers(1, SEEDS)}"]
PyNomad.optimize(black_box, {START.tolist()}, {LOWER.tolist()}, {UPPER.tolist()}, parameters)
"""
    for line in subprocess.check_output([sys.executable, "-c", script], text=True).splitlines():
        task.measure(json.loads(line))


PLAIN = [  # the rival, its options, the plain call and the budget
    ("scipy-de", {}, with_scipys_de, 900),
    ("scipy-minimize", {"method": "SLSQP"}, functools.partial(with_minimize, "SLSQP"), 100),
    ("scipy-minimize", {"method": "COBYQA"}, functools.partial(with_minimize, "COBYQA"), 45),
    ("pycma", {}, with_pycma, 400),
    ("cmawm", {}, with_cmawm, 400),
    ("catcmawm", {}, with_catcmawm, 400),
    ("dxnesici", {}, with_dxnesici, 400),
    ("pymoo", {}, with_pymoo, 200),
    ("optuna", {}, with_optuna, 30),
    ("nomad", {}, with_nomad, 30),
]


def test_every_rival_from_a_package_has_a_plain_call():
    assert {name for name, *_ in PLAIN} == {name for name in RIVALS if ".packages." in RIVALS[name].code}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cases", [("free", "categories"), ("disc", "plane")], ids=["bounds", "constraints"])
@pytest.mark.parametrize(("name", "options", "plain", "budget"), PLAIN, ids=[p[0] for p in PLAIN])
def test_an_adapter_reaches_as_many_targets_as_the_plain_call(name, options, plain, budget, cases):
    def adapter(task, rng):
        RIVALS[name].solve(task.problem(), rng, RIVALS[name].options(**options))

    def share(solve, case, seed):
        task = Counted(CASES[case], budget)
        np.random.seed(seed)
        with contextlib.suppress(Finished):
            solve(task, np.random.default_rng(seed))
        return task.share_of_targets()

    seeds = range(1, 6 if name == "pymoo" else 2)  # its population is smaller, so its random numbers differ
    ours, theirs = ([share(how, case, seed) for case in cases for seed in seeds] for how in (adapter, plain))
    assert np.mean(ours) >= np.mean(theirs) > 0
