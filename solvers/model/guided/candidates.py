"""The points among which the surrogate chooses: its own optima, samples around them, and single changes."""

import math
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.jit.compile import counted, kernel
from lbic.solvers.model.surrogate.frame import Frame, eigen
from lbic.solvers.model.surrogate.process import GaussianProcess
from lbic.solvers.space import Space

from .lattice import closest_points, damped_quadratic, minimum_in_box, ordered_cholesky, sampled_points

BEAM_WIDTH = 16
SAMPLES = 14
SINGLE_CHANGES = 8
CATEGORY_CHANGES = 12
SMALLEST_SAMPLE = 0.05  # of the usual length
AT_A_BOUND, INTEGER, CONTINUOUS = range(3)  # the stages in which variables are fixed


class StepSizes(NamedTuple):
    """How far candidates go, in u."""

    radii: tuple[float, float]  # the trust region's radius is drawn between these
    widest_sample: float
    whole_range: bool  # whether a single variable may also jump by its initial standard deviation


class Candidates:
    def __init__(self, space: Space, frame: Frame, step_sizes: StepSizes, rng: np.random.Generator) -> None:
        self.space, self.frame, self.axes, self.step_sizes, self.rng = (
            space,
            frame,
            frame.axes,
            step_sizes,
            rng,
        )
        self.lower, self.upper = self.axes.lower - frame.origin, self.axes.upper - frame.origin
        self.box = self.lower / self.axes.scales, self.upper / self.axes.scales
        self.all_integer = self.axes.integer.all()
        self.stages = np.where(self.axes.integer, INTEGER, CONTINUOUS)
        root = frame.inverse / math.sqrt(max(len(frame.origin), 1))
        self.factorised = ordered_cholesky(root, self.stages, self.axes.scales)

    def draw(self, model: GaussianProcess, elite: Matrix, beam: bool) -> Matrix:
        """Valid points. The first is the model's optimum."""
        centre_labels = self.frame.centre_labels
        optima = self._optima(model, centre_labels, beam)
        samples = self._samples(optima[0])
        if not len(centre_labels):
            return self._points(np.concatenate([optima, samples, self._single_changes()]), centre_labels)
        changed = self._category_changes()
        # The changed categories go with the centre and with the optimum in turn
        starts = np.outer(np.arange(len(changed), dtype=float) % 2, optima[0])
        parts = [
            self._points(np.concatenate([optima, self._single_changes()]), centre_labels),
            self._points(samples, self._mixed_categories(elite)),
            self._points(starts, changed),
            self._points(self._optima(model, changed[0], beam)[:2], changed[0]),
        ]
        return np.concatenate(parts)

    def _points(self, moves: Matrix, labels: Vector | Matrix) -> Matrix:
        axes, points = self.axes, np.empty((len(moves), self.space.dimension))
        _place(moves, self.frame.origin, axes.lower, axes.upper, axes.ordered, points)
        if labels.size:
            points[:, axes.categorical] = labels
        return points

    def _optima(self, model: GaussianProcess, labels: Vector, beam: bool) -> Matrix:
        """The lowest valid points of the model's quadratic part, damped to keep to the trust region."""
        frame, scales, integer = self.frame, self.axes.scales, self.axes.integer
        if not len(scales):
            return np.zeros((1, 0))
        slopes, curvature = model.quadratic(labels)
        curvatures, directions = eigen(curvature)
        shortest, longest = self.step_sizes.radii
        radius = shortest * (longest / shortest) ** self.rng.random()
        shape = frame.metric, frame.inverse
        curvature, slopes, root = damped_quadratic(slopes, curvatures, directions.T, radius, *shape)
        relaxed, at_bounds = minimum_in_box(curvature, slopes, *self.box)
        relaxed = relaxed * scales
        if not beam:
            return np.where(integer, np.round(relaxed), relaxed)[None]
        stages = np.where(at_bounds != 0, AT_A_BOUND, self.stages)
        factorised = ordered_cholesky(root, stages, scales)
        return closest_points(
            relaxed, at_bounds / scales, *factorised, integer, self.lower, self.upper, BEAM_WIDTH
        )

    def _samples(self, mean: Vector) -> Matrix:
        normals = self.rng.standard_normal((SAMPLES, len(mean)))
        shortest = 1.0 if self.all_integer else SMALLEST_SAMPLE
        _vary_lengths(normals, self.rng.random((2, SAMPLES)), self.step_sizes.widest_sample, shortest)
        return sampled_points(mean, normals, *self.factorised, self.axes.integer, self.lower, self.upper)

    def _single_changes(self) -> Matrix:
        if not len(self.stages):
            return np.zeros((0, 0))
        uniforms, normals = self.rng.random(SINGLE_CHANGES), self.rng.standard_normal(SINGLE_CHANGES)
        variables = self.frame.inverse_lengths, self.axes.scales, self.axes.integer
        return _single_changes(uniforms, normals, *variables, self.step_sizes.whole_range)

    def _category_changes(self) -> Matrix:
        """The centre's categories, with one of them changed in each row."""
        centre_labels, variables = self.frame.centre_labels, self.axes.categorical
        changed = self.rng.integers(len(centre_labels), size=CATEGORY_CHANGES)
        first, last = self.space.lower[variables[changed]], self.space.upper[variables[changed]]
        other = first + np.floor((last - first) * self.rng.random(CATEGORY_CHANGES))
        labels = np.tile(centre_labels, (CATEGORY_CHANGES, 1))
        labels[np.arange(CATEGORY_CHANGES), changed] = other + (other >= centre_labels[changed])
        return labels

    def _mixed_categories(self, elite: Matrix) -> Matrix:
        """Each category is the centre's, that of a point of the elite, or now and then any."""
        centre_labels, variables = self.frame.centre_labels, self.axes.categorical
        shape = SAMPLES, len(centre_labels)
        first, last = self.space.lower[variables], self.space.upper[variables]
        uniform = first + np.floor((last - first + 1) * self.rng.random(shape))
        inherited = elite[self.rng.integers(len(elite), size=shape), variables]
        chances = self.rng.random(shape)
        return np.where(
            chances < 0.5 / len(centre_labels), uniform, np.where(chances > 0.6, inherited, centre_labels)
        )


