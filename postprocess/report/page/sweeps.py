"""A sweep's ranking, a chart for each parameter and a heat map for each pair."""

import itertools
import math
from typing import NamedTuple

from lbic.common.names import slug
from lbic.postprocess.report.exhibits import (
    Axis,
    Chart,
    Group,
    Line,
    Table,
    TableCell,
    axis_through,
    csv_text,
    percent_axis,
    rounded,
)
from lbic.postprocess.report.style import Style, styles_for
from lbic.postprocess.statistics.sweeps import Panel, Sweep

from .study import Study
from .tables import estimates_table


class SweepView(NamedTuple):
    sweep: Sweep
    ranking: Table
    effects: list[tuple[str, str, Chart]]  # each parameter with its verdict
    heat_maps: list[Table]


def _least_gap(positions: list[float]) -> float:
    """Between two neighbours, as a share of the whole range."""
    return min(b - a for a, b in itertools.pairwise(positions)) / ((positions[-1] - positions[0]) or 1)


def _axis(sweep: Sweep, parameter: str) -> Axis:
    """Numbers stand at their value, on the scale that spreads them more evenly, linear or logarithmic.

    Anything else is evenly spaced, and so are numbers that would crowd on either scale, like 0, 0.01, 0.1, 1.
    """
    values, texts = sweep.values(parameter), sweep.short_labels(parameter).values()
    if all(type(value) in (int, float) and math.isfinite(value) for value in values):
        linear = _least_gap(values)
        logarithmic = _least_gap([math.log(value) for value in values]) if values[0] > 0 else 0
        if max(linear, logarithmic) * len(values) > 0.1:
            return axis_through(
                parameter, list(zip(values, texts, strict=True)), log=logarithmic > 1.01 * linear
            )
    return axis_through(parameter, list(enumerate(texts)), log=False)


def _line(sweep: Sweep, panel: Panel, parameter: str, style: Style) -> Line:
    effects = panel.effects(parameter)
    found = [effects.get((value,)) for value in sweep.short_labels(parameter)]
    scores = rounded(each.value if each else math.inf for each in found)
    ends = [each.interval if each and each.interval else (math.inf, math.inf) for each in found]
    low, high = (rounded(side) for side in zip(*ends, strict=True))
    return Line(panel.scope.title, style, scores, low, high)


def _effect(sweep: Sweep, panels: list[Panel], parameter: str, stem: str) -> Chart:
    styles = styles_for([panel.scope.key for panel in panels])
    lines = [_line(sweep, panel, parameter, styles[panel.scope.key]) for panel in panels]
    drawn = [y for line in lines for y in (*line.y, *(line.low or ()), *(line.high or ())) if y is not None]
    x, y = _axis(sweep, parameter), percent_axis("score", min(drawn), max(drawn))
    return Chart(stem, f"Score against {parameter}", "points", x, y, [place for place, _ in x.ticks], lines)


def _heat_map(sweep: Sweep, pair: tuple[str, str], stem: str) -> Table:
    scores = {values: each.value for values, each in sweep.main.effects(*pair).items()}
    worst, best = min(scores.values()), max(scores.values())
    down, across = map(sweep.short_labels, pair)

    def entry(score: float | None) -> TableCell:
        if score is None:
            return TableCell("–", look="muted")
        shade = (score - worst) / ((best - worst) or 1)
        return TableCell(f"{score:.1%}", look="best" if score == best else "", shade=shade)

    rows = [
        [TableCell(down[first]), *(entry(scores.get((first, second))) for second in across)] for first in down
    ]
    csv = csv_text([[*pair, "score"], *([*values, round(score, 6)] for values, score in scores.items())])
    title = f"Score by {pair[0]} (down) and {pair[1]} (across)"
    return Table(stem, title, [pair[0], *across.values()], [Group(rows)], csv=csv)


def sweep_view(study: Study, sweep: Sweep, number: int) -> SweepView:
    stem = f"sweep{number}"
    stems = {key: slug(key) for key in sweep.parameters}
    panels = sorted(sweep.panels, key=lambda panel: panel is not sweep.main)
    columns = [(panel.scope, panel.estimates) for panel in panels]
    ranking = estimates_table(study, stem, "Score of each setting (95% interval)", columns)
    effects = [
        (key, sweep.verdict_on(key), _effect(sweep, panels, key, f"{stem}-{stems[key]}")) for key in stems
    ]
    heat_maps = [_heat_map(sweep, (a, b), f"{stem}-{stems[a]}-{stems[b]}") for a, b in sweep.pairs]
    return SweepView(sweep, ranking, effects, heat_maps)
