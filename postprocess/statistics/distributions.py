"""Runtime distributions, and the spread of the trials' values over the evaluations."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lbic.postprocess.quiet_cocopp import quiet, seeded
from lbic.postprocess.sources.algorithm import Algorithm, DataSet, TrialData
from lbic.solvers.arrays import Matrix, Vector

from .scopes import CellKey
from .shares import runtimes_of

SAMPLES = 150  # simulated runs per function and target, at least
MOST_DECADES = 14
QUARTILES = (0.25, 0.5, 0.75)


def _simulated(data: DataSet, real: Matrix) -> Matrix:
    """The `real` runtimes with cocopp's simulated restarts, which matter where only some trials succeed."""
    repeats, reached = math.ceil(SAMPLES / real.shape[1]), np.isfinite(real)
    runtimes = np.tile(real, repeats)
    mixed = np.flatnonzero(reached.any(axis=1) & ~reached.all(axis=1))
    if targets := [data.facts.targets[row] for row in mixed]:
        with quiet(), seeded(100 * data.dim + data.funcId):
            runs = data.evals_with_simulated_restarts(
                targets, samplesize=runtimes.shape[1], instances_are_uniform=True
            )
        runtimes[mixed] = np.array(runs) / data.dim
    return runtimes


def decades(algorithms: list[Algorithm]) -> int:
    """The length of an ECDF's axis, which ends at least half a decade past the longest trial."""
    longest = max(max(data.maxevals) / data.dim for a in algorithms for data in a.cells.values())
    return min(MOST_DECADES, max(2, math.ceil(math.log10(longest) + 0.5)))


class Distributions(dict[tuple[str, CellKey], tuple[Vector, Vector]]):
    """The sorted runtimes of the real trials and of the simulated ones. Each cell is simulated once."""

    def shares(self, algorithm: Algorithm, cells: list[CellKey], positions: Vector, budget: float) -> Vector:
        """The share of targets reached within each number of evaluations per dimension.

        Up to the solver's `budget` it is that of the trials as they ran, also of those that returned early.
        Only past it are unsolved trials restarted.
        """
        curves = []
        for cell in cells:
            if (algorithm.name, cell) not in self:
                runtimes = runtimes_of(data := algorithm.cells[cell])
                self[algorithm.name, cell] = (
                    np.sort(runtimes, None),
                    np.sort(_simulated(data, runtimes), None),
                )
            both = self[algorithm.name, cell]
            real, simulated = (np.searchsorted(each, positions, side="right") / len(each) for each in both)
            curves.append(np.where(positions <= budget, real, simulated))
        return np.mean(curves, axis=0)


def logged_evaluations(longest: float) -> Vector:
    """The evaluations at which COCO logs every trial's best value, 20 to a decade, up to `longest`."""
    powers = np.arange(math.floor(20 * math.log10(longest)) + 1) / 20
    return np.unique([*np.floor(10**powers), longest])


def last_logged(algorithms: list[Algorithm], cell: CellKey, limit: float) -> float:
    """The largest number of evaluations, up to `limit`, for which every trial's value is known.

    A task logs each change. COCO logs only 20 times per decade, at 1, 2 and 5 × 10^k × N, and at the end.
    """
    if algorithms[0].tasks or all(t.evaluations[-1] <= limit for a in algorithms for t in a.trials(*cell)):
        return limit
    round_numbers = (base * 10**power * cell[0] for base in (1, 2, 5) for power in range(MOST_DECADES))
    grid = np.floor(10 ** (math.floor(20 * math.log10(limit)) / 20))
    return max([float(grid), *(number for number in round_numbers if number <= limit)])


def values_at(trials: Sequence[TrialData], evaluations: ArrayLike, deltas: bool = False) -> Matrix:
    """The values in the task's own unit, or Δf, with a row for each trial. NaN or inf where it has none yet.

    A trial that has ended keeps its last value.
    """
    rows = []
    for trial in trials:
        steps = np.append(math.inf, trial.deltas) if deltas else np.append(math.nan, trial.values)
        rows.append(steps[np.searchsorted(trial.evaluations, evaluations, side="right")])
    return np.array(rows)


def quantiles(values: Matrix, shares: Sequence[float] = QUARTILES, sign: float = 1) -> Matrix:
    """Over the rows, as NumPy interpolates them. A missing value counts as the worst, an infinite one.

    `sign` is −1 where larger values are better.
    """
    ordered = np.sort(np.where(np.isnan(values), sign * math.inf, values), axis=0)
    found = []
    for place in np.multiply(shares, len(ordered) - 1):
        low, high, weight = ordered[math.floor(place)], ordered[math.ceil(place)], place % 1
        found.append((1 - weight) * low + weight * high if weight else low)
    return np.array(found)