@kernel
def _vary_lengths(normals: Matrix, uniforms: Matrix, longest: float, shortest: float) -> None:
    """Stretch each row by up to `longest`, and shrink every second one by down to `shortest`."""
    for row in range(len(normals)):
        factor = longest ** uniforms[0, row] * (1.0 if row % 2 else shortest ** uniforms[1, row])
        for j in range(normals.shape[1]):
            normals[row, j] *= factor


@counted
def _single_changes(
    uniforms: Vector,
    normals: Vector,
    inverse_lengths: Vector,
    scales: Vector,
    integer: Mask,
    whole_range: bool,
) -> Matrix:
    """Moves of one variable each, by its length scale. Every second is longer: by 2, or by `scales`."""
    moves = np.zeros((len(uniforms), len(scales)))
    for row in range(len(moves)):
        j = int(len(scales) * uniforms[row])
        factor = 1.0 if row % 2 else inverse_lengths[j] if whole_range else 2.0
        length = normals[row] / inverse_lengths[j] * factor * scales[j]
        moves[row, j] = math.copysign(np.ceil(abs(length)), length) if integer[j] else length
    return moves


@kernel
def _place(
    moves: Matrix, origin: Vector, lower: Vector, upper: Vector, columns: Indices, points: Matrix
) -> None:
    """Write the moved origin into the points' `columns`, within the bounds. NaN becomes the lower bound."""
    for row in range(len(moves)):
        for j in range(len(columns)):
            value = origin[j] + moves[row, j]
            points[row, columns[j]] = min(value, upper[j]) if value > lower[j] else lower[j]
