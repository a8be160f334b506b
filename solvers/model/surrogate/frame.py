"""The coordinates in which the surrogate sees points, and how their metric is learned."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.jit.compile import counted
from lbic.solvers.jit.linalg import add_multiple, squared_norm
from lbic.solvers.space import Space

from .covariance import features_of

# Tuned on bbob-mixint, bbob and problems of our own
LARGEST_CHANGE = 30.0  # a curvature counts as at most so many times the mean one, or as that part of it
LEARNING_RATE = 0.3  # the share of the way to the model's curvature that a fit goes, in logarithms
STRETCH = 0.3  # what the elite's directions together add to the variances

FLAT_REACH = 3.0  # |u| = 1 lies within so many times the elite's mean squared step, in any direction
INTEGER_REACH = 1.5  # but an integer may always reach so many values far
SMALLEST_REACH = 1e-40  # in initial standard deviations: a guard against overflow
SMALLEST_SHARE = (
    1e-7  # of a variable's inverse length scale, which every direction keeps: a bound on the condition
)


class Axes(NamedTuple):
    """A space's variables as the surrogate sees them. A category with two values is a binary."""

    ordered: Indices
    categorical: Indices
    discrete: Indices
    integer: Mask  # this and the rest are of the ordered variables
    scales: Vector
    lower: Vector
    upper: Vector


def axes_of(space: Space) -> Axes:
    categorical = space.categorical[(space.upper - space.lower)[space.categorical] > 1]
    ordered = np.setdiff1d(np.arange(space.dimension), categorical)
    integer = np.isin(ordered, space.integers)
    limits = space.lower[ordered], space.upper[ordered]
    return Axes(ordered, categorical, space.integers, integer, space.stds[ordered], *limits)


@counted
def _steps(points: Matrix, ordered: Indices, origin: Vector, scales: Vector) -> Matrix:
    steps = np.empty((len(points), len(ordered)))
    for i in range(len(points)):
        for j in range(len(ordered)):
            steps[i, j] = (points[i, ordered[j]] - origin[j]) / scales[j]
    return steps


@counted
def _scatter_of_directions(u: Matrix) -> Matrix:
    """The mean outer product of the rows, each scaled to length 1."""
    scatter = np.zeros((u.shape[1], u.shape[1]))
    for row in u:
        length = max(math.sqrt(squared_norm(row)), 1e-300)
        for j in range(len(row)):
            add_multiple(scatter[j], row[j] / length / length / len(u), row)
    return scatter


class Frame:
    """A step is a point's distance from the centre in `scales`, and u = metric·step."""

    def __init__(self, axes: Axes, centre: Vector, metric: Matrix) -> None:
        self.axes, self.centre, self.metric = axes, centre, np.ascontiguousarray(metric)
        self.origin, self.centre_labels = centre[axes.ordered], centre[axes.categorical]
        self.inverse_lengths = np.sqrt((self.metric**2).sum(axis=0))  # 1 / each variable's length scale

    @functools.cached_property
    def inverse(self) -> Matrix:
        if not self.metric.size:
            return self.metric
        transposed, singular = lapack.dgetri(*lapack.dgetrf(self.metric.T)[:2])
        if singular:
            raise np.linalg.LinAlgError("the metric is singular")
        return transposed.T

    def steps(self, points: Matrix) -> Matrix:
        return _steps(points, self.axes.ordered, self.origin, self.axes.scales)

    def features(self, points: Matrix) -> Matrix:
        labels = points.take(self.axes.categorical, axis=1)
        return features_of(self.steps(points), self.metric, labels, self.centre_labels)

    def adapted_metric(self, curvature: Matrix) -> Matrix:
        """(|H| / its mean eigenvalue)^(LEARNING_RATE / 2) · metric, which makes the curvature H rounder."""
        values, vectors = eigen(curvature)
        sizes = np.abs(values)
        if not (total := sizes.sum()) > 0:
            return self.metric
        shares = (sizes / (total / len(sizes))).clip(1 / LARGEST_CHANGE, LARGEST_CHANGE)
        return (vectors * shares ** (LEARNING_RATE / 2)).T @ self.metric

    def stretched(self, elite: Matrix) -> "Frame":
        """Longer towards the elite, like CMA-ES's rank-μ update: (I + STRETCH·scatter)^(−½) · metric."""
        values, vectors = eigen(STRETCH * _scatter_of_directions(self.steps(elite) @ self.metric.T))
        return Frame(self.axes, self.centre, (vectors / np.sqrt(1 + np.abs(values))).T @ self.metric)

    def fitted_to(self, elite: Matrix) -> "Frame":
        """Scaled so that the elite lies at about |u| = 1, and no direction reaches far beyond it."""
        steps = self.steps(elite)
        spread = math.sqrt(np.vdot(steps, steps) / max(len(steps), 1))
        if not spread > SMALLEST_REACH:
            return self
        u = steps @ self.metric.T
        size = max(math.sqrt(np.vdot(u, u) / len(u)), SMALLEST_REACH * self.inverse_lengths.max())
        reach = np.maximum(
            math.sqrt(FLAT_REACH) * spread, INTEGER_REACH * self.axes.integer / self.axes.scales
        )
        box = self.inverse * np.maximum(size / reach, SMALLEST_SHARE * self.inverse_lengths)[:, None]
        values, vectors = eigen(box.T @ box)
        metric = (vectors * np.sqrt(np.maximum(values, 1))).T @ self.metric / size
        return Frame(self.axes, self.centre, metric)


def eigen(matrix: Matrix) -> tuple[Vector, Matrix]:
    """Of a symmetric matrix, without the checks that would take most of the time."""
    if not len(matrix):
        return np.zeros(0), matrix
    values, vectors, _ = lapack.dsyevd(matrix)
    return values, vectors
