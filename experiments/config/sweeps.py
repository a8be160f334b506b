"""A solver's `sweep`: lists and ranges of values, also for keys inside a mapping."""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lbic.common.errors import InputError, shown, suggestion
from lbic.common.names import label

from .yaml_tree import Node, scalar

if TYPE_CHECKING:
    from lbic.experiments.experiment import Solver

MAX_SOLVERS = 10_000
MAX_KEYS = 100
STEPS = 200  # values from a range without a count are rounded, and at least so many remain
RANGE_KEYS = ("from", "to", "count", "log", "integer")
EXAMPLE = "{from: 1e-3, to: 1, count: 7, log: true}"


class Level(NamedTuple):
    """One value of a swept key."""

    node: Node
    label: str  # in the solver's name


class Range(NamedTuple):
    """A range without a `count`, from which `lbic tune` may take any value."""

    low: float
    high: float
    log: bool
    integer: bool
    place: str

    def level(self, value: float) -> Level:
        """Rounded, so that the name can show just what the solver gets."""
        if self.integer:
            value = round(value)
        else:
            step = value * min(1, math.log(self.high / self.low)) if self.log else self.high - self.low
            value = float(min(max(round(value, -math.floor(math.log10(step / STEPS))), self.low), self.high))
        return Level(Node(repr(value), self.place), label(value))

    def sample(self) -> list[Level]:
        """Both ends, and values between them."""
        values = (np.geomspace if self.log else np.linspace)(float(self.low), float(self.high), 98)
        return [self.level(value) for value in values[[0, 17, 41, 68, 97]].tolist()]


class SolverFamily(NamedTuple):
    """The settings of a sweep that has a `Range`. `setting` makes one, from a level for each key."""

    name: str
    axes: dict[str, list[Level] | Range]
    setting: Callable[[dict[str, Level]], "Solver"]

    def check(self) -> None:
        """The solver must take each listed value and all of each range, beside some values of the others."""
        levels = {key: axis.sample() if isinstance(axis, Range) else axis for key, axis in self.axes.items()}
        chance = random.Random(0)
        for key, level in [(name, each) for name in levels for each in levels[name]]:
            for tries_left in reversed(range(200)):
                try:
                    self.setting({other: chance.choice(levels[other]) for other in levels} | {key: level})
                    break
                except InputError as error:
                    if not tries_left:
                        hint = " Add `integer: true` to its range." * ("whole number" in str(error))
                        raise InputError(f"{error}{hint}") from None


def _number(fields: dict[str, Node], key: str, whole_range: Node) -> float:
    if key not in fields:
        raise whole_range.error(f"sweep: the range has no `{key}`. Write it as in {EXAMPLE}.")
    value = scalar(fields[key].text(key))
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1e300:
        raise fields[key].error(f"sweep: {key} must be a finite number, as in {EXAMPLE}.")
    return value


def _switch(fields: dict[str, Node], key: str) -> bool:
    value = scalar(fields[key].text(key)) if key in fields else False
    if not isinstance(value, bool):
        raise fields[key].error(f"sweep: {key} must be true or false.")
    return value


def _read_range(node: Node, fields: dict[str, Node]) -> list[float] | Range:
    for key, item in fields.items():
        if key not in RANGE_KEYS:
            raise item.error(f"sweep: a range has no key {shown(key)}. {suggestion(key, RANGE_KEYS)}")
    first, last = _number(fields, "from", node), _number(fields, "to", node)
    log, integer = _switch(fields, "log"), _switch(fields, "integer")
    if first == last:
        raise node.error(
            "sweep: the range begins where it ends. Widen it, or set the option without a sweep."
        )
    if log and min(first, last) <= 0:
        raise node.error("sweep: with log, from and to must be above 0.")
    if "count" not in fields:
        if integer and (first % 1 or last % 1 or max(abs(first), abs(last)) > 1e15):
            raise node.error("sweep: with integer and no count, from and to must be whole and up to 1e15.")
        return Range(min(first, last), max(first, last), log, integer, node.place)
    count = _number(fields, "count", node)
    if not 2 <= count <= MAX_SOLVERS or count != int(count):
        raise fields["count"].error(f"sweep: count must be a whole number from 2 to {MAX_SOLVERS:,}.")
    if log:
        values = np.geomspace(float(first), float(last), int(count))
    else:
        values = np.linspace(float(first), float(last), int(count))
        values[np.abs(values) < 1e-12 * max(abs(first), abs(last))] = 0
    if integer:
        return list(dict.fromkeys(math.floor(value + 0.5) for value in values))
    rounded = [float(f"{value:.12g}") for value in values]  # 0.3, not 0.30000000000000004, on any machine
    whole = isinstance(first, int) and isinstance(last, int) and all(map(float.is_integer, rounded))
    return [int(value) for value in rounded] if whole else rounded


