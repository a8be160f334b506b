"""Values, ranks and plots at a fixed budget, held to pandas, SciPy and scikit-posthocs."""

import itertools
import json
import pickle
import re
import subprocess

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from reporting import SCRIPTS, all_views, command
from scipy import stats
from support import DATA, require, rows, write_config

import lbic
from lbic.common.errors import InputError
from lbic.postprocess.query import Query, load_query
from lbic.postprocess.statistics.budgets import Budget
from lbic.postprocess.statistics.distributions import last_logged, quantiles
from lbic.postprocess.statistics.scopes import cells_of
from lbic.postprocess.statistics.values import Standings, range_quantile

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def profits(scripted):
    """Maximised, with values from −1,100 to −1,000."""
    return scripted(shift=1000, sign=-1)


@pytest.fixture(scope="module")
def results(profits):
    yield lbic.load(profits)
    pyplot.close("all")


@pytest.fixture(scope="module")
def stored():
    """Five solvers on 24 functions after 50 evaluations, where few have reached the final target."""
    query = Query([], ["LB-CMA", "base-CMA", "TPE", "lbic-model@50", "nomad"], dimensions=["5"])
    with load_query(query) as selected:
        standings = Standings(selected.algorithms, cells_of(selected.algorithms), Budget(10))
        deltas = [
            [[t.delta_at(50) for t in a.trials(*c)] for a in standings.algorithms] for c in standings.cells
        ]
        yield standings, np.array(deltas)


def test_at_gives_each_runs_value_in_its_own_sign(results):
    late = results.at(15).query("solver == 'late'")
    assert len(late) == 32 and (late["best_f"] == -1095).all() and (late["evaluations"] == 15).all()
    at = {n: results.at(n).set_index(["solver", "task", "instance"])["best_f"] for n in (1, 7, 16, 22)}
    assert at[16]["late"].equals(at[1]["plain"]) and at[22]["late"].equals(at[7]["plain"])
    with pytest.warns(UserWarning, match="Short runs: .* had a budget below 1,000"):
        assert results.at(1000)["best_f"].equals(results.runs["best_f"])
    assert (results.runs["best_x"].str[0] + 1000 == -results.runs["best_f"]).all()
    assert pickle.loads(pickle.dumps(results)).at(7).equals(results.at(7))


@pytest.mark.parametrize("evaluations", [0, -1, "100", None, float("nan"), float("inf")])
def test_at_refuses_what_is_no_budget(results, evaluations):
    with pytest.raises(InputError, match="evaluations: must be a number from 1 up"):
        results.at(evaluations)


def test_the_medians_and_the_best_designs_are_those_of_the_frames(profits, results, tmp_path):
    said = command("report", profits, "--out", tmp_path).stdout
    values = results.at(40).groupby(["task", "solver"])["best_f"]
    table = rows((tmp_path / "tables/medians-tasks.csv").read_text())
    assert len(table) == 4 * len(SCRIPTS)
    for row in table:
        ours = [float(row[key]) for key in ("worst", "lower_quartile", "median", "upper_quartile", "best")]
        expected = values.get_group((row["task"], row["algorithm"])).quantile([0, 0.25, 0.5, 0.75, 1])
        np.testing.assert_allclose(ours, expected, rtol=1e-14)
    for row in rows((tmp_path / "tables/designs.csv").read_text()):
        best = results.runs[results.runs["task"] == row["task"]]["best_f"].max()
        assert float(row["best_f"]) == best == -(1000 + json.loads(row["best_x"])[0])
        assert row["best_x"] in said and row["best_x"] in all_views(tmp_path)


def test_a_design_has_its_names_and_a_task_its_own_budget(tmp_path):
    results = lbic.load(DATA / "results-3/results")
    said = command("report", DATA / "results-3/results", "--out", tmp_path).stdout
    named = next(point for point in results.runs["best_x"] if isinstance(point, dict))
    assert all(f"{name} = " in said for name in named)
    spent = results.runs.groupby("task")["evaluations"].max()
    assert all(f"{task}: after {count} evaluations" in said for task, count in spent.items())


def test_an_infeasible_trial_is_the_worst_in_either_sign():
    values = np.array([1, 2, 3, np.nan])
    assert quantiles(values).tolist() == [1.75, 2.5, np.inf]
    assert quantiles(values, sign=-1).tolist() == [-np.inf, 1.5, 2.25]


