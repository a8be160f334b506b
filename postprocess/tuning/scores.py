"""A setting's score, which is the one that reports give the settings of a sweep on COCO's suites."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lbic.experiments.storage.records import CocoText
from lbic.experiments.tuning.race import LEAST_TRIALS
from lbic.experiments.tuning.tuner import Tuning
from lbic.postprocess.sources.loading import load_sources
from lbic.postprocess.statistics.budgets import common_budget
from lbic.postprocess.statistics.shares import LEVEL, Estimate, area, estimate, mean_score, p_value


def run_score(text: CocoText, dimension: int, budget: int, targets: Sequence[float]) -> float:
    """Of one run. As in cocopp, evaluations of the constraints count too."""
    rows = [line.split(None, 3)[:3] for line in text.files["dat"].splitlines() if not line.startswith("%")]
    of_objective, of_constraints, deltas = np.array(rows, dtype=float).reshape(-1, 3).T
    reached = deltas <= np.array(targets)[:, None]
    runtimes = np.where(reached, of_objective + of_constraints, np.inf).min(axis=1, initial=np.inf)
    return float(area(runtimes / dimension, budget / dimension).mean())


def behind_in_hindsight(tuning: Tuning) -> set[str]:
    """Those that were set aside, and that the winner's fresh runs then put clearly behind it."""
    fresh = set(tuning.fresh.instances)
    winner: dict[tuple[int, int], list[float]] = defaultdict(list)
    others: dict[str, dict[tuple[int, int], list[float]]] = {
        name: defaultdict(list) for standing in tuning.race.standings for name in standing.set_aside
    }
    for record, score in zip(tuning.records, tuning.scores, strict=True):
        if record.instance in fresh:
            winner[record.function, record.dimension].append(score)
        elif record.solver in others:
            others[record.solver][record.function, record.dimension].append(score)
    level = LEVEL / len(tuning.race.names)  # they were picked from all for their low scores
    behind = set()
    for name, scores in others.items():
        own, winning = ([np.array(each[problem]) for problem in scores] for each in (scores, winner))
        if mean_score(own) < mean_score(winning) and p_value(own, winning) < level:
            behind.add(name)
    return behind


def better_at_the_budget(tuning: Tuning) -> list[str]:
    """The settings whose final value on tasks beats the winner's in at least 3 of 4 trials that both ran.

    A score counts targets over time, so it may prefer a quick setting, or miss what lies between two targets.
    """
    tasks, winner = tuning.experiment.suite.tasks, tuning.race.winner
    ends = {record.run[1:]: record.best_f for record in tuning.records if record.solver == winner}
    wins: dict[str, list[bool]] = defaultdict(list)
    for record in tuning.records if tasks else ():
        task, own, other = tasks[record.function], record.best_f, ends.get(record.run[1:])
        if other is not None:
            gain = 0.0 if own is None or record.error else (own - other if task.maximize else other - own)
            wins[record.solver].append(gain > task.precision * (task.scale or abs(other)))
    return [name for name, won in wins.items() if sum(won) >= max(LEAST_TRIALS, 0.75 * len(won))]


def fresh_score(tuning: Tuning, folder: Path) -> Estimate:
    """The winner's, on the instances that had no part in the race."""
    experiment, fresh = tuning.experiment, tuning.fresh
    with load_sources([str(folder)], fresh.functions, experiment.dimensions, fresh.instances) as algorithms:
        winner = next(algorithm for algorithm in algorithms if algorithm.name == tuning.race.winner)
        return estimate(winner, sorted(winner.cells), common_budget([winner]), area)
