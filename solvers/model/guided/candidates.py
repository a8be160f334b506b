"""The points among which the surrogate chooses: its own optima, samples around them, and single changes."""

import math
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.jit.compile import counted, kernel
from lbic.solvers.model.surrogate.frame import Frame, eigen
from lbic.solvers.model.surrogate.process import Process
from lbic.solvers.space import Space

from .lattice import chain_of, closest_points, damped_quadratic, minimum_in_box, sampled_points

BEAM_WIDTH = 16
SAMPLES = 14
SINGLE_CHANGES = 8
CATEGORY_CHANGES = 12
SMALLEST_SAMPLE = 0.05  # of the usual length
AT_A_BOUND, INTEGER, CONTINUOUS = range(3)  # the stages in which variables are fixed


class Reach(NamedTuple):
    """How far candidates go, in units in which the leaders are at 1."""

    radii: tuple[float, float]  # that of the trust region is drawn between these
    widest_sample: float
    whole_range: bool  # whether a single variable may also jump by its initial standard deviation


class Candidates:
    def __init__(self, space: Space, frame: Frame, reach: Reach, rng: np.random.Generator) -> None:
        self.space, self.frame, self.axes, self.reach, self.rng = space, frame, frame.axes, reach, rng
        self.lower, self.upper = self.axes.lower - frame.origin, self.axes.upper - frame.origin
        self.box = self.lower / self.axes.scales, self.upper / self.axes.scales
        self.all_integer = self.axes.integer.all()
        self.stages = np.where(self.axes.integer, INTEGER, CONTINUOUS)
        root = frame.inverse / math.sqrt(max(len(frame.origin), 1))
        self.chain = chain_of(root, self.stages, self.axes.scales)

    def draw(self, model: Process, leaders: Matrix, beam: bool) -> Matrix:
        """Valid points. The first is the model's optimum."""
        home = self.frame.home
        optima = self._optima(model, home, beam)
        samples = self._samples(optima[0])
        if not len(home):
            return self._points(np.concatenate([optima, samples, self._single_changes()]), home)
        changed = self._category_changes()
        starts = np.outer(
            np.arange(len(changed), dtype=float) % 2, optima[0]
        )  # the centre and the optimum in turn
        parts = [
            self._points(np.concatenate([optima, self._single_changes()]), home),
            self._points(samples, self._mixed_categories(leaders)),
            self._points(starts, changed),
            self._points(self._optima(model, changed[0], beam)[:2], changed[0]),
        ]
        return np.concatenate(parts)

    def _points(self, moves: Matrix, labels: Vector | Matrix) -> Matrix:
        axes, points = self.axes, np.empty((len(moves), self.space.dimension))
        place(moves, self.frame.origin, axes.lower, axes.upper, axes.ordered, points)
        if labels.size:
            points[:, axes.categorical] = labels
        return points

    def _optima(self, model: Process, labels: Vector, beam: bool) -> Matrix:
        """The lowest valid points of the model's quadratic part, damped to keep to the trust region."""
        frame, scales, integer = self.frame, self.axes.scales, self.axes.integer
        if not len(scales):
            return np.zeros((1, 0))
        slopes, curvature = model.quadratic(labels)
        curvatures, directions = eigen(curvature)
        shortest, longest = self.reach.radii
        radius = shortest * (longest / shortest) ** self.rng.random()
        shape = frame.metric, frame.inverse
        curvature, slopes, root = damped_quadratic(slopes, curvatures, directions.T, radius, *shape)
        relaxed, at_bounds = minimum_in_box(curvature, slopes, *self.box)
        relaxed = relaxed * scales
        if not beam:
            return np.where(integer, np.round(relaxed), relaxed)[None]
        stages = np.where(at_bounds != 0, AT_A_BOUND, self.stages)
        chain = chain_of(root, stages, scales)
        return closest_points(
            relaxed, at_bounds / scales, *chain, integer, self.lower, self.upper, BEAM_WIDTH
        )

    def _samples(self, mean: Vector) -> Matrix:
        normals = self.rng.standard_normal((SAMPLES, len(mean)))
        shortest = 1.0 if self.all_integer else SMALLEST_SAMPLE
        vary_lengths(normals, self.rng.random((2, SAMPLES)), self.reach.widest_sample, shortest)
        return sampled_points(mean, normals, *self.chain, self.axes.integer, self.lower, self.upper)

    def _single_changes(self) -> Matrix:
        if not len(self.stages):
            return np.zeros((0, 0))
        uniforms, normals = self.rng.random(SINGLE_CHANGES), self.rng.standard_normal(SINGLE_CHANGES)
        variables = self.frame.stiffness, self.axes.scales, self.axes.integer
        return single_changes(uniforms, normals, *variables, self.reach.whole_range)

    def _category_changes(self) -> Matrix:
        """The centre's categories, with one of them changed in each row."""
        home, variables = self.frame.home, self.axes.categorical
        changed = self.rng.integers(len(home), size=CATEGORY_CHANGES)
        first, last = self.space.lower[variables[changed]], self.space.upper[variables[changed]]
        other = first + np.floor((last - first) * self.rng.random(CATEGORY_CHANGES))
        labels = np.tile(home, (CATEGORY_CHANGES, 1))
        labels[np.arange(CATEGORY_CHANGES), changed] = other + (other >= home[changed])
        return labels

    def _mixed_categories(self, leaders: Matrix) -> Matrix:
        """Each category is the centre's, that of one of the leaders, or now and then any."""
        home, variables = self.frame.home, self.axes.categorical
        shape = SAMPLES, len(home)
        first, last = self.space.lower[variables], self.space.upper[variables]
        uniform = first + np.floor((last - first + 1) * self.rng.random(shape))
        inherited = leaders[self.rng.integers(len(leaders), size=shape), variables]
        chances = self.rng.random(shape)
        return np.where(chances < 0.5 / len(home), uniform, np.where(chances > 0.6, inherited, home))


@kernel
def vary_lengths(normals: Matrix, uniforms: Matrix, longest: float, shortest: float) -> None:
    """Stretch each row by up to `longest`, and shrink every other one by down to `shortest`."""
    for row in range(len(normals)):
        factor = longest ** uniforms[0, row] * (1.0 if row % 2 else shortest ** uniforms[1, row])
        for j in range(normals.shape[1]):
            normals[row, j] *= factor


@counted
def single_changes(
    uniforms: Vector, normals: Vector, stiffness: Vector, scales: Vector, integer: Mask, whole_range: bool
) -> Matrix:
    """Moves of one variable each. Every other is longer: twice, or as long as the variable's first steps."""
    moves = np.zeros((len(uniforms), len(scales)))
    for row in range(len(moves)):
        j = int(len(scales) * uniforms[row])
        factor = 1.0 if row % 2 else stiffness[j] if whole_range else 2.0
        length = normals[row] / stiffness[j] * factor * scales[j]
        moves[row, j] = math.copysign(np.ceil(abs(length)), length) if integer[j] else length
    return moves


@kernel
def place(
    moves: Matrix, origin: Vector, lower: Vector, upper: Vector, columns: Indices, points: Matrix
) -> None:
    """Write the moved origin into the points' `columns`, within the bounds. NaN becomes the lower bound."""
    for row in range(len(moves)):
        for j in range(len(columns)):
            value = origin[j] + moves[row, j]
            points[row, columns[j]] = min(value, upper[j]) if value > lower[j] else lower[j]