def test_mean_ranks_and_friedmans_test_are_scipys(stored):
    standings, deltas = stored
    medians = np.median(deltas, axis=2)
    distinct = np.diff(np.sort(medians), axis=1).min(axis=1) > 1e-8
    assert distinct.sum() > 20
    np.testing.assert_array_equal(standings.ranks[distinct], stats.rankdata(medians, axis=1)[distinct])
    assert standings.friedman_p == pytest.approx(
        stats.friedmanchisquare(*standings.ranks.T).pvalue, rel=1e-9, abs=0
    )


def test_friedmans_test_allows_for_ties(scripted):
    with load_query(Query([str(scripted())])) as selected:
        standings = Standings(selected.algorithms, cells_of(selected.algorithms), Budget(20))
        assert (standings.ranks % 1).any()
        assert standings.friedman_p == pytest.approx(stats.friedmanchisquare(*standings.ranks.T).pvalue)


@pytest.mark.parametrize("solvers", [2, 5, 13, 1000])
def test_the_critical_range_is_scipys(solvers):
    assert range_quantile(solvers) == pytest.approx(
        stats.studentized_range.ppf(0.95, solvers, np.inf), rel=1e-4
    )


def test_the_cliques_are_those_of_nemenyis_test(stored):
    import scikit_posthocs

    standings, _ = stored
    p = scikit_posthocs.posthoc_nemenyi_friedman(standings.ranks).to_numpy()
    pairs, cliques = list(itertools.combinations(range(5), 2)), standings.cliques()
    joined = [
        any({standings.names[a], standings.names[b]} <= set(each) for each in cliques) for a, b in pairs
    ]
    assert joined == [p[pair] >= 0.05 for pair in pairs] and 0 < sum(joined) < len(pairs)
    last = max(standings.names, key=standings.mean_ranks.get)
    assert len(standings.cliques([last])[0]) == 5


def test_the_chance_of_winning_is_mann_and_whitneys(scripted):
    values = lbic.load(scripted()).at(20).groupby(["solver", "task"])["best_f"]
    with load_query(Query([str(scripted())])) as selected:
        standings = Standings(selected.algorithms, cells_of(selected.algorithms), Budget(10))
        for first, second in (("plain", "other"), ("better", "plain"), ("plain", "twin"), ("stuck", "best")):
            samples = [(values.get_group((second, task)), values.get_group((first, task))) for task in "abcd"]
            expected = np.mean([stats.mannwhitneyu(*pair).statistic / 64 for pair in samples])
            assert standings.chance(first, second) == pytest.approx(expected)


def test_coco_data_is_read_where_all_trials_are_logged(stored):
    algorithms = stored[0].algorithms
    assert [last_logged(algorithms, (5, 3), limit) for limit in (1, 250, 300)] == [1, 250, 281]


def test_a_plot_shows_the_frames_numbers_in_the_users_looks(results):
    looks = {"labels": {"late": "_$x^$"}, "colours": {"late": "teal"}, "order": ["late", "stuck"]}
    given = Figure().add_subplot()
    assert results.plot("convergence", function="b", ax=given, **looks) is given
    assert [text.get_text() for text in given.get_legend().get_texts()][:3] == ["_$x^$", "stuck", "best"]
    medians = {
        n: results.at(n).query("solver == 'late' and task == 'b'")["best_f"].median() for n in (10, 40)
    }
    drawn = dict(given.lines[0].get_xydata().tolist())
    assert given.lines[0].get_color() == "#008080" and {n: drawn[n] for n in medians} == pytest.approx(
        medians
    )
    boxes = results.plot("box", function="b", evaluations=10, **looks)
    bars = [line.get_xdata()[0] for line in boxes.lines if line.get_linewidth() == 3]
    assert bars[0] == medians[10] and boxes.get_yticklabels()[0].get_text() == "_$x^$"
    given.figure.draw_without_rendering()
    boxes.figure.draw_without_rendering()


@pytest.mark.parametrize("kind", ["convergence", "box", "ecdf", "ranks"])
def test_a_plot_has_every_solver_and_no_type_3_font(results, kind, tmp_path):
    with pyplot.rc_context({"pdf.fonttype": 3}):  # Matplotlib's default, which importing cocopp changes
        results.plot(kind, function="a").figure.savefig(tmp_path / "plot.pdf")
    fonts = subprocess.check_output([require("pdffonts"), tmp_path / "plot.pdf"], text=True)
    text = subprocess.check_output([require("pdftotext"), tmp_path / "plot.pdf", "-"], text=True)
    assert "TrueType" in fonts and "Type 3" not in fonts and all(name in text for name in SCRIPTS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "pie"}, "kind: there is no plot 'pie'. Choose from convergence, "),
        ({}, "function: is needed for a convergence plot. Give one, as in function='a'"),
        ({"function": "z"}, "function: there is no z. There are a, b, c and d"),
        ({"kind": "ecdf", "dimension": 9}, "dimension: nothing has run in 9. Choose from 2"),
        ({"kind": "ecdf", "evaluations": 9}, "evaluations: .* shows all of them"),
        ({"order": ["Best"]}, "order: there is no solver Best. Did you mean best"),
        ({"labels": {"best": "twin"}}, "labels: two solvers would be called twin"),
        ({"labels": ["best"]}, "labels: must be a dict"),
        ({"colours": {"best": "</script>"}}, "colours: '</script>' is no colour"),
    ],
)
def test_a_wrong_argument_of_plot_is_named(results, arguments, message):
    with pytest.raises(InputError, match=message):
        results.plot(**arguments)


