"""lbic-model without constraints, as its callers see it."""

import functools
import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, Strict, sphere

import lbic
from lbic.solvers.inputs.named_space import read_space
from lbic.solvers.methods import METHODS
from lbic.solvers.model import long_run
from lbic.solvers.model import search as schedule
from lbic.solvers.model.options import ModelOptions
from lbic.solvers.model.search import ModelSearch
from lbic.solvers.problem import Finished, Problem
from lbic.solvers.state import dump, encode, load
from lbic.solvers.strategy import Observation, Setting

BOX, MASK = [(-5, 5), (0, 15), (0, 1), (-5, 5)], [False, True, True, False]
BOWL = sphere([0.5, 4, 1, -2])
KINDS = {
    "a": lbic.Choice(range(5)),
    "b": lbic.Choice(range(3)),
    "n": lbic.Integer(0, 9),
    "x": lbic.Real(-3, 3),
}


def new_search(bounds=BOX, mask=MASK, seed=1, **options):
    variables, _ = read_space(bounds, None if isinstance(bounds, dict) else mask)
    rng = np.random.default_rng(seed)
    return ModelSearch(variables.space(first=True), ModelOptions(**options), variables.x0, rng, Setting())


def run(search, fun, count, batch=1, target=-math.inf):
    """Each batch comes back in reverse. Returns the points."""
    points = []
    while len(points) < count and search.best_value > target:
        asked = [search.suggest() for _ in range(batch)]
        for x in reversed(asked):
            search.observe(Observation(x, fun(x)))
        points += map(tuple, asked)
    return points


def model(fun, bounds=BOX, mask=MASK, seed=1, **options):
    return lbic.minimize(Strict(fun, bounds, mask), bounds, mask, method="lbic-model", seed=seed, **options)


def rotated_quadratic(n, condition, seed):
    rng = np.random.default_rng(seed)
    rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
    hessian = rotation * condition ** np.linspace(0, 1, n) @ rotation.T
    centre = rng.uniform(-2, 2, n)
    return (lambda x: float((x - centre) @ hessian @ (x - centre))), hessian, centre


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_enumerated_optimum_of_a_rotated_quadratic_off_the_grid(seed):
    fun, hessian, centre = rotated_quadratic(8, 1e4, seed)
    reduced = np.linalg.inv(np.linalg.inv(hessian)[:4, :4])  # with the continuous variables at their best
    steps = np.array(list(itertools.product(range(-9, 10), repeat=4))) - centre[:4]
    least = ((steps @ reduced) * steps).sum(axis=1).min()
    result = model(fun, [(-9, 9)] * 4 + [(-30, 30)] * 4, np.arange(8) < 4, max_evals=250, target=least + 1e-8)
    assert result.fun == pytest.approx(least, abs=1e-8)


@settings(max_examples=20)
@given(st.integers(0, 2**49), st.integers(0, 2**49))
def test_the_first_line_search_finds_the_exact_value_of_a_wide_integer(start, wanted):
    """Each line of 32 points narrows the range 15 times."""
    search = new_search([(0, 2**49), (0, 1)], [True, True], surrogate=False)
    search.observe(Observation(np.array([start, 0.0]), abs(start - wanted)))
    run(search, lambda x: abs(x[0] - wanted), 15 * 32, target=0)
    assert search.best[0] == wanted


@pytest.mark.parametrize("seed", range(1, 7))
def test_an_integer_may_have_2_to_the_49_values(seed):
    wanted = 2**48 + 123_456_789
    bounds = [(0, 2**49), (-5, 5), (0, 9)]
    result = model(sphere([wanted, 1.5, 7]), bounds, [True, False, True], seed, max_evals=3000, target=1e-8)
    assert result.x[0] == wanted and result.fun <= 1e-8


def test_an_optimum_in_a_corner_is_hit_exactly():
    assert model(lambda x: x @ [1, -1, 2, -3], max_evals=40).x.tolist() == [-5, 15, 0, 5]


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scales_of_the_values_and_the_variables_do_not_matter(scale):
    bounds = [(-5 * scale, 5 * scale), *BOX[1:]]
    result = model(lambda x: scale * BOWL(x / [scale, 1, 1, 1]), bounds, max_evals=80)
    assert result.fun / scale < 1e-8


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e308, 1e30])
def test_failures_and_huge_values_in_most_of_the_box_do_not_keep_it_from_the_optimum(bad):
    search = new_search()
    run(search, lambda x: BOWL(x) if x[0] > 0.2 and x[1] < 7 else bad, 300, target=1e-8)
    assert 0 <= search.best_value <= 1e-8


