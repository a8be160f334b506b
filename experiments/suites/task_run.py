"""One run on a task: what stands between a solver's point and the user's function, and how the run is scored.

A run's value is that of its best feasible point. On a noisy task it is the mean of its answer: the point that
the solver recommends, or else the best-looking one. The solver never learns that mean.
"""

import contextlib
import copy
import math
import statistics
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from lbic.common.errors import shown
from lbic.solvers.arrays import Vector
from lbic.solvers.inputs.constraints import Constraints, ConstraintValues
from lbic.solvers.inputs.values import canonical_form, constraints_at, exact_rows, real_value
from lbic.solvers.problem import LARGEST_KEPT, Constrained, Finished, Measurement, Problem

from .info import WrongTask
from .task import Task
from .task_data import TaskLog

# How far beyond the optimum, as Δf, a value may lie before the optimum counts as wrong.
ROUNDING_SLACK = 1e-8
TOLERANCE_SLACK = 1e-3  # with constraints, whose tolerance lets a point lie a little outside
REPEAT_TIMES = frozenset(base * 10**k for base in (1, 2, 5) for k in range(16))  # of evaluations


class TaskRun:
    """A context that gives the run's `Problem`. If the task has failed, leaving it raises that error.

    The solver always minimises, so it sees the values of a maximised task with the other sign.
    """

    def __init__(self, task: Task, place: str, budget: int, log: TaskLog, seed: int = 0) -> None:
        self._task, self._place, self._log = task, place, log
        self._variables, self._named, self._measured = task.variables, task.named, task.info.measured()
        self._sign = self._measured.sign
        free = self._variables.free
        self._lower, self._upper = self._variables.lower[free], self._variables.upper[free]
        self._integrality = self._variables.integrality[free]
        self._has_integers, self._has_fixed = bool(self._integrality.any()), not free.all()
        self._half = 0.5 * self._integrality
        self._calls, self._best, self._solved = 0, math.inf, False
        self._best_looking: Vector | None = None
        self._scored: Vector | None = None
        self._error: Exception | None = None
        constrained = None
        if task.checked_constraints:
            self._constraints = task.checked_constraints
            self._last_amounts = ConstraintValues(np.zeros(1))  # only their number is used
            linear = exact_rows(self._constraints, self._variables, self._named)
            constrained = Constrained(self._measure, copy.deepcopy(linear), task.constraint_tolerance)
        self._problem = Problem(
            objective=self._constrained_rank if constrained else self._rank,
            lower=self._lower.copy(),
            upper=self._upper.copy(),
            integrality=self._integrality.copy(),
            x0=task.start(seed)[free],
            budget=budget,
            solved=lambda: self._solved,
            space=self._variables.space(first=True),
            constraints=constrained,
            noisy=task.noisy,
            canonical=canonical_form(self._variables, self._named),
        )

    def __enter__(self) -> Problem:
        return self._problem

    def __exit__(self, kind: object, error: BaseException | None, stack: object) -> None:
        self._problem.close()
        try:
            if self._task.noisy and self._calls and not (self._error or isinstance(error, KeyboardInterrupt)):
                with contextlib.suppress(Finished):
                    self._score_answer(self._calls)
        finally:
            self._log.close(self._calls)
        if self._error:
            raise self._error

    def _valid(self, x: Vector) -> Vector:
        """The nearest valid point, with the fixed variables, in a new array."""
        x = x + self._half
        if self._has_integers:
            np.floor(x, out=x, where=self._integrality)
        x = np.fmin(np.fmax(x, self._lower), self._upper)
        return self._variables.complete(x) if self._has_fixed else x

    def _begin(self, x: Vector) -> Vector:
        """Count an evaluation. By now the solver has had its say on the ones before."""
        before = self._calls
        self._problem.tally[0] = self._calls = before + 1
        if self._task.noisy and before and (self._task.mean or before in REPEAT_TIMES):
            self._score_answer(before)
        return self._valid(x)

    def _value(self, function: Callable[[Any], Any], x: Vector) -> float:
        try:
            value = function(self._named.decode(x) if self._named else x.copy())
            return float(value) if isinstance(value, float) else real_value(value)
        except Exception as error:
            self._raised(error, x)

    def _amounts(self, constraints: Constraints, x: Vector) -> ConstraintValues:
        try:
            return constraints_at(constraints, x, self._named)
        except Exception as error:
            self._raised(error, x)

    def _measurement(self, f: float, x: Vector) -> Measurement:
        self._last_amounts = self._amounts(self._constraints, x)
        return self._last_amounts.measurement(f, self._task.constraint_tolerance)

    def _ruled_out(self, x: Vector) -> Measurement | None:
        """Such a point goes neither to `fun` nor to a constraint function without `keep_feasible`."""
        kept = self._constraints.kept
        if kept is None:
            return None
        violation = self._amounts(kept, x).measurement(0.0, self._task.constraint_tolerance).violation
        if not violation:
            return None
        if len(kept.functions) == len(self._constraints.functions):
            return self._measurement(math.nan, x)
        inequalities, equalities = (np.full(len(amounts), math.nan) for amounts in self._last_amounts)
        return Measurement(math.nan, inequalities, equalities, violation)

    def _rank(self, x: Vector) -> float:
        x = self._begin(x)
        f = self._sign * self._value(self._task.fun, x)
        if -math.inf < f < self._best:
            self._improve(f, x)
        return f if -math.inf < f <= LARGEST_KEPT else Measurement(f).rank

    def _measure(self, x: Vector) -> Measurement:
        x = self._begin(x)
        return self._ruled_out(x) or self._evaluate(x)

    def _evaluate(self, x: Vector) -> Measurement:
        measurement = self._measurement(self._sign * self._value(self._task.fun, x), x)
        if -math.inf < measurement.f < self._best and measurement.feasible:
            self._improve(measurement.f, x)
        return measurement

    def _constrained_rank(self, x: Vector) -> float:
        x = self._begin(x)
        if ruled_out := self._ruled_out(x):
            return ruled_out._replace(f=0.0).rank  # by its violation, and not as a failure
        return self._evaluate(x).rank

    def _improve(self, f: float, x: Vector) -> None:
        """Only a run without noise ends at the optimum. A noisy one would be told what it can't know."""
        self._best, self._best_looking = f, x
        if not self._task.noisy:
            value = self._sign * f
            self._solved = self._checked_delta(value, x) <= self._task.precision
            self._log.add(self._calls, value, self._task.saved_point(x))

    def _score_answer(self, evaluations: int) -> None:
        """Log the mean of the answer after so many evaluations, if the answer has changed."""
        recommended = self._problem.recommendation
        x = self._best_looking if recommended is None else self._valid(recommended)
        if x is None or (self._scored is not None and np.array_equal(x, self._scored)):
            return
        self._scored = x
        mean, standard_error = self._mean(x)
        if math.isfinite(mean):
            self._log.add(evaluations, mean, self._task.saved_point(x), standard_error)
        else:
            self._log.add(evaluations, math.inf, None)

    def _mean(self, x: Vector) -> tuple[float, float | None]:
        """The mean at x, NaN if x is infeasible, and the standard error if the mean is estimated."""
        task = self._task
        if task.checked_constraints and not (self._ruled_out(x) or self._measurement(0.0, x)).feasible:
            return math.nan, None
        if task.mean:
            mean = self._value(task.mean, x)
            self._checked_delta(mean, x)
            return mean, None
        repeats = [self._value(task.fun, x) for _ in range(task.repeats)]
        finite = list(filter(math.isfinite, repeats))
        if len(finite) < max(2, len(repeats) / 2):
            return math.nan, None
        return statistics.mean(finite), statistics.stdev(finite) / math.sqrt(len(finite))

    def _checked_delta(self, value: float, x: Vector) -> float:
        """Δf, which is infinite if the optimum is unknown. A value that beats the optimum fails the run."""
        task, delta = self._task, self._measured.delta(value)
        if delta < -max(task.precision, TOLERANCE_SLACK if task.checked_constraints else ROUNDING_SLACK):
            self._end(
                WrongTask(
                    f"{self._where(x)}, the value {value!r} is {'above' if task.maximize else 'below'} the "
                    f"stated optimum {task.optimum!r}. Correct it or `maximize`, or leave it out."
                )
            )
        return delta

    def _where(self, x: Vector) -> str:
        point = self._named.decode(x) if self._named else x.tolist()
        return f"{self._place}: task {shown(self._task.name)}: at {shown(repr(point), 500)}"

    def _raised(self, error: Exception, x: Vector) -> NoReturn:
        error.add_note(f"{self._where(x)}. For a point without a value, return NaN.")
        self._end(error)

    def _end(self, error: Exception) -> NoReturn:
        """End the run in a way that the solver can't mistake for an error of its own."""
        self._error = error
        self._problem.log_stop("error")
        self._problem.close()
        raise Finished
