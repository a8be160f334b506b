"""A whole method, as CONTRIBUTING.md describes it."""

import numpy as np

from lbic.solvers.methods import METHODS, Method
from lbic.solvers.options import Positive, RestartOptions
from lbic.solvers.strategy import Strategy


class ToyOptions(RestartOptions):
    shrink: Positive = 0.8


class Toy(Strategy):
    """Go to the best of ten samples, and shorten the steps."""

    saved = "centre scale points"

    def __init__(self, space, options, start, rng, later_space=None, stops=()):
        super().__init__(space, options, start, rng, later_space, stops)
        self._move(start, 1.0)

    def _move(self, centre, scale):
        self.centre, self.scale = np.array(centre), scale
        self.points = np.array([self.draw(self.rng) for _ in range(10)])

    mean = property(lambda self: self.centre)
    stds = property(lambda self: self.scale * self.space.stds)

    def draw(self, rng):
        return self.space.repair(rng.normal(self.mean, self.stds))

    def ask(self):
        return self.points

    def tell(self, values):
        if self.scale > 1e-6:
            return self._move(self.points[np.argmin(values)], self.scale * self.options.shrink)
        self.stops.append("shrunk")
        self._move(self.space.draw_start(self.rng), 1.0)
        return "shrunk"


ENTRY = Method(f"{__name__}:Toy", ToyOptions)


def register():
    METHODS["toy"] = ENTRY
