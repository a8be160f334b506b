"""The ERT table: its rows, cocopp's tests for its stars, and its form as CSV."""

import csv
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TextIO

import numpy as np

from lbic.common.names import to_cell
from lbic.postprocess.quiet_cocopp import cocopp, quiet
from lbic.postprocess.sources.algorithm import Algorithm, DataSet

from .scopes import cells_of, task_names
from .shares import LEVEL

LABELS = ("1e1", "1e0", "1e-1", "1e-2", "1e-3", "1e-5", "1e-7")  # on all suites but bbob-constrained
TABLE_TARGETS = [float(label) for label in LABELS]


def columns_for(labels: Sequence[str]) -> list[str]:
    erts = [f"ert_{label}" for label in labels]
    return [
        "algorithm",
        "dimension",
        "function",
        *erts,
        "successes",
        "trials",
        "median_evaluations_if_unsolved",
    ]


class Row(NamedTuple):
    algorithm: str
    dimension: int
    function: int
    erts: list[float]
    successes: int
    trials: int
    median_evaluations: float | None = None
    task: str | None = None  # its name, on a suite of tasks
    labels: tuple[str, ...] = LABELS  # the target of each ERT

    @property
    def values(self) -> list[Any]:
        """In the order of the columns."""
        return [*self[:3], *self.erts, self.successes, self.trials, self.median_evaluations]


def row_of(name: str, data: DataSet) -> Row:
    facts = data.facts
    labels = tuple(f"1e{round(math.log10(target))}" for target in facts.table_targets)
    erts = [float(ert) for ert in data.detERT(list(facts.table_targets))]
    successes = int(data.detSuccesses([facts.final_target], raw_values=True)[0])
    median = float(np.median(data.maxevals)) if math.isinf(erts[-1]) else None
    return Row(name, data.dim, data.funcId, erts, successes, len(data.instancenumbers), median, labels=labels)


def rows_of(algorithms: list[Algorithm]) -> list[Row]:
    tasks = task_names(algorithms)
    by_name = sorted(algorithms, key=lambda algorithm: algorithm.name)
    return [
        row_of(algorithm.name, algorithm.cells[cell])._replace(task=tasks.get(cell[1]))
        for cell in cells_of(algorithms)
        for algorithm in by_name
        if cell in algorithm.cells
    ]


def best_and_stars(datasets: list[DataSet], tests: int) -> list[tuple[int, int]]:
    """For each target: which data set is best, and k if it beats all others with p < 10^−k, or else 0.

    k is 1 for p < 0.05. The p-values are multiplied by the number of `tests` (Bonferroni).
    """
    targets = list(datasets[0].facts.table_targets)
    with quiet():
        results, best = cocopp.toolsstats.significance_all_best_vs_other(datasets, targets)
    corrected = [tests * p for _, p in results] or [1.0] * len(best)
    stars = [-math.ceil(math.log10(max(p, 1e-99))) if p < LEVEL else 0 for p in corrected]
    return list(zip(map(int, best), stars, strict=True))


def write_table(rows: list[Row], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    columns = columns_for(rows[0].labels if rows else LABELS)
    writer.writerow([*columns, "task"] if any(row.task for row in rows) else columns)
    for row in rows:
        name, *numbers = row.values
        cells = [to_cell(name), *("" if number is None else f"{number:.10g}" for number in numbers)]
        writer.writerow([*cells, to_cell(row.task)] if row.task else cells)