@pytest.mark.parametrize("fun", [lambda x: 1.0, lambda x: math.nan, lambda x: math.copysign(1.7e308, x[0])])
def test_descents_end_where_there_is_nothing_to_learn(fun):
    search = new_search()
    run(search, Strict(fun, BOX, MASK), 350)
    assert search.schedule.descents >= 1


@pytest.mark.parametrize("seed", range(3))
def test_failures_at_random_do_not_wall_off_the_optimum(seed):
    rng = np.random.default_rng(seed)
    assert model(lambda x: math.nan if rng.random() < 0.3 else BOWL(x), seed=seed, max_evals=100).fun < 1e-6


def test_it_descends_a_staircase():
    assert model(lambda x: math.floor(BOWL(x)), max_evals=100).fun == 0


def test_noise_does_not_keep_it_from_the_optimum():
    rng = np.random.default_rng(0)
    assert BOWL(model(lambda x: BOWL(x) + 0.3 * rng.standard_normal(), max_evals=150).x) < 0.5


@pytest.mark.parametrize("surrogate", [True, False])
@pytest.mark.parametrize("batch", [1, 7])
def test_no_point_of_a_discrete_space_comes_twice_until_all_are_known(surrogate, batch):
    bounds = [(0, 6), (0, 4), (0, 3)]
    points = run(new_search(bounds, True, surrogate=surrogate), Strict(sphere(2), bounds, True), 147, batch)
    assert len(set(points[:140])) == 140


def test_batches_of_64_steer_and_repeat_nothing():
    search = new_search([(-5, 5)] * 10, np.arange(10) < 5)
    points = run(search, sphere(np.arange(10) % 4), 640, batch=64, target=1e-8)
    assert search.best_value <= 1e-8 and len(set(points)) == len(points)


@pytest.mark.parametrize("surrogate", [True, False])
def test_it_gets_on_though_every_third_suggestion_never_comes_back(surrogate):
    search = new_search(surrogate=surrogate)
    for count in range(300):
        x = search.suggest()
        if count % 3:
            search.observe(Observation(x, BOWL(x)))
    assert search.best_value < 1e-6


def test_known_points_steer_the_very_next_suggestions():
    fun, _, centre = rotated_quadratic(6, 100, seed=0)
    cold, warm = (new_search([(-9, 9)] * 6, False) for _ in range(2))
    for x in centre + np.random.default_rng(0).standard_normal((60, 6)):
        warm.observe(Observation(x, fun(x)))
    for search in (cold, warm):
        run(search, fun, 15)
    assert warm.best_value < 1e-4 < 1 < cold.best_value


def test_a_better_point_from_elsewhere_interrupts_the_long_run(monkeypatch):
    """It lies in a narrow basin, which about one search in fifty fails to refine."""
    monkeypatch.setattr(schedule, "GUIDED", 0)
    needle = np.array([4.5, 15, 0, 4.5])
    near, refined = needle + np.array([0.05, 0, 0, 0.05]), 0

    def fun(x):
        return min(BOWL(x), 300 * sphere(needle)(x) - 100)

    for seed in range(1, 21):
        search = new_search(seed=seed)
        run(search, fun, 200)
        assert not search.schedule.guiding and search.best_value >= 0
        search.observe(Observation(near, fun(near)))
        run(search, fun, 100, target=-99.9)
        refined += search.best_value < -99.9
    assert refined >= 18


def by_category(x):
    a, b = int(x[0]), int(x[1])
    return [3, 1, 4, 0, 2][a] + [1, 2, 0][b] + (x[2] - a - 2) ** 2 / 9 + (x[3] - b + 1) ** 2


def test_it_finds_categories_that_each_move_the_optimum():
    search = new_search(KINDS)
    run(search, by_category, 200, target=1e-8)
    assert search.best.tolist() == pytest.approx([3, 2, 5, 1], abs=1e-3)


def test_it_learns_each_of_many_categories():
    costs = np.random.default_rng(0).random((6, 6))
    search = new_search({str(j): lbic.Choice(range(6)) for j in range(6)})
    run(search, lambda x: costs[range(6), x.astype(int)].sum(), 100)  # of 46,656
    assert search.best.tolist() == costs.argmin(axis=1).tolist()


