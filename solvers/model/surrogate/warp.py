"""From f to the heights that the surrogate fits: a power of 1 + (f − least) / gap, with a ceiling."""

import math
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.jit.compile import counted

POWERS = np.array([0.125, 0.25, 0.5, 1.0, 1.5, 2.0])
UNWARPED = 3  # the place of the power 1
DOUBT = np.array([9, 6, 3, 0, 4, 6])  # what each power must gain in log-likelihood
CEILING = 100.0  # times the median. It keeps a huge value from bending the whole model
FAILURE = 2.0  # times the median, for a value that says nothing but that the point is bad
HIGHEST_MEDIAN = 30.0
CLIFF = 1e6  # in gaps. A highest value beyond it that comes twice is a penalty
HIGHEST_LOG = 150.0


@counted
def _logs_and_heights(
    values: Vector, weights: Vector, least: float, gap: float, power: float, median: float, penalty: float
) -> tuple[Vector, Vector]:
    """A log is ln(1 + (f − least) / gap), held under the ceiling, and 0 for a value below the least."""
    logs, heights = np.zeros(len(values)), np.empty(len(values))
    for i in range(len(values)):
        gaps, weight = (values[i] - least) / gap, weights[i]
        if gaps < 0:
            heights[i] = max(gaps * weight, -CEILING * median)
            continue
        ceiling = median * (CEILING if values[i] < penalty else FAILURE)
        logs[i] = min(math.log1p(gaps), math.log1p(power * ceiling / weight) / power, HIGHEST_LOG)
        heights[i] = math.expm1(power * logs[i]) / power * weight
    return logs, heights


class Warp(NamedTuple):
    least: float
    gap: float
    power: int  # its place in POWERS
    median: float = np.inf  # of the heights times their points' weights
    penalty: float = np.inf  # from here on, a value is a failure

    def _applied(self, values: Vector, weights: Vector) -> tuple[Vector, Vector]:
        limits = float(self.median), float(self.penalty)
        return _logs_and_heights(values, weights, self.least, self.gap, POWERS[self.power], *limits)

    def heights(self, values: Vector, weights: Vector) -> Vector:
        """Times the weights. Below the least value they go on in a straight line."""
        return self._applied(values, weights)[1]

    def with_ceiling(self, values: Vector, weights: Vector) -> "Warp":
        highest = values.max(where=values < np.inf, initial=self.least)
        penalised = highest > self.least + CLIFF * self.gap and (values == highest).sum() > 1
        penalty = highest if penalised else np.inf
        usual = values < penalty
        heights = np.sort(self.heights(values[usual], weights[usual]))
        return self._replace(
            median=min(max(heights[len(heights) // 2], 1.0), HIGHEST_MEDIAN), penalty=penalty
        )

    def likelier(self, values: Vector, weights: Vector, whitener: Matrix) -> "Warp":
        """With the next power towards the likeliest one."""
        logs, powers = self._applied(values, weights)[0], POWERS[:, None]
        residuals = (np.expm1(powers * logs) / powers * weights) @ whitener
        misfits = np.log((residuals**2).sum(axis=1) + 1e-300)
        likelihoods = POWERS * logs.sum() - len(values) / 2 * misfits - DOUBT
        return self._replace(power=self.power + int(np.sign(likelihoods.argmax() - self.power)))
