"""COCO's .info files, and the data that they refer to."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from lbic.common.errors import InputError
from lbic.experiments.runs import Cell
from lbic.experiments.storage.coco_files import files_of, write_files
from lbic.experiments.storage.records import CocoText
from lbic.experiments.suites.info import TASK_FACTS, facts_of
from lbic.experiments.suites.task_data import MARK
from lbic.postprocess.quiet_cocopp import cocopp, quiet

# cocopp.pproc.DataSet: the trials on one function in one dimension. We add the `entries` that it was read
# from, and its suite's `facts`.
DataSet = Any

FIELD = re.compile(r"(\w+) *= *('[^']*'|[^,]*)")
TRIAL = re.compile(r"(?:^%.*\n)*(?:^[^%\n].*(?:\n+|\Z))+", re.MULTILINE)  # in a data file


class Entry(NamedTuple):
    """Three lines of a .info file, about trials on one function in one dimension."""

    path: Path
    source: str
    header: str
    comment: str
    data: str  # data files, each followed by its trials

    @property
    def fields(self) -> dict[str, str]:
        return {key: value.strip(" '") for key, value in FIELD.findall(self.header)}

    @property
    def suite(self) -> str:
        """As cocopp takes it, also where an old header doesn't say."""
        fields = self.fields
        if "suite" in fields:
            return fields["suite"].replace("sbox-cost", "bbob-boxed")
        if "indicator" in fields:
            return "bbob-biobj"
        return "bbob-noisy" if self.key[1] > 100 else "bbob"

    @property
    def key(self) -> tuple[int, int]:
        """The dimension and the function."""
        try:
            return int(self.fields["DIM"]), int(self.fields["funcId"])
        except (KeyError, ValueError):
            raise _unreadable(self.path, self.source) from None


def _unreadable(path: Path, source: str) -> InputError:
    return InputError(f"{source}: cocopp can't read {path.name} or its data files. Restore or remove it.")


def _read(path: Path) -> str:
    return path.read_text("utf-8-sig", "replace")


def entries_in(path: Path, source: str) -> list[Entry]:
    """A header without data, as a killed experiment leaves at the end, is passed over."""
    lines = [line.strip() for line in _read(path).splitlines() if line.strip()]
    entries = []
    for header, comment, data in zip(lines, lines[1:], lines[2:], strict=False):
        if comment.startswith("%") and "=" in header and "dat," in data:
            entries.append(Entry(path, source, header, comment, data))
    if not entries:
        raise _unreadable(path, source)
    return entries


def entries_under(folder: Path, source: str) -> list[Entry]:
    paths = [path for path in folder.rglob("*.info") if not path.name.startswith("._")]  # macOS adds these
    return [entry for path in sorted(paths) for entry in entries_in(path, source)]


def instance_of(text: CocoText) -> int:
    return int(text.entry.partition(":")[0])


def texts_of(entry: Entry) -> list[CocoText]:
    """Each trial apart."""
    words = [word.strip() for word in entry.data.split(",")]
    names = [word.replace("\\", "/") for word in words if word.endswith("dat")]
    trials = [word for word in words if word[:1].isdigit() and not word.endswith("dat")]
    sections: dict[str, list[str]] = {"dat": [], "tdat": []}
    try:
        for suffix, found in sections.items():
            for name in names:
                found += TRIAL.findall(
                    _read((entry.path.parent / name).with_suffix(f".{suffix}")).rstrip() + "\n"
                )
        together = zip(trials, sections["dat"], sections["tdat"], strict=True)
        return [CocoText(entry.header, trial, {"dat": dat, "tdat": tdat}) for trial, dat, tdat in together]
    except (OSError, ValueError):
        raise _unreadable(entry.path, entry.source) from None


def written(folder: Path, cell: Cell, texts: list[CocoText], source: str) -> Entry:
    files = files_of(cell, texts)
    write_files(folder, files)
    info = list(files)[-1]
    return Entry(folder / info, source, *files[info].splitlines())


def _data_set(entry: Entry) -> DataSet:
    cocopp.testbedsettings.reset_current_testbed()
    try:
        with quiet():
            data = cocopp.pproc.DataSet(entry.header, entry.comment, entry.data, str(entry.path))
            whole = len(data.maxevals) == len(data.instancenumbers) == data.nbRuns() and data.funvals.size
    except Exception:  # cocopp fails in many ways on files that were cut short
        whole = False
    if not whole:
        raise _unreadable(entry.path, entry.source)
    return data


def data_set_of(entries: list[Entry]) -> DataSet:
    """All their trials, in their order."""
    data, *others = map(_data_set, entries)
    for other in others:
        other.algId, other.comment, other.precision = data.algId, data.comment, data.precision
        with quiet():
            cocopp.pproc.DataSetList([data]).append(other)  # joins the trials in place
    data.entries = entries
    data.facts = TASK_FACTS if MARK in entries[0].header else facts_of(entries[0].suite)
    return data
