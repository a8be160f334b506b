"""`lbic tune` on a user's own tasks and solver."""

import html
import json
import math
import re
import shutil

import numpy as np
import pytest
from browser import chromium, opened
from harness_support import here, run_here
from hypothesis import given
from hypothesis import strategies as st
from support import records

import lbic
from lbic.experiments.backends import pool
from lbic.experiments.config.reading import load_config
from lbic.experiments.config.sweeps import Range
from lbic.experiments.storage.reader import Results
from lbic.experiments.suites.info import TASK_FACTS
from lbic.experiments.tuning.best_config import best_config
from lbic.postprocess.sources.loading import load_sources
from lbic.postprocess.statistics.shares import area, estimate
from lbic.postprocess.tuning import page as tuning_page
from lbic.postprocess.tuning.scores import run_score

CODE = """\
import lbic

PROBLEMS = [
    lbic.Task("known", lambda x: abs(x[0]), [(-9, 9)], optimum=0),
    lbic.Task("unknown", lambda x: 5 + abs(x[0]), [(-9, 9)]),
]

def solve(problem, rng, rate, label="", inner=None):
    x = rng.uniform(4, 5)
    while rate:
        problem([x])
        x *= rate
    raise ValueError("no rate")
"""
CONFIG = """\
suite: mine.py:PROBLEMS
instances: 1-3
budget_multiplier: 20
solvers:
  - {name: <i>s, solver: "mine.py:solve", sweep: {rate: [0.2, 0.9, 0], label: ["1e3", "no"]}}
"""


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tune")
    (folder / "mine.py").write_text(CODE)
    (folder / "c.yaml").write_text(CONFIG)
    return folder, here("tune", folder / "c.yaml", "--out", folder / "out", code=1)


def test_the_page_says_who_fell_and_who_is_tied(tuned):
    folder, said = tuned
    page = (folder / "out" / "tuning.html").read_text(encoding="utf-8")
    rows = re.findall(r'<td class="text">(.*?)</td><td class="text">(.*?)</td>', page)
    fates = [(html.unescape(name).split()[1], fate.partition(" in round")[0]) for name, fate in rows]
    assert fates[:2] == [("rate=0.2", "winner"), ("rate=0.2", "tied")]
    assert [fate for _, fate in fates[2:]] == ["fell"] * 4 and "<i>s" not in page
    assert "stands in for the unknown optimum of unknown" in page and "count as unsolved" in said.stderr


def test_the_reported_score_is_from_instances_of_its_own(tuned):
    folder, said = tuned
    winner = load_config(folder / "out" / "best.yaml").solvers[0].name
    assert {run["solver"] for run in records(folder / "out") if run["instance"] > 3} == {winner}
    with load_sources([str(folder / "out")], instances=range(4, 7)) as algorithms:
        (data,) = [each for each in algorithms if each.cells]
        score = estimate(data, sorted(data.cells), 20, area).value
    assert f"It scores {score:.1%} " in said.stdout and "on instances 4-6" in said.stdout


def test_the_race_scores_runs_as_reports_do(tuned):
    results = Results(tuned[0] / "out")
    with load_sources([str(results.folder)], functions=[1]) as algorithms:
        for algorithm in algorithms:
            runs = [r for r in results.records.values() if (r.solver, r.function) == (algorithm.name, 1)]
            ours = sorted(run_score(text, 1, 20, TASK_FACTS.targets) for text in results.texts(runs))
            assert ours == pytest.approx(estimate(algorithm, [(1, 1)], 20, area).samples[0])


def test_an_interrupted_race_ends_as_a_whole_one(tuned):
    folder, said = tuned
    whole, cut = folder / "out", shutil.copytree(folder / "out", folder / "cut")
    lines = (cut / "runs.jsonl").read_text().splitlines(keepends=True)
    (cut / "runs.jsonl").write_text("".join(lines[:-8]))
    again = here("tune", folder / "c.yaml", "--out", cut, "--jobs", 1, code=1, backend=None)
    assert again.stdout.replace(str(cut), str(whole)) == said.stdout
    assert (cut / "tuning.html").read_bytes() == (whole / "tuning.html").read_bytes()
    assert Results(cut).records.keys() == Results(whole).records.keys()


