"""lbic-model as the registry knows it: one search behind `suggest` and `observe`, `ask` and `tell`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.problem import Problem
from lbic.solvers.space import Space
from lbic.solvers.state import load
from lbic.solvers.strategy import Observation, PointStrategy, Recommendation, Setting

from .constrained.search import ConstrainedSearch
from .options import ModelOptions
from .search import ModelSearch

MOST_CONSTRAINTS = 10**7
RECOMMENDING_SHARE = (
    30  # after m evaluations of a noisy benchmark problem, the answer stands for m / this more
)


class ModelStrategy(PointStrategy):
    """`ask` gives `popsize` points. The default is one, which needs the fewest evaluations."""

    saved = "counts search asked"
    options: ModelOptions
    search: ModelSearch | ConstrainedSearch

    def __init__(
        self,
        space: Space,
        options: ModelOptions,
        start: Vector,
        rng: np.random.Generator,
        later_space: Space | None = None,
        stops: Sequence[str] = (),
    ) -> None:
        super().__init__(space, options, start, rng, later_space, stops)
        self.start = start
        self.asked: Matrix = np.zeros((0, space.dimension))
        self.configure(Setting())

    @classmethod
    def prepare(cls, announce: Callable[[str], object]) -> None:
        ModelSearch.prepare(announce)
        ConstrainedSearch.prepare(announce)

    def configure(self, setting: Setting) -> None:
        self.setting = setting
        self.counts = (0, 0)  # of the inequalities and the equalities, once an observation has shown them
        self.search = self._new_search(self.options)
        if setting.linear and len(setting.linear.matrix):
            self._constrain(self.start)

    def _constrain(self, start: Vector) -> None:
        """The merit changes as the search goes on, so no surrogate can be fitted to it."""
        unconstrained = self._new_search(self.options.model_copy(update={"surrogate": False}))
        self.search = ConstrainedSearch(self.later_space, unconstrained, self.rng, self.setting, self.counts)
        self.search.begin(start, self.space.stds)

    def _new_search(self, options: ModelOptions) -> ModelSearch:
        return ModelSearch(self.space, options, self.start, self.rng, self.setting, self.later_space)

    def suggest(self) -> Vector:
        return self.search.suggest()

    def observe(self, observation: Observation) -> str | None:
        if not any(self.counts) and (len(observation.inequalities) or len(observation.equalities)):
            observation = self._meet_constraints(observation)
        return self._note_stop(self.search.observe(observation))

    def recommend(self) -> Recommendation | None:
        return self.search.recommend() if isinstance(self.search, ModelSearch) else None

    def _note_stop(self, reason: str | None) -> str | None:
        if reason:
            self.stops.append(reason)
        return reason

    def _meet_constraints(self, observation: Observation) -> Observation:
        """Hand over to the constrained search. A failure can't say how many constraints there are."""
        x, _, inequalities, equalities = observation
        if np.isnan(inequalities).any() or np.isnan(equalities).any():
            if isinstance(self.search, ModelSearch):
                self.search.global_search = None  # it knows nothing of constraints
            return Observation(x, math.nan)
        self.counts, suggestions = (len(inequalities), len(equalities)), self.search.suggestions
        self._constrain(x)
        self.search.suggestions.restore(suggestions.save())
        return observation

    def ask(self) -> Matrix:
        if not len(self.asked):
            self.asked = np.array([self.suggest() for _ in range(self.popsize)])
        return self.asked

    def tell(self, values: Vector | list[float]) -> str | None:
        points, self.asked = self.ask(), self.asked[:0]
        reasons = [self.observe(Observation(x, value)) for x, value in zip(points, values, strict=True)]
        return next(filter(None, reasons), None)

    @property
    def popsize(self) -> int:
        return self.options.popsize or 1

    @property
    def mean(self) -> Vector:
        return self.search.mean

    @property
    def stds(self) -> Vector:
        return self.search.stds

    def draw(self, rng: np.random.Generator) -> Vector:
        return self.search.draw(rng)

    def restore(self, saved: dict[str, Any]) -> None:
        self.counts = load(self.counts, saved["counts"])
        if min(self.counts) < 0 or sum(self.counts) > MOST_CONSTRAINTS:
            raise ValueError("the number of constraints is out of range")
        if any(self.counts):
            self._constrain(self.start)
        super().restore(saved)

    @classmethod
    def solve(cls, problem: Problem, rng: np.random.Generator, options: ModelOptions) -> None:
        strategy = cls(problem.space, options, problem.x0, rng)
        linear = problem.linear if len(problem.linear.matrix) else None
        strategy.configure(
            Setting(problem.budget, problem.noisy, linear, problem.tolerance, problem.canonical)
        )
        while not strategy.exhausted:
            problem.log_start()
            reason = None
            while not reason:
                reason = strategy._evaluate_next(problem)
            problem.log_stop(reason)

    def _evaluate_next(self, problem: Problem) -> str | None:
        search = self.search
        if isinstance(search, ModelSearch) and not problem.constrained and (long_run := search.generations):
            return self._note_stop(long_run.tell(problem.evaluate_unchecked(long_run.ask())))
        if problem.noisy:
            left = problem.budget - problem.evaluations
            due = left == 1 or not problem.evaluations % (1 + problem.evaluations // RECOMMENDING_SHARE)
            if due and (answer := self.recommend()):
                problem.recommend(answer.x)
        x = self.suggest()
        measured = problem.measure(x)
        return self.observe(Observation(x, measured.f, measured.inequalities, measured.equalities))
