"""The share of targets that an algorithm solves: its interval, and whether a lead in it is more than luck."""

import math
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lbic.postprocess.sources.algorithm import TARGETS, Algorithm, DataSet
from lbic.solvers.arrays import Matrix, Vector

RESAMPLES = 2000
LEVEL = 0.05

Score = Callable[[Matrix, float], Matrix]  # from evaluations per dimension (inf if never) and the budget
Samples = list[Vector]  # for each function, the scores of its trials


class Estimate(NamedTuple):
    samples: Samples
    resampled: Vector | None  # None if some function has one trial only

    @property
    def value(self) -> float:
        return mean_score(self.samples)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The central 95%."""
        if self.resampled is None:
            return None
        low, high = np.percentile(self.resampled, [2.5, 97.5])
        return float(low), float(high)


def solved(runtimes: Matrix, budget: float) -> Matrix:
    return (np.isfinite(runtimes) & (runtimes <= budget)).astype(float)


def area(runtimes: Matrix, budget: float) -> Matrix:
    """The share solved, averaged over log-spaced budgets from 1 × dimension up. It rewards speed too."""
    if budget <= 1:
        return solved(runtimes, budget)
    return np.clip(1 - np.log(runtimes) / math.log(budget), 0, 1)


def runtimes_of(data: DataSet, targets: Sequence[float] = TARGETS) -> Matrix:
    """Evaluations per dimension, with a row for each target and a column for each trial. inf if never."""
    evaluations = np.array(data.detEvals(targets))[:, : len(data.instancenumbers)]
    return np.where(np.isnan(evaluations), np.inf, evaluations) / data.dim


def samples_of(runtimes: list[Matrix], budget: float, score: Score = solved) -> Samples:
    """Sorted, so that the order of the sources doesn't matter."""
    return [np.sort(score(each, budget).mean(axis=0)) for each in runtimes]


def mean_score(samples: Samples) -> float:
    """Each function counts the same."""
    return float(np.mean([sample.mean() for sample in samples]))


def estimate(
    algorithm: Algorithm, cells: list[tuple[int, int]], budget: float, score: Score = solved
) -> Estimate:
    """Trials are resampled within functions."""
    samples = samples_of([runtimes_of(algorithm.cells[cell]) for cell in cells], budget, score)
    if min(map(len, samples)) < 2:
        return Estimate(samples, None)
    rng = np.random.default_rng(zlib.crc32(algorithm.name.encode()))
    # n − 1 draws, not n, give the mean's variance without bias.
    means = [rng.choice(sample, (RESAMPLES, len(sample) - 1)).mean(axis=1) for sample in samples]
    return Estimate(samples, np.mean(means, axis=0))


def pooled(estimates: list[Estimate]) -> Estimate:
    """The mean of several algorithms' estimates on the same functions."""
    samples = [sample for each in estimates for sample in each.samples]
    resampled = [each.resampled for each in estimates if each.resampled is not None]
    return Estimate(samples, np.mean(resampled, axis=0) if len(resampled) == len(estimates) else None)


def p_value(first: Samples, second: Samples) -> float:
    """Two-sided, for a difference in the mean score, if trials were swapped at random within functions.

    This is the permutation test in its normal approximation. Unlike a bootstrap, it is not fooled by a few
    trials that happen to agree.
    """
    difference = variance = 0.0
    for ours, theirs in zip(first, second, strict=True):
        difference += ours.mean() - theirs.mean()
        variance += np.concatenate([ours, theirs]).var(ddof=1) * (1 / len(ours) + 1 / len(theirs))
    if variance < 1e-20:  # all trials agree, up to rounding
        return 1.0
    return float(2 * ndtr(-abs(difference) / math.sqrt(variance)))


class Ranking(NamedTuple):
    scores: dict[str, float]  # the highest first
    close: list[str]  # those that the leader is not clearly ahead of

    @property
    def leader(self) -> str:
        return next(iter(self.scores))


def rank(samples: dict[str, Samples], level: float = LEVEL) -> Ranking:
    """The lead is clear only if all the tests pass. So their p-values need no correction for their number."""
    scores = {name: mean_score(each) for name, each in samples.items()}
    leader, *others = sorted(scores, key=lambda name: -scores[name])
    close = [name for name in others if p_value(samples[leader], samples[name]) >= level]
    return Ranking({name: scores[name] for name in (leader, *others)}, close)
