"""`Optimizer.suggest` and `observe`."""

import json
import pickle
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import DATA, Strict, all_methods, cma_methods, sphere

import lbic
from lbic.solvers.paper.strategy import PaperStrategy

BOX, MASK = [(-20, 20)] * 2 + [(-5, 5)] * 3, [True, True, False, False, False]
CENTRE = np.array([13, -11, 3.5, -4, 2.2])
BOWL = sphere(CENTRE)
SPACE = {
    "n": lbic.Integer(1, 30, log=True),
    "rate": lbic.Real(1e-4, 1, log=True),
    "c": lbic.Choice(["a", "b", "c"]),
}


def loss(p):
    return abs(p["n"] - 5) + np.log(p["rate"] / 0.01) ** 2 + (p["c"] != "b")


def work(optimizer, fun, count, workers, lost=0.0, flying=()):
    """Results come in a random order, and some never. Returns all suggestions, and those still out."""
    rng, flying, suggested = np.random.default_rng(0), list(flying), []
    for _ in range(count):
        suggested.append(optimizer.suggest())
        flying.append(suggested[-1])
        if len(flying) >= workers:
            x = flying.pop(rng.integers(len(flying)))
            if rng.random() >= lost:
                optimizer.observe(x, fun(x))
    return suggested, flying


@pytest.mark.parametrize(("workers", "lost"), [(1, 0.25), (6, 0.1)])
def test_it_converges_with_results_that_are_late_or_lost(every_method, workers, lost):
    optimizer = lbic.Optimizer(BOX, MASK, method=every_method, seed=1, cache_size=1000)
    suggested, _ = work(optimizer, Strict(BOWL, BOX, MASK), 1000, workers, lost)
    assert len(set(map(tuple, suggested))) == 1000
    assert optimizer.best_fun == BOWL(optimizer.best_x) < (1e-2 if every_method != "added" else 2)


def test_the_best_point_is_never_forgotten():
    optimizer = lbic.Optimizer([(0, 5)], True, method="lbic", seed=1, cache_size=2)
    suggested, _ = work(optimizer, lambda x: abs(x[0] - 2), 60, workers=1)
    assert np.ravel(suggested).tolist().count(2) == 1


@all_methods
def test_one_at_a_time_it_goes_the_way_of_ask_and_tell(method):
    single, whole = (lbic.Optimizer(BOX, MASK, method=method, seed=1) for _ in range(2))
    work(single, BOWL, 160, workers=1)
    generations = 160 // whole.popsize
    for _ in range(generations):
        whole.tell(points := whole.ask(), list(map(BOWL, points)))
    assert (single.mean == whole.mean).all() and single.nit == generations


@cma_methods
def test_the_population_grows_to_the_size_of_a_batch_unless_it_is_given(method):
    grown, fixed = (lbic.Optimizer(BOX, MASK, method=method, seed=1, popsize=size) for size in (None, 8))
    for optimizer in [grown, fixed] * 25:
        for x in [optimizer.suggest() for _ in range(64)]:
            optimizer.observe(x, BOWL(x))
    assert (grown.popsize, fixed.popsize) == (64, 8) and grown.best_fun < fixed.best_fun / 10


def test_no_discrete_point_comes_twice_until_all_have_come(every_method):
    optimizer = lbic.Optimizer({"n": SPACE["n"], "c": SPACE["c"]}, method=every_method, seed=1)
    optimizer.observe({"n": 5, "c": "b"}, 0)
    suggested, flying = work(optimizer, lambda p: abs(p["n"] - 5), 89, workers=4)
    assert len({(p["n"], p["c"]) for p in suggested} - {(5, "b")}) == 89
    assert not optimizer.done and optimizer.suggest() in flying
    for p in flying:
        optimizer.observe(p, None)
    assert optimizer.done and optimizer.nfev == 90 and optimizer.suggest()["c"] in "abc"


def test_points_from_elsewhere_steer_the_search(every_method):
    def spike(x):  # no model fits it at once, as one would a bowl
        return np.sqrt(abs(x - CENTRE)).sum()

    def median_of_next_100(known):
        optimizer = lbic.Optimizer(BOX, MASK, method=every_method, seed=1)
        for x in known:
            optimizer.observe(x, spike(x))
        return np.median(list(map(spike, work(optimizer, spike, 100, workers=1)[0])))

    near = (CENTRE + np.random.default_rng(1).normal(0, 0.5, (150, 5))).clip(*np.array(BOX).T)
    near[:, :2] = near[:, :2].round()
    assert median_of_next_100(near) < median_of_next_100([]) / 2


@all_methods
def test_a_better_point_far_away_draws_a_running_search_over(method):
    def two_basins(x):
        return min(BOWL(x), 1 + BOWL(-x))

    optimizer = lbic.Optimizer(BOX, MASK, method=method, x0=-CENTRE, sigma0=0.1, seed=1)
    work(optimizer, two_basins, 80, workers=1)
    optimizer.observe(CENTRE, 0)
    work(optimizer, two_basins, 8, workers=1)
    assert BOWL(optimizer.mean) < BOWL(-optimizer.mean)
    assert optimizer.stops == ["warm_start"] or method == "lbic-model"  # which needs no new beginning


def test_a_worse_point_leaves_a_search_from_format_1_where_it_is():
    optimizer, twin = (lbic.Optimizer.load(DATA / "optimizer-1.json") for _ in range(2))
    optimizer.tell(optimizer.ask(), range(16))
    twin.observe([0, 5, 2, 0, 9], 1e-3)
    twin.tell(twin.ask(), range(16))
    assert (optimizer.ask() == twin.ask()).all()


