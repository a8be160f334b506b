"""Checks of what a user tells an `Optimizer`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.inputs.constraints import MAX_ROWS, ConstraintValues
from lbic.solvers.problem import NO_VALUES

from .search.domain import Domain
from .search.outcome import Outcome


def _real_numbers(given: Any, rule: str) -> Any:
    """None counts as NaN."""
    try:
        if np.iscomplexobj(given):
            raise TypeError("a value is complex")
        return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{rule}: {error}") from None


def read_value(value: Any) -> float:
    numbers = _real_numbers(value, "value must be one real number")
    if numbers.size != 1:
        raise ValueError(f"value must be one real number, not {value!r:.100}")
    return numbers.item()


def _read_amounts(given: Any, name: str) -> Vector:
    if given is None:
        return NO_VALUES
    amounts = _real_numbers(given, f"{name} must be real numbers").ravel()
    if len(amounts) and np.asarray(given).dtype == bool:
        raise ValueError(f"{name} must be amounts such as a - b, not comparisons such as a <= b")
    if len(amounts) > MAX_ROWS:
        raise ValueError(f"{name} has more than {MAX_ROWS:,} values. Combine some by max")
    return amounts


def read_constraint_values(
    inequalities: Any, equalities: Any, linear: ConstraintValues | None
) -> ConstraintValues | None:
    """One point's, after those of the linear constraints."""
    if inequalities is None and equalities is None:
        return linear
    told = _read_amounts(inequalities, "constraints"), _read_amounts(equalities, "equalities")
    values = ConstraintValues(*map(np.concatenate, zip(linear or ConstraintValues(), told, strict=True)))
    return values if len(values.inequalities) or len(values.equalities) else None


def check_constraint_counts(outcomes: Sequence[Outcome]) -> None:
    """A result that lacks a constraint would pass for feasible. A failure may lack any."""
    if len({outcome.constraint_counts for outcome in outcomes if outcome.rank < math.inf}) > 1:
        raise ValueError(
            "the results differ in their number of constraints or equalities. "
            "Give the same ones with each result, and NaN for one that is unknown"
        )


def one_for_each(given: Any, name: str, count: int) -> list[Any]:
    if given is None:
        return [None] * count
    rows = list(given.to_numpy() if hasattr(given, "to_numpy") else given) if np.iterable(given) else []
    if len(rows) != count:
        raise ValueError(f"tell needs {count} rows of {name}, one per point, not {len(rows)}")
    return rows


def read_generation(domain: Domain, asked: Matrix, points: Any, values: Any) -> tuple[Matrix, list[float]]:
    rule = "tell takes an array of points and one real number for each"
    if domain.named:
        rows = points.to_dict("records") if hasattr(points, "columns") else points  # of a pandas table
        dicts = one_for_each(rows, "points", len(asked))
        points = [domain.from_user(x, f"points[{i}]") for i, x in enumerate(dicts)]
    told, numbers = _real_numbers(points, rule) + 0.0, _real_numbers(values, rule)
    if told.shape != asked.shape:
        raise ValueError(
            f"tell needs all {len(asked)} points of the last ask, in shape {asked.shape}, not {told.shape}"
        )
    if numbers.shape not in ((len(asked),), (len(asked), 1)):
        raise ValueError(f"tell needs {len(asked)} values, one per point, not shape {numbers.shape}")
    return told, numbers.ravel().tolist()


def asked_order(asked: Matrix, told: Matrix, ranks: Sequence[float]) -> list[int]:
    """For each asked row, its place in `told`. Equal rows with noisy values fare the same in any order."""
    if told.tobytes() == asked.tobytes() and len(set(map(np.ndarray.tobytes, asked))) == len(asked):
        return list(range(len(asked)))
    places = defaultdict(list)
    for place, row in enumerate(asked):
        places[row.tobytes()].append(place)
    order = [0] * len(asked)
    for i in sorted(range(len(told)), key=ranks.__getitem__):
        free = places[told[i].tobytes()]
        if not free:
            raise ValueError(
                f"points[{i}] is not from the last ask, or is told too often. Tell the rows unchanged"
            )
        order[free.pop()] = i
    return order
