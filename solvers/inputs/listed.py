"""The kinds of variable whose values are listed. A value's code is its place in the list."""

import json
import math
from collections.abc import Hashable, Iterable, Mapping, Set
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from .kinds import Kind


def save_value(value: Any) -> Any:
    """A form that JSON can hold. Raises TypeError for what would not come back as it is, such as an Enum."""
    kind = type(value)
    if kind is float and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is list:
        return [save_value(item) for item in value]
    if kind is tuple:
        return {"tuple": save_value(list(value))}
    if kind is dict:
        return {"dict": [save_value([key, item]) for key, item in value.items()]}
    raise TypeError(f"{value!r:.100} can't be saved")


def restore_value(saved: Any) -> Any:
    if isinstance(saved, list):
        return [restore_value(item) for item in saved]
    if not isinstance(saved, dict):
        return saved
    ((tag, content),) = saved.items()
    return {"float": float, "tuple": tuple, "dict": dict}[tag](restore_value(content))


def _equal(one: Any, other: Any) -> bool:
    try:
        if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
            return np.array_equal(one, other)
        return bool(one == other or (one != one and other != other))
    except (TypeError, ValueError, RuntimeError):  # such as tables, whose comparison is no yes or no
        return False


def _is_from_file(value: Any, listed: Any) -> bool:
    """Whether a table, a CSV or JSON file, or a checkpoint may have made `value` of `listed`."""
    if isinstance(value, str) or isinstance(listed, str):
        return str(value) == str(listed)
    if listed is None:
        return isinstance(value, float) and math.isnan(value)
    if isinstance(listed, float):
        return isinstance(value, float) and math.isclose(value, listed)
    try:
        is_container = isinstance(listed, list | tuple | dict)
        return is_container and value in (json.loads(json.dumps(listed)), save_value(listed))
    except (TypeError, ValueError):
        return False


def _key(value: Any) -> tuple[Any, ...]:
    """Tells 1 from 1.0 and True, and takes anything."""
    try:
        hash(value)
    except TypeError:
        return (id(value),)
    return (type(value), value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


class _Listed(Kind):
    max_values: ClassVar[int]

    def __init__(self, values: Iterable[Any], *, only_if: Mapping[str, Any] | None = None) -> None:
        self.only_if = only_if
        name = type(self).__name__
        if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
            raise ValueError(f"{name} takes a list of values, not {values!r:.100}")
        self.values = tuple(map(_plain, islice(values, self.max_values + 1)))
        if not self.values:
            raise ValueError(f"{name} needs at least one value")
        if len(self.values) > self.max_values:
            raise ValueError(f"{name} takes up to {self.max_values:,} values. For more, use lbic.Integer")
        self._places: dict[Hashable, int] = {}
        for place, value in enumerate(self.values):
            if self._places.setdefault(_key(value), place) != place:
                raise ValueError(f"{name} has {value!r:.100} twice. List each value once")

    def __repr__(self) -> str:
        condition = f", only_if={self.only_if!r}" if self.only_if else ""
        return f"{type(self).__name__}({list(self.values)!r}{condition})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.values,), {"only_if": self.only_if}

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def code_bounds(self) -> tuple[float, float]:
        return 0, self.count - 1

    @property
    def whole_codes(self) -> bool:
        return True

    def decode(self, code: float) -> Any:
        return self.values[min(max(round(code), 0), self.count - 1)]

    def encode(self, value: Any) -> float:
        value = _plain(value)
        if (known := self._places.get(_key(value))) is not None:
            return float(known)
        for matches in (_equal, _is_from_file):  # a copy is equal, as is 32.0 from a table to 32
            for place, listed in enumerate(self.values):
                if matches(value, listed):
                    return float(place)
        raise ValueError(f"must be one of {list(self.values)!r:.200}")


class Ordinal(_Listed):
    """A variable that takes one of some values that have an order: neighbours in the list are alike.

    Parameters
    ----------
    values : list
        Up to 1,000,000 different values of any type, in their order.
    only_if : dict, optional
        As in `{"booster": ["tree", "dart"]}`: the variable exists only while those have one of these values.

    Examples
    --------
    >>> import lbic
    >>> space = {"width": lbic.Ordinal([32, 64, 256])}
    >>> lbic.minimize(lambda p: abs(p["width"] - 70), space, method="lbic").x
    {'width': 64}
    """

    max_values = 1_000_000


class Choice(_Listed):
    """A variable that takes one of some categories. The order of the list doesn't matter.

    Parameters
    ----------
    values : list or set
        Up to 10,000 different values of any type. A search can be saved only if they are None, bools,
        numbers or strings, or lists, tuples and dicts of those.
    only_if : dict, optional
        As in `{"booster": ["tree", "dart"]}`: the variable exists only while those have one of these values.

    Examples
    --------
    >>> import lbic
    >>> space = {"cell": lbic.Choice(["lstm", "gru", "attention"])}
    >>> lbic.minimize(lambda p: len(p["cell"]), space, method="lbic").x
    {'cell': 'gru'}
    """

    max_values = 10_000

    def __init__(self, values: Iterable[Any], *, only_if: Mapping[str, Any] | None = None) -> None:
        # A set of strings has another order in each process.
        super().__init__(sorted(values, key=repr) if isinstance(values, Set) else values, only_if=only_if)
