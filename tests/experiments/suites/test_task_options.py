"""A task's sign, scale, budget, start, files and noise, from its definition to the loaded results."""

import math
import shutil
from collections import Counter

import numpy as np
import pytest
from harness_support import cocopp_table, here, table, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare, kstest
from support import ROOT, records, write_config

import lbic
from lbic.postprocess.sources.loading import load_sources

DATA = ROOT / "tests" / "data"
HEAD = "import math, numpy as np, lbic\nfrom scipy.optimize import NonlinearConstraint\n"
SOLVERS = """
import time

def visit(problem, rng, points, recommend=(), sleep=False):
    for k, x in enumerate(points):
        problem([x])
        if k < len(recommend):
            problem.recommend([recommend[k]])
    time.sleep(sleep and problem.budget)

def repeat(problem, rng, x):
    while True:
        problem([x])

def guess(problem, rng):
    while True:
        problem([3])
        problem.recommend([problem.evaluations % 4])

def start(problem, rng):
    problem(problem.x0)

def planner(problem, rng):
    problem.evaluate([problem.x0] * problem.budget)
"""


def mine(function, name=None, **options):
    return {"name": name or function, "solver": f"solvers.py:{function}"} | options


def run(folder, tasks, solvers=("random",), *flags, code=0, real=False, **keys):
    """Into folder/out. Returns what the command said."""
    folder.mkdir(exist_ok=True)
    (folder / "tasks.py").write_text(f"{HEAD}T = [{tasks}]", encoding="utf-8")
    (folder / "solvers.py").write_text(SOLVERS)
    keys = {"suite": "tasks.py:T", "functions": "all", "dimensions": "all"} | keys
    command = ["run", write_config(folder, list(solvers), **keys), "--out", folder / "out", *flags]
    return here(*command, code=code, **{"backend": None} if real else {}).stderr


def trials(*sources, function=1):
    with load_sources(list(map(str, sources))) as algorithms:
        return {a.name: a.trials(a.tasks[function].dimension, function) for a in algorithms}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scale": 0}, "scale must be a finite number from"),
        ({"budget": 2.5}, "budget must be a whole number from 1"),
        ({"budget": math.nan}, "budget must be a whole number"),
        ({"maximize": "no"}, "maximize must be True or False"),
        ({"mean": abs}, "Add noisy=True"),
        ({"noisy": True, "mean": 3}, "mean must be a function"),
        ({"noisy": True, "repeats": 1}, "repeats must be a whole number from 2"),
        ({"x0": "Random"}, 'x0 must be a point or "random"'),
        ({"files": [3]}, "files must be a list of paths"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=f"task a: .*{message}"):
        lbic.Task("a", sum, [(0, 1)], **arguments)


@pytest.mark.parametrize("known", [True, False])
def test_maximising_and_scaling_change_only_the_unit(tmp_path, known):
    tables, ends = [], []
    for factor in (1, -1, 2**-30, -(2**20)):
        task = (
            f"lbic.Task('a', lambda x: {factor} * (0.5 + x @ x), [(-3, 4)] * 2, [True, False], "
            f"NonlinearConstraint(sum, -2, 2), {factor * 0.5 if known else None}, 1e-2, "
            f"maximize={factor < 0}, scale={abs(factor)})"
        )
        folder = tmp_path / str(factor)
        run(folder, task, ["random", "pycma"], budget_multiplier=30)
        tables.append(table(folder / "out"))
        assert tables[-1] == cocopp_table(folder / "out")
        own = [trial for each in trials(folder / "out").values() for trial in each]
        assert all(trial.values[-1] == trial.record.best_f for trial in own)
        ends.append([(t.at(20) / factor, t.delta_at(20), t.best_x) for t in own])
    assert all(each == tables[0] for each in tables) and all(each == ends[0] for each in ends)
    assert 0 < sum(successes for _, successes, _ in tables[0].values()) < 4


def test_a_value_above_a_maximum_is_named(tmp_path):
    said = run(tmp_path, "lbic.Task('a', sum, [(1, 2)], optimum=0, maximize=True)", code=1)
    assert "is above the stated optimum 0.0" in said


