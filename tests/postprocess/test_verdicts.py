"""Properties of the verdicts as a whole, from the runs to the headline, and the ways in which they misled."""

import functools
import itertools
import re

import numpy as np
import pytest
from reporting import SCRIPTS, all_views, command
from support import rows, write_config

import lbic
from lbic.postprocess.query import Query, load_query
from lbic.postprocess.report.page import charts, tables
from lbic.postprocess.report.page.study import Study
from lbic.postprocess.sources.algorithm import TrialData
from lbic.postprocess.statistics.budgets import Budget
from lbic.postprocess.statistics.caveats import data_caveats
from lbic.postprocess.statistics.leaders import explanation, headline
from lbic.postprocess.statistics.shares import estimate
from lbic.postprocess.statistics.values import ranks_of
from lbic.postprocess.statistics.wins import LOSS, TIE, WIN, Tournament

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@functools.cache
def loaded(*sources, baselines=(), functions=()):
    with load_query(Query(list(map(str, sources)), baselines, functions=functions)) as selected:
        Study(selected)  # reads the trials while their files exist
        return selected


def study_of(*sources, budget=None, solvers=None, **query):
    selected = loaded(*sources, **query)
    own = [algorithm for algorithm in selected.own if not solvers or algorithm.name in solvers]
    return Study(selected._replace(own=own), budget and Budget(budget))


def duels_of(study, first, second):
    duels = Tournament(study.algorithms, study.budget).duels(first, second)
    return {study.label(function): duel.outcome for (_, function), duel in duels.items()}


def verdicts_of(study):
    """All that the report concludes."""
    pairs = list(itertools.permutations(sorted(study.numbers), 2))
    found = {"headline": headline(study.main), "duels": [duels_of(study, *pair) for pair in pairs]}
    for budget, ranking, standings in study.main.verdicts:
        beaten = [pair for pair in pairs if ranking.beats(*pair)]
        found[str(budget)] = list(ranking.scores.items()), beaten, standings.cliques(ranking.planners)
    return found


def assert_no_winner(study):
    first, second = study.numbers
    assert set(duels_of(study, first, second).values()) == {TIE}
    assert all(verdict.ranking.close for verdict in study.main.verdicts if len(verdict.ranking.scores) > 1)
    assert not re.search(r"leads(,| at)", headline(study.main))
    erts = tables.erts(study, study.main.scope, study.cells, [])
    assert not any(cell.mark for group in erts.groups for row in group.rows for cell in row)


@pytest.mark.parametrize("other", ["twin", "other"])
def test_a_solver_never_beats_itself_under_another_name_or_seed(scripted, other):
    assert_no_winner(study_of(scripted(), solvers=["plain", other]))


def test_a_solver_never_beats_itself_from_another_source(scripted, smoke, tmp_path):
    command("export", scripted(), "--out", tmp_path)
    pairs = [(tmp_path / "best.tgz", scripted()), (smoke / "coco/LB-CMA", smoke)]
    for (copy, folder), name in zip(pairs, ["best", "LB-CMA"], strict=True):
        for sources in ([copy, folder], [folder, copy]):
            with load_query(Query(list(map(str, sources)))) as selected:
                both = [each for each in selected.own if each.name.startswith(f"{name} (")]
                assert_no_winner(Study(selected._replace(own=both)))


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """de-cobi with a small and with a large budget. For the large one it takes a larger population."""
    folders = []
    for name, budget in (("small", 50), ("large", 600)):
        folder = tmp_path_factory.mktemp(name)
        solvers = f"[{{name: {name}, solver: de-cobi}}]"
        config = write_config(
            folder, solvers, functions="1, 2, 14", instances="1-10", budget_multiplier=budget
        )
        command("run", config, "--out", folder / "d", "--jobs", 1)
        folders.append(folder / "d")
    return folders


@pytest.mark.parametrize("inside", ["", "coco/large"])
def test_a_solver_never_beats_itself_with_another_budget(planned, inside):
    study = study_of(planned[0], planned[1] / inside)
    assert study.main.final.outscores("small", "large")
    assert_no_winner(study)
    assert headline(study.main) == "No leader can be named: large planned for a larger budget."


