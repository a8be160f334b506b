"""Which points are in flight and which are known, so that none is paid for twice."""

import hashlib
import math
from collections import OrderedDict
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.space import Space
from lbic.solvers.state import decode, encode

MOST_IN_FLIGHT = 4096  # older suggestions are taken to be lost
NEAR_STEPS = 100  # of a random walk to a new point, after which it jumps
MOST_KNOWN_DISCRETE = 250_000
MOST_KNOWN_MIXED = 256  # with a continuous variable, only a recent point can come up again


def key_of(x: Vector) -> float:
    """A hash of 53 bits, which is saved like any other number."""
    digest = hashlib.blake2b((x + 0.0).tobytes(), digest_size=7).digest()
    return float(int.from_bytes(digest, "little") >> 3)


def count_points(space: Space) -> float:
    if len(space.integers) < space.dimension:
        return math.inf
    return math.prod((space.upper - space.lower + 1).tolist())


def save_table(table: dict[float, float]) -> dict[str, Any]:
    return {"size": len(table), "keys": encode(list(table)), "values": encode(list(table.values()))}


def restore_table(saved: dict[str, Any], most: int) -> OrderedDict[float, float]:
    if not 0 <= saved["size"] <= most:
        raise ValueError("a table's size is out of range")
    keys, values = (decode(saved[part], saved["size"]).tolist() for part in ("keys", "values"))
    return OrderedDict(zip(keys, values, strict=True))


class Suggestions:
    """Both tables are by `key_of`, oldest first, and forget their oldest entry when they are full."""

    def __init__(self, space: Space, noisy: bool) -> None:
        self.space, self.noisy = space, noisy
        self.discrete = len(space.integers) == space.dimension
        self.capacity = MOST_KNOWN_DISCRETE if self.discrete else MOST_KNOWN_MIXED
        self.points = count_points(space)
        self.known: OrderedDict[float, float] = OrderedDict()  # the values. Empty if f is noisy
        self.in_flight: OrderedDict[float, float] = OrderedDict()  # the number of each suggestion
        self.count = 0

    @property
    def full(self) -> bool:
        """Whether every valid point is known or in flight."""
        return len(self.known) + len(self.in_flight) >= self.points

    def is_new(self, x: Vector) -> bool:
        key = key_of(x)
        return key not in self.known and key not in self.in_flight

    def note_sent(self, x: Vector) -> None:
        self.count += 1
        if (key := key_of(x)) not in self.known:
            self.in_flight.setdefault(key, self.count)
        if len(self.in_flight) > MOST_IN_FLIGHT:
            self.in_flight.popitem(last=False)

    def note_result(self, x: Vector, value: float) -> float | None:
        """The number of its suggestion, if the point was in flight."""
        key = key_of(x)
        if not self.noisy:
            self.known[key] = value
        if len(self.known) > self.capacity:
            self.known.popitem(last=False)
        return self.in_flight.pop(key, None)

    def first_new(self, points: Matrix, rng: np.random.Generator) -> Vector:
        """The first new row, or else a new point near the first row."""
        for x in points:
            if self.is_new(x):
                return x.copy()
        return self._new_point_near(points[0], rng)

    def _new_point_near(self, x: Vector, rng: np.random.Generator) -> Vector:
        """Walk at random from x to a point that is new. If there is none, x itself."""
        space, x, steps = self.space, x.copy(), 0
        most_steps = NEAR_STEPS * (len(self.known) + NEAR_STEPS if self.discrete else 2)
        while not self.full and not self.is_new(x) and steps < most_steps:
            steps += 1
            j = rng.integers(space.dimension)
            if j in space.categorical or j not in space.integers or steps > NEAR_STEPS:
                x[j] = space.draw_start(rng)[j]
            else:
                x[j] = np.clip(x[j] + rng.choice((-1, 1)), space.lower[j], space.upper[j])
        return x

    def save(self) -> dict[str, Any]:
        tables = {"known": save_table(self.known), "in_flight": save_table(self.in_flight)}
        return tables | {"suggestions": self.count}

    def restore(self, saved: dict[str, Any]) -> None:
        self.known = restore_table(saved["known"], self.capacity)
        self.in_flight = restore_table(saved["in_flight"], MOST_IN_FLIGHT)
        self.count = int(saved["suggestions"])
