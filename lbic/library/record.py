"""The course of one `minimize`: its counts, its best point and its history."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.problem import INFEASIBLE
from lbic.solvers.state import Stateful, decode, dump

from .history import EvaluationLog, History, Step
from .search.outcome import Incumbent, Outcome
from .search.points import Search

RECENT_VALUES = 16
MAX_TAUGHT = 5000  # of the known points, the best ones. The others are only kept from being evaluated again


class Record(Stateful):
    saved = "finished _history after_descents"

    def __init__(self, search: Search, known: Sequence[tuple[Vector, Outcome]] = ()) -> None:
        self.search, self.domain, self.tolerance = search, search.domain, search.setup.tolerance
        self.began = time.monotonic()
        self.started = self.finished = 0  # evaluations
        self.best, self._best_number = Incumbent(), -1
        self.history = History(self.domain.variables.integrality, self.domain.named)
        self.sign = self.history.sign = search.setup.sign
        self._infeasible_from = INFEASIBLE if search.setup.constraints else math.inf
        self.log = self.history.log = EvaluationLog(
            self.domain.variables, self.domain.named, self._infeasible_from
        )
        self.recent: list[float] = []  # the latest ranks
        # The evaluations and the best rank at the end of each large descent.
        self.after_descents = np.zeros((0, 2))
        self.known = known
        for number, (point, outcome) in enumerate(known, -len(known)):
            self.add(number, point, outcome)
            search.points.remember(point.tobytes(), outcome)
        self.finished = 0

    def teach_known(self) -> None:
        best = sorted(range(len(self.known)), key=lambda row: self.known[row][1].rank)[:MAX_TAUGHT]
        for row in sorted(best):
            self.search.observe(*self.known[row])

    def add(self, number: int, point: Vector, outcome: Outcome) -> None:
        """Of two equal results the one with the lower `number` wins, whichever finishes first."""
        self.finished += 1
        self.log.add(number, point, outcome)
        rank, least = outcome.rank, self.best.outcome.rank
        if rank < least or (rank == least and (number < self._best_number or self.best.point is None)):
            self.best, self._best_number = Incumbent(point, outcome), number

    def _feasible_value(self, rank: float) -> float:
        """In the user's sign."""
        return self.sign * (rank if rank < self._infeasible_from else math.inf)

    @property
    def best_value(self) -> float:
        """The best value of a feasible point."""
        return self._feasible_value(self.best.outcome.rank)

    @property
    def maxcv(self) -> float:
        never_measured = self.search.setup.constraints and self.best.outcome.constraints is None
        return math.inf if never_measured else self.best.maxcv

    def add_generation(self, outcomes: list[Outcome]) -> None:
        """Before the search learns from it."""
        search = self.search
        ranks = [outcome.rank for outcome in outcomes]
        self.recent = (self.recent + ranks)[-RECENT_VALUES:]
        if self.history.wants(search.nit):
            step = Step(
                nfev=self.finished,
                restarts=len(search.stops),
                best_so_far=self.best_value,
                best=self._feasible_value(min(ranks)),
                median=self._feasible_value(sorted(ranks)[len(ranks) // 2]),
                mean=self.domain.mean_for_user(search.strategy.mean),
                stds=self.domain.stds_for_user(search.strategy.stds),
            )
            self.history.append(step)

    def note_restart(self) -> None:
        if self.search.large_descents_ended > len(self.after_descents):
            self.after_descents = np.vstack([self.after_descents, (self.finished, self.best.outcome.rank)])

    def _step_as_row(self, step: Step) -> list[float]:
        if self.domain.named:
            return [*step[:5], *self.domain.from_user(step.mean, "mean"), *step.stds.values()]
        return [*step[:5], *step.mean.tolist(), *step.stds.tolist()]

    def _row_as_step(self, row: Vector) -> Step:
        nfev, restarts, best_so_far, best, median = row[:5].tolist()
        mean, stds = row[5:].reshape(2, -1)
        if self.domain.named:
            mean, stds = (
                self.domain.for_user(mean),
                self.domain.stds_for_user(stds[self.domain.variables.free]),
            )
        return Step(int(nfev), int(restarts), best_so_far, best, median, mean, stds)

    @property
    def _history(self) -> Matrix:
        return np.reshape(
            [self._step_as_row(step) for step in self.history], (-1, 5 + 2 * self.domain.dimension)
        )

    @_history.setter
    def _history(self, rows: Matrix) -> None:
        self.history[:] = map(self._row_as_step, rows)

    def save(self) -> dict[str, Any]:
        return super().save() | {
            "best": self.best.entry(),
            "spacing": self.history.spacing,
            "recent": dump(np.array(self.recent)),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self.started, self.history.spacing = self.finished, int(saved["spacing"])
        self.best, self._best_number = self.search.setup.incumbent_of(saved["best"]), -1
        self.recent = decode(saved["recent"]).tolist()
