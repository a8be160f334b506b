"""Single trials, and the commands that run them again."""

import itertools
import json
import os
import shlex
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from lbic.common.names import slug
from lbic.experiments.config.suite import FROM_PYTHON
from lbic.experiments.storage.manifest import Code
from lbic.experiments.storage.records import RunRecord
from lbic.postprocess.report.exhibits import rounded
from lbic.postprocess.sources.algorithm import Algorithm, Origin
from lbic.postprocess.statistics.distributions import logged_evaluations, values_at
from lbic.postprocess.statistics.scopes import CellKey
from lbic.postprocess.statistics.shares import runtimes_of

from .charts import DELTA_DIGITS, VALUE_DIGITS
from .study import Study
from .values import design_text

MAX_DESCENTS = 100  # listed for one trial
IN_PYTHON = "python:"  # the `solver:` of a function that was given as an object


def _facts(record: RunRecord, origin: Origin) -> dict[str, Any]:
    descents = list(itertools.zip_longest(record.starts, record.popsizes, record.stops))
    kept = descents if len(descents) <= MAX_DESCENTS else [*descents[: MAX_DESCENTS - 1], descents[-1]]
    return {
        "seed": str(record.seed),
        "seconds": float(f"{record.seconds:.3g}"),
        "descents": kept,
        "descentCount": len(descents),
        "countedAsBudget": not record.evaluations,
        "bestF": f"{record.best_f:.10g}" if record.best_f is not None else None,
        "earlierBudget": record.budget / record.dimension if origin.manifest.is_outdated(record) else None,
    }


def trials_of(study: Study, algorithm: Algorithm, cell: CellKey) -> list[dict[str, Any]]:
    """Each with the logged points at which its value changed, and its last."""
    trials, found = algorithm.trials(*cell), []
    solved = np.isfinite(runtimes_of(algorithm.cells[cell], [study.facts.final_target])[0])
    evaluations = logged_evaluations(max(trial.evaluations[-1] for trial in trials))
    digits = VALUE_DIGITS if study.tasks else DELTA_DIGITS
    for trial, values, is_solved in zip(trials, values_at(trials, evaluations), solved, strict=True):
        spent = int(trial.evaluations[-1])
        changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]) & (evaluations < spent))
        shown = {
            "instance": int(trial.instance),
            "solved": bool(is_solved),
            "x": [*evaluations[changes].astype(int).tolist(), spent],
            "y": rounded([*values[changes].tolist(), trial.values[-1]], digits),
        }
        if study.tasks:
            shown["delta"] = rounded(trial.deltas[-1:], DELTA_DIGITS)[0]
        if trial.best_x is not None:
            shown["design"] = design_text(trial.best_x)
        if algorithm.origin and (record := trial.record):
            shown |= _facts(record, algorithm.origin) | {"error": record.error and study.public(record.error)}
        found.append(shown)
    return found


def _from_report(reference: str, code: Code | None, out: Path) -> str:
    """`file.py:name` with the way from the report's folder to the file.

    If that way would pass the root, and so spell out the whole path, only the file's name is given.
    """
    place, _, name = reference.rpartition(":")
    file = PureWindowsPath(place).name.removesuffix(".py") + ".py"
    if place and code and code.folder and (path := Path(code.folder, file)).is_file():
        path, out = path.resolve(), out.resolve()
        is_near = path.parts[:2] == out.parts[:2]
        return f"{Path(os.path.relpath(path, out)).as_posix() if is_near else file}:{name}"
    return f"{file}:{name}" if PureWindowsPath(place).anchor else reference


def rerun_command(origin: Origin | None, out: Path) -> str | None:
    """All but the flags that select one run. None for others' data, and for code that is in no file."""
    if not origin:
        return None
    solver, conditions = origin.solver, origin.manifest.conditions
    if solver.solver.startswith(IN_PYTHON) or conditions.suite == FROM_PYTHON:
        return None
    entry = {"name": solver.name, "solver": _from_report(solver.solver, solver.latest, out)}
    config = {
        "suite": _from_report(conditions.suite, next(iter(origin.manifest.task_code.values()), None), out),
        "budget_multiplier": conditions.budget_multiplier,
        "seed": conditions.seed,
        "solvers": [entry | solver.chosen_options()],
    }
    text = shlex.quote(json.dumps(config, ensure_ascii=False))
    return f"printf %s {text} |\n  lbic run - --out rerun/{slug(solver.name)}"
