"""Runs on this machine: in worker processes, or in the job's own process under the debugger."""

import contextlib
import os
import shutil
import sys
import traceback
from collections import deque
from collections.abc import Callable, Generator
from pathlib import Path
from typing import NoReturn

from lbic.common.supervisor import THREAD_VARIABLES, Channel, Job, Supervisor
from lbic.common.supervisor import available_cores as available_cores
from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Run
from lbic.experiments.scratch import FORKED, RunFolder, new_scratch_folder
from lbic.experiments.storage.records import RunOutcome
from lbic.experiments.trial import FORKED_MESSAGE, KEPT_CHARACTERS, USER_STOPS, Trial

from .stragglers import Stragglers


def _refuse_breakpoint(*_: object, **__: object) -> NoReturn:
    raise RuntimeError("breakpoint() has no terminal in a worker process. Add --debug to `lbic run`")


class _Runner:
    """What a worker does with a run. The run may come with an experiment in place of the pool's."""

    def __init__(self, experiment: Experiment, folder: Path) -> None:
        self._experiment, self._folder = experiment, folder
        self._solvers = {solver.name: solver for solver in experiment.solvers}
        self._scratch: RunFolder | None = None

    def __call__(self, order: tuple[Run, Experiment | None], channel: Channel) -> RunOutcome:
        if self._scratch is None:
            if not os.environ.get("PYTHONBREAKPOINT"):
                sys.breakpointhook = _refuse_breakpoint
            self._scratch = RunFolder(self._folder / str(channel.worker))
            self._scratch.watch(channel.begin)
        run, other = order
        self._solvers |= {solver.name: solver for solver in other.solvers} if other else {}
        trial = Trial(other or self._experiment, run, self._scratch)
        return trial.execute(self._solvers[run.solver], channel.say)


class Pool:
    """Each worker has a folder, from which a run that it didn't finish is salvaged."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._folder = experiment, new_scratch_folder()
        self._scratches: dict[int, RunFolder] = {}
        self.supervisor = Supervisor(
            _Runner(experiment, self._folder),
            dict.fromkeys(THREAD_VARIABLES, "1"),
            timeout=experiment.timeout,
            capture=True,
            folder=self._folder,
        )

    def submit(self, run: Run, experiment: Experiment | None = None) -> None:
        self.supervisor.submit(run, (run, experiment))

    def running(self) -> dict[Run, float]:
        """The runs under way, with their seconds so far."""
        return {job.label: job.seconds for job in self.supervisor.jobs}

    def _scratch(self, job: Job) -> RunFolder:
        if job.worker not in self._scratches:
            self._scratches[job.worker] = RunFolder(self._folder / str(job.worker))
        return self._scratches[job.worker]

    def collect(self, announce: Callable[[str], object]) -> RunOutcome | None:
        """The next run to end, or None if none does within a moment."""
        job = self.supervisor.collect(announce)
        if job is None:
            for each in self.supervisor.jobs:
                if each.began and self._scratch(each).gauge[FORKED]:
                    self.supervisor.abort(each, f"RuntimeError: {FORKED_MESSAGE}")
            return None
        outcome = job.result
        if job.failure:
            scratch = self._scratch(job)
            outcome = Trial(self._experiment, job.label, scratch).failure(job.failure, scratch.stack())
            shutil.rmtree(self._scratches.pop(job.worker).folder, ignore_errors=True)
        if outcome.record.error is None:
            return outcome
        return outcome._replace(record=outcome.record._replace(output=job.output[-KEPT_CHARACTERS:]))

    def close(self) -> None:
        self.supervisor.close()
        self._scratches.clear()
        shutil.rmtree(self._folder, ignore_errors=True)


def run_locally(
    experiment: Experiment, runs: list[Run], announce: Callable[[str], object], jobs: int
) -> Generator[RunOutcome, None, None]:
    if not runs:
        return
    waiting, stragglers = deque(runs), Stragglers(experiment, announce)
    with contextlib.closing(Pool(experiment)) as pool:
        while waiting and len(pool.running()) < jobs:
            pool.submit(waiting.popleft())
        while running := pool.running():
            stragglers.check(running)
            if outcome := pool.collect(announce):
                if waiting:  # first, so that the worker is busy while the outcome is stored
                    pool.submit(waiting.popleft())
                stragglers.note(outcome.record)
                yield outcome


def _post_mortem(error: BaseException) -> bool:
    """Whether the user wants to go on."""
    import pdb

    traceback.print_exception(error)
    print("In the debugger, `continue` goes on with the next run and `quit` ends the job.", file=sys.stderr)
    debugger = pdb.Pdb(nosigint=True)
    debugger.reset()
    debugger.interaction(None, error.__traceback__)
    return not debugger.quitting


def run_in_debugger(
    experiment: Experiment, runs: list[Run], announce: Callable[[str], object]
) -> Generator[RunOutcome, None, None]:
    """No timeout applies, since a run waits at each breakpoint."""
    solvers = {solver.name: solver for solver in experiment.solvers}
    scratch = RunFolder(new_scratch_folder())
    try:
        for run in runs:
            trial = Trial(experiment, run, scratch)
            outcome = trial.execute(solvers[run.solver], announce)
            if isinstance(trial.error, USER_STOPS):
                raise KeyboardInterrupt
            yield outcome
            if trial.error and not _post_mortem(trial.error):
                return
    finally:
        shutil.rmtree(scratch.folder, ignore_errors=True)
