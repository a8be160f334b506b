"""Several result folders as one."""

from pathlib import Path

from lbic.common.errors import InputError

from .joining import combined, differences
from .manifest import Manifest
from .reader import Results, by_cell
from .records import RunOutcome, RunRecord
from .writer import open_store


def _joint_manifest(sources: list[Results]) -> tuple[Manifest, list[Results]]:
    """The joint manifest and its sources. A source with other settings and no finished run is left out."""
    sources = sorted(sources, key=lambda source: not source.done)
    joint, agreeing = sources[0].manifest, sources[:1]
    for source in sources[1:]:
        found = differences(joint, source.manifest, set(joint.solvers))
        if found and source.done:
            raise InputError(
                f"{source.folder}: has other settings than the folders before it: {'; '.join(found[:10])}. "
                "`lbic report` takes such folders side by side."
            )
        if not found:
            joint = combined(joint, source.manifest, set(joint.solvers))
            agreeing.append(source)
    return joint.unsharded(), agreeing


def _improves(new: RunRecord, results: Results) -> bool:
    """Whether it should take the place of what `results` has of that run."""
    old = results.records.get(new.run)
    if old is None:
        return True
    if results.manifest.is_outdated(old) and new.budget > old.budget:
        return True
    is_same = old._replace(offset=0, length=0) == new._replace(offset=0, length=0)
    return old.error is not None and new.budget >= old.budget and not is_same


def merge(folders: list[Path], out: Path) -> Results:
    """Add to `out` the runs that it lacks. The other folders are only read."""
    manifest, sources = _joint_manifest([Results(folder) for folder in folders])
    with open_store(out, manifest) as store:
        for source in sources:
            for records in by_cell(source.records.values()).values():
                new = [record for record in records if _improves(record, store.results)]
                source.texts(new)  # refuses damaged data
                for record, packed in zip(new, source.packed(new), strict=True):
                    store.add(RunOutcome(record, packed))
        return store.results
