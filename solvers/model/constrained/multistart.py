"""The local descents that are under way: where each begins, and which points it waits for."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.model.guided.local_surrogate import restore_rows, save_rows
from lbic.solvers.model.suggestions import Suggestions, key_of

from .archive import EvaluationArchive, Points
from .descent import NO_RANK, TrustRegionDescent
from .models import OneHotEncoding, offer_categories
from .repair import Repair

MOST_AT_ONCE = 8
MOST_ENDS = 100
WIDE, NARROW = 0.5, 0.05  # the first radius of a descent from afar, and of one near a good point
REDRAWN = 0.2  # the share of the variables that are drawn anew, for a start near the best point


@dataclass
class Waiting:
    """The fields are part of the format of saved optimisers."""

    keys: list[float] = field(default_factory=list)  # of the points that a descent waits for
    newest: float = 0  # the number of the last suggestion among them


@dataclass
class Tally:
    """The fields are part of the format of saved optimisers."""

    begun: int = 0  # descents
    work: int = 0  # their evaluations, and one more for each turn, so that turns that need none are limited
    reached: float = NO_RANK  # the best rank that a descent has seen
    news: bool = False  # whether a best point has come that was never suggested
    newest: float = 0  # the highest number of a suggestion that has come back
    lag: float = 0  # by how many suggestions one comes back late, lately and at most


_WAITING, _TALLY = TypeAdapter(Waiting), TypeAdapter(Tally)


class Multistart:
    """One descent runs at a time. Another begins only while all wait for results."""

    def __init__(
        self, archive: EvaluationArchive, suggestions: Suggestions, repair: Repair, rng: np.random.Generator
    ) -> None:
        self.archive, self.suggestions, self.repair, self.rng = archive, suggestions, repair, rng
        self.space = repair.space
        self.running: list[tuple[TrustRegionDescent, Waiting]] = []
        self.tally = Tally()
        self.ends: Matrix = np.zeros((0, archive.dimension))  # the last centres of the latest descents

    def begin(self, start: Vector, radius: float) -> TrustRegionDescent:
        start = self.repair(self.space.repair(start))
        encoding = OneHotEncoding(self.space, offer_categories(self.space, start, self.rng))
        descent = TrustRegionDescent(self.archive, self.repair, encoding, start, radius, self.rng)
        self.running.append((descent, Waiting()))
        self.tally.begun += 1
        return descent

    def _begin_next(self, ended: TrustRegionDescent | None = None) -> None:
        """At the best point if no descent has seen it. Else in turn at a runner-up, anywhere, near the best.

        Models lead most descents to the same integers. So one from anywhere may not jump to those at which
        another has ended. The engineering suite's batch plant prompted this rule.
        """
        best, tally = self.archive.best, self.tally
        turn, start = tally.begun % 3, self.space.draw_start(self.rng)
        if len(best.x) and self.archive.rank(best) < tally.reached:
            tally.reached = self.archive.rank(best)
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
        if self.tally.news:  # its descent goes first
            self.tally.news = False
            self.begin(self.archive.best.x[0], WIDE / 2)
            self.running = [self.running[-1], *self.running[:-1]][:MOST_AT_ONCE]
        for descent, waiting in self.running:
            overtaken = self.tally.newest - waiting.newest > 2 * self.tally.lag + 2
            if len(descent.wanted) or not waiting.keys or overtaken:
                return self._serve(descent, waiting)
        if len(self.running) < MOST_AT_ONCE:
            self._begin_next()
        return None

    def _serve(self, descent: TrustRegionDescent, waiting: Waiting) -> Vector | None:
        if not len(descent.wanted):
            waiting.keys, waiting.newest = [], 0
            self.tally.work += 1
            try:
                descent.advance()
            except np.linalg.LinAlgError:  # numbers beyond the range of floats
                descent.now.stage = "ended"
        if descent.now.stage == "ended":
            self.running = [pair for pair in self.running if pair[0] is not descent]
            self.ends = np.vstack([self.ends, descent.centre.x])[-MOST_ENDS:]
            if not self.running:
                self._begin_next(descent)
        while len(descent.wanted):
            x, descent.wanted = descent.wanted[0], descent.wanted[1:]
            key = key_of(x)
            if known := self.archive.find(key):
                self._hand_over(descent, known)
            elif key not in self.suggestions.known and np.isfinite(x).all() and self.repair.meets(x):
                waiting.keys.append(key)
                number = self.suggestions.in_flight.get(key, self.suggestions.count + 1)
                waiting.newest = max(waiting.newest, number)
                if key not in self.suggestions.in_flight:
                    self.tally.work += 1
                    return x.copy()
        return None

    def _hand_over(self, descent: TrustRegionDescent, point: Points) -> None:
        descent.take(point)
        self.tally.reached = min(self.tally.reached, descent.now.rank)

    def take(self, point: Points, number: float | None) -> bool:
        """`number` is that of its suggestion, if any. Tells whether a descent waited for the point."""
        tally, key = self.tally, key_of(point.x[0])
        if number is not None:
            tally.newest = max(tally.newest, number)
            tally.lag = max(0.99 * tally.lag, self.suggestions.count - number)
        elif self.archive.best is point and self.archive.added > 1:
            tally.news = True
        takers = [pair for pair in self.running if key in pair[1].keys]
        for descent, waiting in takers:
            waiting.keys = [other for other in waiting.keys if other != key]
            self._hand_over(descent, point)
        return bool(takers)

    def save(self) -> dict[str, Any]:
        running = [
            descent.save() | {"offered": save_rows(descent.encoding.offered), "waiting": asdict(waiting)}
            for descent, waiting in self.running
        ]
        return {"running": running, "tally": asdict(self.tally), "ends": save_rows(self.ends)}

    def restore(self, saved: dict[str, Any]) -> None:
        self.tally, self.running = _TALLY.validate_python(saved["tally"]), []
        self.ends = restore_rows(saved["ends"], self.archive.dimension)
        for each in saved["running"]:
            encoding = OneHotEncoding(self.space, restore_rows(each["offered"], 2))
            descent = TrustRegionDescent(
                self.archive, self.repair, encoding, self.space.lower, WIDE, self.rng
            )
            descent.restore(each)
            self.running.append((descent, _WAITING.validate_python(each["waiting"])))
