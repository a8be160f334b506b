"""Writing to a result folder. Files only grow or are replaced whole, so a kill leaves a valid folder."""

import contextlib
import io
import json
import os
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from lbic.common.errors import InputError
from lbic.common.files import make_folder, replace_file, writing
from lbic.common.locks import InUse, LockedFile
from lbic.experiments.runs import Cell, Run

from . import coco_files
from .manifest import Manifest
from .reader import MANIFEST, RECORDS, TEXTS, Results, is_result_folder, no_result_folder
from .records import RunOutcome, RunRecord
from .references import References
from .updates import Update, dropping, updating

LOCK = ".lock"
SYNC_SECONDS = 5  # a power cut loses at most the runs that ended in this time


def _line(record: RunRecord) -> str:
    return json.dumps(record._asdict(), separators=(",", ":")) + "\n"


def _append(file: io.FileIO, data: bytes) -> int:
    """Write all of it or none, and return where it begins."""
    start, written = file.seek(0, os.SEEK_END), 0
    try:
        while written < len(data):
            written += file.write(data[written:])
    except BaseException:
        file.truncate(start)
        raise
    return start


def check_out_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. --out takes a folder.")
    if folder.exists() and not is_result_folder(folder):
        for name in (MANIFEST, "coco", RECORDS, TEXTS):
            path = folder / name
            if path.is_dir() or (path.exists() and path.stat().st_size):
                raise InputError(f"{folder}: has {name} but is no whole result folder. Choose another --out.")


class Store:
    """The one writer of a result folder. See `open_store`."""

    def __init__(self, results: Results, records: io.FileIO, texts: io.FileIO, discarded: int) -> None:
        self.discarded = discarded  # how many runs were removed on opening
        self.results, self._records, self._texts = results, records, texts
        self._cells: dict[Cell, set[Run]] = defaultdict(set)
        for run in results.records:
            self._cells[run.cell].add(run)
        self._synced = time.monotonic()
        self._references = References(results.manifest.tasks, results.records.values())
        self._stale = {cell for cell in self._cells if not self._is_published(cell)}

    def _is_published(self, cell: Cell) -> bool:
        header_end = self._references.header_end(cell.function)
        return coco_files.is_published(self.results.folder, cell, len(self._cells[cell]), header_end)

    def _move_reference(self, new: RunRecord, replaced: RunRecord | None) -> None:
        """If the new record changes a task's Δf, it does so for every solver."""
        function, before = new.function, self._references[new.function]
        cells = [new.run.cell._replace(solver=solver) for solver in self.results.manifest.solvers]
        cells = [cell for cell in cells if cell in self._cells]
        if replaced and replaced.best_f == before:
            others = [run for cell in cells for run in self._cells[cell] if run != new.run]
            self._references.reset(function)
            for run in others:
                self._references.note(self.results.records[run])
        self._references.note(new)
        if self._references[function] != before:
            for cell in cells:
                coco_files.withdraw(self.results.folder, cell)
            self._stale.update(cells)

    def add(self, outcome: RunOutcome) -> None:
        """Files in coco/ that the record outdates go first, so that a kill leaves no wrong one."""
        record = outcome.record._replace(offset=0, length=len(outcome.coco))
        run, replaced = record.run, self.results.records.get(record.run)
        with writing(self.results.folder):
            if record.function in self._references:
                self._move_reference(record, replaced)
            if replaced:
                coco_files.withdraw(self.results.folder, run.cell)
                self._stale.discard(run.cell)  # or an interrupt just now would put the old run back
            if outcome.coco:
                record = record._replace(offset=_append(self._texts, outcome.coco))
            _append(self._records, _line(record).encode())
            self.results.records[run] = record
            self._cells[run.cell].add(run)
            self._stale.add(run.cell)
            if time.monotonic() > self._synced + SYNC_SECONDS:
                self.sync()

    def sync(self) -> None:
        os.fsync(self._texts.fileno())
        os.fsync(self._records.fileno())
        self._synced = time.monotonic()

    def publish(self, cell: Cell) -> None:
        if cell in self._stale:
            with writing(self.results.folder):
                records = [self.results.records[run] for run in sorted(self._cells[cell])]
                texts = [
                    self._references.applied(cell.function, text) for text in self.results.texts(records)
                ]
                coco_files.publish(self.results.folder, cell, texts)
            self._stale.discard(cell)

    def publish_all(self) -> None:
        for cell in sorted(self._stale):
            self.publish(cell)


