"""lbic's own results: result folders and exports, joined where they are parts of one experiment."""

import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from lbic.common.errors import InputError
from lbic.experiments.runs import Run
from lbic.experiments.storage.changes import tasks_that_differ
from lbic.experiments.storage.coco_logs import empty_log
from lbic.experiments.storage.joining import combined, differences
from lbic.experiments.storage.manifest import Manifest
from lbic.experiments.storage.reader import Results, by_cell
from lbic.experiments.storage.records import CocoText, RunRecord
from lbic.experiments.storage.references import References
from lbic.experiments.suites.info import TaskInfo, conflicts

from .algorithm import Algorithm, MeasuredTask, Origin, Selection
from .coco_index import data_set_of, entries_under, instance_of, texts_of, written
from .export import compacted, read_export

Texts = Callable[[Sequence[RunRecord]], list[CocoText]]  # of some records of one cell


class SourceRuns(NamedTuple):
    """What one source has of a solver."""

    source: str
    records: dict[Run, RunRecord]
    texts: Texts


@dataclass
class SolverRuns:
    """One solver's runs, before their data is read."""

    name: str
    manifest: Manifest
    expected: set[Run]
    by_source: list[SourceRuns]

    @property
    def suite(self) -> str:
        return self.manifest.conditions.suite

    @property
    def sources(self) -> list[str]:
        return [part.source for part in self.by_source]

    @property
    def records(self) -> dict[Run, RunRecord]:
        return {run: record for part in self.by_source for run, record in part.records.items()}

    def absorb(self, other: "SolverRuns") -> bool:
        """Take in other runs of the same solver with the same settings, and those that mend failed ones."""
        if self.name != other.name or differences(self.manifest, other.manifest, {self.name}):
            return False
        ours, (theirs,) = self.records, other.by_source
        shared = ours.keys() & theirs.records.keys()
        if not all(_is_retry(ours[run], theirs.records[run]) for run in shared):
            return False
        for run in shared:
            for part in [theirs] if ours[run].error is None else self.by_source:
                part.records.pop(run, None)
        self.manifest = combined(self.manifest, other.manifest, {self.name})
        self.expected |= other.expected
        self.by_source.append(theirs)
        return True


def _is_retry(first: RunRecord, second: RunRecord) -> bool:
    return first.code == second.code and (first.error is not None or second.error is not None)


def _by_solver(
    manifest: Manifest, records: Iterable[RunRecord], texts: Texts, source: str
) -> list[SolverRuns]:
    found = {
        name: SolverRuns(name, manifest, set(), [SourceRuns(source, {}, texts)]) for name in manifest.solvers
    }
    for run in manifest.unsharded().expected():
        found[run.solver].expected.add(run)
    for record in records:
        found[record.solver].by_source[0].records[record.run] = record
    return list(found.values())


def in_result_folder(folder: Path, source: str) -> list[SolverRuns]:
    results = Results(folder)

    def texts(records: Sequence[RunRecord]) -> list[CocoText]:
        return [compacted(text, results.manifest) for text in results.texts(records)]

    return _by_solver(results.manifest, results.records.values(), texts, source)


def in_export(folder: Path, source: str) -> list[SolverRuns]:
    manifest, records = read_export(folder, source)
    entries = {entry.key: entry for entry in entries_under(folder, source)}

    def texts(records: Sequence[RunRecord]) -> list[CocoText]:
        entry = entries.get((records[0].dimension, records[0].function))
        found = {instance_of(text): text for text in texts_of(entry)} if entry else {}
        for record in records:
            if record.instance in found:
                continue
            if record.error is None:
                raise InputError(f"{source}: lacks the data of {record.run}. Export it again.")
            # Format 1 has no data for a failed run.
            found[record.instance] = empty_log(manifest.conditions.suite, record.run, record.budget)
        return [found[record.instance] for record in records]

    return _by_solver(manifest, records, texts, source)


def _joint_tasks(everyone: list[SolverRuns]) -> dict[int, TaskInfo]:
    """Where sources differ, the first that states an optimum or a scale counts."""
    tasks: dict[int, TaskInfo] = {}
    for stored in {id(stored.manifest): stored for stored in everyone}.values():
        if found := list(conflicts(tasks, stored.manifest.tasks).values()):
            raise InputError(
                f"{stored.sources[0]}: has other tasks than the sources before it: "
                f"{'; '.join(found[:10])}. Report them apart."
            )
        for number, task in stored.manifest.tasks.items():
            first = tasks.setdefault(number, task)
            if first.optimum is None and task.optimum is not None:
                first = replace(task, scale=first.scale)
            tasks[number] = replace(first, scale=first.scale or task.scale)
    return tasks


def _estimated_means(tasks: dict[int, MeasuredTask], records: list[RunRecord]) -> list[str]:
    errors = defaultdict(list)
    for record in records:
        if record.standard_error:
            errors[record.function].append(record.standard_error)
    typical = {tasks[number]: statistics.median(errors[number]) for number in sorted(errors)}
    rough = [(task.name, error) for task, error in typical.items() if error > task.precision * task.unit]
    if not rough:
        return []
    name, error = rough[0]
    others = f", and likewise on {len(rough) - 1} more" if rough[1:] else ""
    return [
        f"Estimated means: a run's value on {name} is an average of repeats, with a standard error of about "
        f"{error:.2g}{others}. Finer targets and successes are met by chance. Give the task `mean`, more "
        "`repeats` or a coarser `precision`."
    ]


class JointTasks:
    """What all sources together say of the tasks. It doesn't depend on which trials are selected."""

    def __init__(self, everyone: list[SolverRuns]) -> None:
        tasks = _joint_tasks(everyone)
        records = [record for stored in everyone for record in stored.records.values()] if tasks else []
        self.references = References(tasks, records)
        self.tasks = {number: self.references.measured(number) for number in tasks}
        several = len({id(stored.manifest) for stored in everyone}) > 1
        self.caveats = tasks_that_differ(tasks, records) if several else []
        self.caveats += _estimated_means(self.tasks, records)


def own_algorithm(stored: SolverRuns, joint: JointTasks, selection: Selection, scratch: Path) -> Algorithm:
    manifest, sources = stored.manifest, stored.sources
    origin = Origin(
        manifest, manifest.solvers[stored.name], set(filter(selection.has, stored.expected)), {}, {}
    )
    records = [record for run, record in stored.records.items() if selection.has(run)]
    for record in records:
        (origin.done if record.error is None else origin.failed)[record.run] = record
    folder, cells = Path(tempfile.mkdtemp(dir=scratch)), {}
    for cell, wanted in by_cell(records).items():
        texts = []
        for part in stored.by_source:
            if held := [record for record in wanted if record.run in part.records]:
                texts += [joint.references.applied(cell.function, text) for text in part.texts(held)]
        entry = written(folder, cell, sorted(texts, key=instance_of), ", ".join(sources))
        cells[cell.dimension, cell.function] = data_set_of([entry])
    return Algorithm(stored.name, sources, stored.suite, cells, origin, joint.tasks, joint.caveats)
