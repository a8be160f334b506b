"""Charts and tables as plain data.

Three renderers draw a chart: templates/charts.js on the page, files/pdf.py for the hundreds of PDFs beside
it, and axes.py on Matplotlib's axes.
"""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from matplotlib.ticker import MaxNLocator

from lbic.common.names import to_cell

from .style import Style

MAX_TICKS = 8
MAX_BANDS = 5  # more bands than this would hide each other and the lines
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

Values = list[float | None]


class Axis(NamedTuple):
    label: str
    low: float
    high: float
    ticks: list[tuple[float, str]]
    scale: Literal["linear", "log", "percent"] = "linear"


class Line(NamedTuple):
    name: str
    style: Style
    y: Values  # at the chart's positions
    low: Values | None = None  # a band, or error bars on points
    high: Values | None = None
    budget: float | None = None  # gets a cross, past which the line is thin
    solver: int | None = None  # the number of its switch
    faint: bool = False


class Shape(NamedTuple):
    """A part of a box plot or of a diagram, in the chart's own units."""

    kind: Literal["line", "bar", "area", "marker"]  # a bar is a thick line
    points: list[tuple[float, float]]
    style: Style
    solver: int | None = None


class Chart(NamedTuple):
    stem: str  # of its file
    title: str
    kind: Literal["curves", "steps", "points", "rows"]  # rows have shapes, and a name at each tick of y
    x: Axis
    y: Axis
    positions: list[float]
    lines: list[Line]
    shapes: Sequence[Shape] = ()
    row_solvers: Sequence[int | None] = ()  # the switch of each tick of y

    @property
    def has_bands(self) -> bool:
        return self.kind == "points" or len(self.lines) <= MAX_BANDS


class TableCell(NamedTuple):
    text: str
    note: str = ""  # in small print, after the text
    mark: str = ""  # raised, before the text
    look: Literal["", "best", "muted"] = ""
    solver: str | None = None  # whose key it shows
    bar: float | None = None  # from 0 to 1
    shade: float | None = None  # from 0 to 1, in a heat map

    def __str__(self) -> str:
        return f"{self.text} ({self.note})" if self.note else self.text


class Group(NamedTuple):
    rows: list[list[TableCell]]
    title: str = ""
    link: str = ""


class Table(NamedTuple):
    stem: str
    title: str
    header: list[str]
    groups: list[Group]
    text_columns: tuple[int, ...] = (0,)  # the others have numbers
    csv: str | None = None  # if the numbers deserve more digits or columns than the cells have

    def to_csv(self) -> str:
        rows = [[entry.text for entry in row] for group in self.groups for row in group.rows]
        return self.csv or csv_text([self.header, *rows])


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    safe = ([to_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(safe)
    return text.getvalue()


def rounded(values: Iterable[float], digits: int = 4) -> Values:
    """Short enough to embed, with None for what can't be drawn."""
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def log_axis(label: str, low: float, high: float) -> Axis:
    """Over whole decades."""
    first = math.floor(math.log10(low))
    last = max(first + 1, math.ceil(math.log10(high)))
    powers = range(first, last + 1, math.ceil((last - first + 1) / MAX_TICKS))
    names = {0: "1", 1: "10"}
    ticks = [(10.0**k, names.get(k, "10" + str(k).translate(SUPERSCRIPTS))) for k in powers]
    return Axis(label, 10.0**first, 10.0**last, ticks, "log")


def linear_axis(label: str, low: float, high: float) -> Axis:
    """With a margin, and with round ticks that have as many digits as they need."""
    margin = max(0.05 * (high - low), 1e-12 * abs(high), 1e-100) if high > low else 0.01 * abs(high) or 1
    low, high = low - margin, high + margin
    marks = [float(mark) for mark in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)]
    texts = [f"{mark:.14g}" if abs(mark) > 1e-6 * (high - low) else "0" for mark in marks]
    return Axis(label, low, high, [tick for tick in zip(marks, texts, strict=True) if low <= tick[0] <= high])


def percent_axis(label: str, low: float = 0, high: float = 1) -> Axis:
    step = next(step for step in (1, 2, 5, 10, 20) if 100 * (high - low) <= 5 * step)
    first = math.floor(100 * low / step) * step
    last = max(first + step, math.ceil(100 * high / step) * step)
    ticks = [(percent / 100, f"{percent}%") for percent in range(first, last + 1, step)]
    return Axis(label, first / 100, last / 100, ticks, "percent")


def axis_through(label: str, ticks: list[tuple[float, str]], log: bool) -> Axis:
    """With a tick at each of a few rising positions, and a margin around them."""
    first, last = ticks[0][0], ticks[-1][0]
    if log:
        factor = max((last / first) ** 0.07, 1.02)
        return Axis(label, first / factor, last * factor, ticks, "log")
    margin = (last - first) * 0.07 or 1
    return Axis(label, first - margin, last + margin, ticks)


def shade_colours(shade: float) -> tuple[str, str]:
    """The background and the text of a heat map's cell. One hue, darker for more."""
    light, dark = (240, 246, 252), (8, 64, 129)
    mixed = (round(a + shade * (b - a)) for a, b in zip(light, dark, strict=True))
    return "#" + "".join(f"{part:02x}" for part in mixed), "#ffffff" if shade > 0.6 else "#111111"
