"""A quadratic model of the objective and of each constraint, from a descent's points and the archive's."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, lstsq, solve_triangular

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector, integer_value
from lbic.solvers.problem import LinearRows
from lbic.solvers.space import Space

from .archive import HUGE, EvaluationArchive, Points
from .qp import Box

MOST_CATEGORIES = 12  # of one variable in one descent

CUBIC = 1e-4  # the third derivative that a fit allows for, as a share of the second

OUTLIER = 1e7  # a point is left out if an output's slope towards it is so many times the typical one
LINEAR = 1e-11  # the largest residual of a linear output, as a share of its largest change
QUADRATIC = 1e-7  # and that of a quadratic one
MOST_CONSTRAINTS = 200  # that get a model
MOST_ENTRIES = 2_000_000  # of all Hessians together


def offer_categories(space: Space, start: Vector, rng: np.random.Generator) -> Matrix:
    """Rows of variable and value: the start's, and as many others as a descent takes."""
    offered = []
    for j in space.categorical.tolist():
        count = int(space.upper[j] - space.lower[j]) + 1
        if count > 2:
            drawn = space.lower[j] + rng.choice(count, min(count, MOST_CATEGORIES), replace=False)
            values = [start[j], *drawn[drawn != start[j]]][:MOST_CATEGORIES]
            offered += [(j, value) for value in values]
    return np.array(offered, float).reshape(-1, 2)


class OneHotEncoding:
    """The models' coordinates: the ordered variables, then a 0 or 1 for each category that is offered.

    A step counts in `units`, which are the variables' ranges if they have bounds.
    """

    def __init__(self, space: Space, offered: Matrix) -> None:
        self.space, self.offered = space, offered
        self.owners, self.categories = offered[:, 0].astype(np.int64), offered[:, 1]
        self.ordered = ordered = np.setdiff1d(np.arange(space.dimension), self.owners)
        self.variables = np.concatenate([ordered, self.owners])  # of each coordinate
        ones = np.ones(len(offered))
        self.integer = np.isin(self.variables, space.integers)
        self.lower = np.concatenate([space.lower[ordered], 0 * ones])
        self.upper = np.concatenate([space.upper[ordered], ones])
        self.units = np.concatenate([5 * space.stds[ordered], 2 * ones])
        self.groups = np.unique(self.owners)[:, None] == self.variables

    def encode(self, x: Matrix) -> Matrix:
        """Of one point, or of rows."""
        return np.concatenate([x[..., self.ordered], x[..., self.owners] == self.categories], axis=-1)

    def holds(self, x: Matrix) -> Mask:
        """Whether each row's categories are among those offered."""
        return (x[:, self.owners] == self.categories).sum(axis=1) == len(self.groups)

    def steps(self, centre: Vector, x: Matrix) -> Matrix:
        return (self.encode(x) - self.encode(centre)) / self.units

    def point(self, centre: Vector, step: Vector) -> Vector:
        encoded = self.encode(centre) + step * self.units
        x = centre.copy()
        x[self.ordered] = encoded[: len(self.ordered)]
        chosen = encoded[len(self.ordered) :] > 0.5
        x[self.owners[chosen]] = self.categories[chosen]
        return self.space.repair(x)

    def box(self, centre: Vector, radius: float, integer_radius: float) -> Box:
        """The steps within the radii and the bounds. An integer can go by 1 at least."""
        integer_reach = np.maximum(integer_value(integer_radius * self.units), 1)
        reach = np.where(self.integer, integer_reach, radius * self.units)
        encoded = self.encode(centre)
        down, up = np.maximum(self.lower - encoded, -reach), np.minimum(self.upper - encoded, reach)
        return Box(down / self.units, up / self.units)

    def rows(self, centre: Vector, known: LinearRows) -> LinearRows:
        """What a step must meet: the known rows, and one category for each variable."""
        matrix, lower, upper = known
        encoded = np.hstack([matrix[:, self.ordered], matrix[:, self.owners] * self.categories])
        values, zeros = matrix @ centre, np.zeros(len(self.groups))
        return LinearRows(
            np.vstack([encoded, self.groups]) * self.units,
            np.concatenate([lower - values, zeros]),
            np.concatenate([upper - values, zeros]),
        )


class Quadratics(NamedTuple):
    """One function per row. The first is the objective."""

    values: Vector
    gradients: Matrix
    curved: Indices  # the rows that have a Hessian
    hessians: Matrix

    def at(self, step: Vector) -> Vector:
        values = self.values + self.gradients @ step
        values[self.curved] += self.hessians @ step @ step / 2
        return values

    def moved(self, step: Vector) -> "Quadratics":
        """The same functions, of a further step from the end of this one."""
        gradients = self.gradients.copy()
        gradients[self.curved] += self.hessians @ step
        return self._replace(values=self.at(step), gradients=gradients)


