"""`lbic.run` and `lbic.load`."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lbic.common.errors import InputError
from lbic.experiments.config.reading import load_config
from lbic.experiments.progress import ConsoleProgress
from lbic.experiments.runner import open_backend, run_experiment
from lbic.postprocess.query import Query

from .results import ResultFrames

PathLike = str | os.PathLike[str]
Names = str | Iterable[str]
Numbers = int | str | Iterable[int | str] | None


def words(given: Any) -> list[str]:
    """As the command line would have them."""
    if given is None:
        return []
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [os.fspath(given) if isinstance(given, os.PathLike) else str(given)]
    return [word for each in given for word in words(each)]


def _loaded(query: Query) -> ResultFrames:
    results = ResultFrames(query)
    for warning in results.warnings:
        warnings.warn(warning, stacklevel=3)
    return results


def load(
    *sources: PathLike,
    baselines: Names = (),
    solvers: Names = (),
    without: Names = (),
    functions: Numbers = None,
    dimensions: Numbers = None,
    instances: Numbers = None,
) -> ResultFrames:
    """Read results into pandas frames. Each of their caveats is also issued as a warning.

    Parameters
    ----------
    *sources : path
        Result folders, exported archives, or others' COCO data, as for `lbic table`.
    baselines : str or list of str
        Stored runs to add, as with `--with`. They are cut to the sources' functions and dimensions.
    solvers, without : str or list of str
        Only these solvers of the sources, or all but these.
    functions, dimensions, instances : int, str or list of them, optional
        Only these, such as 5, range(1, 6) or "1-5, 8". Tasks may be given by name.

    Returns
    -------
    ResultFrames
        With the frames `runs`, `trajectories` and `ert`.

    Raises
    ------
    lbic.InputError
        If a source can't be read or nothing is selected.

    Examples
    --------
    >>> import lbic
    >>> results = lbic.load(baselines=["lbic-plus", "LB+IC-CMA"], functions=[1, 2], dimensions=10)
    >>> results.runs.groupby("solver")["solved"].sum().to_dict()
    {'LB+IC-CMA': 30, 'lbic-plus': 30}
    """
    given = (sources, baselines, solvers, without, functions, dimensions, instances)
    return _loaded(Query(*map(words, given)))


def read_call(out: PathLike, **overrides: Any) -> tuple[Path, dict[str, str]]:
    """The result folder, and the config's keys that the call sets, as the command line would have them."""
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError('out: must name a folder for the results, as in out="out/first".')
    flags = {key: ",".join(words(value)) for key, value in overrides.items() if value is not None}
    return Path(out).expanduser(), flags


def run(
    config: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    redo: Names = (),
    functions: Numbers = None,
    dimensions: Numbers = None,
    instances: Numbers = None,
    budget_multiplier: float | None = None,
    seed: int | None = None,
    timeout: float | None = None,
) -> ResultFrames:
    """Run what is missing of an experiment, as `lbic run` does, and load all that its folder holds.

    A failed run raises nothing: it counts as unsolved, has its `error` in `runs`, and causes a warning.

    Parameters
    ----------
    config : path, str or dict
        A YAML file, the name of a shipped config, or a dict with a config's keys. In a dict, a solver may
        be a function, also one from a notebook, and `suite` a list of `lbic.Task`.
    out : path
        The result folder. Runs that it has already are not repeated.
    jobs : int, optional
        Worker processes. By default one per core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers do the runs.
    redo : str or list of str
        First remove the stored runs of these solvers, as after editing them.
    functions, dimensions, instances : int, str or list of them, optional
        In place of the config's, such as 5, range(1, 6) or "1-5, 8".
    budget_multiplier, seed, timeout : number, optional
        In place of the config's.

    Returns
    -------
    ResultFrames
        With the frames `runs`, `trajectories` and `ert`.

    Raises
    ------
    lbic.InputError
        If the config is wrong, or doesn't fit the runs in `out`.

    Examples
    --------
    >>> import lbic, tempfile
    >>> def stay(problem, rng):
    ...     problem(problem.x0)
    >>> config = {"functions": 1, "dimensions": 5, "instances": "1-3", "solvers": [stay]}
    >>> with tempfile.TemporaryDirectory() as out:
    ...     results = lbic.run(config, out, jobs=1)
    >>> results.runs["evaluations"].tolist()
    [1, 1, 1]
    """
    selection = {"functions": functions, "dimensions": dimensions, "instances": instances}
    folder, flags = read_call(
        out, **selection, budget_multiplier=budget_multiplier, seed=seed, timeout=timeout
    )
    experiment = load_config(config, flags)
    with contextlib.ExitStack() as stack:
        backend = open_backend(jobs, scheduler, stack)
        progress = stack.enter_context(ConsoleProgress(experiment.suite.tasks))
        run_experiment(experiment, folder, backend, progress, redo=words(redo))
    return _loaded(Query([str(folder)]))
