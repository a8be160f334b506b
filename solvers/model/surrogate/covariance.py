"""The surrogate's covariance function: a sum of terms, each times its amplitude.

A point has three parts: u, its step from the centre in the metric; d, the same step with each variable
divided by its own length scale; and its categories, of which c differ from the centre's. Between two
points, h of the m categories differ. With

    w = 1 / (1 + |u|² + c),   v = u / (1 + |u|²)^¼,   r = 1 / (1 + |v − v′|² / 2 + h)

the terms of the covariance of the warped values y and y′ are:

    CONSTANT            1
    LINEAR              u·u′
    ISOTROPIC           |u|² |u′|²            the curvature that the metric has learned so far
    SQUARES             Σ dⱼ² d′ⱼ²
    QUADRATIC           (u·u′)²
    ADDITIVE            Σ min(|dⱼ|, |d′ⱼ|) + m − h, over the j in which d and d′ have the same sign:
                                              a Brownian motion along each variable, and a value per category
    RELATIVE_RATIONAL   r / (w w′)            smooth deviations that grow with the distance from the centre
    RATIONAL            r                     and those that don't. r is a rational quadratic kernel
    BY_CATEGORY         (1 + u·u′)² / (1 + h), if there are categories
    NOISE               1 / w² between an evaluation and itself

The code models w·y, so it multiplies each term by w w′. Then near and far points stand in one
well-conditioned matrix.
"""

import math

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.jit.compile import counted, kernel

TERMS = 10
CONSTANT, LINEAR, ISOTROPIC, SQUARES, QUADRATIC = range(5)
ADDITIVE, RELATIVE_RATIONAL, RATIONAL, BY_CATEGORY, NOISE = range(5, TERMS)

# Features have a column per point. Their rows are u, d, the categories, and these three: |u|², v / u and w.
SQUARED_LENGTH, SHRINK, WEIGHT = -3, -2, -1
SQUARED_LENGTH_SCALE = 2.0  # of r


@counted
def features_of(steps: Matrix, metric: Matrix, labels: Matrix, centre_labels: Vector) -> Matrix:
    """`steps` and the categories, `labels`, have a row per point."""
    count, n = steps.shape
    features = np.zeros((2 * n + len(centre_labels) + 3, count))
    columns = np.ascontiguousarray(steps.T)
    for j in range(n):
        column_square = 0.0
        for k in range(n):
            entry = metric[k, j]
            column_square += entry * entry
            for i in range(count):
                features[k, i] += entry * columns[j, i]
        for i in range(count):
            features[n + j, i] = math.sqrt(column_square) * columns[j, i]
    for i in range(count):
        squared_length, changes = 0.0, 0
        for j in range(n):
            squared_length += features[j, i] ** 2
        for j in range(len(centre_labels)):
            features[2 * n + j, i] = labels[i, j]
            changes += labels[i, j] != centre_labels[j]
        features[SQUARED_LENGTH, i] = squared_length
        features[SHRINK, i] = 1 / math.sqrt(math.sqrt(1 + squared_length))
        features[WEIGHT, i] = 1 / (1 + squared_length + changes)
    return features


@kernel
def _sum_over_variables(point: Vector, others: Matrix, count: int, n: int, terms: Matrix) -> None:
    """The sums of three terms, each in its term's row, and h in the row of BY_CATEGORY."""
    products, squares, shared, changes = terms[LINEAR], terms[SQUARES], terms[ADDITIVE], terms[BY_CATEGORY]
    for i in range(count):
        products[i] = squares[i] = shared[i] = changes[i] = 0.0
    for j in range(n):
        u, d, other_u, other_d = point[j], point[n + j], others[j], others[n + j]
        low, high, sign = min(d, 0.0), max(d, 0.0), math.copysign(1.0, d)
        for i in range(count):
            products[i] += u * other_u[i]
        for i in range(count):
            squares[i] += (d * other_d[i]) ** 2
        for i in range(count):
            shared[i] += sign * min(max(other_d[i], low), high)
    for j in range(2 * n, len(point) - 3):
        for i in range(count):
            changes[i] += point[j] != others[j, i]


