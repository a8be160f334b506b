"""A list of tasks as a suite."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lbic.common.errors import InputError, shown, suggestion
from lbic.experiments.config.user_solvers import DataFiles, UserSolver
from lbic.experiments.user_code.digests import data_digest, find_data

from .info import TaskInfo, Tasks, WrongTask
from .task import Task
from .task_data import TaskLog, header_of
from .task_run import TaskRun

MAX_TASKS = 100_000


@dataclass(frozen=True)
class TaskSuite:
    name: str
    tasks: Tasks
    user: UserSolver
    files: Mapping[int, DataFiles]  # by the task's number

    @property
    def functions(self) -> Sequence[int]:
        return range(1, len(self.tasks) + 1)

    @property
    def dimensions(self) -> Sequence[int]:
        return sorted({task.dimension for task in self.tasks.values()})

    @functools.cached_property
    def _code(self) -> dict[str, str]:
        return self.user.parts

    def parts(self, function: int) -> dict[str, str]:
        data = replace(self.user, source=None, modules=(), files=self.files[function])
        return self._code | data.parts if data.files else self._code

    def prepare(self) -> None:
        _by_name(self.user)

    def observed(
        self, function: int, dimension: int, instance: int, budget: int, folder: Path, seed: int = 0
    ) -> TaskRun:
        planned = self.tasks[function]
        task = _by_name(self.user).get(planned.name)  # a list from a set or a folder has no fixed order
        if task is None or not _is_as_planned(task, planned):
            raise WrongTask(
                f"{self.name}: task {shown(planned.name)} is absent in a worker, or has another dimension or "
                "optimum there. Make the list the same at each import: seed its random numbers."
            )
        header = header_of(self.name, function, dimension)
        log = TaskLog(folder, header, function, planned, instance)
        return TaskRun(task, self.name, budget, log, seed)


def _is_as_planned(task: Task, planned: TaskInfo) -> bool:
    """Another machine may round a computed optimum differently."""
    if (task.dimension, task.maximize, task.noisy) != (planned.dimension, planned.maximize, planned.noisy):
        return False
    if task.optimum is None or planned.optimum is None:
        return task.optimum == planned.optimum
    return math.isclose(task.optimum, planned.optimum, rel_tol=1e-9, abs_tol=1e-9)


def checked_tasks(given: Any, what: str) -> list[Task]:
    """`what` names the list in a message."""
    if isinstance(given, Task):
        return [given]
    if not isinstance(given, list | tuple):
        raise InputError(f"{what} is a {type(given).__name__}. Make it a list of lbic.Task.")
    if not 1 <= len(given) <= MAX_TASKS:
        raise InputError(f"{what} has {len(given):,} tasks. Give it 1 to {MAX_TASKS:,}.")
    numbers: dict[str, int] = {}
    for number, task in enumerate(given, 1):
        if not isinstance(task, Task):
            raise InputError(
                f"{what}: item {number} is {shown(repr(task))}. Write lbic.Task(name, function, bounds)."
            )
        first = numbers.setdefault(task.name, number)
        if first != number:
            raise InputError(
                f"{what}: tasks {first} and {number} are both called {shown(task.name)}. Rename one."
            )
    return list(given)


def load_tasks(user: UserSolver) -> list[Task]:
    if user.pickled is not None:
        return checked_tasks(user.load(), "the list")
    module, file = user.load_module(), user.path or user.module
    if not hasattr(module, user.function):
        lists = [name for name, item in vars(module).items() if _looks_like_tasks(item)]
        mend = suggestion(user.function, lists) if lists else "Define it as a list of lbic.Task."
        raise InputError(f"{file} has no list {shown(user.function)}. {mend}")
    return checked_tasks(getattr(module, user.function), f"{file}: {user.function}")


@functools.lru_cache(maxsize=8)
def _by_name(user: UserSolver) -> dict[str, Task]:
    return {task.name: task for task in load_tasks(user)}


def _looks_like_tasks(item: Any) -> bool:
    return isinstance(item, list | tuple) and any(isinstance(each, Task) for each in item)


def task_suite(name: str, user: UserSolver) -> TaskSuite:
    tasks, files, digest_once = {}, {}, functools.cache(data_digest)
    for number, task in enumerate(load_tasks(user), 1):
        try:
            paths = [find_data(file, user.folders) for file in task.files]
            tasks[number], files[number] = task.info, tuple((str(path), digest_once(path)) for path in paths)
        except InputError as error:
            raise InputError(f"task {shown(task.name)}: {error}") from None
    return TaskSuite(name, tasks, user, files)
