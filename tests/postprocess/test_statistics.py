"""Shares, tests and verdicts, held to cocopp, to SciPy and to the records."""

import dataclasses

import numpy as np
import pytest
from reporting import RESULTS, command
from scipy import stats
from support import records, rows, write_config

from lbic.postprocess.quiet_cocopp import cocopp, seeded
from lbic.postprocess.sources.loading import load_sources
from lbic.postprocess.statistics.budgets import Budget
from lbic.postprocess.statistics.distributions import Distributions, quantiles, values_at
from lbic.postprocess.statistics.leaders import explanation, headline, leaderboards_of
from lbic.postprocess.statistics.scopes import scopes_of
from lbic.postprocess.statistics.shares import estimate, p_value, rank
from lbic.postprocess.statistics.table import best_and_stars
from lbic.postprocess.statistics.wins import LOSS, TIE, WIN, Tournament, holm


@pytest.fixture(scope="module")
def stored():
    """By name, in 10-D."""
    paths = ["variants-10D/base-CMA.tgz", "variants-10D/LB+IC-CMA.tgz", "plus/plus/lbic-plus.tgz"]
    with load_sources([str(RESULTS / path) for path in paths], dimensions={10}) as algorithms:
        yield {algorithm.name: algorithm for algorithm in algorithms}


def test_stars_mark_a_clear_winner_only(sweep):
    with load_sources([str(sweep)], functions={1}) as algorithms:
        fast, _, slow = (algorithm.cells[5, 1] for algorithm in algorithms)
    assert best_and_stars([slow, fast], 1)[-1] == (1, 3)  # no overlap: p = 1.6e-4
    assert best_and_stars([slow, fast], 24)[-1] == (1, 2)
    assert {stars for _, stars in best_and_stars([fast, fast], 1)} == {0}


def test_shares_and_ecdfs_count_targets(sweep):
    with load_sources([str(sweep)]) as (algorithm, *_):
        hits = [
            sum(r["best_delta_f"] <= t for t in algorithm.facts.targets) / 51
            for r in records(sweep)
            if r["solver"] == "p8"
        ]
        share = estimate(algorithm, sorted(algorithm.cells), 1000)
        assert share.value == pytest.approx(np.mean(hits))
        assert share.interval[0] < share.value < share.interval[1]
        # All trials solve f1, so simulated restarts add nothing to its ECDF.
        (simulated,) = Distributions().shares(algorithm, [(5, 1)], np.array([30]), budget=1)
        assert simulated == pytest.approx(estimate(algorithm, [(5, 1)], 30).value)


def test_quartiles_are_those_of_the_trials(stored):
    algorithm, evaluations = stored["base-CMA"], np.array([1, 100, 10**4, 2 * 10**5])
    trials = algorithm.trials(10, 3)
    best = [[trial.deltas[trial.evaluations <= limit].min() for trial in trials] for limit in evaluations]
    ours = quantiles(values_at(algorithm.trials(10, 3), evaluations))
    np.testing.assert_allclose(ours, np.quantile(best, [0.25, 0.5, 0.75], axis=1))


@pytest.mark.parametrize("seed", range(3))
def test_the_p_value_is_close_to_that_of_real_permutations(seed):
    rng = np.random.default_rng(seed)
    trials = rng.random((6, 25)) * np.arange(1, 7)[:, None]
    trials[:, :10] += 0.1
    shuffled = rng.permuted(np.tile(trials, (4000, 1, 1)), axis=2)
    leads = [(each[..., :10].mean(-1) - each[..., 10:].mean(-1)).mean(-1) for each in (trials, shuffled)]
    counted = np.mean(abs(leads[1]) >= abs(leads[0]))
    assert p_value(list(trials[:, :10]), list(trials[:, 10:])) == pytest.approx(counted, abs=0.02)


@pytest.mark.parametrize("trials", [2, 15])
def test_equal_solvers_rarely_get_a_leader(trials):
    """Also where the scores are all or nothing, and a few trials often agree by luck."""
    rng = np.random.default_rng(0)
    rankings = [rank({name: list(rng.integers(2, size=(2, trials))) for name in "ab"}) for _ in range(400)]
    assert sum(not ranking.close for ranking in rankings) <= 30  # 5% and its own noise


