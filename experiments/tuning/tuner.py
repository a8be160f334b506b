"""A race on a result folder. Each decision follows from the runs before it, so a second start retraces it."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbic.common.errors import InputError
from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Run
from lbic.experiments.storage.changes import changes
from lbic.experiments.storage.reader import Results
from lbic.experiments.storage.records import CocoText, RunRecord
from lbic.experiments.storage.references import References

from .race import Played, Race, Standing, usual_share
from .rounds import Round, fresh_round, rounds_of

Score = Callable[[CocoText, int], float]  # of one run, in its dimension. More is better


def _evaluations(record: RunRecord) -> int:
    """A failed run of which nothing is known counts as its whole budget."""
    return record.evaluations or record.budget


class Tuning(NamedTuple):
    experiment: Experiment
    race: Race
    fresh: Round
    records: list[RunRecord]  # of the race, and of the winner's fresh runs
    scores: list[float]  # of each record
    changed_code: list[str]  # sentences on records that today's code may not give

    @property
    def evaluations(self) -> int:
        return sum(map(_evaluations, self.records))


class Tuner:
    """`run_part` does the missing runs of a part of the experiment, and stores them in the folder."""

    def __init__(
        self, experiment: Experiment, folder: Path, run_part: Callable[[Experiment], object], score: Score
    ) -> None:
        self.experiment, self._folder, self._run_part, self._score = experiment, folder, run_part, score
        self.rounds, self.fresh = rounds_of(experiment), fresh_round(experiment)
        self._records: dict[Run, RunRecord] = {}
        self._scores: dict[tuple[Run, float | None], float] = {}  # also by what Δf is measured from
        if not self.fresh.instances:
            raise InputError("instances: none is left for the winner's score. Select fewer.")

    def tune(self, share: float | None, announce: Callable[[int, Standing], object]) -> Tuning:
        names = [solver.name for solver in self.experiment.solvers]
        trials = [each.trials(self.experiment) for each in self.rounds]
        race = Race(names, trials, self.fresh.trials(self.experiment), share or usual_share(len(names)))
        race.run(self._play, announce)
        results = self._run(self.fresh, [race.winner])
        scores = self._scores_of(list(self._records), results)
        records = list(self._records.values())
        changed_code = changes(results.manifest, records)
        return Tuning(self.experiment, race, self.fresh, records, scores, changed_code)

    def _run(self, part: Round, names: list[str]) -> Results:
        self._run_part(part.of(self.experiment, names))
        results = Results(self._folder)
        for trial in part.trials(self.experiment):
            for name in names:
                self._records[Run(name, *trial)] = results.records[Run(name, *trial)]
        return results

    def _play(self, names: list[str], index: int) -> Played:
        results = self._run(self.rounds[index], names)
        trials = [trial for each in self.rounds[: index + 1] for trial in each.trials(self.experiment)]
        runs = [Run(name, *trial) for name in names for trial in trials]
        scores = self._scores_of(runs, results)
        evaluations = [float(_evaluations(self._records[run])) for run in runs]
        return Played(np.reshape(scores, (len(names), -1)), np.reshape(evaluations, (len(names), -1)))

    def _scores_of(self, runs: list[Run], results: Results) -> list[float]:
        # Not from the whole folder, which has later rounds too if the race is resumed.
        references = References(self.experiment.suite.tasks, self._records.values())
        keys = [(run, references.get(run.function)) for run in runs]
        for key in keys:
            if key not in self._scores:
                run = key[0]
                (text,) = results.texts([self._records[run]])
                self._scores[key] = self._score(references.applied(run.function, text), run.dimension)
        return [self._scores[key] for key in keys]
