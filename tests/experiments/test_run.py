"""`lbic run` and `lbic status`, through the real command."""

import importlib.metadata
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, DATA, ROOT, files, lbic, records, require, rows, write_config

from lbic.experiments.config.reading import shipped_configs
from lbic.experiments.registry import BUILT_IN
from lbic.experiments.storage import environment

FRAGILE = """
import os, pathlib, signal, sys

def solve(problem, rng, how):
    problem(problem.x0)
    if how != "fine" and not pathlib.Path("mended").exists():
        if how == "raise":
            raise KeyError("no such luck")
        if how == "exit":
            sys.exit(0)
        os.kill(os.getpid(), signal.SIGKILL)
"""
GREEDY = """
def solve(problem, rng):
    assert not [name for name in dir(problem) if name[0] != "_" and ("id" in name or "opt" in name)]
    while True:
        try:
            problem(rng.uniform(problem.lower, problem.upper))
        except Exception:
            pass
"""


def test_records_and_provenance(smoke):
    done = records(smoke)
    assert len({record["seed"] for record in done}) == len(done) == 36
    for record in done:
        solved = record["best_delta_f"] < 1e-8
        assert record["stops"][-1] == ("target" if solved else "budget")
        assert record["evaluations"] <= 2500 if solved else record["evaluations"] == 2500
        assert record["popsizes"] == [8 * 2**restart for restart in range(len(record["stops"]))]
        assert record["seconds"] > 0
    manifest = json.loads((smoke / "experiment.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["solvers"][0]["options"]["alpha"]) == (
        3,
        1,
        1,
    )
    (software,) = manifest["environments"]
    assert software["packages"]["numba"] == importlib.metadata.version("numba")
    assert software["packages"]["coco-experiment"] == importlib.metadata.version("coco-experiment")
    if (ROOT / ".git").exists():
        assert re.fullmatch(r"[0-9a-f]{40}(-dirty)?", software["commit"])
    assert "36 done, 0 failed, 0 missing" in lbic("status", smoke).stdout


def test_the_manifest_names_the_checkouts_commit_and_whether_it_was_edited(tmp_path, monkeypatch):
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        return subprocess.check_output(
            [require("git"), *identity, *arguments], cwd=tmp_path, text=True
        ).strip()

    module = tmp_path / Path(environment.__file__).resolve().relative_to(ROOT.resolve())
    module.parent.mkdir(parents=True)
    module.touch()
    monkeypatch.setattr(environment, "__file__", str(module))
    git("init", "--quiet")
    git("add", ".")
    git("commit", "--quiet", "--message", "first")
    assert environment.environment()["commit"] == git("rev-parse", "HEAD")
    module.write_text("edited")
    assert environment.environment()["commit"] == git("rev-parse", "HEAD") + "-dirty"


def results_of(folder):
    """All that the records say of the runs, whatever their order."""
    return sorted(json.dumps(record | {"seconds": 0, "offset": 0}) for record in records(folder))


def test_results_do_not_depend_on_workers_or_on_how_the_work_grew(smoke, tmp_path):
    lbic("run", "smoke", "--out", tmp_path, "--jobs", 3, "--instances", 3, "--functions", "f2", 8)
    first = records(tmp_path)
    assert "28 runs to do, 8 already done" in lbic("run", "smoke", "--out", tmp_path, "--jobs", 2).stderr
    assert records(tmp_path)[:8] == first and results_of(tmp_path) == results_of(smoke)
    assert len(files(smoke / "coco")) == 4 * 3 * 5 and files(tmp_path / "coco") == files(smoke / "coco")
    before = files(tmp_path)
    assert lbic("run", "smoke", "--out", tmp_path).stderr == "0 runs to do, 36 already done.\n"
    assert files(tmp_path) == before


def test_a_dry_run_shows_the_plan_and_writes_nothing(tmp_path):
    plan = lbic("run", "alpha-sweep", "--out", tmp_path / "d", "--dry-run", "--dimensions", 40).stdout
    assert "1800 runs" in plan and "IC-LBx0.25" in plan
    assert not list(tmp_path.iterdir())


def test_each_shipped_config_is_listed_apart_from_its_description():
    names = [line.partition("  ")[0] for line in lbic("config").stdout.splitlines()]
    assert names == list(shipped_configs())


def test_a_new_sweep_value_runs_alone(tmp_path):
    for values, line in (("1, 2", "4 runs to do, 0"), ("0.5, 1.0, 2", "2 runs to do, 4")):
        config = write_config(tmp_path, f"[{{sweep: {{alpha: [{values}]}}}}]")
        assert line in lbic("run", config, "--out", tmp_path / "d", "--jobs", 1).stderr


@pytest.mark.parametrize(
    ("solvers", "keys", "difference"),
    [
        ("[{name: LB-CMA, integer_centering: no, alpha: 2}]", {}, "LB-CMA: alpha was 1.0 and is now 2.0"),
        ("[{name: LB-CMA, solver: random}]", {}, "LB-CMA: solver was lbic and is now random"),
        ("[{name: lb-cma}]", {}, "only in case"),
        ("[{name: new}]", {"seed": 2}, "seed was 1 and is now 2"),
        ("[{name: new}]", {"suite": "bbob"}, "suite was bbob-mixint and is now bbob"),
        ("[{name: new}]", {"budget_multiplier": 60}, "budget_multiplier was 500.0 and is now 60.0"),
    ],
)
def test_a_change_to_what_stored_runs_depend_on_is_refused(smoke, tmp_path, solvers, keys, difference):
    config = write_config(tmp_path, solvers, **{"budget_multiplier": 500} | keys)
    folder = shutil.copytree(smoke, tmp_path / "d")
    assert difference in lbic("run", config, "--out", folder, code=2).stderr
    assert files(folder) == files(smoke)


def test_failures_stay_alone_and_are_retried(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    config = write_config(
        tmp_path, "[{name: '{how}', solver: 'fragile:solve', sweep: {how: [raise, exit, kill, fine]}}]"
    )
    lbic("run", config, "--out", "d", "--jobs", 1, cwd=tmp_path, code=1)
    status = lbic("status", tmp_path / "d", code=1).stdout
    assert "2 done, 6 failed, 0 missing" in status
    assert all(
        cause in status for cause in ("KeyError: 'no such luck'", "fragile.py:8", "SystemExit", "SIGKILL")
    )
    assert sorted(path.name for path in (tmp_path / "d/coco").iterdir()) == ["exit", "fine", "kill", "raise"]
    (tmp_path / "mended").touch()
    assert "6 runs to do" in lbic("run", config, "--out", "d", cwd=tmp_path).stderr
    assert "8 done, 0 failed" in lbic("status", tmp_path / "d").stdout


def test_the_harness_enforces_the_budget_and_warns_of_edited_code(tmp_path):
    (tmp_path / "random.py").write_text(GREEDY)
    config = write_config(tmp_path, "['./random.py:solve']")
    assert "Warning" not in lbic("run", config, "--out", tmp_path / "d").stderr
    (tmp_path / "random.py").write_text(GREEDY + "# edited")
    assert "has changed since" in lbic("run", config, "--out", tmp_path / "d", "--instances", 3).stderr
    assert [record["evaluations"] for record in records(tmp_path / "d")] == [250] * 3


def test_a_users_options_are_checked_before_any_run(tmp_path):
    config = write_config(tmp_path, f"[{{solver: '{ROOT}/examples/my_solver.py:hill_climber', stepp: 1}}]")
    assert "Did you mean step?" in lbic("run", config, "--dry-run", code=2).stderr


def test_the_example_solver_improves_on_its_start(tmp_path):
    lbic("run", ROOT / "examples/my_solver.yaml", "--out", tmp_path, "--functions", 1)
    assert max(r["best_delta_f"] for r in records(tmp_path) if r["solver"] == "climber 0.01") < 1


@pytest.mark.parametrize(("suite", "dimension"), [("bbob-mixint", 5), ("bbob", 2)])
def test_every_built_in_solver_runs_on_both_suites_and_repeats_itself(tmp_path, suite, dimension):
    solvers = [name for name in BUILT_IN if (name, suite) != ("dxnesici", "bbob")]
    config = write_config(
        tmp_path, solvers, suite=suite, dimensions=dimension, instances="1, 101", budget_multiplier=100
    )
    for jobs in (1, 2):
        lbic("run", config, "--out", tmp_path / str(jobs), "--jobs", jobs)
    assert files(tmp_path / "1/coco") == files(tmp_path / "2/coco")
    table = rows(lbic("table", tmp_path / "1").stdout)
    assert {row["algorithm"]: row["trials"] for row in table} == dict.fromkeys(solvers, "2")


def test_awkward_folders(tmp_path):
    folder, scratch = tmp_path / "mes résultats: α" / ("long" * 60), tmp_path / "tmp à moi"
    scratch.mkdir()
    lbic("run", write_config(tmp_path), "--out", folder, env={"TMPDIR": str(scratch)})
    assert len(rows(lbic("table", folder, env={"TMPDIR": str(scratch)}).stdout)) == 1
    assert not list(scratch.iterdir())


def test_what_is_not_a_result_folder_is_left_alone(tmp_path):
    (tmp_path / "experiment.json").write_text("mine")
    assert "Choose another --out" in lbic("run", "smoke", "--out", tmp_path, code=2).stderr
    assert "is a file" in lbic("run", "smoke", "--out", tmp_path / "experiment.json", code=2).stderr
    assert "not a result folder" in lbic("status", tmp_path, code=2).stderr
    assert list(files(tmp_path).values()) == [b"mine"]


def test_format_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(DATA / "results-1", tmp_path / "d")
    assert lbic("table", folder).stdout == (DATA / "results-1.csv").read_text()
    assert (
        "1 runs to do, 2 already done"
        in lbic("run", write_config(tmp_path, instances="1-3"), "--out", folder).stderr
    )
    info = (folder / "coco/A/bbobexp_f1_DIM5.info").read_text()
    assert all(f"{record['instance']}:{record['evaluations']}|" in info for record in records(folder))


def test_a_later_format_is_refused(smoke, tmp_path):
    path = shutil.copytree(smoke, tmp_path / "d") / "experiment.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    assert "Upgrade lbic" in lbic("status", path.parent, code=2).stderr


def test_a_terminal_gets_a_bar_and_a_log_gets_lines(tmp_path):
    assert "\x1b" not in lbic("run", "smoke", "--out", tmp_path / "log").stderr
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run(
        [*COMMAND, "run", "smoke", "--out", tmp_path / "bar"], stderr=theirs, check=True, env=environment
    )
    assert "━" in os.read(ours, 10**5).decode(errors="replace")


def test_importing_the_library_loads_no_benchmark_package():
    script = "import lbic, sys; lbic.minimize; lbic.Optimizer; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not {"cocoex", "cocopp", "matplotlib", "dask", "distributed"} & set(loaded.split())
