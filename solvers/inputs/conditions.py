"""`only_if`: variables that exist only while others, their parents, have certain values."""

import contextlib
import graphlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from lbic.common.errors import suggestion
from lbic.solvers.arrays import Mask, Matrix

from .kinds import Kind

MAX_VALUES = 100_000  # of one parent in one condition
MAX_CASES = 10_000  # that are told apart in counting the points


def _codes_of(given: Any, parent: str, kind: Kind, place: str) -> frozenset[float]:
    """A single value stands for a list of it. A tuple is a single value if the parent lists it."""
    if kind.count == math.inf:
        raise ValueError(f"{place} names {parent!r}, which is continuous. Give that a step, or use a Choice")
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if not several or (isinstance(given, tuple) and given in getattr(kind, "values", ())):
        given = [given]
    values = list(islice(given, MAX_VALUES + 1))
    if not 0 < len(values) <= MAX_VALUES:
        raise ValueError(f"{place} must list from 1 to {MAX_VALUES:,} values of {parent!r}")
    codes = set()
    for value in values:
        try:
            codes.add(kind.encode(value))
        except ValueError as error:
            raise ValueError(f"{place} has {value!r:.100}, but {parent!r} {error}") from None
    return frozenset(codes)


class VariableConditions:
    """A variable is active if each of its parents is active and has one of the listed values."""

    def __init__(self, kinds: dict[str, Kind]) -> None:
        self.kinds = kinds
        self._codes = {name: self._read(name, kind.only_if) for name, kind in kinds.items()}
        try:
            self._order = list(graphlib.TopologicalSorter(self._codes).static_order())
        except graphlib.CycleError as error:
            cycle = " on ".join(map(repr, reversed(error.args[1])))
            raise ValueError(f"only_if goes in a circle, {cycle}. Drop one of these conditions") from None
        self.middles = {name: kind.decode(sum(kind.code_bounds) / 2) for name, kind in kinds.items()}
        self.middle_codes = (
            np.array([kinds[name].encode(value) for name, value in self.middles.items()]) + 0.0
        )

    def _read(self, name: str, only_if: Any) -> dict[str, frozenset[float]]:
        place = f"space[{name!r}]: only_if"
        if not isinstance(only_if, Mapping | None):
            raise ValueError(f'{place} must be a dict such as {{"booster": ["tree"]}}, not {only_if!r:.100}')
        codes = {}
        for parent, given in (only_if or {}).items():
            if parent not in self.kinds:
                mend = suggestion(str(parent), list(self.kinds)[:100])
                raise ValueError(f"{place} names {parent!r:.100}, which is not in the space. {mend}")
            codes[parent] = _codes_of(given, parent, self.kinds[parent], place)
        return codes

    @property
    def listed(self) -> dict[str, dict[str, list[Any]]]:
        """The conditions in one form, however they were given."""
        return {
            name: {
                parent: list(map(self.kinds[parent].decode, sorted(codes))) for parent, codes in own.items()
            }
            for name, own in self._codes.items()
        }

    def inactive(self, point: Mapping[str, Any]) -> set[str]:
        """A parent whose value is missing or wrong counts as having none of the listed ones."""
        inactive: set[str] = set()
        for name in self._order:
            for parent, codes in self._codes[name].items():
                code = None
                with contextlib.suppress(KeyError, ValueError):
                    code = self.kinds[parent].encode(point[parent])
                if parent in inactive or code not in codes:
                    inactive.add(name)
        return inactive

    def active(self, codes: Matrix) -> Mask:
        """Which variables are active, for each row of the search's coordinates."""
        columns = {name: j for j, name in enumerate(self.kinds)}
        active = np.ones(codes.shape, bool)
        for name in self._order:
            for parent, listed in self._codes[name].items():
                kind, column = self.kinds[parent], codes[:, columns[parent]]
                exact = (
                    np.rint(column).tolist()
                    if kind.whole_codes
                    else [kind.encode(kind.decode(c)) for c in column]
                )
                met = np.fromiter(map(listed.__contains__, exact), bool, len(codes))
                active[:, columns[name]] &= active[:, columns[parent]] & met
        return active

    def canonical(self, codes: Matrix) -> Matrix:
        """With each inactive variable in its middle, so that points that differ only there are equal."""
        return np.where(self.active(codes), codes, self.middle_codes)

    def active_part(self, point: dict[str, Any]) -> dict[str, Any]:
        inactive = self.inactive(point)
        return {name: value for name, value in point.items() if name not in inactive}

    def count_points(self) -> float:
        """Those that differ in an active variable. Past `MAX_CASES`, infinity stands for too many."""
        if any(kind.count == math.inf for kind in self.kinds.values()):
            return math.inf
        # For each set of later variables that are switched off, the ways in which the earlier ones do that.
        ways: Counter[frozenset[str]] = Counter([frozenset()])
        waiting = list(self._order)
        while waiting:
            name = waiting.pop(0)
            children = {child: own[name] for child, own in self._codes.items() if name in own}
            listed = frozenset().union(*children.values())
            values = Counter(
                frozenset(c for c, codes in children.items() if code not in codes) for code in listed
            )
            values[frozenset(children)] += int(self.kinds[name].count) - len(listed)
            before, ways = ways, Counter()
            for off, count in before.items():
                for more, times in ({frozenset(children): 1} if name in off else +values).items():
                    ways[off - {name} | more] += count * times
            if len(ways) > MAX_CASES:
                return math.inf
            # Its children come next where they can, which keeps the cases few.
            ready = [child for child in children if self._codes[child].keys().isdisjoint(waiting)]
            waiting = ready + [other for other in waiting if other not in ready]
        return sum(ways.values())
