"""What `lbic.run` and `lbic.load` return: the solvers' data as pandas frames."""

import math
import numbers
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lbic.common.errors import InputError, shown
from lbic.postprocess.query import Query, load_query
from lbic.postprocess.sources.algorithm import Algorithm, TrialData
from lbic.postprocess.statistics.budgets import Fairness, fixed_budget
from lbic.postprocess.statistics.caveats import data_caveats, planning_caveats
from lbic.postprocess.statistics.scopes import CellKey, cells_of, task_names
from lbic.postprocess.statistics.shares import runtimes_of
from lbic.postprocess.statistics.table import columns_for, rows_of
from lbic.postprocess.statistics.wording import counted, listed, solvers_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lbic.postprocess.report.style import Looks

RUN = ["solver", "function", "dimension", "instance"]
FIELDS = ["seed", "evaluations", "best_delta_f", "best_f", "seconds", "popsizes", "stops", "starts", "error"]


def _with_tasks(frame: pd.DataFrame, algorithms: list[Algorithm]) -> pd.DataFrame:
    names = task_names(algorithms)
    return frame.assign(task=frame["function"].map(names)) if names else frame


def _ert_frame(algorithms: list[Algorithm]) -> pd.DataFrame:
    rows = rows_of(algorithms)
    columns = columns_for(rows[0].labels)
    frame = pd.DataFrame([row.values for row in rows], columns=columns).astype({columns[-1]: float})
    return _with_tasks(frame, algorithms)


def _cells(algorithms: list[Algorithm]) -> Iterator[tuple[Algorithm, CellKey]]:
    """In the order of the frames' rows."""
    for algorithm in algorithms:
        for cell in sorted(algorithm.cells, key=lambda cell: cell[::-1]):
            yield algorithm, cell


def _runs(algorithms: list[Algorithm]) -> pd.DataFrame:
    rows = []
    for algorithm, cell in _cells(algorithms):
        solved = np.isfinite(runtimes_of(algorithm.cells[cell], [algorithm.facts.final_target])[0])
        for trial, is_solved in zip(algorithm.trials(*cell), solved, strict=True):
            row = dict(zip(RUN, (algorithm.name, *cell[::-1], trial.instance), strict=True))
            row |= {field: getattr(trial.record, field) for field in FIELDS if trial.record}
            row |= {"evaluations": int(trial.evaluations[-1]), "best_delta_f": _finite(trial.deltas[-1])}
            rows.append(row | {"solved": is_solved, "best_x": trial.best_x})
    runs = pd.DataFrame(rows, columns=[*RUN, *FIELDS, "solved", "best_x"])
    if runs.duplicated(RUN).any():  # others' data may have an instance several times
        runs["repetition"] = runs.groupby(RUN).cumcount() + 1
    return runs.astype({"best_f": float, "seconds": float})


def _finite(delta: float) -> float:
    return delta if delta < math.inf else math.nan


def _trajectories(keys: pd.DataFrame, trials: list[TrialData], on_tasks: bool) -> pd.DataFrame:
    """`keys` has a row for each trial."""
    frame = keys.iloc[np.repeat(np.arange(len(trials)), [len(trial.deltas) for trial in trials])].assign(
        evaluations=np.concatenate([trial.evaluations for trial in trials]).astype(int),
        best_delta_f=np.concatenate([trial.deltas for trial in trials]),
    )
    if on_tasks:
        frame["best_f"] = np.concatenate([trial.values for trial in trials])
    return frame[frame["best_delta_f"].to_numpy() < math.inf].reset_index(drop=True)


def _checked_count(evaluations: Any) -> float:
    if not (isinstance(evaluations, numbers.Real) and 1 <= float(evaluations) < 1e15):
        raise InputError(
            f"evaluations: must be a number from 1 up, such as 100, not {shown(repr(evaluations))}."
        )
    return math.floor(float(evaluations))


def _looks(
    labels: Mapping[str, str] | None, colours: Mapping[str, Any] | None, order: Sequence[str]
) -> "Looks":
    from lbic.postprocess.report.style import Looks

    return Looks(labels or {}, colours or {}, [order] if isinstance(order, str) else list(order or ()))


