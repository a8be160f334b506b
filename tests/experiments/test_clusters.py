"""Shards, merging and Dask. All servers here are our own, on the loopback interface."""

import dataclasses
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import distributed
import pytest
from harness_support import here, is_gone, table
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, files, lbic, records, start, wait_until, write_config

from lbic.experiments import plan
from lbic.experiments.backends import cluster as dask_backend
from lbic.experiments.backends import stragglers
from lbic.experiments.config.reading import load_config
from lbic.experiments.plan import Costs, runs_of
from lbic.experiments.progress import ConsoleProgress
from lbic.experiments.shards import Shard
from lbic.solvers.methods import METHODS

PAPER = load_config("paper", {"instances": "1-3"})


@given(st.integers(1, 12))
def test_shards_share_all_runs_and_the_cost(total):
    shards = [runs_of(PAPER, Shard(number, total)) for number in range(1, total + 1)]
    assert sorted(run for shard in shards for run in shard) == sorted(runs_of(PAPER))
    loads = [sum(map(Costs(PAPER).of, shard)) for shard in shards]
    assert max(loads) < 1.01 * min(loads)


@pytest.mark.parametrize(
    ("config", "least_ms"), [("model-short", 0.5), ("engineering", 0.5), ("model", 0.005)]
)
def test_the_estimate_counts_the_time_of_lbic_models_guided_steps(config, least_ms):
    experiment = load_config(config, {"functions": "3"})
    run = next(run for run in runs_of(experiment) if run.solver == "lbic-model")
    ms = 1000 * Costs(experiment).of(run) / experiment.conditions.budget(run.dimension)
    assert least_ms < ms < 4 * least_ms


def test_shards_do_not_follow_the_cost_estimates(monkeypatch):
    share, cost = runs_of(PAPER, Shard(2, 7)), sum(map(Costs(PAPER).of, runs_of(PAPER)))
    monkeypatch.setitem(METHODS, "lbic", dataclasses.replace(METHODS["lbic"], microseconds=500))
    monkeypatch.setitem(plan.facts_of("bbob-mixint").relative_costs, 3, 100.0)
    assert sum(map(Costs(PAPER).of, runs_of(PAPER))) > 2 * cost
    assert runs_of(PAPER, Shard(2, 7)) == share


def test_the_slurm_script_and_merge_give_the_results_of_one_job(smoke, tmp_path):
    for task in range(3):
        slurm = {"SLURM_ARRAY_TASK_ID": str(task), "SLURM_ARRAY_TASK_MIN": "0", "SLURM_ARRAY_TASK_COUNT": "3"}
        environment = os.environ | slurm | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        subprocess.run([ROOT / "examples/slurm_array.sh", "smoke", tmp_path], env=environment, check=True)
    shards, merged = sorted(tmp_path.iterdir()), tmp_path / "merged"
    assert "12 done, 0 failed, 0 missing" in lbic("status", shards[0]).stdout
    assert "24 done, 0 failed, 12 missing" in lbic("merge", *shards[:2], "--out", merged).stdout
    assert "36 done, 0 failed, 0 missing" in lbic("merge", *shards, merged, "--out", merged).stdout
    assert len(records(merged)) == 36 and files(merged / "coco") == files(smoke / "coco")
    assert lbic("table", merged).stdout == lbic("table", *shards).stdout == lbic("table", smoke).stdout


def test_merge_refuses_other_settings(smoke, tmp_path):
    lbic("run", "smoke", "--out", tmp_path / "other", "--seed", 2, "--instances", 4, "--functions", 1)
    assert (
        "seed was 1 and is now 2"
        in lbic("merge", smoke, tmp_path / "other", "--out", tmp_path / "m", code=2).stderr
    )
    assert not (tmp_path / "m").exists()
    copy = shutil.copytree(smoke, tmp_path / "copy")
    lbic("merge", tmp_path / "other", "--out", copy, code=2)
    assert files(copy) == files(smoke)


@pytest.mark.parametrize("shard", ["0/3", "4/3", "3", "a/b"])
def test_a_bad_shard_is_refused(shard):
    assert "I from 1 to N" in lbic("run", "smoke", "--dry-run", "--shard", shard, code=2).stderr


SLOW = """
import pathlib, time

def solve(problem, rng):
    time.sleep(0.05)
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (100, problem.dimension)))
"""


