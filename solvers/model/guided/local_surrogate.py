"""A surrogate around the best of some points: its training set, its refits, and the acquisition functions.

The elite is the best point and the few next best. It lies at about |u| = 1, and the range of its values,
the gap, is the unit of the warped values. So the trust region needs no step-size rule.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.jit.compile import counted
from lbic.solvers.model.options import ModelOptions
from lbic.solvers.model.surrogate.covariance import squared_distances
from lbic.solvers.model.surrogate.frame import Frame, axes_of
from lbic.solvers.model.surrogate.process import POWERS, PRIOR_AMPLITUDES, UNWARPED, GaussianProcess, Warp
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful

from .candidates import Candidates, StepSizes

POINTS_PER_COEFFICIENT = 2.5  # of a full quadratic
MOST_POINTS = 400  # unless the variables are so many that their squares alone need more
MOST_POINTS_EVER = 1000

REFIT_SHARE = 15  # a fit to m points is renewed after m / this more
CHEAP_FIT = 95  # or at a new best point, once (m / this)² more have come
NEAREST_IN_FLIGHT = 0.3  # in u. A candidate that is nearer to a point in flight is put last
EXACT = 1e-5  # a model with less roughness may choose its optimum however near to a known point
WORTH_A_VISIT = 0.05  # the predicted gain, in gaps, for which a well-visited assignment is tried again

# Tuned on bbob-mixint, bbob and problems of our own
NEAREST_KNOWN = 0.12  # in u. A candidate that is nearer to an evaluated point is put last
EXTRA_VISITS = 3  # an assignment is well visited with so many more points than continuous variables
FAILED_NEIGHBOURS = 4  # a failure counts if so many nearest points have failed too


class TrainingSet(Stateful):
    """Oldest first. A point's assignment is the values of its discrete variables."""

    saved = "points values"

    def __init__(self, n: int, discrete: Indices) -> None:
        wanted = int(POINTS_PER_COEFFICIENT * (n + 1) * (n + 2) / 2) + 10
        self.discrete, self.capacity = discrete, min(wanted, max(MOST_POINTS, 3 * n), MOST_POINTS_EVER)
        self._hold(np.zeros((0, n)), np.zeros(0))

    def _hold(self, points: Matrix, values: Vector) -> None:
        self.points, self.values = points, values
        self.assignments = self.assignments_of(points)
        self.visits = Counter(self.assignments)

    def __len__(self) -> int:
        return len(self.values)

    def assignments_of(self, points: Matrix) -> list[bytes]:
        joined, size = (points.take(self.discrete, axis=1) + 0.0).tobytes(), 8 * len(self.discrete)
        return [joined[row * size : (row + 1) * size] for row in range(len(points))]

    def visited(self, points: Matrix, times: int) -> Mask:
        """Whether each point's assignment is here at least so often."""
        return np.array([self.visits.get(key, 0) >= times for key in self.assignments_of(points)])

    def add(self, x: Vector, value: float) -> None:
        self.points = np.concatenate([self.points, x[None]])
        self.values = np.concatenate([self.values, [value]])
        self.assignments += self.assignments_of(x[None])
        self.visits[self.assignments[-1]] += 1

    def prune(self) -> None:
        """Keep the latest points and the best of the others, half and half."""
        if len(self) > self.capacity:
            older = len(self) - self.capacity // 2
            best = np.argsort(self.values[:older], kind="stable")[: self.capacity - self.capacity // 2]
            kept = np.concatenate([np.sort(best), np.arange(older, len(self))])
            self._hold(self.points[kept], self.values[kept])

    def cut(self, count: int) -> tuple[Matrix, Vector]:
        """Keep the first points, and return the others."""
        later = self.points[count:], self.values[count:]
        self._hold(self.points[:count], self.values[:count])
        return later

    def elite(self, count: int) -> Indices:
        """The best point and about `count` next best. Ties are passed, so that the last is worse if any is.

        It takes one point per assignment if that reaches to a worse value. Then refining the continuous
        variables doesn't narrow the search for the discrete ones.
        """
        order = np.argsort(self.values, kind="stable")
        order = order[np.isfinite(self.values[order])]
        ties = int((self.values == self.values[order[0]]).sum())
        elite = order[: max(count, ties) + 1]
        distinct: dict[bytes, int] = {}
        for row in order.tolist() if len(self.discrete) else ():
            distinct.setdefault(self.assignments[row], row)
            if len(distinct) > count:
                break
        others = np.array(list(distinct.values()), dtype=np.int64)
        return others if len(others) and self.values[others[-1]] > self.values[elite[-1]] else elite

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        if len(self.points) != len(self) or not np.isfinite(self.points).all() or np.isnan(self.values).any():
            raise ValueError("the training set has a point that isn't finite, or has no value")
        self._hold(self.points, self.values)


class Policy(NamedTuple):
    step_sizes: StepSizes
    acquisition: Callable[[Vector, Vector, Vector], Vector]  # of a prediction. The lower the better


@counted
def expected_improvement(means: Vector, stds: Vector, weights: Vector) -> Vector:
    """−ln(w · σ · (z Φ(z) + φ(z))) with z = −μ / σ. Below z = −8 it goes on as −ln φ(z) does.

    Without the weight w, the wide errors far from the centre would draw every step there.
    """
    scores = np.empty(len(means))
    for i in range(len(scores)):
        std = stds[i] + 1e-12
        gain = -means[i] / std
        held = max(gain, -8.0)
        below = math.erfc(-held / math.sqrt(2)) / 2
        density = math.exp(-(held**2) / 2) / math.sqrt(2 * math.pi)
        scores[i] = (gain**2 - held**2) / 2 - math.log(std * (held * below + density) * weights[i])
    return scores


def _lower_confidence_bound(means: Vector, stds: Vector, weights: Vector) -> Vector:
    """μ − 0.3 σ."""
    return means - 0.3 * stds


EXPLORING = Policy(StepSizes((1.7, 5.0), 1.8, whole_range=True), expected_improvement)
POLISHING = Policy(StepSizes((2.0, 2.0), 1.0, whole_range=False), _lower_confidence_bound)


def _informative(frame: Frame, points: Matrix, values: Vector) -> Mask:
    """All but the failures that may be accidents: those with a success among their nearest neighbours."""
    used = values < math.inf
    if not used.all():
        u, labels = frame.steps(points) @ frame.metric.T, points[:, frame.axes.categorical]
        distances = cdist(u[~used], u, "sqeuclidean") + (labels[~used, None] != labels).sum(axis=2)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : FAILED_NEIGHBOURS + 1]
        used[~used] = ~used[nearest].any(axis=1)
    return used


