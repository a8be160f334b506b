"""The minimum of a quadratic within a trust region and the bounds, as if no variable were an integer."""

import math

import numpy as np

from lbic.solvers.arrays import Mask, Matrix, Vector
from lbic.solvers.jit.compile import counted, kernel
from lbic.solvers.jit.linalg import add_multiple, cholesky, whiten

CONCAVE_CURVATURE = 0.1  # a direction that curves down gets this share of the mean curvature


@kernel
def _damping(curvatures: Vector, slopes: Vector, radius: float) -> float:
    """What to add to the positive curvatures so that the minimum lies within the radius (Hebden's method)."""
    added = 0.0
    for _ in range(60):
        squared_length = derivative = 0.0
        for j in range(len(slopes)):
            square = (slopes[j] / (2 * (curvatures[j] + added))) ** 2
            squared_length += square
            derivative += square / (curvatures[j] + added)
        if not squared_length > 1.05 * radius**2:
            break
        added += (math.sqrt(squared_length) / radius - 1) * squared_length / derivative
    return added


@counted
def damped_quadratic(
    slopes: Vector, curvatures: Vector, directions: Matrix, radius: float, metric: Matrix, inverse: Matrix
) -> tuple[Matrix, Vector, Matrix]:
    """A quadratic in u, made convex and damped to have its minimum within the radius, in terms of steps.

    `directions` has a row for each of the `curvatures`. The results are the curvature, the slopes, and a
    root of the curvature's inverse.
    """
    n, mean = len(slopes), 0.0
    convex, along, step_slopes = np.empty(n), np.zeros(n), np.zeros(n)
    for j in range(n):
        mean += abs(curvatures[j]) / n
        add_multiple(step_slopes, slopes[j], metric[j])
    for j in range(n):
        convex[j] = (CONCAVE_CURVATURE * mean if curvatures[j] < 0 else curvatures[j]) + 1e-6
        for k in range(n):
            along[j] += directions[j, k] * slopes[k]
    added = _damping(convex, along, radius)
    whitening, root = np.dot(directions, metric), np.dot(inverse, directions.T)
    for j in range(n):
        size = math.sqrt(convex[j] + added)
        for k in range(n):
            whitening[j, k] *= size
            root[k, j] /= size
    return np.dot(whitening.T, whitening), step_slopes, root


@counted
def _newton_step(curvature: Matrix, gradient: Vector, held: Mask) -> Vector:
    """To the minimum over the variables that aren't held. Zero if there is none."""
    n = len(gradient)
    matrix, factor, step = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for i in range(n):
        step[i] = 0.0 if held[i] else -gradient[i] / 2
        for j in range(n):
            matrix[i, j] = 0.0 if held[i] or held[j] else curvature[i, j]
        matrix[i, i] = curvature[i, i] * (1 + 1e-13)
    if not cholesky(matrix, factor):
        return np.zeros(n)
    whiten(factor, step, step)
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            step[i] -= factor[i, j] * step[j]
        step[i] /= factor[i, i]
    return step


@kernel
def _advance(x: Vector, step: Vector, lower: Vector, upper: Vector, held: Mask) -> bool:
    """Go along the step up to the first bound, and hold the variables that are stopped there, if any."""
    share = 1.0
    for j in range(len(x)):
        if step[j] != 0:
            share = min(share, ((upper[j] if step[j] > 0 else lower[j]) - x[j]) / step[j])
    for j in range(len(x)):
        bound = upper[j] if step[j] > 0 else lower[j]
        if step[j] != 0 and (bound - x[j]) / step[j] <= share:
            x[j], held[j] = bound, True
        else:
            x[j] += share * step[j]
    return share < 1


@counted
def minimum_in_box(curvature: Matrix, slopes: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Of slopes·x + x·curvature·x, by active sets from x = 0. Also the gradient at the bounds."""
    n = len(slopes)
    x, gradient, held = np.zeros(n), slopes.copy(), np.zeros(n, np.bool_)
    for _ in range(min(2 * n + 4, 40)):
        stopped = _advance(x, _newton_step(curvature, gradient, held), lower, upper, held)
        strongest, freed = 0.0, -1
        for j in range(n):
            gradient[j] = slopes[j]
            for k in range(n):
                gradient[j] += 2 * curvature[j, k] * x[k]
            inward = (gradient[j] if x[j] == upper[j] else -gradient[j]) / math.sqrt(curvature[j, j])
            if held[j] and inward > strongest:
                strongest, freed = inward, j
        if not stopped:
            if freed < 0:
                break
            held[freed] = False
    for j in range(n):
        gradient[j] *= held[j]
    return x, gradient
