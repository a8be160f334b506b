"""NOMAD 4 (Audet et al. 2022) with its defaults, restarted from a random point when its mesh has converged.

Each descent runs in a process of its own, which asks this one for the values. NOMAD swallows exceptions
from its callback, takes over signals, prints and keeps global state, and none of that reaches the harness.
"""

import contextlib
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from lbic.common.errors import InputError, shown
from lbic.solvers.arrays import Vector
from lbic.solvers.problem import Problem
from lbic.solvers.rivals.registry import NomadOptions
from lbic.solvers.rivals.restarts import start_points
from lbic.solvers.rivals.translation import Inequalities, Outputs

SCRIPT = Path(__file__).with_name("nomad_process.py")
SEEDS = 100_000  # NOMAD sets a seed by drawing that many numbers
PATIENCE = 5  # iterations. With integers alone no mesh converges, and NOMAD circles among known points
REASONS = {1: "mesh", -1: "infeasible", 0: "limit", -2: "limit", -4: "limit", -5: "circling", -6: "feasible"}


class _Nomad:
    """The near end of `nomad_process`."""

    def __init__(self, process: Any, printed: IO[bytes]) -> None:
        self._process, self._printed = process, printed

    def exchange(self, message: object) -> Any:
        """Its answer, or None if it has died."""
        with contextlib.suppress(OSError):
            self._process.stdin.write(json.dumps(message) + "\n")
            self._process.stdin.flush()
        return json.loads(self._process.stdout.readline() or "null")

    def printed(self) -> str:
        self._printed.seek(0)
        return " ".join(self._printed.read().decode(errors="replace").split())


@contextlib.contextmanager
def _new_nomad() -> Iterator[_Nomad]:
    with tempfile.TemporaryFile() as printed:
        process = subprocess.Popen(
            [sys.executable, "-P", "-u", SCRIPT],  # -u also unbuffers C's output, which a crash would lose
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=printed,
            text=True,
            start_new_session=True,  # NOMAD would take Ctrl-C as the end of a descent
        )
        try:
            yield _Nomad(process, printed)
        finally:
            process.kill()
            process.communicate()


class _Exhausted(Exception):
    pass


class _UntilExhausted(Inequalities):
    """Raises once every point of an all-integer space is known. More descents would only start processes."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        sizes = (int(upper - lower) + 1 for lower, upper in problem.bounds)
        self._size = math.prod(sizes) if problem.integrality.all() else math.inf
        self._seen: set[tuple[float, ...]] = set()

    def measure(self, x: Vector | list[float]) -> Outputs | None:
        outputs = super().measure(x)
        self._seen.add(tuple(x))
        if len(self._seen) == self._size:
            raise _Exhausted
        return outputs


def _parameters(problem: Problem, constraints: int, seed: int, options: NomadOptions) -> list[str]:
    kinds = " ".join("I" if whole else "R" for whole in problem.integrality)
    parameters = {
        "BB_INPUT_TYPE": f"( {kinds} )",
        "BB_OUTPUT_TYPE": "OBJ" + " PB" * constraints,  # the progressive barrier
        "DISPLAY_DEGREE": 0,
        "SEED": seed,
    }
    given = {key.upper(): value for key, value in options.parameters.items()}
    return [f"{key} {value}" for key, value in (parameters | given).items()]


def _descend(
    problem: Problem, inequalities: Inequalities, start: Vector, first: Outputs, parameters: list[str]
) -> str:
    """`first` has the outputs at `start`, which is the first point that NOMAD asks for."""
    patience = PATIENCE if problem.integrality.all() else None
    box = problem.lower.tolist(), problem.upper.tolist()
    with _new_nomad() as nomad:
        message = nomad.exchange([patience, start.tolist(), *box, parameters])
        printed = nomad.printed()
        if not isinstance(message, list) or "Unknown parameter" in printed:  # of which it only warns
            raise InputError(f"NOMAD can't start. Check its `parameters`. It said: {shown(printed, 600)}")
        outputs = first if message == start.tolist() else inequalities.measure(message)
        while True:
            message = nomad.exchange(outputs and [outputs.f, *outputs.constraints.tolist()])
            if not isinstance(message, list):
                return REASONS.get(message, "breakdown")  # by its run flag
            outputs = inequalities.measure(message)


def solve(problem: Problem, rng: np.random.Generator, options: NomadOptions) -> None:
    inequalities, starts = _UntilExhausted(problem), start_points(problem, rng)
    try:
        while True:
            problem.log_start()
            first = None
            while first is None:  # NOMAD gives up at an undefined start
                start = next(starts)
                first = inequalities.measure(start)
            parameters = _parameters(problem, len(first.constraints), int(rng.integers(1, SEEDS)), options)
            problem.log_stop(_descend(problem, inequalities, start, first, parameters))
    except _Exhausted:
        problem.log_stop("exhausted")
