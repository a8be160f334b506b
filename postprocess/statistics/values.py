"""The view at a fixed budget: the values that trials have reached by then, and the ranks that follow.

A rank depends only on the order of values. So no unit or offset of an objective changes it, unless it moves
two values to within the precision of each other.
"""

import itertools
import math
import statistics
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, ndtr  # scipy.stats would add a twentieth to a report's time

from lbic.postprocess.sources.algorithm import Algorithm, TrialData
from lbic.solvers.arrays import Matrix, Vector

from .budgets import Budget
from .distributions import last_logged
from .scopes import CellKey
from .shares import LEVEL, Samples, midranks


def precision_of(algorithm: Algorithm, cell: CellKey) -> tuple[float, float]:
    """The difference in Δf up to which values are equal, and the Δf at which a run stops as a success."""
    if task := algorithm.tasks.get(cell[1]):
        return task.precision, -math.inf if task.optimum is None else task.precision
    return algorithm.facts.final_target, algorithm.facts.final_target


def _time_to(trial: TrialData, delta: float, limit: float) -> float:
    """The evaluation from which the trial stays at or below `delta` until the limit. inf if it doesn't."""
    deltas = trial.deltas[: np.searchsorted(trial.evaluations, limit, side="right")]
    above = np.flatnonzero(deltas > delta)
    start = above[-1] + 1 if len(above) else 0
    return float(trial.evaluations[start]) if start < len(deltas) else math.inf


def ranks_of(
    entrants: Sequence[Sequence[TrialData]], limit: float, precision: float, success: float
) -> Vector:
    """Ranks from 1, by the median Δf of each entrant's trials after `limit` evaluations.

    The values up to `success` form the first class. Each further class has those within the precision of the
    best one left. In a class, the median time to reach it decides. Equal entrants share their ranks.
    """
    medians = [statistics.median(trial.delta_at(limit) for trial in trials) for trials in entrants]
    ceiling, classes = success, []
    for number in sorted(range(len(entrants)), key=medians.__getitem__):
        if medians[number] > ceiling:
            ceiling = medians[number] + precision
        classes.append((ceiling, number))
    ranks, taken = np.empty(len(entrants)), 0
    for ceiling, pairs in itertools.groupby(classes, lambda pair: pair[0]):
        members = [number for _, number in pairs]
        if len(members) == 1 or ceiling == math.inf:
            ranks[members] = taken + (len(members) + 1) / 2
        else:
            times = [statistics.median(_time_to(t, ceiling, limit) for t in entrants[n]) for n in members]
            ranks[members] = taken + midranks(np.array(times))
        taken += len(members)
    return ranks


def trial_scores(algorithms: list[Algorithm], cell: CellKey, limit: float) -> list[Vector]:
    """For each solver's trials: the share of all the other trials that each one beats. A tie counts half."""
    trials = [algorithm.trials(*cell) for algorithm in algorithms]
    ranks = ranks_of(
        [[trial] for each in trials for trial in each], limit, *precision_of(algorithms[0], cell)
    )
    scores = (len(ranks) - ranks) / max(1, len(ranks) - 1)
    return np.split(scores, np.cumsum([len(each) for each in trials])[:-1])


def range_quantile(k: int) -> float:
    """The q that the range of k standard normal numbers exceeds with the probability LEVEL.

    P(range ≤ q) = k ∫ φ(z) (Φ(z + q) − Φ(z))^(k − 1) dz
    """
    z, q = np.linspace(-9, 9, 361), np.linspace(2, 10, 801)
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    within = k * np.trapezoid(density * (ndtr(z + q[:, None]) - ndtr(z)) ** (k - 1), z)
    return float(np.interp(1 - LEVEL, within, q))


class Standings:
    """How some solvers rank at one budget, in cells that all of them have."""

    def __init__(self, algorithms: list[Algorithm], cells: list[CellKey], budget: Budget) -> None:
        self.algorithms, self.cells, self.budget = algorithms, cells, budget
        self.names = [algorithm.name for algorithm in algorithms]

    @cached_property
    def limits(self) -> dict[CellKey, float]:
        """The evaluations after which the values are read."""
        return {c: last_logged(self.algorithms, c, self.budget.evaluations(c)) for c in self.cells}

    @cached_property
    def ranks(self) -> Matrix:
        """By the solvers' medians, with a row for each cell and a column for each solver."""
        first = self.algorithms[0]
        return np.array(
            [
                ranks_of([a.trials(*cell) for a in self.algorithms], limit, *precision_of(first, cell))
                for cell, limit in self.limits.items()
            ]
        )

    @property
    def mean_ranks(self) -> dict[str, float]:
        return dict(zip(self.names, self.ranks.mean(axis=0).tolist(), strict=True))

    @cached_property
    def samples(self) -> dict[str, Samples]:
        """The scores of each solver's trials, for the permutation test."""
        scores = [trial_scores(self.algorithms, cell, limit) for cell, limit in self.limits.items()]
        return {name: [np.sort(each[n]) for each in scores] for n, name in enumerate(self.names)}

    def chance(self, first: str, second: str) -> float:
        """That a trial of the first beats one of the second, in a cell drawn at random. A tie counts half."""
        pairs = zip(self.samples[first], self.samples[second], strict=True)
        return float(np.mean([(np.sign(ours[:, None] - theirs).mean() + 1) / 2 for ours, theirs in pairs]))

    @property
    def friedman_p(self) -> float:
        """Friedman's test that all solvers rank alike, with the cells as blocks and corrected for ties.

        With d the ranks less their mean, (k − 1) Σ_solvers (Σ_cells d)² / Σ d² is χ² with k − 1 degrees of
        freedom. SciPy's `friedmanchisquare` is the same, but refuses two solvers.
        """
        freedom = len(self.names) - 1
        centred = self.ranks - (len(self.names) + 1) / 2
        if not centred.any():
            return 1.0
        return float(chdtrc(freedom, freedom * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()))

    @cached_property
    def critical_difference(self) -> float:
        """Nemenyi's, for k solvers in n cells: q √(k (k + 1) / 12n), with q from `range_quantile`."""
        n, k = self.ranks.shape
        return range_quantile(k) * math.sqrt(k * (k + 1) / (12 * n))

    def cliques(self, planners: Sequence[str] = ()) -> list[list[str]]:
        """The largest groups of solvers that the mean ranks can't tell apart, each in the order of rank.

        A solver that planned for a larger budget is grouped with all those ahead of it.
        """
        ranks = self.mean_ranks
        names = sorted(ranks, key=lambda name: (ranks[name], name))
        if self.friedman_p >= LEVEL:
            return [names]
        cliques, end = [], 0
        for start, name in enumerate(names):
            reach = ranks[name] + self.critical_difference
            last = max(n for n, other in enumerate(names) if ranks[other] <= reach or other in planners)
            if last > max(start, end):
                cliques.append(names[start : (end := last) + 1])
        return cliques
