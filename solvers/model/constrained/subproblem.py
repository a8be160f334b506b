"""The trust-region subproblem: the models' best step, its second-order correction, and its acceptance."""

import math
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.problem import LinearRows

from .archive import Points
from .models import QuadraticFit, Quadratics
from .qp import Box, QuadraticProgram

ITERATIONS = 5  # of sequential quadratic programming
MODEL_PENALTY = 100.0  # on the models' violation
LARGEST_MULTIPLIER = 100.0
MARGIN = 1e-13  # a step aims so far inside an inequality, against rounding errors
BACKTRACKING = (1.0, 0.5, 0.25, 0.1)

HOPELESS = 1e3  # a violation that is not worth correcting

TRIAL_PENALTY = 5.0  # on the violation, at least
STRICT_PENALTY = 1e3  # where all variables are integers
MENDED = 0.3  # an attempt may be more infeasible than the centre only within this share of the trial's v


def _on_face(hessian: Matrix, normals: Matrix, free: Mask) -> Matrix:
    """Cut the coupling between the directions along the active limits and those across them.

    The program raises negative eigenvalues. After this cut, those across the limits don't spoil those along.
    """
    along = np.diag(free * 1.0)
    if len(normals):
        _, sizes, axes = np.linalg.svd(normals * free, full_matrices=False)
        along -= axes[sizes > 1e-9].T @ axes[sizes > 1e-9]
    across = np.eye(len(free)) - along
    return along @ hessian @ along + across @ hessian @ across


class Subproblem(NamedTuple):
    """Each model is divided by about the length of its gradient, so a violation is about a distance."""

    models: Quadratics
    limits: Box  # of the models' values
    known: LinearRows
    integer: Mask  # of the coordinates
    modelled: Indices  # the outputs that the models stand for
    scales: Vector

    @classmethod
    def around(cls, centre: Points, fit: QuadraticFit, known: LinearRows) -> "Subproblem":
        values, gradients, curved, hessians = fit.around(centre)
        scales = np.linalg.norm(gradients, axis=1)
        scales[curved] += 0.01 * np.linalg.norm(hessians, axis=(1, 2))
        scales = np.where(scales > 0, scales, np.where(values != 0, np.abs(values), 1))
        models = Quadratics(
            values / scales, gradients / scales[:, None], curved, hessians / scales[curved, None, None]
        )
        limits = Box(fit.archive.lower[fit.modelled], fit.archive.upper[fit.modelled])
        return cls(
            models, limits, fit.encoding.rows(centre.x[0], known), fit.encoding.integer, fit.modelled, scales
        )

    def scaled(self, outputs: Vector) -> Vector:
        return outputs[self.modelled] / self.scales

    def violation(self, values: Vector) -> float:
        """v = Σ max(gᵢ, 0) + Σ |hᵢ|, of scaled outputs."""
        total = float(np.where(self.limits.lower == 0, np.abs(values), np.maximum(values, 0))[1:].sum())
        return math.inf if math.isnan(total) else total

    def merit(self, step: Vector) -> float:
        """f(step) − f(0) + MODEL_PENALTY · v(step), on the models."""
        values = self.models.at(step)
        return values[0] - self.models.values[0] + MODEL_PENALTY * self.violation(values)

    def rows(self, models: Quadratics, step: Vector) -> LinearRows:
        """The constraints, linearised for a further step. `models` are those around the end of this one."""
        lower = self.limits.lower - models.values
        upper = np.where(self.limits.lower == 0, 0, -MARGIN) - models.values
        reached = self.known.matrix @ step
        return LinearRows(
            np.vstack([models.gradients[1:], self.known.matrix]),
            np.concatenate([lower[1:], self.known.lower - reached]),
            np.concatenate([upper[1:], self.known.upper - reached]),
        )

    def hessian(self, multipliers: Vector) -> Matrix:
        """Of the Lagrangian. Where the rows can't be met, only the multipliers' proportions count."""
        shrunk = multipliers / max(1, np.abs(multipliers).max(initial=0) / LARGEST_MULTIPLIER)
        weights = np.concatenate([[1], shrunk])[self.models.curved]
        return np.einsum("k,kij->ij", weights, self.models.hessians)

    def descend(self, step: Vector, box: Box) -> tuple[Vector, Vector]:
        """Sequential quadratic programming on the models. Gives the best step found, and its multipliers."""
        multipliers = np.zeros(len(self.scales) - 1 + len(self.known.matrix))
        movable = box.lower < box.upper
        if not movable.any():
            return step, multipliers
        found: list[tuple[float, int, Vector, Vector]] = []
        radius = math.inf
        for count in range(ITERATIONS):
            models = self.models.moved(step)
            rows, slopes = self.rows(models, step), models.gradients[0]
            inner = box.seen_from(step, radius)
            if not count and models.curved.any():  # a first guess of the multipliers
                multipliers = QuadraticProgram(slopes, self.hessian(multipliers), rows, inner).relaxed()[1]
            hessian = self.hessian(multipliers)
            if count and np.linalg.eigvalsh(hessian[np.ix_(movable, movable)])[0] < -1e-6:
                free = (inner.lower < -1e-15) & (inner.upper > 1e-15)
                hessian = _on_face(hessian, rows.matrix[multipliers != 0], free)
            further, multipliers = QuadraticProgram(slopes, hessian, rows, inner).relaxed()
            if count and self.merit(step + further) > found[-1][0]:
                further = further * min(BACKTRACKING, key=lambda share: self.merit(step + share * further))
            step = np.clip(step + further, *box)
            found.append((self.merit(step), count, step, multipliers))
            length = np.abs(further).max()
            if not length > 1e-6 * np.abs(step).max() or (count and not len(models.curved)):
                break
            if count:
                radius = min(radius, 2 * length)
        return min(found)[2:]

    def with_integers(self, step: Vector, box: Box) -> Vector:
        """The best step that has this one's integers."""
        return self.descend(step, box.holding(self.integer, step))[0]


