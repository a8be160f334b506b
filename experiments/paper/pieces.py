"""The benchmark runs behind the paper, in pieces that are computed one at a time, and where they are kept.

The data has a folder for each experiment and dimension. The piece `variants-40D-f16` adds to `variants-40D`
one archive for each solver, such as `IC-CMA-f16.tgz`.
"""

from dataclasses import replace
from pathlib import Path

from lbic.common.names import slug
from lbic.experiments.config.reading import load_config, shipped_configs
from lbic.experiments.experiment import Experiment

PARTS_OF_40D = ("1-7", "8-14", "15,17-20,24", "16", "21", "22", "23")  # minutes each, not an hour
SOLVED_IN_80D = "1, 2, 5, 12-14, 17, 18"
OTHERS_IN_80D = (3, 4, 6, 7, 8, 9, 10, 11, 15, 16, 19, 20, 21, 22, 23, 24)
ALL_VARIANTS_IN_80D = (15, 19, 24)  # of those, the ones with a claim on more than LB+IC-CMA
TINY_PREFIX = "tiny-"


def _piece(config: str, solver: str | None = None, **flags: str) -> Experiment:
    experiment = load_config(str(shipped_configs()[config]), flags)
    return replace(experiment, solvers=tuple(s for s in experiment.solvers if solver in (None, s.name)))


def _shrunk(experiment: Experiment) -> Experiment:
    conditions = replace(experiment.conditions, budget_multiplier=20.0)
    functions = tuple(f for f in experiment.functions if f in (1, 2, 5, 15, 21))
    return replace(experiment, conditions=conditions, functions=functions, instances=(1, 2))


def pieces(tiny: bool = False) -> dict[str, Experiment]:
    """By name: that of their folder, then `-f` and their functions if they have only some."""
    found = {}
    for family, config in (("variants", "paper"), ("older", "paper-older"), ("alpha", "alpha-sweep")):
        for dimension in ("40",) if tiny else ("5", "10", "20"):
            found[f"{family}-{dimension}D"] = _piece(config, dimensions=dimension)
        for functions in () if tiny else PARTS_OF_40D:
            name = f"{family}-40D-f{functions.replace(',', '+')}"
            found[name] = _piece(config, dimensions="40", functions=functions)
    found["unbounded-f5"] = _piece("paper-unbounded")
    found["variants-80D"] = _piece("paper", dimensions="80", functions=SOLVED_IN_80D)
    if tiny:
        return {TINY_PREFIX + name: _shrunk(experiment) for name, experiment in found.items()}
    found["older-80D"] = _piece("paper-older", "CMA-ESwM-rerun", dimensions="80", functions=SOLVED_IN_80D)
    for function in OTHERS_IN_80D:
        cell = {"dimensions": "80", "functions": str(function)}
        variants = None if function in ALL_VARIANTS_IN_80D else "LB+IC-CMA"
        found[f"variants-80D-f{function}"] = _piece("paper", variants, **cell)
        if function != 9:  # the paper's CMA-ESwM lacks it
            found[f"older-80D-f{function}"] = _piece("paper-older", "CMA-ESwM-rerun", **cell)
    return found


def archive_of(piece: str, solver: str, data: Path) -> Path:
    """Where the solver's runs of that piece belong. Earlier releases gave each piece a folder of its own."""
    earlier = data / piece / f"{slug(solver)}.tgz"
    folder, dash, functions = piece.partition("-f")
    return earlier if earlier.exists() else data / folder / f"{slug(solver)}{dash}{functions}.tgz"


def lacking_pieces(data: Path, tiny: bool) -> dict[str, Experiment]:
    """Each with only those solvers whose archive is missing."""
    lacking = {}
    for piece, experiment in pieces(tiny).items():
        if absent := [s for s in experiment.solvers if not archive_of(piece, s.name, data).exists()]:
            lacking[piece] = replace(experiment, solvers=tuple(absent))
    return lacking