@pytest.mark.parametrize("value", ["1e3", "no", "~", "a: b # c", "α\n\t", 1e-7, None, {"a": [1, "2"]}])
def test_best_yaml_reads_back_from_anywhere(tuned, tmp_path, value):
    entry = {"name": "1e3", "solver": f"{tuned[0]}/mine.py:solve", "rate": 1, "sweep": {"inner.x": [value]}}
    config = {"suite": f"{tuned[0]}/mine.py:PROBLEMS", "timeout": 5, "solvers": [entry]}
    experiment = load_config(config)
    (tmp_path / "best.yaml").write_text(best_config(experiment, experiment.solvers[0], tmp_path), "utf-8")
    again = load_config(tmp_path / "best.yaml")
    assert json.dumps(again.solvers[0].options) == json.dumps(experiment.solvers[0].options)
    assert again.solvers[0].name == experiment.solvers[0].name
    assert (again.conditions, again.size, again.timeout) == (experiment.conditions, experiment.size, 5)


def test_the_fresh_runs_tell_which_of_those_set_aside_are_behind(tuned, tmp_path):
    sweep = {"rate": [0.2, 0.9], "label": ["a", "b", "c", "d"]}
    entry = {"name": "s", "solver": f"{tuned[0]}/mine.py:solve", "sweep": sweep}
    config = {"suite": f"{tuned[0]}/mine.py:PROBLEMS", "functions": 1, "solvers": [entry]}
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    here("tune", tmp_path / "c.yaml", "--out", tmp_path / "out", "--budget", 20, "--share", 0.35)
    page = (tmp_path / "out" / "tuning.html").read_text(encoding="utf-8")
    fates = re.findall(r'rate=([.0-9]+) label=.</td><td class="text">set aside in round \d+(.*?)<', page)
    assert set(fates) == {("0.9", ", behind"), ("0.2", "")}


