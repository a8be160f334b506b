"""What load_sources makes of plain COCO data, of selections, and of tasks in several sources."""

import shutil

import numpy as np
import pytest
from harness_support import cocopp_table, here, table, warnings_of
from support import DATA, files, records, write_config

from lbic.postprocess.sources.loading import load_sources

TASKS = """
import lbic

PROBLEMS = [
    lbic.Task("slope", lambda x: x[0], [(0, 100)]),
    lbic.Task("plane", lambda x: x.sum(), [(0, 100)] * 7, optimum=0),
]
"""
VISITOR = """
def solve(problem, rng, values):
    for value in values:
        problem([value] + [0] * (problem.dimension - 1))
"""


def foreign(smoke, folder, *solvers):
    for solver in solvers:
        shutil.copytree(smoke / "coco" / solver, folder / solver)
    return folder


def rewrite(folder, old, new):
    for path in folder.rglob("*.info"):
        path.write_text(path.read_text().replace(old, new))


def test_two_algorithms_on_different_functions_in_one_folder_stay_two(smoke, tmp_path):
    folder = foreign(smoke, tmp_path / "exdata", "LB-CMA", "IC-CMA")
    for path in [*folder.glob("LB-CMA/*_f[!1]_*.info"), *folder.glob("IC-CMA/*_f[!2]_*.info")]:
        path.unlink()
    ours = table(smoke)
    assert table(folder) == {key: ours[key] for key in [("LB-CMA", 1), ("IC-CMA", 2)]}


def test_two_folders_with_one_algorithm_id_and_the_same_trials_get_a_warning(smoke, tmp_path):
    folder = foreign(smoke, tmp_path / "exdata", "LB-CMA", "IC-CMA")
    rewrite(folder, "algId = 'IC-CMA'", "algId = 'LB-CMA'")
    assert "pools the folders IC-CMA and LB-CMA" in warnings_of(folder) and table(folder)["exdata", 1][2] == 6


@pytest.mark.parametrize("where", ["two folders", "one file", "an archive"])
def test_two_suites_in_one_source_are_refused(smoke, tmp_path, where):
    source = foreign(smoke, tmp_path / "exdata", "LB-CMA", "IC-CMA")
    rewrite(source / "IC-CMA", "'bbob-mixint'", "'bbob'")
    if where == "one file":
        source = source / "LB-CMA"
        info = source / "bbobexp_f1_DIM5.info"
        info.write_text(info.read_text() + info.read_text().replace("'bbob-mixint'", "'bbob'"))
    if where == "an archive":
        source = shutil.make_archive(tmp_path / "both", "zip", source)
    assert "several suites: bbob and bbob-mixint" in here("table", source, code=2).stderr


@pytest.mark.parametrize("kind", ["folder", "export", "foreign"])
def test_a_selection_gives_those_columns_and_their_trajectories(smoke, tmp_path, kind):
    here("export", smoke, "--out", tmp_path)
    source = {"folder": smoke, "export": tmp_path, "foreign": smoke / "coco"}[kind]
    wanted = {r["instance"]: r for r in records(smoke) if (r["solver"], r["function"]) == ("LB-CMA", 8)}
    with load_sources([str(source)], functions=[8], instances=[1, 3]) as algorithms:
        (algorithm,) = [algorithm for algorithm in algorithms if algorithm.name == "LB-CMA"]
        assert list(algorithm.cells) == [(5, 8)] and algorithm.cells[5, 8].instancenumbers == [1, 3]
        ends = [[trial.evaluations[-1], trial.deltas[-1]] for trial in algorithm.trials(5, 8)]
    assert ends == [[wanted[i]["evaluations"], wanted[i]["best_delta_f"]] for i in (1, 3)]


def visit(folder, out, name, values, *flags, code=0):
    (folder / "visitor.py").write_text(VISITOR)
    if not (folder / "tasks.py").exists():
        (folder / "tasks.py").write_text(TASKS)
    solvers = f"[{{name: {name}, solver: 'visitor.py:solve', values: {values}}}]"
    (folder / "config.yaml").write_text(f"suite: tasks.py:PROBLEMS\ninstances: 1\nsolvers: {solvers}")
    return here("run", folder / "config.yaml", "--out", folder / out, *flags, code=code)


