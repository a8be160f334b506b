"""The kinds of variable in a named space. Each has one coordinate in the search: its code."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from .variables import LARGEST_BOUND, LARGEST_INTEGER


class Kind(ABC):
    """What a `NamedSpace` needs from a variable."""

    only_if: Mapping[str, Any] | None = None

    @property
    @abstractmethod
    def code_bounds(self) -> tuple[float, float]: ...

    @property
    @abstractmethod
    def whole_codes(self) -> bool:
        """Whether the search sees an integer variable."""

    @property
    def line(self) -> tuple[float, float] | None:
        """The value at code 0 and its gain per unit of the code, if it is linear in that."""
        return None

    @property
    @abstractmethod
    def count(self) -> float:
        """The number of values, which may be infinite."""

    @abstractmethod
    def decode(self, code: float) -> Any:
        """The value that is nearest to a code."""

    @abstractmethod
    def encode(self, value: Any) -> float:
        """The code of a value. For anything else, ValueError says what it should be."""


def is_number(value: Any) -> bool:
    """Neither a bool nor NaN is."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


@dataclass(frozen=True)
class _Range(Kind):
    low: Any
    high: Any
    _: KW_ONLY
    log: bool = False
    step: Any = None
    only_if: Mapping[str, Any] | None = field(default=None, hash=False)

    @abstractmethod
    def _read_number(self, name: str) -> float: ...

    def __post_init__(self) -> None:
        for name in ("low", "high") if self.step is None else ("low", "high", "step"):
            if isinstance(number := getattr(self, name), np.floating):  # a float32's 0.1 is 0.1
                object.__setattr__(self, name, float(str(number)))
            object.__setattr__(self, name, self._read_number(name))
        if self.log not in (True, False):
            raise ValueError(f"{self}: log must be True or False")
        object.__setattr__(self, "log", bool(self.log))
        if self.low > self.high:
            raise ValueError(f"{self}: low is above high. Swap them")
        if self.log and self.low <= 0:
            raise ValueError(f"{self}: a log scale needs low above 0")
        if self.step is not None and self.step <= 0:
            raise ValueError(f"{self}: step must be above 0")
        if self.step is not None and self.count > 2 * LARGEST_INTEGER + 1:
            raise ValueError(f"{self}: more than 2^53 values. Take a larger step, or a Real without one")

    def __repr__(self) -> str:
        parts = [repr(self.low), repr(self.high)]
        if self.log:
            parts.append(f"log={self.log!r}")
        if self.step != type(self).step:
            parts.append(f"step={self.step!r}")
        if self.only_if:
            parts.append(f"only_if={self.only_if!r}")
        return f"{type(self).__name__}({', '.join(parts)})"

    @cached_property
    def _grid(self) -> tuple[Any, Any]:
        """The first value and the step as they were written, so that three steps of 0.1 give 0.3."""
        if isinstance(self.low, int):
            return self.low, self.step
        return Fraction(repr(self.low)), Fraction(repr(self.step))

    @cached_property
    def count(self) -> float:
        if self.step is None:
            return 1 if self.low == self.high else math.inf
        if isinstance(self.low, int):
            return (self.high - self.low) // self.step + 1
        first, step = self._grid
        steps = (Fraction(repr(self.high)) - first) / step
        return math.floor(steps + Fraction(1, 10**9)) + 1  # a step of 1/3 must reach 1

    @property
    def whole_codes(self) -> bool:
        return self.step is not None and not self.log

    @property
    def _is_own_code(self) -> bool:
        return not self.log and (self.step is None or (self.step == 1 and isinstance(self.low, int)))

    @property
    def line(self) -> tuple[float, float] | None:
        if self.log or (self._first_code and not self._is_own_code):  # the offset would swallow digits
            return None
        return (0, 1) if self._is_own_code else (self.low, self.step)

    @cached_property
    def _first_code(self) -> float:
        if self._is_own_code:
            return self.low
        return 0 if self.count <= LARGEST_INTEGER else -LARGEST_INTEGER

    @cached_property
    def code_bounds(self) -> tuple[float, float]:
        if self.whole_codes:
            return self._first_code, self._first_code + (self.count - 1)
        if not self.log:
            return self.low, self.high
        if self.step is None or self.count == 1:
            return math.log(self.low), math.log(self.high if self.step is None else self.low)
        margin = min(self.step, self.low) / 2  # so that the ends get their share, like the other values
        return math.log(self.low - margin), math.log(self._value_at(self.count - 1) + self.step / 2)

    def _value_at(self, place: float) -> Any:
        first, step = self._grid
        place = min(max(place, 0), self.count - 1)
        return min(type(self.low)(first + int(place) * step), self.high)

    def _place_of(self, number: float) -> int:
        return round((number - self.low) / self.step)

    def decode(self, code: float) -> Any:
        if self.whole_codes:
            return self._value_at(round(code) - int(self._first_code))
        lower, upper = self.code_bounds
        if code <= lower:
            number = self.low
        elif code >= upper:
            number = self.high
        else:
            number = math.exp(code) if self.log else code
        return self.nearest(number)

    def nearest(self, number: float) -> Any:
        """The value that is nearest to a number."""
        if self.step is not None:
            return self._value_at(self._place_of(number))
        return min(max(number, self.low), self.high)

    def encode(self, value: Any) -> float:
        if not (is_number(value) and self.low <= value <= self.high):
            raise ValueError(f"must be a number from {self.low} to {self.high}")
        if self.step is not None:
            place = self._place_of(value)
            on_grid = self._value_at(place)
            if abs(value - on_grid) > 1e-6 * self.step + 2 * math.ulp(on_grid) * isinstance(on_grid, float):
                raise ValueError(f"must be {self.low} plus a multiple of {self.step}")
            if self.whole_codes:
                return float(self._first_code + place)
            value = on_grid
        return math.log(value) if self.log else float(value)


