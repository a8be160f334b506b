"""Result folders and reports that several files read. Tests must not change them."""

import functools
import json

import pytest
from reporting import NAMES, SCRIPTED, SCRIPTS, command
from support import write_config

TASKS = """
import lbic

def bowl(x):
    return float(((x - 1) ** 2).sum())

def crash(problem, rng):
    problem(problem.x0)
    raise ValueError("<i>no</i> luck")

PROBLEMS = [
    lbic.Task("<b>small</b>", bowl, [(-5, 5)] * 2, [True, False], optimum=0, precision=1e-3),
    lbic.Task("open_end", bowl, [(-5, 5)] * 3, [True, False, False]),
]
"""


def _run(factory, title, solvers, **keys):
    folder = factory.mktemp(title)
    command("run", write_config(folder, solvers, **keys), "--out", folder / "d", "--jobs", 1)
    return folder / "d"


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    solvers = "[{name: 'p{popsize}', sweep: {popsize: [8, 64, 512]}}]"
    keys = {"functions": "1, 3, 7", "instances": "1-10", "budget_multiplier": 1000}
    return _run(tmp_path_factory, "sweep", solvers, **keys)


@pytest.fixture(scope="session")
def named(tmp_path_factory):
    """Solvers whose names are markup of one kind or another."""
    solvers = json.dumps([{"name": name} for name in NAMES], ensure_ascii=False)
    return _run(tmp_path_factory, "named", solvers, name="<i>t</i>")


@pytest.fixture(scope="session")
def named_report(named):
    command("report", named, "--out", named.parent / "report")
    return named.parent / "report"


@pytest.fixture(scope="session")
def tasks(tmp_path_factory):
    """Two tasks of different dimension, one with no known optimum, and a solver that always fails."""
    folder = tmp_path_factory.mktemp("tasks")
    (folder / "mine.py").write_text(TASKS)
    (folder / "config.yaml").write_text(
        "suite: mine.py:PROBLEMS\ninstances: 1-8\nbudget_multiplier: 300\n"
        "solvers: [lbic, random, {name: crash, solver: 'mine.py:crash'}]\n"
    )
    command("run", folder / "config.yaml", "--out", folder / "d", "--jobs", 1, code=1)
    return folder / "d"


@pytest.fixture(scope="session")
def scripted(tmp_path_factory):
    """Gives the result folder of some scripts, on four tasks in some units. Each is run only once."""

    @functools.cache
    def run(scripts, budget, units):
        folder = tmp_path_factory.mktemp("scripted")
        (folder / "scripted.py").write_text(f"UNITS = {units}\n{SCRIPTED}")
        solvers = [
            {"name": name, "solver": "scripted.py:visit", **each}
            for name, each in json.loads(scripts).items()
        ]
        config = {"suite": "scripted.py:TASKS", "instances": "1-8", "budget_multiplier": budget}
        (folder / "config.yaml").write_text(json.dumps(config | {"solvers": solvers}))
        command("run", folder / "config.yaml", "--out", folder / "d", "--debug")  # starts no worker
        return folder / "d"

    return lambda scripts=SCRIPTS, budget=20, **units: run(json.dumps(scripts), budget, repr(units))
