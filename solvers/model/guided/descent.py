"""One guided descent: a first sample, then steps in all variables and polishing steps in turn."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.model.options import ModelOptions
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful

from .local_surrogate import EXPLORING, POLISHING, LocalSurrogate

# Tuned on bbob-mixint, bbob and problems of our own
ELITE_DISCRETE, ELITE_CONTINUOUS = 0.25, 2.3  # the elite's points per variable. It has two more
POLISH_ELITE = 1.2  # likewise, and one more
PATIENCE_DISCRETE, PATIENCE_CONTINUOUS = 20, 12  # steps without a gain, per variable
POLISH_AFTER = 3  # steps that have left the best point's discrete values as they are
POLISH_ALONE_AFTER = 3  # such steps per variable

POLISH_SHARE = 0.25  # of the steps in between
PATIENCE_IN_FLIGHT = 5  # further steps without a gain, per point in flight
MOST_WATCHED = 256  # points in flight
NOTABLE_GAIN = 0.02  # in gaps
GIVE_UP = 0.01  # gains are hopeless below this share of the distance to an earlier descent's best value
LAST_STEPS = 8  # so many of the budget's last steps, per continuous variable and one more, go to polishing
LAST_SHARE = 0.1  # but at most this share of the budget
# The surrogate of all variables gets a polished best point if it lies this far in u, or gains so many gaps
SHARED_DISTANCE, SHARED_GAIN = 0.3, 0.1

RANDOM_STEP = 0.4  # of polishing, in u
SHORTEST_SHARE = 0.002  # of that
POLISH_PATIENCE = 4  # steps without a gain, per continuous variable and one more
STEPS_TO_SPARE = 3  # its gain is measured over so many more steps than there are continuous variables


@dataclass
class _Sent:
    x: list[float]
    polishing: bool
    overtaken: int = 0  # by so many later ones


@dataclass
class GuidedProgress:
    evaluations: int = 0  # of its own suggestions
    settled: int = 0  # steps in all variables since the best point's discrete values changed
    failures: int = 0  # and since the last notable gain
    polish_credit: float = 0.0
    most_in_flight: int = 0
    in_flight: list[_Sent] = field(default_factory=list)  # oldest first. It keeps its distance from them


class GuidedDescent(Stateful):
    """`breadth` multiplies the first sample, the elite and the patience."""

    saved = "start best best_value to_beat widest_gap progress surrogate polish"

    def __init__(
        self, space: Space, options: ModelOptions, start: Vector, breadth: float, rng: np.random.Generator
    ) -> None:
        n, discrete = space.dimension, len(space.integers)
        self.space, self.options, self.start, self.rng = space, options, start, rng
        self.continuous = n - discrete
        self.first_sample = int(breadth * (n + 2))
        self.patience = breadth * (PATIENCE_DISCRETE * discrete + PATIENCE_CONTINUOUS * self.continuous)
        self.mixed = options.polish and 0 < discrete < n
        elite = 2 + ELITE_DISCRETE * discrete + ELITE_CONTINUOUS * self.continuous
        self.surrogate = LocalSurrogate(space, options, EXPLORING, int(breadth * elite), rng)
        self.polish: Polish | None = None
        self.progress = GuidedProgress()
        self.best, self.best_value = space.repair(start), math.inf
        self.to_beat = math.inf  # the best value of earlier descents
        self.widest_gap = 0.0  # so far

    def suggest(self, choose: Callable[[Matrix], Vector], budget: float, spent: int) -> Vector:
        """`choose` takes valid points, the most promising first, and gives one that is new."""
        now, polishing = self.progress, self._polish_next(budget, spent)
        try:
            points = self._polished() if polishing else self._explored()
        except np.linalg.LinAlgError:
            self.surrogate.forget_shape()
            self.polish, points = None, np.zeros((0, self.space.dimension))
        points = points[np.isfinite(points).all(axis=1)]
        x = choose(points if len(points) else self._sampled()[None])
        now.in_flight = [*now.in_flight[1 - MOST_WATCHED :], _Sent(x.tolist(), polishing)]
        now.most_in_flight = max(now.most_in_flight, len(now.in_flight) - 1)
        if self.surrogate.gap < math.inf:
            self.widest_gap = max(self.widest_gap, self.surrogate.gap)
        return x

    def _in_flight(self, polishing: bool) -> Matrix:
        rows = [sent.x for sent in self.progress.in_flight if sent.polishing == polishing]
        return np.array(rows).reshape(-1, self.space.dimension)

    @property
    def ready(self) -> bool:
        return len(self.surrogate.training) >= self.first_sample and self.surrogate.values_differ

    def _explored(self) -> Matrix:
        if self.ready:
            return self.surrogate.ranked(self._in_flight(polishing=False))
        first = not (self.progress.in_flight or len(self.surrogate.training))
        return (self.space.repair(self.start) if first else self._sampled())[None]

    def _sampled(self) -> Vector:
        """Around the start, and anywhere once that has shown nothing but one value or failures."""
        space, anywhere = self.space, self.space.draw_start(self.rng)
        if len(self.surrogate.training) >= self.first_sample:
            x = self.rng.uniform(space.start_lower, space.start_upper)
            x[space.integers] = anywhere[space.integers]
            return x
        x = self.start + space.stds * self.rng.standard_normal(space.dimension)
        x[space.categorical] = anywhere[space.categorical]
        return space.repair(x)

    def _polished(self) -> Matrix:
        if not self.polish:
            self.polish = Polish(self.space, self.options, self.best, self.rng)
            self.polish.inherit(self.surrogate)
        return self.polish.ranked(self.best, self._in_flight(polishing=True))

    @property
    def _polish_finished(self) -> bool:
        if not self.polish:
            return not self.mixed
        negligible = self.polish.gain < NOTABLE_GAIN * self.surrogate.gap
        return self.polish.converged or (negligible and self._hopeless(self.polish.gain))

    def _hopeless(self, gain: float) -> bool:
        return gain < GIVE_UP * (self.best_value - self.to_beat)

    def _polish_next(self, budget: float, spent: int) -> bool:
        """Polishing is lost if other discrete values turn out better, so it waits until they are settled."""
        now = self.progress
        if self._polish_finished or not self.ready or self.surrogate.gap == math.inf:
            return False
        if len(self._in_flight(polishing=True)) > 2 * (self.continuous + 1):
            return False
        ending = 0 < budget - spent < min(LAST_STEPS * (self.continuous + 1), LAST_SHARE * budget)
        if ending or now.settled > POLISH_ALONE_AFTER * self.space.dimension + now.most_in_flight:
            return True
        if now.settled < POLISH_AFTER:
            return False
        now.polish_credit += POLISH_SHARE
        due = now.polish_credit >= 1
        now.polish_credit -= due
        return due

    def observe(self, x: Vector, value: float) -> None:
        """Any valid point. A failure's value is infinite."""
        now, sent = self.progress, self._receive(x)
        polishing = bool(sent and sent.polishing)
        if not polishing or self._is_worth_sharing(x, value):
            self.surrogate.add(x, value)
        if sent and not polishing:
            now.settled, now.failures = now.settled + 1, now.failures + 1
        now.evaluations += bool(sent)
        if self.polish and self.polish.covers(x):
            self.polish.add(x, value)
            if polishing:
                self.polish.note_step(min(value, self.best_value))
        if value < self.best_value:
            self._improve(x, value)

    def awaits(self, x: Vector) -> bool:
        flying = self.progress.in_flight
        return bool(flying) and x.tolist() in [sent.x for sent in flying]

    def _receive(self, x: Vector) -> _Sent | None:
        """An earlier point is given up once it is overtaken far more often than later ones are in flight."""
        flying, wanted = self.progress.in_flight, x.tolist()
        place = next((i for i, sent in enumerate(flying) if sent.x == wanted), None)
        if place is None:
            return None
        found = flying.pop(place)
        for earlier in flying[:place]:
            earlier.overtaken += 1
        flying[:] = [sent for i, sent in enumerate(flying) if sent.overtaken <= 3 * (len(flying) - i)]
        return found

    def _is_worth_sharing(self, x: Vector, value: float) -> bool:
        """Whether a polished point matters to the search in all variables."""
        surrogate, training = self.surrogate, self.surrogate.training
        if not value < self.best_value:
            return False
        row = training.values.argmin()
        step = (x - training.points[row])[surrogate.axes.ordered] / surrogate.axes.scales
        far = np.linalg.norm(surrogate.present_metric @ step) > SHARED_DISTANCE
        return bool(far or training.values[row] - value > SHARED_GAIN * surrogate.gap)

    @property
    def unit(self) -> float:
        """What `tolfun` is multiplied by, so that it suits a tiny f."""
        return min(self.widest_gap, 1.0) or 1.0

    def _tolerance(self, value: float) -> float:
        return max(self.options.tolfun * self.unit, 1e-15 * abs(value))

    def _improve(self, x: Vector, value: float) -> None:
        now, gain, discrete = self.progress, self.best_value - value, self.space.integers
        real = gain > self._tolerance(value)
        if (x[discrete] != self.best[discrete]).any():
            self.polish, now.settled = None, 0
            now.failures *= not real
        elif real:
            now.failures *= gain < NOTABLE_GAIN * self.surrogate.gap < math.inf
            if self.polish:
                self.polish.failures = 0
        self.best, self.best_value = x.copy(), value

    @property
    def stop_reason(self) -> str | None:
        now, gap = self.progress, self.surrogate.gap
        if self.continuous and not self.mixed and gap < math.inf:
            if gap < self._tolerance(self.best_value):
                return "tolfun"
            if now.failures and self._hopeless(10 * gap):
                return "hopeless"
        if now.failures <= self.patience + PATIENCE_IN_FLIGHT * now.most_in_flight:
            return None
        if not self.surrogate.values_differ:
            return "tolflatfitness"
        return "tolstagnation" if self._polish_finished else None

    @property
    def mean(self) -> Vector:
        return self.best.copy()

    @property
    def stds(self) -> Vector:
        """Those of the samples that the surrogate chooses from."""
        axes, stds = self.surrogate.axes, self.space.stds.copy()
        if self.surrogate.gap < math.inf and len(axes.ordered):
            stds[axes.ordered] *= np.sqrt((self.surrogate.present_inverse**2).mean(axis=1))
        return stds

    def draw(self, rng: np.random.Generator) -> Vector:
        """A valid point around the best one, with any categories."""
        x = self.best + self.stds * rng.standard_normal(self.space.dimension)
        x[self.space.categorical] = self.space.draw_start(rng)[self.space.categorical]
        return self.space.repair(x)

    def restore(self, saved: dict[str, Any]) -> None:
        self.polish = Polish(self.space, self.options, self.best, self.rng) if saved["polish"] else None
        super().restore(saved)
        if any(len(sent.x) != self.space.dimension for sent in self.progress.in_flight):
            raise ValueError("a point in flight has the wrong size")


