"""The latest evaluations, and what they have shown of the functions' structure."""

import math
from typing import Any, NamedTuple

import numpy as np

from lbic.solvers.arrays import Matrix
from lbic.solvers.inputs.constraints import ConstraintValues
from lbic.solvers.model.suggestions import key_of
from lbic.solvers.state import Stateful
from lbic.solvers.strategy import Observation

MOST_POINTS = 2000
MOST_NUMBERS = 500_000
HUGE = 1e100  # an output of this size is left out of the models


class Points(NamedTuple):
    """One evaluation per row. Its outputs are f, the inequalities and the equalities, in that order."""

    x: Matrix
    outputs: Matrix

    def joined(self, *others: "Points") -> "Points":
        return Points(*map(np.concatenate, zip(self, *others, strict=True)))

    def rows(self, which: Any) -> "Points":
        return Points(self.x[which], self.outputs[which])


class EvaluationArchive(Stateful):
    """The numbers of inequalities and equalities are fixed. An observation with others is a failure."""

    saved = "points best depends rough"

    def __init__(self, dimension: int, inequalities: int, equalities: int, tolerance: float) -> None:
        self.dimension, self.counts, self.tolerance = dimension, (inequalities, equalities), tolerance
        self.width = width = 1 + inequalities + equalities
        self.lower = np.concatenate([np.full(1 + inequalities, -math.inf), np.zeros(equalities)])
        self.upper = np.concatenate([[math.inf], np.zeros(width - 1)])
        self.capacity = int(np.clip(MOST_NUMBERS // (dimension + width), 10, MOST_POINTS))
        self._table = np.zeros((2 * self.capacity, dimension + width))
        self._end = self.added = 0
        self._numbers: dict[float, int] = {}  # `added` before each point, by its key
        self.best = self.no_points()  # one point once there is any. Feasible ones come first
        self.depends = np.zeros((width, dimension), bool)  # whether a variable was seen to change an output
        self.rough = np.zeros(width, bool)  # whether an output has been seen to be no quadratic

    def _points(self, table: Matrix) -> Points:
        return Points(table[:, : self.dimension], table[:, self.dimension :])

    def no_points(self) -> Points:
        return self._points(np.zeros((0, self.dimension + self.width)))

    @property
    def points(self) -> Points:
        """Oldest first. A view, which the next `add` may overwrite."""
        return self._points(self._table[max(0, self._end - self.capacity) : self._end])

    @points.setter
    def points(self, points: Points) -> None:
        self._end = self.added = len(points.x)
        self._table[: self._end] = np.hstack(points)
        self._numbers = {key_of(x): number for number, x in enumerate(points.x)}

    def read(self, observation: Observation) -> Points:
        x, value, inequalities, equalities = observation
        outputs = np.full(self.width, math.nan)
        if (len(inequalities), len(equalities)) == self.counts:
            value = value if math.isfinite(value) else math.nan
            outputs = np.concatenate([[value], inequalities, equalities])
        return Points(np.array([x], float), outputs[None])

    def add(self, point: Points) -> None:
        if self._end == len(self._table):
            self._table[: self.capacity], self._end = self._table[self.capacity :], self.capacity
            self._numbers = {key: number for key, number in self._numbers.items() if self._holds(number)}
        self._table[self._end] = np.hstack(point)
        self._numbers[key_of(point.x[0])] = self.added
        self._end, self.added = self._end + 1, self.added + 1
        if not len(self.best.x) or self.rank(point) < self.rank(self.best):
            self.best = point

    def _holds(self, number: int) -> bool:
        return self.added - number <= self.capacity

    def find(self, key: float) -> Points | None:
        number = self._numbers.get(key)
        return self.points.rows([number - self.added]) if number is not None and self._holds(number) else None

    def latest(self, count: int, without: Matrix) -> Points:
        """Newest first."""
        points = self.points.rows(slice(None, -count - 1, -1))
        return points.rows(~(points.x[:, None] == without).all(axis=2).any(axis=1))

    def best_of(self, points: Points) -> Points:
        return min((points.rows([row]) for row in range(len(points.x))), key=self.rank)

    def no_better_than(self, point: Points) -> Matrix:
        """All points but the feasible ones that beat this one. Any feasible point beats an infeasible one."""
        x, outputs = self.points
        feasible = (self.violations(outputs) <= self.tolerance).all(axis=1)
        to_beat = point.outputs[0, 0] if self.is_feasible(point) else math.inf
        return x[~(feasible & (outputs[:, 0] < to_beat))]

    def violations(self, outputs: Matrix) -> Matrix:
        """Of each constraint, for one point's outputs or for rows of them. NaN stays NaN."""
        amounts = outputs[..., 1:].copy()
        split = self.counts[0]
        amounts[..., :split] = np.maximum(amounts[..., :split], 0)
        return np.abs(amounts)

    def is_feasible(self, point: Points) -> bool:
        return bool((self.violations(point.outputs[0]) <= self.tolerance).all())

    def rank(self, point: Points) -> float:
        outputs, split = point.outputs[0], 1 + self.counts[0]
        amounts = ConstraintValues(outputs[1:split], outputs[split:])
        return amounts.measurement(outputs[0], self.tolerance).rank

    def note_probe(self, centre: Points, probe: Points) -> None:
        """An output that changed may depend on each variable that did."""
        changed = np.abs(probe.outputs[0] - centre.outputs[0]) > 1e-14 * np.abs(centre.outputs[0])
        found = np.outer(changed, probe.x[0] != centre.x[0]) & ~self.depends
        self.depends |= found
        self.rough &= ~found.any(axis=1)
