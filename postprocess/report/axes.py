"""A chart on Matplotlib's axes: for `results.plot`, and for figures with several panels."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lbic.common.errors import shown

from .exhibits import Axis, Chart, Line, Values
from .style import figure_style, pen

MAX_INSIDE = 5  # a legend with more entries stands beside the axes


class EmbeddingFigure(Figure):
    """Saves its fonts as TrueType. Matplotlib's default is Type 3, which many publishers refuse."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        from matplotlib import rc_context

        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **kwargs)


def _inside(values: Values, axis: Axis) -> np.ndarray:
    """What lies outside the axis is drawn on its edge."""
    return np.clip(np.array(values, dtype=float), axis.low, axis.high)


def _draw_line(chart: Chart, line: Line, number: int, axes: Axes) -> None:
    x, y, colour = np.array(chart.positions), _inside(line.y, chart.y), line.style.colour
    within = x <= (line.budget or math.inf)
    gap = max(1, len(x) // 7)
    axes.plot(
        x[within],
        y[within],
        label=shown(line.name, 60),
        drawstyle="steps-post" if chart.kind == "steps" else "default",
        markevery=(number * gap // len(chart.lines), gap),
        alpha=0.4 if line.faint else None,
        zorder=3 - number / len(chart.lines),
        **pen(line.style),
    )
    if line.budget is not None:
        last = within.sum() - 1
        axes.plot(x[last:], y[last:], color=colour, linewidth=0.8)
        axes.plot(x[last], y[last], "x", color=colour, markersize=9)
    if line.low and line.high and chart.has_bands:
        band = _inside(line.low, chart.y), _inside(line.high, chart.y)
        axes.fill_between(x, *band, step="post", color=colour, alpha=0.13, linewidth=0)


def draw_marks(chart: Chart, axes: Axes) -> None:
    """Its lines and shapes, on the right scales."""
    for name, axis in (("x", chart.x), ("y", chart.y)):
        axes.set(**{f"{name}scale": "log" if axis.scale == "log" else "linear"})
        if axis.scale == "linear":
            axes.ticklabel_format(axis=name, useOffset=False)  # type: ignore[arg-type]
    for number, line in enumerate(chart.lines):
        _draw_line(chart, line, number, axes)
    for shape in chart.shapes:
        x, y = _inside([x for x, _ in shape.points], chart.x), [y for _, y in shape.points]
        if shape.kind == "area":
            axes.fill(x, y, color=shape.style.colour, alpha=0.35, linewidth=0)
        elif shape.kind == "marker":
            axes.plot(x, y, shape.style.marker, color=shape.style.colour, markersize=6, clip_on=False)
        else:
            axes.plot(x, y, color=shape.style.colour, linewidth=3 if shape.kind == "bar" else 1.1)
    top = 1.02 if chart.y.scale == "percent" else chart.y.high
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, top))


def draw(chart: Chart, axes: Axes | None = None) -> Axes:
    """With its labels and legend. Without `axes` it opens a figure of pyplot's."""
    is_new, many = axes is None, len(chart.lines) > MAX_INSIDE
    if axes is None:
        from matplotlib import pyplot

        height = 1.2 + 0.25 * chart.y.high if chart.kind == "rows" else max(4, 0.2 * len(chart.lines) + 0.8)
        size = (8 if many or chart.kind == "rows" else 6, height)
        with figure_style():
            axes = pyplot.figure(
                figsize=size, layout="constrained", FigureClass=EmbeddingFigure
            ).add_subplot()
    draw_marks(chart, axes)
    texts = [axes.set_title(chart.title), axes.set_xlabel(chart.x.label), axes.set_ylabel(chart.y.label)]
    if chart.y.scale == "percent":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    if chart.kind == "rows":
        places, names = zip(*chart.y.ticks, strict=True)
        axes.set_yticks(places, [shown(name, 70) for name in names], parse_math=False)
        axes.grid(False, axis="y")
    else:
        handles = [
            line for line in axes.lines if line.get_label() in {shown(n.name, 60) for n in chart.lines}
        ]
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if many and is_new else {}
        texts += axes.legend(handles=handles, fontsize="small", frameon=False, **place).get_texts()
    for text in texts:
        text.set_parse_math(False)  # a name may have dollar signs
    return axes
