"""Which parameters of a study are steady enough to be searched."""

from collections import ChainMap
from collections.abc import Sequence
from itertools import groupby

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

SETTLING_TRIALS = 10

Distributions = dict[str, BaseDistribution]
Stretch = tuple[Distributions, int]  # and the number of trials in a row that have them


class SearchSpace:
    """Follows one study. It compares each trial's distributions once, as that is slow."""

    def __init__(self) -> None:
        self._distributions: dict[int, Distributions] = {}  # by trial number; equal neighbours share one
        self._latest: Distributions = {}

    def of(self, trials: Sequence[FrozenTrial], conditional: bool) -> Distributions:
        """Those that all complete trials share, and those that have settled since they were changed.

        With `conditional`, also those that only some trials have, if always with the same range.
        """
        complete = self._stretches([t for t in trials if t.state == TrialState.COMPLETE])
        if not complete:
            return {}
        ended = self._stretches([t for t in trials if t.state in (TrialState.COMPLETE, TrialState.PRUNED)])
        sets = list({id(distributions): distributions for distributions, _ in complete}.values())
        shared = {
            name: distribution
            for name, distribution in ChainMap(*sets).items()
            if all(others[name] == distribution if name in others else conditional for others in sets)
            and not _removed(name, complete)
        }
        # Pruned trials show an edit sooner, but may end before they have all their parameters.
        return dict(sorted((shared | _settled(complete) | _settled(ended)).items()))

    def _stretches(self, trials: list[FrozenTrial]) -> list[Stretch]:
        for trial in trials:
            if trial.number not in self._distributions:
                if trial.distributions != self._latest:
                    self._latest = trial.distributions
                self._distributions[trial.number] = self._latest
        groups = [list(group) for _, group in groupby((self._distributions[t.number] for t in trials), id)]
        return [(group[0], len(group)) for group in groups]


def _removed(name: str, stretches: list[Stretch]) -> bool:
    """Whether the first trials all had it and all since have not, many of each: the objective was edited."""
    groups = groupby(stretches, lambda stretch: name in stretch[0])
    lengths = [sum(length for _, length in group) for _, group in groups]
    return name in stretches[0][0] and len(lengths) == 2 and min(lengths) >= SETTLING_TRIALS


def _settled(stretches: list[Stretch]) -> Distributions:
    return {name: distribution for name, distribution in stretches[-1][0].items() if _lasts(name, stretches)}


def _lasts(name: str, stretches: list[Stretch]) -> bool:
    """An edit of the objective lasts. A conditional parameter, or a range that depends on another
    parameter, changes again and again, so each short-lived distribution prolongs the wait.
    """
    groups = groupby(stretches, lambda stretch: stretch[0].get(name))
    *earlier, current = (sum(length for _, length in group) for _, group in groups)
    short_lived = sum(length < SETTLING_TRIALS for length in earlier)
    return current >= SETTLING_TRIALS * (1 + short_lived)
