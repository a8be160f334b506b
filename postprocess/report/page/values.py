"""The views at a fixed budget: medians, box plots, mean ranks, chances of winning and the best designs."""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from lbic.common.errors import shown
from lbic.postprocess.report.exhibits import Axis, Chart, Group, Shape, Table, TableCell, csv_text
from lbic.postprocess.report.style import NEUTRAL
from lbic.postprocess.sources.algorithm import Algorithm, TrialData
from lbic.postprocess.statistics.distributions import quantiles, values_at
from lbic.postprocess.statistics.leaders import Verdict
from lbic.postprocess.statistics.scopes import CellKey, Scope
from lbic.postprocess.statistics.shares import LEVEL
from lbic.postprocess.statistics.values import Standings, precision_of
from lbic.postprocess.statistics.wording import counted, delta_texts, number_text, value_texts

from .study import Study

FIVE_NUMBERS = (0, 0.25, 0.5, 0.75, 1)
MEDIANS_HEADER = ["solver", "rank", "median", "25%", "75%", "best", "feasible"]
MAX_CHANCES = 20  # solvers in the table of chances
MAX_DESIGN = 600  # characters of a design on the page


class Spread(NamedTuple):
    """The values of one solver's trials in one cell, in the task's own unit and sign."""

    name: str
    rank: float | None  # None if its runs end before the budget
    numbers: list[float]  # the least, the three quartiles and the greatest
    feasible: int
    trials: int


class Snapshot(NamedTuple):
    """All solvers in one cell, after some evaluations."""

    cell: CellKey
    evaluations: float
    spreads: list[Spread]


def snapshot(study: Study, cell: CellKey) -> Snapshot:
    present = study.present(cell)
    running = [algorithm for algorithm in present if algorithm.name not in study.stopped] or present
    standings = Standings(running, [cell], study.budget)
    limit, ranks, spreads = standings.limits[cell], standings.mean_ranks, []
    for algorithm in present:
        values = values_at(algorithm.trials(*cell), limit)
        numbers = quantiles(values, FIVE_NUMBERS, study.sign(cell)).tolist()
        feasible = int(np.isfinite(values).sum())
        spreads.append(Spread(algorithm.name, ranks.get(algorithm.name), numbers, feasible, len(values)))
    return Snapshot(cell, limit, spreads)


def _after(study: Study, shot: Snapshot) -> str:
    return f"{study.heading(shot.cell)}: after {number_text(shot.evaluations)} evaluations"


def _row_label(study: Study, name: str, *notes: str) -> str:
    remarks = "; ".join(filter(None, [*notes, study.handicap(name)]))
    return shown(name, 40) + (f" ({remarks})" if remarks else "")


def box_plot(study: Study, shot: Snapshot) -> Chart:
    """The whiskers span all trials. Those without a feasible point lie beyond the axis' worse end."""
    x = study.value_axis(shot.cell, [number for spread in shot.spreads for number in spread.numbers])
    ticks, shapes = [], []
    for row, spread in enumerate(shot.spreads):
        y, lacking = len(shot.spreads) - row - 0.5, spread.trials - spread.feasible
        ticks.append((y, _row_label(study, spread.name, f"{lacking} infeasible" if lacking else "")))
        least, lower, median, upper, most = np.clip(spread.numbers, x.low, x.high).tolist()
        box = [(lower, y - 0.3), (upper, y - 0.3), (upper, y + 0.3), (lower, y + 0.3)]
        parts: list[Any] = [("line", [(least, y), (lower, y)]), ("line", [(upper, y), (most, y)])]
        parts += [("area", box), ("line", [*box, box[0]])]
        if math.isfinite(spread.numbers[2]):
            parts.append(("bar", [(median, y - 0.3), (median, y + 0.3)]))
        style, number = study.styles[spread.name], study.numbers[spread.name]
        shapes += [Shape(kind, points, style, number) for kind, points in parts if spread.feasible]
    rows, switches = Axis("", 0, len(ticks), ticks), [study.numbers[spread.name] for spread in shot.spreads]
    return Chart(
        f"box-{study.key(shot.cell)}", _after(study, shot), "rows", x, rows, [], [], shapes, switches
    )


def _in_table_order(study: Study, cell: CellKey, spread: Spread) -> list[float]:
    least, lower, median, upper, most = spread.numbers
    return [median, lower, upper, *((least, most) if study.sign(cell) > 0 else (most, least))]


