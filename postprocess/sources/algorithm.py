"""One algorithm's data, as cocopp has read it."""

import math
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lbic.experiments.runs import Run
from lbic.experiments.storage.manifest import Manifest, StoredSolver
from lbic.experiments.storage.records import CocoText, RunRecord
from lbic.experiments.suites.task_data import NOTHING_REACHED, delta_f
from lbic.solvers.arrays import Matrix

from .coco_index import DataSet as DataSet
from .coco_index import texts_of

Cells = dict[tuple[int, int], DataSet]  # by dimension and function

TARGETS = [10 ** (k / 5) for k in range(10, -41, -1)]
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal": range(15, 20),
    "weakly structured": range(20, 25),
}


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


class MeasuredTask(NamedTuple):
    name: str
    dimension: int
    precision: float
    optimum: float | None
    reference: float  # what Δf is measured from: the optimum, or the best value of all sources, or infinity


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
        """Per dimension, as far as all trials go. Of others' data: the median of the unsolved trials."""
        if self.origin:
            manifest, records = self.origin.manifest, self.origin.done.values()
            smaller = [record.budget / record.dimension for record in records if manifest.is_outdated(record)]
            return min(smaller, default=manifest.conditions.budget_multiplier)
        lengths = [d.maxevals[np.isnan(d.detEvals(TARGETS[-1:])[0])] / d.dim for d in self.cells.values()]
        if sum(map(len, lengths)):
            return float(np.median(np.concatenate(lengths)))
        return np.inf

    def texts(self, dimension: int, function: int) -> list[CocoText]:
        """COCO's files for each trial, in the order of the data set's columns."""
        return [text for entry in self.cells[dimension, function].entries for text in texts_of(entry)]

    def trajectories(self, dimension: int, function: int) -> list[Matrix]:
        """For each trial, rows of the evaluations and the best Δf by then, which may be infinite."""
        return [_trajectory(text, self.tasks.get(function)) for text in self.texts(dimension, function)]


def _delta(row: list[str], task: MeasuredTask | None) -> float:
    if float(row[2]) >= NOTHING_REACHED:
        return math.inf
    return delta_f(float(row[4]), task.reference) if task else float(row[2])


def _trajectory(text: CocoText, task: MeasuredTask | None) -> Matrix:
    lines = (text.files["dat"] + text.files["tdat"]).splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("%")]
    steps = {float(row[0]): _delta(row, task) for row in rows}
    return np.array(sorted(steps.items()))


def common_functions(algorithms: list[Algorithm], dimension: int) -> tuple[list[Algorithm], list[int]]:
    """Those with data in this dimension, and the functions that all of them have."""
    present = [a for a in algorithms if any(d == dimension for d, _ in a.cells)]
    functions = [{f for d, f in algorithm.cells if d == dimension} for algorithm in present]
    return present, sorted(set.intersection(*functions)) if present else []


def dimensions_of(algorithms: list[Algorithm]) -> list[int]:
    return sorted({dimension for algorithm in algorithms for dimension, _ in algorithm.cells})
