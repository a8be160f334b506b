"""Naming a run that takes far longer than its fellows, and so may hang."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping

from lbic.common.errors import shown
from lbic.experiments.experiment import Experiment
from lbic.experiments.plan import Costs
from lbic.experiments.runs import Cell, Run
from lbic.experiments.storage.records import RunRecord

LEAST_SECONDS = 5
FACTOR = 20  # of what its fellows suggest
REMINDER_FACTOR = 4  # a run is named again when it has lasted this many times as long


class Stragglers:
    """A run's fellows are the finished ones in its cell, or else all of its solver's, scaled by cost."""

    def __init__(self, experiment: Experiment, announce: Callable[[str], object]) -> None:
        self._experiment, self._announce, self._costs = experiment, announce, Costs(experiment)
        self._longest: dict[Cell, float] = {}
        self._slowness: dict[str, list[float]] = defaultdict(list)
        self._named: dict[Run, float] = {}

    def note(self, record: RunRecord) -> None:
        if record.error is None:
            cell = record.run.cell
            self._longest[cell] = max(record.seconds, self._longest.get(cell, 0.0))
            self._slowness[record.solver].append(record.seconds / self._costs[cell])

    def _usual_seconds(self, run: Run) -> float:
        if run.cell in self._longest:
            return self._longest[run.cell]
        latest = self._slowness[run.solver][-100:]
        return self._costs.of(run) * statistics.median(latest or [1.0])

    def check(self, running: Mapping[Run, float]) -> None:
        if self._experiment.timeout:
            return
        for run, seconds in running.items():
            if seconds < max(LEAST_SECONDS, REMINDER_FACTOR * self._named.get(run, 0.0)):
                continue
            usual = self._usual_seconds(run)
            if seconds > FACTOR * usual:
                self._named[run] = seconds
                name = shown(run.describe(self._experiment.suite.tasks), 600)
                self._announce(
                    f"Slow: {name} has been running for {seconds:.0f} s, where about {usual:.2g} s was "
                    "expected. --timeout SECONDS ends such runs."
                )
