"""lbic-plus: large and small descents in turn, with line searches between them. See docs/plus.md."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector, integer_value
from lbic.solvers.core.descent import DescentStrategy
from lbic.solvers.core.parameters import default_popsize
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.space import Space, example_space
from lbic.solvers.state import dump, load

from .descent import Best, PlusDescent
from .options import PlusOptions

TRIES = 16  # of a line search: values across the range, and as many near the current one
DECADES = 8  # of distance, down from the range
SIGNS = np.resize([1.0, -1.0], TRIES)
MAX_SWEEPS = 20  # over all variables, between two descents
SMALL_POPSIZE_FACTOR = 4.0  # a small descent has up to so many times the first population
SMALL_STD_FACTOR = 0.1  # and down to this share of the usual steps


def line_through(x: Vector, j: int, space: Space, rng: np.random.Generator) -> Matrix:
    """Valid points that differ from x in variable j alone. An integer with few values takes them all."""
    integer, lower, upper = j in space.integers, space.lower[j], space.upper[j]
    if integer and upper - lower <= 2 * TRIES:
        values = np.arange(lower, upper + 1)
    else:
        width = space.start_upper[j] - space.start_lower[j]
        across, near = (np.arange(TRIES) + rng.random((2, 1))) / TRIES
        shortest = 0.5 / max(width, 1.0) if integer else 10.0**-DECADES
        values = np.concatenate(
            [space.start_lower[j] + width * across, x[j] + SIGNS * width * shortest**near]
        )
        values = np.unique(np.clip(integer_value(values) if integer else values, lower, upper))
    values = values[values != x[j]] if (values != x[j]).any() else values
    points = np.empty((len(values), len(x)))
    points[:] = x
    points[:, j] = values
    return points


@dataclass
class RestartSchedule:
    """The fields are part of the format of saved optimisers."""

    popsize: int
    scale: float = 1.0  # of the current descent's initial standard deviations
    large: bool = True  # whether the current descent is a large one
    large_runs: int = 0  # not counting the first
    large_evaluations: int = 0
    other_evaluations: int = 0
    ended: str | None = None  # why the current descent has ended, if the line searches after it are on
    lines: int = 0  # searched since then
    improved: bool = False  # in this sweep


class PlusStrategy(DescentStrategy):
    """The line searches count as the end of the descent before them."""

    options: PlusOptions

    def __init__(
        self,
        space: Space,
        options: PlusOptions,
        start: Vector,
        rng: np.random.Generator,
        later_space: Space | None = None,
        stops: Sequence[str] = (),
    ) -> None:
        super().__init__(space, options, start, rng, later_space, stops)
        self.best = Best(space.repair(start), np.full(2, math.inf))
        self.schedule = RestartSchedule(self._large_popsize(0))
        self.begin(start)

    @classmethod
    def prepare(cls, announce: Callable[[str], object]) -> None:
        def exercise() -> None:
            rng = np.random.default_rng(0)
            cls(example_space(), PlusOptions(), np.zeros(2), rng).draw(rng)

        load_or_compile(exercise, announce)

    def _large_popsize(self, count: int) -> int:
        return self.options.popsize_at(count, default_popsize(self.space.dimension))

    def begin(self, start: Vector) -> None:
        space = self.later_space if self.stops else self.space
        space = space._replace(stds=space.stds * self.schedule.scale)
        self.descent = PlusDescent(space, self.options, start, self.schedule.popsize, self.rng, self.best)
        self.points = self.descent.ask()

    @property
    def large_descents_ended(self) -> int:
        return self.schedule.large_runs + (not self.schedule.large)

    def note_start(self, value: float) -> None:
        """Line searches go through the start point while nothing is better."""
        self.best.values[0] = value

    def scale_values(self, gain: float) -> None:
        self.best.values[:] *= gain

    def ask(self) -> Matrix:
        return self.points

    def tell(self, values: Vector | list[float]) -> str | None:
        """Update. If that begins a new descent, return why the last one ended."""
        now = self.schedule
        if now.large and not now.ended:
            now.large_evaluations += len(values)
        else:
            now.other_evaluations += len(values)
        if now.ended:
            self._learn_from_line(np.asarray(values))
        else:
            now.ended = self.descent.tell(values)
        if not now.ended or self._next_line():
            return None
        self.stops.append(now.ended)
        now.ended, now.lines, now.improved = None, 0, False
        self._next_descent()
        return self.stops[-1]

    def _learn_from_line(self, values: Vector) -> None:
        values = np.where(np.isfinite(values), values, math.inf)
        row, least = values.argmin(), self.best.values[0]
        if values[row] < least:
            self.schedule.improved |= bool(values[row] < least - self.options.tolfun)
            self.best.x[:], self.best.values[0] = self.points[row], values[row]
        self.schedule.lines += 1

    def _next_line(self) -> bool:
        """Sweeps over the variables go on while they improve the best point."""
        now = self.schedule
        sweeps, j = divmod(now.lines, self.space.dimension)
        if not self.options.line_search or self.best.values[0] == math.inf:
            return False
        if sweeps and j == 0:
            if sweeps == MAX_SWEEPS or not now.improved:
                return False
            now.improved = False
        self.points = line_through(self.best.x, j, self.later_space, self.rng)
        return True

    def _next_descent(self) -> None:
        """Small descents and line searches get their share of the evaluations, as in BIPOP (Hansen 2009)."""
        now, options = self.schedule, self.options
        now.large = now.other_evaluations >= options.small_share * now.large_evaluations
        if now.large:
            now.large_runs += 1
            now.popsize, now.scale = self._large_popsize(now.large_runs), 1.0
        else:
            size, scale = self.rng.random(2).tolist()
            now.popsize = int(self._large_popsize(0) * SMALL_POPSIZE_FACTOR**size)
            now.popsize = min(now.popsize, options.ceiling(default_popsize(self.space.dimension)))
            now.scale = SMALL_STD_FACTOR**scale
        self.begin(self.later_space.draw_start(self.rng))

    def save(self) -> dict[str, Any]:
        line = self.points if self.schedule.ended else self.points[:0]
        return super().save() | {"progress": dump(self.schedule), "line": dump(line)}

    def restore(self, saved: dict[str, Any]) -> None:
        self.schedule = load(self.schedule, saved["progress"])
        if not 4 <= self.schedule.popsize <= self.options.ceiling(default_popsize(self.space.dimension)):
            raise ValueError("progress.popsize is out of range")
        self.begin(self.best.x)
        if self.schedule.ended:
            self.points = load(self.points[:0], saved["line"])
            if not 0 < len(self.points) <= 2 * TRIES:
                raise ValueError("the line's size is out of range")
        super().restore(saved)
