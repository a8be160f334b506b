"""With `noisy=True`, lbic-model answers with the point that is best on average."""

import math

import numpy as np
import pytest

import lbic

SPACE = {"staff": lbic.Integer(0, 20), "price": lbic.Real(0, 1)}
NOISY = {"method": "lbic-model", "noisy": True}


def mean_cost(p):
    return 0.2 * (p["staff"] - 13) ** 2 + 8 * (p["price"] - 0.7) ** 2


def noisy_cost(seed, sign=1):
    rng = np.random.default_rng(seed)
    return lambda p: sign * (mean_cost(p) + rng.normal())


def test_the_answer_beats_the_luckiest_point_and_its_error_covers_the_truth():
    results = [lbic.minimize(noisy_cost(seed), SPACE, max_evals=60, seed=seed, **NOISY) for seed in range(8)]
    truths, means, errors = np.array([(mean_cost(r.x), r.fun, r.fun_error) for r in results]).T
    luckiest = [mean_cost(r.evaluations.loc[r.evaluations.fun.idxmin()]) for r in results]
    assert truths.mean() < np.mean(luckiest)
    assert (abs(means - truths) < 2 * errors).sum() >= 6 and errors.max() < 0.6


def test_maximize_gives_the_same_answer_with_the_other_sign():
    low = lbic.minimize(noisy_cost(1), SPACE, max_evals=25, seed=1, **NOISY)
    high = lbic.maximize(noisy_cost(1, sign=-1), SPACE, max_evals=25, seed=1, **NOISY)
    assert (high.x, -high.fun, high.fun_error) == (low.x, low.fun, low.fun_error)


def test_a_long_run_of_few_points_ends_at_the_best_with_a_small_error():
    rng, space = np.random.default_rng(0), {"arm": lbic.Choice([0.3, 0.0, 0.6, 2.0])}
    optimizer = lbic.Optimizer(space, seed=0, **NOISY)
    for _ in range(1200):
        x = optimizer.suggest()
        optimizer.observe(x, x["arm"] + rng.normal())
    assert optimizer.best_x == {"arm": 0.0}
    assert abs(optimizer.best_fun) < 3 * optimizer.fun_error < 0.25


def test_noise_in_proportion_to_the_value_does_not_blur_the_answer():
    rng = np.random.default_rng(0)
    result = lbic.minimize(
        lambda p: mean_cost(p) * rng.lognormal(0, 0.1), SPACE, max_evals=120, seed=0, **NOISY
    )
    assert mean_cost(result.x) < 1e-3


def test_a_saved_optimizer_keeps_its_answer(tmp_path):
    optimizer, fun = lbic.Optimizer(SPACE, seed=2, **NOISY), noisy_cost(2)
    for _ in range(25):
        optimizer.observe(x := optimizer.suggest(), fun(x))
    optimizer.save(tmp_path / "state.json")
    loaded = lbic.Optimizer.load(tmp_path / "state.json")
    assert 0 < optimizer.fun_error < math.inf
    for name in ("best_x", "best_fun", "fun_error"):
        assert getattr(loaded, name) == getattr(optimizer, name)


def test_a_checkpoint_keeps_the_answer(tmp_path):
    options = {"max_evals": 25, "seed": 3, "checkpoint": tmp_path / "search.json"} | NOISY
    first = lbic.minimize(fun := noisy_cost(3), SPACE, **options)
    again = lbic.minimize(fun, SPACE, **options)
    assert (again.x, again.fun, again.fun_error, again.nfev) == (first.x, first.fun, first.fun_error, 25)
    assert first.fun != pytest.approx(first.evaluations.fun.min())
