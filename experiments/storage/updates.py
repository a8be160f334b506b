"""What a new job, or `lbic drop`, changes in a result folder before any run. Nothing is written here."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from lbic.common.errors import InputError, shown, suggestion
from lbic.experiments.runs import Run

from .joining import combined, differences, task_differences, with_budget_of
from .manifest import Code, Manifest
from .reader import Results
from .records import RunRecord


class Update(NamedTuple):
    manifest: Manifest
    kept: dict[Run, RunRecord]
    discarded: set[Run]


class Named(NamedTuple):
    solvers: set[str]
    tasks: set[int]


def named(names: Collection[str], manifest: Manifest, place: object) -> Named:
    """A name is that of a solver, or else of a sweep, or else of a task."""
    solvers = manifest.solvers.values()
    tasks = [(number, task.name) for number, task in manifest.tasks.items()]
    found = Named(set(), set())
    for name in names:
        if any(solver.name == name for solver in solvers):
            found.solvers.add(name)
        elif swept := [solver.name for solver in solvers if solver.is_in_sweep(name)]:
            found.solvers.update(swept)
        elif numbers := [number for number, task in tasks if task == name]:
            found.tasks.update(numbers)
        else:
            choices = dict.fromkeys([*(solver.name for solver in solvers), *(task for _, task in tasks)])
            kinds = "solver or task" if tasks else "solver"
            raise InputError(f"{place} has no {kinds} {shown(name)}. {shown(suggestion(name, choices), 500)}")
    return found


def _redone(names: Collection[str], old: Manifest, new: Manifest) -> Named:
    """What --redo removes. That includes a sweep's former settings, and a task's former place in the list."""
    found = named(names, new, "--redo: the config")
    for name in set(names) - new.solvers.keys():
        if any(solver.is_in_sweep(name) for solver in new.solvers.values()):
            found.solvers.update(solver.name for solver in old.solvers.values() if solver.is_in_sweep(name))
    tasks = {new.tasks[number].name for number in found.tasks}
    found.tasks.update(number for number, task in old.tasks.items() if task.name in tasks)
    return found


def _without(records: dict[Run, RunRecord], gone: Named) -> dict[Run, RunRecord]:
    return {
        r: record
        for r, record in records.items()
        if r.solver not in gone.solvers and r.function not in gone.tasks
    }


def _contradictions(old: Manifest, new: Manifest, runs: Collection[Run]) -> list[str]:
    old = old.with_tasks({run.function for run in runs})
    return differences(old, new, {run.solver for run in runs})


def _superseded(old: Manifest, new: Manifest, solvers: Iterable[str]) -> Named:
    """Those of the solvers, and the tasks, that are something else in `new`."""
    no_tasks = old.with_tasks(())
    changed_solvers = {name for name in solvers if differences(no_tasks, new, {name})}
    return Named(changed_solvers, set(task_differences(old, new)))


def _settled(manifest: Manifest, old: Manifest, records: Iterable[RunRecord]) -> Manifest:
    """Pin a solver to the code that made its runs, once its file belongs to a solver of another name."""
    versions, solvers = defaultdict(set), dict(manifest.solvers)
    for record in records:
        versions[record.solver].add(record.code)
    for name, (version, *others) in versions.items():
        was, now = old.solvers[name].latest, solvers[name].latest
        if version and not others and was and was.folder and now and not now.folder:
            solvers[name] = replace(solvers[name], latest=Code(version))
    return replace(manifest, solvers=solvers)


def updating(results: Results, new: Manifest, redo: Collection[str] = ()) -> Update:
    """`new` must not contradict a finished run, but for a larger budget. Failed runs give way to it."""
    old = with_budget_of(results.manifest, new)
    kept = _without(results.records, _redone(redo, old, new))
    finished = [run for run, record in kept.items() if record.error is None]
    if found := _contradictions(old, new, finished):
        mend = "give a changed solver a new name, replace its or a task's runs with --redo NAME"
        if all(difference.startswith("task ") for difference in found):
            mend = "add new tasks at the end of the list, remove the old ones with `lbic drop`"
        raise InputError(
            f"{results.folder}: holds runs with other settings: {'; '.join(found[:10])}. "
            f"Undo the change, {mend}, or choose another --out."
        )
    only_failed = {run.solver for run in kept} - {run.solver for run in finished}
    kept = _without(kept, _superseded(old, new, only_failed))
    used_tasks = {run.function for run in kept}
    manifest = combined(old.with_tasks(used_tasks), new, {run.solver for run in kept})
    manifest = _settled(
        manifest, old, [record for record in kept.values() if record.solver not in new.solvers]
    )
    if results.records and old.conditions == new.conditions:
        # A shard keeps its runs also when all are redone.
        manifest = replace(manifest, first_budget_multiplier=old.first_budget_multiplier)
    return Update(manifest, kept, results.records.keys() - kept.keys())


def dropping(results: Results, names: Collection[str]) -> Update:
    old = results.manifest
    gone = named(names, old, f"{results.folder}:")
    kept = _without(results.records, gone)
    manifest = old.with_solvers(old.solvers.keys() - gone.solvers).with_tasks(old.tasks.keys() - gone.tasks)
    if old.tasks and not manifest.tasks:
        manifest = replace(manifest, requests=[])
    return Update(manifest, kept, results.records.keys() - kept.keys())