def short_labels(values: list[float]) -> list[str]:
    """With three digits, or as many more as tell the values apart. Whole numbers stay whole."""
    for digits in range(3, 13):
        labels = [label(value if value % 1 == 0 else float(f"{value:.{digits}g}")) for value in values]
        if len(set(labels)) == len(values):
            break
    return labels


def _axes(node: Node, key: str) -> Iterator[tuple[str, list[Level] | Range]]:
    """Those of one key, which are several if it is a mapping."""
    content = node.content
    if isinstance(content, str) or not content:
        raise node.error(
            f"sweep: {shown(key)} is empty or not a list. Give values, as in [0.5, 1, 2] or {EXAMPLE}."
        )
    if isinstance(content, list):
        yield key, [Level(item, item.text(key) if item.held else label(item.value)) for item in content]
    elif any(name in RANGE_KEYS and isinstance(item.content, str) for name, item in content.items()):
        values = _read_range(node, content)
        if isinstance(values, Range):
            yield key, values
            return
        nodes = [Node(repr(value), node.place) for value in values]
        yield key, list(map(Level, nodes, short_labels(values)))
    else:
        for name, item in content.items():
            yield from _axes(item, f"{key}.{name}")


def _set_at(key: str, fields: Mapping[str, Node]) -> Node | None:
    """What is in the way of a swept key: a value for it, or something other than a mapping around it."""
    outer, _, inner = key.partition(".")
    node = fields.get(outer)
    if node is not None and inner and isinstance(node.content, dict):
        return _set_at(inner, node.content)
    return node


def read_sweep(node: Node | None, fields: Mapping[str, Node]) -> dict[str, list[Level] | Range]:
    """The values of each swept key. A key inside a mapping is called `outer.inner`."""
    if node is None:
        return {}
    if not isinstance(node.content, dict) or not node.content:
        raise node.error(
            "sweep: is empty or not a mapping. Give options and values, as in {alpha: [0.5, 1, 2]}."
        )
    axes: dict[str, list[Level] | Range] = {}
    for name, values in node.content.items():
        for key, levels in _axes(values, name):
            if fixed := _set_at(key, fields):
                raise values.error(f"{shown(key)}: is swept and also set at {fixed.place}. Remove one.")
            if any(f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.") for other in axes):
                raise values.error(f"{shown(key)}: is swept twice. Remove one.")
            axes[key] = levels
            if len(axes) > MAX_KEYS:
                raise node.error(f"sweep: has over {MAX_KEYS} keys. Give some a fixed value.")
    lists = [axis for axis in axes.values() if isinstance(axis, list)]
    if len(lists) == len(axes) and math.prod(map(len, lists)) > MAX_SOLVERS:
        raise node.error(f"sweep: gives more than {MAX_SOLVERS:,} solvers. Sweep fewer values.")
    return axes


def with_value(fields: Mapping[str, Node], key: str, value: Node) -> dict[str, Node]:
    """A copy in which a swept key is set."""
    outer, _, inner = key.partition(".")
    if inner:
        around = fields[outer].content if outer in fields else {}
        assert isinstance(around, dict)
        value = Node(with_value(around, inner, value), value.place)
    return {**fields, outer: value}
