"""The evaluated points that a surrogate is fitted to."""

from collections import Counter
from typing import Any

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.state import decode, encode

POINTS_PER_COEFFICIENT = 2.5  # of a full quadratic
MOST_POINTS = 400  # unless the variables are so many that their squares alone need more
MOST_POINTS_EVER = 1000


def capacity_for(n: int) -> int:
    wanted = int(POINTS_PER_COEFFICIENT * (n + 1) * (n + 2) / 2) + 10
    return min(wanted, max(MOST_POINTS, 3 * n), MOST_POINTS_EVER)


def save_rows(rows: Matrix) -> dict[str, Any]:
    return {"count": len(rows), "rows": encode(rows)}


def restore_rows(saved: dict[str, Any], width: int) -> Matrix:
    return decode(saved["rows"], saved["count"] * width).reshape(saved["count"], width)


class Archive:
    """Oldest first. A point's assignment is the values of its discrete variables."""

    def __init__(self, dimension: int, discrete: Indices, capacity: int) -> None:
        self.discrete, self.capacity = discrete, capacity
        self._hold(np.zeros((0, dimension)), np.zeros(0))

    def _hold(self, points: Matrix, values: Vector) -> None:
        self.points, self.values = points, values
        self.assignments = self.assignments_of(points)
        self.visits = Counter(self.assignments)

    def __len__(self) -> int:
        return len(self.values)

    def assignments_of(self, points: Matrix) -> list[bytes]:
        joined, size = (points.take(self.discrete, axis=1) + 0.0).tobytes(), 8 * len(self.discrete)
        return [joined[row * size : (row + 1) * size] for row in range(len(points))]

    def visited(self, points: Matrix, times: int) -> Mask:
        """Whether each point's assignment is here at least so often."""
        return np.array([self.visits.get(key, 0) >= times for key in self.assignments_of(points)])

    def add(self, x: Vector, value: float) -> None:
        self.points = np.concatenate([self.points, x[None]])
        self.values = np.concatenate([self.values, [value]])
        self.assignments += self.assignments_of(x[None])
        self.visits[self.assignments[-1]] += 1

    def prune(self) -> None:
        """Keep the latest points and the best of the others, half and half."""
        if len(self) > self.capacity:
            older = len(self) - self.capacity // 2
            best = np.argsort(self.values[:older], kind="stable")[: self.capacity - self.capacity // 2]
            kept = np.concatenate([np.sort(best), np.arange(older, len(self))])
            self._hold(self.points[kept], self.values[kept])

    def cut(self, count: int) -> tuple[Matrix, Vector]:
        """Take out all but the first points."""
        later = self.points[count:], self.values[count:]
        self._hold(self.points[:count], self.values[:count])
        return later

    def leaders(self, count: int) -> Indices:
        """The best point and about `count` that follow it, of which the last is worse if any is.

        They have different assignments where that takes them farther, so that refining the continuous
        variables doesn't narrow the search for the discrete ones.
        """
        order = np.argsort(self.values, kind="stable")
        order = order[np.isfinite(self.values[order])]
        ties = int((self.values == self.values[order[0]]).sum())
        leaders = order[: max(count, ties) + 1]
        distinct: dict[bytes, int] = {}
        for row in order.tolist() if len(self.discrete) else ():
            distinct.setdefault(self.assignments[row], row)
            if len(distinct) > count:
                break
        others = np.array(list(distinct.values()), dtype=np.int64)
        return others if len(others) and self.values[others[-1]] > self.values[leaders[-1]] else leaders

    def save(self) -> dict[str, Any]:
        return save_rows(np.column_stack([self.points, self.values]))

    def restore(self, saved: dict[str, Any]) -> None:
        rows = restore_rows(saved, self.points.shape[1] + 1)
        if not np.isfinite(rows[:, :-1]).all() or np.isnan(rows).any():
            raise ValueError("the archive has a point that isn't finite")
        self._hold(rows[:, :-1].copy(), rows[:, -1].copy())
