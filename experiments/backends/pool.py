"""Worker processes on this machine.

A pool from the standard library fails all pending work when one worker dies, can't end one task, and its
workers outlive a killed parent. Here a death or a timeout costs one run, and workers end with their parent.
"""

import contextlib
import itertools
import os
import queue
import shutil
import time
from collections import deque
from collections.abc import Callable, Generator

from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Run
from lbic.experiments.scratch import new_scratch_folder
from lbic.experiments.storage.records import RunOutcome

from .janitor import Janitor
from .stragglers import Stragglers
from .worker import Inbox, Worker

CHECK_SECONDS = 0.1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._folder, self._numbers = new_scratch_folder(), itertools.count()
        self._janitor = Janitor(self._folder)
        self._workers: list[Worker] = []
        self._inbox: Inbox = queue.SimpleQueue()
        self._checked = time.monotonic()

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()
        self._workers = []
        shutil.rmtree(self._folder, ignore_errors=True)
        self._janitor.dismiss()

    def running(self) -> dict[Run, float]:
        """The runs under way, with their seconds so far."""
        return {run: worker.scratch.seconds() for worker in self._workers if (run := worker.run)}

    def _set_workers(self, workers: list[Worker]) -> None:
        self._workers = workers
        self._janitor.watch(worker.pid for worker in workers)

    def hand_out(self, experiment: Experiment, waiting: deque[Run]) -> None:
        """Take from `waiting` a run for each worker that is free or can be started."""
        for worker in self._workers:
            if worker.run is None and worker.has_died():
                self._retire(worker)
        idle = [worker for worker in self._workers if worker.run is None]
        while len(idle) < len(waiting) and len(self._workers) < self._size:
            idle.append(Worker(self._folder / str(next(self._numbers)), self._inbox))
            self._set_workers([*self._workers, idle[-1]])
        for worker in idle[: len(waiting)]:
            worker.give(experiment, waiting.popleft())

    def _retire(self, worker: Worker) -> list[RunOutcome]:
        if worker.run:
            outcomes = [worker.abandon()]
        else:
            outcomes = []
            worker.kill()
        self._set_workers([other for other in self._workers if other is not worker])
        shutil.rmtree(worker.scratch.folder, ignore_errors=True)
        return outcomes

    def _receive(self, announce: Callable[[str], object]) -> list[RunOutcome]:
        try:
            worker, answer = self._inbox.get(timeout=CHECK_SECONDS)
        except queue.Empty:
            return []
        if worker not in self._workers:
            return []
        if answer is None:
            return self._retire(worker)
        if isinstance(answer, str):
            announce(answer)
            return []
        worker.run = None
        return [answer]

    def collect(self, announce: Callable[[str], object]) -> list[RunOutcome]:
        """The runs that have ended. It waits only for a moment."""
        outcomes = self._receive(announce)
        if time.monotonic() > self._checked + CHECK_SECONDS:
            self._checked = time.monotonic()
            for worker in self._workers:
                if worker.reason_to_kill() or (self._inbox.empty() and worker.has_died()):
                    outcomes += self._retire(worker)
        return outcomes


def run_locally(
    experiment: Experiment, runs: list[Run], announce: Callable[[str], object], jobs: int
) -> Generator[RunOutcome, None, None]:
    if not runs:
        return
    waiting, stragglers = deque(runs), Stragglers(experiment, announce)
    with contextlib.closing(Pool(jobs)) as pool:
        pool.hand_out(experiment, waiting)
        while running := pool.running():
            stragglers.check(running)
            outcomes = pool.collect(announce)
            pool.hand_out(experiment, waiting)  # first, so that workers are busy while outcomes are stored
            for outcome in outcomes:
                stragglers.note(outcome.record)
                yield outcome
