"""Calling the user's function: one point at a time, all at once, in a pool, or through a `map`."""

import contextlib
import math
import os
import pickle
import sys
import traceback
from collections import deque
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np

from lbic.common.errors import shown
from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.inputs.values import real_value

from .search.outcome import Outcome
from .search.setup import Setup

MAX_ERROR = 300  # characters of an exception's message


class Objective(NamedTuple):
    """The function and its constraints. No generator may call it: that would replace a StopIteration."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    setup: Setup
    catch: tuple[type[Exception], ...] = ()  # these count as failures

    def __call__(self, point: Vector) -> Outcome:
        began = perf_counter()
        try:
            returned = self.fun(self.setup.domain.for_user(point), *self.args)
        except self.catch as error:
            return failure(error, perf_counter() - began)
        if isinstance(returned, float) and not self.setup.constraints:  # the usual case, by the shortest way
            return self.setup.outcome(float(returned), None, perf_counter() - began)
        return self.outcome(point, returned, perf_counter() - began)

    def outcome(self, point: Vector, returned: Any, seconds: float) -> Outcome:
        setup, value, amounts = self.setup, real_value(returned), None
        if setup.constraints:
            try:
                amounts = setup.domain.constraint_values(setup.constraints, point)
            except self.catch as error:
                return failure(error, seconds)
        return setup.outcome(value, amounts, seconds)


def failure(error: Exception, seconds: float) -> Outcome:
    return Outcome(
        math.nan, seconds=seconds, error=sys.intern(shown(f"{type(error).__name__}: {error}", MAX_ERROR))
    )


class Listener(Protocol):
    may_end_early: bool  # the points are within the budget, but another limit may be reached among them

    def start(self, count: int) -> None:
        """So many more evaluations have begun."""

    def finish(self, row: int, outcome: Outcome) -> None: ...

    def limit_reached(self) -> str | None: ...


class Caller(Protocol):
    def evaluate(self, points: Matrix, listener: Listener) -> None:
        """Report each row as it finishes. Rows under way finish before an error is raised."""


class WorkerPool(Protocol):
    """Evaluates up to `size` points at once, elsewhere."""

    size: int

    @property
    def busy(self) -> int: ...

    def submit(self, label: Any, point: Vector) -> None: ...

    def collect(self) -> tuple[Any, Outcome | Exception]:
        """The label and the result of the next point to finish."""

    def close(self) -> None: ...


class InPool(NamedTuple):
    pool: WorkerPool

    def evaluate(self, points: Matrix, listener: Listener) -> None:
        pool, errors, waiting = self.pool, {}, deque(enumerate(points))
        while waiting or pool.busy:
            if waiting and pool.busy < pool.size:
                listener.start(1)
                pool.submit(*waiting.popleft())
                continue
            row, result = pool.collect()
            if isinstance(result, Exception):
                errors[row] = result
                waiting.clear()
            else:
                listener.finish(row, result)
        if errors:
            raise errors[min(errors)]


class InTurn(NamedTuple):
    objective: Objective

    def evaluate(self, points: Matrix, listener: Listener) -> None:
        evaluate = self.objective.__call__
        for row, point in enumerate(points):
            listener.start(1)
            listener.finish(row, evaluate(point))
            if listener.may_end_early and listener.limit_reached():
                return


class Vectorized(NamedTuple):
    objective: Objective

    def evaluate(self, points: Matrix, listener: Listener) -> None:
        listener.start(len(points))
        began = perf_counter()
        try:
            values = np.atleast_1d(np.squeeze(self.objective.fun(points.T.copy(), *self.objective.args)))
        except self.objective.catch as error:
            for row in range(len(points)):
                listener.finish(row, failure(error, (perf_counter() - began) / len(points)))
            return
        seconds = (perf_counter() - began) / len(points)
        if values.shape != (len(points),):
            raise ValueError(
                f"with vectorized=True, fun gets one column per point, here in shape {points.T.shape}, "
                f"and must return {len(points)} values, not shape {values.shape}"
            )
        for row, value in enumerate(values.tolist()):
            listener.finish(row, self.objective.outcome(points[row], value, seconds))


def sendable(error: BaseException, *ways: Callable[[Any], bytes]) -> BaseException:
    """A copy of the error being handled that survives the trip to another process, with its traceback."""
    trace = "In a worker:\n" + traceback.format_exc().rstrip()
    sent: BaseException = RuntimeError(f"{type(error).__name__}: {error}")
    for dumps in ways:
        with contextlib.suppress(Exception):
            sent = pickle.loads(dumps(error))
            break
    sent.add_note(trace)
    return sent


class _Guarded(NamedTuple):
    """Returns an exception in place of raising it, so that a map keeps the other values."""

    objective: Objective
    home: int

    def __call__(self, point: Vector) -> Outcome | BaseException:
        try:
            return self.objective(point)
        except Exception as error:
            return error if os.getpid() == self.home else sendable(error, pickle.dumps)


class Mapped(NamedTuple):
    objective: Objective
    map: Callable[..., Any]

    def evaluate(self, points: Matrix, listener: Listener) -> None:
        listener.start(len(points))
        results = self.map(_Guarded(self.objective, os.getpid()), list(points.copy()))
        errors = []
        for row, result in zip(range(len(points)), results, strict=True):
            if isinstance(result, BaseException):
                errors.append(result)
            else:
                listener.finish(row, result)
        if errors:
            raise errors[0]
