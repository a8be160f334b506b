"""Reading a result folder. Safe while a job writes to it.

experiment.json   what was asked for (manifest.py)
runs.jsonl        one record per line, appended as runs end
runs.coco         each run's COCO files, compressed, appended before its record
coco/<solver>/    plain COCO data, derived from the two above (coco_files.py)
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from lbic.common.errors import InputError
from lbic.experiments.runs import Cell, Run

from .coco_logs import empty_log
from .manifest import Manifest
from .records import CocoText, RunRecord

MANIFEST, RECORDS, TEXTS = "experiment.json", "runs.jsonl", "runs.coco"


def is_result_folder(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() and (folder / RECORDS).is_file()


def no_result_folder(folder: Path) -> InputError:
    cause = f"it has no {MANIFEST} and {RECORDS}" if folder.is_dir() else "there is no such folder"
    return InputError(f"{folder}: not a result folder: {cause}. Give the --out folder of `lbic run`.")


class Results:
    """A folder's records. Of several for one run the last counts, and a failed run is an unsolved trial."""

    def __init__(self, folder: Path) -> None:
        if not is_result_folder(folder):
            raise no_result_folder(folder)
        self.folder = folder
        self.records: dict[Run, RunRecord] = {}
        self.damaged_lines = 0
        *lines, self.torn_tail = (folder / RECORDS).read_bytes().split(b"\n")
        # Read after the records, these two are at least as new as they are.
        self.manifest = Manifest.from_json(
            (folder / MANIFEST).read_text("utf-8-sig", "replace"), folder / MANIFEST
        )
        size = (folder / TEXTS).stat().st_size if (folder / TEXTS).exists() else 0
        for line in lines:
            try:
                record = RunRecord(**json.loads(line))
                if record.offset + record.length > size:
                    raise ValueError("its COCO data didn't reach the disk")
            except (ValueError, TypeError):
                self.damaged_lines += bool(line.strip())
            else:
                if record.solver in self.manifest.solvers:  # or else it has been dropped meanwhile
                    self.records[record.run] = self.manifest.migrated(record)

    @property
    def done(self) -> dict[Run, RunRecord]:
        return {run: record for run, record in self.records.items() if record.error is None}

    @property
    def failed(self) -> dict[Run, RunRecord]:
        return {run: record for run, record in self.records.items() if record.error is not None}

    def used_solvers(self) -> set[str]:
        return {run.solver for run in self.records}

    def missing(self) -> list[Run]:
        """The runs that were asked for and have no record."""
        return sorted(self.manifest.expected() - self.records.keys())

    def packed(self, records: Iterable[RunRecord]) -> list[bytes]:
        if not (self.folder / TEXTS).exists():  # then no record has any
            return [b"" for _ in records]
        packed = []
        with (self.folder / TEXTS).open("rb") as file:
            for record in records:
                file.seek(record.offset)
                packed.append(file.read(record.length))
        return packed

    def texts(self, records: Sequence[RunRecord]) -> list[CocoText]:
        suite, texts = self.manifest.conditions.suite, []
        for record, packed in zip(records, self.packed(records), strict=True):
            try:
                texts.append(
                    CocoText.unpack(packed) if packed else empty_log(suite, record.run, record.budget)
                )
            except (zlib.error, ValueError):
                raise InputError(f"{self.folder / TEXTS}: is damaged. Restore it from a copy.") from None
        return texts


def by_cell(records: Iterable[RunRecord]) -> dict[Cell, list[RunRecord]]:
    """Each cell's records, in the order of their instances."""
    cells = defaultdict(list)
    for record in sorted(records, key=lambda record: record.run):
        cells[record.run.cell].append(record)
    return dict(cells)
