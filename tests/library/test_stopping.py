"""Each reason for which `lbic.minimize` stops."""

import time

import numpy as np
import pytest
from support import Strict, all_methods, sphere

import lbic

BOX, MASK, BOWL = [(-5, 5)] * 4, [True, True, False, False], sphere([1, -2, 0.5, -0.3])


def run(fun=BOWL, bounds=BOX, integrality=MASK, **options):
    strict = Strict(fun, bounds, integrality)
    found = lbic.minimize(strict, bounds, integrality, seed=1, **options)
    assert found.nfev == len(strict.points)
    return found, strict.points


@all_methods
@pytest.mark.parametrize("budget", [1, 3, 8, 9])
def test_max_evals_cuts_a_generation_short(method, budget):
    found, _ = run(max_evals=budget, method=method)
    assert (found.nfev, found.reason, found.success) == (budget, "max_evals", True)


@all_methods
def test_max_evals_is_used_up_across_restarts(method):
    found, _ = run(max_evals=5001, method=method)
    assert (found.nfev, found.reason) == (5001, "max_evals") and len(found.stops) > 1


@all_methods
def test_target_stops_at_the_first_value_that_reaches_it(method):
    found, points = run(target=1e-3, method=method)
    assert (found.reason, found.success) == ("target", True)
    assert [x for x in points if BOWL(np.array(x)) <= 1e-3] == [points[-1]] == [tuple(found.x)]


def test_a_missed_target_is_no_success():
    found, _ = run(target=-1, max_evals=50)
    assert not found.success and "not reached" in found.message


def test_max_time_stops_after_the_evaluation_in_which_it_passes(monkeypatch):
    def takes_a_minute(x):
        clock[0] += 60
        return BOWL(x)

    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    found, _ = run(takes_a_minute, max_time=10.5 * 60)
    assert (found.reason, found.nfev, found.success) == ("max_time", 11, True)


def test_a_callback_stops_by_returning_true():
    found, _ = run(callback=lambda so_far: so_far.nit == 3)
    assert (found.reason, found.nfev, found.success) == ("callback", 24, False)


def test_a_callback_stops_by_raising_stop_iteration():
    found, _ = run(callback=lambda _: next(iter(())))
    assert (found.reason, found.nit) == ("callback", 1)


@all_methods
def test_exhausted_once_every_point_is_evaluated(method):
    found, points = run(np.sum, [(0, 2), (4, 5)], True, method=method, max_evals=100)
    assert (found.reason, found.nfev, len(set(points))) == ("exhausted", 6, 6)


@all_methods
def test_exhausted_if_all_variables_are_fixed(method):
    found, points = run(np.sum, [(2, 2), (0.5, 0.5)], False, method=method, noisy=True)
    assert (found.reason, points) == ("exhausted", [(2, 0.5)])


def test_no_new_points_after_three_restarts_without_an_evaluation():
    def note(so_far):
        nfev_after[len(so_far.stops)] = nfev_after.get(len(so_far.stops), so_far.nfev)

    nfev_after = {}
    found, _ = run(sphere(15), [(0, 30)] * 2, True, max_evals=900, popsize_growth=1, callback=note)
    counts = list(nfev_after.values())
    assert found.reason == "no_new_points" and counts[-5] < counts[-4] == counts[-1] == found.nfev < 900


@all_methods
@pytest.mark.parametrize("integrality", [MASK, True, False])
@pytest.mark.parametrize("fun", [BOWL, lambda x: 7.0])
def test_converged_without_a_budget(method, fun, integrality):
    found, _ = run(fun, integrality=integrality, method=method)
    assert (found.reason, found.success) == ("converged", True) and found.message.startswith("Converged")
    assert len(found.stops) == 4 or method == "lbic-plus"  # whose small descents don't count


@all_methods
def test_diverged_if_the_function_has_no_lower_bound(method):
    found, _ = run(np.sum, [(-np.inf, 0)], False, x0=[0], sigma0=1, method=method)
    assert (found.reason, found.success) == ("diverged", False)


@all_methods
@pytest.mark.parametrize("restarts", [0, 5])
def test_max_restarts_as_given(method, restarts):
    found, _ = run(lambda x: 7.0, max_restarts=restarts, method=method)
    assert (found.reason, len(found.stops)) == ("max_restarts", restarts + 1)


def test_nine_restarts_at_most_for_a_target_without_a_budget():
    found, _ = run(lambda x: 7.0, target=0, popsize_growth=1)
    assert (found.reason, len(found.stops), found.success) == ("max_restarts", 10, False)


@all_methods
def test_interrupted_returns_the_best_point_even_within_a_generation(method):
    def interrupted(x):
        if len(values) == 13:
            raise KeyboardInterrupt
        values.append(-len(values))
        return values[-1]

    values = []
    found, points = run(interrupted, method=method)
    assert (found.reason, found.success, found.fun, tuple(found.x)) == ("interrupted", False, -12, points[12])
