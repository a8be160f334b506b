"""The part of a fitted surrogate that is a quadratic."""

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.jit.compile import counted

from .covariance import BOWL, BY_CATEGORY, LINEAR, QUADRATIC, SQUARED_LENGTH, SQUARES, WEIGHT


@counted
def quadratic_part(
    features: Matrix,
    coefficients: Vector,
    amplitudes: Vector,
    labels: Vector,
    inverse: Matrix,
    stiffness: Vector,
) -> tuple[Vector, Matrix]:
    """g and H of g·u + u·H·u, given the categories. `inverse` and `stiffness` are the frame's."""
    n, count = len(stiffness), len(coefficients)
    weighted, linear, square, bowl = np.empty(count), np.empty(count), np.empty(count), 0.0
    for i in range(count):
        weighted[i], changes = coefficients[i] * features[WEIGHT, i], 0
        for j in range(len(labels)):
            changes += features[2 * n + j, i] != labels[j]
        own = amplitudes[BY_CATEGORY] * weighted[i] / (1 + changes) if len(labels) else 0.0
        linear[i] = amplitudes[LINEAR] * weighted[i] + 2 * own
        square[i] = amplitudes[QUADRATIC] * weighted[i] + own
        bowl += amplitudes[BOWL] * features[SQUARED_LENGTH, i] * weighted[i]
    slopes, scaled, singles = np.empty(n), np.empty((n, count)), np.empty((n, n))
    for j in range(n):
        slope = single = 0.0
        for i in range(count):
            scaled[j, i] = features[j, i] * square[i]
            slope += features[j, i] * linear[i]
            single += features[n + j, i] ** 2 * weighted[i]
        slopes[j] = slope
        for k in range(n):
            singles[k, j] = inverse[j, k] * amplitudes[SQUARES] * single * stiffness[j] ** 2
    curvature, of_singles = np.dot(scaled, features[:n].T), np.dot(singles, inverse)
    for j in range(n):
        for k in range(n):
            curvature[j, k] += of_singles[j, k]
        curvature[j, j] += bowl
    return slopes, curvature
