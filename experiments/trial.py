"""One run of one solver on one problem, and its record however it ends."""

import bdb
import contextlib
import copy
import math
import os
import random
import traceback
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import threadpoolctl

from lbic.solvers.problem import Finished, Problem

from .experiment import Experiment, Solver
from .registry import BUILT_IN
from .runs import Run, instance_seed, seed_of
from .scratch import EVALUATIONS, FORKED, RunFolder
from .storage.coco_logs import last_row, salvaged_log, whole_log
from .storage.records import CocoText, RunOutcome, RunRecord
from .suites.info import WrongTask, facts_of
from .suites.task_data import answer_in, best_value
from .user_code.local_modules import importing

KEPT_CHARACTERS = 10_000  # the end of a failed run's traceback, and of its output
FRAMES_SHOWN = 5
BUDGET_READ = "run/budget_read"  # marks that the solver has read its budget, for a run that is then killed
FORKED_MESSAGE = (
    "the solver evaluated the problem in a forked child process, where evaluations can't be counted. "
    "Evaluate in the solver's own process, and use --jobs to run trials in parallel"
)
USER_STOPS = (KeyboardInterrupt, bdb.BdbQuit)

_prepared: set[str] = set()
_running: list[tuple[Problem, RunFolder]] = []


def _refuse_evaluations() -> None:
    """Runs in a forked child. An evaluation there raises, and is flagged for a parent that may wait on it."""
    for problem, scratch in _running:

        def refuse(_: object, scratch: RunFolder = scratch) -> NoReturn:
            scratch.gauge[FORKED] = 1
            raise RuntimeError(FORKED_MESSAGE)

        problem.divert(refuse)
        problem.tally = [0]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_refuse_evaluations)


def prepare(experiment: Experiment, solver: Solver, announce: Callable[[str], object]) -> None:
    """Load what the run needs, and keep all that is loaded to one BLAS thread."""
    experiment.suite.prepare()
    if solver.user:
        solver.user.load()
    elif solver.solver not in _prepared:
        BUILT_IN[solver.solver].prepare(announce)
    if solver.solver not in _prepared:
        threadpoolctl.threadpool_limits(1)
        _prepared.add(solver.solver)


def _own_frames_removed(error: BaseException) -> BaseException:
    """The traceback then begins in the solver."""
    frame = error.__traceback__
    while frame and frame.tb_next and frame.tb_frame.f_code.co_filename == __file__:
        frame = frame.tb_next
    return error.with_traceback(frame)


def _description(error: BaseException) -> str:
    if isinstance(error, WrongTask):
        return str(error)
    lines = [f"{type(error).__name__}: {str(error)[:2000]}"]
    lines += [f"  {note}" for note in getattr(error, "__notes__", [])]
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    for frame in reversed(frames[-FRAMES_SHOWN:]):
        lines.append(f"  at {frame.filename}:{frame.lineno}, in {frame.name}")
    return "\n".join(lines)


class Trial:
    def __init__(self, experiment: Experiment, run: Run, scratch: RunFolder) -> None:
        self.experiment, self.run, self.scratch = experiment, run, scratch
        self.seed = seed_of(experiment.conditions, run)
        self.budget = experiment.budget(run)
        self.problem: Problem | None = None
        self.error: BaseException | None = None

    def execute(self, solver: Solver, announce: Callable[[str], object] = print) -> RunOutcome:
        """Whatever goes wrong, the outcome says so and nothing is raised."""
        process = os.getpid()
        try:
            prepare(self.experiment, solver, announce)
            self.scratch.begin(self.experiment.timeout)
            problem = self._observe(solver, process)
            if self.scratch.gauge[FORKED]:
                raise RuntimeError(FORKED_MESSAGE)
            if not problem.evaluations:
                raise RuntimeError("the solver returned without evaluating the problem")
            return self._outcome(whole_log(self.scratch.folder, self.run, problem.evaluations))
        except BaseException as error:  # a solver may call sys.exit
            self.error = _own_frames_removed(error)
            cause = f"RuntimeError: {FORKED_MESSAGE}" if self.scratch.gauge[FORKED] else _description(error)
            return self.failure(cause, "".join(traceback.format_exception(error)))
        finally:
            self.scratch.end()

    def _observe(self, solver: Solver, process: int) -> Problem:
        suite, (_, function, dimension, instance) = self.experiment.suite, self.run
        modules = [module for user in (suite.user, solver.user) if user for module in user.modules]
        seed = instance_seed(self.experiment.conditions, self.run)
        observed = suite.observed(function, dimension, instance, self.budget, self.scratch.folder, seed)
        with importing(modules), observed as problem:
            self.problem, problem.tally = problem, self.scratch.gauge
            problem.on_budget_read = (self.scratch.folder / BUDGET_READ).touch
            _running.append((problem, self.scratch))
            try:
                self._solve(solver, problem)
            finally:
                if os.getpid() != process:  # a forked child has come back here
                    os._exit(1)
                _running.pop()
        return problem

    def _solve(self, solver: Solver, problem: Problem) -> None:
        random.seed(self.seed)
        np.random.seed(self.seed % 2**32)  # for solvers that ignore `rng`
        rng = np.random.default_rng(self.seed)
        with contextlib.suppress(Finished):
            if solver.user:
                solver.user.load()(problem, rng, **copy.deepcopy(solver.options))
            else:
                built_in = BUILT_IN[solver.solver]
                built_in.solve(problem, rng, built_in.options.model_validate(solver.options))

    def failure(self, cause: str, stack: str) -> RunOutcome:
        """A failed run's outcome, with what it had reached. The process that killed a run calls it too."""
        folder, evaluations = self.scratch.folder, self.scratch.gauge[EVALUATIONS]
        try:
            text: CocoText | None = whole_log(folder, self.run, evaluations)
        except OSError:
            text = salvaged_log(folder, self.experiment.conditions.suite, self.run, evaluations)
        record, packed = self._outcome(text)
        stops = [*record.stops[:-1], "error"] if record.stops else []
        return RunOutcome(
            record._replace(error=cause, stops=stops, traceback=stack[-KEPT_CHARACTERS:]), packed
        )

    def _outcome(self, text: CocoText | None) -> RunOutcome:
        record = RunRecord(
            *self.run, seed=self.seed, budget=self.budget, seconds=round(self.scratch.seconds(), 6)
        )
        per_point = facts_of(self.experiment.conditions.suite).evaluations_per_point
        if self.problem:
            record = record._replace(
                popsizes=[start.popsize for start in self.problem.starts],
                stops=[start.stop for start in self.problem.starts],
                starts=[per_point * start.evaluations for start in self.problem.starts],
                budget_read=self.problem.budget_read,
            )
        else:
            record = record._replace(budget_read=(self.scratch.folder / BUDGET_READ).exists())
        if text is None:
            return RunOutcome(record)
        points, _, delta, *_ = last_row(text.files["dat"])
        record = record._replace(evaluations=per_point * int(points))
        task = self.experiment.suite.tasks.get(self.run.function)
        if task is None:
            record = record._replace(best_delta_f=float(delta) if math.isfinite(float(delta)) else None)
        elif (best := best_value(text.files)) < math.inf:
            relative = None if task.optimum is None else task.measured().delta(best)
            point, error = answer_in(self.scratch.folder)
            record = record._replace(best_f=best, best_delta_f=relative, best_x=point, standard_error=error)
        return RunOutcome(record, text.pack())
