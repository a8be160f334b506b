"""The long run: line searches through the best point, then lbic-plus, in turn with differential evolution."""

import functools
import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.core.cobide import CROSSOVER_RATE_MODES, SCALE_FACTOR_MODES, cobide_parameter
from lbic.solvers.pending import Generation
from lbic.solvers.plus.options import PlusOptions
from lbic.solvers.plus.strategy import TRIES, PlusStrategy
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful, load

from .options import ModelOptions
from .suggestions import Suggestions, key_of

OPENING = "line_search"  # the stop reason of the first sweeps
OPENING_SWEEPS = 2
WIDE = 2**TRIES  # beyond this range a line's distances differ by more than 2, and it can miss the next value

EVOLUTION_AFTER = 1000  # evaluations per variable
EVOLUTION_SHARE = 0.25  # per evaluation of lbic-plus from then on
TURN = 50  # generations of the evolution in a row
POPSIZE = 40  # of the evolution

MOST_KNOWN_ROWS = 500  # that one search for a new point goes through
PATIENCE = 6  # a point is taken to be lost after so many other results per worker


class LongRun(PlusStrategy):
    """The evolution takes turns with lbic-plus, and gives it its best points for the line searches.

    It is driven by whole generations, or point by point with `next_point` and `take`.
    """

    saved = "stops turn_left until_turn evolution generation"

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
        if now.lines and len(line := _closer_line(self.points, self.best.x, (now.lines - 1) % n, self.space)):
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

    @functools.cached_property
    def generation(self) -> Generation:
        return Generation(self.ask())

    def next_point(self, suggestions: Suggestions) -> Vector | None:
        """A new point, unless the generation must be waited for. Known ones get their values on the way."""
        for _ in range(MOST_KNOWN_ROWS):
            if self.generation.all_sent:
                if not self.generation.complete:
                    break
                self._close_generation()
            x = self.generation.next_row()
            if (key := key_of(x)) in suggestions.known:
                self.generation.record(x, suggestions.known[key])
            elif key not in suggestions.in_flight:
                return x
        return None

    def take(self, x: Vector, value: float, workers: int) -> bool:
        """Any point's result. Tells whether the generation waited for it."""
        generation = self.generation
        awaited = generation.record(x, value)
        if generation.all_sent:
            generation.waited += not awaited
            if generation.complete or generation.waited > PATIENCE * workers:
                self._close_generation()
        return awaited

    def _close_generation(self) -> None:
        self.tell(self.generation.values_or(math.inf))
        del self.generation

    def restore(self, saved: dict[str, Any]) -> None:
        self.stops = load([], saved["stops"])  # the descent's space depends on them
        super().restore(saved)


def _closer_line(line: Matrix, best: Vector, j: int, space: Space) -> Matrix:
    """To find a wide integer's exact value: points between the neighbours of `best` in `line`, if any."""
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
    """rand/1/bin, with CoBiDE's parameter control. It begins anew once its values agree within `tolerance`.

    Its crossover puts together good values of single variables from far apart, which CMA-ES can't.
    """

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
        upper, cauchy = self.rng.random((2, POPSIZE)) < 0.5, self.rng.standard_cauchy((2, POPSIZE))
        factors = cobide_parameter(SCALE_FACTOR_MODES, upper[0], cauchy[0], least=0.1)
        return np.array([factors, cobide_parameter(CROSSOVER_RATE_MODES, upper[1], cauchy[1], least=0.0)])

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
