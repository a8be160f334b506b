"""The race's decisions, on made-up scores whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lbic.experiments.config.reading import load_config
from lbic.experiments.plan import runs_of
from lbic.experiments.tuning.race import LEVEL, Played, Race, clearly_behind, usual_share
from lbic.experiments.tuning.rounds import Block, fresh_round, rounds_of

FUNCTIONS, INSTANCES = 4, 15
TRIALS = FUNCTIONS * INSTANCES


def raced(quality, rng, costs=None, share=None, noise=0.05):
    """The race, and the share of the grid's evaluations that it took."""
    costs = np.ones(len(quality)) if costs is None else costs
    difficulty = np.tile(rng.normal(0, 0.2, FUNCTIONS), INSTANCES)
    scores = quality[:, None] + difficulty + rng.normal(0, noise, (len(quality), TRIALS))
    spent = []

    def play(names, index):
        rows, trials = list(map(int, names)), FUNCTIONS * (index + 1)
        spent.append(FUNCTIONS * costs[rows].sum())
        return Played(scores[rows, :trials], np.outer(costs[rows], np.ones(trials)))

    rounds = [[Block(f, 5, i) for f in range(FUNCTIONS)] for i in range(INSTANCES)]
    fresh = [trial for each in rounds for trial in each]
    race = Race(list(map(str, range(len(quality)))), rounds, fresh, share or usual_share(len(quality)))
    race.run(play, lambda *_: None)
    return race, (sum(spent) + TRIALS * costs[int(race.winner)]) / (TRIALS * costs.sum())


@settings(max_examples=30)
@given(st.integers(30, 200), st.sampled_from([0, 0.02, 0.2]), st.integers(0, 2**32))
def test_a_large_grid_costs_under_a_third_even_if_good_settings_are_dear(size, spread, seed):
    quality = np.linspace(0, spread, size)
    assert raced(quality, np.random.default_rng(seed), costs=np.linspace(1, 10, size))[1] <= 1 / 3


def test_the_winner_is_near_the_best():
    rng = np.random.default_rng(1)
    quality = np.linspace(0, 0.2, 32)
    losses = [0.2 - quality[int(raced(quality, rng)[0].winner)] for _ in range(40)]
    assert np.mean(losses) < 0.005


def test_equal_settings_seldom_fall_and_poor_ones_do():
    rng = np.random.default_rng(1)
    tied = [raced(np.array([0, 0, 0, -0.2]), rng)[0].standings[-1].going_on for _ in range(100)]
    assert not any("3" in names for names in tied)
    assert sum(len(names) == 3 for names in tied) >= 88


def test_a_whole_share_sets_none_aside_and_a_lone_leader_ends_the_race():
    race, _ = raced(np.zeros(40), np.random.default_rng(1), share=1, noise=0)
    assert len(race.standings[-1].going_on) == 40 and len(race.standings) == INSTANCES
    race, _ = raced(np.array([0, 0.9, 0]), np.random.default_rng(1))
    assert race.winner == "1" and len(race.standings) == 1


def test_for_two_settings_it_is_the_paired_t_test():
    rng, verdicts = np.random.default_rng(1), set()
    for _ in range(100):
        scores = rng.normal([[0], [1.5]], 1, (2, 10))
        verdict = clearly_behind(scores, np.arange(10)).any()
        assert verdict == (stats.ttest_rel(*scores).pvalue < LEVEL)
        verdicts.add(verdict)
    assert len(verdicts) == 2


@pytest.mark.parametrize("suite", ["bbob", "engineering"])
@pytest.mark.parametrize("instances", ["7", "1-5", "1-15", "3-100", "99990-100000"])
def test_rounds_hold_each_run_once_and_none_of_the_fresh_ones(suite, instances):
    experiment = load_config({"suite": suite, "instances": instances, "solvers": ["random"]})
    rounds, fresh = rounds_of(experiment), fresh_round(experiment)
    assert sorted(trial[:3] for each in rounds for trial in each.trials(experiment)) == sorted(
        run[1:] for run in runs_of(experiment)
    )
    assert 12 <= len(rounds) <= 30
    assert len(set(fresh.instances) - set(experiment.instances)) == max(2, len(experiment.instances))