def test_threads_take_turns_in_the_strategy(monkeypatch):
    def alone(method):
        def wrapper(*arguments):
            assert inside.acquire(blocking=False)
            time.sleep(0.001)
            inside.release()
            return method(*arguments)

        return wrapper

    def step(_):
        x = optimizer.suggest()
        optimizer.observe(x, BOWL(x))
        return tuple(x)

    inside, optimizer = threading.Lock(), lbic.Optimizer(BOX, MASK, seed=1)
    monkeypatch.setattr(PaperStrategy, "ask", alone(PaperStrategy.ask))
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(step, range(40)))) == optimizer.nfev == 40


def test_with_all_variables_fixed_the_one_point_comes_again():
    optimizer = lbic.Optimizer({"c": lbic.Choice(["a"])})
    optimizer.observe({"c": "a"}, 2)
    assert optimizer.done and [optimizer.suggest()] == optimizer.ask() == [{"c": "a"}]


def test_rows_of_a_table_are_points():
    table = pd.DataFrame({"n": [3.0, 5.0], "rate": [0.1, 0.012345678901234567], "c": ["a", "b"]})
    optimizer = lbic.Optimizer(SPACE, seed=1)
    for _, row in table.iterrows():
        optimizer.observe(row, loss(row))
    assert repr(optimizer.best_x) == repr({"n": 5, "rate": float(table.rate[1]), "c": "b"})


def test_a_saved_optimizer_goes_on_exactly_with_points_in_flight(every_method, tmp_path):
    optimizer = lbic.Optimizer(SPACE, method=every_method, seed=1)
    optimizer.observe({"n": 4, "rate": 0.02, "c": "b"}, 1.5)
    _, flying = work(optimizer, loss, 70, workers=15, lost=0.1)
    optimizer.save(tmp_path / "saved")
    twins = [lbic.Optimizer.load(tmp_path / "saved"), pickle.loads(pickle.dumps(optimizer)), optimizer]
    trails = [work(twin, loss, 60, workers=15, flying=flying)[0] for twin in twins]
    assert trails[0] == trails[1] == trails[2] and twins[0].to_dict() == optimizer.to_dict()


def test_ask_and_tell_speak_in_names_too(every_method):
    optimizer = lbic.Optimizer(SPACE, method=every_method, seed=1, popsize=5)
    for _ in range(30):
        points = optimizer.ask()
        assert optimizer.ask() == points
        optimizer.tell(points[::-1], [loss(p) for p in points[::-1]])
    assert optimizer.best_fun == loss(optimizer.best_x) < 2.1 and optimizer.nit == 30
    assert list(optimizer.mean) == list(optimizer.stds) == list(optimizer.sample()) == list(SPACE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], 1), "x must be 5 numbers"),
        (([0.5, 0, 0, 0, 0], 1), "x[0] must be a whole number from -20.0 to 20.0, not 0.5"),
        (([0, 0, 0, 0, 6], 1), "x[4] must be a number from -5.0 to 5.0"),
        (([0, 0, np.nan, 0, 0], 1), "x[2] must be a number"),
        (([0] * 5, [1, 2]), "value must be one real number"),
        (([0] * 5, "low"), "value must be one real number"),
        (([0] * 5, 1, [True]), "not comparisons"),
    ],
)
def test_a_wrong_observation_is_refused_and_changes_nothing(arguments, message):
    optimizer = lbic.Optimizer(BOX, MASK, seed=1)
    state = optimizer.to_dict()
    with pytest.raises(ValueError, match=re.escape(message)):
        optimizer.observe(*arguments)
    assert optimizer.to_dict() == state


def test_format_2_opens_whole():
    saved = json.loads((DATA / "optimizer-2.json").read_text())
    optimizer = lbic.Optimizer.from_dict(saved)
    assert (optimizer.nfev, optimizer.best_fun) == (saved["nfev"], pytest.approx(loss(optimizer.best_x)))
    expected = json.loads((DATA / "optimizer-2-next.json").read_text())
    assert [optimizer.suggest() for _ in expected] == list(map(pytest.approx, expected))


@pytest.mark.parametrize(("name", "least"), [("guided", 0), ("long-run", 0), ("constrained", 4.25)])
def test_format_2_of_lbic_model_opens_whole_and_goes_on(name, least):
    """The constraints are x0 + x1 ≤ 0, which the optimiser knows, and x2² ≤ 4."""
    saved = json.loads((DATA / f"optimizer-2-model-{name}.json").read_text())
    optimizer, fun = lbic.Optimizer.from_dict(saved), sphere(CENTRE[:3])
    assert optimizer.nfev == saved["nfev"] and optimizer.best_fun > least + 0.01
    assert optimizer.best_fun == pytest.approx(fun(optimizer.best_x))
    while optimizer.best_fun > least + 1e-4 and optimizer.nfev < 2000:
        x = optimizer.suggest()
        optimizer.observe(x, fun(x), [x[2] ** 2 - 4] if least else None)
    assert optimizer.best_fun == pytest.approx(least, abs=1e-4)


def test_format_3_opens_whole_and_goes_on():
    """It maximises `-loss` under a kept linear constraint, and has a conditional variable."""
    saved = json.loads((DATA / "optimizer-3.json").read_text())
    optimizer = lbic.Optimizer.from_dict(saved)
    assert (optimizer.nfev, optimizer.best_fun) == (saved["nfev"], pytest.approx(-loss(optimizer.best_x)))
    for _ in range(20):
        x = optimizer.suggest()
        assert x["n"] <= 12 and ("extra" in x) == (x["c"] == "a")
        optimizer.observe(x, -loss(x))
    assert optimizer.best_fun >= saved["best"]["fun"]
