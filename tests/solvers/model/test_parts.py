"""The surrogate and the search for its optimum, beside SciPy, NumPy and enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from lbic.solvers.model.guided.lattice import closest_points, minimum_in_box, ordered_cholesky
from lbic.solvers.model.long_run import DifferentialEvolution
from lbic.solvers.model.surrogate import covariance
from lbic.solvers.model.surrogate.frame import Frame, axes_of
from lbic.solvers.model.surrogate.process import POWERS, PRIOR_AMPLITUDES, UNWARPED, GaussianProcess, Warp
from lbic.solvers.space import paper_space

seeds = st.integers(0, 999)
few = settings(max_examples=20)


def random_frame(rng, categories=0, n=3):
    size = n + categories
    space = paper_space(np.zeros(size), np.full(size, 4.0), np.arange(size) >= n)
    axes = axes_of(space._replace(categorical=space.integers))
    points = np.array([space.draw_start(rng) for _ in range(40)])
    return Frame(axes, points[0], np.eye(n) + 0.3 * rng.standard_normal((n, n))), points


def fitted(frame, points, values, amplitudes=PRIOR_AMPLITUDES, power=UNWARPED, rewarp=False):
    return GaussianProcess(frame, points, values, amplitudes, Warp(values.min(), 1.0, power), rewarp)


@few
@given(seeds, st.integers(0, 2))
def test_every_term_is_a_covariance(seed, categories):
    frame, points = random_frame(np.random.default_rng(seed), categories)
    features = frame.features(points)
    packed = covariance.packed_terms(features, 3)
    for term in range(covariance.NOISE):
        matrix, own = covariance.covariances(
            features, features, 3, np.eye(covariance.TERMS)[term], features.shape[1]
        )
        assert np.linalg.eigvalsh(matrix).min() > -1e-10
        assert matrix[np.tril_indices(40)] == pytest.approx(packed[term])
        assert own == pytest.approx(matrix.diagonal())


@few
@given(seeds, st.integers(0, 2))
def test_an_extended_fit_predicts_as_the_textbook_formulas_do(seed, categories):
    rng = np.random.default_rng(seed)
    frame, points = random_frame(rng, categories)
    values = np.append(0, rng.random(29))
    model = fitted(frame, points[:20], values[:20])
    for x, value in zip(points[20:30], values[20:], strict=True):
        model.extend(x, value)
    features = frame.features(points)
    weights = features[covariance.WEIGHT]
    matrix = covariance.covariances(features, features, 3, model.amplitudes, features.shape[1])[0]
    known = matrix[:30, :30] + model.amplitudes[covariance.NOISE] * np.eye(30)
    gains = np.linalg.solve(known, matrix[:30, 30:]).T
    variances = (matrix[30:, 30:] - gains @ matrix[:30, 30:]).diagonal() * model.variance
    prediction = model.predict(frame.features(points[30:]))
    assert prediction.means == pytest.approx(gains @ (values * weights[:30]) / weights[30:], abs=1e-8)
    assert prediction.stds == pytest.approx(np.sqrt(variances) / weights[30:], abs=1e-8)


@few
@given(seeds)
def test_the_order_of_a_category_s_values_changes_no_prediction(seed):
    rng = np.random.default_rng(seed)
    frame, points = random_frame(rng, categories=2)
    shuffled, values = points.copy(), rng.random(30)
    shuffled[:, 3:] = rng.permutation(5)[points[:, 3:].astype(int)]
    predictions = []
    for rows in (points, shuffled):
        model = fitted(Frame(frame.axes, rows[0], frame.metric), rows[:30], values)
        predictions.append(np.array(model.predict(model.frame.features(rows[30:]))))
    assert predictions[0] == pytest.approx(predictions[1])


@few
@given(seeds, st.integers(0, 2))
def test_the_quadratic_part_is_the_whole_prediction_without_the_rough_terms(seed, categories):
    rng = np.random.default_rng(seed)
    frame, points = random_frame(rng, categories)
    model = fitted(frame, points[:30], rng.random(30))
    model.amplitudes[[covariance.ADDITIVE, covariance.RELATIVE_RATIONAL, covariance.RATIONAL]] = 0
    points[:, 3:] = points[1, 3:]
    features, (slopes, curvature) = frame.features(points), model.quadratic(points[1, 3:])
    u = features[:3].T
    rest = model.predict(features).means - u @ slopes - ((u @ curvature) * u).sum(axis=1)
    assert np.ptp(rest) < 1e-8


def relearned(frame, points, values, rewarp=False):
    model = fitted(frame, points, values)
    for _ in range(15):
        model = fitted(frame, points, values, model.likelier_amplitudes, model.warp.power, rewarp)
    return model


def test_it_comes_to_trust_a_quadratic_and_to_distrust_noise():
    rng = np.random.default_rng(0)
    frame, points = random_frame(rng)
    u, curvature = frame.features(points)[:3].T, np.array([[2, 1, 0], [1, 3, -1], [0, -1, 1.0]])
    values = ((u @ curvature) * u).sum(axis=1)
    exact = relearned(frame, points, values)
    assert exact.quadratic(frame.centre_labels)[1] == pytest.approx(curvature, abs=1e-5)
    assert exact.roughness < 1e-8
    assert relearned(frame, points, values * rng.uniform(0.5, 1.5, 40)).roughness > 1e-2


@pytest.mark.parametrize("power", [0.25, 0.5, 2])
def test_it_finds_the_power_that_makes_the_values_quadratic(power):
    frame, points = random_frame(np.random.default_rng(0))
    values = (1 + frame.features(points)[covariance.SQUARED_LENGTH]) ** (1 / power)
    assert POWERS[relearned(frame, points, values, rewarp=True).warp.power] == power


@few
@given(seeds, st.integers(1, 9))
def test_the_minimum_in_a_box_is_scipys(seed, n):
    rng = np.random.default_rng(seed)
    matrix, wanted = rng.standard_normal((n + 1, n)), 3 * rng.standard_normal(n + 1)
    lower, upper = -rng.random(n) * rng.integers(2, size=n), rng.random(n)
    x, _ = minimum_in_box(matrix.T @ matrix, -2 * wanted @ matrix, lower, upper)
    assert x == pytest.approx(lsq_linear(matrix, wanted, (lower, upper), "bvls").x, abs=1e-7)


@few
@given(seeds)
def test_the_beam_search_finds_the_enumerated_best_point(seed):
    rng = np.random.default_rng(seed)
    rotation = np.linalg.qr(rng.standard_normal((4, 4)))[0]
    root, centre, limit = rotation * [1, 3, 10, 30], rng.uniform(-1, 1, 4), np.full(4, 6.0)
    grid = np.array(list(itertools.product(range(-6, 7), repeat=4)))
    best = grid[(np.linalg.solve(root, (grid - centre).T) ** 2).sum(axis=0).argmin()]
    factorised = ordered_cholesky(root, np.zeros(4, np.int64), np.ones(4))
    found = closest_points(centre, np.zeros(4), *factorised, np.ones(4, bool), -limit, limit, 32)
    assert found[0].tolist() == best.tolist()


def test_the_evolution_solves_schwefels_function_with_valid_points():
    space = paper_space(np.full(6, -500.0), np.full(6, 500.0), np.ones(6, bool))
    evolution = DifferentialEvolution(space, 0.0, np.random.default_rng(0))
    seen = set()
    for _ in range(500):
        points = evolution.points
        assert (space.repair(points) == points).all()
        seen |= set(map(tuple, points.tolist()))
        evolution.tell(-(points * np.sin(np.sqrt(np.abs(points)))).sum(axis=1))
    assert (421,) * 6 in seen
