"""lbic-model under constraints, driven point by point."""

import itertools
import json
import math
import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import lbic
from lbic.solvers.inputs.constraints import read_constraints
from lbic.solvers.inputs.named_space import read_space
from lbic.solvers.model.options import ModelOptions
from lbic.solvers.model.strategy import ModelStrategy
from lbic.solvers.strategy import Observation, Setting

inf, nan = math.inf, math.nan
BOX, MASK = [(-5, 5)] * 4, [True, True, False, False]


def new_strategy(bounds=BOX, mask=MASK, seed=1, **setting):
    variables = read_space(bounds, None if isinstance(bounds, dict) else mask)[0]
    rng = np.random.default_rng(seed)
    strategy = ModelStrategy(variables.space(first=True), ModelOptions(), variables.x0, rng)
    strategy.configure(Setting(**setting))
    return strategy


def observation(problem, x):
    """A problem gives f, the inequalities and maybe the equalities."""
    f, *constraints = problem(x)
    return Observation(x, f, *(np.array(values, float) for values in constraints))


def is_feasible(seen):
    return (seen.inequalities <= 1e-6).all() and (abs(seen.equalities) <= 1e-6).all()


def run(strategy, problem, budget, target=-inf):
    """The observations, up to the first feasible one at the target."""
    history = []
    while len(history) < budget and not (
        history and history[-1].value <= target and is_feasible(history[-1])
    ):
        x = strategy.suggest()
        assert np.array_equal(x, strategy.space.repair(x))
        history.append(observation(problem, x))
        strategy.observe(history[-1])
    return history


def best(history):
    return min(
        (seen.value for seen in history if is_feasible(seen) and math.isfinite(seen.value)), default=inf
    )


def curved(x):
    f = (x[0] - 3.3) ** 2 + (x[1] + 1.6) ** 2 + math.cosh(x[2] - 2) - x[3]
    return f, [x @ x - 12, math.exp(x[3] / 2) - x[0]], [x[2] + 0.2 * x[2] ** 3 - x[3]]


@pytest.fixture(scope="module")
def least():
    """Of `curved`, by SLSQP for each pair of integers."""
    found = []
    for pair in itertools.product(range(1, 4), range(-3, 1)):

        def parts(y, pair=pair):
            return curved(np.array([*pair, *y]))

        constraints = [
            {"type": "ineq", "fun": lambda y: -np.array(parts(y)[1])},
            {"type": "eq", "fun": lambda y: parts(y)[2]},
        ]
        result = minimize(lambda y: parts(y)[0], [0, 0], bounds=BOX[2:], constraints=constraints, tol=1e-12)
        found += [result.fun] * result.success
    return min(found)


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_slsqp_within_200_evaluations(least, seed):
    assert best(run(new_strategy(seed=seed), curved, 200, least + 1e-7)) == pytest.approx(least, abs=1e-5)


def test_the_scale_of_a_constraint_changes_no_point():
    def scaled(x):
        f, (first, second), _ = curved(x)
        return 4 * f, [first * 2**20, second / 8]

    plain = run(new_strategy(tolerance=0), lambda x: curved(x)[:2], 150)
    other = run(new_strategy(tolerance=0), scaled, 150)
    assert np.array([seen.x for seen in other[:40]]) == pytest.approx(
        np.array([seen.x for seen in plain[:40]])
    )
    assert best(other) / 4 == pytest.approx(best(plain), abs=1e-5)


def test_order_direction_and_offset_of_the_variables(least):
    bounds, mask = [(995, 1005), (-5, 5), (-5e-3, 5e-3), (-12, -2)], [False, True, False, True]

    def moved(y):
        return curved(np.array([-7 - y[3], y[1], 1000 - y[0], 1e3 * y[2]]))

    assert best(run(new_strategy(bounds, mask), moved, 200, least + 1e-7)) == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_integers_under_bilinear_constraints_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    costs, weights = rng.uniform(1, 3, 6), rng.uniform(1, 2, 6)

    def problem(x):
        demands = [
            23 - x[..., 0] * x[..., 1] - x[..., 2] * x[..., 3],
            11 - x[..., 4] * (x[..., 5] + x[..., 0]),
        ]
        return x @ costs, [*demands, x @ weights - 30]

    values, constraints = problem(np.indices([7] * 6).reshape(6, -1).T)
    optimum = values[np.max(constraints, axis=0) <= 0].min()
    history = run(new_strategy([(0, 6)] * 6, True, seed), problem, 300, optimum + 1e-9)
    assert best(history) == pytest.approx(optimum)


def test_a_constraint_that_only_counts_steps_is_left_to_the_sampler():
    def stepped(x):
        return np.sum((x - [1, -2, 2, 2]) ** 2), [math.ceil(x[2] + x[3] - 2.5) - 0.5]

    assert best(run(new_strategy(), stepped, 2500, 1.126)) <= 1.126


