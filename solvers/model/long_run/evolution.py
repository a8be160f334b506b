"""Differential evolution: rand/1/bin with the parameter control of CoBiDE (Wang et al. 2014).

Its crossover puts together good values of single variables from far apart, which CMA-ES can't.
"""

import math

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful

POPSIZE = 40
SCALE_FACTORS, CROSSOVER_RATES = np.array([0.65, 1.0]), np.array([0.1, 0.95])  # the modes of each
SPREAD = 0.1  # of the Cauchy distributions around them
LEAST_SETTINGS = np.array([[0.1], [0.0]])


class Evolution(Stateful):
    """It begins anew once its members' values differ by less than `tolerance`."""

    saved = "members values settings points"

    def __init__(self, space: Space, tolerance: float, rng: np.random.Generator) -> None:
        self.space, self.tolerance, self.rng = space, tolerance, rng
        self.points: Matrix = np.zeros((POPSIZE, space.dimension))  # a child of each member
        self._begin()

    def _begin(self) -> None:
        self.points[:] = [self.space.draw_start(self.rng) for _ in range(POPSIZE)]
        self.members, self.values = self.points.copy(), np.full(POPSIZE, math.inf)
        self.settings = self._draw_settings()

    def _draw_settings(self) -> Matrix:
        """A row of scale factors and a row of crossover rates."""
        modes = self.rng.random((2, POPSIZE)) < 0.5
        settings = SPREAD * self.rng.standard_cauchy((2, POPSIZE))
        settings[0] += SCALE_FACTORS.take(modes[0])
        settings[1] += CROSSOVER_RATES.take(modes[1])
        return np.minimum(np.maximum(settings, LEAST_SETTINGS), 1)

    def tell(self, values: Vector) -> None:
        """A member keeps its settings while its children are no worse than it. No value may be NaN."""
        kept = values <= self.values
        np.copyto(self.members, self.points, where=kept[:, None])
        self.values = np.minimum(values, self.values)
        self.settings = np.where(kept, self.settings, self._draw_settings())
        if self.values.max() <= self.values.min() + self.tolerance:
            self._begin()
        else:
            self._breed()

    def _breed(self) -> None:
        space, members, rows = self.space, self.members, np.arange(POPSIZE)
        factors, rates = self.settings[:, :, None]
        order = self.rng.permutation(POPSIZE)
        base, plus, minus = (members.take(order.take(rows - shift), axis=0) for shift in range(3))
        mutants = base + factors * (plus - minus)
        inside = np.minimum(np.maximum(mutants, space.lower), space.upper)
        mutants = np.where(inside == mutants, mutants, (inside + members) / 2)
        crossed = self.rng.random(members.shape) <= rates
        crossed[rows, self.rng.integers(space.dimension, size=POPSIZE)] = True
        children = np.where(crossed, mutants, members)
        children[:, space.integers] = np.rint(children[:, space.integers])
        self.points[:] = children