STUCK_ONCE = """
import ctypes, os, pathlib

def solve(problem, rng):
    from sampling import sample

    problem.evaluate(sample(problem, rng))
    try:
        pathlib.Path(__file__).with_name("ticket").unlink()
    except FileNotFoundError:
        return
    pathlib.Path(__file__).with_name("pids").write_text(f"{os.getpid()} {os.getppid()} ")
    ctypes.PyDLL(None).sleep(600)
"""
SAMPLING = (
    "def sample(problem, rng): return rng.uniform(problem.lower, problem.upper, (20, problem.dimension))"
)
TASKS = "import lbic\nPROBLEMS = [lbic.Task(f'sum {n}', sum, [(0, 9)] * n) for n in (1, 4)]"


def write_stuck_solver(folder):
    (folder / "stuck.py").write_text(STUCK_ONCE)
    (folder / "sampling.py").write_text(SAMPLING)


@pytest.fixture
def cluster(tmp_path):
    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        yield cluster


def test_dask_gives_a_killed_workers_run_to_another_and_gets_the_local_results(tmp_path, cluster):
    write_stuck_solver(tmp_path)
    config, pids = write_config(tmp_path, "[lbic, 'stuck.py:solve']", functions="1-4"), tmp_path / "pids"
    here("run", config, "--out", tmp_path / "local")
    (tmp_path / "ticket").touch()
    job = start("run", config, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address)
    wait_until(lambda: (tmp_path / "dask").exists())
    for name in ("stuck.py", "sampling.py"):  # workers get the code from the client
        (tmp_path / name).unlink()
    wait_until(lambda: pids.exists() and pids.read_text().endswith(" "))
    stuck, its_worker = map(int, pids.read_text().split())
    assert its_worker in [worker.pid for worker in cluster.workers.values()] and job.poll() is None
    os.kill(its_worker, 9)
    assert job.wait(120) == 0, job.communicate()[1]
    assert len(records(tmp_path / "dask")) == 16
    assert files(tmp_path / "dask/coco") == files(tmp_path / "local/coco")
    wait_until(lambda: is_gone(stuck))


def test_on_dask_a_stuck_run_on_a_task_times_out_or_is_named(tmp_path, cluster, monkeypatch):
    write_stuck_solver(tmp_path)
    (tmp_path / "tasks.py").write_text(TASKS)
    keys = {"suite": "tasks.py:PROBLEMS", "functions": "1-2", "dimensions": "all"}
    config = write_config(tmp_path, "[{name: s, solver: 'stuck.py:solve'}]", **keys)
    here("run", config, "--out", tmp_path / "local")
    (tmp_path / "ticket").touch()
    command = ["run", config, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address]
    said = here(*command, "--timeout", 2, code=1).stderr
    assert "1 runs failed" in said and "timed out" in said
    assert table(tmp_path / "dask") == table(tmp_path / "local")

    def interrupt_when_named(progress, message):
        if message.startswith("Slow: s on sum"):
            raise KeyboardInterrupt

    monkeypatch.setattr(ConsoleProgress, "say", interrupt_when_named)
    for module in (stragglers, dask_backend):
        monkeypatch.setattr(module, "LEAST_SECONDS", 0.2)
    (tmp_path / "ticket").touch()
    here(*command, code=130)
    wait_until(lambda: is_gone(int((tmp_path / "pids").read_text().split()[0])))


def test_a_lost_scheduler_is_an_error_that_keeps_the_finished_runs(tmp_path, cluster):
    (tmp_path / "slow.py").write_text(SLOW)
    config = write_config(tmp_path, "['slow.py:solve']", instances="1-500")
    job = start("run", config, "--out", tmp_path / "d", "--scheduler", cluster.scheduler_address)
    wait_until(lambda: records(tmp_path / "d"))
    cluster.close()
    error = job.communicate(timeout=120)[1]
    assert job.returncode == 1 and "lost the Dask scheduler" in error and "Traceback" not in error
    assert list((tmp_path / "d/coco").glob("*/*.info"))


def test_an_absent_scheduler_is_bad_input(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            "can't reach"
            in lbic("run", "smoke", "--out", tmp_path / "d", "--scheduler", address, code=2).stderr
        )
    assert not (tmp_path / "d").exists()


def test_a_race_on_dask_ends_as_a_local_one(tmp_path, cluster):
    config = write_config(tmp_path, "[{name: a, solver: random}, {name: b, solver: random}]")
    here("tune", config, "--out", tmp_path / "local")
    here("tune", config, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "dask/tuning.html").read_bytes() == (tmp_path / "local/tuning.html").read_bytes()
