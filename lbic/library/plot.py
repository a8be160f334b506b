"""Pictures of one search."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lbic.common.errors import near, shown
from lbic.solvers.arrays import Matrix, Vector

from .history import History

MAX_LABELS = 12  # in a legend, or along an axis
MAX_PANELS = 36  # variables in one picture
MAX_DOTS = 5000  # evenly spaced evaluations


def _text(value: Any) -> str:
    """Matplotlib would take what lies between dollar signs for a formula."""
    return shown(str(value), 30).replace("$", r"\$")


def _labels(history: History) -> list[str]:
    return (
        list(history.named.kinds) if history.named else [f"x[{j}]" for j in range(len(history.integrality))]
    )


def _finished(history: History) -> tuple[Matrix, Any]:
    """The log's rows that have a value, and whether each is feasible."""
    log = history.evaluation_log()
    rows = log.table()[0]
    rows = rows[np.isfinite(rows[:, 2])]
    if not len(rows):
        raise ValueError("nothing to plot: no evaluation has given a value")
    return rows, rows[:, 2] < log.infeasible_from


def _scale_for(values: Vector) -> str:
    return "log" if 0 < 100 * values.min() < values.max() else "linear"


def _dots(axes: Any, x: Vector, values: Vector, feasible: Any) -> None:
    some = np.arange(len(x)) % math.ceil(len(x) / MAX_DOTS) == 0
    axes.plot(x[some & feasible], values[some & feasible], ".", color="C0", alpha=0.5, label="evaluation")
    if not feasible.all():
        axes.plot(x[some & ~feasible], values[some & ~feasible], "x", color="#999999", label="infeasible")


def _convergence(figure: Figure, history: History) -> None:
    rows, feasible = _finished(history)
    figure.set_size_inches(7, 4)
    axes, counts, values, sign = figure.subplots(), rows[:, 0] + 1, rows[:, 1], history.sign
    _dots(axes, counts, values, feasible)
    best = sign * np.minimum.accumulate(sign * values[feasible])
    axes.plot(counts[feasible], best, drawstyle="steps-post", color="k", label="best so far")
    if counts[0] <= 0:
        axes.axvspan(counts[0] - 0.5, 0.5, color="#eeeeee", zorder=0, label="known before")
    axes.set(xlabel="evaluations", ylabel="value", yscale=_scale_for(values))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _variables(figure: Figure, history: History) -> None:
    rows, feasible = _finished(history)
    log, labels = history.evaluation_log(), _labels(history)
    free = np.flatnonzero(log.variables.free)
    if not len(free):
        raise ValueError("nothing to plot: every variable is fixed")
    if len(free) > MAX_PANELS:
        free = np.sort(free[np.argsort(-_shares(history))[:MAX_PANELS]])
        figure.suptitle(f"the {MAX_PANELS} variables that matter most")
    columns = min(len(free), 4)
    lines = math.ceil(len(free) / columns)
    figure.set_size_inches(0.8 + 2.6 * columns, 0.4 + 2.4 * lines)
    panels = figure.subplots(lines, columns, sharey=True, squeeze=False)
    active, shown_as = log.active(rows[:, 4:]), log.columns(rows[:, 4:])
    values, best = rows[:, 1], rows[:, 2].argmin()
    for axes, j in zip(panels.flat, free, strict=False):
        kind: Any = history.named.kinds[labels[j]] if history.named else None
        listed = hasattr(kind, "values")
        x = rows[:, 4 + j] if listed else np.array(list(shown_as.values())[j], float)
        _dots(axes, x[active[:, j]], values[active[:, j]], feasible[active[:, j]])
        if active[best, j]:
            axes.plot(x[best], values[best], "*", color="C3", markersize=12)
        if listed:
            ticks = range(0, kind.count, math.ceil(kind.count / MAX_LABELS))
            axes.set_xticks(ticks, [_text(kind.values[tick]) for tick in ticks], rotation=30, ha="right")
            axes.set_xlim(-0.5, kind.count - 0.5)
        elif getattr(kind, "log", False):
            axes.set(xscale="log", xlim=(kind.low / 1.2, kind.high * 1.2))
        else:
            ends = np.array(
                [kind.low, kind.high] if kind else [log.variables.lower[j], log.variables.upper[j]]
            )
            axes.update_datalim([(end, values[best]) for end in ends[np.isfinite(ends)]])
            axes.autoscale_view()
            whole = history.integrality[j] and not isinstance(getattr(kind, "low", 0), float)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=whole))
        axes.set_xlabel(_text(labels[j]))
    for axes in panels.flat[len(free) :]:
        axes.set_visible(False)
    panels[0, 0].set_yscale(_scale_for(values))
    figure.supylabel("value (★ the best)", fontsize="medium")


