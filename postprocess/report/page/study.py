"""What all parts of the page share."""

from functools import cached_property
from typing import Any

from lbic.postprocess.query import Selected
from lbic.postprocess.report.ecdf import Curves
from lbic.postprocess.report.exhibits import Line, TableCell, Values
from lbic.postprocess.report.style import styles_for
from lbic.postprocess.sources.algorithm import MeasuredTask
from lbic.postprocess.statistics.distributions import grid_end
from lbic.postprocess.statistics.leaders import leaderboards_of
from lbic.postprocess.statistics.scopes import (
    CellKey,
    cells_of,
    common_budget,
    main_scope,
    scopes_of,
    task_names,
)
from lbic.postprocess.statistics.table import Row, rows_of
from lbic.postprocess.statistics.wording import FUNCTION_NAMES

PROMINENT = 6  # the number of solvers that a crowded chart draws in full
FEATURED = 3  # the number of the user's solvers that get a sentence each when baselines are added


class Study:
    """The solvers in the page's order, best first, with their looks and their scores."""

    def __init__(self, selected: Selected, budget: float | None) -> None:
        self.everyone = selected.algorithms
        with_data = [algorithm for algorithm in self.everyone if algorithm.cells]
        self.budget = budget or common_budget(with_data)
        self.tasks = task_names(with_data)
        self.cells = cells_of(with_data)
        self.curves = Curves()
        self.grid_end = grid_end(with_data)

        scopes = scopes_of(with_data)
        self.boards = leaderboards_of(scopes, self.budget)
        self.main = self.boards[scopes.index(main_scope(scopes))] if scopes else None
        scores = self.main.final.scores if self.main else {}
        self.algorithms = sorted(with_data, key=lambda algorithm: -scores.get(algorithm.name, -1))
        self.numbers = {algorithm.name: number for number, algorithm in enumerate(self.algorithms)}

        self.baselines = {algorithm.name for algorithm in selected.baselines}
        own = [name for name in self.numbers if name not in self.baselines]
        self.featured = own[:FEATURED] if self.baselines else []
        self.prominent = list(dict.fromkeys([*self.featured, *self.numbers]))[:PROMINENT]
        names = [algorithm.name for algorithm in self.everyone]
        self.styles = styles_for(sorted(names, key=lambda name: name not in self.prominent))

    @cached_property
    def rows(self) -> dict[tuple[str, CellKey], Row]:
        """Those of `lbic table`, in its order."""
        return {(row.algorithm, (row.dimension, row.function)): row for row in rows_of(self.algorithms)}

    def label(self, function: int) -> str:
        """A task's name, or such as "f8"."""
        return self.tasks.get(function, f"f{function}")

    def title(self, function: int) -> str:
        """A task's name, or such as "f8 Rosenbrock"."""
        return self.tasks.get(function) or f"f{function} {FUNCTION_NAMES[function - 1]}"

    def task(self, cell: CellKey) -> MeasuredTask:
        return next(algorithm.tasks[cell[1]] for algorithm in self.algorithms if cell in algorithm.cells)

    @staticmethod
    def key(cell: CellKey) -> str:
        """In links and file names."""
        dimension, function = cell
        return f"f{function}-{dimension}D"

    def name(self, name: str) -> TableCell:
        return TableCell(name, note="baseline" * (name in self.baselines), solver=name)

    def line(self, name: str, y: Values, **more: Any) -> Line:
        faint = name not in self.prominent
        return Line(name, self.styles[name], y, solver=self.numbers[name], faint=faint, **more)