def fit_slopes(steps: Matrix, changes: Matrix) -> Matrix:
    """A column per output. Directions that the steps don't span, such as those off an equality, get none."""
    lengths = np.linalg.norm(steps, axis=0)
    lengths[lengths == 0] = 1
    slopes = lstsq(steps / lengths, changes, cond=1e-9, check_finite=False, lapack_driver="gelsy")[0]
    return slopes / lengths[:, None]


def interpolate(steps: Matrix, changes: Matrix, cubic: float = CUBIC) -> tuple[Matrix, Matrix, Vector]:
    """Each output's gradient, Hessian and largest residual, from its changes along the steps.

    Of the quadratics g·s + s·H·s / 2 that fit, this is the one whose H has the least Frobenius norm, as in
    Powell's NEWUOA. Each equation is divided by |s|², so that for the directions e = s / |s| the kernel is
    (e·e′)², with a unit diagonal at any mix of lengths. A term (cubic · |s|)² on that diagonal makes the
    short steps count most where no quadratic fits.
    """
    squares = (steps**2).sum(axis=1)[:, None]
    directions = steps / np.sqrt(squares)
    rounding = (1e-14 / squares) ** 2
    variances = 1e-11 + cubic**2 * squares + rounding
    kernel = (directions @ directions.T) ** 2 + np.diag(variances[:, 0])
    factor = cho_factor(kernel, lower=True, overwrite_a=True, check_finite=False)[0]
    whitened = solve_triangular(factor, np.hstack([steps, changes]) / squares, lower=True, check_finite=False)
    linear, targets = np.hsplit(whitened, [steps.shape[1]])
    slopes = fit_slopes(linear, targets)
    weights = solve_triangular(factor, targets - linear @ slopes, lower=True, trans="T", check_finite=False)
    hessians = 2 * (directions.T * weights.T[:, None, :]) @ directions
    return slopes.T, hessians, np.abs(weights * variances * squares).max(axis=0)


def _typical(slopes: Matrix) -> Vector:
    """The upper quartile of each column, not counting zeros."""
    ordered = np.sort(np.vstack([np.zeros(slopes.shape[1]), slopes]), axis=0)
    zeros = (ordered == 0).sum(axis=0)
    places = zeros - 1 + np.ceil(0.75 * (len(ordered) - zeros)).astype(int)
    return ordered[places, np.arange(slopes.shape[1])]


def _distinct(steps: Matrix) -> Indices:
    """The first of each set of equal rows, but for those of next to no length."""
    keys = steps @ np.sqrt(np.pi * np.arange(1, steps.shape[1] + 1) + 1)
    first = np.sort(np.unique(keys, return_index=True)[1])
    return first[np.abs(steps[first]).max(axis=1) > 1e-12]


