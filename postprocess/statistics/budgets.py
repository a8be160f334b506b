"""The budget within which solvers are compared, and the solvers to which that budget is unfair.

It is unfair in two ways. A solver may have been stopped before it. Or it may have planned for a larger one,
as by choosing a large population, and would have done better if it had known.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from lbic.postprocess.sources.algorithm import Algorithm

from .scopes import CellKey
from .wording import budget_text, number_text

# The budget of others' data is estimated from its trials. It differs from another only beyond this factor.
SLACK = 2
MOST = 1e15  # evaluations, which is more than any run has


class Budget(NamedTuple):
    """So many evaluations for each variable, except in the cells that have a number of their own."""

    multiplier: float
    exceptions: Mapping[CellKey, float] = {}
    title: str = ""

    def evaluations(self, cell: CellKey) -> float:
        return self.exceptions.get(cell) or max(1, math.floor(round(min(self.multiplier * cell[0], MOST), 6)))

    def per_variable(self, cell: CellKey) -> float:
        return self.evaluations(cell) / cell[0]

    def capped(self, multiplier: float, cells: list[CellKey]) -> "Budget":
        """`multiplier` evaluations for each variable, or this budget where that is less."""
        less = [cell for cell in cells if self.per_variable(cell) < multiplier]
        return Budget(multiplier, {cell: self.evaluations(cell) for cell in less})

    def __str__(self) -> str:
        return self.title or f"{budget_text(self.multiplier)} evaluations"


def fixed_budget(evaluations: float, cells: list[CellKey]) -> Budget:
    """The same number of evaluations in every dimension."""
    return Budget(math.inf, dict.fromkeys(cells, evaluations), f"{number_text(evaluations)} evaluations")


def _longest(algorithm: Algorithm) -> float:
    """Its longest trial, per variable."""
    return max(max(data.maxevals) / data.dim for data in algorithm.cells.values())


def common_budget(own: list[Algorithm], baselines: list[Algorithm] | None = None) -> Budget:
    """The smallest budget of the user's own solvers. A baseline doesn't lower it.

    Among baselines alone, it is the largest budget that two of them reach.
    """
    deciding = own or sorted(baselines or [], key=Algorithm.budget_multiplier)[-2:]
    multiplier = min(algorithm.budget_multiplier() for algorithm in deciding)
    if multiplier == math.inf:  # others' data in which every trial succeeds
        multiplier = max(map(_longest, deciding))
    exceptions: dict[CellKey, float] = {}
    for algorithm in deciding:
        for cell in algorithm.cells:
            if algorithm.tasks and algorithm.tasks[cell[1]].budget is not None:
                exceptions[cell] = min(exceptions.get(cell, math.inf), algorithm.budget(*cell))
    return Budget(multiplier, exceptions, "each task's budget" if exceptions else "")


class Fairness:
    """Which of these solvers a budget treats unfairly in these cells. A solver may lack some of them."""

    def __init__(self, algorithms: list[Algorithm], cells: list[CellKey]) -> None:
        self.allowed: dict[str, dict[CellKey, float]] = {}  # evaluations, by solver
        self.planned: dict[str, dict[CellKey, float]] = {}  # 0 if the solver has never read its budget
        self._estimated = {algorithm.name for algorithm in algorithms if not algorithm.origin}
        for algorithm in algorithms:
            self.allowed[algorithm.name] = {c: algorithm.budget(*c) for c in cells if c in algorithm.cells}
        for algorithm in algorithms:
            self.planned[algorithm.name] = {c: self._plan(algorithm, c) for c in self.allowed[algorithm.name]}

    def _budgets_in(self, cell: CellKey) -> list[float]:
        return [allowed[cell] for allowed in self.allowed.values() if cell in allowed]

    def _plan(self, algorithm: Algorithm, cell: CellKey) -> float:
        """Others' data doesn't say. It counts as planned if another solver had a much smaller budget."""
        if algorithm.origin:
            return max(trial.budget * bool(trial.budget_read) for trial in algorithm.trials(*cell))
        allowed = self.allowed[algorithm.name][cell]
        if allowed == math.inf:
            allowed = max(algorithm.cells[cell].maxevals)
        return allowed if allowed > SLACK * min(self._budgets_in(cell)) else 0

    def stopped_before(self, budget: Budget) -> list[str]:
        """The solvers whose runs end before the budget, and before those of another solver."""
        return [
            name
            for name, allowed in self.allowed.items()
            if any(
                evaluations * (SLACK if name in self._estimated else 1)
                < min(budget.evaluations(cell), max(self._budgets_in(cell)))
                for cell, evaluations in allowed.items()
            )
        ]

    def planned_beyond(self, budget: Budget) -> list[str]:
        """The solvers that have read a larger budget."""
        return [
            name
            for name, planned in self.planned.items()
            if any(evaluations > budget.evaluations(cell) for cell, evaluations in planned.items())
        ]
