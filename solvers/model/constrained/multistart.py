"""The local descents that are under way: where each begins, and which points it waits for."""

import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.model.suggestions import Suggestions, key_of
from lbic.solvers.state import Stateful

from .archive import EvaluationArchive, Points
from .descent import NO_RANK, TrustRegionDescent
from .repair import Repair

MOST_AT_ONCE = 8
MOST_ENDS = 100
WIDE, NARROW = 0.5, 0.05  # the first radius of a descent from afar, and of one near a good point
REDRAWN = 0.2  # the share of the variables that are drawn anew, for a start near the best point


class Multistart(Stateful):
    """One descent runs at a time. Another begins only while all wait for results."""

    saved = "running ends begun work reached outside_best newest lag"

    def __init__(
        self, archive: EvaluationArchive, suggestions: Suggestions, repair: Repair, rng: np.random.Generator
    ) -> None:
        self.archive, self.suggestions, self.repair, self.rng = archive, suggestions, repair, rng
        self.space = repair.space
        self.running: list[TrustRegionDescent] = []
        self.ends: Matrix = np.zeros((0, archive.dimension))  # the last centres of the latest descents
        self.begun = 0  # descents
        self.work = 0  # their evaluations, and one more for each turn, so that turns without any are limited
        self.reached = NO_RANK  # the best rank that a descent has seen
        self.outside_best = False  # whether a best point has come that was never suggested
        self.newest = 0.0  # the highest number of a suggestion that has come back
        self.lag = 0.0  # by how many suggestions a result is late: a maximum that slowly decays

    def begin(self, start: Vector, radius: float) -> TrustRegionDescent:
        start = self.repair(self.space.repair(start))
        descent = TrustRegionDescent(self.archive, self.repair, start, radius, self.rng)
        self.running.append(descent)
        self.begun += 1
        return descent

    def _begin_next(self, ended: TrustRegionDescent | None = None) -> None:
        """At the best point if no descent has seen it. Else in turn at a runner-up, anywhere, near the best.

        Models lead most descents to the same integers. So one from anywhere may not jump to those at which
        another has ended. The engineering suite's batch plant prompted this rule.
        """
        best = self.archive.best
        turn, start = self.begun % 3, self.space.draw_start(self.rng)
        if len(best.x) and self.archive.rank(best) < self.reached:
            self.reached = self.archive.rank(best)
            self.begin(best.x[0], NARROW)
        elif turn == 1 and ended and len(ended.runner_up.x):
            self.begin(ended.runner_up.x[0], NARROW).tried = np.vstack([ended.tried, ended.centre.x])
        elif turn == 0 and len(best.x):
            count = max(2, math.ceil(REDRAWN * len(start)))
            kept = self.rng.permutation(len(start))[count:]
            start[kept] = best.x[0, kept]
            self.begin(start, WIDE / 2)
        else:
            self.begin(start, WIDE).tried = self.ends

    def next_point(self) -> Vector | None:
        """A new point that a descent wants. None if there is none now: ask again later."""
        if self.outside_best:  # its descent goes first
            self.outside_best = False
            self.begin(self.archive.best.x[0], WIDE / 2)
            self.running = [self.running[-1], *self.running[:-1]][:MOST_AT_ONCE]
        for descent in self.running:
            overtaken = self.newest - descent.last_awaited > 2 * self.lag + 2
            if len(descent.wanted) or not descent.awaited or overtaken:
                return self._serve(descent)
        if len(self.running) < MOST_AT_ONCE:
            self._begin_next()
        return None

    def _serve(self, descent: TrustRegionDescent) -> Vector | None:
        if not len(descent.wanted):
            descent.awaited, descent.last_awaited = [], 0.0
            self.work += 1
            try:
                descent.advance()
            except np.linalg.LinAlgError:  # numbers beyond the range of floats
                descent.progress.stage = "ended"
        if descent.progress.stage == "ended":
            self.running.remove(descent)
            self.ends = np.vstack([self.ends, descent.centre.x])[-MOST_ENDS:]
            if not self.running:
                self._begin_next(descent)
        while len(descent.wanted):
            x, descent.wanted = descent.wanted[0], descent.wanted[1:]
            key = key_of(x)
            if known := self.archive.find(key):
                self._hand_over(descent, known)
            elif key not in self.suggestions.known and np.isfinite(x).all() and self.repair.meets(x):
                descent.awaited.append(key)
                number = self.suggestions.in_flight.get(key, self.suggestions.count + 1)
                descent.last_awaited = max(descent.last_awaited, number)
                if key not in self.suggestions.in_flight:
                    self.work += 1
                    return x.copy()
        return None

    def _hand_over(self, descent: TrustRegionDescent, point: Points) -> None:
        descent.take(point)
        self.reached = min(self.reached, descent.progress.rank)

    def take(self, point: Points, number: float | None) -> bool:
        """`number` is that of its suggestion, if any. Tells whether a descent waited for the point."""
        key = key_of(point.x[0])
        if number is not None:
            self.newest = max(self.newest, number)
            self.lag = max(0.99 * self.lag, self.suggestions.count - number)
        elif self.archive.best is point and self.archive.added > 1:
            self.outside_best = True
        takers = [descent for descent in self.running if key in descent.awaited]
        for descent in takers:
            descent.awaited = [other for other in descent.awaited if other != key]
            self._hand_over(descent, point)
        return bool(takers)

    def restore(self, saved: dict[str, Any]) -> None:
        blank = self.archive, self.repair, self.space.lower, WIDE, self.rng
        self.running = [TrustRegionDescent(*blank) for _ in saved["running"]]
        super().restore(saved)
