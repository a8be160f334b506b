"""The models around a descent's centre, and their best step while the integers stay as they are."""

import math
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.problem import LinearRows

from .archive import Points
from .models import Fit, Quadratics
from .qp import Box, Program

ITERATIONS = 5  # of sequential quadratic programming
MODEL_PENALTY = 100.0  # on the models' violation
LARGEST_MULTIPLIER = 100.0
MARGIN = 1e-13  # a step aims so far inside an inequality, against rounding errors
BACKTRACKING = (1.0, 0.5, 0.25, 0.1)

HOPELESS = 1e3  # a violation that is not worth correcting

TRIAL_PENALTY = 5.0  # on the violation, at least
STRICT_PENALTY = 1e3  # where all variables are integers
MENDED = 0.3  # a point may be less feasible than the centre if corrections left only this share of that


def _on_face(hessian: Matrix, normals: Matrix, free: Mask) -> Matrix:
    """Cut the coupling between the directions along the active limits and those across them.

    What makes the Hessian convex then leaves the curvature along them as it is.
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
    whole: Mask  # the integer coordinates
    modelled: Indices  # the outputs that the models stand for
    scales: Vector

    @classmethod
    def around(cls, centre: Points, fit: Fit, known: LinearRows) -> "Subproblem":
        values, gradients, curved, hessians = fit.around(centre)
        scales = np.linalg.norm(gradients, axis=1)
        scales[curved] += 0.01 * np.linalg.norm(hessians, axis=(1, 2))
        scales = np.where(scales > 0, scales, np.where(values != 0, np.abs(values), 1))
        models = Quadratics(
            values / scales, gradients / scales[:, None], curved, hessians / scales[curved, None, None]
        )
        limits = Box(fit.archive.lower[fit.modelled], fit.archive.upper[fit.modelled])
        return cls(models, limits, fit.chart.rows(centre.x[0], known), fit.chart.whole, fit.modelled, scales)

    def scaled(self, outputs: Vector) -> Vector:
        return outputs[self.modelled] / self.scales

    def violation(self, values: Vector) -> float:
        """Of scaled outputs."""
        total = float(np.where(self.limits.lower == 0, np.abs(values), np.maximum(values, 0))[1:].sum())
        return math.inf if math.isnan(total) else total

    def merit(self, step: Vector) -> float:
        values = self.models.at(step)
        return values[0] - self.models.values[0] + MODEL_PENALTY * self.violation(values)

    def rows(self, models: Quadratics, step: Vector) -> LinearRows:
        """The constraints, linearised for a further step. `models` are those around the end of this one."""
        lower, upper = (
            self.limits.lower - models.values,
            np.where(self.limits.lower == 0, 0, -MARGIN) - models.values,
        )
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
                multipliers = Program(slopes, self.hessian(multipliers), rows, inner).relaxed()[1]
            hessian = self.hessian(multipliers)
            if count and np.linalg.eigvalsh(hessian[np.ix_(movable, movable)])[0] < -1e-6:
                hessian = _on_face(
                    hessian, rows.matrix[multipliers != 0], (inner.lower < -1e-15) & (inner.upper > 1e-15)
                )
            further, multipliers = Program(slopes, hessian, rows, inner).relaxed()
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
        return self.descend(step, box.holding(self.whole, step))[0]


def correct(problem: Subproblem, step: Vector, attempts: Matrix, box: Box) -> Vector | None:
    """The nearest step that keeps this one's integers and that the tangents at its end allow.

    `attempts` has the outputs of the trial and of its corrections so far, of which `step` is the last.
    None unless each has halved the violation, and this one promises to.
    """
    *earlier, violation = (problem.violation(problem.scaled(outputs)) for outputs in attempts)
    if not violation < (earlier[-1] / 2 if earlier else HOPELESS):
        return None
    models = problem.models.moved(step)._replace(values=problem.scaled(attempts[-1]))
    inner = box.holding(problem.whole, step).seen_from(step, 100 * violation + 1e-12)
    program = Program(np.zeros(len(step)), np.eye(len(step)), problem.rows(models, step), inner)
    further = program.relaxed()[0]
    left = problem.violation(models.values + models.gradients @ further)
    return step + further if left < violation / 2 else None


class Verdict(NamedTuple):
    best: int  # of the attempts
    promised: float  # the fall of the merit that the models foresaw
    gained: float

    @property
    def success(self) -> bool:
        return self.gained > 1e-14

    @property
    def surprise(self) -> bool:
        return not self.promised - self.gained <= 0.5 * abs(self.promised) + 1e-7

    @property
    def ratio(self) -> float:
        return self.gained / self.promised if self.promised > 0 else 1.0


def judge(problem: Subproblem, step: Vector, attempts: Matrix, feasible: bool, has_value: bool) -> Verdict:
    """By an exact penalty function. `feasible` and `has_value` are about the centre."""
    here, there = problem.models.values, problem.models.at(step)
    violation = problem.violation(here)
    penalty = STRICT_PENALTY if problem.whole.all() else TRIAL_PENALTY
    mended = violation - problem.violation(there)
    if not feasible and mended > 1e-9 * violation:  # so that mending it is worth what it costs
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
    return Verdict(best, gain(there), gains[best])
