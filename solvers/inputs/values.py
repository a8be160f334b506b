"""What a user's functions return, and what their constraints get of a point."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.problem import LinearRows

from .constraints import Constraints, ConstraintValues
from .named_space import NamedSpace
from .variables import Variables


def real_value(value: Any) -> float:
    try:
        item = value if isinstance(value, float) else np.asarray(value).item()
        if not isinstance(item, str | bytes):
            return float(item)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        pass
    raise TypeError(f"fun must return one real number, not {value!r:.100}. For a failure, return NaN")


def constraints_at(constraints: Constraints, x: Vector, named: NamedSpace | None) -> ConstraintValues:
    if named is None:
        return constraints.values(x)
    return constraints_of_dict(constraints, named.decode(x), named)


def constraints_of_dict(
    constraints: Constraints, point: dict[str, Any], named: NamedSpace
) -> ConstraintValues:
    """Functions get the dict. Linear rows get its numbers in the space's order, and 0 for an absent one."""
    names = list(named.kinds)
    numbers = np.zeros(len(names))
    for column in np.flatnonzero(constraints.linear.matrix.any(axis=0)):
        value = point.get(names[column], 0)
        if not isinstance(value, int | float):
            raise ValueError(f"a linear constraint uses {names[column]!r}, and {value!r:.100} is no number")
        numbers[column] = value
    return constraints.values(numbers, point)


def exact_rows(constraints: Constraints, variables: Variables, named: NamedSpace | None) -> LinearRows:
    """The linear rows that are linear in the search's coordinates too, over its free variables."""
    if named is not None:
        constraints = Constraints(_rows_over_codes(constraints.linear, named), [])
    return constraints.linear_over(variables.free, variables.lower)


def _rows_over_codes(rows: LinearRows, named: NamedSpace) -> LinearRows:
    lines = [None if kind.only_if else kind.line for kind in named.kinds.values()]
    keep = ~rows.matrix[:, [line is None for line in lines]].any(axis=1)
    matrix, lower, upper = (part[keep] for part in rows)
    offsets, slopes = np.array([line or (0, 0) for line in lines], dtype=float).T
    return LinearRows(matrix * slopes, lower - matrix @ offsets, upper - matrix @ offsets)


def canonical_form(variables: Variables, named: NamedSpace | None) -> Callable[[Matrix], Matrix] | None:
    """For `Setting.canonical`: `VariableConditions.canonical` over the free variables."""
    conditions = named.conditions if named else None
    if conditions is None:
        return None
    return lambda rows: conditions.canonical(variables.complete(rows))[:, variables.free]
