"""The charts of solvers on functions."""

import math
import re

import numpy as np

from lbic.postprocess.report.exhibits import Axis, Chart, axis_through, log_axis, rounded
from lbic.postprocess.statistics.distributions import logged_evaluations, quantiles, values_at
from lbic.postprocess.statistics.scopes import CellKey, Scope
from lbic.postprocess.statistics.wording import functions_text, number_text

from .study import Study

DELTA_DIGITS, VALUE_DIGITS = 3, 12  # a task's values may differ only in their last digits


def ecdf(study: Study, stem: str, title: str, cells: list[CellKey]) -> Chart:
    algorithms = [algorithm for algorithm in study.algorithms if algorithm.cells.keys() >= set(cells)]
    chart = study.curves.chart(algorithms, cells, study.decades, study.line)
    return chart._replace(stem=f"ecdf-{stem}", title=title)


def ecdfs_by_group(study: Study, scope: Scope) -> list[Chart]:
    """All its functions, then each of COCO's groups if there are several."""
    if not scope.cells:
        return []
    whole = ecdf(study, scope.key, scope.extent, scope.cells)
    members = {name: [c for c in scope.cells if c[1] in group] for name, group in study.facts.groups.items()}
    members = {name: cells for name, cells in members.items() if cells}
    parts = []
    for name, cells in members.items() if len(members) > 1 else ():
        title = f"{name}: {functions_text((function for _, function in cells), {})}, {scope.title}"
        parts.append(
            ecdf(study, f"{scope.key}-{'-'.join(re.findall(r'[a-z0-9]+', name.lower()))}", title, cells)
        )
    return [whole, *parts]


def _evaluations_axis(last: float) -> Axis:
    """It ends with the data."""
    axis, high = log_axis("evaluations", 1, last), max(1.05 * last, 2)
    ticks = [tick for tick in axis.ticks if tick[0] < last]
    return axis._replace(high=high, ticks=[*ticks, (float(last), number_text(last))])


def convergence(study: Study, cell: CellKey, deltas: bool = False) -> Chart:
    """In the task's own unit and sign, or as Δf. A solver's line ends with its longest trial."""
    trials = {algorithm.name: algorithm.trials(*cell) for algorithm in study.present(cell)}
    ends = {name: float(max(trial.evaluations[-1] for trial in each)) for name, each in trials.items()}
    evaluations = np.union1d(logged_evaluations(max(ends.values())), list(ends.values()))
    digits, lines = VALUE_DIGITS if study.tasks and not deltas else DELTA_DIGITS, []
    for name, each in trials.items():
        quartiles = quantiles(values_at(each, evaluations, deltas), sign=1 if deltas else study.sign(cell))
        quartiles[:, evaluations > ends[name]] = np.inf
        quartiles[::2, ~np.isfinite(quartiles).all(axis=0)] = np.inf  # a band needs both quartiles
        low, median, high = (rounded(row, digits) for row in quartiles)
        lines.append(study.line(name, median, low=low, high=high))
    x = _evaluations_axis(evaluations[-1])
    stem = f"{'gap' if deltas else 'convergence'}-{study.key(cell)}"
    chart = Chart(stem, "", "steps", x, x, evaluations.tolist(), lines)
    rows = [row for line in lines for row in ((line.y, line.low, line.high) if chart.has_bands else [line.y])]
    y = (study.delta_axis if deltas else study.value_axis)(cell, (v for row in rows for v in row or ()))
    return chart._replace(y=y, title=f"{study.heading(cell)}: median{' and quartiles' * chart.has_bands}")


def scaling(study: Study, function: int) -> Chart | None:
    """ERT against dimension, for the hardest target that is reached in most cases. None if none is."""
    dimensions = [dimension for dimension, each in study.cells if each == function]
    rows = {name: [study.rows.get((name, (n, function))) for n in dimensions] for name in study.numbers}
    erts = np.array([row.erts for each in rows.values() for row in each if row])
    reached = np.isfinite(erts).mean(axis=0)
    if not reached.any():
        return None
    target = max(np.flatnonzero(reached > 0.5), default=0)
    lines = [
        study.line(name, rounded(row.erts[target] if row else math.inf for row in each))
        for name, each in rows.items()
        if any(each)
    ]
    finite = erts[np.isfinite(erts[:, target]), target]
    x = axis_through("dimension", [(n, str(n)) for n in dimensions], log=True)
    y = log_axis("ERT, in evaluations", finite.min(), finite.max())
    title = f"{study.title(function)}: ERT to Δf = {next(iter(study.rows.values())).labels[target]}"
    return Chart(f"ert-f{function}", title, "points", x, y, [*dimensions], lines)