class ResultFrames:
    """An experiment's results, as `lbic.run` and `lbic.load` return them.

    On a suite of tasks, each frame also has the column `task`, with the task's name.

    Attributes
    ----------
    runs : pandas.DataFrame
        A row for each run, failed ones too: `solver`, `function`, `dimension`, `instance`, `seed`,
        `evaluations`, `best_delta_f`, `best_f`, `seconds`, `popsizes`, `stops`, `starts`, `error`, `solved`
        and `best_x`. On a task, `best_x` is the run's best point: a list, or a dict by name.
    trajectories : pandas.DataFrame
        A row for each logged point of each run: the run's four columns, `evaluations` and `best_delta_f`,
        and on a task `best_f`.
    ert : pandas.DataFrame
        The table of `lbic table`: a row for each `algorithm`, `dimension` and `function`.
    warnings : list of str
        What makes a comparison of these results doubtful, such as failed runs or different instances.

    Examples
    --------
    >>> import lbic
    >>> results = lbic.load(baselines="lbic-plus", functions=1, dimensions=5)
    >>> results
    <ResultFrames: 15 runs of lbic-plus, in .runs, .trajectories and .ert>
    >>> results.ert[["algorithm", "successes", "trials"]].values.tolist()
    [['lbic-plus', 15, 15]]
    """

    runs: pd.DataFrame
    trajectories: pd.DataFrame
    ert: pd.DataFrame
    warnings: list[str]

    def __init__(self, query: Query) -> None:
        self._query = query
        with load_query(query) as selected:
            self._selected, algorithms = selected, selected.algorithms
            self._trials = [trial for each, cell in _cells(algorithms) for trial in each.trials(*cell)]
            runs = _runs(algorithms)
            self._keys = runs[runs.columns.intersection([*RUN, "repetition"])]
            trajectories = _trajectories(self._keys, self._trials, bool(task_names(algorithms)))
            self.runs, self.trajectories = (
                _with_tasks(runs, algorithms),
                _with_tasks(trajectories, algorithms),
            )
            self.ert = _ert_frame(algorithms)
            self.warnings = data_caveats(algorithms)

    def at(self, evaluations: float) -> pd.DataFrame:
        """How far each run had come after a number of evaluations.

        It warns of the solvers to which that number is unfair: those that planned for a larger budget, and
        those whose budget was smaller.

        Parameters
        ----------
        evaluations : int
            The same for every dimension. A run that ended earlier keeps its last value.

        Returns
        -------
        pandas.DataFrame
            A row for each run, in the order of `runs`: the run's four columns, the `evaluations` that it had
            spent by then, `best_f` in the task's own unit and sign, `best_delta_f`, and `planned_for_more`.
            The values are NaN until a point is feasible. On COCO's suites both are Δf, as last logged.

        Examples
        --------
        >>> import lbic
        >>> results = lbic.load(baselines="lbic-plus", functions=1, dimensions=5)
        >>> bool(results.at(500)["best_f"].median() < results.at(50)["best_f"].median())
        True
        """
        limit, algorithms = _checked_count(evaluations), self._selected.algorithms
        cells = cells_of(algorithms)
        fairness = Fairness([algorithm for algorithm in algorithms if algorithm.cells], cells)
        for caveat in planning_caveats([a for a in algorithms if a.cells], fixed_budget(limit, cells)):
            warnings.warn(caveat, stacklevel=2)
        if short := [name for name, allowed in fairness.allowed.items() if min(allowed.values()) < limit]:
            caveat = f"Short runs: some or all runs of {solvers_text(short)} had a budget below {limit:,}."
            warnings.warn(f"{caveat} They keep their last value.", stacklevel=2)
        keys = self._keys[RUN].itertuples(index=False)
        frame = self._keys.assign(
            evaluations=[int(min(limit, trial.evaluations[-1])) for trial in self._trials],
            best_f=[trial.at(limit) for trial in self._trials],
            best_delta_f=[_finite(trial.delta_at(limit)) for trial in self._trials],
            planned_for_more=[fairness.planned[name][n, function] > limit for name, function, n, _ in keys],
        )
        return _with_tasks(frame, algorithms)

    def plot(
        self,
        kind: str = "convergence",
        function: int | str | None = None,
        ax: "Axes | None" = None,
        *,
        dimension: int | None = None,
        evaluations: float | None = None,
        labels: Mapping[str, str] | None = None,
        colours: Mapping[str, Any] | None = None,
        order: Sequence[str] = (),
    ) -> "Axes":
        """Draw one of the report's charts with Matplotlib.

        Parameters
        ----------
        kind : {"convergence", "box", "ecdf", "ranks"}
            The median value against the evaluations; box plots of the values at the budget; the share of
            targets against the evaluations; or the mean ranks, as a critical-difference diagram.
        function : int or str, optional
            A task's name or a function's number. The first two kinds need it if there are several. The last
            two show by default all that the solvers have in common.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure of pyplot's, which saves its fonts as TrueType.
        dimension : int, optional
            Only this one. It is needed if the function has run in several.
        evaluations : int, optional
            The budget for "box" and "ranks". By default the report's.
        labels, colours : dict, optional
            By the solvers' names. A colour is anything that Matplotlib takes.
        order : list of str, optional
            These solvers come first. The others follow, the best first.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import lbic
        >>> results = lbic.load(baselines=["lbic-plus", "mies"], functions=[1, 2], dimensions=5)
        >>> ax = results.plot("convergence", function=2, labels={"lbic-plus": "ours"}, order=["lbic-plus"])
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['ours', 'mies']
        """
        from lbic.postprocess.report.axes import draw

        from .plots import chosen_chart

        limit = None if evaluations is None else _checked_count(evaluations)
        looks = _looks(labels, colours, order)
        chart, caveats = chosen_chart(self._selected, kind, function, dimension, limit, looks)
        for caveat in caveats:
            warnings.warn(caveat, stacklevel=2)
        return draw(chart, ax)

    def report(
        self,
        out: str | os.PathLike[str],
        budget: float | None = None,
        *,
        labels: Mapping[str, str] | None = None,
        colours: Mapping[str, Any] | None = None,
        order: Sequence[str] = (),
    ) -> Path:
        """Write the report of `lbic report` on the same sources, as they are by now.

        Parameters
        ----------
        out : path
            The folder for the page, its figures and its tables.
        budget : float, optional
            Compare within budget × dimension evaluations. By default the smallest budget of the sources'
            solvers.
        labels, colours, order : optional
            As for `plot`.

        Returns
        -------
        pathlib.Path
            The page.
        """
        from lbic.postprocess.report.write import write_report

        if budget is not None and not (isinstance(budget, int | float) and 0 < budget < math.inf):
            raise InputError("budget: must be a number above 0, such as 1e3.")
        folder = Path(out).expanduser()
        write_report(self._query, folder, budget, looks=_looks(labels, colours, order))
        return folder / "index.html"

    def __repr__(self) -> str:
        runs, solvers = counted(len(self.runs), "run"), listed(self.runs["solver"].unique())
        return f"<ResultFrames: {runs} of {solvers}, in .runs, .trajectories and .ert>"
