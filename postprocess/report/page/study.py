"""What all parts of the page share."""

import copy
import math
import os
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from lbic.postprocess.query import Selected
from lbic.postprocess.report.ecdf import Curves
from lbic.postprocess.report.exhibits import Axis, Line, TableCell, Values, linear_axis, log_axis
from lbic.postprocess.report.style import CROWDED, PAPER_COLOURS, Looks, styles_for
from lbic.postprocess.sources.algorithm import Algorithm, MeasuredTask
from lbic.postprocess.statistics.budgets import Budget, Fairness, common_budget
from lbic.postprocess.statistics.distributions import decades
from lbic.postprocess.statistics.leaders import leaderboards_of
from lbic.postprocess.statistics.scopes import CellKey, cells_of, main_scope, scopes_of, task_names
from lbic.postprocess.statistics.table import Row, rows_of

PROMINENT = 6  # the number of solvers that a crowded chart draws in full
FEATURED = 3  # the number of the user's solvers that get a sentence each when baselines are added
HUGE = 1e98  # a larger value is a user's penalty. It is drawn on the edge of an axis, and doesn't stretch it
WIDE_RANGE = 100  # positive values that span this factor get a logarithmic axis


def _private_folders(algorithms: list[Algorithm]) -> list[str]:
    """The folder that holds all sources, and those of the user's code, the longest first."""
    parents = [Path(source).parent for a in algorithms for source in a.sources if Path(source).is_absolute()]
    anchors = {parent.anchor for parent in parents}
    folders = {os.path.commonpath([p for p in parents if p.anchor == anchor]) for anchor in anchors}
    for origin in (algorithm.origin for algorithm in algorithms if algorithm.origin):
        codes = [origin.solver.latest, *origin.manifest.task_code.values()]
        folders.update(code.folder for code in codes if code and code.folder)
    return sorted((folder.rstrip(os.sep) + os.sep for folder in folders), key=len, reverse=True)