class QuadraticFit:
    """The models of the outputs `modelled`, around the point `base`.

    A curved output is fitted over the variables that it has been seen to depend on. While it looks exactly
    linear or quadratic, any point tells of it. Once it is rough, only the descent's `own` points do, with
    the least curvature that fits them.
    """

    def __init__(
        self, archive: EvaluationArchive, encoding: OneHotEncoding, base: Points, own: Points, shared: Points
    ) -> None:
        self.archive, self.encoding, self.base = archive, encoding, base
        self._select(own, shared)
        self.gradients = np.zeros((len(self.modelled), len(encoding.units)))
        self.hessians: dict[int, Matrix] = {}  # by the place in `modelled`
        varying = self.changes.any(axis=0)
        exact = varying & ~archive.rough[self.modelled]
        for members, columns in self._groups(exact & ~self._fit_linear(exact)):
            self._fit_exact(members, columns)
        for members, columns in self._groups(varying & archive.rough[self.modelled]):
            self._fit_rough(members, columns)

    def _select(self, own: Points, shared: Points) -> None:
        """Leave out failures, outliers and, of too many constraints, those furthest from binding."""
        points, values = own.joined(shared), self.base.outputs[0]
        steps = self.encoding.steps(self.base.x[0], points.x)
        lengths = np.abs(steps).max(axis=1)
        # A row that is always 0, such as a known equality, has only rounding errors to fit
        tolerance = self.archive.tolerance
        self.nonzero = (np.abs(points.outputs) > tolerance).any(axis=0) | (np.abs(values) > tolerance)
        self.nonzero[0] = True
        self.nonzero &= np.abs(values) < HUGE
        changes = np.where(self.nonzero, points.outputs - values, 0)
        usable = (np.abs(changes) < HUGE).all(axis=1) & (lengths > 0) & self.encoding.holds(points.x)
        slopes = np.abs(changes[usable]) / lengths[usable, None]
        typical = _typical(slopes)
        usable[usable] = (slopes <= OUTLIER * typical).all(axis=1)

        most = min(MOST_CONSTRAINTS, max(10, MOST_ENTRIES // steps.shape[1] ** 2))
        room = -np.where(self.archive.lower == 0, np.abs(values), values) / typical
        self.modelled = np.concatenate([[0], 1 + np.sort(np.argsort(room[1:], kind="stable")[:most])])
        self.steps, self.changes = steps[usable], changes[np.ix_(usable, self.modelled)]
        self.own_count = int(usable[: len(own.x)].sum())

    def _fit_linear(self, outputs: Mask) -> Mask:
        """Tells which of the outputs are linear."""
        linear = np.zeros_like(outputs)
        if outputs.any():
            changes = self.changes[:, outputs]
            slopes = fit_slopes(self.steps, changes)
            residuals = np.abs(self.steps @ slopes - changes).max(axis=0)
            linear[outputs] = residuals <= LINEAR * np.abs(changes).max(axis=0)
            slopes[np.abs(slopes) < 1e-13 * np.abs(slopes).max(axis=0)] = 0
            self.gradients[linear] = slopes.T[linear[outputs]]
        return linear

    def _groups(self, outputs: Mask) -> list[tuple[Indices, Indices]]:
        """The outputs that depend on the same coordinates, with those coordinates."""
        groups: dict[bytes, list[int]] = {}
        depends = self.archive.depends[np.ix_(self.modelled, self.encoding.variables)]
        for output in np.flatnonzero(outputs & depends.any(axis=1)).tolist():
            groups.setdefault(depends[output].tobytes(), []).append(output)
        return [(np.array(members), np.flatnonzero(depends[members[0]])) for members in groups.values()]

    def _fit_exact(self, members: Indices, columns: Indices) -> None:
        coefficients = len(columns) * (len(columns) + 3) // 2
        rows = _distinct(self.steps[:, columns])[: 3 * coefficients + 10]
        if len(rows):
            changes = self.changes[np.ix_(rows, members)]
            gradients, hessians, residuals = interpolate(self.steps[np.ix_(rows, columns)], changes, cubic=0)
            self.archive.rough[self.modelled[members]] = residuals > QUADRATIC * np.abs(changes).max(axis=0)
            self._keep(members, columns, gradients, hessians)

    def _fit_rough(self, members: Indices, columns: Indices) -> None:
        rows = _distinct(self.steps[: self.own_count, columns])
        if len(rows):
            steps, changes = self.steps[np.ix_(rows, columns)], self.changes[np.ix_(rows, members)]
            self._keep(members, columns, *interpolate(steps, changes)[:2])

    def _keep(self, members: Indices, columns: Indices, gradients: Matrix, hessians: Matrix) -> None:
        self.gradients[np.ix_(members, columns)] = gradients
        for output, hessian in zip(members.tolist(), hessians, strict=True):
            self.hessians[output] = np.zeros((len(self.encoding.units),) * 2)
            self.hessians[output][np.ix_(columns, columns)] = hessian

    def around(self, centre: Points) -> Quadratics:
        """The models as functions of a step from this point, where they are exact."""
        encoding, size = self.encoding, len(self.encoding.units)
        curved, gradients = np.array(list(self.hessians), np.int64), self.gradients.copy()
        hessians = np.array(list(self.hessians.values())).reshape(-1, size, size)
        # Between a variable's only two values, the secant says more than a parabola's tangents
        binary = np.flatnonzero(encoding.integer & (encoding.upper - encoding.lower == 1))
        to_other = (encoding.lower + encoding.upper - 2 * encoding.encode(self.base.x[0])) / encoding.units
        gradients[np.ix_(curved, binary)] += hessians[:, binary, binary] * to_other[binary] / 2
        hessians[:, binary, binary] = 0
        outputs = centre.outputs[0]
        values = np.where(self.nonzero & (np.abs(outputs) < HUGE), outputs, 0)[self.modelled]
        models = Quadratics(values, gradients, curved, hessians)
        return models.moved(encoding.steps(self.base.x[0], centre.x[0]))._replace(values=values)
