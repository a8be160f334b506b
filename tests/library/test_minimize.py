"""`lbic.minimize`, on objectives that refuse invalid points."""

import random
import re
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, Strict, all_methods, sphere

import lbic
from lbic.library import history

BOX, MASK, CENTRE = [(-5, 5)] * 4, [True, True, False, False], np.array([1, -2, 0.5, -0.3])
INF = np.inf


def bowl(x, shift=0):
    return ((x.T - CENTRE) ** 2).sum(axis=-1) + shift


def fails_on_the_right(x):
    if x[0] > 2:
        raise ZeroDivisionError("off the edge")
    return bowl(x)


def run(fun=bowl, bounds=BOX, integrality=MASK, seed=1, **options):
    strict = Strict(fun, bounds, integrality)
    found = lbic.minimize(strict, bounds, integrality, seed=seed, **options)
    assert found.nfev == len(strict.points)
    return found, strict.points


@st.composite
def variables(draw):
    integer, scale = draw(st.booleans()), 10.0 ** draw(st.integers(-9, 9))
    low = draw(st.floats(-3, 3)) * scale
    width = draw(st.sampled_from([0, 1, 2.5])) * (max(1, scale) if integer else scale)
    low = np.round(low) if integer and width == 0 else low
    return (low, low + width), integer, draw(st.floats(-0.5, 1.5))


@all_methods
@given(st.lists(variables(), min_size=1, max_size=6), st.integers(1, 400), st.integers(0, 99))
def test_random_spaces_keep_every_promise(method, drawn, budget, seed):
    budget = 1 + budget // 20 if method == "lbic-model" else budget  # its steps take a thousand times as long
    bounds, mask, shares = zip(*drawn, strict=True)
    lower, upper = np.array(bounds).T
    fun = sphere(lower + shares * (upper - lower))
    found, points = run(fun, bounds, mask, seed, max_evals=budget, method=method)
    assert len(set(points)) == len(points) <= budget
    assert found.fun == fun(found.x) == min(fun(np.array(x)) for x in points)
    assert found.nfev == budget or found.reason in ("exhausted", "no_new_points")


def finds_the_optimum(method, seed):
    rng = np.random.default_rng(seed)
    n, factor = rng.integers(1, 7), rng.choice([1e-20, 1, 1e20])
    mask, scales, shares = rng.random(n) < 0.5, 10.0 ** rng.integers(-9, 10, n), rng.uniform(-0.5, 1.5, n)
    widths = rng.choice([0, 1, 2.5], n) * np.where(mask, np.maximum(1, scales), scales)
    lower = rng.uniform(-3, 3, n) * scales
    lower = np.where(mask & (widths == 0), lower.round(), lower)
    upper = lower + widths
    bounds = np.transpose([lower, upper])
    centre, width = lower + shares * (upper - lower), np.where(upper > lower, upper - lower, 1)
    best = np.where(
        mask, np.clip(np.round(centre), np.ceil(lower), np.floor(upper)), np.clip(centre, lower, upper)
    )

    def fun(x):
        return factor * (((x - centre) / width) ** 2).sum()

    found, _ = run(fun, bounds, mask, seed, max_evals=10_000, target=fun(best) + 1e-9 * factor, method=method)
    return found.reason == "target" and found.success


@all_methods
def test_optima_inside_and_on_the_bounds_are_found_at_any_scale(method):
    assert [seed for seed in range(100) if not finds_the_optimum(method, seed)] == []


@all_methods
def test_a_corner_is_hit_exactly(method):
    found, _ = run(
        np.sum, [(-5, 5), (0.25, 1e6)] * 10, [True, False] * 10, max_evals=30_000, target=-47.5, method=method
    )
    assert found.x.tolist() == [-5, 0.25] * 10