class Study:
    """The solvers under their labels and in the page's order, with their looks and their scores.

    The order is the user's, and for the rest the best first.
    """

    def __init__(self, selected: Selected, budget: Budget | None = None, looks: Looks | None = None) -> None:
        self._private = _private_folders(selected.own)
        looks = (looks or Looks()).checked([algorithm.name for algorithm in selected.algorithms])
        labels = {a.name: looks.labels.get(a.name) or self.public(a.name) for a in selected.algorithms}
        self.everyone = [copy.copy(algorithm) for algorithm in selected.algorithms]
        for algorithm in self.everyone:
            algorithm.name = labels[algorithm.name]
        self.baselines = {labels[algorithm.name] for algorithm in selected.baselines}
        with_data = [algorithm for algorithm in self.everyone if algorithm.cells]
        own = [algorithm for algorithm in with_data if algorithm.name not in self.baselines]
        self.budget = budget or common_budget(own, with_data)
        self.facts, self.tasks, self.cells = with_data[0].facts, task_names(with_data), cells_of(with_data)
        self.curves, self.decades = Curves(), decades(with_data)
        self.fairness = Fairness(with_data, self.cells)
        self.stopped = self.fairness.stopped_before(self.budget)
        self.planners = self.fairness.planned_beyond(self.budget)

        scopes = scopes_of(with_data)
        self.boards = leaderboards_of(scopes, self.budget)
        self.main = self.boards[scopes.index(main_scope(scopes))] if scopes else None
        ranked = [*(labels[name] for name in looks.order), *(self.main.final.scores if self.main else ())]
        places = {name: place for place, name in enumerate(dict.fromkeys(ranked))}
        self.is_ordered = bool(looks.order)
        self.algorithms = sorted(with_data, key=lambda algorithm: places.get(algorithm.name, math.inf))
        self.numbers = {algorithm.name: number for number, algorithm in enumerate(self.algorithms)}

        own_names = [name for name in self.numbers if name not in self.baselines]
        self.featured = own_names[:FEATURED] if self.baselines else []
        count = PROMINENT if len(self.numbers) > CROWDED else CROWDED
        self.prominent = list(dict.fromkeys([*self.featured, *self.numbers]))[:count]
        colours = {labels[n]: c for n, c in (PAPER_COLOURS | dict(looks.colours)).items() if n in labels}
        self.styles = styles_for(sorted(labels.values(), key=lambda n: n not in self.prominent), colours)

    def public(self, text: str) -> str:
        """Without the folders of this machine, since a report is handed on."""
        for folder in self._private:
            text = re.sub(rf"(?<![^\s('\"]){re.escape(folder)}(?=\S)", "", text)
        return text

    @cached_property
    def rows(self) -> dict[tuple[str, CellKey], Row]:
        """Those of `lbic table`, in its order."""
        return {(row.algorithm, (row.dimension, row.function)): row for row in rows_of(self.algorithms)}

    def present(self, cell: CellKey) -> list[Algorithm]:
        return [algorithm for algorithm in self.algorithms if cell in algorithm.cells]

    def label(self, function: int) -> str:
        """A task's name, or such as "f8"."""
        return self.tasks.get(function, f"f{function}")

    def title(self, function: int) -> str:
        """A task's name, or such as "f8 Rosenbrock"."""
        return self.tasks.get(function) or f"f{function} {self.facts.function_names.get(function, '')}"

    def heading(self, cell: CellKey) -> str:
        """A task's name, or such as "f8 Rosenbrock, 5-D"."""
        return self.tasks.get(cell[1]) or f"{self.title(cell[1])}, {cell[0]}-D"

    def task(self, cell: CellKey) -> MeasuredTask:
        return self.present(cell)[0].tasks[cell[1]]

    def sign(self, cell: CellKey) -> float:
        """−1 where larger values are better."""
        return self.task(cell).sign if self.tasks else 1

    def delta_axis(self, cell: CellKey, deltas: Iterable[float | None]) -> Axis:
        """Just wide enough for these values of Δf. A success lies on its lower edge."""
        floor = max(self.task(cell).precision, 1e-16) if self.tasks else self.facts.final_target
        finite = [max(delta, floor) for delta in deltas if delta is not None and delta < HUGE] or [1]
        return log_axis("Δf" if self.facts.noisy else "best Δf", min(finite), max(finite))

    def value_axis(self, cell: CellKey, values: Iterable[float | None]) -> Axis:
        """Just wide enough for these values of a task. On COCO's suites they are Δf."""
        if not self.tasks:
            return self.delta_axis(cell, values)
        task = self.task(cell)
        label = "mean value" if task.noisy else "best value"
        label += " (larger is better)" if task.maximize else ""
        finite = [value for value in values if value is not None and abs(value) < HUGE] or [0]
        least = min((value for value in finite if value > 1 / HUGE), default=math.inf)
        least = max(least, task.precision * task.unit) if task.reference == 0 else least
        if min(finite) >= 0 and max(finite) >= WIDE_RANGE * least:
            return log_axis(label, least / 1.05, max(finite))
        return linear_axis(label, min(finite), max(finite))

    @staticmethod
    def key(cell: CellKey) -> str:
        """In links and file names."""
        dimension, function = cell
        return f"f{function}-{dimension}D"

    def handicap(self, name: str) -> str:
        """In a word or two, how the budget is unfair to this solver. Empty if it isn't."""
        return "short runs" if name in self.stopped else "planned for more" * (name in self.planners)

    def name(self, name: str) -> TableCell:
        notes = ["baseline" * (name in self.baselines), self.handicap(name)]
        return TableCell(name, note=", ".join(filter(None, notes)), solver=name)

    def line(self, name: str, y: Values, **more: Any) -> Line:
        faint = name not in self.prominent
        return Line(name, self.styles[name], y, solver=self.numbers[name], faint=faint, **more)