def test_it_refuses_one_setting_and_a_best_yaml_of_the_user(tuned, tmp_path):
    folder = tuned[0]
    assert "nothing to race" in here("tune", folder / "out" / "best.yaml", "--out", tmp_path, code=2).stderr
    (tmp_path / "best.yaml").write_text("mine")
    assert "would be replaced" in here("tune", folder / "c.yaml", "--out", tmp_path, code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["best.yaml"]


def test_a_race_on_runs_of_edited_code_says_so_on_its_page(tuned, tmp_path):
    folder = shutil.copytree(tuned[0], tmp_path / "copy")
    (folder / "mine.py").write_text(CODE + "# edited")
    here("tune", folder / "c.yaml", "--out", folder / "out", code=1)
    assert "mine.py has changed since" in (folder / "out" / "tuning.html").read_text(encoding="utf-8")


def test_best_yaml_repeats_no_run_of_the_race(tuned):
    best = load_config(tuned[0] / "out" / "best.yaml")
    assert len(best.instances) == 3 and set(best.instances).isdisjoint(
        run["instance"] for run in records(tuned[0] / "out")
    )


def test_a_race_in_which_all_runs_fail_shows_the_cause_and_leaves_no_winner(tuned, tmp_path):
    folder = shutil.copytree(tuned[0], tmp_path / "copy")
    (folder / "mine.py").write_text(CODE.replace("x *= rate", "raise KeyError('a slip')"))
    said = here("tune", folder / "c.yaml", "--out", folder / "out", "--redo", "<i>s", code=1)
    assert "all 12 runs failed" in said.stderr and "KeyError: 'a slip'" in said.stderr.split("no winner")[1]
    assert not said.stdout and not {"best.yaml", "tuning.html"} & {
        path.name for path in (folder / "out").iterdir()
    }


@pytest.fixture
def tune(tmp_path, monkeypatch):
    """`lbic.tune` of one solver entry, with the runs in this process."""

    def tune(*entries, tasks=None, out="out", keys=None, **options):
        tasks = tasks or [lbic.Task("distance", lambda x: abs(x[0]), [(-9, 9)], optimum=0, budget=2)]
        config = {"suite": tasks, "instances": "1-3", "solvers": list(entries)} | (keys or {})
        return lbic.tune(config, tmp_path / out, **options)

    monkeypatch.setattr(pool, "run_locally", run_here)
    return tune


def go_to(problem, rng, place, crash=False):
    problem([place])
    assert not crash


@pytest.mark.filterwarnings("ignore:.*count as unsolved")
def test_a_setting_that_always_fails_does_not_win(tune):
    crashing, sound = {"name": "a", "place": 0.001, "crash": True}, {"name": "b", "place": 5}
    result = tune({"solver": go_to} | crashing, {"solver": go_to} | sound)
    assert (result.name, result.best) == ("b", {"place": 5}) and result.failed_runs


@pytest.mark.parametrize("sign", [1, -1])
def test_a_winner_with_a_worse_value_between_the_same_targets_gets_a_warning(tune, sign):
    task = lbic.Task(
        "cost", lambda x: sign * (1000 + x[0]), [(0, 20)], optimum=sign * 1000, maximize=sign < 0, budget=2
    )
    with pytest.warns(UserWarning, match="place=11 had better values than the winner"):
        assert tune({"solver": go_to, "sweep": {"place": [15, 11]}}, tasks=[task]).best == {"place": 15}
    assert not tune({"solver": go_to, "sweep": {"place": [15, 1]}}, tasks=[task], out="apart").warnings


def test_a_race_on_tiny_values_says_that_its_winner_is_arbitrary(tune):
    task = lbic.Task("farads", lambda x: 1e-12 * x[0], [(0, 20)], optimum=0, budget=2)
    with pytest.warns(UserWarning, match="meet every target at once"):
        tune({"solver": go_to, "sweep": {"place": [1, 2]}}, tasks=[task])


def test_best_yaml_says_what_to_fill_in_for_objects_from_python(tune, tmp_path):
    tune({"solver": go_to, "sweep": {"place": [1, 5]}})
    assert "Name it here as FILE.py:NAME" in (tmp_path / "out/best.yaml").read_text()


def hidden_optimum(problem, rng, rate, size, kind, inner):
    miss = math.log10(rate / 0.01) ** 2 + (size - 13) ** 2 / 25 + (kind != "b") + abs(inner["width"] - 4) / 4
    problem([9 * 10 ** (-7 / (1 + miss)) * rng.uniform(0.8, 1)])


RANGES = {
    "rate": {"from": 1e-5, "to": 1, "log": True},
    "size": {"from": 40, "to": 1, "integer": True},
    "kind": ["a", "b", "c"],
    "inner": {"width": [16, 1, 4, 2, 8]},
}


@pytest.mark.parametrize("optimum", [0, None])
@pytest.mark.filterwarnings("ignore:The best feasible value")
def test_ranges_and_lists_lead_to_the_best_setting_and_a_second_start_repeats_them(tune, tmp_path, optimum):
    entry = {"name": "s", "solver": hidden_optimum, "sweep": RANGES}
    tasks = [lbic.Task("distance", lambda x: abs(x[0]), [(-9, 9)], optimum=optimum, budget=2)]
    result = tune(entry, tasks=tasks, runs=160)
    best, stored = result.best, records(tmp_path / "out")
    # One random setting in 800 is as near.
    assert 0.005 < best["rate"] < 0.02 and abs(best["size"] - 13) <= 3 and type(best["size"]) is int
    assert (best["kind"], best["inner.width"]) == ("b", 4) and f"rate={best['rate']}" in result.name
    assert 120 < result.runs == len(stored) <= 160
    if optimum is None:  # the harder case: its scores move as better values are found
        assert tune(entry, tasks=tasks, runs=160) == result and records(tmp_path / "out") == stored


def test_several_sweeps_race_beside_a_fixed_solver_though_a_range_has_few_values(tune):
    few = {"name": "few", "solver": go_to, "sweep": {"place": {"from": 2, "to": 4, "integer": True}}}
    many = {"name": "many", "solver": go_to, "sweep": {"place": {"from": -9, "to": -5}}}
    result = tune(few, many, {"name": "fixed", "solver": go_to, "place": 8}, runs=60)
    assert result.best == {"place": 2}


@pytest.mark.parametrize(
    ("sweep", "options", "message"),
    [
        ({"popsize": {"from": 4, "to": 11}}, {}, "Add `integer: true`"),
        ({"alpha": {"from": -1, "to": 1}}, {}, "alpha: -1 won't do"),
        ({"alpha": {"from": 1, "to": 2}, "integer_centering": [True, 7]}, {}, "centering: 7 won't do"),
        ({"popsize": {"from": 4.5, "to": 9, "integer": True}}, {}, "must be whole"),
        ({"alpha": {"from": 1, "to": 2}}, {"share": 0.5}, "Set runs instead"),
        ({"alpha": {"from": 1, "to": 2}}, {"runs": 5}, "Allow at least 11"),
        ({"alpha": [1, 2]}, {"runs": "many"}, "runs: must be a whole number"),
        ({"alpha": [1, 2]}, {"share": 2}, "share: must be"),
    ],
)
def test_a_bad_range_or_cost_is_refused_before_any_run(tune, tmp_path, sweep, options, message):
    with pytest.raises(lbic.InputError, match=message):
        tune({"solver": "lbic", "sweep": sweep}, **options)
    assert not (tmp_path / "out").exists()


@given(st.floats(1e-9, 1e9), st.floats(1.0001, 1e6), st.booleans(), st.floats(0, 1))
def test_a_ranges_values_are_rounded_finely_and_stay_inside(low, ratio, log, share):
    scale = math.log if log else float
    value = low * ratio**share
    rounded = Range(low, low * ratio, log, False, "").level(value).node.value
    assert low <= rounded <= low * ratio
    assert abs(scale(rounded) - scale(value)) <= (scale(low * ratio) - scale(low)) / 200


def wander(problem, rng, spread):
    x, least = problem.x0, math.inf
    while True:
        near = np.clip(x + spread * rng.normal(size=len(x)), problem.lower, problem.upper)
        if (value := problem(near)) < least:
            x, least = near, value


def bowl(x):
    return 1000 - 50 * float(x @ x)


SUITES = {
    "noisy": {"suite": "bbob-noisy", "functions": 101, "dimensions": 2},
    "constrained": {"suite": "bbob-constrained", "functions": 1, "dimensions": 2},
    "tasks": {
        "suite": [
            lbic.Task("a", bowl, [(-3, 5)] * 2, maximize=True, optimum=1000, scale=10, budget=70),
            lbic.Task("b", bowl, [(-3, 5)] * 2, maximize=True, optimum=1000, noisy=True, mean=bowl),
        ]
    },
}


@pytest.mark.parametrize("suite", SUITES)
def test_on_any_suite_the_race_scores_as_reports_do(tune, monkeypatch, suite):
    def keep(tuning, *more):
        kept.append(tuning)
        write_files(tuning, *more)

    kept, write_files = [], tuning_page.write_files
    monkeypatch.setattr(tuning_page, "write_files", keep)
    entry = {"solver": wander, "sweep": {"spread": [1e-9, 0.5]}}
    result = tune(entry, keys=SUITES[suite], budget_multiplier=100)
    fresh = [score for run, score in zip(kept[0].records, kept[0].scores, strict=True) if run.instance > 3]
    assert result.best == {"spread": 0.5} and 0 < result.score == pytest.approx(np.mean(fresh))


def stroll(problem, rng, a_long_name_of_an_option, another_long_name):
    problem([rng.uniform(0, a_long_name_of_an_option)])


def test_nothing_on_the_page_is_clipped(tune, tmp_path):
    sweep = {"a_long_name_of_an_option": [1, 1.1, 9], "another_long_name": ["x" * 70]}
    for rounds in (15, 30):
        tune({"solver": stroll, "sweep": sweep}, out=str(rounds), instances=f"1-{rounds}")
    clipped = """[document.documentElement, ...document.querySelectorAll('div, table, tbody td')]
        .filter(each => each.scrollWidth > each.clientWidth + 1).length"""
    with chromium() as browser:
        for rounds, width in [(15, 1300), (15, 420), (30, 1300)]:
            with opened(browser, tmp_path / str(rounds) / "tuning.html", width=width) as page:
                assert page.locator("thead th").count() == 3 + rounds and page.evaluate(clipped) == 0
                assert page.locator("td .round").first.is_visible() == ((rounds, width) == (15, 1300))


def test_best_yaml_keeps_a_solvers_files(tuned, tmp_path):
    (tmp_path / "weights.txt").write_text("1")
    entry = {"solver": f"{tuned[0]}/mine.py:solve", "rate": 1, "files": [str(tmp_path / "weights.txt")]}
    experiment = load_config({"solvers": [entry]})
    (tmp_path / "best.yaml").write_text(best_config(experiment, experiment.solvers[0], tmp_path), "utf-8")
    assert load_config(tmp_path / "best.yaml").solvers[0].user.files == experiment.solvers[0].user.files != ()
