"""From a YAML file or a dict, and flags, to an `Experiment`."""

import importlib.resources
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lbic.common.errors import InputError, near, shown, suggestion
from lbic.common.text_files import read_stream, read_text
from lbic.experiments.experiment import Conditions, Experiment, Solver, Suite
from lbic.experiments.suites.info import INSTANCES, facts_of

from .selection import read_selection
from .solvers import read_solvers
from .suite import read_problems, read_suite
from .yaml_tree import MAX_BYTES, Node, from_python, parse, scalar

MAX_RUNS = 2_000_000
MAX_MULTIPLIER = 1e12
MAX_TIMEOUT = 1e6
UNNAMED = "experiment"
DEFAULTS = {
    "name": "",
    "suite": "bbob-mixint",
    "functions": "all",
    "instances": "1-15",
    "budget_multiplier": "2e4",
    "seed": "1",
    "timeout": "",
}
KEYS = (*DEFAULTS, "dimensions", "solvers")


def shipped_configs() -> dict[str, Path]:
    folder = Path(str(importlib.resources.files("lbic.configs")))
    return dict(sorted((path.stem, path) for path in folder.rglob("*.yaml")))


def find_config(config: str) -> Path:
    """A file if there is one by that name, and otherwise a shipped config."""
    path, shipped = Path(config), shipped_configs()
    if path.exists() and not path.is_dir():
        return path
    if config in shipped:
        return shipped[config]
    mend = f"Did you mean {match}?" if (match := near(config, shipped)) else f"Shipped: {', '.join(shipped)}."
    raise InputError(f"{shown(config, 300)}: no such file or shipped config. {mend}")


def _number(node: Node, key: str, rule: str) -> int | float:
    value = scalar(node.content.strip()) if isinstance(node.content, str) else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise node.error(f"{key}: must be {rule}.")
    return value


def _conditions(suite: Suite, fields: dict[str, Node]) -> Conditions:
    rule = "a whole number from 0 to 2^64 − 1"
    seed = _number(fields["seed"], "seed", rule)
    if not 0 <= seed < 2**64 or seed != int(seed):
        raise fields["seed"].error(f"seed: must be {rule}.")

    rule = "a number above 0 and up to 1e12, such as 2e4"
    multiplier = _number(fields["budget_multiplier"], "budget_multiplier", rule)
    if not 0 < multiplier <= MAX_MULTIPLIER:
        raise fields["budget_multiplier"].error(f"budget_multiplier: must be {rule}.")
    return Conditions(suite.name, int(seed), float(multiplier))


def _timeout(node: Node) -> float | None:
    if node.content in ("", "~", "null", "none", "None"):
        return None
    rule = "the seconds for one run, above 0 and up to 1e6, such as 600"
    seconds = _number(node, "timeout", rule)
    if not 0 < seconds <= MAX_TIMEOUT:
        raise node.error(f"timeout: must be {rule}.")
    return float(seconds)


def _fields(root: Node, flags: Mapping[str, str] | None) -> dict[str, Node]:
    if not isinstance(root.content, dict):
        raise root.error("a config is lines of `key: value`. `lbic config smoke` prints one to start from.")
    for key, node in root.content.items():
        if key not in KEYS:
            raise node.error(f"{shown(key)}: unknown key. {suggestion(key, KEYS)}")
    if "solvers" not in root.content:
        raise root.error("solvers: is missing. Add a list, with lines such as `- {name: LB+IC-CMA}`.")
    fields = {key: Node(text, root.place) for key, text in DEFAULTS.items()} | root.content
    return fields | {key: Node(text, "--" + key.replace("_", "-")) for key, text in (flags or {}).items()}


def _experiment(
    root: Node, folder: Path, name: str, flags: Mapping[str, str] | None, ranges: bool
) -> Experiment:
    fields = _fields(root, flags)
    suite = read_suite(fields["suite"], folder)
    conditions = _conditions(suite, fields)
    facts = facts_of(suite.name)
    usual = Node(facts.usual_dimensions, root.place)
    functions, dimensions = read_problems(suite, fields["functions"], fields.get("dimensions", usual))
    instances = read_selection(fields["instances"], "instances", suite.name, INSTANCES)
    entries = read_solvers(fields["solvers"], folder, ranges)
    experiment = Experiment(
        name=shown(fields["name"].text("name"), 500) or shown(name, 500),
        conditions=conditions,
        functions=functions,
        dimensions=dimensions,
        instances=instances,
        solvers=tuple(entry for entry in entries if isinstance(entry, Solver)),
        families=tuple(entry for entry in entries if not isinstance(entry, Solver)),
        suite=suite,
        timeout=_timeout(fields["timeout"]),
    )
    if not facts.integers and any(solver.solver == "dxnesici" for solver in experiment.solvers):
        raise fields["solvers"].error(
            f"solvers: dxnesici needs integer variables, and {suite.name} has none. Remove it."
        )
    if experiment.size > MAX_RUNS:
        raise fields["instances"].error(
            f"{experiment.size:,} runs are over the limit of {MAX_RUNS:,}. Select less, or split the work."
        )
    return experiment


def read_config(
    text: str, path: Path, flags: Mapping[str, str] | None = None, ranges: bool = False
) -> Experiment:
    """`flags` maps a config key to the text that overrides it. `ranges` is for `lbic tune`."""
    return _experiment(parse(text, str(path)), path.parent, path.stem, flags, ranges)


def load_config(
    config: str | os.PathLike[str] | Mapping[str, Any],
    flags: Mapping[str, str] | None = None,
    ranges: bool = False,
) -> Experiment:
    """From a file, a shipped config's name, `-` for standard input, or a dict."""
    if isinstance(config, Mapping):
        return _experiment(from_python(config), Path.cwd(), UNNAMED, flags, ranges)
    if config == "-":
        text = read_stream(sys.stdin.buffer, "standard input", MAX_BYTES, comments=True)
        return _experiment(parse(text, "standard input"), Path.cwd(), UNNAMED, flags, ranges)
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"a config is a path, a shipped name or a dict, not {shown(repr(config))}.")
    path = find_config(os.fspath(config))
    return read_config(read_text(path, MAX_BYTES, comments=True), path, flags, ranges)
