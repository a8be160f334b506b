"""A race, as in irace: all settings meet the same problems in rounds, and those that are behind leave.

Settings that do alike would stay to the end, at the cost of the whole grid. So a race also has a budget.
To keep to it, those with the lowest scores are set aside, much as in successive rejects.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector

from .rounds import Block

USUAL_SHARE = 0.3  # of the grid's evaluations
LEAST_SETTINGS = 9  # a smaller grid may still spend what this many settings would on all trials
LEVEL = 0.01  # of one round's test. Over all rounds, about one race in twenty then parts equal settings
LEAST_TRIALS = 3  # before the first test


def mean_scores(scores: Matrix, problems: Indices) -> Vector:
    """Of a row for each setting and a column for each trial. Each problem counts the same."""
    counts = np.bincount(problems)
    return scores @ (1 / counts[problems]) / np.count_nonzero(counts)


def _variances(scores: Matrix, groups: Indices) -> Vector:
    """The squared standard error of each row's mean score, from its spread within each group of columns."""
    numbers = np.unique(groups)
    parts = [scores[:, groups == number] for number in numbers]
    return np.sum([part.var(axis=1, ddof=1) / part.shape[1] for part in parts], axis=0) / len(numbers) ** 2


def clearly_behind(scores: Matrix, problems: Indices) -> Mask:
    """A one-sided t-test of each setting against the leader, on paired trials and corrected for their number.

    Few trials say little about one pair's noise, so that of all settings is used, as in an analysis of
    variance. A pair that is noisier than that is held to its own.
    """
    settings, trials = scores.shape
    if settings < 2 or trials < LEAST_TRIALS:
        return np.zeros(settings, dtype=bool)
    means = mean_scores(scores, problems)
    # Until each problem has two trials, the differences between problems count as noise.
    repeated = np.unique(problems, return_counts=True)[1].min() > 1
    groups = problems if repeated else np.zeros_like(problems)
    pooled = 2 * _variances(scores - scores.mean(axis=0), groups).sum() / (settings - 1)
    own = _variances(scores - scores[means.argmax()], groups)
    freedom = (settings - 1) * (trials - len(np.unique(groups)))
    pairs = settings * (settings - 1) / 2  # any setting might have been the leader
    margin = stdtrit(freedom, 1 - LEVEL / 2 / pairs) * np.sqrt(np.maximum(pooled, own))
    return means.max() - means > margin + 1e-12


class Played(NamedTuple):
    """With a row for each setting, and a column for each trial so far."""

    scores: Matrix
    evaluations: Matrix
    broken: Mask | None = None  # for each setting, whether all its runs have failed


Play = Callable[[list[str], int], Played]  # runs these settings in the round with this index


class Standing(NamedTuple):
    """After one round."""

    trials: int  # so far
    scores: dict[str, float]  # of those who ran in it, the highest first
    behind: list[str]
    set_aside: list[str]

    @property
    def going_on(self) -> list[str]:
        gone = {*self.behind, *self.set_aside}
        return [name for name in self.scores if name not in gone]


def usual_share(settings: int) -> float:
    return max(USUAL_SHARE, LEAST_SETTINGS / settings)


def _size(trials: list[Block]) -> int:
    return sum(trial.budget for trial in trials)


@dataclass
class Race:
    """`fresh` trials will be run by the winner alone, and are paid for out of `share` too."""

    names: list[str]
    rounds: list[list[Block]]
    fresh: list[Block]
    share: float
    standings: list[Standing] = field(default_factory=list)
    spent: dict[str, float] = field(default_factory=dict)  # evaluations, by setting
    rates: dict[str, float] = field(default_factory=dict)  # the share of their budgets that runs have used

    @property
    def winner(self) -> str:
        return self.standings[-1].going_on[0]

    @property
    def grid_evaluations(self) -> float:
        """An estimate, from each setting's own runs."""
        return sum(self.rates.values()) * sum(map(_size, self.rounds))

    def run(self, play: Play, announce: Callable[[int, Standing], object]) -> None:
        running: list[str] = self.names
        for index in range(len(self.rounds)):
            standing = self._judge(running, index, play(running, index))
            running = standing.going_on
            affordable = self._affordable(running, index)
            if affordable >= 2:
                standing = standing._replace(set_aside=running[affordable:])
                running = standing.going_on
            self.standings.append(standing)
            announce(index + 1, standing)
            if affordable < 2:
                return

    def _judge(self, running: list[str], index: int, played: Played) -> Standing:
        trials = [trial for each in self.rounds[: index + 1] for trial in each]
        numbers: dict[tuple[int, int], int] = {}
        problems = np.array([numbers.setdefault(trial[:2], len(numbers)) for trial in trials])
        self.spent |= zip(running, played.evaluations.sum(axis=1).tolist(), strict=True)
        size = _size(trials)
        self.rates |= {name: self.spent[name] / size for name in running}
        means, behind = mean_scores(played.scores, problems), clearly_behind(played.scores, problems)
        broken = np.zeros(len(running), dtype=bool) if played.broken is None else played.broken
        order = np.lexsort([broken, -means]).tolist()
        scores = {running[row]: float(means[row]) for row in order}
        return Standing(len(trials), scores, [running[row] for row in order if behind[row]], [])

    def _affordable(self, running: list[str], index: int) -> int:
        """How many of the best can go on, if their number is to fall as 1 / the round's number."""
        sizes: Vector = np.array([_size(each) for each in self.rounds[index + 1 :]], dtype=float)
        if not len(sizes):
            return 0
        if self.share >= 1:
            return len(running)
        costs = np.array([self.rates[name] for name in running])
        reserved = _size(self.fresh) * costs.max()
        left = self.share * self.grid_evaluations - sum(self.spent.values()) - reserved
        if left >= costs.sum() * sizes.sum():
            return len(running)
        thinning = (index + 2) / np.arange(index + 2, len(self.rounds) + 1)
        count = int(np.count_nonzero(np.cumsum(costs) * (sizes @ thinning) <= left))
        two_fit = costs[:2].sum() * sizes[0] <= left
        return max(count, min(2, len(running))) if two_fit else 0
