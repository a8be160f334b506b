"""Every rival on the kinds of problem that users bring."""

import contextlib
import math
from typing import get_args
from unittest import mock

import numpy as np
import optuna
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import lbic
from lbic.common.errors import InputError
from lbic.experiments.suites.task import Task
from lbic.experiments.suites.task_run import TaskRun
from lbic.solvers.problem import Finished
from lbic.solvers.rivals.registry import RIVALS, MinimizeOptions

NAMES = sorted(set(RIVALS) - {"lbic-pycma"})
BUDGETS = {"nomad": 25, "optuna": 25, "scipy-minimize": 60, "pymoo": 70}
OPTIONS = {"pymoo": {"popsize": 10}}


def run(name, fun, bounds, integrality=None, budget=None, task=None, **options):
    """The problem after the run, and the points that the function got."""
    points = []

    def noted(x):
        points.append(x)
        return fun(x)

    budget = budget or BUDGETS.get(name, 300)
    options = OPTIONS.get(name, {}) | options
    np.random.seed(1)  # as in the harness
    task_run = TaskRun(Task("task", noted, bounds, integrality, **task or {}), "file", budget, mock.Mock())
    with task_run as problem, contextlib.suppress(Finished):
        RIVALS[name].solve(problem, np.random.default_rng(1), RIVALS[name].options(**options))
    assert len(points) == problem.evaluations
    return problem, points


def towards_a_corner(bounds):
    lower, upper = np.array(bounds, dtype=float).T
    return lambda x: float((((x - lower) / np.maximum(upper - lower, 1e-300) - 0.1) ** 2).sum())