@kernel
def _terms_between(point: Vector, others: Matrix, count: int, n: int, terms: Matrix) -> None:
    """Between a point and the first `count` others, a row per term. Noise is left out."""
    _sum_over_variables(point, others, count, n, terms)
    categories = len(point) - 3 - 2 * n
    squared_length, shrink, weight = point[SQUARED_LENGTH], point[SHRINK], point[WEIGHT]
    lengths, shrinks, weights = others[SQUARED_LENGTH], others[SHRINK], others[WEIGHT]
    products, changes, both = terms[LINEAR], terms[BY_CATEGORY], terms[CONSTANT]
    for i in range(count):
        both[i] = weight * weights[i]
    for i in range(count):
        apart = squared_length * shrink**2 + shrinks[i] * (lengths[i] * shrinks[i] - 2 * shrink * products[i])
        terms[RELATIVE_RATIONAL, i] = 1 / (1 + abs(apart) / SQUARED_LENGTH_SCALE + changes[i])
    for i in range(count):
        terms[RATIONAL, i] = terms[RELATIVE_RATIONAL, i] * both[i]
    for i in range(count):
        terms[ADDITIVE, i] = (terms[ADDITIVE, i] + categories - changes[i]) * both[i]
    for i in range(count if categories else 0):
        changes[i] = (1 + products[i]) ** 2 / (1 + changes[i]) * both[i]
    for i in range(count):
        terms[ISOTROPIC, i] = squared_length * lengths[i] * both[i]
    for i in range(count):
        terms[SQUARES, i] *= both[i]
    for i in range(count):
        terms[QUADRATIC, i] = products[i] ** 2 * both[i]
    for i in range(count):
        products[i] *= both[i]


@counted
def packed_terms(features: Matrix, n: int) -> Matrix:
    """Each term's matrix as a row: its upper triangle, in LAPACK's packed order."""
    count = features.shape[1]
    points = np.ascontiguousarray(features.T)
    packed, terms = np.empty((TERMS, count * (count + 1) // 2)), np.zeros((TERMS, count))
    for column in range(count):
        _terms_between(points[column], features, column + 1, n, terms)
        terms[NOISE, column] = 1.0
        for term in range(TERMS):
            target = packed[term, column * (column + 1) // 2 :]
            for i in range(column + 1):
                target[i] = terms[term, i]
        terms[NOISE, column] = 0.0
    return packed


@counted
def covariances(new: Matrix, known: Matrix, n: int, amplitudes: Vector, width: int) -> tuple[Matrix, Vector]:
    """Those of each new point with the known ones, padded to `width`, and its own variance without noise."""
    points, count = np.ascontiguousarray(new.T), known.shape[1]
    across, own = np.zeros((len(points), width)), np.zeros(len(points))
    terms, own_terms = np.zeros((TERMS, count)), np.zeros((TERMS, 1))
    for row in range(len(points)):
        _terms_between(points[row], known, count, n, terms)
        _terms_between(points[row], points[row].reshape(-1, 1), 1, n, own_terms)
        for term in range(NOISE):
            amplitude = amplitudes[term]
            own[row] += amplitude * own_terms[term, 0]
            for i in range(count):
                across[row, i] += amplitude * terms[term, i]
    return across, own


@counted
def squared_distances(new: Matrix, known: Matrix, n: int) -> Vector:
    """|u − u′|² + h, from each new point to the nearest known one."""
    nearest, distances = np.empty(new.shape[1]), np.empty(known.shape[1])
    for point in range(len(nearest)):
        distances[:] = 0.0
        for j in range(n):
            u = new[j, point]
            for i in range(len(distances)):
                distances[i] += (u - known[j, i]) ** 2
        for j in range(2 * n, len(new) - 3):
            for i in range(len(distances)):
                distances[i] += new[j, point] != known[j, i]
        nearest[point] = math.inf
        for distance in distances:
            nearest[point] = min(nearest[point], distance)
    return nearest


@counted
def quadratic_part(
    features: Matrix,
    coefficients: Vector,
    amplitudes: Vector,
    labels: Vector,
    inverse: Matrix,
    inverse_lengths: Vector,
) -> tuple[Vector, Matrix]:
    """g and H of the mean's part g·u + u·H·u, given the categories."""
    n, count = len(inverse_lengths), len(coefficients)
    weighted, linear, square, isotropic = np.empty(count), np.empty(count), np.empty(count), 0.0
    for i in range(count):
        weighted[i], changes = coefficients[i] * features[WEIGHT, i], 0
        for j in range(len(labels)):
            changes += features[2 * n + j, i] != labels[j]
        own = amplitudes[BY_CATEGORY] * weighted[i] / (1 + changes) if len(labels) else 0.0
        linear[i] = amplitudes[LINEAR] * weighted[i] + 2 * own
        square[i] = amplitudes[QUADRATIC] * weighted[i] + own
        isotropic += amplitudes[ISOTROPIC] * features[SQUARED_LENGTH, i] * weighted[i]
    slopes, scaled, singles = np.empty(n), np.empty((n, count)), np.empty((n, n))
    for j in range(n):
        slope = single = 0.0
        for i in range(count):
            scaled[j, i] = features[j, i] * square[i]
            slope += features[j, i] * linear[i]
            single += features[n + j, i] ** 2 * weighted[i]
        slopes[j] = slope
        for k in range(n):
            singles[k, j] = inverse[j, k] * amplitudes[SQUARES] * single * inverse_lengths[j] ** 2
    curvature, of_singles = np.dot(scaled, features[:n].T), np.dot(singles, inverse)
    for j in range(n):
        for k in range(n):
            curvature[j, k] += of_singles[j, k]
        curvature[j, j] += isotropic
    return slopes, curvature
