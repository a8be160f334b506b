"""The Gaussian process: how f is warped, the fit, and how the likelihood sets the terms' amplitudes."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.jit.compile import counted

from . import covariance as terms
from .covariance import WEIGHT, covariances, packed_terms, quadratic_part
from .frame import Frame

POWERS = np.array([0.125, 0.25, 0.5, 1.0, 1.5, 2.0])
UNWARPED = 3  # the place of the power 1
FAILURE = 2.0  # a failure's weighted value, in medians
HIGHEST_MEDIAN = 30.0
PENALTY_GAPS = 1e6  # if the highest value is so many gaps up and comes twice, it stands for a failure
HIGHEST_LOG = 150.0

PRIOR_AMPLITUDES = np.array([1, 1, 0.3, 0.1, 0.1, 0.03, 0.01, 0.03, 0.1, 0.01])  # in the order of the terms
PRIOR_SPREAD = 3.0  # the standard deviation of their logarithms
INERTIA = 0.3  # degrees of freedom. The amplitude of a term that has far fewer hardly changes
LARGEST_CHANGE = 20.0  # of an amplitude, from one fit to the next
JITTER = 1e-13
ROOM = 8  # the Cholesky factor's inverse is padded for so many further points at a time

# Tuned on bbob-mixint, bbob and problems of our own
POWER_PENALTIES = np.array([9, 6, 3, 0, 4, 6])  # what each power must gain in log-likelihood
CEILING = 100.0  # the highest weighted value, in medians. It keeps a huge one from bending the whole model
SLOPE_SHARE, CURVATURE_SHARE = 0.3, 2.5  # see `_ties`


@counted
def _box_cox(
    values: Vector, weights: Vector, least: float, gap: float, power: float, median: float, penalty: float
) -> tuple[Vector, Vector]:
    """ln(1 + z), held between 0 and the ceiling, and w·y. See `Warp`."""
    logs, warped = np.zeros(len(values)), np.empty(len(values))
    for i in range(len(values)):
        gaps, weight = (values[i] - least) / gap, weights[i]
        if gaps < 0:
            warped[i] = max(gaps * weight, -CEILING * median)
            continue
        ceiling = median * (CEILING if values[i] < penalty else FAILURE)
        logs[i] = min(math.log1p(gaps), math.log1p(power * ceiling / weight) / power, HIGHEST_LOG)
        warped[i] = math.expm1(power * logs[i]) / power * weight
    return logs, warped


class Warp(NamedTuple):
    """A Box–Cox transformation, from f to the values y that the process models.

        z = (f − least) / gap,   y = ((1 + z)^p − 1) / p if z ≥ 0, and else y = z

    With a point's weight w, |w·y| is cut off at CEILING times the median.
    """

    least: float
    gap: float
    power: int  # the place of p in POWERS
    median: float = np.inf  # of w·y
    penalty: float = np.inf  # from here on, a value is a failure

    def _applied(self, values: Vector, weights: Vector) -> tuple[Vector, Vector]:
        limits = float(self.median), float(self.penalty)
        return _box_cox(values, weights, self.least, self.gap, POWERS[self.power], *limits)

    def warped(self, values: Vector, weights: Vector) -> Vector:
        """w·y."""
        return self._applied(values, weights)[1]

    def restored(self, y: float) -> float:
        power = POWERS[self.power]
        return self.least + self.gap * (((1 + power * y) ** (1 / power) - 1) if y > 0 else y)

    def with_ceiling(self, values: Vector, weights: Vector) -> "Warp":
        highest = values.max(where=values < np.inf, initial=self.least)
        penalised = highest > self.least + PENALTY_GAPS * self.gap and (values == highest).sum() > 1
        penalty = highest if penalised else np.inf
        usual = values < penalty
        warped = np.sort(self.warped(values[usual], weights[usual]))
        return self._replace(median=min(max(warped[len(warped) // 2], 1.0), HIGHEST_MEDIAN), penalty=penalty)

    def likelier(self, values: Vector, weights: Vector, inverse_factor: Matrix) -> "Warp":
        """With the next power towards the one that maximises, for m points with the covariance K,

        p Σ ln(1 + z) − m/2 · ln((w·y)ᵀ K⁻¹ (w·y)) − its penalty.
        """
        logs, powers = self._applied(values, weights)[0], POWERS[:, None]
        residuals = (np.expm1(powers * logs) / powers * weights) @ inverse_factor
        misfits = np.log((residuals**2).sum(axis=1) + 1e-300)
        likelihoods = POWERS * logs.sum() - len(values) / 2 * misfits - POWER_PENALTIES
        return self._replace(power=self.power + int(np.sign(likelihoods.argmax() - self.power)))


class Prediction(NamedTuple):
    means: Vector  # of y, less the lowest y so far
    stds: Vector
    weights: Vector  # w


@functools.cache
def _ties(n: int) -> Matrix:
    """From the amplitudes that are learned to those in use.

    Some terms can mimic a slope or a change of curvature, which would then never be learned. So each of
    them brings a share of the linear and the quadratic term along.
    """
    ties, mimics = np.eye(terms.TERMS), [terms.ISOTROPIC, terms.ADDITIVE, terms.RATIONAL]
    ties[terms.LINEAR, mimics] = SLOPE_SHARE
    ties[terms.QUADRATIC, mimics] = CURVATURE_SHARE / max(n, 5)
    return ties


class GaussianProcess:
    """It is fitted in cubic time, and then takes each further point in quadratic time.

    `inverse_factor` is the inverse of the covariance matrix's upper Cholesky factor, padded with zeros for
    further points. The amplitudes are relative: `variance` is their common factor of maximum likelihood.
    """

    def __init__(
        self, frame: Frame, points: Matrix, values: Vector, amplitudes: Vector, warp: Warp, rewarp: bool
    ) -> None:
        self.frame, self.n = frame, len(frame.origin)
        self.amplitudes = _ties(self.n) @ amplitudes
        self.features = frame.features(points)
        packed = packed_terms(self.features, self.n)
        self.inverse_factor = _inverse_factor(self.amplitudes @ packed, len(values))
        weights = self.features[WEIGHT]
        warp = warp.with_ceiling(values, weights)
        self.warp = warp.likelier(values, weights, self.inverse_factor) if rewarp else warp
        self.residuals = self.warp.warped(values, weights) @ self.inverse_factor
        self.coefficients = self.inverse_factor @ self.residuals
        self.variance = float(self.residuals @ self.residuals) / len(values) + 1e-300
        self.likelier_amplitudes = self._likelier_amplitudes(amplitudes, packed)
        self.lowest = 0.0  # of y

    def _likelier_amplitudes(self, amplitudes: Vector, packed: Matrix) -> Vector:
        """One step of MacKay's fixed-point rule, for each term Kₜ with the amplitude a.

            a ← a · (a αᵀKₜα / variance) / (a trace(K⁻¹Kₜ)),   where α are the coefficients

        Both parts of the fraction also get INERTIA, and one of them the pull of a log-normal prior.
        """
        precision = lapack.dtrttp(lapack.dlauum(self.inverse_factor)[0])[0]
        count = len(self.coefficients)
        products = blas.dspr(count, 1 / self.variance, self.coefficients, np.zeros(len(precision)))
        diagonal = np.arange(1, count + 1).cumsum() - 1
        precision[diagonal] /= 2
        products[diagonal] /= 2
        used = np.maximum(2 * amplitudes * (packed @ products @ _ties(self.n)), 0)
        share = np.maximum(2 * amplitudes * (packed @ precision @ _ties(self.n)), 0)
        pull = 2 * np.log(PRIOR_AMPLITUDES / amplitudes) / PRIOR_SPREAD**2
        change = (used + INERTIA + np.maximum(pull, 0)) / (share + INERTIA + np.maximum(-pull, 0))
        return amplitudes * np.clip(change, 1 / LARGEST_CHANGE, LARGEST_CHANGE)

    def extend(self, x: Vector, value: float) -> None:
        """Take one more point, with the same metric, warp and amplitudes."""
        new, count = self.frame.features(x[None]), len(self.residuals)
        if count == len(self.inverse_factor):
            self.inverse_factor = _padded(self.inverse_factor)
        across, own = covariances(new, self.features, self.n, self.amplitudes, len(self.inverse_factor))
        known = blas.dtrmv(self.inverse_factor, across[0], trans=1)
        pivot = math.sqrt(max(own[0] - known @ known, 0) + self.amplitudes[terms.NOISE] + JITTER * own[0])
        column = blas.dtrmv(self.inverse_factor, known) / -pivot
        column[count] = 1 / pivot
        self.inverse_factor[:, count] = column
        warped = self.warp.warped(np.array([value]), new[WEIGHT])[0]
        residual = (warped - known[:count] @ self.residuals) / pivot
        self.features = np.concatenate([self.features, new], axis=1)
        self.residuals = np.concatenate([self.residuals, [residual]])
        self.coefficients = np.concatenate([self.coefficients, [0.0]]) + column[: count + 1] * residual
        self.lowest = min(self.lowest, warped / new[WEIGHT, 0])

    def predict(self, features: Matrix) -> Prediction:
        """The posterior of w·y has the mean kᵀα and the variance `variance` · (k(x, x) − kᵀK⁻¹k)."""
        across, own = covariances(features, self.features, self.n, self.amplitudes, len(self.inverse_factor))
        means = across[:, : len(self.coefficients)] @ self.coefficients / features[WEIGHT] - self.lowest
        known = blas.dtrmm(1.0, self.inverse_factor, across.T, trans_a=1, overwrite_b=1)
        unexplained = np.maximum(own - np.einsum("ij,ij->j", known, known), 0)
        return Prediction(means, np.sqrt(unexplained * self.variance) / features[WEIGHT], features[WEIGHT])

    @property
    def roughness(self) -> float:
        """The variance of what is not quadratic."""
        sizes = self.amplitudes
        return self.variance * (sizes[terms.RELATIVE_RATIONAL] + sizes[terms.RATIONAL] + sizes[terms.NOISE])

    def quadratic(self, labels: Vector) -> tuple[Vector, Matrix]:
        """g and H of the model's part g·u + u·H·u, given the categories."""
        shape = self.frame.inverse, self.frame.inverse_lengths
        return quadratic_part(self.features, self.coefficients, self.amplitudes, labels, *shape)


def _padded(matrix: Matrix) -> Matrix:
    count = len(matrix)
    padded = np.empty((count + ROOM, count + ROOM), order="F")
    padded[:count, :count], padded[count:], padded[:, count:] = matrix, 0.0, 0.0
    return padded


def _inverse_factor(packed: Vector, count: int) -> Matrix:
    """The diagonal is raised as far as rounding errors make it necessary."""
    matrix = lapack.dtpttr(count, packed)[0]
    diagonal = matrix.diagonal().copy()
    for jitter in JITTER * 100.0 ** np.arange(8):
        np.fill_diagonal(matrix, diagonal * (1 + jitter))
        factor, failed = lapack.dpotrf(matrix)
        if not failed:
            return lapack.dtrtri(factor, overwrite_c=1)[0]
    raise np.linalg.LinAlgError("the covariance matrix is not finite")
