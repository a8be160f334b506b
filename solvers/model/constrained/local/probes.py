"""The points around a descent's centre from which its models get their slopes and curvatures."""

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.model.constrained.repair import Repair

from .chart import Chart

Move = tuple[int, float]  # a variable and its new value


def _moves(chart: Chart, centre: Vector, length: float) -> list[Move]:
    """For each ordered variable two other values: one to each side, if there is room."""
    space, moves = chart.space, []
    for j, unit, whole in zip(chart.ordered.tolist(), chart.units, chart.whole, strict=False):
        step = max(1, round(length * unit)) if whole else max(length * unit, 1e-13 * abs(centre[j]))
        values = centre[j] + step * np.array([1, -1, 2, -2])
        inside = values[(space.lower[j] <= values) & (values <= space.upper[j])]
        moves += [(j, value) for value in inside[:2]]
    return moves


def single_probes(chart: Chart, centre: Vector, length: float, repair: Repair) -> Matrix:
    """Each changes one variable. Every other category that the chart offers is among them.

    Other variables give way where a known row would be broken. If they can't, the point is left out.
    """
    others, points = chart.offered[centre[chart.owners] != chart.categories], []
    for j, value in [*_moves(chart, centre, length), *((int(j), value) for j, value in others)]:
        x = centre.copy()
        x[j] = value
        x = repair(x, held=j)
        if repair.meets(x):
            points.append(x)
    return np.array(points).reshape(-1, len(centre))
