"""Wins and losses of one solver against another, function by function."""

import math
from typing import NamedTuple

import numpy as np

from lbic.postprocess.quiet_cocopp import cocopp
from lbic.postprocess.sources.algorithm import Algorithm, DataSet
from lbic.solvers.arrays import Vector

from .budgets import Budget, Fairness
from .scopes import CellKey, cells_of
from .shares import LEVEL, runtimes_of
from .values import trial_scores

# Five targets to a decade, up to 1e12, so that trials far from the optimum are ranked too.
LADDER = [10 ** (k / 5) for k in range(60, -41, -1)]
WIN, TIE, LOSS = "win", "tie", "loss"


class Duel(NamedTuple):
    z: float  # above 0 if the first solver's trials rank better
    p: float  # corrected
    excused: bool = False  # the solver that is behind planned for a larger budget

    @property
    def outcome(self) -> str:
        if self.p >= LEVEL or self.excused:
            return TIE
        return WIN if self.z > 0 else LOSS

    @property
    def hint(self) -> str:
        """The outcome without the correction."""
        return self._replace(p=math.erfc(abs(self.z) / math.sqrt(2))).outcome


def merits(data: DataSet, limit: float, final_target: float) -> Vector:
    """Larger for a trial that reaches a harder target within `limit` evaluations, or the same one sooner."""
    runtimes = runtimes_of(data, [target for target in LADDER if target > 0.99 * final_target])
    within = runtimes <= limit / data.dim
    last_hit = np.where(within, runtimes, 0).max(axis=0)
    return within.sum(axis=0) - np.log1p(last_hit) / 100  # the second term stays below 1


def holm(p_values: Vector) -> Vector:
    """Holm's correction: the chance of any false finding among all these tests stays below the level."""
    order = np.argsort(p_values)
    factors = np.arange(len(p_values), 0, -1)
    corrected = np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(factors * p_values[order])
    return np.minimum(corrected, 1)


class Tournament:
    """Each pair of solvers meets once, on all the functions and dimensions that both have.

    They meet at the budget, or where the runs of one of them end if that is earlier.
    """

    def __init__(self, algorithms: list[Algorithm], budget: Budget) -> None:
        self._algorithms, self._budget = {algorithm.name: algorithm for algorithm in algorithms}, budget
        self._fairness = Fairness(algorithms, cells_of(algorithms))
        self._stopped = self._fairness.stopped_before(budget)
        self._merits: dict[tuple[str, CellKey, float], Vector] = {}
        self._played: dict[tuple[str, str], dict[CellKey, Duel]] = {}

    def _cells(self, first: str, second: str) -> list[CellKey]:
        return sorted(self._algorithms[first].cells.keys() & self._algorithms[second].cells.keys())

    def _scores(self, names: tuple[str, str], cell: CellKey, limit: float) -> list[Vector]:
        """Of each one's trials: by their values on a task, and by their targets on COCO's suites."""
        pair = [self._algorithms[name] for name in names]
        if pair[0].tasks:
            return trial_scores(pair, cell, limit)
        for each in pair:
            if (key := (each.name, cell, limit)) not in self._merits:
                self._merits[key] = merits(each.cells[cell], limit, each.facts.final_target)
        return [self._merits[name, cell, limit] for name in names]

    def _test(self, names: tuple[str, str], cell: CellKey) -> Duel:
        ends = [self._fairness.allowed[name][cell] for name in names if name in self._stopped]
        limit = min([self._budget.evaluations(cell), *ends])
        z, p = cocopp.toolsstats.ranksumtest(*self._scores(names, cell, limit))
        behind = names[1] if z > 0 else names[0]
        return Duel(float(z), float(p), bool(z) and self._fairness.planned[behind][cell] > limit)

    def duels(self, first: str, second: str) -> dict[CellKey, Duel]:
        if (second, first) in self._played:
            return {cell: duel._replace(z=-duel.z) for cell, duel in self._played[second, first].items()}
        tests = {cell: self._test((first, second), cell) for cell in self._cells(first, second)}
        corrected = holm(np.array([duel.p for duel in tests.values()])).tolist()
        self._played[first, second] = {
            cell: duel._replace(p=p) for (cell, duel), p in zip(tests.items(), corrected, strict=True)
        }
        return self._played[first, second]

    def can_tell(self, first: str, second: str) -> bool:
        """Whether there are enough trials for a win, if each of the one's beat each of the other's."""
        cells, pair = self._cells(first, second), [self._algorithms[first], self._algorithms[second]]
        sizes = {tuple(len(each.cells[cell].instancenumbers) for each in pair) for cell in cells}
        best = [cocopp.toolsstats.ranksumtest(np.ones(m), np.zeros(n))[1] for m, n in sizes]
        return any(len(cells) * p < LEVEL for p in best)
