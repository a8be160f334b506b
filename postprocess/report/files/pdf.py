"""Charts and heat maps as PDF.

A report has hundreds, so they are drawn directly: matplotlib lays out and subsets its font anew for each.
"""

import functools
import io
import itertools
import math
from collections.abc import Iterable
from pathlib import Path

import matplotlib
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from lbic.common.errors import shown
from lbic.postprocess.report.exhibits import Axis, Chart, Line, Shape, Table, shade_colours
from lbic.postprocess.report.style import Style, marker_outline

FONT, SIZE, LEADING = "lbic-sans", 8, 11
WIDTH, PLOT_HEIGHT, ROW_HEIGHT, RIGHT, ABOVE, BELOW = 340, 180, 14, 12, 20, 32  # in points
LEAST_PLOT_WIDTH = 180
KEY_WIDTH = 22

Point = tuple[float, float]


@functools.cache
def _register_font() -> None:
    """matplotlib's, which has Greek and Cyrillic letters. Publishers want fonts embedded."""
    path = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")
    pdfmetrics.registerFont(TTFont(FONT, path, asciiReadable=False))


def _width(text: str) -> float:
    _register_font()
    return pdfmetrics.stringWidth(text, FONT, SIZE)


def _canvas(title: str, width: float, height: float) -> Canvas:
    _register_font()
    canvas = Canvas(io.BytesIO(), (width, height), invariant=True, initialFontName=FONT, initialFontSize=SIZE)
    canvas.setTitle(title)
    canvas.setLineJoin(1)
    title = shown(title, 120)
    canvas.setFontSize(SIZE * min(1, (width - 8) / _width(title)))
    canvas.drawCentredString(width / 2, height - LEADING, title)
    canvas.setFontSize(SIZE)
    return canvas


def _path(canvas: Canvas, points: Iterable[Point], fill: bool = False) -> None:
    moves = " l ".join(f"{x:.2f} {y:.2f}" for x, y in points)
    if " l " in moves:
        canvas.addLiteral(moves.replace(" l ", " m ", 1) + (" l f" if fill else " l S"))


@functools.cache
def _ink(colour: str) -> str:
    """PDF's operators that set it for strokes and fills."""
    parts = " ".join(f"{part / 255:.3f}" for part in bytes.fromhex(colour[1:]))
    return f"{parts} RG {parts} rg"


def _pen(canvas: Canvas, style: Style, width: float, alpha: float = 1) -> None:
    canvas.addLiteral(_ink(style.colour))
    canvas.setStrokeAlpha(alpha)
    canvas.setFillAlpha(alpha)
    canvas.setLineWidth(width)
    canvas.setDash([0.7 * length for length in style.dash])


def _marker(canvas: Canvas, style: Style, x: float, y: float) -> None:
    _path(canvas, ((x + 5 * dx, y + 5 * dy) for dx, dy in marker_outline(style.marker)), fill=True)


def _fraction(axis: Axis, value: float) -> float:
    value = min(max(value, axis.low), axis.high)
    if axis.scale == "log":
        return math.log(value / axis.low) / math.log(axis.high / axis.low)
    return (value - axis.low) / (axis.high - axis.low)


