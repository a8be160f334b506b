"""The search of a method that learns from whole generations. It hands out single points from those."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.core.parameters import default_popsize
from lbic.solvers.pending import Generation
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful, dump, load
from lbic.solvers.strategy import Strategy

from .outcome import Outcome
from .points import NoAllowedPoint, Search
from .setup import Setup

RESULTS_PER_MISSING_ROW = 2  # so many later results, and a generation stops waiting
CROWDED = 1.5  # with so many times its size in flight, the population grows
FAR = 3.0  # standard deviations
MAX_RULED_OUT_GENERATIONS = 500  # in a row, and the largest population that restarts may then reach
MAX_HINTS = 50
FEWEST_FOR_SPREAD = 3
LEAST_STD_SHARE = 1e-3  # of the usual steps, since the best points may all agree on a variable
LEAST_INTEGER_STD = 0.3


def _gain_for(values: Vector) -> float | None:
    """A power of two that stretches the values' spread to 1 or more, so that `tolfun` suits a tiny f."""
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) < 2:
        return None
    spread = float(levels[len(levels) // 2]) - float(levels[0])  # the worse half may be penalties
    exponent = math.frexp(min(spread, 1.0))[1]
    return 2.0 ** min(1000, 1 - exponent)


class FirstDescent(NamedTuple):
    """Where the strategy began. A warm start or a crowd of workers replaces it."""

    start: Vector
    sigma0: Vector  # as in `Variables`
    popsize: int | None
    earlier_stops: list[str]


@dataclass
class WorkerLoad:
    """During the current generation."""

    extras: int = 0  # points that were proposed after the last row, for idle workers. They don't steer
    out: int = 0  # proposals without a result
    most_out: int = 0
    constrained: bool = False  # whether their results had constraints


class Hints(Stateful):
    """The best points from elsewhere, best first. A method that can't learn from them begins anew there."""

    saved = "rows ranks count improved"

    def __init__(self, dimension: int) -> None:
        self.rows, self.ranks = np.zeros((0, dimension)), np.zeros(0)
        self.count = 0
        self.improved = False  # since the search last looked

    def add(self, coordinates: Vector, rank: float) -> None:
        if rank == math.inf:
            return
        place = int(np.searchsorted(self.ranks, rank, side="right"))
        self.rows = np.insert(self.rows, place, coordinates, axis=0)[:MAX_HINTS]
        self.ranks = np.insert(self.ranks, place, rank)[:MAX_HINTS]
        self.count += 1
        self.improved |= place == 0

    def stds(self, space: Space) -> Vector:
        """How far the best tenth lies from the best point."""
        if self.count < FEWEST_FOR_SPREAD:
            return space.stds
        others = self.rows[1 : max(FEWEST_FOR_SPREAD, self.count // 10)]
        squares = ((others - self.rows[0]) / space.stds) ** 2
        # Few points may agree on a variable by chance, so the mean over all variables counts as one more.
        shares = np.sqrt((squares.sum(axis=0) + squares.mean()) / (len(others) + 1))
        stds = space.stds * np.clip(shares, LEAST_STD_SHARE, 1)
        stds[space.integers] = np.maximum(stds[space.integers], LEAST_INTEGER_STD)
        return stds


class GenerationSearch(Search):
    saved = "_load _least _hints"
    takes_single_points = False
    _generation: Generation | None  # once its rows are handed out one by one

    def __init__(self, setup: Setup, rng: np.random.Generator, kind: type[Strategy]) -> None:
        super().__init__(setup, rng)
        self._kind, variables = kind, self.domain.variables
        self._gain = None if setup.scales_values else 1.0
        self._least = math.inf  # of the ranks that the strategy has been told
        self._hints = Hints(int(variables.free.sum()))
        self._begin(
            FirstDescent(variables.x0[variables.free], variables.sigma0, setup.options.popsize, []), []
        )

    def _begin(self, descent: FirstDescent, stops: list[str]) -> None:
        variables, options = self.domain.variables, self.setup.options
        first = variables._replace(sigma0=descent.sigma0).space(first=True)
        if descent.popsize != options.popsize:
            options = options.model_copy(update={"popsize": descent.popsize})
        self.strategy = self._kind(
            first, options, descent.start.copy(), self.rng, variables.space(False), stops
        )
        self._first_descent = descent
        self._load, self._generation = WorkerLoad(), None

    def _begin_anew(self, reason: str, start: Vector, stds: Vector, popsize: int | None) -> None:
        sigma0 = self.domain.variables.complete(stds, math.nan)
        stops = [*self.stops, reason] if self.nit else []
        self._begin(FirstDescent(start, sigma0, popsize, stops), [])

    @property
    def stops(self) -> list[str]:
        return self._first_descent.earlier_stops + self.strategy.stops

    @property
    def large_descents_ended(self) -> int:
        return len(self._first_descent.earlier_stops) + self.strategy.large_descents_ended

    def ask(self, size: int | None = None) -> Matrix:
        """Without the rows that are ruled out."""
        self._follow_hints()
        for _ in range(MAX_RULED_OUT_GENERATIONS):
            points = self.domain.points(self.strategy.ask())
            if self.setup.kept:
                points = points[[not refusal for refusal in self._refusals()]]
            if len(points):
                self.asked = True
                return points
            self.tell([])
            if self.strategy.popsize > MAX_RULED_OUT_GENERATIONS:
                break
        raise NoAllowedPoint

    def _refusals(self) -> list[Outcome | None]:
        return list(map(self.setup.ruled_out, self.domain.points(self.strategy.ask())))

    def tell(self, outcomes: Sequence[Outcome]) -> None:
        if self.setup.kept:
            paid = iter(outcomes)
            outcomes = [refusal or next(paid) for refusal in self._refusals()]
        self._load.constrained = any(outcome.constraints for outcome in outcomes)
        self._tell_ranks([outcome.rank for outcome in outcomes])

    def _tell_ranks(self, ranks: list[float]) -> None:
        self._least = min(self._least, *ranks)
        values = self.strategy.values_for(ranks) if self._load.constrained else ranks
        with np.errstate(over="ignore"):
            if not self._gain:
                self._gain = _gain_for(np.array(ranks))
                if self._gain:
                    self.strategy.scale_values(self._gain)
            self.strategy.tell(np.multiply(values, self._gain or 1.0))
        self.nit += 1
        self.asked = False
        self._load, self._generation = WorkerLoad(), None

    def note_start(self, point: Vector, outcome: Outcome) -> None:
        self.strategy.note_start(outcome.rank)

    def _open_generation(self) -> Generation:
        self._generation = self._generation or Generation(self.strategy.ask())
        return self._generation

    @property
    def _handing_out(self) -> bool:
        return bool(self._generation and self._generation.sent)

    def _proposals(self) -> Iterator[Vector]:
        while True:
            yield self._propose()

    def _propose(self) -> Vector:
        self._follow_hints()
        generation = self._open_generation()
        if not generation.all_sent:
            return generation.next_row()
        self._load.extras += 1
        return self.strategy.draw(self.rng)

    def send(self, point: Vector, proposals: list[Vector]) -> Vector:
        self._load.out += 1
        self._load.most_out = max(self._load.most_out, self._load.out)
        return super().send(point, proposals)

    def _answer(self, coordinates: Vector, outcome: Outcome, paid: bool) -> None:
        generation = self._open_generation()
        awaited = generation.record(coordinates, outcome.rank)
        self._load.constrained |= outcome.constraints is not None
        if paid:
            self._load.out = max(0, self._load.out - 1)
        if paid and self._load.extras and not awaited:
            generation.waited += 1
        if generation.waited >= RESULTS_PER_MISSING_ROW * generation.missing:
            self._close(generation)

    def _close(self, generation: Generation) -> None:
        """A missing row gets the middle rank, which neither attracts nor repels."""
        present, crowd = np.sort(generation.values[~np.isnan(generation.values)]), self._load.most_out
        ranks = generation.values_or(present[len(present) // 2] if len(present) else math.inf)
        self._tell_ranks(ranks.tolist())
        space, options = self.strategy.space, self.setup.options
        if options.popsize is None and space.dimension:
            default = default_popsize(space.dimension)
            crowd = min(crowd, options.ceiling(default))
            if crowd > CROWDED * max(self._first_descent.popsize or default, len(ranks)):
                self._begin_anew("crowded", space.repair(self.strategy.mean), self.strategy.stds, crowd)

    def _adopt(self, coordinates: Vector, outcome: Outcome) -> None:
        if len(coordinates):
            self._hints.add(coordinates, outcome.rank)
        if self.asked:  # its rows may be observed instead of told
            generation = self._open_generation()
            generation.send_up_to(len(generation.rows))
            for row, refusal in zip(
                generation.rows, self._refusals() if self.setup.kept else (), strict=False
            ):
                if refusal:
                    generation.record(row, refusal.rank)
        if self._handing_out:
            self._answer(coordinates, outcome, paid=True)

    def _follow_hints(self) -> None:
        """Between generations, move to a better point from elsewhere, unless the search is there already."""
        hints = self._hints
        if not hints.improved or self._handing_out or self.asked:
            return
        hints.improved = False
        best, rank = hints.rows[0], float(hints.ranks[0])
        far = (abs(best - self.strategy.mean) > FAR * self.strategy.stds).any()
        if rank < self._least and (far or self._least == math.inf):
            self._begin_anew(
                "warm_start", best, hints.stds(self.strategy.later_space), self._first_descent.popsize
            )
            self.strategy.note_start(rank * (self._gain or 1.0))

    def save(self) -> dict[str, Any]:
        own = {"gain": self._gain, "first_descent": self._first_descent, "generation": self._generation}
        return super().save() | {key: dump(part) for key, part in own.items()}

    def restore(self, saved: dict[str, Any]) -> None:
        descent = load(self._first_descent._replace(popsize=None), saved["first_descent"])
        type(self.setup.options)(popsize=descent.popsize)  # which checks it
        self._begin(descent, saved["stops"])
        super().restore(saved)
        self._gain = saved["gain"] and float(saved["gain"])
        if saved["generation"]:
            self._open_generation().restore(saved["generation"])
