"""The long run: lbic-plus, going on from what the guided descents have found."""

from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.model.options import ModelOptions
from lbic.solvers.plus.options import PlusOptions
from lbic.solvers.plus.strategy import PlusStrategy
from lbic.solvers.space import Space

from .evolution import POPSIZE, Evolution
from .zoom import closer_line

EVOLUTION_AFTER = 1000  # evaluations per variable
EVOLUTION_SHARE = 0.25  # per evaluation of lbic-plus from then on
OPENING = "line_search"  # the stop reason of the first sweeps
OPENING_SWEEPS = 2
TURN = 50  # generations of the evolution in a row


class LongRun(PlusStrategy):
    """The evolution takes turns with lbic-plus, and gives it its best points for the line searches."""

    def __init__(
        self,
        space: Space,
        options: ModelOptions,
        start: Vector,
        rng: np.random.Generator,
        later_space: Space | None = None,
        unit: float = 1.0,
    ) -> None:
        """The tolerances in f are multiplied by `unit`."""
        shared = options.model_dump(include=set(PlusOptions.model_fields))
        scaled = {name: shared[name] * unit for name in ("tolfun", "tolfunhist")}
        super().__init__(space, PlusOptions(**shared | scaled), start, rng, later_space)
        self.evolution = Evolution(self.later_space, self.options.tolfun, rng)
        self.turn_left = 0  # generations
        self.until_turn = EVOLUTION_AFTER * space.dimension if options.evolution else 2**62  # evaluations

    def open_at(self, x: Vector, value: float) -> None:
        """Begin with line searches through the best point so far, if there is one."""
        self.offer(x, value)
        if self._next_line():
            self.schedule.ended = OPENING

    @property
    def opening(self) -> bool:
        return self.schedule.ended == OPENING

    def _next_line(self) -> bool:
        now, n = self.schedule, self.space.dimension
        if now.lines and len(line := closer_line(self.points, self.best.x, (now.lines - 1) % n, self.space)):
            self.points, now.lines = line, now.lines - 1
            return True
        over = self.opening and now.lines == OPENING_SWEEPS * n
        return not over and super()._next_line()

    def _next_descent(self) -> None:
        if self.stops[-1] == OPENING:
            self.begin(self.best.x.copy())
        else:
            super()._next_descent()

    def ask(self) -> Matrix:
        return self.evolution.points if self.turn_left else self.points

    def tell(self, values: Vector | list[float]) -> str | None:
        if self.turn_left:
            self._evolve(np.where(np.isfinite(values), values, np.inf))
            return None
        self.until_turn -= len(values)
        if self.until_turn <= 0:
            self.until_turn += int(TURN * POPSIZE / EVOLUTION_SHARE)
            self.turn_left = TURN
        return super().tell(values)

    def _evolve(self, values: Vector) -> None:
        best = values.argmin()
        self.offer(self.evolution.points[best], values[best])
        self.evolution.tell(values)
        self.turn_left -= 1

    def offer(self, x: Vector, value: float) -> None:
        """A point that was found elsewhere. Line searches go through the best one."""
        if value < self.best.values[0]:
            self.best.x[:], self.best.values[0] = x, value

    def save(self) -> dict[str, Any]:
        own = {"stops": list(self.stops), "turn_left": self.turn_left, "until_turn": self.until_turn}
        return super().save() | own | {"evolution": self.evolution.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self.stops = list(saved["stops"])
        self.turn_left, self.until_turn = int(saved["turn_left"]), int(saved["until_turn"])
        self.evolution.restore(saved["evolution"])
        super().restore(saved)
