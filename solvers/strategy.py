"""The one protocol that every method of ours follows. `methods.py` has the registry."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Matrix, Vector
from .problem import NO_VALUES, LinearRows, Problem
from .space import Space
from .state import Stateful


class Strategy(Stateful, ABC):
    """A search by `ask` and `tell`, made of descents: each goes from a start point to a stop reason.

    A subclass begins its first descent at `start`. Later ones use `later_space`, if they are to have
    other scales. `stops` is given only to a strategy that is about to be restored. The caller saves
    `stops` and `rng`, and the subclass lists the rest of its state in `saved`.
    """

    def __init__(
        self,
        space: Space,
        options: Any,
        start: Vector,
        rng: np.random.Generator,
        later_space: Space | None = None,
        stops: Sequence[str] = (),
    ) -> None:
        self.space, self.later_space = space, later_space or space
        self.options, self.rng = options, rng
        self.stops = list(stops)  # why each finished descent ended

    @abstractmethod
    def ask(self) -> Matrix:
        """Valid points, one per row. Until `tell`, the same ones."""

    @abstractmethod
    def tell(self, values: Vector | list[float]) -> str | None:
        """Learn from the values of those points. If that begins a new descent, say why the last one ended."""

    @property
    @abstractmethod
    def mean(self) -> Vector:
        """The centre of the search."""

    @property
    @abstractmethod
    def stds(self) -> Vector:
        """Each variable's standard deviation."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Vector:
        """One more valid point, which changes nothing and is never told."""

    @property
    def popsize(self) -> int:
        return len(self.ask())

    @property
    def exhausted(self) -> bool:
        """Whether the last descent that `max_restarts` allows has ended."""
        return not self.options.allows(len(self.stops))

    @property
    def large_descents_ended(self) -> int:
        """Those that count when `minimize` asks whether restarts still bring anything."""
        return len(self.stops)

    def note_start(self, value: float) -> None:
        """Hear the start point's value, before the first `tell`."""

    def scale_values(self, gain: float) -> None:
        """From now on values come multiplied by `gain`, so do the same to those that are remembered."""

    def values_for(self, ranks: list[float]) -> Vector | list[float]:
        """What to tell for a generation that may have infeasible points. See `Measurement.rank`."""
        return ranks

    @classmethod
    def prepare(cls, announce: Callable[[str], object]) -> None:
        """Have the compiled code ready. `announce` gets a message if that takes long."""

    @classmethod
    def for_problem(cls, problem: Problem, rng: np.random.Generator, options: Any) -> "Strategy":
        return cls(problem.space, options, problem.x0, rng)

    @classmethod
    def solve(cls, problem: Problem, rng: np.random.Generator, options: Any) -> None:
        """One run on a benchmark problem, which raises at its budget or its final target."""
        strategy = cls.for_problem(problem, rng, options)
        gives_ranks = problem.constrained or np.isfinite(problem.space.upper).all()  # as any task does
        tell = (lambda ranks: strategy.tell(strategy.values_for(ranks))) if gives_ranks else strategy.tell

        def recommend_and_ask() -> Matrix:
            problem.recommend(strategy.mean)  # an average of good points, which luck sways least
            return strategy.ask()

        while not strategy.exhausted:
            run_descent(problem, strategy.popsize, recommend_and_ask if problem.noisy else strategy.ask, tell)


def run_descent(
    problem: Problem, popsize: int, ask: Callable[[], Matrix], tell: Callable[[list[float]], str | None]
) -> None:
    """Evaluate generations until `tell` gives a reason to stop."""
    problem.log_start(popsize)
    reason = None
    while not reason:
        reason = tell(problem.evaluate_unchecked(ask()))
    problem.log_stop(reason)


class Setting(NamedTuple):
    """What a search may know in advance, beside its space."""

    budget: float = math.inf  # evaluations
    noisy: bool = False  # if not, a point has one value
    linear: LinearRows | None = None  # their values are among each observation's too
    tolerance: float = 1e-6  # a point is feasible if no constraint is broken by more
    # With conditional variables: gives each inactive variable of each row one fixed value.
    canonical: Callable[[Matrix], Matrix] | None = None


class Observation(NamedTuple):
    """One evaluation. Any of its numbers may be NaN or infinite, for a failure."""

    x: Vector
    value: float
    inequalities: Vector = NO_VALUES  # met where ≤ 0
    equalities: Vector = NO_VALUES  # met where = 0


class Recommendation(NamedTuple):
    """The evaluated point of a noisy function that is best on average."""

    x: Vector
    mean: float  # estimated
    error: float  # the standard error of that


class PointStrategy(Strategy):
    """A method that takes constraints, and points one at a time in any order.

    `ask` and `tell` still work, and repeat exactly. So do `suggest` and `observe`, in the same order.
    """

    @abstractmethod
    def configure(self, setting: Setting) -> None:
        """Called once, before anything is asked or restored."""

    @abstractmethod
    def suggest(self) -> Vector:
        """One valid point, at any time. It repeats none that is in flight or known, while others exist."""

    @abstractmethod
    def observe(self, observation: Observation) -> str | None:
        """Learn from a suggested point or from any other valid one. Some suggestions never come back.

        If that begins a new descent, say why the last one ended.
        """

    def recommend(self) -> Recommendation | None:
        """None unless f is noisy and the method models that. It changes nothing."""
        return None
