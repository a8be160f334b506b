"""Refining the continuous variables of the best point, with a surrogate of their own."""

import math
from typing import Any

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.model.options import ModelOptions
from lbic.solvers.space import Space
from lbic.solvers.state import decode, encode

from .region import POLISHING, Region

LEADERS = 1.2  # per variable, and one more
RANDOM_STEP = 0.4  # in u
SHORTEST_SHARE = 0.002  # of that
PATIENCE = 4  # steps without a gain, per variable and one more
STEPS_TO_SPARE = 3  # gains are measured over so many more steps than there are variables


class Polish:
    """It works on the points that have the discrete values of `anchor`."""

    def __init__(self, space: Space, options: ModelOptions, anchor: Vector, rng: np.random.Generator) -> None:
        self.space, self.anchor, self.rng = space, anchor, rng
        self.variables = np.setdiff1d(np.arange(space.dimension), space.integers)
        self.size = len(self.variables)
        none = np.zeros(0, np.int64)
        parts = {name: part[self.variables] for name, part in space._asdict().items() if part.dtype == float}
        subspace = Space(**parts, integers=none, categorical=none)
        self.region = Region(subspace, options, POLISHING, int(1 + LEADERS * self.size), rng)
        self.recent = np.full(self.size + STEPS_TO_SPARE + 1, math.inf)  # the best value after each step
        self.patience = PATIENCE * (self.size + 1)
        self.failures = -self.patience  # the first gain may take twice as long: the basin has yet to be found

    def inherit(self, wide: Region) -> None:
        """Begin with the shape and the points that the search for all variables has."""
        columns = wide.present_metric[:, ~wide.axes.integer]
        self.region.metric = np.linalg.qr(columns).R
        for row in np.flatnonzero(self.covers(wide.archive.points)):
            self.region.add(wide.archive.points[row, self.variables], wide.archive.values[row])

    def covers(self, points: Vector | Matrix) -> Any:
        discrete = self.space.integers
        return (points[..., discrete] == self.anchor[discrete]).all(axis=-1)

    @property
    def gain(self) -> float:
        """Over the latest steps. Infinite until there are enough."""
        return float(self.recent[0]) - float(self.recent[-1]) if self.recent[0] < math.inf else math.inf

    @property
    def converged(self) -> bool:
        return self.failures > self.patience

    def ranked(self, best: Vector, in_flight: Matrix) -> Matrix:
        """Valid points, the most promising first.

        In the second half of its patience every other step is random and ever shorter, in case the best
        point lies in a basin that is too narrow for the surrogate to see.
        """
        region, despair = self.region, max(2 * self.failures / self.patience - 1, 0)
        direction = self.rng.standard_normal(self.size)
        step = region.present_inverse @ direction / math.hypot(*direction)
        moved = best[self.variables] + RANDOM_STEP * SHORTEST_SHARE**despair * step * region.axes.scales
        rows = region.space.repair(moved)[None]
        if len(region.archive) > self.size + 1 and region.has_slope and not (despair and self.failures % 2):
            rows = np.concatenate([region.ranked(in_flight.take(self.variables, axis=1)), rows])
        points = self.anchor[None].repeat(len(rows), axis=0)
        points[:, self.variables] = rows
        return points

    def add(self, x: Vector, value: float) -> None:
        self.region.add(x[self.variables], value)

    def note_step(self, best_value: float) -> None:
        self.recent = np.append(self.recent[1:], best_value)
        self.failures += 1

    def save(self) -> dict[str, Any]:
        return {"region": self.region.save(), "recent": encode(self.recent), "failures": self.failures}

    def restore(self, saved: dict[str, Any]) -> None:
        self.region.restore(saved["region"])
        self.recent, self.failures = decode(saved["recent"], len(self.recent)), int(saved["failures"])
