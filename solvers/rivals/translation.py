"""A problem's variables and constraints, in the forms that the rivals' packages take."""

from typing import NamedTuple

import numpy as np

from lbic.common.errors import InputError
from lbic.solvers.arrays import Indices, Matrix, Vector, integer_value
from lbic.solvers.problem import FAILED, LARGEST_KEPT, Problem
from lbic.solvers.space import CONTINUOUS_STD

MOST_VALUES = 1000  # some packages list every value of an integer. One with more is searched as a real


class ScaledVariables:
    """The packages' stopping rules are absolute, so a real variable is measured in its own unit.

    That unit gives it the initial standard deviation that it has on COCO's suites, where the unit is 1.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.listed = problem.integrality & (problem.upper - problem.lower < MOST_VALUES)
        self.units = np.where(self.listed, 1.0, problem.space.stds / CONTINUOUS_STD)
        self.bounds = np.array(problem.bounds) / self.units[:, None]
        self.stds = problem.space.stds / self.units

    def values(self, indices: Indices) -> list[list[float]]:
        """Every value of each of these listed integers."""
        return [np.arange(first, last + 1).tolist() for first, last in self.bounds[indices]]

    def points(self, searched: Matrix) -> Matrix:
        """In the problem's units, with whole integers."""
        points = searched * self.units
        return np.where(self._problem.integrality, integer_value(points), points)


def check_count(expected: int | None, count: int) -> None:
    if expected not in (None, count):
        raise InputError("the number of constraints differs between points. Return as many for each")


class Outputs(NamedTuple):
    f: float
    constraints: Vector


class Inequalities:
    """An equality h = 0 becomes h ≤ 0 and −h ≤ 0, and each inequality is relaxed by half the tolerance.

    The other half is for the rival's own tolerance, so that what it takes for feasible is feasible.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.count: int | None = None if problem.constrained else 0  # known after the first defined point

    def measure(self, x: Vector | list[float]) -> Outputs | None:
        """One evaluation. None where the objective or a constraint is undefined."""
        measured = self._problem.measure(x)
        if FAILED in (measured.rank, measured.f):
            return None
        values = np.concatenate([measured.inequalities, measured.equalities, -measured.equalities])
        check_count(self.count, len(values))
        self.count = len(values)
        return Outputs(measured.f, np.maximum(values, -LARGEST_KEPT) - self._problem.tolerance / 2)
