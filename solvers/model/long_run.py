"""The long run: lbic-plus, going on from what the guided descents have found."""

import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.plus.options import PlusOptions
from lbic.solvers.plus.strategy import TRIES, PlusStrategy
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful, decode, encode

from .options import ModelOptions
from .suggestions import Suggestions, key_of

EVOLUTION_AFTER = 1000  # evaluations per variable
EVOLUTION_SHARE = 0.25  # per evaluation of lbic-plus from then on
OPENING = "line_search"  # the stop reason of the first sweeps
OPENING_SWEEPS = 2
TURN = 50  # generations of the evolution in a row

PATIENCE = 6  # a point is taken to be lost after so many other results per worker
MOST_KNOWN_ROWS = 500  # that one search for a new point goes through

WIDE = 2**TRIES  # beyond this range a line's distances differ by more than 2, and it can miss the next value

POPSIZE = 40
SCALE_FACTORS, CROSSOVER_RATES = np.array([0.65, 1.0]), np.array([0.1, 0.95])  # the modes of each
SPREAD = 0.1  # of the Cauchy distributions around them
LEAST_SETTINGS = np.array([[0.1], [0.0]])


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
        self.evolution = DifferentialEvolution(self.later_space, self.options.tolfun, rng)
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


class Relay:
    """Tells the strategy a generation once its last value has come, or is no longer waited for."""

    def __init__(self, strategy: LongRun, suggestions: Suggestions) -> None:
        self.strategy, self.suggestions = strategy, suggestions
        self._begin()

    def _begin(self) -> None:
        self.values = np.full(self.strategy.popsize, math.inf)
        self.sent = 0  # rows
        self.waited = 0  # other results since the last row was sent
        self.rows: dict[float, list[int]] = {}  # those without a value yet, by their point's key

    def next_point(self) -> Vector | None:
        """A new point, unless the generation must be waited for. Known ones get their values on the way."""
        for _ in range(MOST_KNOWN_ROWS):
            if self.sent == len(self.values):
                if self.rows:
                    return None
                self._tell()
            row, x = self.sent, self.strategy.ask()[self.sent]
            self.sent += 1
            key = key_of(x)
            if key in self.suggestions.known:
                self.values[row] = self.suggestions.known[key]
                continue
            self.rows.setdefault(key, []).append(row)
            if key not in self.suggestions.in_flight:
                return x.copy()
        return None

    def take(self, x: Vector, value: float, workers: int) -> bool:
        """Tells whether the point belongs to this generation."""
        rows = self.rows.pop(key_of(x), [])
        for row in rows:
            self.values[row] = value
        if self.sent == len(self.values):
            self.waited += not rows
            if not self.rows or self.waited > PATIENCE * workers:
                self._tell()
        return bool(rows)

    def _tell(self) -> None:
        self.strategy.tell(self.values)
        self._begin()

    def save(self) -> dict[str, Any]:
        missing = sorted(row for rows in self.rows.values() for row in rows)
        own = {"values": encode(self.values), "sent": self.sent, "waited": self.waited, "missing": missing}
        return own | {"strategy": self.strategy.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self.strategy.restore(saved["strategy"])
        self._begin()
        self.values = decode(saved["values"], len(self.values))
        self.sent, self.waited = int(saved["sent"]), int(saved["waited"])
        if not 0 <= self.sent <= len(self.values):
            raise ValueError("sent is out of range")
        for row in saved["missing"]:
            self.rows.setdefault(key_of(self.strategy.ask()[row]), []).append(row)


def closer_line(line: Matrix, best: Vector, j: int, space: Space) -> Matrix:
    """Points between the two of `line` that are next to `best` in variable j. Empty if there is no gap."""
    if j not in space.integers or space.upper[j] - space.lower[j] <= WIDE:
        return line[:0]
    tried = line[:, j]
    low = max(tried[tried < best[j]], default=min(best[j], np.ceil(space.start_lower[j])))
    high = min(tried[tried > best[j]], default=max(best[j], np.floor(space.start_upper[j])))
    values = np.setdiff1d(np.rint(np.linspace(low, high, 2 * TRIES)), best[j])
    if np.isin(values, tried).all():
        return line[:0]
    points = np.tile(best, (len(values), 1))
    points[:, j] = values
    return points


class DifferentialEvolution(Stateful):
    """It begins anew once its members' values differ by less than `tolerance`."""

    saved = "members values parameters points"

    def __init__(self, space: Space, tolerance: float, rng: np.random.Generator) -> None:
        self.space, self.tolerance, self.rng = space, tolerance, rng
        self.points: Matrix = np.zeros((POPSIZE, space.dimension))  # a child of each member
        self._begin()

    def _begin(self) -> None:
        self.points[:] = [self.space.draw_start(self.rng) for _ in range(POPSIZE)]
        self.members, self.values = self.points.copy(), np.full(POPSIZE, math.inf)
        self.parameters = self._draw_parameters()

    def _draw_parameters(self) -> Matrix:
        """A row of scale factors and a row of crossover rates."""
        modes = self.rng.random((2, POPSIZE)) < 0.5
        parameters = SPREAD * self.rng.standard_cauchy((2, POPSIZE))
        parameters[0] += SCALE_FACTORS.take(modes[0])
        parameters[1] += CROSSOVER_RATES.take(modes[1])
        return np.minimum(np.maximum(parameters, LEAST_SETTINGS), 1)

    def tell(self, values: Vector) -> None:
        """A member keeps its parameters while its children are no worse than it. No value may be NaN."""
        kept = values <= self.values
        np.copyto(self.members, self.points, where=kept[:, None])
        self.values = np.minimum(values, self.values)
        self.parameters = np.where(kept, self.parameters, self._draw_parameters())
        if self.values.max() <= self.values.min() + self.tolerance:
            self._begin()
        else:
            self._breed()

    def _breed(self) -> None:
        space, members, rows = self.space, self.members, np.arange(POPSIZE)
        factors, rates = self.parameters[:, :, None]
        order = self.rng.permutation(POPSIZE)
        base, plus, minus = (members.take(order.take(rows - shift), axis=0) for shift in range(3))
        mutants = base + factors * (plus - minus)
        inside = np.minimum(np.maximum(mutants, space.lower), space.upper)
        mutants = np.where(inside == mutants, mutants, (inside + members) / 2)
        crossed = self.rng.random(members.shape) <= rates
        crossed[rows, self.rng.integers(space.dimension, size=POPSIZE)] = True
        children = np.where(crossed, mutants, members)
        children[:, space.integers] = np.rint(children[:, space.integers])
        self.points[:] = children
