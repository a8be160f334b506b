"""Whether two manifests go together, and what they say together."""

import json
from dataclasses import asdict, replace
from typing import Any

from lbic.common.errors import shown
from lbic.common.names import slug
from lbic.experiments.suites.info import conflicts

from .manifest import Code, Manifest, Request, StoredSolver


def differences(old: Manifest, new: Manifest, used: set[str]) -> list[str]:
    """What in `new` contradicts the runs that the solvers in `used` have finished under `old`."""
    before, after = asdict(old.conditions), asdict(new.conditions)
    found = [
        f"{key} was {before[key]} and is now {after[key]}"
        for key in before
        if used and before[key] != after[key]
    ]
    folders = {slug(name).lower(): name for name in used}
    for name, solver in new.solvers.items():
        if name in used:
            was, now = old.solvers[name].settings(), solver.settings()
            found += [
                f"{shown(name)}: {key} was {was.get(key, 'not set')} and is now {now.get(key, 'not set')}"
                for key in unequal_settings(was, now)
            ]
        elif twin := folders.get(slug(name).lower()):
            found.append(f"{shown(name)} differs from the stored {shown(twin)} only in case")
    return [*found, *task_differences(old, new).values()]


def task_differences(old: Manifest, new: Manifest) -> dict[int, str]:
    """By the old number, the tasks whose runs can't stand beside those of `new`."""
    found = {}
    for number in sorted(old.tasks.keys() & new.tasks.keys()):
        was, now = old.tasks[number], new.tasks[number]
        before, after = old.conditions.budget(was.dimension, was), new.conditions.budget(now.dimension, now)
        if was.budget != now.budget and before != after:
            found[number] = f"{shown(was.name)}: budget was {before} and is now {after}"
    return found | conflicts(old.tasks, new.tasks)


def unequal_settings(first: dict[str, str], second: dict[str, str]) -> list[str]:
    """Their keys. The options of two different solvers aren't compared."""
    if first.get("solver") != second.get("solver"):
        return ["solver"]
    return [key for key in first | second if not _same(first.get(key), second.get(key))]


def _same(first: str | None, second: str | None) -> bool:
    """Whether two settings are equal, as 1 and 1.0 are."""
    try:
        return first == second or json.loads(first or "") == json.loads(second or "")
    except ValueError:
        return False


def with_budget_of(old: Manifest, new: Manifest) -> Manifest:
    """`old`, with each budget of `new` that is larger."""
    tasks = dict(old.tasks)
    for number in tasks.keys() & new.tasks.keys():
        was, now = tasks[number], new.tasks[number]
        if new.conditions.budget(now.dimension, now) >= old.conditions.budget(was.dimension, was):
            tasks[number] = replace(was, budget=now.budget)
    multiplier = max(old.conditions.budget_multiplier, new.conditions.budget_multiplier)
    return replace(old, conditions=replace(old.conditions, budget_multiplier=multiplier), tasks=tasks)


def _continued(old: StoredSolver, new: StoredSolver) -> StoredSolver:
    """`new`, with what is known of the code behind records of format 1."""
    first_version = old.first_version or new.first_version
    if old.latest is None and new.latest:
        first_version = first_version or new.latest.version
    return replace(new, code=list(dict.fromkeys(old.code + new.code)), first_version=first_version)


def _joint_solvers(old: Manifest, new: Manifest, used: set[str]) -> dict[str, StoredSolver]:
    solvers = dict(old.solvers)
    sweeps = {(solver.sweep, solver.solver): solver.latest for solver in new.solvers.values() if solver.sweep}
    renamed = {solver.solver for name, solver in new.solvers.items() if name not in old.solvers}
    for name, solver in old.solvers.items():
        if solver.latest is None:
            continue
        if (
            solver.sweep and (solver.sweep, solver.solver) in sweeps
        ):  # it has left the sweep, but shares its code
            solvers[name] = replace(solver, latest=sweeps[solver.sweep, solver.solver])
        elif solver.solver in renamed:  # its file now belongs to a solver of another name
            solvers[name] = replace(solver, latest=Code(solver.latest.version))
    for name, solver in new.solvers.items():
        solvers[name] = _continued(old.solvers[name], solver) if name in used else solver
    return solvers


def combined(old: Manifest, new: Manifest, used: set[str]) -> Manifest:
    """Both together. Of the old solvers, only those in `used` are kept unless `new` names them again."""
    if not used:
        return new
    old = old.with_solvers(used | new.solvers.keys())
    requests: list[Request] = []
    for request in old.requests + new.requests:
        if request not in requests:
            requests.append(request)
    environments: dict[str, dict[str, Any]] = {}
    for environment in old.environments + new.environments:
        environments.setdefault(json.dumps(environment | {"first_used": None}), environment)
    return replace(
        new,
        first_budget_multiplier=old.first_budget_multiplier,
        solvers=_joint_solvers(old, new, used),
        requests=requests,
        environments=list(environments.values()),
        tasks=old.tasks | new.tasks,
        task_code=old.task_code | new.task_code,
        versions=old.versions | new.versions,
    )