@dataclass(frozen=True, repr=False)
class Real(_Range):
    """A variable that takes floats from `low` to `high`, both included.

    Parameters
    ----------
    low, high : float
        Finite bounds. If they are equal, the variable is fixed.
    log : bool
        Search on a log scale, where 0.001 is as far from 0.01 as 0.01 is from 0.1. Needs `low` above 0.
    step : float, optional
        Take only `low`, `low + step`, and so on up to `high`.
    only_if : dict, optional
        As in `{"booster": ["tree", "dart"]}`: the variable exists only while those have one of these values.

    Examples
    --------
    >>> import lbic
    >>> space = {"rate": lbic.Real(1e-5, 0.1, log=True), "dropout": lbic.Real(0, 0.5, step=0.1)}
    >>> lbic.Optimizer(space, method="lbic").suggest()["dropout"] in (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
    True
    """

    def _read_number(self, name: str) -> float:
        number = getattr(self, name)
        if not (is_number(number) and abs(number) <= LARGEST_BOUND):
            raise ValueError(f"{self}: {name} must be a number within ±{LARGEST_BOUND:.0e}")
        return float(number) + 0.0


@dataclass(frozen=True, repr=False)
class Integer(_Range):
    """A variable that takes ints from `low` to `high`, both included.

    Parameters
    ----------
    low, high : int
        The bounds, within ±2^52. If they are equal, the variable is fixed.
    log : bool
        Search on a log scale, where 1 is as far from 10 as 10 is from 100. Needs `low` above 0.
    step : int
        Take only `low`, `low + step`, and so on up to `high`.
    only_if : dict, optional
        As in `{"booster": ["tree", "dart"]}`: the variable exists only while those have one of these values.

    Examples
    --------
    >>> import lbic
    >>> space = {"batch": lbic.Integer(16, 64, step=16)}
    >>> lbic.minimize(lambda p: abs(p["batch"] - 50), space, method="lbic").x
    {'batch': 48}
    """

    _: KW_ONLY
    step: Any = 1

    def __post_init__(self) -> None:
        if self.step is None:
            object.__setattr__(self, "step", 1)
        super().__post_init__()

    def _read_number(self, name: str) -> int:
        number = getattr(self, name)
        if not (is_number(number) and abs(number) <= LARGEST_INTEGER and number % 1 == 0):
            raise ValueError(f"{self}: {name} must be a whole number within ±2^52. Else use lbic.Real")
        return int(number)