def test_a_cut_plan_is_named_wherever_it_is_judged(planned, tmp_path):
    warning = "Planned for a larger budget: large "
    assert warning in command("table", *planned).stderr
    ended = command("report", *planned, "--out", tmp_path)
    assert warning in ended.stderr and "large (planned for more)" in ended.stdout
    assert warning in all_views(tmp_path) and "Some differences don't count" in all_views(tmp_path)
    for name in ("shares", "ranks", "chances", "medians-5D", "ert-5D"):
        assert "planned for more" in (tmp_path / f"tables/{name}.tex").read_text()
    results = lbic.load(*planned)
    assert any(warning in each for each in results.warnings)
    with pytest.warns(UserWarning, match=warning):
        assert results.at(250).groupby("solver")["planned_for_more"].all().to_dict() == {
            "large": 1,
            "small": 0,
        }
    assert not command("table", planned[1]).stderr


def test_a_users_solver_is_excused_only_if_it_read_its_budget(scripted):
    folder = scripted({"best": {"power": 8}, "plain": {}, "planner": {"plans": True}})
    early, final = (verdict.ranking for verdict in study_of(folder).main.verdicts)
    assert early.close == ["planner"] and early.beats("best", "plain") and not final.close
    board = study_of(folder).main
    assert "cut short what planner planned for" in explanation(board, [board], [])[-1]
    cut = study_of(folder, budget=10)
    assert WIN in duels_of(cut, "best", "plain").values()
    assert set(duels_of(cut, "best", "planner").values()) == {TIE}


def test_a_baseline_with_a_small_budget_cuts_nobody(planned):
    study = study_of(planned[1], baselines=("nomad", "mies"))
    assert study.budget.multiplier == 600 and set(study.main.final.scores) == {"large", "mies"}
    at_50 = next(verdict for verdict in study.main.verdicts if verdict.budget.multiplier == 50)
    assert "nomad" in at_50.ranking.scores and study.name("nomad").note == "baseline, short runs"
    assert duels_of(study, "mies", "nomad") == duels_of(
        study_of(planned[0], baselines=("nomad", "mies")), "mies", "nomad"
    )


@pytest.mark.parametrize(("ahead", "behind"), [("best", "better"), ("better", "plain"), ("plain", "late")])
def test_a_solver_that_is_always_as_good_never_ranks_lower(scripted, ahead, behind):
    for budget in (1, 3, 7, 20):
        study = study_of(scripted(), budget=budget)
        _, ranking, standings = study.main.verdicts[-1]
        first, second = map(standings.names.index, (ahead, behind))
        assert (standings.ranks[:, first] <= standings.ranks[:, second]).all()
        assert standings.chance(ahead, behind) >= 0.5 and not ranking.outscores(behind, ahead)
        assert study.numbers[ahead] < study.numbers[behind]
        assert LOSS not in duels_of(study, ahead, behind).values()


@pytest.mark.parametrize("seed", range(4))
def test_a_run_that_is_always_as_good_never_ranks_lower(seed):
    """With values about as far apart as the precision, some infeasible, and some that get worse again."""
    rng, steps = np.random.default_rng(seed), np.arange(1.0, 9)
    for _ in range(150):
        size = rng.integers(1, 5)
        deltas = rng.choice([0, 0.6, 1, 1.5, 2, 2.7, 4, np.inf], (5, size, 8))
        deltas = np.minimum.accumulate(deltas, axis=2) if seed % 2 else deltas
        deltas[0] = np.minimum(deltas[0], deltas[1])
        entrants = [[TrialData(1, steps, row, row, None) for row in each] for each in deltas]
        rules = rng.integers(1, 10), 1, rng.choice([1, -np.inf])
        ranks = ranks_of(entrants, *rules)
        assert ranks[0] <= ranks[1] and ranks.sum() == 15
        assert ranks_of(entrants[::-1], *rules)[::-1].tolist() == ranks.tolist()