def _medians_group(study: Study, shot: Snapshot) -> Group:
    """Bold are the best median and all that equal it within the precision."""
    cell, spreads = shot.cell, shot.spreads
    sign, unit = study.sign(cell), study.task(cell).unit if study.tasks else 1
    tolerance = precision_of(study.present(cell)[0], cell)[0] * unit
    medians = [spread.numbers[2] for spread in spreads]
    best = min(sign * spread.numbers[2] for spread in spreads if spread.rank)
    rows = []
    for spread in spreads:
        numbers = _in_table_order(study, cell, spread)
        texts = value_texts(numbers, medians, tolerance) if study.tasks else delta_texts(numbers, tolerance)
        is_best = len(spreads) > 1 and sign * spread.numbers[2] - best <= tolerance
        rank = TableCell(f"{spread.rank:g}" if spread.rank else "–")
        median = TableCell(texts[0], look="best" if is_best else "")
        others = map(TableCell, [*texts[1:-1], f"{spread.feasible}/{spread.trials}"])
        rows.append(
            [TableCell(spread.name, study.handicap(spread.name), solver=spread.name), rank, median, *others]
        )
    direction = ", larger is better" if sign < 0 else ""
    return Group(rows, _after(study, shot) + direction, study.key(cell))


def medians(study: Study, scope: Scope, shots: list[Snapshot]) -> Table:
    header = ["algorithm", "dimension", "function", "task", "evaluations", "rank", "median"]
    header += ["lower_quartile", "upper_quartile", "best", "worst", "feasible", "trials", "note"]
    records = [
        [
            *(spread.name, *shot.cell, study.tasks.get(shot.cell[1], ""), int(shot.evaluations), spread.rank),
            *_in_table_order(study, shot.cell, spread),
            *(spread.feasible, spread.trials, study.handicap(spread.name)),
        ]
        for shot in shots
        for spread in shot.spreads
    ]
    title = f"{'Values' if study.tasks else 'Δf'} at the budget, {scope.title}"
    groups = [_medians_group(study, shot) for shot in shots]
    return Table(f"medians-{scope.key}", title, MEDIANS_HEADER, groups, csv=csv_text([header, *records]))


def _by_rank(standings: Standings) -> dict[str, float]:
    return dict(sorted(standings.mean_ranks.items(), key=lambda item: item[::-1]))


def _listed(study: Study, verdict: Verdict) -> list[str]:
    """In the user's order if there is one, and else by rank."""
    if study.is_ordered or study.tasks:
        return [name for name in study.numbers if name in verdict.standings.names]
    return list(_by_rank(verdict.standings))


def ranks_table(study: Study, verdict: Verdict) -> Table:
    standings, ranks = verdict.standings, verdict.standings.mean_ranks
    is_first = standings.ranks == standings.ranks.min(axis=1, keepdims=True)
    firsts = dict(zip(standings.names, is_first.sum(axis=0).tolist(), strict=True))
    names, best = _listed(study, verdict), min(ranks.values())
    rows = [
        [
            study.name(name),
            TableCell(f"{ranks[name]:.2f}", look="best" if ranks[name] == best else ""),
            TableCell(f"{firsts[name]} of {len(standings.cells)}"),
        ]
        for name in names
    ]
    records = [[name, ranks[name], firsts[name], study.handicap(name)] for name in names]
    csv = csv_text([["algorithm", "mean_rank", "first", "note"], *records])
    title = f"Ranks within {verdict.budget}, by the median value and then by time"
    return Table("ranks", title, ["solver", "mean rank", "first on"], [Group(rows)], csv=csv)


def friedman_text(study: Study, standings: Standings) -> str:
    noun, p = "task" if study.tasks else "function", standings.friedman_p
    opening = f"Friedman's test over {counted(len(standings.cells), noun)} gives p = {p:.2g}."
    if p >= LEVEL:
        return f"{opening} So these ranks don't show who would lead on other {noun}s."
    return (
        f"{opening} Mean ranks that are more than {standings.critical_difference:.2f} apart differ clearly."
    )


