"""Handing out points one at a time, and tracking those whose results have yet to come."""

import math
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, Generic, TypeVar

import numpy as np

from .arrays import Matrix, Vector
from .state import Stateful

Key = TypeVar("Key", bound=Hashable)


class PendingPoints(Generic[Key]):
    """Which points are in flight and which are known, so that none is paid for twice.

    Both tables are by a point's key, oldest first, and forget their oldest entry when they are full.
    """

    def __init__(self, valid_points: float, most_known: int, most_in_flight: int) -> None:
        self.valid_points, self.most_known, self.most_in_flight = valid_points, most_known, most_in_flight
        self.known: OrderedDict[Key, Any] = OrderedDict()  # the results
        self.in_flight: OrderedDict[Key, Any] = OrderedDict()  # what is needed when each result comes

    def __contains__(self, key: Key) -> bool:
        return key in self.known or key in self.in_flight

    @property
    def full(self) -> bool:
        """Whether every valid point is known or in flight."""
        return len(self.known) + len(self.in_flight) >= self.valid_points

    def send(self, key: Key, note: Any) -> None:
        self.in_flight[key] = note
        if len(self.in_flight) > self.most_in_flight:
            self.in_flight.popitem(last=False)

    def remember(self, key: Key, result: Any) -> None:
        self.known[key] = result
        if len(self.known) > self.most_known:
            self.known.popitem(last=False)

    def refresh(self, key: Key) -> None:
        """If it is known, forget it last."""
        if key in self.known:
            self.known.move_to_end(key)


class Generation(Stateful):
    """Hands out the rows of one generation in turn, and collects their values in any order.

    Its owner decides how long to wait for the missing ones, and what they then count as.
    """

    saved = "values sent waited"

    def __init__(self, rows: Matrix) -> None:
        self.rows = rows
        self.values = np.full(len(self.rows), math.nan)  # NaN until a row's result is back
        self.sent = 0  # rows
        self.waited = 0  # results of other points, counted by the owner since the last row was sent
        self._waiting: dict[bytes, list[int]] = {}  # the sent rows without a value. Some may be equal

    @property
    def all_sent(self) -> bool:
        return self.sent == len(self.rows)

    @property
    def complete(self) -> bool:
        return self.all_sent and not self._waiting

    @property
    def missing(self) -> int:
        return int(np.isnan(self.values).sum())

    def next_row(self) -> Vector:
        x = self.rows[self.sent].copy()
        if math.isnan(self.values[self.sent]):
            self._waiting.setdefault((x + 0.0).tobytes(), []).append(self.sent)
        self.sent += 1
        return x

    def send_up_to(self, count: int) -> None:
        while self.sent < count:
            self.next_row()

    def record(self, x: Vector, value: float) -> bool:
        """Tells whether a row was waiting for this point. The value must not be NaN."""
        rows = self._waiting.pop((x + 0.0).tobytes(), ())
        for row in rows:
            self.values[row] = value
        return bool(rows)

    def values_or(self, missing: float) -> Vector:
        return np.where(np.isnan(self.values), missing, self.values)

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        sent, self.sent = self.sent, 0
        self.send_up_to(sent)
