"""Small convex quadratic programs with integers: a dual active-set method inside branch and bound.

The solver works on the dual. Its rows are the variables themselves, then the constraints. With the
multipliers λ they have the values `free − gram·λ`. A constraint is soft by what is added to its diagonal
entry of `gram`, so there is always a solution, and the active rows' matrix is positive definite.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.jit.compile import kernel
from lbic.solvers.problem import LinearRows

LEAST_CURVATURE = 1e-5  # over the box, as a share of the largest slope
SOFTNESS = 1e-12  # of the constraints, as a share of the largest entry of the dual's matrix
SMALL_SLACK = 1e-4  # as a share of the box. A larger one means that the constraints can't be met
MOST_ROWS = 200  # are kept, and one more per variable: those that leave the least room at 0
NO_INTEGERS = np.zeros(0, np.int64)

INTEGER_TOLERANCE = 1e-5
LEAF, DEAD_END = -1, -2  # in place of a variable to branch on


class Box(NamedTuple):
    lower: Vector
    upper: Vector

    def seen_from(self, point: Vector, reach: Vector | float) -> "Box":
        """The steps from the point that stay inside, up to that length."""
        return Box(np.clip(self.lower - point, -reach, 0), np.clip(self.upper - point, 0, reach))

    def holding(self, held: Mask, point: Vector) -> "Box":
        return Box(np.where(held, point, self.lower), np.where(held, point, self.upper))


class QuadraticProgram:
    """Minimise gradient·u + u·hessian·u/2 in a finite box around 0, and meet the rows as well as can be.

    The variables `integers` are multiples of their `spacing`, for `best_assignment`.
    """

    def __init__(
        self, gradient: Vector, hessian: Matrix, rows: LinearRows, box: Box, integers: Indices = NO_INTEGERS
    ) -> None:
        self.box, self.integers, self.row_count = box, integers, len(rows.matrix)
        movable = box.lower < box.upper
        movable[integers] = False
        self.columns = columns = np.concatenate([integers, np.flatnonzero(movable)])
        self.widths = widths = np.maximum(box.upper, -box.lower)[columns]

        matrix = rows.matrix[:, columns] * widths
        low, high = box.lower[columns] / widths, box.upper[columns] / widths
        middle, swing = matrix @ (low + high) / 2, np.abs(matrix) @ (high - low) / 2
        binding = (middle + swing > rows.upper) | (middle - swing < rows.lower)
        kept = np.flatnonzero(binding & (swing > 0))
        if len(kept) > MOST_ROWS + len(columns):
            room = np.minimum(rows.upper, -rows.lower)[kept] / swing[kept]
            kept = kept[np.argsort(room, kind="stable")[: MOST_ROWS + len(columns)]]
        self.kept = kept
        self.lengths = lengths = np.linalg.norm(matrix[kept], axis=1)
        # A limit far beyond the box would drown the other rows
        reach = (swing[kept] + np.abs(middle[kept])) / lengths + 1
        lower = np.concatenate([low, np.minimum(rows.lower[kept] / lengths, reach)])
        upper = np.concatenate([high, np.maximum(rows.upper[kept] / lengths, -reach)])
        lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)

        slopes = gradient[columns] * widths
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(columns, columns)] * np.outer(widths, widths))
        self.scale = max(np.abs(slopes).max(initial=0), 1e-3 * curvatures.max(initial=0)) or 1.0
        root = axes / np.sqrt(np.maximum(curvatures / self.scale, LEAST_CURVATURE))
        whitened = np.vstack([root, matrix[kept] / lengths[:, None] @ root])
        gram = whitened @ whitened.T
        free = whitened @ (root.T @ slopes / -self.scale)
        self.softness = SOFTNESS * gram.diagonal().max(initial=0)
        soft = np.arange(len(columns), len(gram))
        gram[soft, soft] += self.softness
        self.tolerance = 1e-14 * np.abs(free).max(initial=1.0)
        self.dual = _new_dual(gram, free, lower, upper)

    def relaxed(self) -> tuple[Vector, Vector]:
        """The solution if the integers need not be whole, and the rows' multipliers."""
        dual, size = self.dual, len(self.columns)
        _relax(dual, self.tolerance, math.inf)
        slack = self.softness * dual.multipliers[size:]
        feasible = np.abs(slack).max(initial=0) < SMALL_SLACK
        if feasible:  # one step of the method of multipliers takes the softness out
            dual.free[size:] += slack
            _relax(dual, self.tolerance, math.inf)
        u, multipliers = np.zeros(len(self.box.lower)), np.zeros(self.row_count)
        u[self.columns] = dual.values[:size] * self.widths
        multipliers[self.kept] = dual.multipliers[size:] * self.scale / self.lengths
        return np.clip(u, *self.box), multipliers

    def best_assignment(self, spacing: Vector, excluded: Matrix, pivots: int) -> Vector | None:
        """The integers' steps, counted in multiples of `spacing` as the rows of `excluded` are."""
        first, last = (np.round(limit[self.integers] / spacing) for limit in self.box)
        tree = _new_tree(spacing / self.widths[: len(spacing)], excluded, first, last)
        return tree.best if _branch(self.dual, tree, self.tolerance, pivots) < math.inf else None


