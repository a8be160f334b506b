"""What stored results know of a suite. It needs neither COCO nor the user's file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lbic.common.errors import shown

INSTANCES = range(1, 100_001)
COCO_DIMENSIONS = {
    "bbob-mixint": (5, 10, 20, 40, 80, 160),
    "bbob": (2, 3, 5, 10, 20, 40),
    "bbob-largescale": (20, 40, 80, 160, 320, 640),
    "bbob-boxed": (2, 3, 5, 10, 20, 40),
}


class WrongTask(Exception):
    """A run has shown that a task is not as stated. The message names the file, the task and the cause."""


@dataclass(frozen=True)
class TaskInfo:
    name: str
    dimension: int
    optimum: float | None
    precision: float
    digest: str = ""  # of its numbers, which may come from a file that isn't code


Tasks = Mapping[int, TaskInfo]  # by their number, from 1. Empty for one of COCO's suites


def is_coco(suite: str) -> bool:
    return suite in COCO_DIMENSIONS


def pairs(functions: Iterable[int], dimensions: Iterable[int], tasks: Tasks) -> list[tuple[int, int]]:
    """The selected functions and dimensions that go together. A task has only one dimension."""
    dimensions = list(dimensions)
    if not tasks:
        return [(function, dimension) for function in functions for dimension in dimensions]
    own = [(function, tasks[function].dimension) for function in functions if function in tasks]
    return [(function, dimension) for function, dimension in own if dimension in dimensions]


def conflicts(old: Tasks, new: Tasks) -> dict[int, str]:
    """A sentence for each old number that now stands for another task, or whose task has a new number."""
    numbers, found = {task.name: number for number, task in new.items()}, {}
    for number, was in sorted(old.items()):
        now = new.get(number, was)
        if (was.name, was.dimension) != (now.name, now.dimension):
            found[number] = (
                f"task {number} was {shown(was.name)} in {was.dimension}-D "
                f"and is now {shown(now.name)} in {now.dimension}-D"
            )
        elif numbers.get(was.name, number) != number:
            found[number] = f"task {shown(was.name)} was number {number} and is now {numbers[was.name]}"
    return found