def _rewrite(folder: Path, records: Iterable[RunRecord]) -> None:
    replace_file(folder / RECORDS, "".join(map(_line, records)))


def _apply(update: Update, results: Results) -> None:
    """Each step leaves a valid folder. The data of discarded runs stays in runs.coco, unused."""
    before = References(results.manifest.tasks, results.records.values())
    after = References(update.manifest.tasks, update.kept.values())
    moved = {function for function in before if before.header_end(function) != after.header_end(function)}
    untrue = update.discarded | {run for run in results.records if run.function in moved}
    for cell in {run.cell for run in untrue}:
        coco_files.withdraw(results.folder, cell)
    if update.discarded:
        results.records = update.kept
        _rewrite(results.folder, results.records.values())
    if update.manifest != results.manifest:
        replace_file(results.folder / MANIFEST, update.manifest.to_json())
        results.manifest = update.manifest


def _repair(results: Results) -> None:
    """Clear what a kill or a power cut has left, so that new records begin on a line of their own."""
    path = results.folder / RECORDS
    for name in (RECORDS, MANIFEST):
        for half_written in results.folder.glob(f".{name}.*.new"):
            half_written.unlink()
    if results.damaged_lines:
        with path.with_suffix(".jsonl.damaged").open("ab") as copy:
            copy.write(path.read_bytes())
        _rewrite(results.folder, results.records.values())
    elif results.torn_tail:
        os.truncate(path, path.stat().st_size - len(results.torn_tail))


def _locked(folder: Path) -> LockedFile:
    """The lock is free again when its holder ends, however it ends."""
    make_folder(folder)
    try:
        check_out_folder(folder)
        return LockedFile(folder / LOCK)
    except InUse as holder:
        raise InputError(
            f"{folder}: another lbic is running in this folder.{holder} "
            "Wait for it, or give each job its own --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: can't use it for results: {error.strerror}. Choose another --out."
        ) from None


@contextlib.contextmanager
def _updated_store(results: Results, update: Update) -> Iterator[Store]:
    folder = results.folder
    with contextlib.ExitStack() as stack:
        with writing(folder):
            _repair(results)
            _apply(update, results)
            records, texts = (stack.enter_context(io.FileIO(folder / name, "a")) for name in (RECORDS, TEXTS))
        store = Store(results, records, texts, len(update.discarded))
        try:
            yield store
        finally:
            with writing(folder):
                store.sync()
            store.publish_all()


@contextlib.contextmanager
def open_store(folder: Path, manifest: Manifest, redo: Collection[str] = ()) -> Iterator[Store]:
    """Create the folder, or add `manifest` to it. On leaving, coco/ has every run.

    The runs of the solvers, sweeps and tasks that are named in `redo` are removed first.
    """
    with _locked(folder):
        with writing(folder):
            if not is_result_folder(folder):
                (folder / RECORDS).touch()
                replace_file(folder / MANIFEST, manifest.to_json())
            results = Results(folder)
        with _updated_store(results, updating(results, manifest, redo)) as store:
            yield store


def drop(folder: Path, names: Collection[str]) -> int:
    """Remove these solvers, sweeps or tasks. Returns the number of their runs."""
    if not is_result_folder(folder):
        raise no_result_folder(folder)
    with _locked(folder):
        results = Results(folder)
        with _updated_store(results, dropping(results, names)) as store:
            return store.discarded
