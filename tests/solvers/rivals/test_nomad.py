"""NOMAD runs in a process of its own, which must never outlive or disturb its run."""

import contextlib
import signal

import numpy as np
import psutil
import pytest

from lbic.common.errors import InputError
from lbic.solvers.problem import Finished, Problem
from lbic.solvers.rivals.packages import nomad
from lbic.solvers.rivals.registry import NomadOptions


def solve(fun, budget, solved=lambda: False, **parameters):
    lower, upper = np.full(2, -5.0), np.full(2, 5.0)
    problem = Problem(fun, lower, upper, np.array([True, False]), np.array([3.0, 2.0]), budget, solved)
    with contextlib.suppress(Finished):
        nomad.solve(problem, np.random.default_rng(1), NomadOptions(parameters=parameters))
    return problem


def processes():
    return [child for child in psutil.Process().children() if str(nomad.SCRIPT) in child.cmdline()]


def test_the_final_target_ends_it_at_that_evaluation():
    values, seen = [], []

    def fun(x):
        seen[:] = processes()
        values.append(x @ x)
        return values[-1]

    problem = solve(fun, 1000, lambda: values[-1] < 1e-8)
    assert problem.evaluations == len(values)
    assert values[-1] < 1e-8 <= min(values[:-1])
    assert len(seen) == 1 and not seen[0].is_running()


def test_ctrl_c_in_an_evaluation_passes_through_and_keeps_its_handler():
    handler = signal.getsignal(signal.SIGINT)

    def fun(x):
        if processes():
            raise KeyboardInterrupt
        return x @ x

    with pytest.raises(KeyboardInterrupt):
        solve(fun, 100)
    assert not processes()
    assert signal.getsignal(signal.SIGINT) == handler


def test_a_crash_is_a_recorded_restart():
    crashes = [True]

    def fun(x):
        if processes() and crashes and crashes.pop():
            processes()[0].kill()
        return x @ x

    problem = solve(fun, 8)
    assert [start.stop for start in problem.starts] == ["breakdown", None]


def test_parameters_reach_it_and_the_start_is_evaluated_once():
    points = []
    problem = solve(lambda x: points.append(tuple(x)) or x @ x, 7, max_bb_eval=5, DISPLAY_DEGREE=2)
    assert [start.stop for start in problem.starts] == ["limit", None]
    assert points.count((3, 2)) == 1


@pytest.mark.parametrize(("key", "value"), [("NO_SUCH", 1), ("LH_SEARCH", "x")])
def test_a_wrong_parameter_fails_with_nomads_words(key, value):
    with pytest.raises(InputError, match=f"NOMAD can't start.*{key}"):
        solve(np.sum, 10, **{key: value})
