"""`lbic.tune`, and what it shares with the command."""

import contextlib
import copy
import functools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lbic.common.errors import InputError, shown
from lbic.experiments.config.reading import MAX_RUNS, load_config
from lbic.experiments.experiment import Experiment
from lbic.experiments.progress import ConsoleProgress, RoundProgress
from lbic.experiments.runner import open_backend, run_experiment
from lbic.experiments.suites.info import facts_of
from lbic.experiments.tuning.tuner import NoWinner, Tuner
from lbic.postprocess.frames.api import Names, Numbers, PathLike, read_call, words
from lbic.solvers.inputs.kinds import is_number

from . import page
from .scores import fresh_score, run_score


@dataclass(frozen=True)
class TuningResult:
    """What `lbic.tune` found. `print` gives it in sentences.

    Attributes
    ----------
    best : dict
        The winner's values of the swept options. A key inside a mapping is called "outer.inner".
        If a solver without a sweep has won, these are all its options.
    name : str
        The winner's name in the result folder.
    score : float
        Its score from 0 to 1, on instances that had no part in choosing it.
    interval : (float, float)
        The score's 95% interval, or None.
    tied : list of str
        The other settings that lasted to the end.
    runs, failed_runs, evaluations : int
        What the whole tuning took.
    warnings : list of str
        What may make the result mislead.
    """

    best: dict[str, Any]
    name: str
    score: float
    interval: tuple[float, float] | None
    tied: list[str]
    runs: int
    failed_runs: int
    evaluations: int
    warnings: list[str]
    summary: str

    def __str__(self) -> str:
        return self.summary


def _check_cost(experiment: Experiment, share: Any, runs: Any) -> None:
    if share is not None and not (is_number(share) and 0 < share <= 1):
        raise InputError(f"share: must be a number above 0 and up to 1, not {shown(repr(share))}.")
    if runs is not None and not (is_number(runs) and 1 <= runs <= MAX_RUNS and runs % 1 == 0):
        raise InputError(f"runs: must be a whole number from 1 to {MAX_RUNS:,}, not {shown(repr(runs))}.")
    if share is not None and runs is not None:
        raise InputError("share: and runs both set the cost. Remove one.")
    if share is not None and experiment.families:
        raise InputError("share: is of a grid, and a range without a count has none. Set runs instead.")


def tune_config(
    config: Any,
    folder: Path,
    flags: dict[str, str],
    *,
    share: float | None,
    runs: int | None,
    jobs: int | None,
    scheduler: str | None,
    redo: list[str],
) -> TuningResult:
    experiment = load_config(config, flags, ranges=True)
    if len(experiment.solvers) < 2 and not experiment.families:
        raise InputError(
            f"{'solvers' if isinstance(config, Mapping) else config}: has one setting, so there is nothing "
            "to race. Add a sweep, as in `sweep: {alpha: [0.5, 1, 2]}`."
        )
    _check_cost(experiment, share, runs)
    page.check_files(folder)
    said: set[str] = set()
    with contextlib.ExitStack() as stack:
        backend = open_backend(jobs, scheduler, stack)

        def run_part(part: Experiment) -> None:
            with RoundProgress(experiment.suite.tasks, said) as progress:
                run_experiment(part, folder, backend, progress, redo=redo)
            redo.clear()

        score = functools.partial(run_score, targets=facts_of(experiment.conditions.suite).targets)
        tuner = Tuner(experiment, folder, run_part, score, ConsoleProgress().say)
        try:
            tuning = tuner.tune(share, runs and int(runs))
        except NoWinner:
            page.remove_files(folder)
            raise
    estimate, winner = fresh_score(tuning, folder), tuning.winner
    page.write_files(tuning, estimate, folder)
    return TuningResult(
        best=copy.deepcopy(winner.swept or winner.options),
        name=winner.name,
        score=estimate.value,
        interval=estimate.interval,
        tied=tuning.race.standings[-1].going_on[1:],
        runs=len(tuning.records),
        failed_runs=sum(record.error is not None for record in tuning.records),
        evaluations=tuning.evaluations,
        warnings=page.caveats(tuning),
        summary="\n".join(page.findings(tuning, estimate)),
    )


def tune(
    config: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    runs: int | None = None,
    share: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    redo: Names = (),
    functions: Numbers = None,
    dimensions: Numbers = None,
    instances: Numbers = None,
    budget_multiplier: float | None = None,
    seed: int | None = None,
    timeout: float | None = None,
) -> TuningResult:
    """Find a solver's best setting, as `lbic tune` does. The same call resumes after an interruption.

    Parameters
    ----------
    config : path, str or dict
        As for `lbic.run`, with a `sweep` or several solvers. From a range without a `count`, lbic-model
        proposes the settings.
    out : path
        The result folder. It also gets best.yaml and tuning.html.
    runs : int, optional
        About how many runs it may take in all.
    share : float, optional
        In place of `runs`, the part of a grid's evaluations that it may spend.
    jobs, scheduler, redo, functions, dimensions, instances, budget_multiplier, seed, timeout : optional
        As for `lbic.run`.

    Returns
    -------
    TuningResult
        With the winning options in `best`, and their `score` on instances that had no part in the race.

    Raises
    ------
    lbic.InputError
        If the config is wrong, or doesn't fit the runs in `out`.
    RuntimeError
        If all runs fail.

    Examples
    --------
    >>> import lbic, tempfile
    >>> def shrink(problem, rng, factor):
    ...     for power in range(20):
    ...         problem([factor**power])
    >>> task = lbic.Task("distance", lambda x: abs(x[0]), [(-1, 1)], optimum=0, budget=20)
    >>> config = {"suite": [task], "solvers": [{"solver": shrink, "sweep": {"factor": [0.1, 0.5, 0.9]}}]}
    >>> with tempfile.TemporaryDirectory() as out:
    ...     lbic.tune(config, out, jobs=1).best
    {'factor': 0.1}
    """
    selection = {"functions": functions, "dimensions": dimensions, "instances": instances}
    folder, flags = read_call(
        out, **selection, budget_multiplier=budget_multiplier, seed=seed, timeout=timeout
    )
    result = tune_config(
        config, folder, flags, share=share, runs=runs, jobs=jobs, scheduler=scheduler, redo=words(redo)
    )
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result
