"""One algorithm's data, as cocopp has read it."""

import functools
import math
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lbic.experiments.runs import Cell, Run
from lbic.experiments.storage.manifest import Manifest, StoredSolver
from lbic.experiments.storage.records import CocoText, RunRecord
from lbic.experiments.suites.info import MeasuredTask as MeasuredTask
from lbic.experiments.suites.info import SuiteFacts, facts_of
from lbic.experiments.suites.task_data import NOTHING_REACHED
from lbic.solvers.arrays import Vector
from lbic.solvers.inputs.listed import restore_value

from .coco_index import DataSet as DataSet
from .coco_index import instance_of, texts_of

Cells = dict[tuple[int, int], DataSet]  # by dimension and function


class Selection(NamedTuple):
    """The trials to read. None stands for all."""

    functions: Container[int] | None = None
    dimensions: Container[int] | None = None
    instances: Container[int] | None = None

    def has_cell(self, dimension: int, function: int) -> bool:
        has_function = self.functions is None or function in self.functions
        return has_function and (self.dimensions is None or dimension in self.dimensions)

    def has(self, run: Run) -> bool:
        has_instance = self.instances is None or run.instance in self.instances
        return has_instance and self.has_cell(run.dimension, run.function)


class TrialData(NamedTuple):
    """One trial, from any source. On a noisy task its value can get worse again."""

    instance: int
    evaluations: Vector  # rising, and as cocopp counts them. The last is the trial's length
    values: Vector  # by then, in a task's own unit and sign, or NaN for none. Δf on COCO's suites
    deltas: Vector  # the same as Δf, or ∞ for none
    record: RunRecord | None  # None for others' data

    def _latest(self, column: Vector, evaluations: float, none: float) -> float:
        known = np.searchsorted(self.evaluations, evaluations, side="right")
        return float(column[known - 1]) if known else none

    def at(self, evaluations: float) -> float:
        return self._latest(self.values, evaluations, math.nan)

    def delta_at(self, evaluations: float) -> float:
        return self._latest(self.deltas, evaluations, math.inf)

    @property
    def failed(self) -> bool:
        return self.record is not None and self.record.error is not None

    @property
    def budget(self) -> float:
        return self.record.budget if self.record else math.inf

    @property
    def budget_read(self) -> bool | None:
        """Whether its solver may have planned for its budget. None if that is unknown."""
        return self.record.budget_read if self.record else None

    @property
    def best_x(self) -> list[float] | dict[str, Any] | None:
        """On a task, the point that has the last value."""
        point = self.record.best_x if self.record else None
        if isinstance(point, dict):
            return {name: restore_value(value) for name, value in point.items()}
        return point

    @property
    def standard_error(self) -> float | None:
        """Of the last value, if that is an average of repeats."""
        return self.record.standard_error if self.record else None


@dataclass
class Origin:
    """What lbic knows of its own runs. Those that failed are trials too."""

    manifest: Manifest
    solver: StoredSolver
    expected: set[Run]
    done: dict[Run, RunRecord]
    failed: dict[Run, RunRecord]

    def record(self, run: Run) -> RunRecord | None:
        return self.done.get(run) or self.failed.get(run)


@dataclass
class Algorithm:
    name: str
    sources: list[str]
    suite: str
    cells: Cells = field(default_factory=dict)
    origin: Origin | None = None
    tasks: dict[int, MeasuredTask] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)  # sentences on trials that may not belong together
    _trials: dict[tuple[int, int], list[TrialData]] = field(default_factory=dict, init=False, repr=False)

    @property
    def facts(self) -> SuiteFacts:
        return facts_of(self.suite)

    @property
    def gaps(self) -> str:
        """What was asked for and isn't there. Empty if nothing."""
        if not self.origin:
            cut = sum(data.isFinalized.count(False) for data in self.cells.values())
            return f"{cut} runs were cut off" if cut else ""
        done, failed = self.origin.done, self.origin.failed
        missing = len(self.origin.expected - done.keys() - failed.keys())
        total = missing + len(failed) + len(done)
        return f"{missing} of {total} runs are missing and {len(failed)} failed" if missing or failed else ""

    def budget_multiplier(self) -> float:
        """Per dimension, as far as all trials go. Of others' data: the median of the unsolved trials.

        It says nothing of a task that has its own budget.
        """
        if self.origin:
            manifest, records = self.origin.manifest, self.origin.done.values()
            own_budget = {number for number, task in manifest.tasks.items() if task.budget}
            outdated = [r for r in records if r.function not in own_budget and manifest.is_outdated(r)]
            return min(
                (r.budget / r.dimension for r in outdated), default=manifest.conditions.budget_multiplier
            )
        final = [self.facts.final_target]
        lengths = [d.maxevals[np.isnan(d.detEvals(final)[0])] / d.dim for d in self.cells.values()]
        if sum(map(len, lengths)):
            return float(np.median(np.concatenate(lengths)))
        return np.inf

    def budget(self, dimension: int, function: int) -> float:
        """The evaluations for which all trials of a cell hold."""
        if not self.origin:
            return self._foreign_multiplier * dimension
        manifest, cell = self.origin.manifest, Cell(self.origin.solver.name, function, dimension)
        instances = self.cells[dimension, function].instancenumbers
        records = filter(None, (self.origin.done.get(Run(*cell, instance)) for instance in instances))
        return min((r.budget for r in records if manifest.is_outdated(r)), default=manifest.budget(cell))

    @functools.cached_property
    def _foreign_multiplier(self) -> float:
        return self.budget_multiplier()

    def texts(self, dimension: int, function: int) -> list[CocoText]:
        """COCO's files for each trial, in the order of the data set's columns."""
        return [text for entry in self.cells[dimension, function].entries for text in texts_of(entry)]

    def trials(self, dimension: int, function: int) -> list[TrialData]:
        """In the order of the data set's columns."""
        if (dimension, function) not in self._trials:
            texts = self.texts(dimension, function)
            self._trials[dimension, function] = [self._trial(text, dimension, function) for text in texts]
        return self._trials[dimension, function]

    def _trial(self, text: CocoText, dimension: int, function: int) -> TrialData:
        instance, origin, task = instance_of(text), self.origin, self.tasks.get(function)
        lines = (text.files["dat"] + text.files["tdat"]).splitlines()
        rows = [line.split(None, 5) for line in lines if line.strip() and not line.startswith("%")]
        constrained, column = self.facts.constrained, 4 if task else 2
        steps = {float(row[0]) + (float(row[1]) if constrained else 0): float(row[column]) for row in rows}
        evaluations, logged = np.array(sorted(steps.items())).T
        known = np.isfinite(logged) if task else logged < NOTHING_REACHED
        deltas = task.delta(logged) if task else np.where(known, logged, np.inf)
        record = origin.record(Run(origin.solver.name, function, dimension, instance)) if origin else None
        return TrialData(instance, evaluations, np.where(known, logged, np.nan), deltas, record)


def common_functions(algorithms: list[Algorithm], dimension: int) -> tuple[list[Algorithm], list[int]]:
    """Those with data in this dimension, and the functions that all of them have."""
    present = [a for a in algorithms if any(d == dimension for d, _ in a.cells)]
    functions = [{f for d, f in algorithm.cells if d == dimension} for algorithm in present]
    return present, sorted(set.intersection(*functions)) if present else []


def dimensions_of(algorithms: list[Algorithm]) -> list[int]:
    return sorted({dimension for algorithm in algorithms for dimension, _ in algorithm.cells})