def _shares(history: History) -> Vector:
    """Of the free variables."""
    from lbic.solvers.model.importance import importances

    log, (rows, _) = history.evaluation_log(), _finished(history)
    if not log.variables.free.any():
        raise ValueError("nothing to plot: every variable is fixed")
    points = log.codes(rows[:, 4:])[:, log.variables.free]
    return importances(log.variables.space(first=False), points, history.sign * rows[:, 1])


def _importance(figure: Figure, history: History) -> None:
    shares, labels = _shares(history), np.array(_labels(history))[history.evaluation_log().variables.free]
    order = np.argsort(-shares, kind="stable")[:MAX_PANELS]
    figure.set_size_inches(6, 1 + 0.3 * len(order))
    axes = figure.subplots()
    axes.bar_label(axes.barh(range(len(order)), 100 * shares[order]), fmt="%.0f", padding=3)
    axes.set_yticks(range(len(order)), map(_text, labels[order]))
    axes.set(xlabel="share of the effect on the value, by a surrogate, %", ylim=(len(order) - 0.5, -0.5))
    axes.margins(x=0.1)


def _courses(steps: History) -> tuple[list[str], Matrix, Matrix]:
    """Each variable's label, means and standard deviations. Named ones are given as shares of their range."""
    if steps.named is None:
        return (
            _labels(steps),
            np.array([step.mean for step in steps]),
            np.array([step.stds for step in steps]),
        )
    lower, upper = np.array([kind.code_bounds for kind in steps.named.kinds.values()]).T
    width = np.where(upper > lower, upper - lower, 1)
    means = np.array([steps.named.encode(step.mean) for step in steps])
    stds = np.array([list(step.stds.values()) for step in steps])
    return list(steps.named.kinds), (means - lower) / width, stds / width


def _generations(figure: Figure, steps: History) -> None:
    if not steps:
        raise ValueError("nothing to plot: the run ended before its first generation")
    figure.set_size_inches(8, 8)
    values, means, stds = figure.subplots(3, sharex=True)
    nfev, restarts, best_so_far, best, median = np.array([step[:5] for step in steps]).T
    labels, mean, std = _courses(steps)

    reached = best_so_far[-1] if np.isfinite(best_so_far[-1]) else 0.0
    for series, label, colour in (
        (median, "median", "#bbbbbb"),
        (best, "best", "C0"),
        (best_so_far, "best so far", "k"),
    ):
        gaps = steps.sign * (series - reached)
        values.plot(nfev, np.where(gaps > 0, gaps, np.nan), label=label, color=colour)
    above = f"f − {reached:.10g}" if reached >= 0 else f"f + {-reached:.10g}"
    values.set(ylabel=above if steps.sign > 0 else f"{reached:.10g} − f")
    if (np.isfinite(median) & (steps.sign * (median - reached) > 0)).any():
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
        names = [_text(line.get_label()) for line in means.lines]  # given so, one may begin with "_"
        means.legend(means.lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for axes in (values, means, stds):
        for restart in nfev[1:][np.diff(restarts) > 0]:
            axes.axvline(restart, color="#888888", linestyle=":", linewidth=1)


KINDS = {
    "convergence": _convergence,
    "variables": _variables,
    "importance": _importance,
    "generations": _generations,
}


def plot(history: History, kind: Any, path: Any) -> Figure:
    if path is None and not (isinstance(kind, str) and kind in KINDS):  # the first argument is a path, if any
        if isinstance(kind, str) and not Path(kind).suffix:
            mend = (
                f"Did you mean {match!r}?"
                if (match := near(kind, KINDS))
                else f"The kinds are {', '.join(KINDS)}."
            )
            logging.getLogger("lbic").warning(
                f"{kind!r} is no kind of plot, so it is taken for a file's name. {mend}"
            )
        kind, path = None, kind
    if kind is not None and kind not in list(KINDS):
        raise ValueError(f"kind must be one of {', '.join(map(repr, KINDS))}, not {kind!r:.100}")
    figure = Figure(layout="constrained")
    KINDS[kind or "generations"](figure, history)
    if path is None:
        from matplotlib import pyplot

        return pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]
    figure.savefig(path)
    return figure
