"""The page, put together from its parts.

The overview is plain HTML. Each function's view and each solver's wins are packed, and a script unpacks
the one that the reader opens.
"""

import base64
import gzip
from pathlib import Path
from typing import Any, NamedTuple

from lbic.postprocess.report.exhibits import Chart, Table
from lbic.postprocess.report.files.attachments import Attachments
from lbic.postprocess.report.pages import render
from lbic.postprocess.statistics.against import Comparison
from lbic.postprocess.statistics.scopes import CellKey, Scope, parts_of
from lbic.postprocess.statistics.sweeps import Sweep
from lbic.postprocess.statistics.table import Row
from lbic.postprocess.statistics.wording import listed

from . import charts, tables, values
from .study import Study
from .sweeps import sweep_view
from .trials import rerun_command, trials_of
from .wins import wins_views

FIRST_TASKS = 8  # the number of tasks whose values stand in the overview, and in the terminal


class Against(NamedTuple):
    """The table of `--against`."""

    name: str
    rows: list[Row]
    comparisons: list[Comparison]


class Findings(NamedTuple):
    """What the page and the terminal both say."""

    headline: str
    explanation: list[str]
    shares: Table | None
    ranks: values.RanksView | None
    parts: list["Part"]
    designs: Table | None  # on tasks
    sweeps: list[Sweep]
    caveats: list[str]


class Part(NamedTuple):
    """One dimension, or all tasks."""

    scope: Scope
    cells: list[CellKey]  # also those that some solvers lack
    ecdfs: list[Chart]
    erts: Table
    snapshots: list[values.Snapshot]
    medians: Table


class CellView(NamedTuple):
    """How the solvers do on one task or function, in its own unit."""

    cell: CellKey
    convergence: Chart
    boxes: Chart
    medians: Table  # a part of `all_medians`
    all_medians: Table


def parts_for(study: Study, others: list[Row]) -> list[Part]:
    parts = []
    for scope, cells in parts_of(study.algorithms):
        ecdfs, erts = charts.ecdfs_by_group(study, scope), tables.erts(study, scope, cells, others)
        shots = [values.snapshot(study, cell) for cell in cells]
        parts.append(Part(scope, cells, ecdfs, erts, shots, values.medians(study, scope, shots)))
    return parts


def _one_group(table: Table, place: int, title: str = "") -> Table:
    group = table.groups[place]
    return table._replace(title=title or group.title, groups=[group._replace(title="")])


def _cell_view(study: Study, part: Part, place: int) -> CellView:
    shot = part.snapshots[place]
    convergence, boxes = charts.convergence(study, shot.cell), values.box_plot(study, shot)
    return CellView(shot.cell, convergence, boxes, _one_group(part.medians, place), part.medians)


def _packed(html: str) -> str:
    return base64.b64encode(gzip.compress(html.encode(errors="replace"), 6, mtime=0)).decode()


def _function_views(study: Study, parts: list[Part], files: Attachments) -> dict[str, str]:
    functions = set() if study.tasks else {function for _, function in study.cells}
    scalings = {function: charts.scaling(study, function) for function in sorted(functions)}
    views = {}
    for part in parts:
        for place, cell in enumerate(part.cells):
            key, trials = study.key(cell), {a.name: trials_of(study, a, cell) for a in study.present(cell)}
            drawn = (y for own in trials.values() for trial in own for y in trial["y"])
            html = render(
                "function.html",
                study=study,
                files=files,
                cell=cell,
                previous=part.cells[place - 1] if place else None,
                next=part.cells[place + 1] if place + 1 < len(part.cells) else None,
                dimensions=[each for each in study.cells if each[1] == cell[1]],
                view=_cell_view(study, part, place),
                ecdf=charts.ecdf(study, key, f"{study.heading(cell)}: runtime distribution", [cell]),
                beside=charts.convergence(study, cell, deltas=True) if study.tasks else scalings[cell[1]],
                erts=part.erts,
                own_erts=_one_group(part.erts, place, tables.ERT_TITLE),
                trials=trials,
                trial_axis=study.value_axis(cell, drawn)._asdict(),
            )
            views[key] = _packed(html)
    return views


def _solvers(study: Study, out: Path) -> list[dict[str, Any]]:
    """For trial.js."""
    return [
        {"name": a.name, "style": study.styles[a.name]._asdict(), "rerun": rerun_command(a.origin, out)}
        for a in study.algorithms
    ]


def page_content(
    study: Study, findings: Findings, against: Against | None, files: Attachments, out: Path
) -> dict[str, Any]:
    """For report.html."""
    choices, parts = wins_views(study), findings.parts
    wins = [render("wins.html", study=study, files=files, standing=standing) for standing in choices]
    packed = {f"wins-{number}": _packed(html) for number, html in enumerate(wins)}
    own = [algorithm for algorithm in study.everyone if algorithm.name not in study.baselines]
    names = (a.origin.manifest.name if a.origin else a.name for a in own or study.everyone)
    first_tasks = min(len(study.cells), FIRST_TASKS) if study.tasks else 0
    return {
        "title": listed(dict.fromkeys(names), 3),
        "study": study,
        "files": files,
        "findings": findings,
        "first_tasks": [_cell_view(study, parts[0], place) for place in range(first_tasks)],
        "leaders": tables.leaders(study) if study.boards and choices else None,
        "sweeps": [sweep_view(study, sweep, number) for number, sweep in enumerate(findings.sweeps, 1)],
        "choices": [standing.name for standing in choices],
        "first_wins": wins[0] if wins else None,
        "against": against,
        "comparison": tables.against(against.comparisons, against.name) if against else None,
        "parts": parts,
        "coverage": tables.coverage(study),
        "origins": tables.origins(study),
        "tasks": tables.tasks(study) if study.tasks else None,
        "solvers": _solvers(study, out),
        "packed": packed | _function_views(study, parts, files),
    }
