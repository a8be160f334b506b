"""Points that `fun` never gets: with inactive variables, or beyond a constraint with `keep_feasible`."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import all_methods

import lbic
from lbic.solvers.inputs.named_space import NamedSpace

SPACE = {
    "drop": lbic.Real(0.01, 1, log=True, only_if={"depth": range(3, 6), "booster": "dart"}),
    "booster": lbic.Choice(["linear", "tree", "dart"]),
    "depth": lbic.Integer(1, 5, log=True, only_if={"booster": ["tree", "dart"]}),
    "rate": lbic.Real(0, 1),
}


def loss(p):
    assert ("depth" in p) == (p["booster"] != "linear")
    assert ("drop" in p) == (p["booster"] == "dart" and p["depth"] >= 3)
    return (p["rate"] - 0.3) ** 2 + abs(p.get("depth", 3) - 4) + abs(p.get("drop", 0.6) - 0.1)


def test_an_inactive_variable_is_absent_everywhere(every_method, tmp_path):
    call = {"method": every_method, "seed": 1, "checkpoint": tmp_path / "a"}
    call["first"] = [{"booster": "linear", "rate": 0.5}, {"booster": "linear", "rate": 0.5, "depth": 2}]
    lbic.minimize(loss, SPACE, max_evals=40, **call)
    found = lbic.minimize(loss, SPACE, max_evals=150, **call)
    frame = found.evaluations
    assert found.fun == loss(found.x) < 0.3 and not frame.duplicated(list(SPACE)).any()
    assert frame.depth.isna().equals(frame.booster == "linear")
    frame.to_csv(tmp_path / "a.csv")
    for known in (found, tmp_path / "a", tmp_path / "a.csv"):
        again = lbic.minimize(loss, SPACE, known=known, target=9, method="lbic")
        assert (again.x, len(again.evaluations)) == (found.x, 150)
    for kind in ("generations", "variables"):
        found.plot(kind, tmp_path / "a.png")


def test_an_optimizer_keeps_its_conditions_when_saved(every_method):
    optimizer = lbic.Optimizer(SPACE, method=every_method, seed=1)
    twins = [optimizer, optimizer, optimizer]
    for step in range(40):
        if step == 20:
            twins[1:] = (
                pickle.loads(pickle.dumps(optimizer)),
                lbic.Optimizer.from_dict(json.loads(json.dumps(optimizer.to_dict()))),
            )
        points = [twin.suggest() for twin in twins[: 3 if step >= 20 else 1]]
        assert points == [points[0]] * len(points)
        for twin, point in zip(twins, points, strict=False):
            twin.observe(point, loss(point))


@st.composite
def finite_spaces(draw):
    space = {}
    for name in "abcde"[: draw(st.integers(1, 5))]:
        parents = draw(st.lists(st.sampled_from(list(space)), max_size=2, unique=True)) if space else []
        only_if = {parent: draw(st.sets(st.integers(0, 2), min_size=1)) for parent in parents}
        space[name] = lbic.Integer(0, 2, only_if=only_if)
    return dict(draw(st.permutations(list(space.items()))))


def all_points(space):
    found = set()
    for values in itertools.product(range(3), repeat=len(space)):
        point = {}
        for name, value in zip(sorted(space), values, strict=True):
            if all(point.get(parent) in listed for parent, listed in space[name].only_if.items()):
                point[name] = value
        found.add(frozenset(point.items()))
    return found


@given(finite_spaces())
def test_points_that_differ_only_where_inactive_count_once(space):
    assert NamedSpace(space).valid_points == len(all_points(space))


def test_a_small_space_has_no_point_evaluated_twice(every_method):
    space = {"a": lbic.Integer(0, 2, only_if={}), "b": lbic.Integer(0, 2, only_if={"a": [1, 2]})}
    space["c"], seen = lbic.Integer(0, 2, only_if={"b": [0]}), []
    found = lbic.minimize(
        lambda p: seen.append(frozenset(p.items())) or 0, space, method=every_method, seed=1
    )
    assert len(seen) == len(set(seen)) and set(seen) <= all_points(space)
    assert (found.reason, len(seen)) == ("exhausted", 11) or every_method in ("lbic-plus", "added")


def test_a_linear_constraint_takes_an_absent_variable_as_0():
    space = {
        "two": lbic.Choice([False, True]),
        "a": lbic.Integer(1, 9),
        "b": lbic.Integer(5, 9, only_if={"two": True}),
    }
    total = LinearConstraint([0, 1, 1], ub=8)
    found = lbic.maximize(
        lambda p: p["a"] + p.get("b", 0) / 9, space, constraints=total, max_evals=50, seed=1
    )
    assert found.x == {"two": False, "a": 8}


def test_a_task_gets_no_inactive_variable(tmp_path):
    config = {"suite": [lbic.Task("boost", loss, SPACE)], "instances": 1, "budget_multiplier": 10}
    with pytest.warns(UserWarning, match="Unknown optimum"):
        runs = lbic.run(config | {"solvers": ["random", "lbic-model"]}, out=tmp_path, jobs=1).runs
    assert runs.best_f.notna().all() and list(runs.evaluations) == [40, 40]


@pytest.mark.parametrize(
    ("only_if", "message"),
    [
        ({"boster": "tree"}, "names 'boster', which is not in the space. Did you mean booster"),
        ({"booster": ["trees"]}, "has 'trees', but 'booster' must be one of"),
        ({"booster": []}, "must list from 1 to"),
        ({"rate": [0.5]}, "'rate', which is continuous"),
        (["booster"], "must be a dict"),
        ({"depth": 1}, "in a circle, 'depth' on 'depth'"),
    ],
)
def test_a_bad_condition_is_named(only_if, message):
    with pytest.raises(ValueError, match=message):
        lbic.Optimizer(SPACE | {"depth": lbic.Integer(1, 5, only_if=only_if)})


def test_a_longer_circle_is_named():
    with pytest.raises(ValueError, match=r"in a circle, .*'booster' on 'depth'"):
        lbic.Optimizer(SPACE | {"booster": lbic.Choice(["tree", "dart"], only_if={"depth": 1})})


def simulate(x):
    assert x[1] ** 2 - x[0] ** 2 >= 1 - 1e-6
    return (x[0] - 3) ** 2 + (x[1] - 2) ** 2 + x[2]


@pytest.mark.parametrize("other", [[], [NonlinearConstraint(lambda x: x[2], 1, np.inf)]])
def test_fun_never_breaks_a_kept_constraint_and_loses_no_evaluation_to_it(every_method, other):
    wall = NonlinearConstraint(lambda x: x[1] ** 2 - x[0] ** 2, 1, np.inf, keep_feasible=True)
    found = lbic.minimize(
        simulate,
        [(0, 5), (0, 5), (0, 9)],
        [0, 0, 1],
        constraints=[wall, *other],
        method=every_method,
        max_evals=200,
        seed=1,
    )
    assert found.nfev == len(found.evaluations) == 200 and found.feasible
    assert found.fun - len(other) == pytest.approx(0.7206, abs=0.3)  # by SciPy's SLSQP


def test_only_the_flagged_rows_are_kept():
    rows = LinearConstraint(np.eye(2), ub=0, keep_feasible=[True, False])
    frame = lbic.minimize(
        np.sum, [(-1, 9)] * 2, constraints=rows, method="lbic", max_evals=20, seed=1
    ).evaluations
    assert frame.x0.max() <= 1e-6 < frame.x1.max()


@all_methods
def test_an_optimizer_keeps_a_row_over_lists_and_log_scales(method):
    space = {
        "a": lbic.Ordinal([16, 32, 64, 128, 256]),
        "b": lbic.Integer(8, 1024, log=True),
        "c": lbic.Real(0, 1),
    }
    total = LinearConstraint([1, 1, 0], ub=300, keep_feasible=True)
    optimizer = lbic.Optimizer(space, constraints=total, method=method, seed=1)
    for step in range(40):
        optimizer = lbic.Optimizer.from_dict(optimizer.to_dict())
        points = optimizer.ask() if step < 20 else [optimizer.suggest()]
        assert max(p["a"] + p["b"] for p in points) <= 300
        values = [1 / p["a"] + 2 / p["b"] + p["c"] for p in points]
        optimizer.tell(points, values) if step < 20 else optimizer.observe(*points, *values)


@all_methods
def test_a_narrow_region_is_found_and_an_empty_one_is_reported(method):
    def search(size):
        ball = NonlinearConstraint(lambda x: ((x - 4) ** 2).sum(), -np.inf, size, keep_feasible=True)
        return lbic.minimize(np.sum, [(-5, 5)] * 6, constraints=ball, method=method, max_evals=10, seed=1)

    assert search(0.01).evaluations.feasible.tolist() == [True] * 10
    empty = search(-1)
    assert (empty.nfev, empty.success, empty.x, math.isnan(empty.fun)) == (0, False, None, True)
    assert "No point was found that meets the constraints with keep_feasible=True" in empty.message


def test_a_start_that_is_ruled_out_is_refused():
    with pytest.raises(ValueError, match="x0 breaks a constraint with keep_feasible"):
        lbic.minimize(np.sum, [(0, 1)], x0=[1], constraints=LinearConstraint([1], ub=0.5, keep_feasible=True))
