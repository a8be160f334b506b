"""A race on a result folder. Each decision follows from the runs before it, so a second start retraces it."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbic.common.errors import InputError, shown
from lbic.experiments.experiment import Experiment, Solver
from lbic.experiments.runs import Run
from lbic.experiments.storage.changes import changes
from lbic.experiments.storage.reader import Results
from lbic.experiments.storage.records import CocoText, RunRecord
from lbic.experiments.storage.references import References

from .race import Played, Race, Standing, usual_share
from .rounds import Round, fresh_round, rounds_of

Score = Callable[[CocoText, int, int], float]  # of one run, with its dimension and budget. More is better

# With ranges, the default cost is that of so many settings for each swept key on the whole experiment.
SETTINGS_PER_KEY, LEAST_SETTINGS = 5, 10
PROPOSING_SHARE = 0.5  # of the runs. The rest is for the race among the proposed settings
PROPOSALS_PER_KEY, MOST_PROPOSALS = 40, 1000  # with runs to spare, each gets more instances instead
BATCHES = 12


class NoWinner(RuntimeError):
    """All runs of a race have failed."""


def _evaluations(record: RunRecord) -> int:
    """A failed run of which nothing is known counts as its whole budget."""
    return record.evaluations or record.budget


class Tuning(NamedTuple):
    experiment: Experiment  # with the settings that were proposed
    race: Race
    fresh: Round
    records: list[RunRecord]  # of the race, and of the winner's fresh runs
    scores: list[float]  # of each record
    changed_code: list[str]  # sentences on records that today's code may not give

    @property
    def winner(self) -> Solver:
        return next(solver for solver in self.experiment.solvers if solver.name == self.race.winner)

    @property
    def evaluations(self) -> int:
        return sum(map(_evaluations, self.records))


class Tuner:
    """`run_part` does the missing runs of a part of the experiment, and stores them in the folder."""

    def __init__(
        self,
        experiment: Experiment,
        folder: Path,
        run_part: Callable[[Experiment], object],
        score: Score,
        say: Callable[[str], object],
    ) -> None:
        self.experiment, self._folder, self._run_part = experiment, folder, run_part
        self._score, self._say = score, say
        self.rounds, self.fresh = rounds_of(experiment), fresh_round(experiment)
        self._records: dict[Run, RunRecord] = {}
        self._scores: dict[tuple[Run, float | None], float] = {}  # also by what Δf is measured from
        if not self.fresh.instances:
            raise InputError("instances: none is left for the winner's score. Select fewer.")

    def tune(self, share: float | None, runs: int | None) -> Tuning:
        """It spends a share of the grid's evaluations, or about so many runs, or else the usual."""
        if self.experiment.families:
            runs = self._search_ranges(runs)
        names = [solver.name for solver in self.experiment.solvers]
        share = runs / self.experiment.size if runs else share or usual_share(len(names))
        trials = [each.trials(self.experiment) for each in self.rounds]
        race = Race(names, trials, self.fresh.trials(self.experiment), share)
        race.run(self._play, self._announce)
        self._require_a_finished_run(whole_race=True)
        results = self._run(self.fresh, [race.winner])
        scores = self._scores_of(list(self._records), results)
        records = list(self._records.values())
        changed_code = changes(results.manifest, records)
        return Tuning(self.experiment, race, self.fresh, records, scores, changed_code)

    def _search_ranges(self, runs: int | None) -> int:
        """Add settings in batches. Their runs are the race's first round. Returns the runs for all of it."""
        from .proposals import Proposer

        experiment, families = self.experiment, self.experiment.families
        keys, instances = sum(len(family.axes) for family in families), len(experiment.instances)
        problems = len(Round(experiment.functions, (1,)).trials(experiment))
        fresh, fixed = problems * len(self.fresh.instances), len(experiment.solvers)
        least = fresh + math.ceil(problems * (fixed + 2 * keys + 2) / PROPOSING_SHARE)
        runs = runs or max(
            least, problems * instances * (fixed + max(LEAST_SETTINGS, SETTINGS_PER_KEY * keys))
        )
        if runs < least:
            raise InputError(f"runs: {runs:,} are too few for this sweep. Allow at least {least:,}.")
        sets = int(PROPOSING_SHARE * (runs - fresh) / problems)  # each is one setting on one instance
        most = min(MOST_PROPOSALS, PROPOSALS_PER_KEY * keys)
        depth = min(math.ceil(sets / (most + fixed)), math.ceil(instances / 3))
        self.rounds = rounds_of(experiment, first_instances=depth)
        planned = [max(2, min(MOST_PROPOSALS, sets // depth - fixed) * len(f.axes) // keys) for f in families]
        seed = experiment.conditions.seed
        proposers = [Proposer(family, planned[k], [seed, k]) for k, family in enumerate(families)]
        batches = min(BATCHES, max(1, min(planned) // 2))
        for batch in range(batches):
            for proposer, count in zip(proposers, planned, strict=True):
                size, settings = len(range(batch, count, batches)), self.experiment.solvers
                new = proposer.propose(size, {solver.name for solver in settings})
                self.experiment = replace(self.experiment, solvers=(*settings, *new))
            names = [solver.name for solver in self.experiment.solvers]
            if not names:
                raise InputError(
                    "sweep: the solver refuses nearly all settings from its ranges. Narrow them."
                )
            means = self._play(names, 0).scores.mean(axis=1)
            for proposer in proposers:
                proposer.learn(dict(zip(names, means.tolist(), strict=True)))
            self._say(
                f"Batch {batch + 1} of {batches}: the best of {len(names)} settings has {means.max():.1%}."
            )
        return runs

    def _announce(self, number: int, standing: Standing) -> None:
        leader, score = next(iter(standing.scores.items()))
        self._say(
            f"Round {number}: {shown(leader, 200)} leads with {score:.1%}. {len(standing.behind)} fell, "
            f"{len(standing.set_aside)} set aside, {len(standing.going_on)} left."
        )

    def _require_a_finished_run(self, whole_race: bool) -> None:
        """It gives up early only when every function was tried, and enough settings if they are proposed."""
        records, experiment = list(self._records.values()), self.experiment
        tried = {record.function for record in records} == set(experiment.functions)
        enough = not experiment.families or len(experiment.solvers) >= 2 * LEAST_SETTINGS
        if (whole_race or (tried and enough)) and all(record.error is not None for record in records):
            first = records[0]
            cause = "\n".join(shown(line, 1000) for line in (first.error or "").splitlines())
            raise NoWinner(
                f"{self._folder}: all {len(records)} runs failed, so the race has no winner. Mend the cause, "
                f"and the same command retries them.\n"
                f"{shown(first.run.describe(experiment.suite.tasks), 600)}: {cause}"
            )

    def _run(self, part: Round, names: list[str]) -> Results:
        blocks = part.trials(self.experiment)
        new = [name for name in names if blocks[0].run(name) not in self._records]
        if new:
            self._run_part(part.of(self.experiment, new))
        results = Results(self._folder)
        self._records |= {
            block.run(name): results.records[block.run(name)] for block in blocks for name in new
        }
        return results

    def _play(self, names: list[str], index: int) -> Played:
        results = self._run(self.rounds[index], names)
        self._require_a_finished_run(whole_race=False)
        blocks = [block for each in self.rounds[: index + 1] for block in each.trials(self.experiment)]
        runs, shape = [block.run(name) for name in names for block in blocks], (len(names), -1)
        records = [self._records[run] for run in runs]
        scores = np.reshape(self._scores_of(runs, results), shape)
        broken = np.asarray(np.reshape([each.error is not None for each in records], shape).all(axis=1))
        scores[broken] = 0  # whatever they reached before they failed
        return Played(scores, np.reshape([float(_evaluations(each)) for each in records], shape), broken)

    def _scores_of(self, runs: list[Run], results: Results) -> list[float]:
        # Not from the whole folder, which has later rounds too if the race is resumed.
        references = References(self.experiment.suite.tasks, self._records.values())
        keys = [(run, references.get(run.function)) for run in runs]
        for key in keys:
            if key not in self._scores:
                run = key[0]
                (text,) = results.texts([self._records[run]])
                text = references.applied(run.function, text)
                self._scores[key] = self._score(text, run.dimension, self.experiment.budget(run))
        return [self._scores[key] for key in keys]