@pytest.mark.parametrize("key", ["maximize", "noisy"])
def test_runs_with_another_meaning_are_not_pooled(tmp_path, key):
    run(tmp_path, "lbic.Task('a', sum, [(1, 2)])")
    changed = f"lbic.Task('a', sum, [(1, 2)], {key}=True)"
    assert f"a: {key} was False and is now True" in run(tmp_path, changed, code=2)
    assert "Removed 2 stored runs" in run(tmp_path, changed, ["random"], "--redo", "a")


def test_a_later_scale_rescores_the_stored_runs(tmp_path):
    solvers, task = [mine("visit", points=[1, 0.5])], "lbic.Task('a', sum, [(0, 1)], optimum=0, scale={})"
    run(tmp_path, task.format(None), solvers)
    run(tmp_path, task.format(6), solvers)
    assert cocopp_table(tmp_path / "out")["visit", 1][0][:4] == [1, 1, 2, math.inf]


def test_a_tasks_own_budget_can_be_raised_and_not_lowered(tmp_path):
    tasks = "lbic.Task('a', sum, [(0, 1)] * 2, budget={}), lbic.Task('b', sum, [(0, 1)] * 2)"
    run(tmp_path, tasks.format(7))
    assert {(r["function"], r["evaluations"]) for r in records(tmp_path / "out")} == {(1, 7), (2, 100)}
    said = run(tmp_path, tasks.format(9), instances=1)
    assert "1 runs to do" in said and "had a smaller budget than 9 evaluations" in said
    with load_sources([str(tmp_path / "out")]) as (algorithm,):
        assert (algorithm.budget(2, 1), algorithm.budget(2, 2), algorithm.budget_multiplier()) == (7, 100, 50)
    assert "a: budget was 9 and is now 8" in run(tmp_path, tasks.format(8), code=2)
    assert "3 runs to do" in run(tmp_path, tasks.format(9), budget_multiplier=60)


def test_whether_a_solver_read_its_budget_comes_through_folders_and_exports(tmp_path):
    run(tmp_path, "lbic.Task('a', sum, [(0, 1)], budget=30)", ["random", "de-cobi", mine("planner")])
    here("export", tmp_path / "out")
    for source in ("out", "out/export"):
        found = {
            name: (each[0].budget, each[0].budget_read) for name, each in trials(tmp_path / source).items()
        }
        assert found == {"random": (30, False), "de-cobi": (30, True), "planner": (30, True)}


@settings(max_examples=25)
@given(st.permutations(["a", 2, None, (1, 2), math.sin, object]), st.integers(0, 2**48))
def test_the_order_of_a_choice_does_not_change_its_start(values, seed):
    tasks = [
        lbic.Task("a", len, {"n": lbic.Integer(1, 9), "c": lbic.Choice(order)})
        for order in (values, sorted(values, key=repr))
    ]
    first, second = (task.named.decode(task.start(seed)) for task in tasks)
    assert first == second and first["n"] == 5


def test_drawn_starts_are_uniform_and_a_given_one_stays():
    space = {"c": lbic.Choice(list("abc")), "n": lbic.Integer(1, 4), "x": lbic.Real(2, 3)}
    task = lbic.Task("a", len, space, x0="random")
    starts = [task.named.decode(task.start(seed)) for seed in range(600)]
    for name, count in (("c", 3), ("n", 4)):
        counts = Counter(start[name] for start in starts)
        assert len(counts) == count and chisquare(list(counts.values())).pvalue > 1e-3
    assert kstest([start["x"] - 2 for start in starts], "uniform").pvalue > 1e-3
    task = lbic.Task("a", len, space, x0=starts[0])
    assert {task.named.decode(task.start(seed))["c"] for seed in range(9)} == {starts[0]["c"]}


def test_solvers_share_each_instances_start_and_the_seed_changes_it(tmp_path):
    starts = []
    for seed in (1, 2):
        solvers = [mine("start", "A"), mine("start", "B")]
        run(tmp_path / str(seed), "lbic.Task('a', sum, [(0, 1)], x0='random')", solvers, seed=seed)
        found = trials(tmp_path / str(seed) / "out")
        assert [trial.best_x for trial in found["A"]] == [trial.best_x for trial in found["B"]]
        starts += [trial.best_x[0] for trial in found["A"]]
    assert len(set(starts)) == 4


