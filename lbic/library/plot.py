"""The course of one call of `lbic.minimize`."""

import os
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lbic.solvers.arrays import Matrix

MAX_LABELS = 12


def _courses(steps: Any) -> tuple[list[str], Matrix, Matrix]:
    """Each variable's label, means and standard deviations. Named ones are given as shares of their range."""
    if steps.named is None:
        labels = [f"x[{j}]" for j in range(len(steps.integrality))]
        return labels, np.array([step.mean for step in steps]), np.array([step.stds for step in steps])
    lower, upper = np.array([kind.code_bounds for kind in steps.named.kinds.values()]).T
    width = np.where(upper > lower, upper - lower, 1)
    means = np.array([steps.named.encode(step.mean) for step in steps])
    stds = np.array([list(step.stds.values()) for step in steps])
    return list(steps.named.kinds), (means - lower) / width, stds / width


def plot_run(steps: Any, path: str | os.PathLike[str] | None) -> Figure:
    if not steps:
        raise ValueError("nothing to plot: the run ended before its first generation")
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(8, 8), layout="constrained")
    else:
        figure = Figure(figsize=(8, 8), layout="constrained")
    values, means, stds = figure.subplots(3, sharex=True)
    nfev, restarts, best_so_far, best, median = np.array([step[:5] for step in steps]).T
    labels, mean, std = _courses(steps)

    least = best_so_far[-1] if np.isfinite(best_so_far[-1]) else 0.0
    for series, label, colour in (
        (median, "median", "#bbbbbb"),
        (best, "best", "C0"),
        (best_so_far, "best so far", "k"),
    ):
        values.plot(nfev, np.where(series > least, series - least, np.nan), label=label, color=colour)
    values.set(ylabel=f"f − {least:.10g}" if least >= 0 else f"f + {-least:.10g}")
    if (np.isfinite(median) & (median > least)).any():
        values.set_yscale("log")
    values.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    for j in np.flatnonzero(std[0] > 0):
        style = {"color": f"C{j % 10}", "linestyle": "-" if steps.integrality[j] else "--", "linewidth": 1}
        means.plot(nfev, mean[:, j], label=labels[j], **style)
        stds.semilogy(nfev, std[:, j], **style)
    unit = ", as a share of the range" if steps.named else ""
    means.set(ylabel="mean" + unit, title="solid: integer, dashed: continuous, dotted: restart")
    stds.set(ylabel="standard deviation", xlabel="evaluations")
    if 0 < len(means.lines) <= MAX_LABELS:
        # Given like this, a name may begin with an underscore and hold dollar signs.
        names = [str(line.get_label()).replace("$", r"\$") for line in means.lines]
        means.legend(means.lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for axes in (values, means, stds):
        for restart in nfev[1:][np.diff(restarts) > 0]:
            axes.axvline(restart, color="#888888", linestyle=":", linewidth=1)
    if path is not None:
        figure.savefig(path)
    return figure
