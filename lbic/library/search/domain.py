"""The three forms of a point, and the ways between them.

A user sees an array or a dict. The library keeps a "point": one float per variable, whose bytes are equal
whenever the user's forms are. A strategy sees "coordinates": the free variables, with logarithms taken.
"""

import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.inputs.constraints import Constraints, ConstraintValues
from lbic.solvers.inputs.kinds import Integer, Real
from lbic.solvers.inputs.named_space import NamedSpace
from lbic.solvers.inputs.values import constraints_of_dict
from lbic.solvers.inputs.variables import Variables


class Domain:
    """Of a problem that was given as bounds."""

    named: NamedSpace | None = None

    def __init__(self, variables: Variables) -> None:
        self.variables, self.dimension = variables, len(variables.lower)
        self.valid_points = variables.valid_points
        self._all_free = bool(variables.free.all())

    @property
    def names(self) -> list[str]:
        return list(self.named.kinds) if self.named else [f"x{j}" for j in range(self.dimension)]

    def points(self, coordinates: Matrix) -> Matrix:
        """Of one row, or of each."""
        return coordinates + 0.0 if self._all_free else self.variables.complete(coordinates)

    def coordinates(self, point: Vector) -> Vector:
        return point[self.variables.free]

    def for_user(self, point: Vector) -> Any:
        return point.copy()

    def from_user(self, x: Any, what: str) -> Vector:
        try:
            point = np.array(x, dtype=float, ndmin=1) + 0.0
        except (TypeError, ValueError, OverflowError):
            point = np.zeros(0)
        if point.shape != (self.dimension,):
            raise ValueError(f"{what} must be {self.dimension} numbers, one per variable, not {x!r:.100}")
        lower, upper, integrality = self.variables[:3]
        valid = np.isfinite(point) & (lower <= point) & (point <= upper)
        valid &= ~integrality | (point == np.floor(point))
        if not valid.all():
            j = int(valid.argmin())
            kind = "a whole number" if integrality[j] else "a number"
            raise ValueError(f"{what}[{j}] must be {kind} from {lower[j]} to {upper[j]}, not {point[j]}")
        return point

    def mean_for_user(self, mean: Vector) -> Any:
        return self.variables.complete(mean)

    def stds_for_user(self, stds: Vector) -> Any:
        return self.variables.complete(stds, 0.0)

    def constraint_values(self, constraints: Constraints, point: Vector) -> ConstraintValues:
        return constraints.values(point)

    def point_at(self, index: int) -> Vector:
        """Counts through the valid points, if they are finitely many."""
        point = self.variables.lower.copy()
        for j in range(self.dimension):
            index, place = divmod(index, self._count(j))
            point[j] = self._number_at(j, place)
        return point

    def _count(self, j: int) -> int:
        return int(self.variables.upper[j] - self.variables.lower[j]) + 1

    def _number_at(self, j: int, place: int) -> float:
        return self.variables.lower[j] + place


class NamedDomain(Domain):
    """A point holds the value of a variable on a log scale, and the code of any other.

    An inactive variable is in the middle of its range, so that its value makes no other point.
    """

    named: NamedSpace

    def __init__(self, variables: Variables, named: NamedSpace) -> None:
        super().__init__(variables)
        self.named, self.valid_points = named, named.valid_points
        self._kinds = list(named.kinds.values())
        self._logs = {
            j: kind for j, kind in enumerate(self._kinds) if isinstance(kind, Real | Integer) and kind.log
        }
        if named.conditions:
            self._middle = self._point_of(named.conditions.middle_codes.copy(), named.conditions.middles)

    def points(self, coordinates: Matrix) -> Matrix:
        points = super().points(coordinates)
        for point in np.atleast_2d(points):
            for j, kind in self._logs.items():
                point[j] = kind.decode(float(point[j]))
        if self.named.conditions:
            active = self.named.conditions.active(self.variables.complete(np.atleast_2d(coordinates)))
            return np.where(active.reshape(points.shape), points, self._middle)
        return points

    def coordinates(self, point: Vector) -> Vector:
        codes = point.copy()
        for j in self._logs:
            codes[j] = math.log(point[j])
        return codes[self.variables.free]

    def for_user(self, point: Vector) -> dict[str, Any]:
        values = point.tolist()
        for j, kind in enumerate(self._kinds):
            if j not in self._logs:
                values[j] = kind.decode(values[j])
            elif isinstance(kind, Integer):
                values[j] = int(values[j])
        return self.named.active_part(dict(zip(self.named.kinds, values, strict=True)))

    def from_user(self, x: Any, what: str) -> Vector:
        return self._point_of(self.named.encode(x, what), self.named.filled(x, what))

    def _point_of(self, codes: Vector, values: dict[str, Any]) -> Vector:
        names = self.names
        for j, kind in self._logs.items():
            codes[j] = kind.nearest(values[names[j]])
        return codes

    def mean_for_user(self, mean: Vector) -> dict[str, Any]:
        return self.named.decode(self.variables.complete(mean))

    def stds_for_user(self, stds: Vector) -> dict[str, float]:
        return dict(zip(self.named.kinds, super().stds_for_user(stds).tolist(), strict=True))

    def constraint_values(self, constraints: Constraints, point: Vector) -> ConstraintValues:
        return constraints_of_dict(constraints, self.for_user(point), self.named)

    def point_at(self, index: int) -> Vector:
        """With conditions, a point may come more than once."""
        point = super().point_at(index)
        return self.from_user(self.for_user(point), "x") if self.named.conditions else point

    def _count(self, j: int) -> int:
        return int(self._kinds[j].count)

    def _number_at(self, j: int, place: int) -> float:
        if kind := self._logs.get(j):
            return kind.nearest(kind.low + place * (kind.step or 0))
        return super()._number_at(j, place)


def domain_of(variables: Variables, named: NamedSpace | None) -> Domain:
    return Domain(variables) if named is None else NamedDomain(variables, named)
