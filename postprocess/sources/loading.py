"""From what the user names to algorithms: result folders, COCO folders, archives and archive names."""

import contextlib
import re
import tempfile
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

from lbic.common.errors import InputError, shown
from lbic.experiments.storage.reader import MANIFEST, is_result_folder

from . import coco_archive
from .algorithm import Algorithm, Selection
from .archives import unpack
from .export import RUNS
from .foreign import foreign_algorithms
from .own import JointTasks, SolverRuns, in_export, in_result_folder, own_algorithm

ARCHIVE_SUFFIX = re.compile(r"\.(tgz|zip|tar(\.\w+)?)$", re.IGNORECASE)


def _exports_in(folder: Path) -> list[Path]:
    return [path.parent for path in sorted(folder.glob(f"*/{MANIFEST}")) if (path.parent / RUNS).is_file()]


class _Loader:
    """Finds the algorithms in a source. Those of lbic wait until all sources are known."""

    def __init__(self, selection: Selection, scratch: Path) -> None:
        self.selection, self.scratch = selection, scratch

    def archive(self, path: Path, source: str, official: bool = False) -> Sequence[SolverRuns | Algorithm]:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        unpack(path, folder)
        if exports := _exports_in(folder):
            return [stored for export in exports for stored in in_export(export, source)]
        name = ARCHIVE_SUFFIX.sub("", path.name)
        return foreign_algorithms(folder, source, name, self.selection, self.scratch, official)

    def folder(self, path: Path, source: str) -> Sequence[SolverRuns | Algorithm]:
        if is_result_folder(path):
            return in_result_folder(path, source)
        if (path / MANIFEST).is_file() and (path / RUNS).is_file():
            return in_export(path, source)
        visible = [file for file in sorted(path.rglob("*")) if not _is_hidden(file.relative_to(path))]
        if nested := [
            file.parent for file in visible if file.name == MANIFEST and is_result_folder(file.parent)
        ]:
            raise InputError(
                f"{source}: holds result folders, which must not be pooled. Name them, as in {nested[0]}"
            )
        archives = [file for file in visible if ARCHIVE_SUFFIX.search(file.name) and file.is_file()]
        if archives and not any(file.suffix == ".info" for file in visible):
            return [found for file in archives for found in self.archive(file, str(file))]
        return foreign_algorithms(path, source, path.resolve().name, self.selection, self.scratch, False)

    def load(self, path: Path, source: str) -> Sequence[SolverRuns | Algorithm]:
        if path.is_dir():
            return self.folder(path, source)
        return self.archive(path, source, official=not Path(source).expanduser().exists())


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def _paths(source: str) -> list[Path]:
    path = Path(source).expanduser()
    if source and path.exists():
        return [path]
    if not source or path.is_absolute() or source.startswith(".") or Path(path.parts[0]).exists():
        raise InputError(f"{shown(source, 300)}: no such file or folder.")
    return coco_archive.fetch(source)


def _check_suites(found: list[SolverRuns | Algorithm]) -> None:
    examples: dict[str, str] = {}
    for each in found:
        examples.setdefault(each.suite, each.sources[0])
    if len(examples) > 1:
        (first_suite, first), (suite, source), *_ = examples.items()
        raise InputError(
            f"{source}: is {shown(suite)} data, but {first} is {shown(first_suite)}. Report them apart."
        )


def _tell_apart(algorithms: list[Algorithm]) -> None:
    counts = Counter(algorithm.name for algorithm in algorithms)
    for algorithm in algorithms:
        if counts[algorithm.name] > 1:
            algorithm.name += f" ({shown(algorithm.sources[0], 500)})"


@contextlib.contextmanager
def load_sources(
    sources: Sequence[str],
    functions: Container[int] | None = None,
    dimensions: Container[int] | None = None,
    instances: Container[int] | None = None,
) -> Iterator[list[Algorithm]]:
    """The algorithms' files exist until the context ends. No source is written to.

    An algorithm that has none of the selected trials has no cells.
    """
    paths = {path.resolve(): (path, source) for source in sources for path in _paths(source)}
    with tempfile.TemporaryDirectory(prefix="lbic-") as scratch:
        loader = _Loader(Selection(functions, dimensions, instances), Path(scratch))
        found: list[SolverRuns | Algorithm] = []
        own: list[SolverRuns] = []
        for path, source in paths.values():
            for new in loader.load(path, source):
                if isinstance(new, Algorithm):
                    found.append(new)
                elif not any(known.absorb(new) for known in own):
                    found.append(new)
                    own.append(new)
        if len(own) == len(found) and not any(stored.records for stored in own):
            raise InputError(f"{', '.join(sources)}: no run has finished. `lbic status` shows why.")
        _check_suites(found)
        joint = JointTasks(own)
        algorithms = [
            own_algorithm(each, joint, loader.selection, loader.scratch)
            if isinstance(each, SolverRuns)
            else each
            for each in found
        ]
        _tell_apart(algorithms)
        yield algorithms