class Polish(Stateful):
    """Refines the continuous variables with a surrogate of their own, at the discrete values of `anchor`."""

    saved = "anchor surrogate recent failures"

    def __init__(self, space: Space, options: ModelOptions, anchor: Vector, rng: np.random.Generator) -> None:
        self.space, self.anchor, self.rng = space, anchor, rng
        self.variables = np.setdiff1d(np.arange(space.dimension), space.integers)
        self.size = len(self.variables)
        none = np.zeros(0, np.int64)
        parts = {name: part[self.variables] for name, part in space._asdict().items() if part.dtype == float}
        subspace = Space(**parts, integers=none, categorical=none)
        self.surrogate = LocalSurrogate(subspace, options, POLISHING, int(1 + POLISH_ELITE * self.size), rng)
        self.recent = np.full(self.size + STEPS_TO_SPARE + 1, math.inf)  # the best value after each step
        self.patience = POLISH_PATIENCE * (self.size + 1)
        self.failures = -self.patience  # twice the patience for the first gain, which must find the basin

    def inherit(self, wide: LocalSurrogate) -> None:
        """Begin with the shape and the points that the search for all variables has."""
        columns = wide.present_metric[:, ~wide.axes.integer]
        self.surrogate.metric = np.linalg.qr(columns).R
        for row in np.flatnonzero(self.covers(wide.training.points)):
            self.surrogate.add(wide.training.points[row, self.variables], wide.training.values[row])

    def covers(self, points: Vector | Matrix) -> Any:
        discrete = self.space.integers
        return (points[..., discrete] == self.anchor[discrete]).all(axis=-1)

    @property
    def gain(self) -> float:
        """Over the latest steps. Infinite until there are enough."""
        return float(self.recent[0]) - float(self.recent[-1]) if self.recent[0] < math.inf else math.inf

    @property
    def converged(self) -> bool:
        return self.failures > self.patience

    def ranked(self, best: Vector, in_flight: Matrix) -> Matrix:
        """Valid points, the most promising first.

        In the second half of its patience every second step is random and ever shorter, in case the best
        point lies in a basin that is too narrow for the surrogate to see.
        """
        surrogate, stagnation = self.surrogate, max(2 * self.failures / self.patience - 1, 0)
        direction = self.rng.standard_normal(self.size)
        step = surrogate.present_inverse @ direction / math.hypot(*direction)
        moved = best[self.variables] + RANDOM_STEP * SHORTEST_SHARE**stagnation * step * surrogate.axes.scales
        rows = surrogate.space.repair(moved)[None]
        ready = len(surrogate.training) > self.size + 1 and surrogate.values_differ
        if ready and not (stagnation and self.failures % 2):
            rows = np.concatenate([surrogate.ranked(in_flight.take(self.variables, axis=1)), rows])
        points = self.anchor[None].repeat(len(rows), axis=0)
        points[:, self.variables] = rows
        return points

    def add(self, x: Vector, value: float) -> None:
        self.surrogate.add(x[self.variables], value)

    def note_step(self, best_value: float) -> None:
        self.recent = np.append(self.recent[1:], best_value)
        self.failures += 1