@all_methods
@pytest.mark.parametrize(("n", "optimum"), [(3, 0.999), (10, 0.9), (10, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_the_end_of_a_narrow_valley_is_found_near_a_bound(method, n, optimum, seed):
    def valley(x):
        return 100 * (x - optimum).sum() ** 2 + ((x - optimum) ** 2).sum()

    assert run(valley, [(0, 1)] * n, False, seed, max_evals=10_000, target=1e-10, method=method)[0].success


@all_methods
def test_fractional_integer_bounds_mean_the_integers_between(method):
    found, points = run(np.sum, [(0.3, 2.7)], True, method=method)
    assert (sorted(points), found.reason) == ([(1,), (2,)], "exhausted")


@all_methods
def test_infinite_bounds_and_a_far_optimum(method):
    found, points = run(
        sphere(1e6 * CENTRE),
        [(0, INF), (-INF, INF), (-INF, INF), (-INF, 0)],
        x0=[0] * 4,
        sigma0=1,
        method=method,
    )
    np.testing.assert_allclose(found.x, 1e6 * CENTRE, rtol=0, atol=1e-5)
    assert points[0] == (0, 0, 0, 0)


def test_scipys_forms_of_bounds_and_integrality():
    expected = run(max_evals=100)[0].x
    for bounds, mask in ((scipy.optimize.Bounds([-5] * 4, 5), [1, 1, 0, 0]), (np.array(BOX), np.array(MASK))):
        assert (lbic.minimize(bowl, bounds, mask, max_evals=1e2, seed=1).x == expected).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0.2, 0.8)] * 4}, "bounds[0] is (0.2, 0.8), which holds no integer"),
        ({"bounds": [(0, 1), (3, 2)] * 2}, "bounds[1] is (3.0, 2.0)"),
        ({"bounds": [(0, np.nan)] * 4}, "holds no number"),
        ({"bounds": [(0, 1e17)] * 4}, "beyond the limit"),
        ({"bounds": [(0, None)] * 4, "x0": [1] * 4}, "Infinite bounds need x0 and sigma0"),
        ({"bounds": []}, "one (low, high) pair"),
        ({"bounds": (0, 1)}, "one (low, high) pair"),
        *(
            ({"integrality": wrong}, "such as [True, False, False, False]")
            for wrong in ([0, 1], [1], 2, [0, 1, 2, 3], "ab", {0, 1})
        ),
        ({"x0": [0, 0, 9, 0]}, "x0[2] is 9.0, outside"),
        ({"x0": [0, 0]}, "x0 must be 4 numbers"),
        ({"sigma0": 0}, "sigma0 must be positive"),
        ({"sigma0": np.nan}, "sigma0 must be positive"),
        ({"max_evals": 0}, "max_evals must be a whole number"),
        ({"max_time": -1}, "max_time must be"),
        ({"target": np.nan}, "target must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"popsize": 2}, "popsize must be greater than or equal to 4"),
        ({"maxiter": 9}, "Limit the work with max_evals"),
        ({"callback": lambda: False}, "one argument"),
        ({"maxevals": 9}, "Did you mean 'max_evals'?"),
        ({"n_trials": 9}, "Use max_evals"),
        ({"fun": lambda x: None}, "must return one real number, not None"),
        ({"fun": lambda x: x}, "must return one real number"),
        ({"fun": lambda x: 1.0, "vectorized": True}, "one column per point"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        lbic.minimize(**{"fun": bowl, "bounds": BOX, "integrality": MASK} | arguments)


@all_methods
@pytest.mark.parametrize("bad", [np.nan, INF, -INF])
def test_values_that_are_not_finite_count_and_rank_last(method, bad):
    assert run(lambda x: bad if x[2] < 0.4 else bowl(x), max_evals=3000, method=method)[
        0
    ].fun == pytest.approx(0, abs=1e-9)
    found, _ = run(lambda x: bad, max_evals=100, method=method)
    assert (found.nfev, found.success) == (100, False) and "finite" in found.message


def test_points_come_again_only_if_noisy_or_forgotten():
    for options, repeats in (({}, False), ({"noisy": True}, True), ({"cache_size": 3}, True)):
        points = run(integrality=True, max_evals=500, **options)[1]
        assert (len(set(points)) < len(points)) == repeats and len(points) == 500


def test_the_objective_may_change_its_argument():
    def vandal(x):
        value, x[:] = bowl(x), 99
        return value

    assert run(vandal, max_evals=200)[0].fun == run(max_evals=200)[0].fun


def test_workers_and_vectorized_give_the_serial_result():
    def columns(x, shift):
        assert x.shape[0] == 4 and x.ndim == 2
        return [Strict(bowl, BOX, MASK)(column) + shift for column in x.T]

    common = {"bounds": BOX, "integrality": MASK, "args": (2,), "max_evals": 205, "seed": 1}
    expected = lbic.minimize(bowl, **common)
    with ThreadPoolExecutor(2) as pool:
        for fun, options in (
            (bowl, {"workers": 2}),
            (bowl, {"workers": pool.map}),
            (columns, {"vectorized": True}),
        ):
            found = lbic.minimize(fun, **common, **options)
            assert (found.fun, found.nfev, found.x.tolist()) == (expected.fun, 205, expected.x.tolist())
    with pytest.warns(UserWarning, match="overrides"):
        lbic.minimize(bowl, **common, workers=map, vectorized=True)


@pytest.mark.parametrize("workers", [1, 2, map])
def test_an_exception_carries_the_best_point(workers):
    with pytest.raises(ZeroDivisionError, match="off the edge") as caught:
        lbic.minimize(fails_on_the_right, BOX, MASK, x0=[0] * 4, seed=1, workers=workers)
    found = caught.value.lbic_result
    assert found.fun == bowl(found.x) and not found.success and str(found.fun) in caught.value.__notes__[-1]


def stops_iterating(x):
    return next(iter([]))


@pytest.mark.parametrize("method", ["lbic", "lbic-model"])
@pytest.mark.parametrize(
    "how", [{}, {"workers": map}, {"workers": 2}, {"vectorized": True}, {"progress": True}]
)
@pytest.mark.parametrize(
    "where", [{"fun": stops_iterating}, {"fun": bowl, "constraints": {"type": "eq", "fun": stops_iterating}}]
)
def test_a_stop_iteration_from_a_users_function_arrives_as_itself(method, how, where):
    with pytest.raises(StopIteration) as caught:
        lbic.minimize(bounds=BOX, integrality=MASK, method=method, seed=1, **how, **where)
    assert caught.value.lbic_result.reason == "exception"


@all_methods
def test_no_global_random_state_is_read_or_changed(method):
    found = []
    for seed in (1, 2):
        np.random.seed(seed)
        random.seed(seed)
        found.append(run(max_evals=3000, method=method)[1])
        run(seed=None, max_evals=20, method=method)
        assert (np.random.random(), random.random()) == (
            np.random.RandomState(seed).random(),
            random.Random(seed).random(),
        )
    assert found[0] == found[1]


def test_progress_bar_history_and_plot(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(history, "MAX_STEPS", 50)
    found, _ = run(max_evals=4000, progress=True)
    assert "4000 evaluations" in capsys.readouterr().err
    assert 25 <= len(found.history) <= 50 < found.nit
    values, means, stds = found.plot(tmp_path / "run.png").axes
    assert values.get_yscale() == stds.get_yscale() == "log" and (tmp_path / "run.png").stat().st_size
    assert means.lines[2].get_ydata().tolist() == [step.mean[2] for step in found.history]


def test_the_gear_train_example_finds_what_enumeration_finds():
    products = np.unique(np.outer(range(12, 61), range(12, 61)))
    optimum = ((1 / 6.931 - np.divide.outer(products, products)) ** 2).min()
    assert runpy.run_path(ROOT / "examples/gear_train.py")["result"].fun == pytest.approx(
        optimum, rel=1e-9, abs=0
    )


def test_the_pressure_vessel_example_finds_the_published_optimum():
    found = runpy.run_path(ROOT / "examples/pressure_vessel.py")["result"]
    assert found.feasible and found.x[:2].tolist() == [13, 7]
    assert found.fun == pytest.approx(6059.714335, rel=2e-6)  # what the constraints' tolerance allows


@all_methods
def test_huge_bounds_and_huge_penalties_cost_no_precision(method):
    np.testing.assert_allclose(
        run(sphere(0.3), [(-1e20, 1e20)] * 2, False, method=method)[0].x, 0.3, atol=1e-6
    )
    found, _ = run(lambda x: 1e30 if x[0] > 1 else 1e-14 * bowl(x), method=method)
    assert found.reason == "converged" and bowl(found.x) < 1e-10


@pytest.mark.parametrize("form", ["intermediate_result", "xk", "result"])
def test_each_form_of_callback_gets_the_best_so_far_and_stops_the_search_at_once(form):
    def note(x, value):
        seen.append(value)
        assert type(x) is np.ndarray and bowl(x) == value
        return value < 0.01

    callbacks = {
        "intermediate_result": lambda *, intermediate_result: note(
            intermediate_result.x, intermediate_result.fun
        ),
        "xk": lambda xk: note(xk, bowl(xk)),
        "result": lambda result: note(result.x, result.fun),
    }
    seen = []
    found, _ = run(callback=callbacks[form])
    assert seen == [step.best_so_far for step in found.history] and seen[-2] >= 0.01 > seen[-1]
    assert (found.reason, found.fun) == ("callback", seen[-1])


def test_a_callback_that_expects_a_point_is_told_the_mend():
    with pytest.raises(KeyError) as caught:
        run(callback=lambda x: x[0] > 1)
    assert "callback(xk)" in caught.value.__notes__[0]


@pytest.mark.parametrize("method", ["lbic", "lbic-model"])
def test_a_callback_with_convergence_stops_when_the_values_agree(method):
    def callback(xk, convergence):
        seen.append((xk, convergence))
        return convergence > 1

    seen = []
    found, _ = run(lambda x: bowl(x, 100), callback=callback, method=method, max_evals=3000)
    assert found.reason == "callback" and (seen[-1][0] == found.x).all()
    assert seen[0][1] == 0 and 100 <= found.fun < 102


@pytest.mark.parametrize("switch", [1, 1.0, True, np.array(1), 0, False])
def test_a_scalar_integrality_holds_for_all_variables(switch):
    found = lbic.minimize(bowl, BOX, switch, max_evals=8, seed=1)
    assert (found.x % 1 == 0).tolist() == [bool(switch)] * 4
