"""bbob-noisy and bbob-constrained, against plain cocoex and cocopp."""

import cocoex
import numpy as np
import pytest
from harness_support import cocopp_table, here, table
from support import records, write_config

from lbic.experiments.suites.coco import CocoSuite
from lbic.experiments.suites.info import COCO_SUITES
from lbic.postprocess.quiet_cocopp import cocopp
from lbic.postprocess.sources.loading import load_sources

FUNCTIONS = {"bbob-noisy": "101, 103, 130", "bbob-constrained": "1, 13, 54"}
WALK = """
import time

def solve(problem, rng, points=None, sleep=0):
    for k in range(points or 10**9):
        problem(problem.x0 * 0.9**k)
    time.sleep(sleep)
"""
DRAW = "def solve(problem, rng, points):\n    problem.evaluate(rng.uniform(-5, 5, (points, 2)))"


def config_of(folder, suite, solvers="[random, pycma]", **keys):
    (folder / "walk.py").write_text(WALK)
    keys = {"functions": FUNCTIONS[suite], "dimensions": 2, "instances": "1, 2, 77"} | keys
    return write_config(folder, solvers, suite=suite, **keys)


@pytest.mark.parametrize("name", COCO_SUITES)
def test_the_facts_are_those_of_cocoex_and_cocopp(name):
    facts = COCO_SUITES[name]
    testbed = cocopp.testbedsettings.SuiteClass(name)(np.array)
    np.testing.assert_allclose(facts.targets, testbed.pprldmany_target_values)
    assert tuple(facts.table_targets) == tuple(testbed.pptablemany_targetsOfInterest)
    assert facts.final_target == testbed.pptable_ftarget
    assert list(facts.dimensions) == cocoex.Suite(name, "instances: 1", "function_indices: 1").dimensions
    suite = cocoex.Suite(name, "instances: 1", f"dimensions: {facts.dimensions[0]}")
    kinds = [(p.id_function, p.number_of_constraints > 0, p.number_of_integer_variables > 0) for p in suite]
    assert kinds == [(function, facts.constrained, facts.integers) for function in facts.functions]
    assert [function for group in facts.groups.values() for function in group] == list(facts.functions)


@pytest.mark.parametrize("suite", FUNCTIONS)
def test_our_erts_are_cocopps_from_folders_exports_and_merged_shards(tmp_path, suite):
    config, out = config_of(tmp_path, suite, budget_multiplier=250.5), tmp_path / "out"
    here("run", config, "--out", out, "--instances", 1)
    assert "12 runs to do, 6 already done" in here("run", config, "--out", out).stderr
    here("export", out)
    for shard in "12":
        here("run", config, "--out", tmp_path / shard, "--shard", f"{shard}/2")
    here("merge", tmp_path / "1", tmp_path / "2", "--out", tmp_path / "merged")
    theirs = cocopp_table(out)
    for source in (out, out / "export", out / "coco", tmp_path / "merged"):
        assert table(source) == theirs
    assert sum(2 < ert < np.inf for erts, _, _ in theirs.values() for ert in erts) > 10


@pytest.mark.parametrize("suite", FUNCTIONS)
def test_a_race_finds_the_setting_that_searches_and_the_report_names_the_functions(tmp_path, suite):
    (tmp_path / "draw.py").write_text(DRAW)
    solvers = "[{name: draw, solver: 'draw.py:solve', sweep: {points: [1, 100]}}]"
    here("tune", config_of(tmp_path, suite, solvers, instances="1-4"), "--out", tmp_path / "out")
    assert "points: 100" in (tmp_path / "out/best.yaml").read_text()
    here("report", tmp_path / "out", "--out", tmp_path / "report")
    name = {
        "bbob-noisy": "f103 sphere, moderate Cauchy",
        "bbob-constrained": "f13 linear slope, 1 constraint",
    }
    assert name[suite] in (tmp_path / "report/index.html").read_text(encoding="utf-8")


def test_a_point_with_constraints_counts_twice_everywhere(tmp_path):
    config = config_of(tmp_path, "bbob-constrained", "[walk.py:solve]", functions=1, budget_multiplier=20.5)
    here("run", config, "--out", tmp_path / "out")
    assert {(r["evaluations"], r["budget"]) for r in records(tmp_path / "out")} == {(40, 40)}
    with load_sources([str(tmp_path / "out")]) as (algorithm,):
        data, trials = algorithm.cells[2, 1], algorithm.trials(2, 1)
        assert data.maxevals.tolist() == [trial.evaluations[-1] for trial in trials] == [40] * 3
        assert (data.evals_function == data.evals_constraints)[:, 1:][np.isfinite(data.evals[:, 1:])].all()
        for target in data.facts.targets:
            ours = [min(t.evaluations[t.deltas <= target], default=np.nan) for t in trials]
            np.testing.assert_array_equal(ours, data.detEvals([target])[0])
    assert "3 runs to do" in here("run", config, "--out", tmp_path / "out", "--budget", 21).stderr


def test_a_killed_run_with_constraints_counts_both_evaluations(tmp_path):
    solvers = "[{solver: 'walk.py:solve', points: 1, sleep: 60}]"
    config = config_of(tmp_path, "bbob-constrained", solvers, functions=1, instances=1, timeout=1)
    (tmp_path / "walk.py").write_text(
        WALK.replace("    time.sleep", "    problem(problem.x0)\n    time.sleep")
    )
    here("run", config, "--out", tmp_path / "out", code=1, backend=None)
    with load_sources([str(tmp_path / "out")]) as (algorithm,):
        assert algorithm.cells[2, 1].maxevals.tolist() == [records(tmp_path / "out")[0]["evaluations"]] == [4]


def test_a_solver_sees_cocos_constraints(tmp_path):
    plain = cocoex.Suite(
        "bbob-constrained", "instances: 3", "dimensions: 5 function_indices: 9"
    ).next_problem()
    points = [plain.initial_solution, np.full(5, 4.0)]
    with CocoSuite("bbob-constrained").observed(9, 5, 3, 100, tmp_path) as problem:
        measured = [problem.measure(x) for x in points]
        assert problem(points[1]) == measured[1].rank > 1e99 and problem.budget == 50
    for x, each in zip(points, measured, strict=True):
        assert (each.f, each.inequalities.tolist()) == (plain(x), plain.constraint(x).tolist())
    assert [each.feasible for each in measured] == [True, False]


def test_each_instance_has_its_own_noise_which_repeats(tmp_path):
    def noise(seed):
        with CocoSuite("bbob-noisy").observed(107, 2, 1, 9, tmp_path, seed) as problem:
            assert problem.noisy
            return set(problem.evaluate([problem.x0] * 5))

    assert noise(1) == noise(1) and len(noise(1) | noise(2)) == 10
