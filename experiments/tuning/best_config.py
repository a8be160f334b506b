"""best.yaml: a config with the winning setting alone."""

import os
from pathlib import Path
from typing import Any

import yaml

from lbic.experiments.config.selection import format_selection
from lbic.experiments.config.suite import FROM_PYTHON
from lbic.experiments.config.user_solvers import UserSolver
from lbic.experiments.config.yaml_tree import scalar
from lbic.experiments.experiment import Experiment, Solver
from lbic.experiments.storage.manifest import manifest_of

from .rounds import fresh_round

FIRST_LINE = "# The winner of `lbic tune`.\n"


class _Dumper(yaml.SafeDumper):
    """Also quotes text such as 1e3, which is a number to our reader and not to PyYAML."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        is_plain = scalar(data) == data and data.isprintable()
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=None if is_plain else '"')


_Dumper.add_representer(str, _Dumper.represent_str)


def _from(folder: Path, file: str) -> str:
    """A user's file is named by its path from the folder of best.yaml."""
    try:
        return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another of Windows's drives
        return Path(file).as_posix()


def _reference(name: str, code: UserSolver | None, folder: Path) -> str:
    return name if code is None or code.path is None else f"{_from(folder, code.path)}:{code.function}"


def best_config(experiment: Experiment, winner: Solver, folder: Path) -> str:
    """Its instances are new ones. On those that chose it, the winner looks better than it is."""
    scored = fresh_round(experiment).instances
    instances = fresh_round(experiment, also_used=scored).instances or scored
    conditions = experiment.conditions
    entry: dict[str, Any] = {"name": winner.name, "solver": _reference(winner.solver, winner.user, folder)}
    content: dict[str, Any] = {
        "name": experiment.name,
        "suite": _reference(conditions.suite, experiment.suite.user, folder),
        "functions": format_selection(experiment.functions),
        "dimensions": list(experiment.dimensions),
        "instances": format_selection(instances),
        "budget_multiplier": conditions.budget_multiplier,
        "seed": conditions.seed,
    }
    if experiment.timeout:
        content["timeout"] = experiment.timeout
    if winner.user and winner.user.files and "files" not in winner.options:
        entry["files"] = [_from(folder, path) for path, _ in winner.user.files]
    content["solvers"] = [entry | manifest_of(experiment).solvers[winner.name].chosen_options()]
    text = yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10_000)
    if content["suite"] == FROM_PYTHON or entry["solver"].startswith("python:"):
        text = "# A suite or solver was given as a Python object. Name it here as FILE.py:NAME.\n" + text
    return (
        FIRST_LINE + "# These instances had no part in the race, so their runs give it a fair score.\n" + text
    )
