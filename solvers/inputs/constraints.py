"""A user's constraints, in any form that `scipy.optimize` takes, checked once and evaluated in one way."""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lbic.common.errors import shown, suggestion
from lbic.solvers.arrays import Mask, Matrix, Vector
from lbic.solvers.problem import NO_VALUES, LinearRows, Measurement

MAX_ROWS = 10_000  # of one constraint, and constraints in a list
DICT_KEYS = ("type", "fun", "args", "jac")
KINDS = "a LinearConstraint, a NonlinearConstraint, a Bounds or a dict such as {'type': 'ineq', 'fun': g}"


class ConstraintValues(NamedTuple):
    """One point's. NaN stands for a failure, and counts as an infinite violation."""

    inequalities: Vector = NO_VALUES  # met where ≤ 0
    equalities: Vector = NO_VALUES  # met where = 0

    @property
    def maxcv(self) -> float:
        """The largest violation, or 0."""
        largest = float(np.concatenate([self.inequalities, np.abs(self.equalities)]).max(initial=0.0))
        return math.inf if math.isnan(largest) else largest + 0.0

    def measurement(self, f: float, tolerance: float) -> Measurement:
        """Its `rank` puts feasible points first."""
        violation = 0.0
        for amount in [*self.inequalities.tolist(), *map(abs, self.equalities.tolist())]:
            if not amount <= tolerance:
                violation += amount - tolerance
        return Measurement(f, *self, math.inf if math.isnan(violation) else violation)


class ConstraintBounds:
    """lower ≤ values ≤ upper. Equal limits make an equality, and any other finite one an inequality."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        equal = lower == upper
        above = np.flatnonzero(np.isfinite(upper) & ~equal)
        below = np.flatnonzero(np.isfinite(lower) & ~equal)
        self.rows = np.concatenate([above, below])
        self.signs = np.concatenate([np.ones(len(above)), -np.ones(len(below))])
        self.offsets = np.concatenate([upper[above], -lower[below]])
        self.equal_rows, self.targets = np.flatnonzero(equal), lower[equal]
        self.standard = not len(below) and len(above) == len(upper) and not upper.any()  # values ≤ 0

    def split(self, values: Vector) -> ConstraintValues:
        if self.standard:
            return ConstraintValues(values)
        inequalities = values[self.rows] * self.signs - self.offsets if len(self.rows) else NO_VALUES
        equalities = values[self.equal_rows] - self.targets if len(self.targets) else NO_VALUES
        return ConstraintValues(inequalities, equalities)


class FunctionRows:
    """lower ≤ fun(x, *args) ≤ upper. A single pair of limits holds for however many values come."""

    def __init__(
        self, place: str, fun: Callable[..., Any], args: tuple[Any, ...], lower: Vector, upper: Vector
    ) -> None:
        self.place, self.fun, self.args = place, fun, args
        self.lower, self.upper = lower, upper
        self._limits: dict[int, ConstraintBounds] = {}  # by the number of values

    def values(self, argument: Any) -> ConstraintValues:
        values = self._read(self.fun(argument.copy(), *self.args))
        if len(self.lower) > 1 and len(values) == 1 and math.isnan(values[0]):
            values = np.full(len(self.lower), math.nan)
        limits = self._limits.get(len(values)) or self._limits_for(len(values))
        return limits.split(values)

    def _read(self, returned: Any) -> Vector:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            values = np.array(returned, ndmin=1)
            if values.dtype.kind in "fiuO" and returned is not None:
                return values.astype(float, copy=False).ravel()
        raise ValueError(
            f"{self.place}: its function returned {shown(repr(returned))}. Return a real number or a list "
            "of them: an amount such as a - b, not the comparison a <= b, and NaN for a failure"
        )

    def _limits_for(self, count: int) -> ConstraintBounds:
        _check_rows(count, self.place)
        if len(self.lower) not in (1, count):
            raise ValueError(
                f"{self.place}: its function returned {count} values, but lb and ub have "
                f"{len(self.lower)}. Give one limit for all, or one for each"
            )
        self._limits[count] = ConstraintBounds(np.resize(self.lower, count), np.resize(self.upper, count))
        return self._limits[count]


class Constraints:
    """See `read_constraints`. It pickles if the user's functions do."""

    def __init__(
        self, linear: LinearRows, functions: list[FunctionRows], kept: "Constraints | None" = None
    ) -> None:
        self.kept = kept  # the rows with `keep_feasible`
        self.linear, self.functions = linear, functions  # `linear` may have no rows
        self._linear_limits = ConstraintBounds(linear.lower, linear.upper) if len(linear.matrix) else None

    def values(self, x: Vector, decoded: dict[str, Any] | None = None) -> ConstraintValues:
        """The linear rows get x. Each function gets a copy of `decoded` if it is given, and else of x."""
        parts = [rows.values(x if decoded is None else decoded) for rows in self.functions]
        if self._linear_limits:
            parts.insert(0, self._linear_limits.split(self.linear.matrix @ x))
        if len(parts) == 1:
            return parts[0]
        return ConstraintValues(*map(np.concatenate, zip(*parts, strict=True)))

    def linear_over(self, free: Mask, x: Vector) -> LinearRows:
        """The linear rows for a search of the free variables, while the others stay as they are in x."""
        matrix, lower, upper = self.linear
        fixed_part = matrix[:, ~free] @ x[~free]
        return LinearRows(matrix[:, free], lower - fixed_part, upper - fixed_part)


def _numbers(given: Any) -> Vector | None:
    """None unless all of it is real numbers."""
    try:
        array = np.asarray(given)
        return array.astype(float) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        return None


