"""An experiment, as resolved from its config."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from lbic.solvers.problem import Problem

from .config.user_solvers import UserSolver
from .suites.info import TaskInfo, Tasks, facts_of, pairs

if TYPE_CHECKING:
    from .config.sweeps import SolverFamily
    from .runs import Cell, Run


class Suite(Protocol):
    """What the harness asks of a set of problems. It pickles, so that it can travel to workers."""

    @property
    def name(self) -> str:
        """As stored with the results. It is part of each run's seed."""

    @property
    def tasks(self) -> Tasks: ...

    @property
    def user(self) -> UserSolver | None:
        """The code that defines its tasks."""

    @property
    def functions(self) -> Sequence[int]: ...

    @property
    def dimensions(self) -> Sequence[int]: ...

    def parts(self, function: int) -> dict[str, str]:
        """A hash of each file of code or data that a task consists of."""

    def prepare(self) -> None:
        """Load what runs need."""

    def observed(
        self, function: int, dimension: int, instance: int, budget: int, folder: Path, seed: int = 0
    ) -> AbstractContextManager[Problem]:
        """One run's problem. COCO's files for it grow in folder/run, and are whole when the context ends.

        `seed` is for what is drawn per instance. It is the same for every solver.
        """


@dataclass(frozen=True)
class Solver:
    name: str
    solver: str
    options: dict[str, Any]  # of a built-in solver: all of them, defaults included
    sweep: str | None = None  # the name's template, which the solvers of one sweep share
    swept: dict[str, Any] = field(default_factory=dict)
    user: UserSolver | None = None


@dataclass(frozen=True)
class Conditions:
    """What all runs in a result folder have in common."""

    suite: str
    seed: int
    budget_multiplier: float

    def budget(self, dimension: int, task: TaskInfo | None = None) -> int:
        """A run's evaluations as cocopp counts them, which is enough for a whole number of points."""
        if task and task.budget:
            return task.budget
        each = facts_of(self.suite).evaluations_per_point
        return each * max(1, int(round(self.budget_multiplier * dimension, 6)) // each)


@dataclass(frozen=True)
class Experiment:
    name: str
    conditions: Conditions
    solvers: tuple[Solver, ...]
    functions: tuple[int, ...]
    dimensions: tuple[int, ...]
    instances: tuple[int, ...]
    suite: Suite
    timeout: float | None = None  # seconds for one run
    families: tuple["SolverFamily", ...] = ()  # sweeps over ranges, whose settings `lbic tune` chooses

    def budget(self, run: "Run | Cell") -> int:
        return self.conditions.budget(run.dimension, self.suite.tasks.get(run.function))

    @property
    def size(self) -> int:
        problems = pairs(self.functions, self.dimensions, self.suite.tasks)
        return len(self.solvers) * len(problems) * len(self.instances)
