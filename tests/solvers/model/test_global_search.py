"""The model of the whole box, its share of the steps, and its answer under noise."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import gamma, kv

import lbic
from lbic.solvers.inputs.named_space import read_space
from lbic.solvers.inputs.values import canonical_form
from lbic.solvers.model import global_search
from lbic.solvers.model.options import ModelOptions
from lbic.solvers.model.search import ModelSearch
from lbic.solvers.model.strategy import ModelStrategy
from lbic.solvers.model.surrogate import matern
from lbic.solvers.problem import Finished, Problem
from lbic.solvers.state import dump, encode, load
from lbic.solvers.strategy import Observation, Setting

CATEGORICAL = np.array([False, False, True])
MIXED = {"c": lbic.Choice(range(4)), "n": lbic.Integer(0, 9), "x": lbic.Real(-3, 3)}


def mixed(x):
    return x[0] % 3 + (x[1] - 6) ** 2 / 9 + (x[2] - 1) ** 2


def new_search(kinds=MIXED, seed=1, sigma0=None, **setting):
    variables, named = read_space(kinds, sigma0=sigma0)
    setting = Setting(canonical=canonical_form(variables, named), **setting)
    return ModelSearch(
        variables.space(first=True), ModelOptions(), variables.x0, np.random.default_rng(seed), setting
    )


def run(search, fun, count, batch=1):
    points = []
    while len(points) < count:
        asked = [search.suggest() for _ in range(batch)]
        for x in reversed(asked):
            search.observe(Observation(x, fun(x)))
        points += map(tuple, asked)
    return points


def textbook_kernel(a, b, theta):
    """Rasmussen and Williams' (4.14), with the Bessel function."""
    steps = np.where(CATEGORICAL, a[:, None] != b, a[:, None] - b)
    r = np.sqrt(5 * steps**2 @ np.exp(theta[:3])) + 1e-30
    return 1 + math.exp(theta[3]) * 2**-1.5 / gamma(2.5) * r**2.5 * kv(2.5, r)


@pytest.fixture
def process():
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.random((25, 2)), rng.integers(3, size=25)])
    values = stats.zscore(np.sin(6 * points[:, 0]) + points[:, 2] % 2 + 0.1 * rng.standard_normal(25))
    return matern.MaternProcess(
        points, CATEGORICAL, values, 0.01 * rng.random(25), matern.prior_mean(CATEGORICAL)
    )


def covariance(process, theta):
    return textbook_kernel(process.points, process.points, theta) + np.diag(
        math.exp(theta[4]) + process.noise
    )


def test_the_posterior_is_the_textbooks(process):
    new = np.array([[0.2, 0.9, 1], process.points[3]])
    across, whole = textbook_kernel(new, process.points, process.theta), covariance(process, process.theta)
    means, variances, known = process.predict(new)
    assert means == pytest.approx(across @ np.linalg.solve(whole, process.values))
    assert variances == pytest.approx(2 - np.diag(across @ np.linalg.solve(whole, across.T)))
    assert known.tolist() == [False, True]
    signal = whole - np.diag(process.noise)
    means, variances = process.denoised(process.noise)
    assert means == pytest.approx(signal @ np.linalg.solve(whole, process.values))
    assert variances == pytest.approx(np.diag(signal - signal @ np.linalg.solve(whole, signal)))


def test_newton_steps_end_at_the_mode_that_scipy_finds(process):
    prior = stats.multivariate_normal(process.theta, np.linalg.inv(matern._prior_precision(3)))

    def loss(theta):
        return -prior.logpdf(theta) - stats.multivariate_normal.logpdf(
            process.values, cov=covariance(process, theta)
        )

    mode = optimize.minimize(loss, process.theta).x
    assert process.likelier(30).theta == pytest.approx(mode, abs=0.01)


def test_it_gives_way_on_a_quadratic_and_leads_on_a_plateau():
    kinds = {name: lbic.Real(-5, 5) for name in "abcd"}
    clean, flat = new_search(kinds), new_search(kinds)
    run(clean, lambda x: float((x - 1) ** 2 @ [1, 3, 10, 30]), 60)
    run(flat, lambda x: math.tanh(x[0] + 2) * math.tanh(3 - x[1]), 30)
    assert clean.global_search is None and clean.best_value < 1e-8
    assert flat.global_search.share(30) > 0.6


def test_a_cheap_budget_has_no_global_search_unless_f_is_noisy():
    assert new_search(budget=10**6).global_search is None
    assert new_search(budget=10**6, noisy=True).global_search


