"""What a solver and a task's function see of each other, and what is logged."""

import contextlib
import math
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import Strict

import lbic
from lbic.experiments.storage.records import CocoText
from lbic.experiments.suites.coco import CocoSuite
from lbic.experiments.suites.info import WrongTask
from lbic.experiments.suites.task import Task
from lbic.experiments.suites.task_data import TaskLog, best_value, header_of, rebased
from lbic.experiments.suites.task_run import TaskRun
from lbic.postprocess.quiet_cocopp import cocopp, quiet
from lbic.solvers.problem import Finished

BOUNDS, MASK = [(-2.5, 3.5), (0, 1), (4, 4), (-1, 1)], [True, False, False, True]
NUMBERS = st.floats(-1e300, 1e300) | st.floats(-5, 5)


def run_of(task, folder, budget=100):
    log = TaskLog(folder, header_of("mine.py:TASKS", 130, task.dimension), 130, task.info, 77)
    return TaskRun(task, "mine.py:TASKS", budget, log)


@contextlib.contextmanager
def running(*arguments):
    with run_of(*arguments) as problem, contextlib.suppress(Finished):
        yield problem


def read_by_cocopp(folder):
    cocopp.testbedsettings.reset_current_testbed()
    with quiet():
        (data,) = cocopp.load(str(folder))
    return data


def logged(folder):
    files = {path.suffix[1:]: path.read_text() for path in folder.rglob("*dat")}
    return CocoText("", next(folder.rglob("*.info")).read_text().rpartition(", ")[2], files)


@settings(max_examples=40)
@given(st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=5))
def test_the_function_and_the_constraints_get_only_valid_points(tmp_path_factory, points):
    def spoil(x):
        x += 100.5
        return 0.0

    objective, constraint = Strict(spoil, BOUNDS, MASK), Strict(spoil, BOUNDS, MASK)
    task = Task("a", objective, BOUNDS, MASK, NonlinearConstraint(constraint, 0, 1))
    with running(task, tmp_path_factory.mktemp("run")) as problem:
        problem.lower -= 10
        problem.evaluate(points)
        problem.measure(points[0])
    assert objective.points == constraint.points
    assert len(objective.points) == problem.evaluations == len(points) + 1


def test_feasible_points_rank_first_and_failures_last(tmp_path):
    def fun(x):
        return [3, 1e50, 1e200, 1e300, -7, -9, math.nan, -math.inf][int(x[0])]

    limit = NonlinearConstraint(lambda x: [0, 0, 0, 0, 1e-5, 1e300, 0, 0][int(x[0])], -math.inf, 0)
    with running(Task("a", fun, [(0, 7)], [True], limit), tmp_path) as problem:
        ranks = problem.evaluate(np.arange(8)[:, None])
    assert ranks[0] == 3 and (np.diff(ranks[:7]) > 0).all() and ranks[6] == ranks[7] < math.inf
    assert best_value(logged(tmp_path).files) == 3


def test_one_evaluation_gives_objective_and_constraints(tmp_path):
    constraints = [LinearConstraint([1, 2, 3, 0], ub=13), NonlinearConstraint(lambda x: x[3], 1, 1)]
    with running(Task("a", np.sum, BOUNDS, MASK, constraints), tmp_path) as problem:
        broken, met = problem.measure([2.2, 0.5, 0]), problem.measure([0, 0.5, 1])
    assert (broken.f, broken.inequalities.tolist(), broken.equalities.tolist()) == (6.5, [2], [-1])
    assert broken.violation == pytest.approx(3, abs=1e-5) and not broken.feasible and met.feasible
    assert (problem.constrained, problem.dimension, problem.evaluations) == (True, 3, 2)
    assert (problem.linear.matrix.tolist(), problem.linear.upper.tolist()) == ([[1, 2, 0]], [1])
    assert (problem.space.lower.tolist(), problem.space.upper.tolist()) == ([-2, 0, -1], [3, 1, 1])


@pytest.mark.parametrize("dear", [False, True])
def test_a_point_that_breaks_a_kept_constraint_counts_but_is_not_evaluated(tmp_path, dear):
    def root(x):
        return math.sqrt(x[0] - 2)

    constraints = [LinearConstraint([1], lb=2, keep_feasible=True)] + [NonlinearConstraint(root, 0, 2)] * dear
    with running(Task("a", root, [(0, 9)], None, constraints), tmp_path) as problem:
        inside, outside = problem.measure([3]), problem.measure([1])
        assert problem([2]) < inside.rank < problem([1]) < problem([0]) < outside.rank
    assert math.isnan(outside.f) and not outside.feasible and problem.evaluations == 5
    np.testing.assert_array_equal(outside.inequalities, [math.nan] * 3 if dear else [1])


def test_a_solver_can_tell_which_points_differ_only_in_inactive_variables(tmp_path):
    space = {"on": lbic.Choice([False, True]), "one": lbic.Integer(1, 1)}
    space["depth"] = lbic.Integer(1, 9, only_if={"on": [True]})
    with running(Task("a", len, space), tmp_path) as problem:
        rows = problem.canonical(np.array([[0, 2], [0, 7], [1, 2], [1, 7.0]])).tolist()
    assert rows[0] == rows[1] and rows[2:] == [[1, 2], [1, 7]] and problem.evaluations == 0