def _check_rows(count: int, place: str) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"{place} has {count:,} rows, above the limit of {MAX_ROWS:,}. Combine some by max")


def _limits(given: Any, place: str, rows: int | None = None) -> tuple[Vector, Vector]:
    lower, upper = _numbers(given.lb), _numbers(given.ub)
    if lower is None or upper is None or np.isnan(lower).any() or np.isnan(upper).any():
        raise ValueError(f"{place}: lb and ub must be numbers. Use -inf or inf for no limit")
    size = max(lower.size, upper.size) if rows is None else rows
    _check_rows(size, place)
    if not {lower.size, upper.size} <= {1, size}:
        raise ValueError(
            f"{place}: lb has {lower.size} numbers and ub has {upper.size}. Give each one number, or {size}"
        )
    lower, upper = np.resize(lower, size), np.resize(upper, size)
    empty = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    if empty.any():
        row = int(empty.argmax())
        raise ValueError(
            f"{place}: row {row} has lb = {lower[row]} and ub = {upper[row]}, which no number meets. "
            "Give lb ≤ ub, with equal limits for an equality"
        )
    return lower, upper


def _matrix(given: Any, place: str, dimension: int) -> Matrix:
    if hasattr(given, "toarray"):
        _check_rows(given.shape[0], place)
        shape = given.shape
        matrix = _numbers(given.toarray()) if shape[-1] == dimension else None
    else:
        matrix = _numbers(given)
        shape = (dimension,) if matrix is None else matrix.shape
    if shape[-1:] != (dimension,) or len(shape) > 2:
        raise ValueError(f"{place}: A has shape {shape}. Give it {dimension} columns, one per variable")
    if matrix is None or not np.isfinite(matrix).all():
        raise ValueError(f"{place}: A must hold finite numbers only")
    return np.atleast_2d(matrix)


def _function(fun: Any, place: str) -> Callable[..., Any]:
    if not callable(fun):
        raise ValueError(f"{place}: fun must be a function of the point, not {shown(repr(fun))}")
    return fun


def _from_dict(given: Mapping[Any, Any], place: str) -> FunctionRows:
    for key in given:
        if key not in DICT_KEYS:
            raise ValueError(f"{place}: unknown key {shown(repr(key))}. {suggestion(str(key), DICT_KEYS)}")
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(
            f"{place}: type must be 'ineq' for fun(x) ≥ 0 or 'eq' for fun(x) = 0, "
            f"not {shown(repr(given.get('type')))}"
        )
    args = given.get("args", ())
    if isinstance(args, str) or not isinstance(args, Iterable):
        args = (args,)
    upper = np.array([0.0 if kind == "eq" else math.inf])
    return FunctionRows(place, _function(given.get("fun"), place), tuple(args), np.zeros(1), upper)


def _read_one(given: Any, place: str, dimension: int) -> LinearRows | FunctionRows:
    if isinstance(given, Mapping):
        return _from_dict(given, place)
    if not (hasattr(given, "lb") and hasattr(given, "ub")):
        mend = ". For g(x) ≤ 0, write NonlinearConstraint(g, -inf, 0)" if callable(given) else ""
        raise ValueError(f"{place} must be {KINDS}, not {shown(repr(given))}{mend}")
    if hasattr(given, "fun"):
        return FunctionRows(place, _function(given.fun, place), (), *_limits(given, place))
    matrix = _matrix(given.A, place, dimension) if hasattr(given, "A") else np.eye(dimension)
    return LinearRows(matrix, *_limits(given, place, len(matrix)))


def _kept_part(given: Any, part: LinearRows | FunctionRows, place: str) -> LinearRows | FunctionRows | None:
    """As in SciPy, `keep_feasible` is one switch for all rows, or one for each."""
    keep = np.ravel(getattr(given, "keep_feasible", False)).astype(bool)
    if not keep.any():
        return None
    if 1 not in (len(keep), len(part.lower)) and len(keep) != len(part.lower):
        raise ValueError(f"{place}: keep_feasible has {len(keep)} entries. Give one, or one for each row")
    lower, upper = np.where(keep, part.lower, -math.inf), np.where(keep, part.upper, math.inf)
    if isinstance(part, LinearRows):
        return LinearRows(part.matrix, lower, upper)
    return FunctionRows(place, part.fun, part.args, lower, upper)


def _joined(parts: list[LinearRows | FunctionRows | None], dimension: int) -> Constraints | None:
    linear = [part for part in parts if isinstance(part, LinearRows)]
    functions = [part for part in parts if isinstance(part, FunctionRows)]
    if not functions and not any(len(rows.matrix) for rows in linear):
        return None
    no_rows = LinearRows(np.zeros((0, dimension)), NO_VALUES, NO_VALUES)
    return Constraints(LinearRows(*map(np.concatenate, zip(no_rows, *linear, strict=True))), functions)


def read_constraints(given: Any, dimension: int) -> Constraints | None:
    """One constraint or a list of them, or None if there are none. Bad input raises ValueError.

    No function is called here. Derivatives are accepted and not used.
    """
    if given is None:
        return None
    alone = isinstance(given, Mapping | str) or not isinstance(given, Iterable)
    parts: list[Any] = []
    kept = []
    for index, item in enumerate([given] if alone else given):
        _check_rows(index + 1, "constraints")
        place = "constraints" if alone else f"constraints[{index}]"
        parts.append(_read_one(item, place, dimension))
        kept.append(_kept_part(item, parts[-1], place))
    if constraints := _joined(parts, dimension):
        constraints.kept = _joined(kept, dimension)
    return constraints
