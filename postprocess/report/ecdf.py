"""Runtime distributions: as a chart, and in the panels of one figure."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lbic.experiments.config.selection import format_selection
from lbic.postprocess.sources.algorithm import Algorithm
from lbic.postprocess.statistics.distributions import Distributions, decades
from lbic.postprocess.statistics.scopes import CellKey

from .axes import draw_marks
from .exhibits import Chart, Line, log_axis, percent_axis, rounded
from .style import Style, add_legend


class Curves(Distributions):
    def chart(
        self,
        algorithms: list[Algorithm],
        cells: list[CellKey],
        end: int,
        line: Callable[..., Line],
        per_decade: int = 20,
    ) -> Chart:
        """Up to 10^end evaluations per dimension. `line` makes a solver's line from its name and values."""
        budgets = {a.name: max(1, *(a.budget(*cell) / cell[0] for cell in cells)) for a in algorithms}
        crosses = {name: budget for name, budget in budgets.items() if budget <= 10**end}
        grid = [float(f"{10 ** (step / per_decade):.4g}") for step in range(end * per_decade + 1)]
        positions = np.union1d(grid, list(crosses.values()))
        lines = [
            line(
                a.name, rounded(self.shares(a, cells, positions, budgets[a.name])), budget=crosses.get(a.name)
            )
            for a in algorithms
        ]
        x, y = log_axis("evaluations / dimension", 1, 10**end), percent_axis("share of targets reached")
        return Chart("", "", "curves", x, y, positions.tolist(), lines)

    def draw(
        self,
        axes: Axes,
        algorithms: list[Algorithm],
        dimension: int,
        functions: list[int],
        styles: dict[str, Style],
    ) -> None:
        """One panel, without labels or a legend. As in COCO's figures, its ticks show the powers of ten."""
        end, cells = decades(algorithms), [(dimension, function) for function in functions]
        chart = self.chart(algorithms, cells, end, lambda n, y, **more: Line(n, styles[n], y, **more), 100)
        draw_marks(chart, axes)
        axes.set_xticks([10.0**power for power in range(end + 1)], list(map(str, range(end + 1))))
        axes.minorticks_off()

    def by_group(
        self, algorithms: list[Algorithm], dimension: int, functions: list[int], styles: dict[str, Style]
    ) -> Figure:
        members = {name: [f for f in functions if f in g] for name, g in algorithms[0].facts.groups.items()}
        groups = {name: chosen for name, chosen in members.items() if chosen}
        panels = {"all": functions} | groups if len(groups) != 1 else groups
        columns = min(3, len(panels))
        rows = math.ceil(len(panels) / columns)
        figure = Figure(figsize=(max(6, 3.7 * columns), 2.7 * rows + 0.8), layout="constrained")
        for number, (title, functions) in enumerate(panels.items()):
            axes = figure.add_subplot(rows, columns, number + 1)
            self.draw(axes, algorithms, dimension, functions, styles)
            selection = format_selection(functions)
            extent = f"f{selection}" if len(selection) < 20 else f"{len(functions)} functions"
            axes.set_title(f"{title}, {extent}, {dimension}-D", y=1)  # a fixed height saves a search for it
            axes.set_xlabel("log10(evaluations / dimension)" if number >= len(panels) - columns else "")
            axes.set_ylabel("" if number % columns else "share of targets reached")
        add_legend(figure, {algorithm.name: styles[algorithm.name] for algorithm in algorithms})
        return figure
