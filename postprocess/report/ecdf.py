"""Runtime distributions in panels, drawn by matplotlib."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lbic.experiments.config.selection import format_selection
from lbic.postprocess.sources.algorithm import GROUPS, Algorithm
from lbic.postprocess.statistics.distributions import GRID, Distributions, grid_end

from .style import Style, add_legend


class Curves(Distributions):
    def draw(
        self,
        axes: Axes,
        algorithms: list[Algorithm],
        dimension: int,
        functions: list[int],
        styles: dict[str, Style],
    ) -> None:
        """Past the cross at an algorithm's budget, its line is thin: it rests on simulated restarts."""
        end, cells = grid_end(algorithms), [(dimension, function) for function in functions]
        for number, algorithm in enumerate(algorithms):
            (colour, marker, _), shares = styles[algorithm.name], self.mean(algorithm, cells)
            budget = math.log10(algorithm.budget_multiplier())
            cross = GRID[max(budget, 0) >= GRID][-1] if budget <= end else math.inf  # both parts meet there
            within, beyond = min(cross, end) >= GRID, (cross <= GRID) & (end >= GRID)
            every = (int(70 * number / len(algorithms)), 70)
            axes.plot(
                GRID[within], shares[within], color=colour, marker=marker, markersize=4, markevery=every
            )
            axes.plot(GRID[beyond], shares[beyond], color=colour, linewidth=0.7)
            axes.plot(GRID[beyond][:1], shares[beyond][:1], "x", color=colour, markersize=9)
        axes.set(xlim=(0, end), ylim=(0, 1.02))

    def by_group(
        self, algorithms: list[Algorithm], dimension: int, functions: list[int], styles: dict[str, Style]
    ) -> Figure:
        groups = {
            name: chosen for name, group in GROUPS.items() if (chosen := [f for f in functions if f in group])
        }
        panels = {"all": functions} | groups if len(groups) > 1 else groups
        columns = min(3, len(panels))
        rows = math.ceil(len(panels) / columns)
        figure = Figure(figsize=(max(6, 3.7 * columns), 2.7 * rows + 0.8), layout="constrained")
        for number, (title, functions) in enumerate(panels.items()):
            axes = figure.add_subplot(rows, columns, number + 1)
            self.draw(axes, algorithms, dimension, functions, styles)
            selection = format_selection(functions)
            axes.set_title(
                f"{title}, "
                + (f"f{selection}" if len(selection) < 20 else f"{len(functions)} functions")
                + f", {dimension}-D"
            )
            axes.set_xlabel("log10(evaluations / dimension)" if number >= len(panels) - columns else "")
            axes.set_ylabel("" if number % columns else "share of targets reached")
        add_legend(figure, {algorithm.name: styles[algorithm.name] for algorithm in algorithms})
        return figure