def test_the_better_value_wins_between_two_targets_and_time_decides_only_a_tie(scripted):
    flat = {"power": 1e6}  # it stays at its floor
    folder = scripted(
        {
            "1015": flat | {"floor": 15},
            "1011": flat | {"floor": 11, "wait": 30},
            "sooner": flat | {"floor": 11 + 1e-6, "wait": 20},
        },
        shift=1000,
    )
    study = study_of(folder, functions=("a,b",))
    assert list(study.main.final.scores) == ["sooner", "1011", "1015"]
    assert (
        set(duels_of(study, "1011", "1015").values())
        == set(duels_of(study, "sooner", "1011").values())
        == {WIN}
    )
    assert any(each.startswith("Coarse targets: on a and b") for each in data_caveats(study.everyone))


@pytest.mark.parametrize(
    ("units", "warns"),
    [
        ({"shift": 1000, "sign": -1}, False),
        ({"shift": -50, "factor": 1e6}, False),
        ({"factor": 1e-9, "scale": 1e-9}, False),
        ({"factor": 1e-7}, True),
        ({"shift": 1e9}, True),
    ],
)
def test_other_units_change_no_verdict_or_give_a_warning(scripted, units, warns):
    names = [name for name in SCRIPTS if name != "best"]  # it ends within the precision of the optimum
    ours, theirs = (study_of(folder, solvers=names) for folder in (scripted(), scripted(**units)))
    assert any("met at the start" in caveat for caveat in data_caveats(theirs.everyone)) == warns
    assert warns or verdicts_of(ours) == verdicts_of(theirs)


def test_the_order_of_solvers_and_tasks_changes_no_verdict(scripted):
    backwards = scripted(dict(reversed(SCRIPTS.items())), names="dcba")
    verdicts = verdicts_of(study_of(scripted()))
    assert verdicts == verdicts_of(study_of(backwards))
    assert verdicts["headline"] == "best leads, by more than chance explains."


def test_a_third_solver_changes_no_test_between_two(scripted):
    everyone = study_of(scripted()).main.final
    for pair in itertools.combinations(SCRIPTS, 2):
        alone = study_of(scripted(), solvers=pair).main.final
        for level in np.geomspace(1e-8, 1, 40):
            assert alone._replace(level=level).outscores(*pair) == everyone._replace(level=level).outscores(
                *pair
            )


def test_the_order_of_listed_values_names_no_leader(tmp_path):
    """One solver stays at the start, and one draws a point. The best value is listed at each place."""

    def stay(problem, rng):
        problem(problem.x0)

    def task(number, values):
        return lbic.Task(
            f"t{number}", lambda point: "xyz".index(point["kind"]), {"kind": lbic.Choice(values)}
        )

    tasks = [task(number, list(values)) for number, values in enumerate(itertools.permutations("xyz"))]
    config = {"suite": tasks, "instances": "1-15", "budget_multiplier": 1, "solvers": [stay, "random"]}
    lbic.run(config, tmp_path, jobs=1)
    assert_no_winner(study_of(tmp_path))


def test_at_its_cross_the_ecdf_of_a_solver_that_returns_early_is_its_share(scripted):
    study = study_of(scripted({"plain": {}}, budget=70))
    chart = charts.ecdf(study, "", "", study.cells)
    (line,), share = chart.lines, estimate(study.algorithms[0], study.cells, 70).value
    assert line.budget == 70 and line.y[chart.positions.index(70)] == pytest.approx(share, abs=1e-4)
    assert line.y[-1] > share + 0.01


def test_all_that_tie_are_bold(scripted, tmp_path):
    command("report", scripted(), "--solvers", "plain", "twin", "--out", tmp_path)
    for name in ("ert-tasks", "medians-tasks", "ranks"):
        lines = (tmp_path / f"tables/{name}.tex").read_text().splitlines()
        plain, twin = (
            [line.partition("&")[2] for line in lines if line.startswith(n)] for n in ("plain", "twin")
        )
        assert plain == twin and all("textbf" in line for line in plain) and plain
    assert {row["mean_rank"] for row in rows((tmp_path / "tables/ranks.csv").read_text())} == {"1.5"}