class ActiveSet(NamedTuple):
    gram: Matrix
    free: Vector  # the rows' values where the objective is least
    lower: Vector
    upper: Vector
    values: Vector
    multipliers: Vector  # positive at an upper limit, negative at a lower one
    sides: Vector  # 1 or −1 for a row that is active at its upper or lower limit, and else 0
    active: Indices  # the active rows, in the factor's order
    size: Indices  # how many those are
    pivots: Indices  # how often they have changed
    factor: Matrix  # the Cholesky factor of their part of `gram`
    work: Vector


def _new_dual(gram: Matrix, free: Vector, lower: Vector, upper: Vector) -> ActiveSet:
    rows = len(free)
    values, multipliers, sides, work = np.zeros((4, rows))
    active, (size, pivots) = np.zeros(rows, np.int64), np.zeros((2, 1), np.int64)
    factor = np.zeros((rows, rows))
    return ActiveSet(gram, free, lower, upper, values, multipliers, sides, active, size, pivots, factor, work)


@kernel
def _activate(dual: ActiveSet, row: int, side: float) -> None:
    last, factor = dual.size[0], dual.factor
    pivot = dual.gram[row, row]
    for i in range(last):
        entry = dual.gram[row, dual.active[i]]
        for j in range(i):
            entry -= factor[i, j] * factor[last, j]
        factor[last, i] = entry / factor[i, i]
        pivot -= factor[last, i] * factor[last, i]
    factor[last, last] = math.sqrt(max(pivot, 1e-15 * dual.gram[row, row]))
    dual.active[last], dual.sides[row] = row, side
    dual.size[0] += 1


@kernel
def _release(dual: ActiveSet, place: int) -> None:
    """Delete a row of the factor, and make it triangular again by Givens rotations."""
    factor, row = dual.factor, dual.active[place]
    dual.multipliers[row] = dual.sides[row] = 0.0
    dual.size[0] -= 1
    count = dual.size[0]
    for i in range(place, count):
        dual.active[i] = dual.active[i + 1]
        for j in range(i + 2):
            factor[i, j] = factor[i + 1, j]
    for i in range(place, count):
        length = math.sqrt(factor[i, i] * factor[i, i] + factor[i, i + 1] * factor[i, i + 1])
        cosine, sine = factor[i, i] / length, factor[i, i + 1] / length
        for k in range(i, count):
            left, right = factor[k, i], factor[k, i + 1]
            factor[k, i], factor[k, i + 1] = cosine * left + sine * right, cosine * right - sine * left


@kernel
def _solve_active(dual: ActiveSet) -> float:
    """Put into `work` the multipliers that hold the active rows at their limits. Gives what that costs."""
    count, factor, work = dual.size[0], dual.factor, dual.work
    cost = 0.0
    for i in range(count):
        row = dual.active[i]
        excess = dual.free[row] - (dual.upper[row] if dual.sides[row] > 0 else dual.lower[row])
        for j in range(i):
            excess -= factor[i, j] * work[j]
        work[i] = excess / factor[i, i]
        cost += work[i] * work[i] / 2
    for i in range(count - 1, -1, -1):
        work[i] /= factor[i, i]
        for j in range(i):
            work[j] -= factor[i, j] * work[i]
    return cost


@kernel
def _advance(dual: ActiveSet) -> int:
    """Move the multipliers towards `work`, until one would change its sign. Gives its place, or −1."""
    share, blocking = 1.0, -1
    for i in range(dual.size[0]):
        row = dual.active[i]
        if dual.work[i] * dual.sides[row] < 0:
            reached = dual.multipliers[row] / (dual.multipliers[row] - dual.work[i])
            if reached <= share:
                share, blocking = reached, i
    for i in range(dual.size[0]):
        row = dual.active[i]
        dual.multipliers[row] += share * (dual.work[i] - dual.multipliers[row])
    return blocking


@kernel
def _most_broken(dual: ActiveSet, tolerance: float) -> int:
    """Bring `values` up to date. Gives the row that lies furthest beyond a limit, or −1."""
    values = dual.values
    for row in range(len(values)):
        values[row] = dual.free[row]
    for i in range(dual.size[0]):
        column, multiplier = dual.gram[dual.active[i]], dual.multipliers[dual.active[i]]
        for row in range(len(values)):
            values[row] -= multiplier * column[row]
        tolerance += 1e-15 * abs(multiplier) * column[dual.active[i]]  # the rounding error
    worst, largest = -1, tolerance
    for row in range(len(values)):
        excess = max(values[row] - dual.upper[row], dual.lower[row] - values[row])
        if dual.sides[row] != 0:
            values[row] = dual.upper[row] if dual.sides[row] > 0 else dual.lower[row]
        elif excess > largest:
            worst, largest = row, excess
    return worst