def test_the_report_takes_labels_colours_and_an_order(profits, tmp_path):
    looks = ["--label", "late", "a<b", "--colour", "late", "teal", "--order", "late", "stuck"]
    command("report", profits, "--out", tmp_path, *looks)
    names = [row["algorithm"] for row in rows((tmp_path / "tables/ranks.csv").read_text())]
    assert names[:3] == ["a<b", "stuck", "best"]
    assert set(re.findall(r'"name":"a\\u003cb","style":{"colour":"(#\w+)"', all_views(tmp_path))) == {
        "#008080"
    }


@pytest.mark.parametrize(
    ("suite", "functions", "title", "last"),
    [
        ("bbob-noisy", "101, 130", "f130 Gallagher, Cauchy noise", "1e-7"),
        ("bbob-constrained", "1, 54", "f54 Rastrigin, 9 + 9N/2 constraints", "1e-6"),
    ],
)
def test_cocos_other_suites_get_a_whole_report(tmp_path, suite, functions, title, last):
    solvers = "[random, {name: again, solver: random}]"
    config = write_config(
        tmp_path, solvers, suite=suite, functions=functions, dimensions=2, budget_multiplier=50
    )
    command("run", config, "--out", tmp_path / "d", "--jobs", 1)
    (tmp_path / "table.csv").write_text(command("table", tmp_path / "d").stdout)
    ended = command("report", tmp_path / "d", "--out", tmp_path / "r", "--against", tmp_path / "table.csv")
    assert not ended.stderr and title in all_views(tmp_path / "r")
    results = lbic.load(tmp_path / "d")
    assert (
        f"ert_{last}" in results.ert
        and f"& {last} & successes" in (tmp_path / "r/tables/ert-2D.tex").read_text()
    )
    targets = 10.0 ** (np.arange(10, -31 if last == "1e-6" else -41, -1) / 5)
    hits = results.runs.query("solver == 'random'")["best_delta_f"].map(
        lambda delta: (delta <= targets).mean()
    )
    shares = {
        row["algorithm"]: float(row["score"]) for row in rows((tmp_path / "r/tables/shares.csv").read_text())
    }
    assert shares["random"] == pytest.approx(hits.mean(), abs=1e-6)
    assert results.at(100)["best_delta_f"].equals(results.runs["best_delta_f"])


ODD = """
import lbic
from scipy.optimize import NonlinearConstraint

def idle(problem, rng):
    pass

def task(name, fun, **more):
    return lbic.Task(name, fun, [(0, 1)], **more)

TASKS = [
    task("never", sum, constraints=NonlinearConstraint(sum, 2, 3), maximize=True),
    task("flat", lambda x: 0.0),
    task("huge", lambda x: 1.7e308 * (2 * x[0] - 1)),
    task("tiny", lambda x: 1e-320 * x[0], precision=0),
    task("close", lambda x: 1 + 1e-15 * x[0], precision=0),
]
"""


def test_odd_values_get_a_report_and_plots(tmp_path):
    (tmp_path / "odd.py").write_text(ODD)
    (tmp_path / "odd.yaml").write_text(
        "suite: odd.py:TASKS\ninstances: 1-4\nbudget_multiplier: 3\n"
        "solvers: [random, {name: idle, solver: 'odd.py:idle'}]"
    )
    results = lbic.run(tmp_path / "odd.yaml", tmp_path / "d", jobs=1)
    assert results.at(3).query("task == 'never' or solver == 'idle'")["best_f"].isna().all()
    said = command("report", tmp_path / "d", "--out", tmp_path / "r", "--budget", 1e308).stdout
    assert "no run has a feasible point" in said
    assert (
        "only solver"
        in command("report", tmp_path / "d", "--out", tmp_path / "r", "--solvers", "idle").stdout
    )
    for kind, task in itertools.product(["convergence", "box"], set(results.runs["task"])):
        results.plot(kind, task, Figure().add_subplot()).figure.draw_without_rendering()
