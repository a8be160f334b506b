"""What the benchmarks share."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence

import cocoex
import numpy as np

COMMAND = [sys.executable, "-P", "-m", "lbic"]


def seconds_of(*arguments: object, env: dict[str, str] | None = None) -> float:
    """The wall time of an lbic command."""
    began = time.perf_counter()
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, capture_output=True, env=env)
    return time.perf_counter() - began


def coco_seconds(function: int, dimension: int, instance: int, evaluations: int) -> float:
    """COCO alone: its time to evaluate and log so many valid points, in the tightest Python loop."""
    cocoex.log_level("warning")
    selection = f"dimensions: {dimension} function_indices: {function}"
    suite = cocoex.Suite("bbob-mixint", f"instances: {instance}", selection)
    with tempfile.TemporaryDirectory() as folder:
        problem = suite.next_problem(cocoex.Observer("bbob", f"outer_folder: {folder}"))
        points = np.random.default_rng(1).uniform(
            problem.lower_bounds, problem.upper_bounds, (200, dimension)
        )
        points[:, : problem.number_of_integer_variables] //= 1
        rows = list(points)
        began = time.perf_counter()
        for done in range(0, evaluations, len(rows)):
            list(map(problem, rows[: evaluations - done]))
        problem.free()
        return time.perf_counter() - began


def with_spread(values: Sequence[float]) -> str:
    """The median, and half the range as a share of it."""
    median = statistics.median(values)
    return f"{median:.3g} ±{(max(values) - min(values)) / 2 / median:.0%}"


def print_row(cells: Iterable[object], header: bool = False) -> None:
    cells = list(map(str, cells))
    print("|", " | ".join(cells), "|", flush=True)
    if header:
        print("|", " | ".join("---" for _ in cells), "|")
