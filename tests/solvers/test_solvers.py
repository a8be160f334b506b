"""Whole runs of every built-in solver, on objectives that refuse invalid points."""

import contextlib

import numpy as np
import pytest
from support import Strict, sphere

from lbic.experiments.registry import BUILT_IN
from lbic.solvers.paper.cma_descent import CmaDescent
from lbic.solvers.paper.descent import PaperDescent
from lbic.solvers.paper.options import CMAOptions
from lbic.solvers.problem import Finished, Problem
from lbic.solvers.space import paper_space

LOWER, UPPER = np.array([0.0, -5, 0, -5]), np.array([3.0, 5, 15, 5])
MASK = np.array([True, False, True, False])
ENGINES = ["lbic", "lbic-pycma"]
BOWL = sphere([3, 1, 4, -2])
SLOW = {"nomad", "optuna"}  # milliseconds per evaluation


def solve(name, fun, budget, seed=1, **options):
    objective = Strict(fun, [(0, 3), (-np.inf, np.inf), (0, 15), (-np.inf, np.inf)], MASK)
    # COCO rounds by itself, and these two leave that to it.
    call = (
        (lambda x: objective(np.where(MASK, np.round(x), x))) if name in ("pycma", "dxnesici") else objective
    )
    problem = Problem(call, LOWER, UPPER, MASK, np.array([2.0, 0, 8, 0]), budget)
    with contextlib.suppress(Finished):
        BUILT_IN[name].solve(problem, np.random.default_rng(seed), BUILT_IN[name].options(**options))
    return problem, objective.points


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("budget", [1, 3, 203])
def test_the_budget_is_a_hard_cap(name, budget):
    budget = min(budget, 23) if name in SLOW else budget
    problem, points = solve(name, BOWL, budget)
    assert len(points) == problem.evaluations == budget


@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - {"random", "optuna"}))
def test_each_solves_a_sphere_whose_integers_are_not_first(name):
    np.random.seed(1)  # for dxnesici, as in the harness
    budget = {"nomad": 100, "de-cobi": 10_000}.get(name, 4000)
    precision = 1e-4 if name == "pymoo" else 1e-6  # a genetic algorithm is slow to refine
    assert min(BOWL(np.array(x)) for x in solve(name, BOWL, budget)[1]) < precision


@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - {"dxnesici", "pycma"}))
def test_randomness_is_the_runs_own(name):
    np.random.seed(5)
    budget = 25 if name in SLOW else 1000 if name == "scipy-minimize" else 150  # its first start is fixed
    first, again, other = (solve(name, BOWL, budget, seed)[1] for seed in (1, 1, 2))
    assert first == again != other
    assert np.random.random() == np.random.RandomState(5).random()


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize(
    ("fun", "options", "reason"),
    [
        (BOWL, {}, "tolfun"),
        (BOWL, {"maxiter": 7}, "maxiter"),
        (BOWL, {"tolx": 0.3, "lower_bound": False}, "tolx"),
        (lambda x: 1.0, {"tolfun": 0, "bound_penalty": False}, "tolflatfitness"),
        (lambda x: x[1], {}, "tolfacupx"),
    ],
)
def test_restarts_have_named_reasons_and_double_the_population(name, fun, options, reason):
    problem, _ = solve(name, fun, 10**5, max_restarts=2, **options)
    assert [(start.popsize, start.stop) for start in problem.starts] == [
        (8, reason),
        (16, reason),
        (32, reason),
    ]


@pytest.mark.parametrize("name", ENGINES)
def test_the_restart_policy_is_an_option(name):
    problem, _ = solve(
        name, BOWL, 10**4, maxiter=2, popsize=10, popsize_growth=3, max_popsize=50, max_restarts=3
    )
    assert [start.popsize for start in problem.starts] == [10, 30, 50, 50]


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e308])
def test_wild_values_do_not_crash_a_run(name, value):
    assert solve(name, lambda x: value if x[1] > -1 else BOWL(x), 600)[0].evaluations == 600
    assert solve(name, lambda x: value, 300)[0].evaluations == 300


@pytest.mark.parametrize("engine", [PaperDescent, CmaDescent])
def test_a_broken_covariance_is_a_breakdown(engine):
    search = engine(paper_space(LOWER, UPPER, MASK), CMAOptions(), LOWER + 1, 8, np.random.default_rng(1))
    values = [BOWL(x) for x in search.ask()]
    (search.state.distribution.covariance if engine is PaperDescent else search.es.sm.C)[:] = np.nan
    assert search.tell(values) == "breakdown"


@pytest.mark.parametrize(
    ("options", "bound"), [({}, 0.2), ({"alpha": 0.1}, 0.065), ({"lower_bound_cap": 0.3}, 0.3)]
)
@pytest.mark.parametrize("engine", [PaperDescent, CmaDescent])
def test_integer_stds_settle_on_the_lower_bound(engine, options, bound):
    search = engine(
        paper_space(LOWER, UPPER, MASK), CMAOptions(**options), LOWER + 1, 8, np.random.default_rng(1)
    )
    smallest = np.inf
    for _ in range(80):
        search.tell([BOWL(x) for x in search.ask()])
        stds = search.state.distribution.stds if engine is PaperDescent else search.es.stds
        smallest = np.minimum(smallest, stds)
    np.testing.assert_allclose(smallest[MASK], bound, rtol=0.02)
    assert (smallest[~MASK] < 0.02).all()


def test_a_problem_refuses_malformed_points():
    problem = Problem(BOWL, LOWER, UPPER, MASK, LOWER, 10)
    for call, argument in ((problem, [1, 2]), (problem, [np.nan] * 4), (problem.evaluate, [1, 2, 3, 4])):
        with pytest.raises(ValueError, match="must"):
            call(argument)
    assert problem.evaluations == 0