def test_the_best_point_comes_back_from_folders_and_exports(tmp_path):
    space = "{'größe': lbic.Integer(1, 3), '=c': lbic.Choice([(1, 'a,\"'), None]), 'f': lbic.Choice([abs])}"
    tasks = (
        f"lbic.Task('named', lambda p: p['größe'] + (p['=c'] is None), {space}), "
        "lbic.Task('plain', lambda x: x @ x, [(2, 2), (-3, 3), (-1, 1)], [False, True, False]), "
        "lbic.Task('never', lambda x: math.nan, [(0, 1)])"
    )
    run(tmp_path, tasks)
    here("export", tmp_path / "out")
    for source in ("out", "out/export"):
        named, plain, never = (trials(tmp_path / source, function=f)["random"][0] for f in (1, 2, 3))
        assert named.best_x == {"größe": 1, "=c": (1, 'a,"'), "f": "abs"}
        assert np.array(plain.best_x) @ plain.best_x == plain.values[-1]
        assert list(map(type, plain.best_x)) == [float, int, float]
        assert never.best_x is None and math.isnan(never.at(9)) and never.delta_at(9) == math.inf


def test_a_killed_run_keeps_its_best_point_and_that_it_read_its_budget(tmp_path):
    solvers = [mine("visit", points=[0.123456789, 0.5, 0.125, 0.1, 0.7], sleep=True)]
    run(tmp_path, "lbic.Task('a', sum, [(0, 1)])", solvers, instances=1, timeout=1, code=1, real=True)
    (trial,) = trials(tmp_path / "out")["visit"]
    assert trial.failed and trial.budget_read
    assert (trial.best_x, trial.at(3), trial.at(5)) == ([0.1], 0.123456789, 0.1)


@pytest.mark.parametrize("edited", ["data.csv", "tables/deep/new.csv"])
def test_an_edit_to_a_tasks_data_is_noticed_for_that_task(tmp_path, edited):
    (tmp_path / "tables/deep").mkdir(parents=True)
    (tmp_path / "data.csv").write_bytes(b"\xff1")
    tasks = "lbic.Task('a', sum, [(0, 1)], files=['data.csv', 'tables']), lbic.Task('b', sum, [(0, 1)])"
    run(tmp_path, tasks)
    assert "has changed" not in run(tmp_path, tasks) + warnings_of(tmp_path / "out")
    (tmp_path / edited).write_bytes(b"\xff2")
    warning = f"{edited.partition('/')[0]} has changed since 2 stored runs of a were made"
    assert warning in warnings_of(tmp_path / "out") and warning in run(tmp_path, tasks)
    assert "has changed" not in run(tmp_path, tasks, ["random"], "--redo", "a")


def test_an_edit_to_a_solvers_data_is_noticed(tmp_path):
    (tmp_path / "weights").write_text("1")
    task, solvers = "lbic.Task('a', sum, [(0, 1)])", [mine("start", files=["weights"]), mine("planner")]
    run(tmp_path, task, solvers)
    (tmp_path / "weights").write_text("2")
    warning = "weights has changed since 2 stored runs of start were made"
    assert warning in warnings_of(tmp_path / "out") and warning in run(tmp_path, task, solvers)


def test_a_solver_whose_option_is_called_files_still_gets_it(tmp_path):
    (tmp_path / "s.py").write_text("def f(problem, rng, files):\n    problem.evaluate([problem.x0] * files)")
    run(tmp_path, "lbic.Task('a', sum, [(0, 1)])", [{"solver": "s.py:f", "files": 3}])
    assert records(tmp_path / "out")[0]["evaluations"] == 3


def test_a_missing_file_is_named_before_any_run(tmp_path):
    said = run(tmp_path, "lbic.Task('a', sum, [(0, 1)], files='gone.csv')", code=2)
    assert "task a: files: there is no file gone.csv" in said
    said = run(tmp_path, "lbic.Task('a', sum, [(0, 1)])", [mine("start", files="gone.csv")], code=2)
    assert "config.yaml:6: files: there is no file gone.csv" in said and not (tmp_path / "out").exists()


