"""Steps that a model of the whole box chooses, their share of all steps, and the answer under noise."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful
from lbic.solvers.strategy import Recommendation, Setting

from .guided.local_surrogate import expected_improvement
from .surrogate.matern import WIDEST, MaternProcess, prior_mean

REACH = 5.0  # of the box from the start, in initial standard deviations. By default that is past the bounds
MOST_POINTS, MOST_IN_FLIGHT = 150, 32  # in the model
KEPT_BEST = 5  # under noise, so many best-looking points stay in it however few their repeats
FARTHEST = 1e6  # of a point in widths of the box, and of a noise. A guard against overflow

# The steps. Tuned on measured problems
FIRST_SAMPLE = 4  # values before the first fit
NEWTON_STEPS, FEW_POINTS = 2, 100  # for θ. With more points than the latter, one step is enough
WARP_UNIT = 0.6  # of the distance from the least value to the median
OPTIMISM = 1.5  # multiplies the predicted standard deviations
PARENTS, CHILDREN, STRANGERS, GENERATIONS = 4, 96, 48, 3  # of the search for the largest expected improvement
LONGEST_MOVE, SHORTEST_MOVE = 0.6, 0.02  # in widths of the box
TO_A_BOUND = 0.2  # the chance that a move goes all the way

# Their share, in log-odds. Tuned on measured problems and bbob-mixint
FIRST_ODDS, ODDS_OF_CATEGORIES = 0.5, 2.0  # the latter if all variables are categories
FADE = 75  # the log-odds fall by 1 in so many steps
FOR_PREDICTING, FOR_GAINING, MEMORY = 0.5, 2.5, 0.95  # see `compare`
LONGEST_ODDS = 3.0  # its share is at most that, and ends at as much against it
HORIZON = 300  # steps, after which it has no share unless f is noisy

# Noise. Checked on noisy problems of our own, at these values only
NOISY_SHARE = 0.5  # the least share
REPEAT_SHARE = 0.2  # of its steps choose among the evaluated points alone
POOLED, POOL_WEIGHT = 12, 5  # so many best repeated points give the noise, which counts as so many repeats
LINEAR_NOISES = 10.0  # the warp's unit grows by so many standard deviations, so as not to skew the noise
CAUTION = 1.0  # the answer has the least mean plus so many standard errors


class _Scale(NamedTuple):
    """From f to the values y that the process models. The logarithm makes a few huge values harmless.

        z = (f − least) / unit,   y = (ln(1 + z) − shift) / spread

    Below the least value, z takes the logarithm's place.
    """

    least: float
    unit: float
    shift: float = 0.0
    spread: float = 1.0

    def warped(self, values: Any) -> Any:
        z = np.clip((values - self.least) / self.unit, -1e100, 1e100)
        return (np.log1p(np.maximum(z, 0)) + np.minimum(z, 0) - self.shift) / self.spread

    def restored(self, y: float) -> float:
        log = y * self.spread + self.shift
        return self.least + self.unit * (np.expm1(log) if log > 0 else log)

    def stretch(self, values: Any) -> Any:
        """df/dy."""
        return (np.maximum(values - self.least, 0) + self.unit) * self.spread


class GlobalSearch(Stateful):
    """It holds each point once, oldest first, with the count, mean and standard deviation of its values."""

    saved = "points counts means stds theta lead in_flight repeats_left latest"

    def __init__(self, space: Space, start: Vector, rng: np.random.Generator, setting: Setting) -> None:
        n, self.space, self.rng, self.noisy = space.dimension, space, rng, setting.noisy
        self.canonical = setting.canonical or (lambda points: points)
        self.categorical, self.integer = (np.isin(range(n), j) for j in (space.categorical, space.integers))
        reach = np.where(self.categorical, np.inf, REACH * space.stds)
        self.corner = np.maximum(space.start_lower, start - reach) - self.integer / 2
        self.widths = np.minimum(space.start_upper, start + reach) + self.integer / 2 - self.corner
        self.widths[self.widths <= 0] = 1.0  # the steps are too small for a float
        self.points: Matrix = np.zeros((0, n))
        self.counts, self.means, self.stds = np.zeros((3, 0))  # a failure's mean is infinite
        self.theta = prior_mean(self.categorical)
        self.lead = 0.0  # what it has earned against the descent, in log-odds
        self.in_flight: Matrix = np.zeros((0, n))
        self.latest, self.repeats_left = space.repair(start), 0
        self._fitted: tuple[MaternProcess, _Scale] | None = None  # follows from the rest

    @property
    def ready(self) -> bool:
        """Whether there is something to model."""
        finite = self.means[self.means < math.inf]
        return self.counts.sum() >= FIRST_SAMPLE and len(finite) > 1 and finite.min() < finite.max()

    def share(self, steps: int) -> float:
        """The chance that the next step is its own. It is 0 for good once the descent is clearly better."""
        odds = FIRST_ODDS + ODDS_OF_CATEGORIES * self.categorical.mean() + self.lead
        if self.noisy:
            return max(expit(min(odds, LONGEST_ODDS)) * (steps < HORIZON), NOISY_SHARE)
        odds -= steps / FADE
        return expit(min(odds, LONGEST_ODDS)) if odds > -LONGEST_ODDS and steps < HORIZON else 0.0

    def compare(self, x: Vector, value: float, rival: float, gain: float) -> None:
        """Before `add`: let the lead follow how well it predicted the value, beside the `rival` prediction.

        `gain` is 0 unless the value is the best so far. Then it is 1 − share for its own step, else −share.
        """
        process, scale = self._fit()
        predicted = np.array([process.predict(self._unit(x[None]))[0][0], scale.warped(rival)])
        own, other = abs(predicted - scale.warped(value))
        closer = (other - own) / (other + own + 0.02 / scale.spread)
        self.lead = MEMORY * self.lead + FOR_PREDICTING * float(np.nan_to_num(closer)) + FOR_GAINING * gain

    def receive(self, x: Vector) -> bool:
        """Whether the point was one of its own in flight."""
        rows = np.flatnonzero((self.in_flight == x).all(axis=1))[:1]
        if len(rows):
            self.in_flight = np.delete(self.in_flight, rows, axis=0)
        return len(rows) > 0

    def add(self, x: Vector, value: float) -> None:
        """A failure's value is infinite. It counts only as long as the point has no other value."""
        self._fitted, count, mean, std = None, 1.0, value, 0.0
        for row in np.flatnonzero((self.points == x).all(axis=1)).tolist():
            if self.means[row] < math.inf:
                if value == math.inf:
                    return
                count, step = self.counts[row] + 1, value / 2 - self.means[row] / 2  # halves can't overflow
                mean = self.means[row] + step / count * 2
                std = math.hypot(self.stds[row], step / math.sqrt(count) * 2) * math.sqrt(1 - 1 / count)
            self._drop(row)
        self.points = np.concatenate([self.points, x[None]])
        self.counts, self.means = np.append(self.counts, count), np.append(self.means, mean)
        self.stds = np.append(self.stds, std)
        if len(self.means) > MOST_POINTS:
            self._drop(self._least_useful())

    def _least_useful(self) -> int:
        """The worst of the older half. Under noise that would keep the lucky, so the least repeated goes."""
        older = MOST_POINTS // 2
        if not self.noisy:
            return int(self.means[:older].argmax())
        counts = self.counts.copy()
        counts[np.argsort(self.means, kind="stable")[:KEPT_BEST]] = np.inf
        return int(counts[:older].argmin())

    def _drop(self, row: int) -> None:
        parts = self.points, self.counts, self.means, self.stds
        self.points, self.counts, self.means, self.stds = (np.delete(part, row, axis=0) for part in parts)

    def _unit(self, points: Matrix) -> Matrix:
        return np.ascontiguousarray((points - self.corner) / self.widths).clip(-FARTHEST, FARTHEST)

    def _fit(self) -> tuple[MaternProcess, _Scale]:
        """A failure counts as the worst value. A point's noise is from its repeats and the best points'."""
        if self._fitted:
            return self._fitted
        values = np.minimum(self.means, self.means[self.means < math.inf].max()).clip(-1e300, 1e300)
        order = np.argsort(values, kind="stable")
        gaps = values[order] - values[order[0]]
        unit = WARP_UNIT * gaps[len(gaps) // 2] or gaps[(gaps > 0).argmax()] or abs(values[0]) or 1.0
        squares, freedom = self.counts * np.minimum(self.stds / unit, 1e100) ** 2, self.counts - 1
        pool = order[freedom[order] > 0][:POOLED]
        weights = 1 / (POOL_WEIGHT + freedom)
        pooled = squares[pool] @ weights[pool] / (freedom[pool] @ weights[pool]) if len(pool) else 0.0
        scale = _Scale(values[order[0]], min(unit * (1 + LINEAR_NOISES * math.sqrt(pooled)), 1e300))
        logs = scale.warped(values)
        scale = scale._replace(shift=logs.mean(), spread=logs.std() or 1.0)
        noise = (POOL_WEIGHT * pooled + squares) * weights / self.counts * (unit / scale.stretch(values)) ** 2
        points, noise = self._unit(self.points), np.fmin(noise, FARTHEST)
        self._fitted = MaternProcess(points, self.categorical, scale.warped(values), noise, self.theta), scale
        return self._fitted

    def _estimates(self, process: MaternProcess) -> tuple[Vector, Vector]:
        """y at the fitted points, and its variance. The nugget is noise until repeats tell the two apart."""
        return process.denoised(process.noise + process.nugget * (self.counts.max() == 1))

    def suggest(self, choose: Callable[[Matrix], Vector], steps: int) -> Vector:
        """`choose` takes valid points, the most promising first, and gives one that is new.

        Late in a noisy run each point is evaluated several times, so that the held points still say it all.
        """
        if self.repeats_left:
            self.repeats_left -= 1
        else:
            self.latest, self.repeats_left = choose(self._ranked()), self.noisy * (steps // MOST_POINTS)
        self.in_flight = np.concatenate([self.in_flight[1 - MOST_IN_FLIGHT :], self.latest[None]])
        return self.latest.copy()

    def _ranked(self) -> Matrix:
        if not self.ready:
            return self._valid(self._strangers(overshoot=0.0))
        process, scale = self._fit()
        process = process.likelier(NEWTON_STEPS if len(self.points) <= FEW_POINTS else 1)
        self.theta, self._fitted = process.theta, (process, scale)
        if len(self.in_flight):
            process = process.expecting(self._unit(self.in_flight))
        means, variances = self._estimates(process)
        score = functools.partial(self._score, process, means.min())
        means, variances = means[: len(self.points)], variances[: len(self.points)]
        points, scores = self.points, np.full(len(means), np.inf)
        if self.noisy:
            scores = np.where(self.means < math.inf, score(means, variances), np.inf)
            if self.rng.random() < REPEAT_SHARE:
                return points[np.argsort(scores, kind="stable")]
        parents = self.points[np.argsort(means, kind="stable")[:PARENTS]]
        for generation in range(GENERATIONS):
            children = self._children(parents)
            if not generation:
                children = np.concatenate([children, self._strangers(overshoot=1.0)])
            children = self._valid(children)
            means, variances, known = process.predict(self._unit(children))
            own = score(means, variances + self.noisy * process.nugget)
            points, scores = np.concatenate([points, children[~known]]), np.concatenate([scores, own[~known]])
            parents = points[np.unique(scores, return_index=True)[1][:PARENTS]]
        return points[np.argsort(scores, kind="stable")]

    def _score(self, process: MaternProcess, least: float, means: Vector, variances: Vector) -> Vector:
        """−ln(w · expected improvement), where w = 1 − √(noise / (noise + variance)) deters idle repeats."""
        variances, noise = variances + 1e-24, process.noise[process.values.argmin()]
        worth = 1 - np.sqrt(noise / (noise + variances)) + 1e-15
        return expected_improvement(means - least, OPTIMISM * np.sqrt(variances), worth)

    def _strangers(self, overshoot: float) -> Matrix:
        """Uniform in the box, widened by so many widths on each side. What falls outside goes to a face."""
        places = self.rng.random((STRANGERS, len(self.widths)))
        places += overshoot * (2 * places - 1) * ~self.categorical
        return self.corner + self.widths * places.clip(0, 1)

    def _children(self, parents: Matrix) -> Matrix:
        """Each changes some variables of a parent: by a normal move, a jump to a face, or a category."""
        points = parents[np.arange(CHILDREN) % len(parents)]
        chances, places, jumps = self.rng.random((3, *points.shape))
        rates, lengths = self.rng.random((2, CHILDREN, 1))
        rates = np.maximum(rates**2 * np.where(self.categorical, 0.3, 1), chances.min(axis=1, keepdims=True))
        lengths = LONGEST_MOVE * (SHORTEST_MOVE / LONGEST_MOVE) ** lengths * self.widths
        moved = points + self.rng.standard_normal(points.shape) * np.maximum(lengths, self.integer)
        moved = moved.clip(np.minimum(points, self.corner), np.maximum(points, self.corner + self.widths))
        anywhere = self.corner + self.widths * np.where(self.categorical, places, places.round())
        moved = np.where(self.categorical | (jumps < TO_A_BOUND), anywhere, moved)
        return np.where(chances <= rates, moved, points)

    def _valid(self, points: Matrix) -> Matrix:
        return self.canonical(self.space.repair(points))

    def recommend(self) -> Recommendation | None:
        """The posterior allows for the luck of the best-looking points. θ may be stale, so it is updated."""
        if not (self.means < math.inf).any():
            return None
        process, scale = self._fit()
        process = process.likelier(NEWTON_STEPS)
        means, variances = self._estimates(process)
        row = np.where(self.means < math.inf, means + CAUTION * np.sqrt(variances), np.inf).argmin()
        mean = scale.restored(means[row])
        error = math.sqrt(variances[row]) * scale.stretch(mean)
        return Recommendation(self.points[row].copy(), float(mean), float(error))

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self._fitted, sizes = None, {len(part) for part in (self.points, self.counts, self.means, self.stds)}
        numbers = np.concatenate([self.points.ravel(), self.in_flight.ravel(), self.counts, [self.lead]])
        sound = np.isfinite(numbers).all() and (self.counts >= 1).all() and (abs(self.theta) <= WIDEST).all()
        if len(sizes) > 1 or max(sizes) > MOST_POINTS or not sound or np.isnan([self.means, self.stds]).any():
            raise ValueError("the global model's points or hyperparameters are out of range")
