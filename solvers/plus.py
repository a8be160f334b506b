"""lbic-plus: large and small runs in turn, with line searches between them. See docs/plus.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Matrix, Vector
from .line_search import line_through
from .options import PlusOptions
from .parameters import default_popsize
from .plus_search import Best, PlusSearch
from .space import Space

MAX_SWEEPS = 20  # over all variables, between two runs
SMALL_POPSIZE_FACTOR = 4.0  # a small run has up to so many times the first population
SMALL_STD_FACTOR = 0.1  # and down to this share of the usual steps


@dataclass
class Progress:
    """The fields are part of the format of saved optimisers."""

    popsize: int
    scale: float = 1.0  # of the current run's initial standard deviations
    large: bool = True  # whether the current run is a large one
    large_runs: int = 0  # not counting the first
    large_evaluations: int = 0
    other_evaluations: int = 0
    ended: str | None = None  # why the current run has ended, if the line searches after it are on
    lines: int = 0  # searched since then
    improved: bool = False  # in this sweep


class Plus:
    """It has the interface of `Restarts`. The line searches count as the end of the run before them."""

    def __init__(
        self,
        space: Space,
        options: PlusOptions,
        start: Vector,
        rng: np.random.Generator,
        later_space: Space | None = None,
        reasons: Sequence[str] = (),
    ) -> None:
        self.options, self.rng = options, rng
        self.space, self.later_space = space, later_space or space
        self.reasons = list(reasons)
        self.best = Best(space.repair(start), np.full(2, math.inf))
        self.progress = Progress(self._large_popsize(0))
        self.begin(start)

    def _large_popsize(self, count: int) -> int:
        return self.options.popsize_at(count, default_popsize(self.space.dimension))

    def begin(self, start: Vector) -> None:
        space = self.later_space if self.reasons else self.space
        space = space._replace(stds=space.stds * self.progress.scale)
        self.search = PlusSearch(space, self.options, start, self.progress.popsize, self.rng, self.best)
        self.points = self.search.ask()

    @property
    def popsize(self) -> int:
        return len(self.points)

    @property
    def large_runs_ended(self) -> int:
        return self.progress.large_runs + (not self.progress.large)

    @property
    def exhausted(self) -> bool:
        return not self.options.allows(len(self.reasons))

    def ask(self) -> Matrix:
        return self.points

    def tell(self, values: Vector | list[float]) -> str | None:
        """Update. If that begins a new run, return why the last one ended."""
        p = self.progress
        if p.large and not p.ended:
            p.large_evaluations += len(values)
        else:
            p.other_evaluations += len(values)
        if p.ended:
            self._learn_from_line(np.asarray(values))
        else:
            p.ended = self.search.tell(values)
        if not p.ended or self._next_line():
            return None
        self.reasons.append(p.ended)
        p.ended, p.lines, p.improved = None, 0, False
        self._next_run()
        return self.reasons[-1]

    def _learn_from_line(self, values: Vector) -> None:
        values = np.where(np.isfinite(values), values, math.inf)
        row, least = values.argmin(), self.best.values[0]
        if values[row] < least:
            self.progress.improved |= bool(values[row] < least - self.options.tolfun)
            self.best.x[:], self.best.values[0] = self.points[row], values[row]
        self.progress.lines += 1

    def _next_line(self) -> bool:
        """Sweeps over the variables go on while they improve the best point."""
        p = self.progress
        sweeps, j = divmod(p.lines, self.space.dimension)
        if not self.options.line_search or self.best.values[0] == math.inf:
            return False
        if sweeps and j == 0:
            if sweeps == MAX_SWEEPS or not p.improved:
                return False
            p.improved = False
        self.points = line_through(self.best.x, j, self.later_space, self.rng)
        return True

    def _next_run(self) -> None:
        """Small runs and line searches get their share of the evaluations, as in BIPOP (Hansen 2009)."""
        p, options = self.progress, self.options
        p.large = p.other_evaluations >= options.small_share * p.large_evaluations
        if p.large:
            p.large_runs += 1
            p.popsize, p.scale = self._large_popsize(p.large_runs), 1.0
        else:
            size, scale = self.rng.random(2).tolist()
            p.popsize = int(self._large_popsize(0) * SMALL_POPSIZE_FACTOR**size)
            p.popsize = min(p.popsize, options.ceiling(default_popsize(self.space.dimension)))
            p.scale = SMALL_STD_FACTOR**scale
        self.begin(self.later_space.draw_start(self.rng))
