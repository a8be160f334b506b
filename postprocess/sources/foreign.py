"""Plain COCO data, from any program."""

import re
import tempfile
from collections import defaultdict
from pathlib import Path

from lbic.common.errors import InputError, shown
from lbic.experiments.runs import Cell
from lbic.experiments.suites.info import COCO_SUITES
from lbic.experiments.suites.task_data import MARK

from .algorithm import Algorithm, Selection
from .coco_index import Entry, data_set_of, entries_under, instance_of, texts_of, written


def _suite_of(entries: list[Entry], source: str) -> str:
    if any(MARK in entry.header for entry in entries):
        raise InputError(
            f"{source}: is data on tasks, without their names and optima. Give its result folder or export."
        )
    found = sorted({entry.suite for entry in entries})
    if len(found) > 1:
        suites = " and ".join(map(shown, found))
        raise InputError(f"{source}: holds data of several suites: {suites}. Name the folders of one suite.")
    (suite,) = found
    if suite not in COCO_SUITES:
        raise InputError(f"{source}: is {shown(suite)} data. lbic reads {', '.join(COCO_SUITES)}.")
    return suite


def _selected(entry: Entry, selection: Selection, scratch: Path) -> Entry | None:
    dimension, function = entry.key
    if not selection.has_cell(dimension, function):
        return None
    if selection.instances is None:
        return entry
    texts = [text for text in texts_of(entry) if instance_of(text) in selection.instances]
    if not texts:
        return None
    return written(Path(tempfile.mkdtemp(dir=scratch)), Cell("", function, dimension), texts, entry.source)


def _repeats(entries: list[Entry], name: str) -> list[str]:
    """Two folders with the same trials may be two algorithms that were given the same algId."""
    homes: dict[tuple[tuple[int, int], str], Path] = {}
    for entry in entries:
        for instance in re.findall(r", *(\d+):", entry.data):
            home = homes.setdefault((entry.key, instance), entry.path.parent)
            if home != entry.path.parent:
                return [
                    f"{name} pools the folders {shown(home.name)} and {shown(entry.path.parent.name)}, which "
                    "have the same algId and instances. If they are two algorithms, name them as two sources."
                ]
    return []


def _algorithm(name: str, suite: str, entries: list[Entry], selection: Selection, scratch: Path) -> Algorithm:
    by_cell = defaultdict(list)
    for entry in entries:
        if selected := _selected(entry, selection, scratch):
            by_cell[entry.key].append(selected)
    name, cells = shown(name, 500), {key: data_set_of(found) for key, found in by_cell.items()}
    return Algorithm(name, [entries[0].source], suite, cells, caveats=_repeats(entries, name))


def foreign_algorithms(
    folder: Path, source: str, name: str, selection: Selection, scratch: Path, official: bool
) -> list[Algorithm]:
    """One for each algId. A single one takes the source's name, as in cocopp.

    A data set of the `official` archive is one algorithm, however its files spell the algId.
    """
    entries = entries_under(folder, source)
    if not entries:
        raise InputError(f"{source}: has no COCO data (.info files). Give the --out folder of `lbic run`.")
    suite, by_name = _suite_of(entries, source), defaultdict(list)
    for entry in entries:
        by_name[entry.fields.get("algId") or name].append(entry)
    if official or len(by_name) == 1:
        return [_algorithm(name, suite, entries, selection, scratch)]
    return [_algorithm(each, suite, own, selection, scratch) for each, own in by_name.items()]
