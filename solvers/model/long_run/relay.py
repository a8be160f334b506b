"""Handing out a generation point by point."""

import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.model.ledger import Ledger, key_of
from lbic.solvers.state import decode, encode

from .strategy import LongRun

PATIENCE = 6  # a point is taken to be lost after so many other results per worker
MOST_KNOWN_ROWS = 500  # that one search for a new point goes through


class Relay:
    """Tells the strategy a generation once its last value has come, or is no longer waited for."""

    def __init__(self, strategy: LongRun, ledger: Ledger) -> None:
        self.strategy, self.ledger = strategy, ledger
        self._begin()

    def _begin(self) -> None:
        self.values = np.full(self.strategy.popsize, math.inf)
        self.sent = 0  # rows
        self.waited = 0  # other results since the last row was sent
        self.rows: dict[float, list[int]] = {}  # those without a value yet, by their point's key

    def next_point(self) -> Vector | None:
        """A new point, unless the generation must be waited for. Known ones get their values on the way."""
        for _ in range(MOST_KNOWN_ROWS):
            if self.sent == len(self.values):
                if self.rows:
                    return None
                self._tell()
            row, x = self.sent, self.strategy.ask()[self.sent]
            self.sent += 1
            key = key_of(x)
            if key in self.ledger.known:
                self.values[row] = self.ledger.known[key]
                continue
            self.rows.setdefault(key, []).append(row)
            if key not in self.ledger.in_flight:
                return x.copy()
        return None

    def take(self, x: Vector, value: float, workers: int) -> bool:
        """Tells whether the point belongs to this generation."""
        rows = self.rows.pop(key_of(x), [])
        for row in rows:
            self.values[row] = value
        if self.sent == len(self.values):
            self.waited += not rows
            if not self.rows or self.waited > PATIENCE * workers:
                self._tell()
        return bool(rows)

    def _tell(self) -> None:
        self.strategy.tell(self.values)
        self._begin()

    def save(self) -> dict[str, Any]:
        missing = sorted(row for rows in self.rows.values() for row in rows)
        own = {"values": encode(self.values), "sent": self.sent, "waited": self.waited, "missing": missing}
        return own | {"strategy": self.strategy.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self.strategy.restore(saved["strategy"])
        self._begin()
        self.values = decode(saved["values"], len(self.values))
        self.sent, self.waited = int(saved["sent"]), int(saved["waited"])
        if not 0 <= self.sent <= len(self.values):
            raise ValueError("sent is out of range")
        for row in saved["missing"]:
            self.rows.setdefault(key_of(self.strategy.ask()[row]), []).append(row)
