"""Helpers that drive the real command, and an objective that refuses invalid points."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
COMMAND = [sys.executable, "-P", "-m", "lbic"]
all_methods = pytest.mark.parametrize("method", ["lbic", "lbic-plus", "lbic-model"])
cma_methods = pytest.mark.parametrize(
    "method", ["lbic", "lbic-plus"]
)  # for generations, and for runs that a release pins


def lbic(*arguments, code=0, env=None, **options):
    command = [*COMMAND, *map(str, arguments)]
    ended = subprocess.run(
        command, capture_output=True, text=True, timeout=300, env=os.environ | (env or {}), **options
    )
    assert ended.returncode == code, ended.stderr
    assert "Traceback" not in ended.stderr
    return ended


def start(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def records(folder):
    path = folder / "runs.jsonl"
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def write_config(folder, solvers="[{name: A}]", **keys):
    defaults = {"functions": 1, "dimensions": 5, "instances": "1-2", "budget_multiplier": 50}
    lines = [f"{key}: {value}\n" for key, value in (defaults | keys | {"solvers": solvers}).items()]
    (folder / "config.yaml").write_text("".join(lines), encoding="utf-8")
    return folder / "config.yaml"


class Strict:
    """Fails on a point outside the bounds or with a fraction where an integer belongs."""

    def __init__(self, fun, bounds, integrality=False):
        self.fun, self.points = fun, []
        self.lower, self.upper = np.array(bounds, dtype=float).T
        self.integrality = np.broadcast_to(np.array(integrality, dtype=bool), len(bounds))

    def __call__(self, x):
        assert x.shape == self.lower.shape and x.dtype == float and np.isfinite(x).all()
        assert (self.lower <= x).all() and (x <= self.upper).all()
        assert (x[self.integrality] % 1 == 0).all()
        self.points.append(tuple(x))
        return self.fun(x)


def sphere(centre):
    return lambda x: float(((x - centre) ** 2).sum())


def require(program):
    """The program's path. Where it is absent the test is skipped, except under .ci/run."""
    path = shutil.which(program, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if path is None:
        assert not os.environ.get("LBIC_REQUIRE_PROGRAMS"), f"{program} is not installed"
        pytest.skip(f"needs the program {program}")
    return path