@pytest.mark.parametrize(
    ("bounds", "mask", "fun"),
    [(BOX, MASK, BOWL), (KINDS, None, by_category), ([(0, 30)] * 2, True, sphere(3)), ([(0, 1)], False, sum)],
)
def test_a_restored_search_goes_on_exactly_with_points_in_flight(monkeypatch, bounds, mask, fun):
    monkeypatch.setattr(schedule, "GUIDED", 0)
    monkeypatch.setattr(long_run, "EVOLUTION_AFTER", 5)
    kept, reloaded, flying = new_search(bounds, mask), new_search(bounds, mask), []
    order = np.random.default_rng(0)
    for step in range(220):
        if step % 3 == 0:
            state, generator = json.dumps(reloaded.save(), allow_nan=False), dump(reloaded.rng)
            reloaded = new_search(bounds, mask, seed=2)
            reloaded.restore(json.loads(state))
            load(reloaded.rng, generator)
        flying.append(kept.suggest())
        assert reloaded.suggest().tolist() == flying[-1].tolist()
        if len(flying) > 2:
            x = flying.pop(order.integers(3))
            assert kept.observe(Observation(x, fun(x))) == reloaded.observe(Observation(x, fun(x)))
    assert kept.save() == reloaded.save()
    assert kept.long_run or bounds is KINDS


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("descent surrogate power", 99),
        ("descent surrogate fitted", 999),
        ("descent surrogate metric", encode(np.eye(3))),
        ("descent surrogate training values", encode([1])),
        ("descent surrogate training values", encode([math.nan] * 12)),
        ("descent progress in_flight", [{"x": [0], "polishing": False}]),
        ("suggestions known", {"keys": encode(range(999)), "values": encode(range(999))}),
    ],
)
def test_a_damaged_state_is_refused(path, value):
    search = new_search()
    run(search, BOWL, 12)
    saved, (*parts, key) = search.save(), path.split()
    functools.reduce(dict.get, parts, saved)[key] = value
    with pytest.raises(ValueError):
        new_search().restore(saved)


@pytest.mark.parametrize("name", ["guided", "long-run", "constrained"])
def test_a_state_of_format_2_goes_on_as_its_release_did(name):
    optimizer = lbic.Optimizer.load(DATA / f"optimizer-2-model-{name}.json")
    for expected in json.loads((DATA / "optimizer-2-model-next.json").read_text())[name]:
        x = optimizer.suggest()
        assert x == pytest.approx(expected, abs=1e-4)
        optimizer.observe(x, x @ x, [x[2] ** 2 - 4] if name == "constrained" else None)


def test_a_benchmark_run_passes_from_guided_descents_to_the_long_run():
    lower, upper = np.array(BOX, dtype=float).T
    problem = Problem(BOWL, lower, upper, np.array(MASK), x0=lower, budget=20_000)
    with pytest.raises(Finished):
        METHODS["lbic-model"].solve(problem, np.random.default_rng(1), ModelOptions())
    stops = [start.stop for start in problem.starts]
    assert stops[0] == "tolstagnation" and "tolfun" in stops[stops.index("line_search") :]


def test_the_state_does_not_grow_with_the_run():
    search = new_search()
    rng = np.random.default_rng(0)
    for x in search.space.repair(rng.uniform(-5, 15, (3000, 4))):
        search.observe(Observation(x, BOWL(x)))
    assert len(json.dumps(search.save())) < 15_000


def test_it_prints_nothing_and_warns_of_nothing(capfd, recwarn):
    model(lambda x: math.exp(min(700, BOWL(x) ** 2)), max_evals=100)
    assert capfd.readouterr() == ("", "") and not recwarn


VARIABLES = [
    *(
        lbic.Real(*bounds)
        for bounds in [(-1, 1), (0, 1e-300), (-1e300, 1e300), (1e9, 1e9 + 1), (1, 1 + 1e-15)]
    ),
    *(lbic.Integer(*bounds) for bounds in [(0, 1), (-3, 3), (0, 2**52), (10**12, 10**12 + 5)]),
    *(lbic.Choice(range(count)) for count in (2, 3, 200)),
]
SHAPES = [
    lambda t, rng: t @ t,
    lambda t, rng: t[0],
    lambda t, rng: np.exp(700 * np.abs(t).max()),
    lambda t, rng: 1e-310 * np.abs(t).sum(),
    lambda t, rng: 1e16 + np.round(4 * t).sum(),
    lambda t, rng: rng.choice([0, 1, -1e308, 1e308, math.nan, 1e-300]),
    lambda t, rng: rng.standard_cauchy() ** 9,
]


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=5), st.sampled_from(SHAPES), st.integers(1, 4)
)
def test_any_space_and_any_values_give_valid_points(variables, shape, batch):
    search, rng = new_search({str(j): kind for j, kind in enumerate(variables)}), np.random.default_rng(0)
    lower, upper = search.space.lower, search.space.upper

    def fun(x):
        assert (search.space.repair(x) == x).all()
        assert np.isfinite([search.mean, search.stds, search.draw(rng)]).all()
        return shape((x - lower) / (upper - lower) - 0.3, rng)

    run(search, fun, 60, batch)