class LocalSurrogate(Stateful):
    saved = "training metric amplitudes power fitted gap"  # which give the fit again

    def __init__(
        self, space: Space, options: ModelOptions, policy: Policy, elite: int, rng: np.random.Generator
    ) -> None:
        self.space, self.options, self.policy, self.elite_size, self.rng = space, options, policy, elite, rng
        self.axes = axes_of(space)
        self.training = TrainingSet(space.dimension, space.integers)
        # What the present fit began with, or what the next will begin with if there is none.
        self.metric: Matrix = np.eye(len(self.axes.ordered))
        self.amplitudes, self.power = PRIOR_AMPLITUDES, UNWARPED
        self.model: GaussianProcess | None = None
        self.fitted = 0  # the points that the model began with. 0 without one
        self.gap = math.inf  # from the best value to the elite's worst, at the latest fit

    @property
    def values_differ(self) -> bool:
        """If not, there is nothing to model."""
        values = self.training.values
        return len(values) > 1 and (values[0] != values[-1] or values.min() < values.max())

    def add(self, x: Vector, value: float) -> None:
        self.training.add(x, value)
        if self.model:
            added = len(self.training) - self.fitted
            improved = value < self.model.warp.least or self.model.lowest < 0
            affordable = added >= (self.fitted / CHEAP_FIT) ** 2 - 1
            if added > self.fitted / REFIT_SHARE or (improved and affordable):
                self._retire(self.model)
            elif value < math.inf:
                self.model.extend(x, value)
        elif len(self.training) > 2 * self.training.capacity:
            self.training.prune()

    def _retire(self, model: GaussianProcess) -> None:
        """Keep what the fit has learned for the next one."""
        frame = model.frame
        if self.options.metric:
            self.metric = frame.adapted_metric(model.quadratic(frame.centre_labels)[1])
        else:
            self.metric = frame.metric
        self.amplitudes, self.power = model.likelier_amplitudes, model.warp.power
        self.model, self.fitted = None, 0

    def _fit(self) -> GaussianProcess:
        points, values = self.training.points, self.training.values
        elite = self.training.elite(self.elite_size)
        least, last = values[elite[0]], values[elite[-1]]
        self.gap = min(float(last - least), sys.float_info.max) or abs(float(least)) or 1.0
        self.elite = points[elite]
        frame = Frame(self.axes, self.elite[0], self.metric)
        if self.options.metric:
            frame = frame.stretched(self.elite[1:])
        frame = frame.fitted_to(self.elite[1:])
        used = _informative(frame, points, values)
        warp = Warp(least, self.gap, self.power)
        self.candidates = Candidates(self.space, frame, self.policy.step_sizes, self.rng)
        model = GaussianProcess(frame, points[used], values[used], self.amplitudes, warp, self.options.warp)
        self.model, self.fitted = model, len(values)
        return model

    def _present_model(self) -> GaussianProcess:
        """The training set's values must differ."""
        if not self.model:
            self.training.prune()
        return self.model or self._fit()

    def predicted(self, x: Vector) -> float:
        """The value of f that it expects. NaN after a numerical breakdown."""
        try:
            model = self._present_model()
        except np.linalg.LinAlgError:
            return math.nan
        return model.warp.restored(model.predict(model.frame.features(x[None])).means[0] + model.lowest)

    def ranked(self, in_flight: Matrix) -> Matrix:
        """Valid points, the most promising first."""
        model = self._present_model()
        points = self.candidates.draw(model, self.elite, self.options.lattice)
        features = model.frame.features(points)
        prediction = model.predict(features)
        needless = squared_distances(features, model.features, model.n) < NEAREST_KNOWN**2
        needless[0] &= model.roughness > EXACT
        if len(in_flight):
            pending = model.frame.features(in_flight)
            needless |= squared_distances(features, pending, model.n) < NEAREST_IN_FLIGHT**2
        if continuous := len(self.axes.discrete) and self.space.dimension - len(self.axes.discrete):
            visited = self.training.visited(points, continuous + EXTRA_VISITS)
            needless |= visited & (prediction.means > -WORTH_A_VISIT)
        order = np.lexsort((self.policy.acquisition(*prediction), needless))
        return points[order[np.isfinite(prediction.means[order])]]

    def forget_shape(self) -> None:
        """After a numerical breakdown."""
        self.metric, self.amplitudes = np.eye(len(self.metric)), PRIOR_AMPLITUDES
        self.model, self.fitted = None, 0

    @property
    def present_metric(self) -> Matrix:
        return self.model.frame.metric if self.model else self.metric

    @property
    def present_inverse(self) -> Matrix:
        return self.model.frame.inverse if self.model else np.linalg.inv(self.metric).astype(float)

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        if self.power not in range(len(POWERS)) or self.fitted not in range(len(self.training) + 1):
            raise ValueError("the surrogate's power or size is out of range")
        if self.fitted:
            later = self.training.cut(self.fitted)
            model = self._fit()
            for x, value in zip(*later, strict=True):
                self.training.add(x, value)
                if value < math.inf:
                    model.extend(x, value)
