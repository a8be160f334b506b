"""The nearest valid point that meets the linear constraints which are known in advance."""

import numpy as np

from lbic.solvers.arrays import Indices, Vector
from lbic.solvers.problem import LinearRows
from lbic.solvers.space import Space

from .qp import NO_INTEGERS, Box, QuadraticProgram

PIVOTS = 1000  # of branch and bound
WINDOWS = (2, 8, 64)  # whole steps from the relaxed solution, in which it searches in turn
REACH = 1000  # of a repair, in distances from the furthest broken row
PASSES = 3  # the later ones remove the rounding errors of the first


class Repair:
    """Distances count in each variable's initial standard deviation."""

    def __init__(self, space: Space, rows: LinearRows, tolerance: float) -> None:
        self.space, self.rows, self.tolerance = space, rows, tolerance
        self.scaled = rows.matrix * space.stds
        self.lengths = np.maximum(np.linalg.norm(self.scaled, axis=1), 1e-300)

    def _excess(self, x: Vector) -> Vector:
        """By how much x breaks each row, beyond the rounding error of that sum."""
        matrix, lower, upper = self.rows
        values = matrix @ x
        allowed = np.minimum(1e-13 * (np.abs(matrix) @ np.abs(x)), self.tolerance / 2)
        return np.maximum(np.maximum(values - upper, lower - values) - allowed, 0)

    def meets(self, x: Vector) -> bool:
        return not len(self.scaled) or bool((self._excess(x) <= self.tolerance / 2).all())

    def __call__(self, x: Vector, held: int | None = None) -> Vector:
        """The variable `held` stays as it is. Where no point is found that `meets` the rows, a near miss."""
        if not len(self.scaled) or not self._excess(x).any():
            return x
        space, movable = self.space, np.abs(self.scaled).sum(axis=0) > 0
        if held is not None:
            movable[held] = False
        limits = Box(space.lower, space.upper).holding(~movable, x)
        nearest = relaxed = self._nearest_relaxed(x, limits)
        integers = space.integers[movable[space.integers]]
        for window in WINDOWS if len(integers) else ():
            start = self._with_nearest_integers(x, relaxed, limits, integers, window)
            nearest = self._nearest_relaxed(start, limits.holding(np.isin(range(len(x)), integers), start))
            if self.meets(nearest):
                break
        return nearest

    def _program(
        self, origin: Vector, target: Vector, box: Box, integers: Indices = NO_INTEGERS
    ) -> QuadraticProgram:
        """For the steps from the origin, in the box, that come nearest to the target."""
        stds, values = self.space.stds, self.rows.matrix @ origin
        rows = LinearRows(self.scaled, self.rows.lower - values, self.rows.upper - values)
        scaled_box = Box(box.lower / stds, box.upper / stds)
        return QuadraticProgram((origin - target) / stds, np.eye(len(stds)), rows, scaled_box, integers)

    def _nearest_relaxed(self, x: Vector, limits: Box) -> Vector:
        """With its integers rounded afterwards."""
        space = self.space
        for _ in range(PASSES):
            distance = min((self._excess(x) / self.lengths).max(), 1e6)
            if distance:
                step = self._program(x, x, limits.seen_from(x, REACH * distance * space.stds)).relaxed()[0]
                x = x + np.nan_to_num(step) * space.stds
        return space.repair(x)

    def _with_nearest_integers(
        self, x: Vector, origin: Vector, limits: Box, integers: Indices, window: int
    ) -> Vector:
        """x with those integers, within the window around the origin's, that let the rows be met."""
        stds, target = self.space.stds, x.copy()
        reach = 10 * stds
        reach[integers] = window
        # From far outside the window, the target would pull harder than the soft rows hold
        target[integers] = origin[integers] + np.clip((x - origin)[integers], -window, window)
        program = self._program(origin, target, limits.seen_from(origin, reach), integers)
        steps = program.best_assignment(1 / stds[integers], np.zeros((0, len(integers))), PIVOTS)
        target[integers] = origin[integers] + (0 if steps is None else steps)
        return target