def test_the_answer_names_a_clear_leader_and_no_other(stored):
    algorithms = list(stored.values())
    (board,) = leaderboards_of(scopes_of(algorithms), Budget(2e4))
    share = estimate(stored["lbic-plus"], board.scope.cells, 2e4).value
    assert headline(board).startswith("lbic-plus leads, ")
    scores, standing, budgets = explanation(board, [board], ["base-CMA"])
    assert f"lbic-plus solves {share:.1%}" in scores and standing.endswith("clearly behind lbic-plus.")
    assert budgets.endswith("20,000 × N, lbic-plus leads clearly.")
    twin = dataclasses.replace(algorithms[0], name="twin")
    (board,) = leaderboards_of(scopes_of([algorithms[0], twin]), Budget(2e4))
    assert headline(board).startswith("The data can't tell")


def test_duels_are_cocopps_tests_where_all_trials_succeed(stored):
    first, second = stored["LB+IC-CMA"], stored["base-CMA"]
    tournament = Tournament([first, second], Budget(2e4))
    duels = tournament.duels(first.name, second.name)
    for function in (1, 2, 5, 12, 13, 14):
        pair = first.cells[10, function], second.cells[10, function]
        assert all(data.detSuccesses([1e-8]) == [15] for data in pair)
        z, _ = cocopp.toolsstats.significancetest(*pair, [1e-8])[0]
        assert duels[10, function].z == pytest.approx(z)
    raw = {cell: 2 * stats.norm.sf(abs(duel.z)) for cell, duel in duels.items()}
    assert min(duel.p for duel in duels.values()) == pytest.approx(24 * min(raw.values()), rel=0.02)
    assert any(raw[cell] < 0.05 and duel.outcome == TIE for cell, duel in duels.items())
    assert duels[10, 2].outcome == WIN and tournament.duels(second.name, first.name)[10, 2].outcome == LOSS


def test_what_happens_past_the_budget_wins_no_duel(stored):
    algorithms = [stored["LB+IC-CMA"], stored["base-CMA"]]
    assert Tournament(algorithms, Budget(1)).duels("LB+IC-CMA", "base-CMA")[10, 2].outcome == TIE


def test_holms_correction():
    """By hand: 4 × 0.005, 3 × 0.01, 2 × 0.03, and 0.04 raised to the one before."""
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_a_sweep_names_its_best_setting(sweep, tmp_path):
    assert "the best setting is p8" in command("report", sweep, "--out", tmp_path, "--budget", 200).stdout
    assert (tmp_path / "figures/sweep1-popsize.pdf").is_file()


def test_each_parameter_gets_its_own_verdict_and_each_pair_a_heat_map(tmp_path):
    """Both values of alpha are capped at 0.2, so that it has no effect."""
    solvers = "[{sweep: {popsize: [8, 200], alpha: [2, 4]}}]"
    config = write_config(tmp_path, solvers, instances="1-8", budget_multiplier=200)
    command("run", config, "--out", tmp_path / "d", "--jobs", 1)
    said = command("report", tmp_path / "d", "--out", tmp_path / "r").stdout
    assert "5-D: the data can't tell" in said
    assert "popsize: the best value is 8." in said and "alpha: the data can't tell" in said
    settings = {
        row["algorithm"]: row["score"] for row in rows((tmp_path / "r/tables/sweep1.csv").read_text())
    }
    heat_map = rows((tmp_path / "r/tables/sweep1-popsize-alpha.csv").read_text())
    assert {
        "lbic popsize={popsize} alpha={alpha}".format(**row): row["score"] for row in heat_map
    } == settings
    figures = {path.stem for path in (tmp_path / "r/figures").glob("sweep*")}
    assert figures == {"sweep1-popsize", "sweep1-alpha", "sweep1-popsize-alpha"}
    command("report", tmp_path / "d", "--out", tmp_path / "r", "--without", "lbic popsize=8 alpha=2")
    assert len(rows((tmp_path / "r/tables/sweep1-popsize-alpha.csv").read_text())) == 3


def test_past_the_budget_an_ecdf_is_that_of_cocopps_simulated_restarts(stored):
    algorithm, positions = stored["base-CMA"], np.array([1e3, 3e4, 1e5, 1e6])
    data = algorithm.cells[10, 24]
    with seeded(1):
        runs = data.evals_with_simulated_restarts(list(data.facts.targets), 1500, instances_are_uniform=True)
    expected = [(np.concatenate(runs) <= 10 * position).mean() for position in positions]
    assert expected[-1] > estimate(algorithm, [(10, 24)], 2e4).value + 0.1
    assert Distributions().shares(algorithm, [(10, 24)], positions, 2e4) == pytest.approx(expected, abs=0.01)