class _Plot:
    def __init__(self, chart: Chart, bottom: float) -> None:
        self.chart, self.bottom = chart, bottom
        widest = max((_width(text) for _, text in chart.y.ticks), default=0)
        self.left = widest + 8 + bool(chart.y.label) * (LEADING + 3)
        self.width = max(WIDTH, self.left + LEAST_PLOT_WIDTH + RIGHT)
        self.height = ROW_HEIGHT * chart.y.high if chart.kind == "rows" else PLOT_HEIGHT
        self.canvas = _canvas(chart.title, self.width, bottom + self.height + ABOVE)
        self.xs = [self.x(position) for position in chart.positions]

    def x(self, value: float) -> float:
        return self.left + (self.width - self.left - RIGHT) * _fraction(self.chart.x, value)

    def y(self, value: float) -> float:
        return self.bottom + self.height * _fraction(self.chart.y, value)

    def points(self, values: list[float | None]) -> list[Point]:
        return [(x, self.y(value)) for x, value in zip(self.xs, values, strict=True) if value is not None]

    def joined(self, points: list[Point]) -> list[Point]:
        if self.chart.kind != "steps":
            return points
        corners = (((x, y), (next_x, y)) for (x, y), (next_x, _) in itertools.pairwise(points))
        return [*itertools.chain.from_iterable(corners), *points[-1:]]

    def frame(self) -> None:
        canvas, left, right = self.canvas, self.left, self.width - RIGHT
        bottom, top = self.bottom, self.bottom + self.height
        canvas.setLineWidth(0.5)
        canvas.setStrokeColor("#e3e3e3")
        free_from = 0.0
        for value, text in self.chart.x.ticks:
            x, text = self.x(value), shown(text, 20)
            _path(canvas, [(x, bottom), (x, top)])
            if free_from <= x - _width(text) / 2 <= self.width - _width(text):
                canvas.drawCentredString(x, bottom - LEADING, text)
                free_from = x + _width(text) / 2 + 4
        for value, text in self.chart.y.ticks:
            if self.chart.kind != "rows":
                _path(canvas, [(left, self.y(value)), (right, self.y(value))])
            canvas.drawRightString(left - 4, self.y(value) - 3, text)
        canvas.setStrokeColor("#333333")
        _path(canvas, [(left, top), (left, bottom), (right, bottom)])
        canvas.drawCentredString((left + right) / 2, bottom - 2 * LEADING, shown(self.chart.x.label, 60))
        canvas.rotate(90)
        canvas.drawCentredString((bottom + top) / 2, -LEADING, self.chart.y.label)
        canvas.rotate(-90)

    def spread(self, line: Line) -> None:
        if line.low is None or line.high is None:
            return
        low, high = self.points(line.low), self.points(line.high)
        if self.chart.kind == "points":
            _pen(self.canvas, line.style, 0.7)
            for ends in zip(low, high, strict=True):
                _path(self.canvas, ends)
        elif high:
            _pen(self.canvas, line.style, 0, alpha=0.13)
            _path(self.canvas, [*self.joined(high), *reversed(self.joined(low[-len(high) :]))], fill=True)

    def shape(self, shape: Shape) -> None:
        points, is_area = [(self.x(x), self.y(y)) for x, y in shape.points], shape.kind == "area"
        _pen(
            self.canvas,
            shape.style._replace(dash=()),
            2.4 if shape.kind == "bar" else 0.8,
            0.35 if is_area else 1,
        )
        if shape.kind == "marker":
            _marker(self.canvas, shape.style, *points[0])
        _path(self.canvas, points, fill=is_area)

    def line(self, line: Line, number: int) -> None:
        canvas, points, faint = self.canvas, self.points(line.y), line.faint
        end = math.inf if line.budget is None else self.x(line.budget)
        within = [point for point in points if point[0] <= end + 1e-6]
        _pen(canvas, line.style, 0.5, alpha=0.5 if faint else 1)
        _path(canvas, points[max(len(within) - 1, 0) :])
        canvas.setLineWidth(0.6 if faint else 1.2)
        _path(canvas, self.joined(within))
        gap = 1 if self.chart.kind == "points" else max(1, len(points) // 7)
        for x, y in within[number * gap // len(self.chart.lines) :: gap]:
            _marker(canvas, line.style, x, y)
        if line.budget is not None and within:
            x, y = within[-1]
            canvas.setDash([])
            _path(canvas, [(x - 3.5, y - 3.5), (x + 3.5, y + 3.5)])
            _path(canvas, [(x - 3.5, y + 3.5), (x + 3.5, y - 3.5)])


def _legend_places(labels: list[str]) -> list[tuple[float, int]]:
    """Each label's left edge and row, in centred columns."""
    column_width = KEY_WIDTH + max(map(_width, labels)) + 8
    rows = math.ceil(len(labels) / max(1, int((WIDTH - 8) / column_width)))
    columns = math.ceil(len(labels) / rows)
    left = max(4, (WIDTH - columns * column_width) / 2)
    return [(left + number % columns * column_width, number // columns) for number in range(len(labels))]


def chart_pdf(chart: Chart) -> bytes:
    labels = [shown(line.name, 60) for line in chart.lines]
    places = _legend_places(labels) if labels else []
    legend_height = LEADING * (places[-1][1] + 1) if places else -4
    plot = _Plot(chart, legend_height + BELOW)
    canvas = plot.canvas
    plot.frame()
    for shape in chart.shapes:
        plot.shape(shape)
    for line in chart.lines if chart.has_bands else ():
        plot.spread(line)
    for number, line in reversed(list(enumerate(chart.lines))):
        plot.line(line, number)
    for line, label, (left, row) in zip(chart.lines, labels, places, strict=True):
        y = legend_height - LEADING * row - 4
        _pen(canvas, line.style, 1.2)
        _path(canvas, [(left, y), (left + KEY_WIDTH - 4, y)])
        _marker(canvas, line.style, left + KEY_WIDTH / 2 - 2, y)
        canvas.setFillColor("#000000")
        canvas.drawString(left + KEY_WIDTH, y - 3, label)
    return canvas.getpdfdata()


def heat_map_pdf(table: Table) -> bytes:
    rows = table.groups[0].rows
    texts = [table.header, *(list(map(str, row)) for row in rows)]
    texts = [[shown(text, 60) for text in row] for row in texts]
    first = max(_width(row[0]) for row in texts) + 12
    other = max(_width(text) for row in texts for text in row[1:]) + 12
    width, row_height = max(first + other * (len(table.header) - 1), _width(table.title)) + 12, 22
    height = ABOVE + row_height * len(texts) + 4
    canvas = _canvas(table.title, width, height)
    for number, row in enumerate(texts):
        y = height - ABOVE - row_height * (number + 1)
        canvas.setFillColor("#000000")
        canvas.drawRightString(first - 6, y + 8, row[0])
        for column, text in enumerate(row[1:]):
            shade = rows[number - 1][column + 1].shade if number else None
            background, ink = ("#ffffff", "#000000") if shade is None else shade_colours(shade)
            canvas.setFillColor(background)
            canvas.rect(first + column * other, y, other - 1, row_height - 1, stroke=0, fill=1)
            canvas.setFillColor(ink)
            canvas.drawCentredString(first + (column + 0.5) * other, y + 8, text)
    return canvas.getpdfdata()
