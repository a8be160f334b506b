"""The unconstrained search as a source of points, for what the local descents can't model."""

import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.core.parameters import default_popsize
from lbic.solvers.model.search import ModelSearch
from lbic.solvers.model.suggestions import MOST_IN_FLIGHT, Suggestions, key_of
from lbic.solvers.state import Stateful
from lbic.solvers.strategy import Observation

from .archive import HUGE, EvaluationArchive, Points
from .repair import Repair

TRIES = 20  # to get a new point

MULTIPLIER_DAMPING = 5.0
FIRST_PENALTY = 5.0  # in the spreads of f and of the constraint
FAST, STEADY = 10.0, 5.0  # the rule's k₁ and k₂


class LagrangianSampler(Stateful):
    """The search gets a merit for each of its own samples, and hears of no other point.

    It takes categories to be ordered, so each of its descents sees them in another random order.
    """

    saved = "search merit in_flight order_seed tries stop"

    def __init__(
        self,
        search: ModelSearch,
        archive: EvaluationArchive,
        suggestions: Suggestions,
        repair: Repair,
        rng: np.random.Generator,
    ) -> None:
        self.search, self.archive, self.suggestions = search, archive, suggestions
        self.repair, self.rng = repair, rng
        self.space, self.merit = repair.space, AugmentedLagrangian(archive)
        # A row for each sample that waits: its point's key, then the sample. Several may share a point
        self.in_flight: Matrix = np.zeros((0, 1 + archive.dimension))
        self.order_seed: int | None = None  # of the categories, once a descent has begun
        self.tries = TRIES  # halved each time that they all find no new point
        self.stop: str | None = None  # of the last descent, until it is taken

    def _begin_descent(self) -> None:
        self.merit.reset()
        self.order_seed = int(self.rng.integers(2**31))

    def _relabelled(self, sample: Vector) -> Vector:
        space, x = self.space, sample.copy()
        for j in space.categorical.tolist():
            count = int(space.upper[j] - space.lower[j]) + 1
            order = np.random.default_rng([self.order_seed or 0, j]).permutation(count)
            x[j] = space.lower[j] + order[int(x[j] - space.lower[j])]
        return x

    def next_point(self) -> Vector:
        """A sample whose point is known gets its merit at once, and another is taken."""
        if self.order_seed is None:
            self._begin_descent()
        for _ in range(self.tries):
            sample = self.search.suggest()
            x = self.repair(self._relabelled(sample))
            key = key_of(x)
            if not self.repair.meets(x):
                self._tell(sample, None)
                break
            known = None if self.suggestions.noisy else self.archive.find(key)
            if known or key in self.suggestions.known:
                self._tell(sample, known)
                continue
            self.in_flight = np.vstack([self.in_flight, [key, *sample]])[-MOST_IN_FLIGHT:]
            if self.suggestions.is_new(x):
                self.tries = TRIES
                return x
        return self._any_point(x)

    def _any_point(self, x: Vector) -> Vector:
        """A new point that meets the known rows. Failing that, the best point again if it meets them."""
        for _ in range(self.tries):
            other = self.repair(self.suggestions.first_new(x[None], self.rng))
            if not self.repair.meets(other):
                break
            if self.suggestions.is_new(other) and not self.archive.find(key_of(other)):
                self.tries = TRIES
                return other
            x = self.space.draw_start(self.rng)
        self.tries = max(self.tries // 2, 2)
        best = self.archive.best.x
        return best[0].copy() if len(best) and self.repair.meets(best[0]) else other

    def take(self, point: Points) -> None:
        own = self.in_flight[:, 0] == key_of(point.x[0])
        samples, self.in_flight = self.in_flight[own, 1:], self.in_flight[~own]
        for sample in samples:
            self._tell(sample, point)

    def _tell(self, sample: Vector, point: Points | None) -> None:
        """The merit, plus s₀ times the mean square of the sample's repair, in standard deviations."""
        merit = math.inf
        if point:
            distances = (self._relabelled(sample) - point.x[0]) / self.space.stds
            merit = self.merit(point.outputs[0]) + self.merit.scales[0] * np.mean(distances**2)
            self.merit.learn(point.outputs[0])
        if reason := self.search.observe(Observation(sample, merit)):
            self.stop = reason
            self._begin_descent()

    def draw(self, rng: np.random.Generator) -> Vector:
        return self.repair(self._relabelled(self.search.draw(rng)))

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self.tries = min(max(self.tries, 2), TRIES)


def _spread(outputs: Matrix) -> Vector:
    """Of each column: between its quartiles, or else its whole range, or else its size."""
    least, low, high, most = np.quantile(outputs, [0, 0.25, 0.75, 1], axis=0)
    size = np.where(most != 0, abs(most), 1)
    return np.where(high > low, high - low, np.where(most > least, most - least, size))


class AugmentedLagrangian(Stateful):
    """The merit: the one number that the unconstrained search gets for a point.

        f + s₀ Σ (λᵢ cᵢ + μᵢ cᵢ² / 2),   cᵢ = hᵢ / sᵢ for an equality, and else max(gᵢ / sᵢ, −λᵢ / μᵢ)

    The scales s are the spreads of f and of each constraint. The multipliers λ and the penalties μ adapt by
    the rule of Atamna et al. (2017), as `cma.constraints_handler` has it. Where that rule evaluates the
    search's mean, this one takes the mean over the better half of a batch of points.
    """

    saved = "multipliers penalties scales centre batch"

    def __init__(self, archive: EvaluationArchive) -> None:
        self.archive, self.batch_size = archive, default_popsize(archive.dimension)
        self.batch: Matrix = np.zeros((0, archive.width))
        self.reset()

    def reset(self) -> None:
        """Begin again from the archive's spreads."""
        outputs = self.archive.points.outputs
        outputs = outputs[(np.abs(outputs) < HUGE).all(axis=1)]
        self.centre = np.full(self.archive.width, math.nan)  # the outputs of the last batch
        self.multipliers = np.zeros(self.archive.width - 1)
        self.scales = _spread(outputs) if len(outputs) else np.ones(self.archive.width)
        self.penalties = np.full(self.archive.width - 1, FIRST_PENALTY)

    def _floors(self) -> Vector:
        """An inequality below this adds a constant."""
        return np.where(self.archive.lower[1:] == 0, -math.inf, -self.multipliers / self.penalties)

    def __call__(self, outputs: Vector) -> float:
        values = np.maximum(outputs[1:] / self.scales[1:], self._floors())
        merit = outputs[0] + self.scales[0] * (self.multipliers @ values + self.penalties @ values**2 / 2)
        return float(merit) if math.isfinite(merit) else math.inf

    def learn(self, outputs: Vector) -> None:
        if (np.abs(outputs) < HUGE).all():
            self.batch = np.vstack([self.batch, outputs])
        if len(self.batch) < self.batch_size:
            return
        order = np.argsort([self(row) for row in self.batch], kind="stable")
        last, self.centre = self.centre, self.batch[order[: len(order) // 2]].mean(axis=0)
        self.batch = self.batch[:0]
        if np.isnan(last[0]):
            return
        n, floors = self.archive.dimension, self._floors()
        values, earlier = self.centre[1:] / self.scales[1:], last[1:] / self.scales[1:]
        progress = abs(self(self.centre) - self(last)) / self.scales[0]
        too_weak = (self.penalties * values**2 < FAST * progress / n) | (
            STEADY * abs(values - earlier) < abs(earlier)
        )
        self.multipliers += self.penalties * np.maximum(values, floors) / MULTIPLIER_DAMPING
        factors = 2 ** (np.where(too_weak, 0.25, -1) / math.sqrt(n))
        self.penalties = np.clip(self.penalties * np.where(values > floors, factors, 1), 1e-10, 1e20)
