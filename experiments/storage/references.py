"""The value from which Δf is measured on a task: its optimum, or else the best that any run has found."""

import math
from collections.abc import Iterable

from lbic.common.names import slug
from lbic.experiments.suites.info import MeasuredTask, Tasks
from lbic.experiments.suites.task_data import rebased

from .records import CocoText, RunRecord


class References(dict[int, float]):
    """By the task's number. It is +∞ while no run has found a feasible point."""

    def __init__(self, tasks: Tasks, records: Iterable[RunRecord]) -> None:
        self.tasks = tasks
        for function in tasks:
            self.reset(function)
        for record in records if tasks else ():
            self.note(record)

    def reset(self, function: int) -> None:
        self[function] = self.tasks[function].measured().reference

    def measured(self, function: int) -> MeasuredTask:
        return self.tasks[function].measured(self[function])

    def note(self, record: RunRecord) -> None:
        task = self.tasks.get(record.function)
        if task and task.optimum is None and record.best_f is not None:
            values = filter(math.isfinite, (self[record.function], record.best_f))
            self[record.function] = max(values) if task.maximize else min(values)

    def header_end(self, function: int) -> str:
        """The end of the `settings` in a .info file, which says what a task's data is measured from."""
        task = self.tasks.get(function)
        if task is None:
            return ""
        scale = f" scale:{task.scale!r}" if task.scale else ""
        return f" task:{slug(task.name)} reference:{self[function]!r}{scale} precision:{task.precision!r}'"

    def applied(self, function: int, text: CocoText) -> CocoText:
        if function not in self.tasks:
            return text
        text = rebased(text, self.measured(function))
        header = text.header.partition(" task:")[0].removesuffix("'")
        return text._replace(header=header + self.header_end(function))