@kernel
def _relax(dual: ActiveSet, tolerance: float, cutoff: float) -> float:
    """Solve with no regard to integers, from the last solution on. Gives the cost, if below `cutoff`."""
    cost = 0.0
    for _ in range(4 * len(dual.free) + 20):
        dual.pivots[0] += 1
        cost = _solve_active(dual)
        blocking = _advance(dual)
        if blocking >= 0:
            _release(dual, blocking)
            continue
        if not cost < cutoff:
            return math.inf
        row = _most_broken(dual, tolerance)
        if row < 0:
            break
        _activate(dual, row, 1.0 if dual.values[row] > dual.upper[row] else -1.0)
    return cost


class BranchingTree(NamedTuple):
    """The first rows of the program are its integers. All that is here counts in their whole steps."""

    spacing: Vector  # the length of a step in the program
    excluded: Matrix  # assignments that are not to be returned
    lowers: Matrix  # the stack of boxes that are still to be searched, with the whole box first
    uppers: Matrix
    bounds: Vector  # the least cost that each may hold
    leaf: Vector
    best: Vector


@kernel
def _is_excluded(tree: BranchingTree) -> bool:
    for assignment in tree.excluded:
        j = 0
        while j < len(assignment) and assignment[j] == tree.leaf[j]:
            j += 1
        if j == len(assignment):
            return True
    return False


@kernel
def _branching_variable(dual: ActiveSet, tree: BranchingTree, top: int) -> int:
    """The most fractional one, or at an excluded leaf the first that is free."""
    chosen, largest = LEAF, INTEGER_TOLERANCE
    for j in range(len(tree.spacing)):
        value = min(max(dual.values[j] / tree.spacing[j], tree.lowers[top, j]), tree.uppers[top, j])
        tree.leaf[j] = np.floor(value + 0.5)
        if abs(value - tree.leaf[j]) > largest:
            chosen, largest = j, abs(value - tree.leaf[j])
    if chosen >= 0 or not _is_excluded(tree):
        return chosen
    for j in range(len(tree.spacing)):
        if tree.lowers[top, j] < tree.uppers[top, j]:
            return j
    return DEAD_END


@kernel
def _split(tree: BranchingTree, top: int, j: int, value: float) -> None:
    """Make two boxes of the top one. That with the nearest integer is searched first."""
    for i in range(len(tree.spacing)):
        tree.lowers[top + 1, i], tree.uppers[top + 1, i] = tree.lowers[top, i], tree.uppers[top, i]
    nearest = tree.leaf[j]
    if nearest == tree.lowers[top, j] or (value > nearest and nearest < tree.uppers[top, j]):
        tree.uppers[top + 1, j], tree.lowers[top, j] = nearest, nearest + 1
    else:
        tree.lowers[top + 1, j], tree.uppers[top, j] = nearest, nearest - 1


@kernel
def _branch(dual: ActiveSet, tree: BranchingTree, tolerance: float, pivots: int) -> float:
    """Gives the cost of `tree.best`, or infinity. It goes on for 5 times the pivots while it has no leaf."""
    top, least = 0, math.inf
    while top >= 0 and dual.pivots[0] < (pivots if least < math.inf else 5 * pivots):
        if tree.bounds[top] >= least or top + 1 == len(tree.bounds):
            top -= 1
            continue
        for j in range(len(tree.spacing)):
            dual.lower[j] = tree.lowers[top, j] * tree.spacing[j]
            dual.upper[j] = tree.uppers[top, j] * tree.spacing[j]
        cost = _relax(dual, tolerance, least)
        j = _branching_variable(dual, tree, top) if cost < least else DEAD_END
        if j >= 0:
            _split(tree, top, j, dual.values[j] / tree.spacing[j])
            tree.bounds[top] = tree.bounds[top + 1] = cost
            top += 1
            continue
        if j == LEAF:
            least = cost
            for i in range(len(tree.spacing)):
                tree.best[i] = tree.leaf[i]
        top -= 1
    return least


def _new_tree(spacing: Vector, excluded: Matrix, first: Vector, last: Vector) -> BranchingTree:
    depth = min(8 * len(spacing) + 64, len(spacing) + 1000)
    lowers, uppers = np.tile(first, (depth, 1)), np.tile(last, (depth, 1))
    leaf, best = np.zeros((2, len(spacing)))
    return BranchingTree(spacing, np.ascontiguousarray(excluded), lowers, uppers, np.zeros(depth), leaf, best)


def prepare(announce: Callable[[str], object]) -> None:
    def exercise() -> None:
        zero, one = np.zeros(1), np.ones(1)
        dual = _new_dual(np.eye(1), zero, zero.copy(), one.copy())
        _relax(dual, 0.0, math.inf)
        _branch(dual, _new_tree(one, np.zeros((0, 1)), zero, one), 0.0, 1)

    load_or_compile(exercise, announce)