SPACES = {
    "integers": ([(0, 9), (-3, 3), (0, 1)], [True] * 3),
    "four points": ([(0, 1), (0, 1)], [True] * 2),
    "reals": ([(0, 9), (-3, 3)], [False] * 2),
    "one integer": ([(-20, 20)], [True]),
    "one real": ([(-20, 20)], [False]),
    "huge integer": ([(0, 10**12), (0, 9), (0, 1)], [True, True, False]),
    "far scales": ([(0, 1e9), (0, 1e-9), (0, 9)], [False, False, True]),
    "fixed": ([(2, 2), (0, 9), (0.5, 0.5), (0, 1)], [True, True, False, False]),
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kind", SPACES)
def test_each_searches_every_kind_of_space_or_refuses_it(name, kind, capfd):
    bounds, integrality = SPACES[kind]
    fun = towards_a_corner(bounds)
    if name == "dxnesici" and kind in ("reals", "one integer", "one real"):
        with pytest.raises(InputError, match="needs at least two variables, and among them an integer"):
            run(name, fun, bounds, integrality)
        return
    problem, points = run(name, fun, bounds, integrality)
    if name == "nomad" and kind == "four points":
        assert problem.starts[-1].stop == "exhausted"
        assert len(np.unique(points, axis=0)) == 4 > len(np.unique(points[:-1], axis=0))
    else:
        assert problem.evaluations == problem.budget
    lower, upper = np.array(bounds, dtype=float).T
    assert (abs(min(points, key=fun) - lower - 0.1 * (upper - lower)) <= 0.2 * (upper - lower)).all()
    if name != "random" and not all(integrality):  # among integers, a solver may run out of good new points
        blind = np.random.default_rng(1).uniform(lower, upper, (300, len(lower)))
        assert np.median([fun(x) for x in points[len(points) // 2 :]]) < 0.5 * np.median(
            list(map(fun, blind))
        )
    assert "breakdown" not in [start.stop for start in problem.starts]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["cmawm", "catcmawm", "dxnesici", "pycma", "elitist-cmawm", "mies"])
@pytest.mark.parametrize("kind", ["huge integer", "far scales"])
def test_scales_do_not_stop_an_evolution_strategy(name, kind):
    bounds, integrality = SPACES[kind]
    fun = towards_a_corner(bounds)
    _, points = run(name, fun, bounds, integrality, budget=1200)
    assert min(map(fun, points)) < (1 / 9 - 0.1) ** 2 + 1e-5


BOX = [(0, 9), (-3, 3), (-3, 3)], [True, False, False]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("undefined", ["objective", "constraint"])
def test_each_goes_on_after_nan_even_at_its_start(name, undefined):
    def holed(x):
        return math.nan if x[1] > -0.5 else float(x @ x)

    limit = NonlinearConstraint(lambda x: [holed(x), x[0]] if x[1] <= -0.5 else math.nan, -np.inf, 50)
    fun, task = (holed, {}) if undefined == "objective" else (np.sum, {"constraints": limit})
    problem, points = run(name, fun, *BOX, task=task)
    assert problem.evaluations == problem.budget
    assert any(x[1] <= -0.5 for x in points)
    problem, _ = run(name, lambda x: math.nan, *BOX, task=task)
    assert problem.evaluations == problem.budget


@pytest.mark.parametrize("name", NAMES)
def test_an_error_in_the_function_ends_the_run_at_once(name):
    values = iter([1.0, 2.0, 3.0])
    with pytest.raises(ZeroDivisionError):
        run(name, lambda x: 1 / next(values, 0), *BOX)


def cost(x):
    return float(x[0] + x[1] ** 2 + x[2] ** 2)


@pytest.mark.parametrize(
    ("name", "upper", "budget", "precision"),
    [
        ("nomad", np.inf, 150, 1e-3),
        ("nomad", 3.0, 300, 0.1),  # its barrier is slow along an equality
        ("pycma", np.inf, 2000, 1e-4),
        ("pycma", 3.0, 2000, 1e-4),
        ("scipy-de", np.inf, 4000, 1e-4),
        ("scipy-minimize", np.inf, 100, 1e-6),
        ("scipy-minimize", 3.0, 100, 1e-6),
        ("de-cobi", np.inf, 20_000, 1e-4),
    ],
)
def test_an_optimum_on_an_inequality_or_equality_is_found(name, upper, budget, precision):
    task = {"constraints": NonlinearConstraint(np.sum, 3.0, upper), "optimum": 2.5, "precision": precision}
    problem, _ = run(name, cost, *BOX, budget=budget, task=task)
    assert problem.starts[-1].stop == "target"


@pytest.mark.parametrize("total", [-2.5, 7.5])
def test_nomad_is_held_to_an_equality_from_both_sides(total):
    """The objective pulls the sum up from the first total, and down from the second."""
    task = {"constraints": NonlinearConstraint(np.sum, total, total)}
    _, points = run("nomad", cost, *BOX, budget=60, task=task)
    assert np.median([abs(x.sum() - total) for x in points[30:]]) < 1.25  # unheld, it is 2.5 or 7.5


def test_nomad_starts_again_when_it_circles_among_known_integers():
    problem, _ = run("nomad", lambda x: float((x - 6) @ (x - 6)), [(0, 20)] * 2, [True] * 2, budget=60)
    assert problem.starts[0].stop == "circling"


@pytest.mark.parametrize("limit", [NonlinearConstraint(np.sum, 5, 6), LinearConstraint([1, 1], 5, 6)])
def test_scipys_de_spends_its_budget_where_nothing_is_feasible(limit):
    task = {"constraints": limit}
    problem, _ = run("scipy-de", np.sum, *SPACES["four points"], budget=10, task=task, popsize=1)
    assert problem.evaluations == 10 and len(problem.starts) >= 3


def test_scipys_de_pays_nothing_for_a_point_that_breaks_a_linear_constraint():
    _, points = run("scipy-de", cost, *BOX, budget=100, task={"constraints": LinearConstraint([1, 1, 1], 9)})
    assert min(map(np.sum, points)) >= 9 - 1e-6


@pytest.mark.parametrize("method", get_args(get_args(MinimizeOptions.model_fields["method"].annotation)[0]))
def test_each_method_of_minimize_moves_integers_and_reals_and_outlives_nan(method):
    def bowl(x):
        return (x[0] - 8) ** 2 + (x[1] - 1) ** 2

    _, points = run("scipy-minimize", bowl, BOX[0][:2], BOX[1][:2], budget=100, method=method)
    assert min(map(bowl, points)) < (9.001 if method == "trust-constr" else 1.001)  # it keeps its integers
    limit = NonlinearConstraint(lambda x: x[1] if x[0] < 6 else math.nan, 0.5, np.inf)
    task = {"constraints": limit}
    problem, _ = run("scipy-minimize", bowl, BOX[0][:2], BOX[1][:2], budget=20, task=task, method=method)
    assert problem.evaluations == 20


@pytest.mark.parametrize("name", ["pycma", "scipy-minimize"])
def test_constraints_that_change_in_number_are_refused(name):
    sizes = iter(range(1, 100))
    task = {"constraints": NonlinearConstraint(lambda x: np.zeros(next(sizes)), -np.inf, 0)}
    with pytest.raises(InputError, match="number of constraints differs"):
        run(name, cost, *BOX, task=task)


def studies_of(*arguments, **options):
    studies, create = [], optuna.create_study
    with mock.patch("optuna.create_study", lambda **given: studies.append(create(**given)) or studies[-1]):
        _, points = run("optuna", *arguments, **options)
    return studies, points


@pytest.mark.parametrize("has_set_constraint", [True, False], ids=["Optuna 5", "the way of Optuna 4"])
def test_tpe_gets_the_objective_and_the_constraints_apart(has_set_constraint):
    task = {"constraints": NonlinearConstraint(np.sum, 6.0, np.inf)}
    with mock.patch("lbic.solvers.rivals.packages.optuna.HAS_SET_CONSTRAINT", has_set_constraint):
        (study,), points = studies_of(cost, *BOX, task=task)
    assert ("g0" in study.trials[0].constraints) == has_set_constraint
    told = points[:-1]
    assert [trial.value for trial in study.trials[:-1]] == [cost(x) for x in told]
    assert min(map(cost, told)) < study.best_value == min(cost(x) for x in told if x.sum() >= 6)


def test_optunas_gaussian_process_finds_an_optimum_on_a_constraint():
    pytest.importorskip("torch")
    task = {"constraints": NonlinearConstraint(np.sum, 1.0, np.inf)}
    settings = {"sampler": "GPSampler", "sampler_options": {"n_startup_trials": 4}}
    _, points = run("optuna", np.sum, [(-3, 3)], budget=10, task=task, **settings)
    assert min(x[0] for x in points if x[0] >= 1) < 1.02


CELLS = ["a", "b", "c", "d", "e", "f"]


def named_space():
    return {"rate": lbic.Real(0, 1), "cell": lbic.Choice(CELLS), "layers": lbic.Integer(1, 8)}


def loss(x):
    return (x.get("rate", 0.3) - 0.3) ** 2 + (x["cell"] != "e") + (x.get("layers", 2) - 2) ** 2


def test_tpe_gets_categories_as_categories():
    (study,), _ = studies_of(loss, named_space())
    kinds = [type(each).__name__ for each in study.trials[0].distributions.values()]
    assert kinds == ["FloatDistribution", "CategoricalDistribution", "IntDistribution"]


@pytest.mark.parametrize("name", ["catcmawm", "mies"])
@pytest.mark.parametrize("keys", [["rate", "cell", "layers"], ["cell"]])
def test_categories_have_no_neighbours(name, keys):
    space = {key: named_space()[key] for key in keys}
    _, points = run(name, loss, space, budget=1500)
    assert min(map(loss, points)) < 1e-6
    cells = [x["cell"] for x in points]
    assert cells.count("a") > 0.5 * cells.count("d")  # as an integer, d would be far likelier


def test_a_sampler_that_has_tried_every_point_starts_again():
    problem, _ = run("optuna", np.sum, *SPACES["four points"], budget=10, sampler="BruteForceSampler")
    assert [start.stop for start in problem.starts] == ["exhausted", "exhausted", "budget"]


@pytest.mark.parametrize("sampler", ["CmaEsSampler", "NSGAIISampler", "QMCSampler", "RandomSampler"])
def test_other_samplers_are_told_of_constraints_and_nan(sampler):
    task = {"constraints": NonlinearConstraint(lambda x: x[0] if x[1] < 1 else math.nan, 3.0, np.inf)}
    settings = {"population_size": 4} if sampler == "NSGAIISampler" else {}
    (study,), points = studies_of(cost, *BOX, task=task, sampler=sampler, sampler_options=settings)
    assert type(study.sampler).__name__ == sampler
    kinds = set()
    for trial, x in zip(study.trials[:-1], points[:-1], strict=True):
        kinds.add(kind := "undefined" if x[1] >= 1 else "feasible" if x[0] >= 3 else "infeasible")
        if kind == "undefined":
            assert trial.value == math.inf
        elif sampler == "NSGAIISampler":
            assert trial.value == cost(x)
            assert list(trial.constraints.values()) == pytest.approx([3 - x[0]], abs=1e-6)
        else:
            assert trial.value == cost(x) if kind == "feasible" else 1e100 < trial.value < math.inf
    assert len(kinds) == 3