@pytest.mark.parametrize("mask", [False, [True, True, False, False, False], True])
def test_no_point_breaks_a_known_row(mask):
    given = LinearConstraint(
        [[1, 1, 1, 1, 1], [3, -2, 1e3, 0, 0], [0, 0, 0, 2, -1]], [20, -inf, 1], [20, 4e3, 5]
    )
    rows, aim = read_constraints(given, 5), np.array([6, 1, 3, 5, 5])

    def problem(x):
        return np.sum(np.cosh((x - aim) / 3)), *rows.values(x)

    history = run(new_strategy([(0, 12)] * 5, mask, linear=rows.linear), problem, 250)
    assert all(map(is_feasible, history))
    assert best(history) == pytest.approx(5, abs=1e-8)
    assert len({seen.x.tobytes() for seen in history}) > 240


def test_known_rows_that_nothing_meets():
    rows = read_constraints(LinearConstraint([2, 2, 0, 0], 3, 3), 4)
    history = run(new_strategy(linear=rows.linear), lambda x: (x @ x, *rows.values(x)), 10)
    assert min(abs(seen.equalities[0]) for seen in history) == 1


def test_categories_have_no_order():
    rng = np.random.default_rng(0)
    prices, strengths = rng.uniform(1, 5, (2, 2, 9))
    space = {"a": lbic.Choice(range(9)), "b": lbic.Choice(range(9)), "size": lbic.Real(0.1, 10)}

    def problem(x):
        a, b = int(x[0]), int(x[1])
        return (prices[0, a] + prices[1, b]) * x[2], [10 - (strengths[0, a] + strengths[1, b]) * x[2]]

    optimum = 10 * (np.add.outer(*prices) / np.add.outer(*strengths)).min()
    assert best(run(new_strategy(space), problem, 200, optimum + 1e-6)) == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("bad", [nan, inf, 1e308, 1e30, "nothing", "no value"])
def test_failures_in_part_of_the_space(least, bad, capfd):
    def problem(x):
        f, inequalities, equalities = curved(x)
        if x[0] >= 1 and x[2] <= 2:
            return f, [*inequalities, -inf], equalities
        if bad == "nothing":
            return (nan,)
        return (nan, [*inequalities, -inf], equalities) if bad == "no value" else (f, [bad, 0, 0], [-bad])

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        history = run(new_strategy(), problem, 600, least + 1e-7)
    assert best(history) == pytest.approx(least, abs=1e-5)
    assert capfd.readouterr() == ("", "")


def test_a_small_space_is_seen_once():
    history = run(new_strategy([(0, 3)] * 3, True), lambda x: (x @ x, [5 - x.sum()]), 70)
    assert len({seen.x.tobytes() for seen in history[:64]}) == 64


def test_too_many_variables_are_refused():
    rows = read_constraints(LinearConstraint(np.ones(1001), 0, 1), 1001)
    with pytest.raises(ValueError, match="up to 1,000 variables"):
        new_strategy([(0, 1)] * 1001, False, linear=rows.linear)


@pytest.mark.parametrize("amount", [-1.0, 1.0])
def test_descents_end_on_a_flat_problem(amount):
    """A local descent needs its start, 8 probes and 6 jumps. `stops` has only the sampler's descents."""
    strategy = new_strategy()
    history = run(strategy, lambda x: (1.0, [amount]), 400)
    assert len(np.unique(strategy.search.descents.ends, axis=0)) >= 10
    assert len({seen.x.tobytes() for seen in history}) == 400
    assert set(strategy.stops) == {"tolfun"}


def test_a_point_from_elsewhere_is_followed_up():
    def needle(x):
        return -math.exp(-np.sum((x - [4, -4, 4, -4]) ** 2) * 4) - 1e-3 * math.cos(x[2]), [x[2] - 3.9]

    strategy = new_strategy()
    run(strategy, needle, 5)
    strategy.observe(observation(needle, np.array([4, -4, 3.6, -4.2])))
    assert best(run(strategy, needle, 40, -0.96)) <= -0.96


def test_many_in_flight_some_lost_and_saved_all_the_time(least):
    kept, reloaded, rng = new_strategy(), new_strategy(), np.random.default_rng(0)
    flying, history, sent = [], [], set()
    for count in range(500):
        if count % 23 == 0:
            saved, state = json.dumps(reloaded.save(), allow_nan=False), reloaded.rng.bit_generator.state
            reloaded = new_strategy(seed=2)
            reloaded.restore(json.loads(saved))
            reloaded.rng.bit_generator.state = state
        x = kept.suggest()
        assert np.array_equal(x, reloaded.suggest())
        assert x.tobytes() not in sent
        sent.add(x.tobytes())
        flying += [x] * (rng.random() > 0.05)
        if len(flying) == 8:
            history.append(observation(curved, flying.pop(rng.integers(8))))
            assert kept.observe(history[-1]) == reloaded.observe(history[-1])
    assert best(history) == pytest.approx(least, abs=1e-5)
