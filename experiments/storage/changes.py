"""Stored runs that today's code or budget would not give, in words."""

import functools
import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from lbic.common.errors import InputError, shown
from lbic.experiments.registry import BUILT_IN
from lbic.experiments.suites.info import Tasks
from lbic.experiments.user_code.digests import DATA, data_digest, digest
from lbic.experiments.user_code.local_modules import read_source

from .manifest import REVISION, TASK_NUMBERS, Code, Manifest, Parts, StoredSolver, built_in_parts
from .records import RunRecord

NAMES_SHOWN = 4
FIRST_REVISION = {REVISION: "1"}
SOLVER_MEND = "If it searches differently, replace them by adding {} to `lbic run`, or give it a new name."
TASK_MEND = "If the tasks differ, replace those runs by adding {} to `lbic run`, or choose another --out."

StoredRuns = tuple[Manifest, Sequence[RunRecord]]


def _listed(names: Iterable[str]) -> str:
    names = [shown(name, 200) for name in names]
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more


def _hash_on_disk(path: Path, is_data: bool) -> str | None:
    try:
        return data_digest(path) if is_data else digest(read_source(path))
    except (OSError, SyntaxError, UnicodeError, InputError):
        return None


def _differing(was: Parts, now: Parts) -> set[str]:
    return {part for part in was | now if was.get(part) != now.get(part)}


class _Comparison:
    """Compares the code that made a record with the files on the disk, or else with the latest job's code."""

    def __init__(self, manifest: Manifest, hash_on_disk: Callable[[Path, bool], str | None]) -> None:
        self.manifest, self.hash_on_disk = manifest, hash_on_disk

    def today(self, latest: Code) -> Parts:
        parts = dict(self.manifest.versions.get(latest.version, {}))
        for part, stored in parts.items():
            if latest.folder and part not in (REVISION, TASK_NUMBERS):
                parts[part] = self.hash_on_disk(Path(latest.folder, part), stored.startswith(DATA)) or stored
        return parts

    def of_solver(self, name: str, version: str | None) -> set[str]:
        solver = self.manifest.solvers[name]
        if solver.solver in BUILT_IN:
            was = self.manifest.versions.get(version or "", FIRST_REVISION)
            return {f"lbic's solver {solver.solver}"} if was != built_in_parts(solver.solver) else set()
        changed = set() if version else self.of_format_1(solver)
        version = version or solver.first_version
        if version and solver.latest:
            changed |= _differing(self.manifest.versions.get(version, {}), self.today(solver.latest))
        return changed

    def of_format_1(self, solver: StoredSolver) -> set[str]:
        """Format 1 hashed only the solver's own file, which is the first of today's parts."""
        hashes = set(solver.code)
        if hashes and solver.latest:
            hashes.update(list(self.today(solver.latest).values())[:1])
        return {solver.solver.rpartition(":")[0]} if len(hashes) > 1 else set()

    def of_task(self, number: int, version: str | None) -> set[str]:
        if version is None or number not in self.manifest.task_code:
            return set()
        parts = _differing(
            self.manifest.versions.get(version, {}), self.today(self.manifest.task_code[number])
        )
        files = parts - {TASK_NUMBERS}
        return files or {f"a task's {part} in {self.manifest.conditions.suite}" for part in parts}


class _Change(NamedTuple):
    parts: set[str]
    name: str  # of the solver or task
    name_to_redo: str
    runs: int


def _name_to_redo(solver: StoredSolver, manifest: Manifest) -> str:
    """The name of its sweep if it has one, since that also covers settings that have left the config."""
    sweep = solver.sweep if solver.sweep_name in manifest.solvers else solver.sweep_name
    return sweep or solver.name


def _redo_flag(names: list[str]) -> str:
    quoted = [shlex.quote(shown(name, 200)) for name in names[:NAMES_SHOWN]]
    return " ".join(["--redo", *quoted]) + (" …" if len(names) > NAMES_SHOWN else "")


def _sentences(found: Iterable[_Change], mend: str) -> list[str]:
    by_parts = defaultdict(list)
    for change in found:
        if change.parts:
            by_parts[tuple(sorted(change.parts))].append(change)
    sentences = []
    for files, group in sorted(by_parts.items()):
        verb = "has" if len(files) == 1 else "have"
        runs, names = sum(change.runs for change in group), sorted({change.name for change in group})
        flag = _redo_flag(sorted({change.name_to_redo for change in group}))
        sentences.append(
            f"{_listed(files)} {verb} changed since {runs} stored runs of "
            f"{_listed(names)} were made. {mend.format(flag)}"
        )
    return sentences


def _code_changes(stored: Sequence[StoredRuns]) -> list[str]:
    """A sentence for each set of files that has changed since some of the records were made."""
    solvers, tasks, hash_once = [], [], functools.cache(_hash_on_disk)
    for manifest, records in stored:
        compare = _Comparison(manifest, hash_once)
        for (name, code), runs in Counter((record.solver, record.code) for record in records).items():
            name_to_redo = _name_to_redo(manifest.solvers[name], manifest)
            solvers.append(_Change(compare.of_solver(name, code), name, name_to_redo, runs))
        for (number, code), runs in Counter((r.function, r.task_code) for r in records).items():
            if task := manifest.tasks.get(number):
                tasks.append(_Change(compare.of_task(number, code), task.name, task.name, runs))
    return _sentences(solvers, SOLVER_MEND) + _sentences(tasks, TASK_MEND)


def tasks_that_differ(tasks: Tasks, records: Iterable[RunRecord]) -> list[str]:
    """For records of several folders, each of which may be consistent in itself."""
    versions = defaultdict(set)
    for record in records:
        versions[record.function].add(record.task_code)
    names = [task.name for number, task in tasks.items() if len(versions[number]) > 1]
    if not names:
        return []
    return [
        f"The sources ran on different versions of the code or data of {_listed(names)}. "
        "Check that the tasks are the same."
    ]


def _budget_changes(stored: Sequence[StoredRuns]) -> list[str]:
    by_budget = defaultdict(list)
    for manifest, records in stored:
        for record in filter(manifest.is_outdated, records):
            task, multiplier = manifest.tasks.get(record.function), manifest.conditions.budget_multiplier
            budget = f"{task.budget:,} evaluations" if task and task.budget else f"{multiplier:g} × dimension"
            by_budget[budget].append(record.solver)
    return [
        f"{len(names)} stored runs of {_listed(sorted(set(names)))} had a smaller budget than "
        f"{budget}. Run them again with that budget."
        for budget, names in by_budget.items()
    ]


def joint_changes(stored: Sequence[StoredRuns]) -> list[str]:
    return _code_changes(stored) + _budget_changes(stored)


def changes(manifest: Manifest, records: Iterable[RunRecord]) -> list[str]:
    return joint_changes([(manifest, list(records))])
