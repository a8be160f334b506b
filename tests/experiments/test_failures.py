"""Solvers that raise, crash, hang, print and fork."""

import os
import signal
import subprocess

import pytest
from harness_support import cocopp_table, here, is_gone, table
from support import COMMAND, lbic, records, rows, start, wait_until, write_config

from lbic.common.files import replace_file
from lbic.experiments.backends import stragglers
from lbic.experiments.config.reading import load_config
from lbic.experiments.runs import Run
from lbic.experiments.storage.records import RunRecord

BUGGY = """
import ctypes, multiprocessing, os, pathlib, pickle, subprocess, sys, time
import numpy as np

def solve(problem, rng, how):
    print("about to", how)
    if how == "fail-at-once":
        raise ValueError("before any evaluation")
    problem.evaluate(np.random.default_rng(0).uniform(problem.lower, problem.upper, (100, 5)))
    if how == "raise":
        raise KeyError("no such luck")
    if how == "exit":
        sys.exit(0)
    if how == "segfault":
        ctypes.string_at(0)
    if how == "hang":
        child = subprocess.Popen(["sleep", "600"])
        pathlib.Path(__file__).with_name("pids").write_text(f"{os.getpid()} {child.pid} ")
        ctypes.PyDLL(None).sleep(600)  # holds the interpreter's lock
    if how == "fork":
        answers = multiprocessing.get_context("fork").SimpleQueue()
        if os.fork() == 0:
            answers.put(problem(problem.x0))
        answers.get()
    if how == "fork-and-go-on":
        child = multiprocessing.get_context("fork").Process(target=problem, args=[problem.x0])
        child.start()
        child.join()
    if how == "fork-harmlessly":
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.map(abs, [-1]) == [1]
    if how == "pickle":
        pickle.dumps(problem)
    if how == "break":
        breakpoint()
    if how == "dawdle":
        time.sleep(1.5)
"""
CAUSES = {
    "raise": "KeyError: 'no such luck'",
    "exit": "SystemExit",
    "segfault": "Segmentation fault",
    "fork": "in a forked child process",
    "fork-and-go-on": "in a forked child process",
    "pickle": "wouldn't be counted",
    "break": "Add --debug",
}


def buggy_config(folder, *ways, **keys):
    (folder / "buggy.py").write_text(BUGGY)
    solvers = f"[{{name: '{{how}}', solver: 'buggy.py:solve', sweep: {{how: {list(ways)}}}}}]"
    return write_config(folder, solvers, **{"instances": 1} | keys)


def hanging_processes(folder):
    wait_until(lambda: (folder / "pids").exists() and (folder / "pids").read_text().endswith(" "))
    return list(map(int, (folder / "pids").read_text().split()))


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failed")
    config = buggy_config(folder, *CAUSES, "fail-at-once", "fine", "fork-harmlessly")
    said = here("run", config, "--out", folder / "d", "--jobs", 1, code=1, backend=None).stderr
    assert "8 runs failed" in said and "about to fine" in said
    return folder / "d"


@pytest.mark.parametrize("how", CAUSES)
def test_a_failed_run_keeps_what_it_reached_spent_and_printed(failed, how):
    (record,) = [record for record in records(failed) if record["solver"] == how]
    assert CAUSES[how] in record["error"]
    assert record["evaluations"] == 100
    assert record["output"].startswith(f"about to {how}\n")
    assert how.startswith("fork") or 'buggy.py", line' in record["traceback"]


def test_failed_runs_are_trials_in_tables_coco_data_and_exports(failed, tmp_path):
    ours = table(failed)
    assert ours["fine", 1][0][0] <= 100
    assert all(ours[how, 1] == ours["fine", 1] for how in CAUSES)
    here("export", failed, "--out", tmp_path)
    assert table(tmp_path) == cocopp_table(failed) == ours


def test_a_run_of_which_nothing_is_known_counts_as_the_whole_budget(failed):
    (row,) = [row for row in rows(here("table", failed).stdout) if row["algorithm"] == "fail-at-once"]
    assert (row["ert_1e1"], row["trials"], row["median_evaluations_if_unsolved"]) == ("inf", "1", "250")