def test_a_small_sigma0_keeps_the_first_points_near_the_start():
    search = new_search({name: lbic.Real(-100, 100) for name in "ab"}, sigma0={"a": 0.1, "b": 0.1})
    assert np.abs(run(search, lambda x: float((x - 0.1) @ (x - 0.1)), 12)).max() < 2


def test_inactive_variables_keep_one_value():
    kinds = MIXED | {"y": lbic.Real(0, 1, only_if={"c": [1]})}
    points = np.array(run(new_search(kinds), mixed, 30))
    assert set(points[points[:, 0] != 1, 3]) == {0.5}


def test_points_in_flight_keep_apart():
    search = new_search({name: lbic.Real(0, 1) for name in "ab"})
    run(search, lambda x: math.sin(7 * x[0]) + math.cos(5 * x[1]), 8)
    batch = np.array([search.global_search.suggest(lambda points: points[0], 8) for _ in range(6)])
    assert np.sort(np.linalg.norm(batch[:, None] - batch, axis=2))[:, 1].min() > 0.01


@pytest.mark.parametrize("noisy", [False, True])
def test_a_warm_start_of_thousands_leaves_few_points_and_the_best(noisy):
    kinds, rng = MIXED | {"c": lbic.Choice(range(3000))}, np.random.default_rng(0)
    search = new_search(kinds, noisy=noisy)
    points = np.column_stack(
        [rng.integers(3000, size=1500), rng.integers(10, size=1500), rng.uniform(-3, 3, 1500)]
    )
    for x in points:
        search.observe(Observation(x, mixed(x)))
    assert len(search.global_search.points) == global_search.MOST_POINTS
    assert search.global_search.means.min() == min(map(mixed, points))
    assert np.median([mixed(x) for x in run(search, mixed, 6)]) < 3


def test_repeats_give_numpys_mean_and_deviation_and_failures_do_not_count():
    held, values = new_search(noisy=True).global_search, 1e6 + np.random.default_rng(0).random(7)
    for value in [math.inf, *values[:3], math.inf, *values[3:]]:
        held.add(np.ones(3), value)
    assert [*held.counts, *held.means, *held.stds] == pytest.approx(
        [7, values.mean(), values.std()], rel=1e-8
    )


@pytest.mark.parametrize(
    "values", [[], [math.nan], [3.0], [3.0] * 9, [1.7e308, -1.7e308, 0, 1e-320, math.nan] * 4]
)
def test_any_values_give_an_evaluated_point_or_none(values):
    search, left = new_search(noisy=True), list(values)
    points = run(search, lambda x: left.pop(), len(values))
    answer = search.recommend()
    if not np.isfinite(values).any():
        assert answer is None
    else:
        assert tuple(answer.x) in points and math.isfinite(answer.mean)


@pytest.mark.parametrize("noisy", [False, True])
def test_a_restored_search_goes_on_exactly_and_recommending_changes_nothing(monkeypatch, noisy):
    monkeypatch.setattr(global_search, "MOST_POINTS", 12)

    def drive(restoring):
        search, noise, flying, points = new_search(noisy=noisy), np.random.default_rng(2), [], []
        for _ in range(40):
            if restoring:
                search.recommend()
                state, generator = json.loads(json.dumps([search.save(), dump(search.rng)], allow_nan=False))
                search = new_search(seed=9, noisy=noisy)
                search.restore(state)
                load(search.rng, generator)
            flying.append(search.suggest())
            points.append(flying[-1].tolist())
            if len(flying) > 2:
                x = flying.pop(noise.integers(3))
                search.observe(Observation(x, mixed(x) + noisy * noise.normal() if x[1] else math.nan))
        return points

    assert drive(restoring=True) == drive(restoring=False)


@pytest.mark.parametrize(("name", "value"), [("counts", [1]), ("theta", [99] * 5), ("means", [math.nan] * 6)])
def test_a_damaged_state_is_refused(name, value):
    run(search := new_search(), mixed, 6)
    state = search.save()
    state["global_search"][name] = encode(value)
    with pytest.raises(ValueError, match="out of range"):
        new_search().restore(state)


def test_a_noisy_benchmark_run_names_an_answer_that_is_better_than_its_luckiest_point():
    rng, seen = np.random.default_rng(3), {}

    def fun(x):
        seen[value := x @ x + rng.normal()] = x @ x
        return value

    problem = Problem(fun, np.full(2, -2.0), np.full(2, 3.0), np.zeros(2, bool), np.ones(2), 70, noisy=True)
    with pytest.raises(Finished):
        ModelStrategy.solve(problem, rng, ModelOptions())
    assert problem.recommendation @ problem.recommendation < min(0.2, seen[min(seen)])
