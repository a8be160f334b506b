"""Constraints in `minimize` and `Optimizer`, with every method."""

import itertools

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import all_methods, sphere

import lbic
from lbic.solvers.inputs.variables import read_variables
from lbic.solvers.methods import METHODS
from lbic.solvers.paper.descent import PaperDescent
from lbic.solvers.paper.strategy import PaperStrategy
from lbic.solvers.problem import Finished, Measurement

BOX, MASK, BOWL = [(-5, 5)] * 3, [True, False, False], sphere([3, 2, 2])
DISC = NonlinearConstraint(lambda x: x[1] ** 2 + x[2] ** 2, -np.inf, 2)
AT_MOST_1 = LinearConstraint([1, 0, 0], ub=1.5)


def test_the_optimum_is_the_one_that_scipy_finds(every_method):
    expected = scipy.optimize.minimize(BOWL, [0, 0, 0], bounds=[(1, 1), *BOX[1:]], constraints=DISC).fun
    found = lbic.minimize(
        BOWL,
        BOX,
        MASK,
        constraints=[DISC, AT_MOST_1],
        method=every_method,
        target=expected + 1e-2,
        max_evals=3000,
        seed=1,
    )
    assert found.success and found.feasible and found.maxcv <= 1e-6 and found.x[0] == 1
    assert found.fun == BOWL(found.x) > expected - 1e-4
    assert all(step.best_so_far > expected - 1e-4 for step in found.history)


def test_a_run_without_a_feasible_point_says_so(every_method):
    never = {"type": "ineq", "fun": lambda x: -1 - x[0] ** 2}
    found = lbic.minimize(
        BOWL, BOX, MASK, constraints=never, method=every_method, target=1e9, max_evals=100, seed=1
    )
    assert (found.success, found.feasible, found.maxcv, found.reason) == (False, False, 1, "max_evals")
    assert "No feasible point" in found.message and found.fun == BOWL(found.x)


@all_methods
def test_the_tolerance_decides_what_is_feasible(method):
    line = {"type": "eq", "fun": lambda x: x[1]}
    found = lbic.minimize(
        BOWL, BOX, MASK, constraints=line, constraint_tolerance=0.5, method=method, max_evals=1500, seed=1
    )
    assert found.feasible and 0.01 < found.maxcv == found.x[1] <= 0.5
    assert found.maxcv > 0.499 or method == "lbic-model"  # whose local search aims at the equality itself


def test_an_unconstrained_result_is_feasible():
    found = lbic.minimize(BOWL, BOX, max_evals=5)
    assert (found.feasible, found.maxcv) == (True, 0)


@pytest.mark.parametrize("how", [{"workers": 2}, {"workers": map}, {"vectorized": True}])
def test_each_way_of_calling_gives_the_serial_result(how):
    common = {"constraints": [DISC, Bounds(-1, 4)], "method": "lbic", "max_evals": 70, "seed": 1}
    expected = lbic.minimize(lambda x: x[0] + x[1], BOX, MASK, **common)
    found = lbic.minimize(lambda x: x[0] + x[1], BOX, MASK, **common, **how)
    assert found.x.tolist() == expected.x.tolist() and found.x.min() >= -1


def test_with_names_functions_get_the_dict_and_linear_rows_its_values(every_method):
    space = {
        "width": lbic.Ordinal([2, 8, 32]),
        "n": lbic.Integer(1, 9, log=True),
        "c": lbic.Choice(["a", "b"]),
    }
    constraints = [LinearConstraint([1, 1, 0], ub=14), {"type": "eq", "fun": lambda p: int(p["c"] != "b")}]
    found = lbic.minimize(
        lambda p: -p["width"] * p["n"],
        space,
        constraints=constraints,
        method=every_method,
        max_evals=54,
        seed=1,
    )
    assert found.x == {"width": 8, "n": 6, "c": "b"}


def test_observe_and_tell_take_constraint_values(every_method):
    single, whole = (
        lbic.Optimizer(BOX, MASK, constraints=AT_MOST_1, method=every_method, seed=1, popsize=6)
        for _ in range(2)
    )
    assert (single.feasible, single.maxcv) == (False, np.inf)
    single.observe(single.suggest(), None)
    for _ in range(300):
        x = single.suggest()
        single.observe(x, BOWL(x), constraints=[x[1] - 1])
    for _ in range(50):
        whole = lbic.Optimizer.from_dict(whole.to_dict()) if whole.nit == 9 else whole
        points = whole.ask()[::-1]
        whole.tell(points, list(map(BOWL, points)), constraints=points[:, 1:2] - 1)
    for optimizer in (single, whole):
        assert optimizer.feasible and optimizer.best_x[0] == 1 and 5 - 1e-5 <= optimizer.best_fun < 5.3


