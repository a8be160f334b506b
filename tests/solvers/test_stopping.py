"""Each rule that ends a descent: just before it holds, and once it does."""

import numpy as np
import pytest

from lbic.solvers.core.distribution import measure_stds, new_distribution
from lbic.solvers.core.stopping import (
    Stop,
    limits_for,
    mean_stagnates,
    new_history,
    record_values,
    stop_by_distribution,
    stop_by_values,
)
from lbic.solvers.options import StopOptions
from lbic.solvers.paper.options import CMAOptions
from lbic.solvers.plus.conditional import new_chain
from lbic.solvers.plus.descent import hopeless, stop_by_chain
from lbic.solvers.space import paper_space

N, POPSIZE = 2, 6  # so the recent history has 20 generations
SPACE = paper_space(np.full(N, -2.5), np.full(N, 2.5), np.zeros(N, bool)).normalised()
LIMITS = limits_for(CMAOptions(), N, POPSIZE)
SPREAD = np.arange(POPSIZE, dtype=float)


def first_stop(values_at, **options):
    limits = limits_for(StopOptions(**options), N, POPSIZE)
    history = new_history(np.zeros(N), POPSIZE, limits)
    for generation in range(1, 1001):
        record_values(history, values_at(generation), generation)
        if reason := stop_by_values(history, values_at(generation), limits, generation, N):
            return Stop(reason), generation
    return None


def test_tolfun_needs_close_values_in_the_population_and_in_the_recent_history():
    assert first_stop(lambda g: 1e-12 * SPREAD + (g <= 7)) == (Stop.TOLFUN, 1)
    assert first_stop(lambda g: SPREAD + 1 if g <= 7 else 1e-12 * SPREAD) == (Stop.TOLFUN, 27)
    assert first_stop(lambda g: 3e-12 * SPREAD, tolstagnation=0) is None


def test_tolfunhist_needs_ten_close_best_values():
    assert first_stop(lambda g: SPREAD, tolfunhist=1e-12) == (Stop.TOLFUNHIST, 10)
    assert first_stop(lambda g: SPREAD - 1e-12 * g, tolfunhist=1e-12) is None


def test_tolflatfitness_counts_generations_in_a_row_with_three_quarters_tied():
    assert first_stop(lambda g: (SPREAD > 4) - 1.0 * g) == (Stop.TOLFLATFITNESS, 6)
    assert first_stop(lambda g: (SPREAD > 3) - 1.0 * g) is None
    assert first_stop(lambda g: (4 * (g % 6 > 0) < SPREAD) - 1.0 * g) is None


def test_tolstagnation_waits_while_the_best_or_the_median_improves():
    assert first_stop(lambda g: SPREAD) == (Stop.TOLSTAGNATION, 505)
    assert first_stop(lambda g: SPREAD - g * (SPREAD == 0)) is None
    assert first_stop(lambda g: SPREAD / g) is None


def test_maxiter():
    assert first_stop(lambda g: SPREAD - g, maxiter=77) == (Stop.MAXITER, 77)


def test_tolxstagnation_waits_20_generations_and_a_tenth_of_the_descent():
    history = new_history(np.zeros(N), POPSIZE, LIMITS)
    means = [np.array([min(g, 70) * 2e-9, 0]) for g in range(1, 200)]
    stagnates = [mean_stagnates(history, mean, np.ones(N), 1e-9, g) for g, mean in enumerate(means, 1)]
    assert stagnates.index(True) + 1 == 101


def reason_for(mean=(0, 0), sigma=1.0, factor=((1, 0), (0, 1)), path=0.0):
    d = new_distribution(np.array(mean, float), np.ones(N), sigma)
    d.factor[:], d.path_c[:] = factor, path
    d.covariance[:] = d.factor.T @ d.factor
    measure_stds(d)
    return stop_by_distribution(d, SPACE, LIMITS)


def test_tolx_needs_small_steps_and_a_small_path():
    assert reason_for(sigma=0.9e-11) == Stop.TOLX
    assert reason_for(sigma=1.1e-11) == reason_for(sigma=0.9e-11, path=-2.0) == Stop.NONE


def test_tolfacupx():
    assert (reason_for(sigma=999), reason_for(sigma=1001)) == (Stop.NONE, Stop.TOLFACUPX)


def test_noeffectcoord():
    assert (reason_for(mean=(0, 1e15)), reason_for(mean=(0, 1e16))) == (Stop.NONE, Stop.NOEFFECTCOORD)


def test_noeffectaxis():
    assert reason_for(mean=(2.0**49, 0)) == Stop.NONE
    assert reason_for(mean=(2.0**50, 0)) == Stop.NOEFFECTAXIS


def test_tolconditioncov():
    assert reason_for(factor=((1, 1), (0, 2e-7))) == Stop.NONE
    assert reason_for(factor=((1, 1), (0, 0.5e-7))) == Stop.TOLCONDITIONCOV


def test_tolupsigma():
    assert reason_for(sigma=1e9, factor=1e-10 * np.eye(N)) == Stop.NONE
    assert reason_for(sigma=1e11, factor=1e-10 * np.eye(N)) == Stop.TOLUPSIGMA


@pytest.mark.parametrize("broken", [{"sigma": np.nan}, {"sigma": 0.0}, {"mean": (0, np.inf)}])
def test_breakdown(broken):
    assert reason_for(**broken) == Stop.BREAKDOWN


def test_hopeless_needs_a_full_history_and_a_spread_below_a_share_of_the_gap():
    history = new_history(np.zeros(N), POPSIZE, LIMITS)
    assert hopeless(history, SPREAD, 20, -501.0, 0.01)
    assert not hopeless(history, SPREAD, 19, -501.0, 0.01)
    assert not hopeless(history, SPREAD, 20, -499.0, 0.01)


@pytest.mark.parametrize(
    ("stds", "reason"),
    [
        ((0.2, 0.9e-11), Stop.TOLX),
        ((0.3, 0.9e-11), Stop.NONE),
        ((0.2, 1.1e-11), Stop.NONE),
        ((0.2, 1001), Stop.TOLFACUPX),
        ((0.2, np.nan), Stop.BREAKDOWN),
    ],
)
def test_the_rules_of_lbic_plus_on_conditional_steps(stds, reason):
    space = SPACE._replace(integers=np.array([0]))
    chain = new_chain(space, np.zeros(N), 0.2)
    chain.factor[:] = np.diag(stds)
    assert stop_by_chain(chain, space, LIMITS) == reason
