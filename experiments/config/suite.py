"""The `suite` of a config, and what is selected of it."""

import traceback
from pathlib import Path, PureWindowsPath

from lbic.common.errors import InputError, shown, suggestion
from lbic.experiments.experiment import Suite
from lbic.experiments.suites.coco import CocoSuite
from lbic.experiments.suites.info import COCO_SUITES, pairs
from lbic.experiments.suites.task_suite import TaskSuite, checked_tasks, task_suite

from .selection import read_selection
from .user_solvers import UserSolver, forget_files, locate, user_solver_of
from .yaml_tree import Node

SHIPPED = {"engineering": "lbic.experiments.suites.engineering:PROBLEMS"}
FROM_PYTHON = "tasks"  # the name of a suite that is given as a list


def _load_error(error: BaseException, file: str) -> str:
    """With the last line of the user's file that it came through."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f"{file}:{lines[-1]}" if lines else file
    text = shown(str(error), 600).rstrip(".")
    if isinstance(error, ValueError) and text.startswith(("task ", "a task's ")):
        return f"{place}: {text}."
    return f"{place}: {type(error).__name__}: {text}. Mend or install it."


def _from_code(reference: str, folder: Path, name: str | None = None) -> TaskSuite:
    place, _, variable = reference.rpartition(":")
    if reference.endswith(".py") or not place or not variable:
        raise InputError(f"name the list of tasks too, as in {shown(reference.strip(':'))}:PROBLEMS.")
    user: UserSolver | None = None
    forget_files()
    try:
        user = locate(reference, folder)
        # Without the folder, so that seeds and stored runs don't depend on where the file is.
        return task_suite(name or f"{PureWindowsPath(user.path or place).name}:{variable}", user)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(_load_error(error, (user and user.path) or shown(place, 200))) from None


def _suite(node: Node, folder: Path) -> Suite:
    items = node.content if isinstance(node.content, list) else [node]
    if any(item.held is not None for item in items):
        given = [item.value if item.held is None else item.held for item in items]
        return task_suite(FROM_PYTHON, user_solver_of(checked_tasks(given, "the list"), "the list of tasks"))
    if not isinstance(node.content, str):
        raise InputError("must be a name, such as bbob-mixint, or your own tasks as problems.py:PROBLEMS.")
    reference = node.content.strip()
    name = reference.lower()
    if name in COCO_SUITES:
        return CocoSuite(name)
    if name in SHIPPED:
        return _from_code(SHIPPED[name], folder, name)
    if ":" in reference or reference.endswith(".py"):
        return _from_code(reference, folder)
    mend = suggestion(name, [*COCO_SUITES, *SHIPPED])
    raise InputError(f"there is no {shown(reference) or 'name'}. {mend} Your own is problems.py:PROBLEMS.")


def read_suite(node: Node, folder: Path) -> Suite:
    try:
        return _suite(node, folder)
    except InputError as error:
        raise node.error(f"suite: {error}") from None


def read_problems(suite: Suite, functions: Node, dimensions: Node) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The selected functions and dimensions. Of tasks, those that are selected by both."""
    names = {task.name: number for number, task in suite.tasks.items()}
    numbers = read_selection(functions, "functions", suite.name, suite.functions, names)
    sizes = read_selection(dimensions, "dimensions", suite.name, suite.dimensions)
    selected = pairs(numbers, sizes, suite.tasks)
    if not selected:
        own = sorted({suite.tasks[number].dimension for number in numbers})
        raise dimensions.error(
            f"dimensions: no selected task has one of these. Choose from {', '.join(map(str, own))}."
        )
    return tuple(sorted({pair[0] for pair in selected})), tuple(sorted({pair[1] for pair in selected}))
