"""The two older algorithms, against `cma`, `cmaes` and their published behaviour."""

from unittest import mock

import cma
import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from support import sphere

from lbic.solvers.paper.older import margin_2022, pycma_2019
from lbic.solvers.space import paper_space

SPACE = paper_space(np.array([0.0, 0, -5]), np.array([1.0, 15, 5]), np.array([True, True, False]))
START, BOWL = np.array([1.0, 8, 0]), sphere([0, 4, 1])


@given(st.floats(-100, 100), st.sampled_from([(0.0, 1.0), (0.0, 15.0), (-5.0, 5.0), (100.0, 101.0)]))
def test_the_map_into_the_box_is_that_of_cma(x, bounds):
    with mock.patch.object(cma.transformations, "linquad_margin_width", cma.transformations.margin_width1):
        theirs = cma.BoundTransform(list(bounds)).transform([x])[0]  # with the bends of cma 2
    y = pycma_2019.into_box(x, *bounds)
    assert y == pytest.approx(theirs, abs=1e-9)
    assert pycma_2019.into_box(pycma_2019.out_of_box(y, *bounds), *bounds) == pytest.approx(y, abs=1e-9)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=12))
def test_tied_values_share_their_weights_as_they_share_their_ranks(values):
    ordered, weights = np.sort(values).astype(float), np.zeros(len(values))
    margin_2022.share_tied_weights(ordered, np.arange(1.0, len(values) + 1), weights)
    np.testing.assert_allclose(weights, scipy.stats.rankdata(ordered))


def test_cma_2_meets_the_lower_bound_through_sigma():
    descent = pycma_2019.new_descent(SPACE, START, 7, np.random.default_rng(1))
    d, smallest = descent.state.distribution, []
    for _ in range(40):
        descent.tell([BOWL(x) for x in descent.ask()])
        smallest.append(d.stds[:2].min())
    assert min(smallest) == pytest.approx(1 / 5)
    assert d.scaling.tolist() == [0.2, 3, 2]


@pytest.mark.parametrize(("popsize", "first", "stop"), [(6, 6, 25), (7, 7, 176), (14, 7, 22)])
def test_when_the_authors_cmawm_restarts_on_a_constant_best_value(popsize, first, stop):
    descent = margin_2022.new_descent(SPACE, START, popsize, first, 0.05, np.random.default_rng(1))
    reasons = [descent.tell(np.arange(popsize)) for _ in range(stop)]
    assert not any(reasons[:-1]) and reasons[-1] == ("tolstagnation" if stop > 100 else "tolfunhist")