def noisy(more=""):
    """The mean at x is x."""
    return f"lbic.Task('a', lambda x: x[0] + np.random.normal(), [(0, 9)], noisy=True, {more})"


def test_repeating_a_noisy_point_gains_nothing(tmp_path):
    solvers = [mine("repeat", x=2), mine("visit", points=[2])]
    run(tmp_path, noisy("mean=sum, optimum=0, budget=1000"), solvers)
    for trial in (trial for each in trials(tmp_path / "out").values() for trial in each):
        assert set(trial.values) == {2} and trial.best_x == [2]
    assert [erts[:2] for erts, _, _ in table(tmp_path / "out").values()] == [[1, math.inf]] * 2


def test_without_a_mean_fresh_repeats_give_an_unbiased_score(tmp_path):
    run(tmp_path, noisy("budget=200, repeats=16"), [mine("repeat", x=2)], instances="1-40")
    found = trials(tmp_path / "out")["repeat"]
    assert kstest([trial.at(200) for trial in found], "norm", (2, 1 / 4)).pvalue > 1e-3
    assert np.mean([trial.standard_error for trial in found]) == pytest.approx(1 / 4, rel=0.1)
    assert {trial.evaluations[-1] for trial in found} == {200}
    assert "Estimated means: a run's value on a" in warnings_of(tmp_path / "out")


def test_the_recommended_point_counts_even_if_it_is_worse_unseen_or_infeasible(tmp_path):
    task = noisy("mean=sum, maximize=True, constraints=NonlinearConstraint(sum, 0, 8)")
    run(tmp_path, task, [mine("visit", points=[1] * 5, recommend=[5, 7, 99, 6, 4.5])])
    for trial in trials(tmp_path / "out")["visit"]:
        np.testing.assert_array_equal([trial.at(n) for n in range(1, 6)], [5, 7, math.nan, 6, 4.5])
        assert (trial.best_x, trial.record.best_f, trial.standard_error) == ([4.5], 4.5, None)


def test_a_target_counts_only_once_the_recommendations_stay_within_it(tmp_path):
    solvers = [mine("guess"), mine("visit", points=[3] * 6, recommend=[0, 5, 0.5, 0, 0, 0])]
    run(tmp_path, noisy("mean=sum, optimum=0, budget=20"), solvers)
    found = table(tmp_path / "out")
    assert found["guess", 1][:2] == ([1] + [math.inf] * 6, 0)
    assert found["visit", 1][:2] == ([1, 3] + [4] * 5, 2) and found == cocopp_table(tmp_path / "out")


def test_without_noise_a_recommendation_changes_nothing(tmp_path):
    run(tmp_path, "lbic.Task('a', sum, [(0, 9)])", [mine("visit", points=[3, 2], recommend=[0, 0])])
    assert trials(tmp_path / "out")["visit"][0].best_x == [2]


def test_an_error_in_mean_fails_the_run_and_names_the_point(tmp_path):
    run(tmp_path, noisy("mean=lambda x: 1 // 0"), [mine("visit", points=[3])], code=1)
    said = records(tmp_path / "out")[0]["error"]
    assert "ZeroDivisionError" in said and "task a: at [3.0]" in said


@pytest.mark.parametrize("sample", ["results-2-tasks", "results-3"])
def test_a_stored_format_opens_and_resumes(tmp_path, sample):
    folder = shutil.copytree(DATA / sample, tmp_path / "copy")
    expected, before = (folder / "table.csv").read_text(), records(folder / "results")
    assert here("table", folder / "results").stdout == here("table", folder / "random.tgz").stdout == expected
    said = here("run", folder / "config.yaml", "--out", folder / "results", "--instances", "1-3").stderr
    assert "2 runs to do, 4 already done" in said and records(folder / "results")[:4] == before
    assert table(folder / "results") == cocopp_table(folder / "results")
    if sample == "results-3":
        assert "Warning" not in said and trials(folder / "random.tgz")["random"][0].best_x["cell"] == "gru"
    else:  # its runs began at the middle value of a Choice
        assert said.count("Warning") == 1 and "start point" in said and "2 stored runs of named " in said
