"""What `lbic.run` and `lbic.load` return: the solvers' data as pandas frames."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lbic.common.errors import InputError
from lbic.experiments.runs import Run
from lbic.experiments.suites.coco import FINAL_TARGET
from lbic.postprocess.query import Query, load_query
from lbic.postprocess.sources.algorithm import Algorithm
from lbic.postprocess.statistics.caveats import data_caveats
from lbic.postprocess.statistics.distributions import NO_VALUE
from lbic.postprocess.statistics.scopes import task_names
from lbic.postprocess.statistics.shares import runtimes_of
from lbic.postprocess.statistics.table import COLUMNS, rows_of
from lbic.postprocess.statistics.wording import counted, listed

RUN = ["solver", "function", "dimension", "instance"]
FIELDS = ["seed", "evaluations", "best_delta_f", "best_f", "seconds", "popsizes", "stops", "starts", "error"]


def _with_tasks(frame: pd.DataFrame, algorithms: list[Algorithm]) -> pd.DataFrame:
    names = task_names(algorithms)
    return frame.assign(task=frame["function"].map(names)) if names else frame


def _ert_frame(algorithms: list[Algorithm]) -> pd.DataFrame:
    rows = [row.values for row in rows_of(algorithms)]
    return _with_tasks(pd.DataFrame(rows, columns=COLUMNS).astype({COLUMNS[-1]: float}), algorithms)


def _trials(algorithm: Algorithm) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Each trial's row of `runs`, and its trajectory."""
    origin = algorithm.origin
    for dimension, function in sorted(algorithm.cells, key=lambda cell: cell[::-1]):
        data, trajectories = algorithm.cells[dimension, function], algorithm.trajectories(dimension, function)
        solved = np.isfinite(runtimes_of(data, [FINAL_TARGET])[0])
        for column, instance in enumerate(data.instancenumbers):
            steps = trajectories[column][trajectories[column][:, 1] < NO_VALUE]
            row = dict(zip(RUN, (algorithm.name, function, dimension, instance), strict=True))
            if origin and (record := origin.record(Run(origin.solver.name, function, dimension, instance))):
                row |= {field: getattr(record, field) for field in FIELDS}
            row["evaluations"] = int(trajectories[column][-1, 0])
            row["best_delta_f"] = steps[-1, 1] if len(steps) else np.nan
            yield row | {"solved": solved[column]}, steps


def _run_frames(algorithms: list[Algorithm]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`runs` and `trajectories`."""
    rows, steps = zip(*(trial for algorithm in algorithms for trial in _trials(algorithm)), strict=True)
    runs = pd.DataFrame(rows, columns=[*RUN, *FIELDS, "solved"]).astype({"best_f": float, "seconds": float})
    keys = RUN
    if runs.duplicated(RUN).any():  # others' data may have an instance several times
        runs["repetition"] = runs.groupby(RUN).cumcount() + 1
        keys = [*RUN, "repetition"]
    owners = np.repeat(np.arange(len(runs)), [len(each) for each in steps])
    evaluations, values = np.concatenate(steps).T
    trajectories = runs[keys].iloc[owners].reset_index(drop=True)
    trajectories = trajectories.assign(evaluations=evaluations.astype(int), best_delta_f=values)
    return _with_tasks(runs, algorithms), _with_tasks(trajectories, algorithms)


class ResultFrames:
    """An experiment's results, as `lbic.run` and `lbic.load` return them.

    On a suite of tasks, each frame also has the column `task`, with the task's name.

    Attributes
    ----------
    runs : pandas.DataFrame
        A row for each run, failed ones too: `solver`, `function`, `dimension`, `instance`, `seed`,
        `evaluations`, `best_delta_f`, `best_f`, `seconds`, `popsizes`, `stops`, `starts`, `error`
        and `solved`.
    trajectories : pandas.DataFrame
        A row for each logged point of each run: the run's four columns, `evaluations` and `best_delta_f`.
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
            self.runs, self.trajectories = _run_frames(selected.algorithms)
            self.ert = _ert_frame(selected.algorithms)
            self.warnings = data_caveats(selected.algorithms)

    def report(self, out: str | os.PathLike[str], budget: float | None = None) -> Path:
        """Write the report of `lbic report` on the same sources, as they are by now.

        Parameters
        ----------
        out : path
            The folder for the page, its figures and its tables.
        budget : float, optional
            Count the targets solved within budget × dimension evaluations. By default the smallest of the
            solvers' budgets.

        Returns
        -------
        pathlib.Path
            The page.
        """
        from lbic.postprocess.report.write import write_report

        if budget is not None and not (isinstance(budget, int | float) and 0 < budget < math.inf):
            raise InputError("budget: must be a number above 0, such as 1e3.")
        folder = Path(out).expanduser()
        write_report(self._query, folder, budget)
        return folder / "index.html"

    def __repr__(self) -> str:
        runs, solvers = counted(len(self.runs), "run"), listed(self.runs["solver"].unique())
        return f"<ResultFrames: {runs} of {solvers}, in .runs, .trajectories and .ert>"
