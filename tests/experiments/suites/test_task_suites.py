"""A user's own tasks, from a file to a report."""

import json
import math
import os
from collections import Counter

import pytest
from harness_support import here
from support import ROOT, records, rows

from lbic.postprocess.quiet_cocopp import cocopp, quiet

EXAMPLE = ROOT / "examples" / "own_problems"
COUNTING = """\
import pathlib
import lbic
from scipy.optimize import NonlinearConstraint

def task(name, dimension, optimum):
    def fun(x):
        with pathlib.Path(__file__).with_name("calls").open("a") as file:
            file.write(name + "\\n")
        return float(x @ x)

    off_centre = NonlinearConstraint(lambda x: x[0], 1, 9)
    return lbic.Task(name, fun, [(-2, 2)] * dimension, [True] * dimension, off_centre, optimum)

PROBLEMS = [task("easy", 1, 1), task("unknown", 7, None), task("wrong", 1, 3)]
"""


def test_the_documented_example_gives_designs_and_a_ranking(tmp_path):
    page = (ROOT / "docs" / "problems.md").read_text(encoding="utf-8")
    assert (EXAMPLE / "compare.yaml").read_text(encoding="utf-8") in page
    assert (EXAMPLE / "problems.py").read_text(encoding="utf-8").split("\n", 2)[2] in page
    here("run", EXAMPLE / "compare.yaml", "--out", tmp_path / "out", "--instances", "1-2")
    here("report", tmp_path / "out", "--out", tmp_path / "report")
    report = (tmp_path / "report" / "index.html").read_text(encoding="utf-8")
    solvers = {record["solver"] for record in records(tmp_path / "out")}
    assert len(solvers) == 5 and all(word in report for word in (*solvers, "gears", "shelf", "bakery"))
    shelves = [record for record in records(tmp_path / "out") if record["function"] == 1]
    best = min(shelves, key=lambda record: record["best_f"])
    thinnest = math.sqrt(500 / (3 * 0.13))  # of three boards of birch
    assert best["best_x"] == {"wood": "birch", "boards": 3, "mm": pytest.approx(thinnest, rel=1e-3)}
    assert best["best_f"] == pytest.approx(3 * (4 + 0.45 * thinnest), rel=1e-3)


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("counted")
    (folder / "mine.py").write_text(COUNTING)
    config = {"suite": "mine.py:PROBLEMS", "instances": "1-4", "budget_multiplier": 90, "solvers": ["random"]}
    (folder / "c.yaml").write_text(json.dumps(config))
    return folder, here("run", folder / "c.yaml", "--out", folder / "out", "--jobs", 2, code=1, backend=None)


def test_calls_of_the_function_equal_the_records(counted):
    stored = Counter()
    for record in records(counted[0] / "out"):
        stored[("easy", "unknown", "wrong")[record["function"] - 1]] += record["evaluations"]
    assert Counter((counted[0] / "calls").read_text().split()) == stored and stored["unknown"] == 4 * 630


def test_a_value_below_the_optimum_is_named_with_file_and_task(counted):
    message = "mine.py:PROBLEMS: task wrong: at [1.0], the value 1.0 is below the stated optimum 3.0."
    assert message in counted[1].stderr


def test_plain_cocopp_reads_the_folder_and_agrees_with_the_table(counted):
    cocopp.testbedsettings.reset_current_testbed()
    with quiet():
        loaded = cocopp.load(str(counted[0] / "out" / "coco"))
    theirs = {data.dim: data.detERT([1e-7])[0] for data in loaded if data.funcId <= 2}
    table = rows(here("table", counted[0] / "out", "--functions", "1-2").stdout)
    assert {int(row["dimension"]): float(row["ert_1e-7"]) for row in table} == pytest.approx(theirs)
    assert len(theirs) == 2 and max(theirs.values()) < math.inf


@pytest.mark.parametrize(("suite", "dimension"), [("bbob-boxed", 2), ("bbob-largescale", 20)])
def test_cocos_other_suites(tmp_path, suite, dimension):
    config = f"suite: {suite}\nfunctions: 1\ndimensions: {dimension}\ninstances: 16\nsolvers: [lbic, random]"
    (tmp_path / "c.yaml").write_text(config)
    here("run", tmp_path / "c.yaml", "--out", tmp_path / "out", "--budget", 300)
    table = rows(here("table", tmp_path / "out").stdout)
    assert {row["algorithm"]: row["successes"] for row in table} == {"lbic": "1", "random": "0"}


LETTERS = "import lbic\nPROBLEMS = [lbic.Task(name, sum, [(0, 1)], optimum=0) for name in {!r}]"


def job(folder, code, suite="mine.py:PROBLEMS"):
    (folder / "mine.py").write_text(code)
    config = {"suite": suite, "instances": 1, "budget_multiplier": 5, "solvers": ["random"]}
    (folder / "c.yaml").write_text(json.dumps(config))
    return ["run", folder / "c.yaml", "--out", folder / "out"]


def test_a_task_that_has_moved_up_the_list_is_not_counted_twice(tmp_path):
    here(*job(tmp_path, LETTERS.format("abc")))
    command = job(tmp_path, LETTERS.format("ac"))
    here("drop", tmp_path / "out", "b")
    said = here(*command, code=2).stderr
    assert "task c was number 3 and is now 2" in said and "lbic drop" in said
    here(*command, "--redo", "c")
    assert [row["task"] for row in rows(here("table", tmp_path / "out").stdout)] == ["a", "c"]


def test_a_suites_file_may_be_named_as_a_module(tmp_path):
    here(*job(tmp_path, LETTERS.format("a")))
    assert "1 already done" in here(*job(tmp_path, LETTERS.format("a"), "mine:PROBLEMS")).stderr


UNSTEADY = """\
import os, random, lbic, numpy as np

def flat(name, value, optimum):
    return lbic.Task(name, lambda x: value, [(0, 1)], optimum=optimum)

drawn = np.random.rand() + random.random()
PROBLEMS = [flat("one", 1, None), flat("drawn", drawn, drawn), flat("process", 1e9, os.getpid())]
if os.getpid() != {}:
    PROBLEMS.reverse()
"""


def test_a_worker_runs_the_task_that_was_planned_or_says_that_it_differs(tmp_path):
    said = here(*job(tmp_path, UNSTEADY.format(os.getpid())), "--jobs", 1, code=1, backend=None).stderr
    one, drawn, process = sorted(records(tmp_path / "out"), key=lambda record: record["function"])
    assert (one["best_f"], drawn["best_delta_f"], process["evaluations"]) == (1, 0, 0)
    assert "task process is absent in a worker, or has another dimension or optimum" in said


def test_a_second_job_in_one_process_reads_a_tasks_data_again(tmp_path):
    code = "import lbic, os\nPROBLEMS = [lbic.Task('a', sum, [(0, os.path.getsize(__file__ + '.txt'))])]"
    for text in ("x", "xx"):
        (tmp_path / "mine.py.txt").write_text(text)
        said = here(*job(tmp_path, code)).stderr
    assert "bounds, start point or optimum in mine.py:PROBLEMS has changed" in said


def test_a_task_with_no_feasible_point_is_named(tmp_path):
    here(*job(tmp_path, "import lbic\nPROBLEMS = [lbic.Task('void', lambda x: float('nan'), [(0, 1)])]"))
    said = here("table", tmp_path / "out").stderr
    assert "No feasible point: no run on void" in said and "stands in" not in said
