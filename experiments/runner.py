"""Run what is missing from a result folder."""

import contextlib
import functools
import numbers
import typing
from collections import Counter
from collections.abc import Callable, Collection, Generator, Mapping
from pathlib import Path

from lbic.common.errors import InputError, shown
from lbic.common.supervisor import MAX_WORKERS, available_cores

from .backends import cluster, pool
from .experiment import Experiment
from .plan import Costs, runs_of, schedule
from .runs import Run
from .shards import Shard
from .storage.changes import changes
from .storage.manifest import Manifest, manifest_of
from .storage.reader import Results, is_result_folder
from .storage.records import RunOutcome, RunRecord
from .storage.updates import named, updating
from .storage.writer import check_out_folder, open_store

Backend = Callable[[Experiment, list[Run], Callable[[str], object]], Generator[RunOutcome, None, None]]


def open_backend(jobs: int | None, scheduler: str | None, stack: contextlib.ExitStack) -> Backend:
    """Dask's workers if there is a scheduler, and else processes here, by default one for each core."""
    if scheduler is not None:
        if jobs is not None:
            raise InputError("jobs: doesn't go with scheduler, whose workers do the runs. Remove one.")
        client = stack.enter_context(cluster.connect(scheduler))
        return functools.partial(cluster.run_on_cluster, client=client)
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and 1 <= jobs <= MAX_WORKERS):
        raise InputError(f"jobs: must be a whole number from 1 to {MAX_WORKERS}, not {shown(repr(jobs))}.")
    return functools.partial(pool.run_locally, jobs=jobs or available_cores())


class JobListener(typing.Protocol):
    def begin(self, stored: int, to_do: int, cost: float) -> None: ...

    def advance(self, record: RunRecord, cost: float) -> None: ...

    def say(self, message: str) -> None: ...


class Work(typing.NamedTuple):
    runs: list[Run]  # all that the job is about
    to_do: list[Run]
    warnings: list[str]  # about the stored runs that stay


def _work(
    experiment: Experiment, shard: Shard | None, manifest: Manifest, stored: Mapping[Run, RunRecord]
) -> Work:
    runs, to_do = runs_of(experiment, shard, manifest.first_conditions), []
    for run in runs:
        record = stored.get(run)
        if record is None or record.error is not None or manifest.is_outdated(record):
            to_do.append(run)
    staying = [stored[run] for run in stored.keys() - to_do]
    return Work(runs, to_do, [f"Warning: {change}" for change in changes(manifest, staying)])


def planned_work(
    experiment: Experiment, folder: Path | None, shard: Shard | None = None, redo: Collection[str] = ()
) -> Work:
    """What `run_experiment` would do. Writes nothing."""
    manifest = manifest_of(experiment, shard)
    named(redo, manifest, "--redo: the config")
    if folder is not None:
        check_out_folder(folder)
    if folder is None or not is_result_folder(folder):
        return _work(experiment, shard, manifest, {})
    update = updating(Results(folder), manifest, redo)
    return _work(experiment, shard, update.manifest, update.kept)


def missing_runs(experiment: Experiment, folder: Path | None, shard: Shard | None = None) -> list[Run]:
    return planned_work(experiment, folder, shard).to_do


def run_experiment(
    experiment: Experiment,
    folder: Path,
    backend: Backend,
    progress: JobListener,
    shard: Shard | None = None,
    redo: Collection[str] = (),
) -> list[RunRecord]:
    """Do the runs that are missing, have failed, or had a smaller budget that mattered.

    The stored runs of the solvers, sweeps and tasks in `redo` are removed first. Returns the records of
    the runs that failed.
    """
    asked, costs, failures = manifest_of(experiment, shard), Costs(experiment), []
    named(redo, asked, "--redo: the config")  # before a folder is made
    with open_store(folder, asked, redo) as store:
        manifest = store.results.manifest
        runs, to_do, warnings = _work(experiment, shard, manifest, store.results.records)
        if store.discarded:
            progress.say(f"Removed {store.discarded} stored runs.")
        for warning in warnings:
            progress.say(warning)
        left = Counter(run.cell for run in to_do)
        progress.begin(len(runs) - len(to_do), len(to_do), sum(map(costs.of, to_do)))
        with contextlib.closing(backend(experiment, schedule(to_do, costs), progress.say)) as outcomes:
            for record, coco in outcomes:
                record, cell = manifest.stamped(record), record.run.cell
                store.add(RunOutcome(record, coco))
                if record.error is not None:
                    failures.append(record)
                progress.advance(record, costs[cell])
                left[cell] -= 1
                if not left[cell]:
                    store.publish(cell)
    return failures
