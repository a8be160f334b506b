"""Evaluating several points at once on the user's `concurrent.futures.Executor`."""

import contextlib
import functools
import math
import pickle
import queue
import threading
import time
import uuid
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import Any

import cloudpickle

from lbic.common.supervisor import available_cores
from lbic.solvers.arrays import Vector

from .search.outcome import Outcome
from .transfer import generators, reseed
from .workers import Evaluate, Workers, attempt, failed, received

RECOUNT_SECONDS = 2  # a cluster's workers come and go

_one_at_a_time = threading.Lock()


def _with_timeout(objective: Evaluate, size: int, timeout: float, point: Vector) -> Outcome:
    """An executor can't end a task, so the task starts a process that it can end."""
    with contextlib.closing(Workers(objective, size, timeout)) as worker:
        worker.submit(None, point)
        _, result = worker.collect()
    if isinstance(result, Exception):
        raise result
    return result


@functools.lru_cache(maxsize=4)
def _load(search: str, pickled: bytes, may_be_forked: bool) -> Evaluate:
    """Once for each search and process, so that the objective's generators move on from call to call."""
    of_others = {} if may_be_forked else {id(each): each for each in generators()}
    objective = pickle.loads(pickled)
    reseed([each for each in generators() if id(each) not in of_others])
    return objective


def _evaluate_sent(sent: tuple[str, bytes, bool], point: Vector, ticket: str) -> Outcome | bytes:
    with _one_at_a_time:
        objective = _load(*sent)
    return attempt(objective, point)


class _Call:
    """What the executor calls. The objective is pickled once, and only if the executor pickles its tasks."""

    def __init__(self, objective: Evaluate, in_process_pool: bool) -> None:
        self._objective, self._in_process_pool = objective, in_process_pool

    def __call__(self, point: Vector, ticket: str) -> Outcome:
        """The ticket is new each time, or Dask would evaluate a repeated point only once."""
        return self._objective(point)

    @functools.cached_property
    def _sent(self) -> tuple[str, bytes, bool]:
        pickled = b""
        if self._in_process_pool:  # by name, a function sees what the pool's initializer has set
            with contextlib.suppress(Exception):
                pickled = pickle.dumps(self._objective)
        return uuid.uuid4().hex, pickled or cloudpickle.dumps(self._objective), self._in_process_pool

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, (_evaluate_sent, self._sent)


def _capacity(executor: Any) -> int:
    """The interface has no way to ask, so this knows Dask, mpi4py, loky and the standard library."""
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return max(1, sum(executor._client.nthreads().values()))
    return getattr(executor, "num_workers", 0) or getattr(executor, "_max_workers", 0) or available_cores()


class ExecutorWorkers:
    """Like `Workers`. The executor stays open."""

    def __init__(self, objective: Evaluate, executor: Executor, timeout: float | None = None) -> None:
        self.size, self._counted = _capacity(executor), time.monotonic()
        if timeout is not None:
            objective = functools.partial(_with_timeout, objective, self.size, timeout)
        self._executor, self._call = executor, _Call(objective, type(executor) is ProcessPoolExecutor)
        self._labels: dict[Future[Any], Any] = {}
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    @property
    def busy(self) -> int:
        return len(self._labels)

    def submit(self, label: Any, point: Vector) -> None:
        future = self._executor.submit(self._call, point, uuid.uuid4().hex)
        self._labels[future] = label
        future.add_done_callback(self._done.put)

    def collect(self) -> tuple[Any, Outcome | Exception]:
        """The label and the result of the next point to finish."""
        future = None
        while future is None:
            with contextlib.suppress(queue.Empty):  # on Windows, Ctrl-C can't interrupt an endless wait
                future = self._done.get(timeout=0.25)
        label = self._labels.pop(future)
        if future.cancelled():
            return label, RuntimeError("the executor cancelled an evaluation. Was it shut down?")
        if time.monotonic() > self._counted + RECOUNT_SECONDS:
            with contextlib.suppress(Exception):  # the next task will tell of a lost cluster
                self.size, self._counted = _capacity(self._executor), time.monotonic()
        error = future.exception()
        if type(error).__name__ == "KilledWorker":
            return label, failed("each Dask worker that tried it died", math.nan)
        return label, received(future.result() if error is None else error)

    def close(self) -> None:
        """Evaluations that haven't begun are withdrawn. The executor has no way to end the others."""
        for future in self._labels:
            future.cancel()
        self._labels.clear()