def test_named_variables(tmp_path):
    seen = []
    space = {"n": lbic.Integer(1, 8), "width": lbic.Ordinal([32, 64]), "cell": lbic.Choice(["lstm", "gru"])}
    constraints = [
        LinearConstraint([[1, 0, 0], [1, 1, 0]], ub=[7, 70]),
        NonlinearConstraint(lambda point: len(point["cell"]), 0, math.inf),
    ]
    task = Task("a", lambda point: seen.append(point) or 1, space, constraints=constraints)
    with running(task, tmp_path) as problem:
        assert problem.measure([6.7, 9, 1]).inequalities.tolist() == [0, 1, -3]
    assert seen == [{"n": 7, "width": 64, "cell": "gru"}]
    assert problem.space.categorical.tolist() == [2] and problem.linear.matrix.tolist() == [[1, 0, 0]]


@pytest.mark.parametrize("precision", [1e-2, 1e-8, 1e-11])
def test_cocopp_sees_relative_targets_and_success_at_the_precision(tmp_path, precision):
    task = Task(
        "a", lambda x: -200 + 200 * x[0], [(0, 1)], None, LinearConstraint([1], ub=0.9), -200, precision
    )
    with running(task, tmp_path) as problem:
        for delta in (1, 1, 0.5, 0.6, 0.05, 2 * precision, precision / 2, 0):
            problem([delta])
    data = read_by_cocopp(tmp_path)
    assert np.ravel(data.detEvals([100, 1, 0.1, 1e-8])).tolist() == [3, 3, 5, 7]
    assert (data.funcId, data.instancenumbers, data.maxevals.tolist()) == (130, [77], [7])
    assert problem.starts[-1].stop == "target"


def test_a_run_without_a_feasible_point_reaches_nothing(tmp_path):
    with running(Task("a", np.sum, [(0, 1)], None, LinearConstraint([1], lb=2), 0), tmp_path, 9) as problem:
        problem.evaluate(np.zeros((20, 1)))
    data = read_by_cocopp(tmp_path)
    assert data.detERT([1e9]) == [math.inf] and data.maxevals.tolist() == [9]


@settings(max_examples=25)
@given(st.lists(st.floats(1, 1e6) | st.just(math.nan), min_size=1, max_size=30), st.floats(-100, 0.5))
def test_an_optimum_that_comes_later_gives_the_same_data(tmp_path_factory, values, optimum):
    texts = []
    for stated in (None, optimum):
        folder = tmp_path_factory.mktemp("run")
        task = Task("a", lambda x: values[int(x[0])], [(0, 30)], [True], optimum=stated)
        with running(task, folder) as problem:
            problem.evaluate(np.arange(len(values))[:, None])
        texts.append(logged(folder))
    assert rebased(texts[0], task.info.measured()) == texts[1]


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration])
def test_an_exception_ends_the_run_even_if_the_solver_would_catch_it(tmp_path, kind):
    def fun(x):
        if x[0] == 2:
            raise kind("mine")
        return -x[0]

    with pytest.raises(kind, match=r"mine\nmine.py:TASKS: task a: at \[2.0\]"):  # noqa: SIM117
        with run_of(Task("a", fun, [(0, 9)], [True]), tmp_path) as problem:
            with contextlib.suppress(BaseException):
                problem.evaluate([[0], [1], [2], [3]])
            problem([4])
    assert problem.evaluations == 3 and logged(tmp_path).entry.startswith("77:3|")
    assert best_value(logged(tmp_path).files) == -1


@pytest.mark.parametrize(
    ("fun", "error", "message"),
    [
        (lambda x: 0.999, WrongTask, r"mine.py:TASKS: task a: at \[0.5\], the value 0.999 is below .* 1.0"),
        (lambda x: None, TypeError, "must return one real number, not None"),
        (lambda x: [1, 2], TypeError, "must return one real number"),
    ],
)
def test_a_wrong_value_is_named(tmp_path, fun, error, message):
    with (
        pytest.raises(error, match=message),
        running(Task("a", fun, [(0, 1)], optimum=1), tmp_path) as problem,
    ):
        problem([0.5])


def test_a_problem_refuses_to_travel(tmp_path):
    with running(Task("a", np.sum, [(0, 1)]), tmp_path) as problem, pytest.raises(TypeError, match="counted"):
        pickle.dumps(problem)


def test_the_box_of_bbob_boxed_is_a_hard_bound(tmp_path):
    with CocoSuite("bbob-boxed").observed(1, 2, 1, 10, tmp_path) as problem:
        assert problem(problem.space.repair([9, 9])) < problem([9, 9]) == math.inf


def test_a_solvers_threads_keep_to_the_budget(tmp_path):
    calls = []

    def slow(x):
        calls.append(x)
        time.sleep(0.002)
        return x[0]

    with running(Task("slow", slow, [(0, 1)]), tmp_path, 10) as problem, ThreadPoolExecutor(8) as pool:
        list(pool.map(problem, np.linspace(1, 0, 40)[:, None]))
    assert len(calls) == problem.evaluations == read_by_cocopp(tmp_path).maxevals[0] == 10


def test_the_one_descent_of_a_solver_that_notes_none_begins_at_the_start(tmp_path):
    with running(Task("line", sum, [(0, 1)]), tmp_path) as problem:
        problem.evaluate([[1], [0.5]])
    assert [(start.evaluations, start.stop) for start in problem.starts] == [(0, "returned")]
