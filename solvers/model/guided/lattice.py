"""The lowest valid points of a quadratic, within a trust region and the bounds.

1. `damped_quadratic` makes it convex, and damps it as Levenberg and Marquardt do.
2. `minimum_in_box` solves the relaxed problem, in which no variable is an integer.
3. `closest_points` fixes one variable at a time, while the later ones make up for the rounding. That is
   Babai's nearest-plane method, with a beam of several partial points. `sampled_points` rounds at random.
"""

import math

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.core.ranking import Sorter, sort_last_if_not_finite
from lbic.solvers.core.steps import nearest
from lbic.solvers.jit.compile import counted, kernel
from lbic.solvers.jit.linalg import add_multiple, cholesky, whiten

CONCAVE_CURVATURE = 0.1  # a direction that curves down gets this share of the mean curvature

BRANCHES = 4  # values of an integer that the search tries
SMALLEST_INTEGER_STD = 0.35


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


@counted
def ordered_cholesky(root: Matrix, stages: Indices, scales: Vector) -> tuple[Indices, Matrix]:
    """An order of the variables, and the Cholesky factor of root·rootᵀ in that order, times the scales.

    Row k has the k-th variable's standard deviation given the earlier ones, and how the later ones follow
    it. Variables come by their stage, and within it the best determined comes first.
    """
    n = len(root)
    rest = np.ascontiguousarray(root.T)  # a column per variable: what the earlier ones leave of its row
    order, factor, variances, direction = np.arange(n), np.zeros((n, n)), np.empty(n), np.empty(n)
    for k in range(n):
        variances[:] = 0.0
        for i in range(n):
            for j in range(n):
                variances[j] += rest[i, j] ** 2
        for place in range(k + 1, n):
            j, first = order[place], order[k]
            tighter = math.sqrt(variances[j]) * scales[j] < math.sqrt(variances[first]) * scales[first]
            if stages[j] < stages[first] or (stages[j] == stages[first] and tighter):
                order[k], order[place] = j, first
        first = order[k]
        std = math.sqrt(variances[first]) + 1e-150
        for i in range(n):
            direction[i] = rest[i, first] / std
            add_multiple(factor[k], direction[i], rest[i])
        for i in range(n):
            add_multiple(rest[i], -direction[i], factor[k])
            rest[i, first] = 0.0
        for j in range(n):
            factor[k, j] *= scales[j]
        factor[k, first] = max(std * scales[first], 1e-300)
    return order, factor


@kernel
def _fix(point: Vector, j: int, value: float, followers: Vector) -> None:
    add_multiple(point, (value - point[j]) / followers[j], followers)
    point[j] = value


@counted
def closest_points(
    relaxed: Vector,
    slopes: Vector,
    order: Indices,
    factor: Matrix,
    integer: Mask,
    lower: Vector,
    upper: Vector,
    width: int,
) -> Matrix:
    """Up to `width` valid points, the lowest first, by a beam search.

    The quadratic is the squared whitened distance from `relaxed`, plus the `slopes` at the bounds.
    """
    n, size, most = len(relaxed), 1, BRANCHES * width
    beam, grown, costs = np.empty((width, n)), np.empty((width, n)), np.zeros(width)
    values, parents, branch_costs = np.empty(most), np.empty(most, np.int64), np.empty(most)
    ranking = Sorter(np.empty(most, np.int64), np.empty(most), np.empty(most, np.int64), np.empty(most))
    for j in range(n):
        beam[0, j] = relaxed[j]
    for k in range(n):
        j, branches = order[k], 0
        choices = int(min(BRANCHES, upper[j] - lower[j] + 1)) if integer[j] else 1
        for parent in range(size):
            wanted = beam[parent, j]
            first = np.floor(wanted) - 1 if integer[j] else wanted
            first = max(min(first, upper[j] - (choices - 1)), lower[j])
            for choice in range(choices):
                value = first + choice
                cost = ((value - wanted) / factor[k, j]) ** 2 + slopes[j] * (value - relaxed[j])
                values[branches], parents[branches] = value, parent
                branch_costs[branches] = costs[parent] + cost
                branches += 1
        sort_last_if_not_finite(branch_costs[:branches], ranking)
        size = min(width, branches)
        for row in range(size):
            branch = ranking.order[row]
            for i in range(n):
                grown[row, i] = beam[parents[branch], i]
            _fix(grown[row], j, values[branch], factor[k])
            costs[row] = ranking.values[row]
        beam, grown = grown, beam
    return beam[:size]


@counted
def sampled_points(
    mean: Vector, normals: Matrix, order: Indices, factor: Matrix, integer: Mask, lower: Vector, upper: Vector
) -> Matrix:
    """A valid point for each row of normal numbers."""
    points = np.zeros(normals.shape)
    for row in range(len(points)):
        point = points[row]
        add_multiple(point, 1.0, mean)
        for k in range(len(order)):
            j = order[k]
            if integer[j]:
                value = nearest(point[j] + max(factor[k, j], SMALLEST_INTEGER_STD) * normals[row, k])
            else:
                value = point[j] + factor[k, j] * normals[row, k]
            _fix(point, j, min(max(value, lower[j]), upper[j]), factor[k])
    return points