def test_status_shows_the_traceback_and_the_output(failed):
    status = here("status", failed, code=1).stdout
    assert "2 done, 8 failed, 0 missing" in status
    assert 'raise KeyError("no such luck")' in status and "about to segfault" in status


def test_a_timeout_ends_a_solver_stuck_in_c_and_its_children(tmp_path):
    config = buggy_config(tmp_path, "hang", "fine", timeout=600)
    here("run", config, "--out", tmp_path / "d", "--timeout", 2, "--jobs", 1, code=1, backend=None)
    (record,) = [record for record in records(tmp_path / "d") if record["error"]]
    assert "timeout of 2 seconds" in record["error"] and 'buggy.py", line' in record["traceback"]
    assert record["evaluations"] == 100 and record["seconds"] >= 2
    assert table(tmp_path / "d")["hang", 1] == table(tmp_path / "d")["fine", 1]
    wait_until(lambda: all(map(is_gone, hanging_processes(tmp_path))))


def test_a_worker_stuck_in_c_ends_with_its_killed_job_and_leaves_no_files(tmp_path_factory):
    folder, scratch = tmp_path_factory.mktemp("stuck"), tmp_path_factory.mktemp("scratch")
    job = start(
        "run", buggy_config(folder, "hang"), "--out", folder / "d", env=os.environ | {"TMPDIR": str(scratch)}
    )
    pids = hanging_processes(folder)
    assert list(scratch.iterdir())
    os.killpg(job.pid, signal.SIGKILL)
    job.communicate(timeout=60)
    wait_until(lambda: all(map(is_gone, pids)) and not list(scratch.iterdir()))


def test_a_slow_run_is_named_while_it_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(stragglers, "LEAST_SECONDS", 0.5)
    said = here("run", buggy_config(tmp_path, "dawdle"), "--out", tmp_path / "d", backend=None).stderr
    assert said.index("Slow: dawdle on f1, 5-D, instance 1") < said.index("1/1 runs")


def test_a_run_is_slow_only_beside_its_fellows(tmp_path):
    said, run = [], Run("A", 1, 5, 2)
    watch = stragglers.Stragglers(load_config(str(write_config(tmp_path))), said.append)
    watch.note(RunRecord("A", 1, 5, 1, seed=0, seconds=30.0))
    named = []
    for seconds in (60, 599, 601, 700, 2500):
        watch.check({run: seconds})
        named.append(len(said))
    assert named == [0, 0, 1, 1, 2]


@pytest.mark.parametrize(
    ("how", "typed", "code", "stored"),
    [
        ("break", "p problem.evaluations * 7\nc\nc\n", 0, 2),
        ("raise", "p problem.evaluations * 7\nq\n", 1, 1),
        ("raise", "c\np problem.evaluations * 7\nc\n", 1, 2),
    ],
)
def test_debug_gives_the_debugger_the_solvers_frame(tmp_path, how, typed, code, stored):
    command = [
        *COMMAND,
        "run",
        buggy_config(tmp_path, how, instances="1-2"),
        "--out",
        tmp_path / "d",
        "--debug",
    ]
    ended = subprocess.run(command, input=typed, capture_output=True, text=True, timeout=120)
    assert "(Pdb) 700" in ended.stdout
    assert (ended.returncode, len(records(tmp_path / "d"))) == (code, stored)


@pytest.mark.parametrize("name", ["prefix", "a:b"])
def test_any_tmpdir_gives_its_runs_in_silence(tmp_path_factory, name):
    folder = tmp_path_factory.mktemp("t")
    (folder / name).mkdir()
    config = write_config(folder, "[random]")
    ended = lbic("run", config, "--out", folder / "d", "--jobs", 1, env={"TMPDIR": str(folder / name)})
    assert "COCO" not in ended.stdout + ended.stderr
    assert [record["evaluations"] for record in records(folder / "d")] == [250, 250]


def test_writers_of_one_file_do_not_share_a_temporary_name(tmp_path, monkeypatch):
    path, fsync = tmp_path / "file", os.fsync

    def let_another_writer_overtake(descriptor):
        monkeypatch.setattr(os, "fsync", fsync)
        replace_file(path, "the second writer's longer text")

    monkeypatch.setattr(os, "fsync", let_another_writer_overtake)
    replace_file(path, "first")
    assert path.read_text() == "first" and list(tmp_path.iterdir()) == [path]
