"""The stored runs that ship with lbic. Every export in results/ is one, or a piece of one."""

import importlib.resources
import tarfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from lbic.common.errors import InputError, near, shown
from lbic.common.names import label
from lbic.experiments.storage.manifest import Manifest
from lbic.experiments.storage.reader import MANIFEST

USUAL_SUITE = "bbob-mixint"  # its baselines come first, so a name alone means them


class Baseline(NamedTuple):
    name: str  # with @ and its budget, if the solver has also run with a larger one
    pieces: dict[Path, Manifest]

    @property
    def manifest(self) -> Manifest:
        """That of one piece. All have its suite, solver and budget."""
        return next(iter(self.pieces.values()))

    def coverage(self) -> dict[int, tuple[set[int], set[int]]]:
        """The functions and the instances in each dimension."""
        found: dict[int, tuple[set[int], set[int]]] = defaultdict(lambda: (set(), set()))
        for manifest in self.pieces.values():
            for run in manifest.expected():
                functions, instances = found[run.dimension]
                functions.add(run.function)
                instances.add(run.instance)
        return dict(sorted(found.items()))


def _manifest(archive: Path) -> Manifest | None:
    with tarfile.open(archive) as tar:
        for member in tar:
            if member.name.endswith(f"/{MANIFEST}") and (file := tar.extractfile(member)):
                return Manifest.from_json(file.read().decode(), archive)
    return None


def baselines(folder: Path | None = None) -> list[Baseline]:
    """By suite and name, each solver's largest budget first."""
    folder = folder or Path(str(importlib.resources.files("lbic.results")))
    solvers: dict[tuple[str, str], dict[float, dict[Path, Manifest]]] = defaultdict(lambda: defaultdict(dict))
    for archive in sorted(folder.rglob("*.tgz")):
        hidden = any(part.startswith(".") for part in archive.relative_to(folder).parts)
        if not hidden and (manifest := _manifest(archive)):
            (name,), conditions = manifest.solvers, manifest.conditions
            solvers[conditions.suite, name][conditions.budget_multiplier][archive] = manifest
    found = []
    for suite, name in sorted(solvers, key=lambda key: (key[0] != USUAL_SUITE, key[0], key[1].lower())):
        by_budget = solvers[suite, name]
        for budget in sorted(by_budget, reverse=True):
            suffix = "" if budget == max(by_budget) else f"@{label(budget)}"
            found.append(Baseline(name + suffix, by_budget[budget]))
    return found


def find_baseline(name: str, suite: str | None, offered: list[Baseline]) -> Baseline:
    """Upper and lower case are the same here. With no `suite`, it is the first that has the name."""
    named = [baseline for baseline in offered if baseline.name.lower() == name.lower()]
    for baseline in named:
        if suite in (None, baseline.manifest.conditions.suite):
            return baseline
    if named:
        cause = f"has run on {named[0].manifest.conditions.suite}, but these results are on {suite}."
    elif name and Path(name).exists():
        cause = "is a path. Put sources before --with."
    else:
        names = {baseline.name.lower(): baseline.name for baseline in offered}
        meant = near(name, names)
        cause = "is no baseline." + (f" Did you mean {names[meant]}?" if meant else "")
    raise InputError(f"--with: {shown(name)} {cause} `lbic baselines` lists them.")
