"""Evaluating several points at once, in processes of our own."""

import functools
import logging
import math
import multiprocessing
import os
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import cloudpickle

from lbic.common.supervisor import MAX_WORKERS, THREAD_VARIABLES, Channel, Supervisor, available_cores
from lbic.solvers.arrays import Vector

from .objective import sendable
from .search.outcome import Outcome
from .transfer import generators, pack, reseed, unpack

EXIT_SECONDS = 5  # for an idle worker to write its files and exit
LOG = logging.getLogger("lbic")

_loading = False  # whether this process is a worker that is loading its objective


class Evaluate(Protocol):
    def __call__(self, point: Vector, /) -> Outcome: ...


def attempt(objective: Evaluate, point: Vector) -> Outcome | bytes:
    """An error comes as its pickle, by value if its class is the script's."""
    try:
        return objective(point)
    except BaseException as error:
        return cloudpickle.dumps(sendable(error, pickle.dumps, cloudpickle.dumps))


def received(result: Outcome | BaseException | bytes) -> Outcome | Exception:
    received = pickle.loads(result) if isinstance(result, bytes) else result
    if not isinstance(received, Outcome | Exception):
        raise received  # such as SystemExit
    return received


def failed(cause: str, seconds: float) -> Outcome:
    LOG.warning(f"An evaluation failed, and counts as NaN: {cause}.")
    return Outcome(math.nan, seconds=seconds, error=cause)


class _Evaluator:
    """What a worker does with a point. Before the first, `load` gives it the objective."""

    def __init__(self, load: Callable[[], Evaluate]) -> None:
        self._load, self._argv = load, sys.argv
        self._objective: Evaluate | None = None

    def __call__(self, point: Vector, channel: Channel) -> Outcome | bytes | str:
        global _loading
        if self._objective is None:
            _loading, sys.argv = True, self._argv
            try:
                self._objective = self._load()
            except BaseException as error:
                return f"{type(error).__name__}: {error}"
            _loading = False
            reseed(generators())
        channel.begin()
        return attempt(self._objective, point)


def _load_after_script(preparation: dict[str, Any], pickled: bytes) -> Evaluate:
    from multiprocessing import spawn

    spawn.prepare(preparation)
    return pickle.loads(pickled)


class _Start(NamedTuple):
    """A way to get the objective into a worker."""

    load: Callable[[], Evaluate]
    fork: bool = False


def _usually_forks() -> bool:
    method = multiprocessing.get_start_method(allow_none=True) or multiprocessing.get_all_start_methods()[0]
    return method == "fork"


def _fresh(objective: Evaluate) -> _Start:
    return _Start(functools.partial(unpack, pack(objective, check_modules=_usually_forks())))


def _forked(objective: Evaluate) -> _Start:
    return _Start(lambda: objective, fork=True)


def _fresh_with_script(objective: Evaluate) -> _Start:
    """Without a fork, running the script again is the only way to make its locks and connections anew."""
    from multiprocessing import spawn

    preparation = spawn.get_preparation_data("lbic")
    preparation["authkey"] = bytes(preparation["authkey"])
    return _Start(functools.partial(_load_after_script, preparation, pickle.dumps(objective)))


def _ways_to_start() -> list[Callable[[Evaluate], _Start]]:
    """In the order in which they are tried."""
    chosen = os.environ.get("LBIC_WORKERS_FORK", "")
    if chosen not in ("", "0") and hasattr(os, "fork"):
        return [_forked]
    return [_fresh, _forked if _usually_forks() else _fresh_with_script]


def _thread_limits(workers: int) -> dict[str, str]:
    """Each worker gets its share of the cores, unless the user's own variables say otherwise."""
    usual = os.environ.get("OMP_NUM_THREADS", "")
    usual = usual if usual.isdecimal() and int(usual) else str(max(1, available_cores() // workers))
    return {name: os.environ.get(name) or usual for name in THREAD_VARIABLES}


class Workers:
    """Processes that evaluate one point each, and start when they are first needed.

    An evaluation that kills its worker, or lasts over `timeout` seconds, gives NaN with the cause.
    """

    def __init__(self, objective: Evaluate, size: int, timeout: float | None = None) -> None:
        if _loading:
            raise RuntimeError('each worker would start the search again. Add `if __name__ == "__main__":`')
        self.size = min(available_cores() if size == -1 else size, MAX_WORKERS)
        self._objective, self._timeout, self._ways = objective, timeout, _ways_to_start()
        self._start = self._next_way("")
        self._supervisor: Supervisor | None = None

    def _next_way(self, obstacle: str) -> _Start:
        while self._ways:
            if obstacle:
                LOG.info(f"Workers can't start fresh, so they start in another way: {obstacle}")
            try:
                return self._ways.pop(0)(self._objective)
            except Exception as error:
                obstacle = str(error)
        raise TypeError(
            f"with workers or eval_timeout, fun, args and constraints must be picklable: {obstacle}. "
            "Open files, locks and connections inside the function"
        )

    @property
    def busy(self) -> int:
        return len(self._supervisor.jobs) if self._supervisor else 0

    def submit(self, label: Any, point: Vector) -> None:
        if self._supervisor is None:
            evaluator, limits = _Evaluator(self._start.load), _thread_limits(self.size)
            self._supervisor = Supervisor(evaluator, limits, timeout=self._timeout, fork=self._start.fork)
        self._supervisor.submit(label, point)

    def collect(self) -> tuple[Any, Outcome | Exception]:
        """The label and the result of the next point to finish."""
        while True:
            assert self._supervisor
            job = self._supervisor.collect()
            if job is None:
                continue
            if job.began is not None:
                return job.label, failed(job.failure, job.seconds) if job.failure else received(job.result)
            if job.failure and not self._ways:
                raise RuntimeError(f"the workers die as they start ({job.failure}). Try workers=1")
            self._start = self._next_way(job.failure or job.result)
            unfinished = [job, *self._supervisor.jobs]
            self.close()
            for each in unfinished:
                self.submit(each.label, each.argument)

    def close(self) -> None:
        """Evaluations under way are ended: after Ctrl-C, nobody wants to wait hours for them."""
        supervisor, self._supervisor = self._supervisor, None
        if supervisor:
            supervisor.close(EXIT_SECONDS)
