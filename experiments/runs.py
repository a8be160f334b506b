"""What identifies a run."""

import hashlib
import json
from collections.abc import Iterable
from typing import NamedTuple

from .experiment import Conditions
from .suites.info import Tasks


class Cell(NamedTuple):
    solver: str
    function: int
    dimension: int


class Run(NamedTuple):
    solver: str
    function: int
    dimension: int
    instance: int

    @property
    def cell(self) -> Cell:
        return Cell(self.solver, self.function, self.dimension)

    def describe(self, tasks: Tasks) -> str:
        if self.function in tasks:
            return f"{self.solver} on {tasks[self.function].name}, instance {self.instance}"
        return f"{self.solver} on f{self.function}, {self.dimension}-D, instance {self.instance}"

    def __str__(self) -> str:
        return self.describe({})


def runs_in(solvers: Iterable[str], pairs: list[tuple[int, int]], instances: Iterable[int]) -> list[Run]:
    """`pairs` has functions with their dimensions."""
    return [Run(solver, *pair, instance) for solver in solvers for pair in pairs for instance in instances]


def _hashed(*identity: object) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:6], "big")


def seed_of(conditions: Conditions, run: Run) -> int:
    """A hash of the run's identity, so that no result depends on how the work was split."""
    return _hashed(conditions.seed, conditions.suite, *run)


def instance_seed(conditions: Conditions, run: Run) -> int:
    """For what all solvers share on an instance, such as a drawn start point."""
    return _hashed(conditions.seed, run.instance)