def test_an_unknown_optimum_is_the_best_value_of_all_sources(tmp_path):
    visit(tmp_path, "a", "first", [90, 21, 20])
    visit(tmp_path, "b", "second", [50, 10])
    here("export", tmp_path / "a")
    inf = float("inf")
    assert table(tmp_path / "a")["first", 1] == ([1, 2, 2, 3, 3, 3, 3], 1, 1)
    for first in ("a", "a/export"):
        together = table(tmp_path / first, tmp_path / "b")
        assert together["first", 1] == ([1, 3, inf, inf, inf, inf, inf], 0, 1)
    with load_sources([str(tmp_path / "a/export"), str(tmp_path / "b")]) as (algorithm, _):
        assert algorithm.tasks[1].reference == 10 and algorithm.tasks[1].name == "slope"
        trial = algorithm.trials(1, 1)[0]
        np.testing.assert_allclose([trial.evaluations, trial.deltas], [[1, 2, 3], [8, 1.1, 1]])
    here("merge", tmp_path / "b", "--out", tmp_path / "a")
    assert cocopp_table(tmp_path / "a") == table(tmp_path / "a") == together
    here("drop", tmp_path / "a", "second")
    assert cocopp_table(tmp_path / "a")["first", 1][1] == 1


def test_an_edited_task_is_named_and_can_be_redone_alone(tmp_path):
    visit(tmp_path, "a", "first", [9])
    (tmp_path / "tasks.py").write_text(TASKS.replace("x[0]", "2 * x[0]"))
    assert (
        "tasks.py has changed since 2 stored runs of plane, slope"
        in visit(tmp_path, "a", "first", [9]).stderr
    )
    visit(tmp_path, "b", "second", [9])
    assert "different versions of the code" in warnings_of(tmp_path / "a", tmp_path / "b")
    assert "1 runs to do" in visit(tmp_path, "a", "first", [9], "--redo", "slope").stderr
    assert {record["function"]: record["best_f"] for record in records(tmp_path / "a")} == {1: 18, 2: 9}


def test_another_task_under_the_same_number_is_refused(tmp_path):
    visit(tmp_path, "a", "first", [9])
    (tmp_path / "tasks.py").write_text(TASKS.replace("slope", "ramp"))
    visit(tmp_path, "b", "second", [9])
    conflict = "task 1 was slope in 1-D and is now ramp in 1-D"
    assert conflict in visit(tmp_path, "a", "first", [9], code=2).stderr
    assert conflict in here("table", tmp_path / "a", tmp_path / "b", code=2).stderr
    assert "Give its result folder" in here("table", tmp_path / "a/coco", code=2).stderr
    here("drop", tmp_path / "a", "slope")
    assert "1 runs to do" in visit(tmp_path, "a", "first", [9]).stderr


def test_an_export_names_no_folder_of_this_machine(tmp_path):
    visit(tmp_path, "a", "first", [9])
    here("export", tmp_path / "a")
    shutil.unpack_archive(tmp_path / "a/export/first.tgz", tmp_path / "unpacked")
    assert not any(tmp_path.name.encode() in content for content in files(tmp_path / "unpacked").values())
    assert table(tmp_path / "unpacked/first") == table(tmp_path / "a")


@pytest.mark.parametrize("source", ["results", "visitor.tgz"])
def test_format_2_opens(source):
    assert here("table", DATA / "results-2" / source).stdout == (DATA / "results-2/table.csv").read_text()


@pytest.mark.parametrize(("suite", "dimension"), [("bbob-largescale", 80), ("bbob-boxed", 2)])
def test_cocos_other_suites_also_with_points_outside_the_box(tmp_path, suite, dimension):
    (tmp_path / "visitor.py").write_text(VISITOR)
    visits = {"outside": [9], "back": [9, 1]}
    solvers = [
        {"name": name, "solver": "visitor.py:solve", "values": values} for name, values in visits.items()
    ]
    config = write_config(
        tmp_path, ["random", *solvers], suite=suite, dimensions=dimension, budget_multiplier=5
    )
    here("run", config, "--out", tmp_path / "d")
    assert table(tmp_path / "d") == cocopp_table(tmp_path / "d") and len(table(tmp_path / "d")) == 3
