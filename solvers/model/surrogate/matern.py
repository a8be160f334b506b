"""The Gaussian process of the whole box, with a relevance wⱼ for each variable.

    k(u, u′) = 1 + s · (1 + r + r²/3) · exp(−r) + τ · [u is u′],   r² = 5 Σ wⱼ δⱼ²

That is a constant, Matérn's kernel with ν = 5/2, and a nugget for all that is too rough to model. δⱼ is the
difference as a share of the box. For a category it is 0 if the two are equal, and else 1.

The hyperparameters θ are the logarithms of w, s and τ. Their prior is normal.
"""

import functools
import math

import numpy as np
from scipy.linalg import blas, lapack

from lbic.solvers.arrays import Mask, Matrix, Vector
from lbic.solvers.jit.compile import counted, inlined

# The prior's medians, tuned on measured problems. Those of w are for 5 variables, and fall as 1/√N
ORDERED_RELEVANCE, CATEGORY_RELEVANCE, NUGGET = 0.6, 0.1, 0.003
OWN_SPREAD, SHARED_SPREAD = 1.0, 0.6  # the standard deviations of the parts of ln w
SCALE_SPREAD, NUGGET_SPREAD = 1.0, 2.0
WIDEST = 15.0  # no hyperparameter's logarithm is farther from 0, which keeps the matrix positive definite


def prior_mean(categorical: Mask) -> Vector:
    relevances = np.where(categorical, CATEGORY_RELEVANCE, ORDERED_RELEVANCE)
    return np.log([*relevances * math.sqrt(5 / len(categorical)), 1.0, NUGGET])


@functools.cache
def _prior_precision(n: int) -> Matrix:
    covariance = np.diag(np.square([*[OWN_SPREAD] * n, SCALE_SPREAD, NUGGET_SPREAD]))
    covariance[:n, :n] += SHARED_SPREAD**2
    return np.linalg.inv(covariance).astype(float)


@inlined
def _squared_step(u: float, other: float, unordered: bool) -> float:
    """δ²."""
    return 1.0 * (u != other) if unordered else (u - other) * (u - other)


@counted
def _distances(points: Matrix, columns: Matrix, categorical: Mask, relevances: Vector) -> Matrix:
    """r, from each row of `points` to each of the `columns`."""
    distances = np.zeros((len(points), columns.shape[1]))
    for i in range(len(points)):
        row = distances[i]
        for j in range(len(columns)):
            u, others, weight, unordered = points[i, j], columns[j], 5 * relevances[j], categorical[j]
            for k in range(len(row)):
                row[k] += weight * _squared_step(u, others[k], unordered)
        for k in range(len(row)):
            row[k] = math.sqrt(row[k])
    return distances


@counted
def _by_relevances(
    columns: Matrix, categorical: Mask, slopes: Matrix, precision: Matrix, alpha: Vector
) -> tuple[Matrix, Matrix]:
    """With Kⱼ for ∂K/∂wⱼ, the rows Kⱼα and the diagonals of K⁻¹Kⱼ."""
    moves, diagonals = np.zeros(columns.shape), np.zeros(columns.shape)
    for j in range(len(columns)):
        others, move, diagonal, unordered = columns[j], moves[j], diagonals[j], categorical[j]
        for i in range(len(alpha)):
            u, slope, inverse, coefficient = others[i], slopes[i], precision[i], alpha[i]
            for k in range(len(alpha)):
                change = slope[k] * _squared_step(u, others[k], unordered)
                move[k] += change * coefficient
                diagonal[k] += change * inverse[k]
    return moves, diagonals


class MaternProcess:
    """Fitted to standardised `values` at the rows of `points`. `noise` has each value's known variance."""

    def __init__(
        self, points: Matrix, categorical: Mask, values: Vector, noise: Vector, theta: Vector
    ) -> None:
        self.points, self.categorical, self.values, self.noise = points, categorical, values, noise
        self.theta, parameters = theta, np.exp(theta)
        self.relevances, (self.scale, self.nugget) = parameters[:-2], parameters[-2:]
        self.columns = np.ascontiguousarray(points.T)
        self.distances = _distances(points, self.columns, categorical, self.relevances)
        self.matern = self._matern(self.distances)
        factor = lapack.dpotrf((1 + self.matern + np.diag(self.nugget + noise)).T, lower=1)[0]
        self.inverse_factor = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        self.coefficients = self.inverse_factor @ values @ self.inverse_factor

    def _matern(self, r: Matrix) -> Matrix:
        return (1 + r * (1 + r / 3)) * np.exp(math.log(self.scale) - r)

    def predict(self, points: Matrix) -> tuple[Vector, Vector, Mask]:
        """The means and variances without the nugget, and whether each row is one of the fitted points."""
        distances = _distances(points, self.columns, self.categorical, self.relevances)
        across = 1 + self._matern(distances)
        known = blas.dtrmm(1.0, self.inverse_factor, across.T, lower=1)
        variances = np.maximum(1 + self.scale - np.einsum("ij,ij->j", known, known), 0)
        return across @ self.coefficients, variances, distances.min(axis=1) == 0

    def denoised(self, noise: Vector) -> tuple[Vector, Vector]:
        """The means and variances at the fitted points, if this much of each one's own variance is noise."""
        precisions = np.einsum("ij,ij->j", self.inverse_factor, self.inverse_factor)
        return self.values - noise * self.coefficients, np.maximum(noise - noise**2 * precisions, 0)

    def expecting(self, points: Matrix) -> "MaternProcess":
        """As if these points had come back with their predicted values: the kriging believer."""
        values = np.concatenate([self.values, self.predict(points)[0]])
        noise = np.concatenate([self.noise, np.full(len(points), self.noise.max())])
        return MaternProcess(
            np.concatenate([self.points, points]), self.categorical, values, noise, self.theta
        )

    def likelier(self, steps: int) -> "MaternProcess":
        """After so many damped Newton steps of θ towards the posterior's mode.

        With α = K⁻¹y, and Kᵢ for ∂K/∂θᵢ, the log-likelihood's gradient is (αᵀKᵢα − trace(K⁻¹Kᵢ)) / 2. The
        average information (Kᵢα)ᵀ K⁻¹ (Kⱼα) / 2 stands in for its curvature, as in AI-REML.
        """
        alpha, precision, r = self.coefficients, self.inverse_factor.T @ self.inverse_factor, self.distances
        slopes = -5 / 6 * (1 + r) * np.exp(math.log(self.scale) - r)  # of K by Σ wⱼ δⱼ²
        moves, diagonals = _by_relevances(self.columns, self.categorical, slopes, precision, alpha)
        moves = np.concatenate([moves * self.relevances[:, None], [self.matern @ alpha, self.nugget * alpha]])
        others = np.vdot(self.matern, precision), self.nugget * precision.trace()
        traces = np.concatenate([diagonals.sum(axis=1) * self.relevances, others])

        prior = _prior_precision(len(self.categorical))
        gradient = (moves @ alpha - traces) / 2 - prior @ (self.theta - prior_mean(self.categorical))
        curvature = moves @ precision @ moves.T / 2 + prior + np.diag(np.abs(gradient) / 2 + 0.2)
        step = np.nan_to_num(np.linalg.solve(curvature, gradient)).clip(-1, 1)
        theta = (self.theta + step).clip(-WIDEST, WIDEST)
        process = MaternProcess(self.points, self.categorical, self.values, self.noise, theta)
        return process.likelier(steps - 1) if steps > 1 else process