def correct(problem: Subproblem, step: Vector, attempts: Matrix, box: Box) -> Vector | None:
    """The second-order correction: the nearest step with the same integers that the tangents allow.

    `attempts` has the outputs of the trial and of its corrections so far, of which `step` is the last.
    None unless each correction has halved the violation, and the new one is predicted to.
    """
    *earlier, violation = (problem.violation(problem.scaled(outputs)) for outputs in attempts)
    if not violation < (earlier[-1] / 2 if earlier else HOPELESS):
        return None
    models = problem.models.moved(step)._replace(values=problem.scaled(attempts[-1]))
    inner = box.holding(problem.integer, step).seen_from(step, 100 * violation + 1e-12)
    program = QuadraticProgram(np.zeros(len(step)), np.eye(len(step)), problem.rows(models, step), inner)
    further = program.relaxed()[0]
    left = problem.violation(models.values + models.gradients @ further)
    return step + further if left < violation / 2 else None


class Reduction(NamedTuple):
    """Of the merit, from the centre to the best of a trial and its corrections."""

    best: int  # of the attempts
    predicted: float  # by the models
    actual: float

    @property
    def success(self) -> bool:
        return self.actual > 1e-14

    @property
    def mispredicted(self) -> bool:
        return not self.predicted - self.actual <= 0.5 * abs(self.predicted) + 1e-7

    @property
    def ratio(self) -> float:
        return self.actual / self.predicted if self.predicted > 0 else 1.0


def judge(problem: Subproblem, step: Vector, attempts: Matrix, feasible: bool, has_value: bool) -> Reduction:
    """By the exact penalty function f + penalty · v. `feasible` and `has_value` are about the centre."""
    here, there = problem.models.values, problem.models.at(step)
    violation = problem.violation(here)
    penalty = STRICT_PENALTY if problem.integer.all() else TRIAL_PENALTY
    mended = violation - problem.violation(there)
    if not feasible and mended > 1e-9 * violation:  # a step towards feasibility must be predicted to gain
        penalty = max(penalty, 2 * (there[0] - here[0]) / mended)

    def gain(values: Vector) -> float:
        total = (here[0] - values[0] if has_value else 0) + penalty * (violation - problem.violation(values))
        return -math.inf if math.isnan(total) else float(total)

    scaled = [problem.scaled(outputs) for outputs in attempts]
    allowed = max(violation, MENDED * problem.violation(scaled[0]), 1e-7)
    gains = [
        gain(values) if problem.violation(values) <= allowed else min(gain(values), 0) for values in scaled
    ]
    best = int(np.argmax(gains))
    return Reduction(best, gain(there), gains[best])
