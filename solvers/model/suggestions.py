"""The points that a search has suggested, and how it finds one that is new."""

import functools
import hashlib
import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.pending import PendingPoints
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful

MOST_IN_FLIGHT = 4096  # older suggestions are taken to be lost
NEAR_STEPS = 100  # of a random walk to a new point, after which it jumps
MOST_KNOWN_DISCRETE = 250_000
MOST_KNOWN_MIXED = 256  # with a continuous variable, only a recent point can come up again


def key_of(x: Vector) -> float:
    """A hash of 53 bits, which is saved like any other number."""
    return _hash((x + 0.0).tobytes())


@functools.lru_cache(64)  # a point's key is needed when it is chosen, sent and received
def _hash(content: bytes) -> float:
    return float(int.from_bytes(hashlib.blake2b(content, digest_size=7).digest(), "little") >> 3)


class Suggestions(PendingPoints[float], Stateful):
    """By `key_of`: each known point's value, unless f is noisy, and the number of each one in flight."""

    saved = "known in_flight count"

    def __init__(self, space: Space, noisy: bool) -> None:
        self.space, self.noisy, self.count = space, noisy, 0
        self.discrete = len(space.integers) == space.dimension
        if self.discrete:
            points = math.prod((space.upper - space.lower + 1).tolist())
            super().__init__(points, MOST_KNOWN_DISCRETE, MOST_IN_FLIGHT)
        else:
            super().__init__(math.inf, MOST_KNOWN_MIXED, MOST_IN_FLIGHT)

    def is_new(self, x: Vector) -> bool:
        return key_of(x) not in self

    def note_sent(self, x: Vector) -> None:
        self.count += 1
        if (key := key_of(x)) not in self:
            self.send(key, self.count)

    def note_result(self, x: Vector, value: float) -> float | None:
        """The number of its suggestion, if the point was in flight."""
        key = key_of(x)
        if not self.noisy:
            self.remember(key, value)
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

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        if len(self.known) > self.most_known or len(self.in_flight) > self.most_in_flight:
            raise ValueError("a table's size is out of range")
