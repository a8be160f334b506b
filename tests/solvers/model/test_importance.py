"""The variables' importances, beside Sobol indices that are known in closed form or from SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lbic
from lbic.solvers.inputs.named_space import read_space
from lbic.solvers.model.importance import importances
from lbic.solvers.space import paper_space

pytestmark = pytest.mark.filterwarnings("error")


def space_of(bounds, mask=None):
    return read_space(bounds, mask)[0].space(first=False)


def uniform(space, count, seed=0):
    return space.repair(
        np.random.default_rng(seed).uniform(*space.continuous_bounds(), (count, space.dimension))
    )


def shares(effects, tolerance):
    return pytest.approx(np.divide(effects, np.sum(effects)), abs=tolerance)


def ishigami(x):
    """Its third variable acts only together with the first, and a fourth not at all."""
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


PI_BOX = space_of([(-math.pi, math.pi)] * 4)
INTERACTION = 8 * 0.1**2 * math.pi**8 / 225
ISHIGAMI = [(1 + 0.1 * math.pi**4 / 5) ** 2 / 2 + INTERACTION, 7**2 / 8, INTERACTION, 0]


@pytest.mark.parametrize(("count", "tolerance"), [(200, 0.02), (10**6, 0.005)])
def test_ishigamis_total_effects(count, tolerance):
    points = uniform(PI_BOX, count)
    found = importances(PI_BOX, points, ishigami(points))
    assert found == shares(ISHIGAMI, tolerance)
    assert found.tolist() == importances(PI_BOX, points, ishigami(points)).tolist()


def test_kinks_and_interactions_get_scipys_indices():
    def fun(x):
        return abs(x[0] - 0.3) * 3 + 2 * x[1] * x[2] + np.maximum(x[3], 0.6)

    theirs = stats.sobol_indices(func=fun, n=2**13, dists=[stats.uniform()] * 5, rng=0).total_order
    space = space_of([(0, 1)] * 5)
    points = uniform(space, 150)
    assert importances(space, points, fun(points.T)) == shares(theirs, 0.02)


def test_categories_and_integers_count_with_their_own_values():
    kinds = [lbic.Choice(range(6)), lbic.Choice(range(200)), lbic.Real(0, 1), lbic.Integer(0, 1)]
    space, costs = space_of(dict(zip("abcd", kinds, strict=True))), np.array([0, 2, -1, 2, 0, 1])
    points = uniform(space, 80)
    values = costs[points[:, 0].astype(int)] + 3 * points[:, 2] + points[:, 3]
    assert importances(space, points, values) == shares([costs.var(), 0, 9 / 12, 1 / 4], 0.01)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e30, -1e308])
def test_a_few_failures_or_outliers_change_little(bad):
    space = space_of([(0, 1)] * 4)
    points = uniform(space, 300)
    values = points @ [3, 2, 1, 0]
    values[5::20] = bad
    assert importances(space, points, values) == shares([9, 4, 1, 0], 0.01)


def test_a_category_that_always_diverges_is_no_accident():
    space = space_of({"kind": lbic.Choice(range(8)), "x": lbic.Real(0, 1), "y": lbic.Real(0, 1)})
    points = uniform(space, 100)
    values = (points[:, 1] + points[:, 2]) * np.where(points[:, 0] == 3, 1e6, 1)
    assert importances(space, points, values)[0] > 0.9


@pytest.mark.parametrize("method", ["lbic-model", "lbic-plus"])
def test_the_points_of_a_search_tell_of_the_whole_box(method):
    weights, grid, points = np.array([1, 3, 0, 2]), np.linspace(-5, 5, 1001), []

    def fun(x):
        points.append(x.copy())
        return (x - 1) ** 2 @ weights

    bounds, mask = [(-5, 5)] * 4, [True, False, False, False]
    lbic.minimize(fun, bounds, mask, method=method, seed=1, max_evals=200)
    effects = weights**2 * [np.var((grid[::100] - 1) ** 2), *[np.var((grid - 1) ** 2)] * 3]
    values = (np.array(points) - 1) ** 2 @ weights
    assert importances(space_of(bounds, mask), np.array(points), values) == shares(effects, 0.1)


def test_repeated_points_average_out_the_noise():
    space = space_of([(0, 1)] * 3, True)
    points = uniform(space, 8000)
    values = points @ [2, 1, 0] + np.random.default_rng(1).normal(0, 3, 8000)
    assert importances(space, points, values) == shares([4, 1, 0], 0.06)


def test_three_of_many_variables_are_found():
    space = space_of([(0, 1)] * 100)
    points = uniform(space, 80)
    assert importances(space, points, points[:, :3] @ [3, 2, 1]) == shares([9, 4, 1] + [0] * 97, 0.02)


def test_variables_without_bounds_keep_to_the_points():
    space = paper_space(np.zeros(2), np.ones(2), np.zeros(2, bool))
    points = np.random.default_rng(0).random((50, 2)) * [200, 100]
    assert importances(space, points, points.sum(axis=1)) == shares(np.ptp(points, axis=0) ** 2, 0.01)


@pytest.mark.parametrize("values", [[], [1.0], [0.1] * 30, [math.nan] * 30, [1.0, math.inf]])
def test_all_are_0_if_nothing_varies(values):
    space = space_of([(0, 2)] * 2, True)
    assert importances(space, uniform(space, len(values)), np.array(values)).tolist() == [0, 0]


KINDS = [
    *(lbic.Real(*bounds) for bounds in [(-1, 1), (0, 1e-300), (-1e300, 1e300), (1, 1 + 1e-15)]),
    *(lbic.Integer(*bounds) for bounds in [(0, 1), (-3, 3), (0, 2**52)]),
    lbic.Choice(range(3)),
]


@settings(max_examples=60)
@given(st.lists(st.sampled_from(KINDS), min_size=1, max_size=4), st.lists(st.floats(), max_size=12))
def test_any_space_and_any_values_give_shares(kinds, values):
    space = space_of({str(j): kind for j, kind in enumerate(kinds)})
    points = uniform(space, len(values))
    found = importances(space, points, np.array(values))
    assert (found >= 0).all() and (not found.any() or found.sum() == pytest.approx(1))
    assert not found[(points == points[:1]).all(axis=0)].any()
