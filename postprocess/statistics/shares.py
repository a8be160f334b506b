"""The share of targets that an algorithm solves: its interval, and whether a lead in it is more than luck."""

import math
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lbic.postprocess.sources.algorithm import Algorithm, DataSet
from lbic.solvers.arrays import Matrix, Vector

from .budgets import Budget
from .scopes import CellKey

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


def runtimes_of(data: DataSet, targets: Sequence[float] | None = None) -> Matrix:
    """Evaluations per dimension, with a row for each target and a column for each trial. inf if never.

    The targets are by default those of the suite.
    """
    targets = list(targets or data.facts.targets)
    evaluations = np.array(data.detEvals(targets))[:, : len(data.instancenumbers)]
    return np.where(np.isnan(evaluations), np.inf, evaluations) / data.dim


def samples_of(runtimes: Mapping[CellKey, Matrix], budget: Budget, score: Score = solved) -> Samples:
    """Sorted, so that the order of the sources doesn't matter."""
    return [np.sort(score(each, budget.per_variable(cell)).mean(axis=0)) for cell, each in runtimes.items()]


def mean_score(samples: Samples) -> float:
    """Each function counts the same."""
    return float(np.mean([sample.mean() for sample in samples]))


def estimate(
    algorithm: Algorithm, cells: list[CellKey], budget: Budget | float, score: Score = solved
) -> Estimate:
    """Its share of the targets. A number as the budget is per dimension."""
    runtimes = {cell: runtimes_of(algorithm.cells[cell]) for cell in cells}
    samples = samples_of(runtimes, budget if isinstance(budget, Budget) else Budget(budget), score)
    return bootstrapped(samples, algorithm)


def bootstrapped(samples: Samples, algorithm: Algorithm) -> Estimate:
    """Trials are resampled within functions. The seed comes from the solver's name, whatever its label."""
    if min(map(len, samples)) < 2:
        return Estimate(samples, None)
    name = algorithm.origin.solver.name if algorithm.origin else ""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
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


def midranks(values: Vector) -> Vector:
    """From 1 for the smallest. Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1) / 2


def _ranked(ours: Vector, theirs: Vector) -> list[Vector]:
    """Their ranks among both, from 0 to 1. On these, `p_value` is van Elteren's stratified rank-sum test."""
    both = np.concatenate([ours, theirs])
    return np.split(midranks(both) / (len(both) + 1), [len(ours)])


class Ranking(NamedTuple):
    """A lead is clear only if all its tests pass, so their p-values need no correction for their number."""

    scores: dict[str, float]  # the best first
    samples: dict[str, Samples]
    level: float
    planners: list[str]  # those that planned for a larger budget
    by_rank: bool  # whether only the order of the trials' scores counts

    @property
    def leader(self) -> str:
        return next(iter(self.scores))

    def outscores(self, first: str, second: str) -> bool:
        """Whether the first one's trials are better by more than chance explains."""
        ours, theirs = self.samples[first], self.samples[second]
        if self.by_rank:  # among these two alone, or else the other solvers would sway the test
            ours, theirs = map(list, zip(*map(_ranked, ours, theirs), strict=True))
        return mean_score(ours) > mean_score(theirs) and p_value(ours, theirs) < self.level

    def beats(self, first: str, second: str) -> bool:
        """No solver beats one that planned for a larger budget."""
        return second not in self.planners and self.outscores(first, second)

    @property
    def close(self) -> list[str]:
        """Those that the leader is not clearly ahead of."""
        return [name for name in list(self.scores)[1:] if not self.beats(self.leader, name)]

    @property
    def excused(self) -> list[str]:
        """The planners that stand in the way of a clear lead, if nothing else does."""
        close = self.close
        return close if all(self.outscores(self.leader, name) for name in close) else []


def rank(
    samples: dict[str, Samples],
    level: float = LEVEL,
    planners: Collection[str] = (),
    by_rank: bool = False,
    mean_ranks: dict[str, float] | None = None,
) -> Ranking:
    """By the mean ranks if they are given, and else by the mean scores. Equals go by their names."""
    means = {name: mean_score(each) for name, each in samples.items()}
    names = sorted(means, key=lambda name: (-round(means[name], 12), name))
    if mean_ranks:
        names.sort(key=mean_ranks.__getitem__)
    scores = {name: (mean_ranks or means)[name] for name in names}
    return Ranking(scores, samples, level, [name for name in names if name in planners], by_rank)
