"""A dict of named variables, and the way between a user's dicts and the search's vectors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lbic.common.errors import near
from lbic.solvers.arrays import Vector

from .conditions import VariableConditions
from .kinds import Integer, Kind, Real
from .listed import Choice, Ordinal, restore_value, save_value
from .variables import Variables, read_variables

RANGES = {"Real": Real, "Integer": Integer}
LISTS = {"Ordinal": Ordinal, "Choice": Choice}


class NamedSpace:
    """The search has one coordinate per name, in the dict's order. Bad input raises ValueError."""

    conditions: VariableConditions | None = None

    def __init__(self, kinds: Mapping[str, Kind]) -> None:
        if not kinds:
            raise ValueError('the space is empty. Give it a variable, as in {"x": lbic.Real(0, 1)}')
        for name, kind in kinds.items():
            if not isinstance(name, str):
                raise ValueError(f"a variable's name must be a string, not {name!r:.100}")
            if not isinstance(kind, Kind):
                raise ValueError(
                    f"space[{name!r}] must be an lbic.Real, Integer, Ordinal or Choice, not {kind!r:.100}"
                )
        self.kinds = dict(kinds)
        if any(kind.only_if is not None for kind in kinds.values()):
            self.conditions = VariableConditions(self.kinds)

    @property
    def valid_points(self) -> float:
        if self.conditions:
            return self.conditions.count_points()
        counts = [kind.count for kind in self.kinds.values()]
        return math.inf if math.inf in counts else math.prod(counts)

    def decode(self, x: Vector) -> dict[str, Any]:
        """The nearest valid point, in plain Python values, without its inactive variables."""
        codes = zip(self.kinds.items(), x.tolist(), strict=True)
        return self.active_part({name: kind.decode(code) for (name, kind), code in codes})

    def active_part(self, point: dict[str, Any]) -> dict[str, Any]:
        return self.conditions.active_part(point) if self.conditions else point

    def filled(self, point: Any, what: str) -> dict[str, Any]:
        """A value for each variable. An inactive one gets that in its middle, whatever it was given."""
        point = self._read_names(point, what)
        if not self.conditions:
            return point
        inactive = self.conditions.inactive(point)
        return point | {name: self.conditions.middles[name] for name in inactive}

    def encode(self, point: Any, what: str = "x") -> Vector:
        """The coordinates of a valid point. An error calls it `what`."""
        point = self.filled(point, what)
        codes = []
        for name, kind in self.kinds.items():
            if name not in point:
                raise ValueError(f"{what} has no value for {name!r}")
            try:
                codes.append(kind.encode(point[name]))
            except ValueError as error:
                raise ValueError(f"{what}[{name!r}] {error}, not {point[name]!r:.100}") from None
        return np.array(codes) + 0.0

    def _read_names(self, given: Any, what: str) -> dict[str, Any]:
        if not hasattr(given, "items"):  # a row of a pandas table has them too
            raise ValueError(f"{what} must be a dict, as the variables have names, not {given!r:.100}")
        entries = dict(given.items())
        for name in entries:
            if name not in self.kinds:
                match = near(str(name), self.kinds)
                mend = f"Did you mean {match!r}?" if match else "Leave it out"
                raise ValueError(f"{what} has {name!r:.100}, which is not in the space. {mend}")
        return entries

    def variables(self, x0: Any = None, sigma0: Any = None) -> Variables:
        """`x0` is a point. `sigma0` has some of the names, with a standard deviation of their coordinate."""
        kinds = self.kinds.values()
        variables = read_variables(
            [kind.code_bounds for kind in kinds],
            [kind.whole_codes for kind in kinds],
            None if x0 is None else self.encode(x0, "x0"),
        )
        stds = {} if sigma0 is None else self._read_names(sigma0, "sigma0")
        for name, std in stds.items():
            if not (isinstance(std, int | float | np.number) and 0 < std < math.inf):
                raise ValueError(f"sigma0[{name!r}] must be positive and finite, not {std!r:.100}")
        return variables._replace(
            sigma0=np.array([stds.get(name, np.nan) for name in self.kinds], dtype=float),
            categorical=np.array([isinstance(kind, Choice) for kind in kinds]),
        )


def read_space(
    bounds: Any, integrality: Any = None, x0: Any = None, sigma0: Any = None
) -> tuple[Variables, NamedSpace | None]:
    """Either kind of space that a user may give: bounds with a mask, or a dict of named variables."""
    if not isinstance(bounds, Mapping):
        return read_variables(bounds, integrality, x0, sigma0), None
    if integrality is not None:
        raise ValueError("a named space needs no integrality: use lbic.Integer for its integer variables")
    named = NamedSpace(bounds)
    return named.variables(x0, sigma0), named


def _save_kind(name: str, kind: Kind, conditions: dict[str, list[Any]] | None) -> dict[str, Any]:
    saved = {"name": name, "kind": type(kind).__name__}
    try:
        if conditions:
            saved["only_if"] = save_value(conditions)
        if isinstance(kind, Real | Integer):
            return saved | {"low": kind.low, "high": kind.high, "log": kind.log, "step": kind.step}
        assert isinstance(kind, Ordinal | Choice)
        return saved | {"values": save_value(list(kind.values))}
    except TypeError as error:
        raise TypeError(
            f"space[{name!r}]: {error}. A saved search takes None, bools, numbers and strings, and lists, "
            "tuples and dicts of those. List names instead, and look them up in your function"
        ) from None


def save_space(named: NamedSpace) -> list[dict[str, Any]]:
    """In values that JSON can hold, so that loading it runs no code."""
    listed = named.conditions.listed if named.conditions else {}
    return [_save_kind(name, kind, listed.get(name)) for name, kind in named.kinds.items()]


def _restore_kind(saved: dict[str, Any]) -> Kind:
    only_if = restore_value(saved.get("only_if"))
    if saved["kind"] in LISTS:
        return LISTS[saved["kind"]](restore_value(saved["values"]), only_if=only_if)
    return RANGES[saved["kind"]](
        saved["low"], saved["high"], log=saved["log"], step=saved["step"], only_if=only_if
    )


def restore_space(saved: list[dict[str, Any]]) -> NamedSpace:
    return NamedSpace({entry["name"]: _restore_kind(entry) for entry in saved})