def critical_differences(study: Study, standings: Standings) -> Chart:
    """Demšar's diagram: a line from each solver's name to its mean rank, and a bar across each clique."""
    ranks, difference = _by_rank(standings), standings.critical_difference
    cliques = standings.cliques(study.planners)
    count, top = len(ranks), len(ranks) + 0.5 * (len(cliques) + 1)
    ticks = [(top + 0.7, f"critical difference ({difference:.2f})")]
    ruler = [(x, top + 0.7 + rise) for x in (1, 1 + difference) for rise in (0, 0.2, -0.2, 0)]
    shapes = [Shape("line", ruler, NEUTRAL)]
    for row, (name, rank) in enumerate(ranks.items()):
        y, style, number = count - row - 0.5, study.styles[name], study.numbers[name]
        ticks.append((y, _row_label(study, name, f"{rank:.2f}")))
        shapes.append(Shape("line", [(0.75, y), (rank, y), (rank, top)], style, number))
        shapes.append(Shape("marker", [(rank, y)], style, number))
    for row, clique in enumerate(cliques, 1):
        y = top - 0.5 * row
        shapes.append(Shape("bar", [(ranks[clique[0]] - 0.05, y), (ranks[clique[-1]] + 0.05, y)], NEUTRAL))
    last = max(count, math.ceil(1 + difference))
    marks = [(float(rank), str(rank)) for rank in range(1, last + 1)]
    x, rows = Axis("mean rank (1 is best)", 0.75, last + 0.25, marks), Axis("", 0, top + 1.3, ticks)
    switches = [None, *(study.numbers[name] for name in ranks)]
    return Chart("ranks", f"Mean ranks within {standings.budget}", "rows", x, rows, [], [], shapes, switches)


def chances(study: Study, verdict: Verdict) -> Table:
    """The columns are the same solvers as the rows, by their number."""
    names = _listed(study, verdict)[:MAX_CHANCES]
    found = {(a, b): verdict.standings.chance(a, b) for a in names for b in names if a != b}
    rows = [
        [
            TableCell(f"{number}. {first}", study.handicap(first)),
            *(
                TableCell("–", look="muted")
                if first == second
                else TableCell(f"{100 * found[first, second]:.0f}", shade=found[first, second])
                for second in names
            ),
        ]
        for number, first in enumerate(names, 1)
    ]
    records = [[a, b, round(chance, 6), study.handicap(b)] for (a, b), chance in found.items()]
    csv = csv_text([["algorithm", "against", "chance", "note"], *records])
    header = ["solver", *(f"{number}." for number in range(1, len(names) + 1))]
    title = "Chance that the row's solver beats the column's, in percent"
    return Table("chances", title, header, [Group(rows)], csv=csv)


def design_text(point: list[Any] | dict[str, Any] | None) -> str:
    """With all digits, since a rounded point may be infeasible."""
    if point is None:
        return "not on record"
    if isinstance(point, dict):
        return shown(", ".join(f"{name} = {value}" for name, value in point.items()), MAX_DESIGN)
    return shown(json.dumps(point, ensure_ascii=False), MAX_DESIGN)


def _best_trial(study: Study, cell: CellKey) -> tuple[Algorithm, TrialData]:
    """Of equal ones, one whose point is on record."""
    trials = [(algorithm, trial) for algorithm in study.present(cell) for trial in algorithm.trials(*cell)]
    return min(trials, key=lambda pair: (pair[1].deltas[-1], pair[1].best_x is None))


def designs(study: Study) -> Table:
    rows, records = [], []
    for cell in study.cells:
        (algorithm, trial), task = _best_trial(study, cell), study.task(cell).name
        value, error = float(trial.values[-1]), trial.standard_error
        if math.isnan(value):
            rows.append([TableCell(task), *map(TableCell, ("–", "–", "no run has a feasible point"))])
            continue
        best = TableCell(f"{value:.10g}")
        if error:  # the best of many averages is too good, by up to a few standard errors
            best = TableCell(f"{value:.4g}", f"± {error:.2g}, and likely lucky")
        finder = TableCell(algorithm.name, f"instance {trial.instance}")
        rows.append([TableCell(task), best, finder, TableCell(design_text(trial.best_x))])
        point = "" if trial.best_x is None else json.dumps(trial.best_x, ensure_ascii=False)
        records.append([task, value, error, algorithm.name, trial.instance, point])
    csv = csv_text([["task", "best_f", "standard_error", "algorithm", "instance", "best_x"], *records])
    header = ["task", "value", "found by", "design"]
    return Table("designs", "The best design of all runs", header, [Group(rows)], (0, 2, 3), csv)


class RanksView(NamedTuple):
    """All cells of the headline together."""

    table: Table
    friedman: str
    diagram: Chart
    chances: Table


def ranks_view(study: Study) -> RanksView | None:
    """None unless two solvers have a function in common."""
    if not study.main or len(study.main.final.scores) < 2:
        return None
    verdict = study.main.verdicts[-1]
    text, diagram = friedman_text(study, verdict.standings), critical_differences(study, verdict.standings)
    return RanksView(ranks_table(study, verdict), text, diagram, chances(study, verdict))
