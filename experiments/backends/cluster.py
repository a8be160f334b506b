"""Workers of a Dask scheduler. Each result comes back over the network, so no shared disk is needed."""

import contextlib
import functools
import importlib.util
import logging
import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

from lbic import __version__
from lbic.common.errors import InputError, shown
from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Run, seed_of
from lbic.experiments.storage.records import RunOutcome, RunRecord

from .pool import Pool
from .stragglers import LEAST_SECONDS, Stragglers

CONNECT_SECONDS = 10
RUNS_PER_THREAD = 4  # handed to the scheduler ahead of time
IDLE_SECONDS = 30  # then a slot's process ends, in case its job was killed


class _Slot:
    """One thread's process for one job. It is kept between runs, as a start takes a second or so.

    This lives in a Dask worker. Runs go to a process of ours there, so that a timeout can end them.
    """

    def __init__(self, key: tuple[str, int]) -> None:
        self.key, self.cancelled = key, False
        self.pool: Pool | None = None
        self._busy = threading.Lock()
        self._timer = threading.Timer(IDLE_SECONDS, self.close)

    def execute(self, experiment: Experiment, run: Run) -> RunOutcome:
        self._timer.cancel()
        with self._busy:
            self.pool = self.pool or Pool(experiment)
            self.pool.submit(run, experiment)
            while not (outcome := self.pool.collect(print)):
                if self.cancelled:
                    raise RuntimeError("the job has ended")
        self._timer = threading.Timer(IDLE_SECONDS, self.close)
        self._timer.daemon = True
        self._timer.start()
        return outcome

    def close(self) -> None:
        with self._busy:
            self._timer.cancel()
            if self.pool:
                self.pool.close()
                self.pool = None


_slots: dict[tuple[str, int], _Slot] = {}


def _slots_of(job: str) -> list[_Slot]:
    return [slot for (owner, _), slot in list(_slots.items()) if owner == job]


def _execute(version: str, job: str, experiment: Experiment, run: Run) -> RunOutcome:
    if version != __version__:
        raise RuntimeError(f"this worker has lbic {__version__}, but the client has {version}")
    key = job, threading.get_ident()
    return _slots.setdefault(key, _Slot(key)).execute(experiment, run)


def _running(job: str) -> dict[Run, float]:
    pools = [slot.pool for slot in _slots_of(job)]
    return {run: seconds for pool in pools if pool for run, seconds in pool.running().items()}


def _end(job: str) -> None:
    for slot in _slots_of(job):
        slot.cancelled = True
        slot.close()
        _slots.pop(slot.key, None)


def connect(address: str) -> Any:
    if importlib.util.find_spec("distributed") is None:
        raise InputError(
            "--scheduler: needs Dask, from lbic's `dask` extra. Install it with: pip install distributed"
        )
    import distributed

    for name in ("distributed", "distributed.client"):  # Dask gives the second a level of its own
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = shown(str(error), 200)
        raise InputError(
            f"--scheduler: can't reach {shown(address)}: {cause}. Start one with `dask scheduler`."
        ) from None


def _outcome_of(future: Any, experiment: Experiment, run: Run) -> RunOutcome:
    """Dask gives a dead worker's runs to another worker, and gives up on one that keeps killing them."""
    import distributed

    if future.cancelled():
        raise ConnectionError("lost the Dask scheduler")
    try:
        return future.result()
    except Exception as error:
        died = isinstance(error, distributed.KilledWorker)
        cause = "each Dask worker that tried it died" if died else f"{type(error).__name__}: {error}"
        seed, budget = seed_of(experiment.conditions, run), experiment.budget(run)
        return RunOutcome(RunRecord(*run, seed=seed, budget=budget, error=cause))


def _ask_workers(client: Any, question: Callable[[str], Any], job: str) -> list[Any]:
    """The answers of those that give one in time."""
    with contextlib.suppress(Exception):
        ask = functools.partial(client.run, question, job, on_error="ignore", asynchronous=True)
        return list(client.sync(ask, callback_timeout=CONNECT_SECONDS).values())
    return []


def _outcomes(
    experiment: Experiment, runs: list[Run], announce: Callable[[str], object], client: Any, job: str
) -> Generator[RunOutcome, None, None]:
    alone = {solver.name: replace(experiment, solvers=(solver,)) for solver in experiment.solvers}
    waiting, threads = deque(runs), -1
    pending: dict[Any, Run] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    stragglers = Stragglers(experiment, announce)
    counted, watched = 0.0, time.monotonic()
    while waiting or pending:
        if time.monotonic() > counted + 2:
            if client.status != "running":
                raise ConnectionError("lost the Dask scheduler")
            before, threads, counted = threads, sum(client.nthreads().values()), time.monotonic()
            if threads == 0 and before != 0:
                announce("Waiting for a Dask worker to join the scheduler.")
        if not experiment.timeout and time.monotonic() > watched + LEAST_SECONDS:
            for running in _ask_workers(client, _running, job):
                stragglers.check({Run(*run): seconds for run, seconds in running.items()})  # sent as tuples
            watched = time.monotonic()
        while waiting and len(pending) < RUNS_PER_THREAD * max(1, threads):
            run = waiting.popleft()
            task = functools.partial(_execute, __version__, job, alone[run.solver], run)
            future = client.submit(task, key=f"lbic-{uuid.uuid4().hex}")
            pending[future] = run
            future.add_done_callback(ended.put)
        try:
            future = ended.get(timeout=2)
        except queue.Empty:
            continue
        outcome = _outcome_of(future, experiment, pending.pop(future))
        stragglers.note(outcome.record)
        yield outcome


def run_on_cluster(
    experiment: Experiment, runs: list[Run], announce: Callable[[str], object], client: Any
) -> Generator[RunOutcome, None, None]:
    job = uuid.uuid4().hex
    try:
        yield from _outcomes(experiment, runs, announce, client, job)
    finally:
        if client.status == "running":
            _ask_workers(client, _end, job)