def test_feasible_points_rank_first_then_small_violations():
    optimizer = lbic.Optimizer(BOX, MASK)
    for x, value, g, h, maxcv in [(0, -9, [3], [0], 3), (1, 0, [-1], [-2], 2), (2, 1e50, [0], [0], 0)]:
        optimizer.observe([x, 0, 0], value, g, h)
        optimizer.observe([5, 0, 0], -99, [np.nan], [0])
        assert (optimizer.best_x[0], optimizer.best_fun, optimizer.maxcv) == (x, value, maxcv)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="constraint_tolerance must be"):
        lbic.minimize(BOWL, BOX, constraints=DISC, constraint_tolerance=-1)
    with pytest.raises(ValueError, match="only linear constraints"):
        lbic.Optimizer(BOX, constraints=DISC)
    with pytest.raises(ValueError, match="uses 'c', whose values are not all numbers"):
        lbic.Optimizer({"c": lbic.Choice([1, "a"])}, constraints=Bounds(0, 1))
    optimizer = lbic.Optimizer(BOX)
    with pytest.raises(ValueError, match="7 rows of constraints"):
        optimizer.tell(optimizer.ask(), [0] * 7, constraints=[[0]])


def recorded(space, **arguments):
    points = []
    found = lbic.minimize(lambda p: points.append(tuple(p.values())) or p["a"], space, seed=1, **arguments)
    return found, points


def test_the_search_ends_when_the_linear_constraints_leave_no_new_point():
    space = dict.fromkeys("abc", lbic.Integer(0, 4))
    found, points = recorded(space, constraints=LinearConstraint([1, 1, 1], 4, 4), max_evals=50)
    assert sorted(points) == [p for p in itertools.product(range(5), repeat=3) if sum(p) == 4]
    assert (found.reason, found.success, found.fun) == ("no_new_points", True, 0)


def test_linear_constraints_that_nothing_meets_end_the_search():
    space = {"a": lbic.Integer(0, 3), "b": lbic.Integer(0, 3)}
    found, _ = recorded(space, constraints=LinearConstraint([1, 1], lb=7), max_evals=50)
    assert (found.reason, found.feasible, found.maxcv) == ("no_new_points", False, 1)


def test_variables_with_a_step_break_no_linear_constraint():
    space = {"a": lbic.Integer(16, 256, step=16), "b": lbic.Real(0.5, 9, step=0.1), "c": lbic.Real(0, 1)}
    found, points = recorded(space, constraints=LinearConstraint([1, 10, 1], 150, 160), max_evals=30)
    assert all(150 - 1e-6 <= a + 10 * b + c <= 160 + 1e-6 for a, b, c in points) and found.fun == 64


@pytest.mark.parametrize(("first", "second"), [([1], None), (None, [1]), ([-1, 1], [-1])])
def test_a_result_that_lacks_a_constraint_is_refused(first, second, every_method):
    optimizer = lbic.Optimizer(BOX, method=every_method)
    optimizer.observe(optimizer.suggest(), 5, first)
    optimizer.observe(optimizer.suggest(), np.nan, second)
    points = optimizer.ask()
    state = optimizer.to_dict()
    with pytest.raises(ValueError, match="differ in their number of constraints"):
        optimizer.observe(points[0], 0, second)
    with pytest.raises(ValueError, match="differ in their number of constraints"):
        optimizer.tell(points, [0] * len(points), [second] * len(points))
    assert optimizer.to_dict() == state


def _beyond_the_box(x):
    return float(((x - [6, 6, 2, 2]) ** 2).sum())


def _outside_a_disc(x):
    return ((x[2:] - 4) ** 2).sum() - 1


@pytest.mark.parametrize("where", ["minimize", "task"])
def test_infeasible_points_leave_the_boundary_penalty_at_the_scale_of_f(where, monkeypatch):
    weights, tell = [], PaperDescent.tell

    def watched(descent, values):
        weights.append(descent.state.penalty.weights.max())
        return tell(descent, values)

    monkeypatch.setattr(PaperDescent, "tell", watched)
    box, disc = [(-5, 5)] * 4, NonlinearConstraint(_outside_a_disc, -np.inf, 0)
    if where == "minimize":
        lbic.minimize(_beyond_the_box, box, constraints=disc, method="lbic", max_evals=600, seed=1)
    else:

        def rank(x):
            return Measurement(_beyond_the_box(x), violation=max(_outside_a_disc(x), 0)).rank

        variables = read_variables(box)
        problem = lbic.Problem(rank, *variables[:4], budget=600, space=variables.space(first=True))
        with pytest.raises(Finished):
            METHODS["lbic"].solve(problem, np.random.default_rng(1), METHODS["lbic"].options())
    assert 1 < max(weights) < 1e6


@given(st.lists(st.tuples(st.floats(-1e9, 1e9), st.sampled_from([0, 0, 1e-6, 1, 9])), min_size=4))
def test_the_values_that_lbic_is_told_keep_the_order_of_the_ranks(measured):
    ranks = [Measurement(f, violation=violation).rank for f, violation in measured]
    values = PaperStrategy.values_for(None, ranks)
    assert scipy.stats.rankdata(values).tolist() == scipy.stats.rankdata(ranks).tolist()
    assert max(values) < 1e12
