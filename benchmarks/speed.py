"""Microseconds per evaluation on one core, COCO's time included, for our solver and its peers.

Every solver goes through the harness's own path for one run, with a fixed population size.
The contestants take turns, so that a change in the machine's speed hits all alike.
"""

import argparse
import itertools
import shutil
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import coco_seconds, print_row, with_spread

from lbic.experiments.config.reading import read_config
from lbic.experiments.experiment import Conditions, Experiment, Solver
from lbic.experiments.runs import Run
from lbic.experiments.scratch import RunFolder, new_scratch_folder
from lbic.experiments.trial import Trial, prepare
from lbic.solvers.core.parameters import default_popsize

CONFIG = """
solvers:
  - {{name: lbic, popsize: {0}, popsize_growth: 1}}
  - {{name: lbic-pycma, solver: lbic-pycma, popsize: {0}, popsize_growth: 1}}
  - {{name: CMAwM, solver: cmawm, popsize: {0}, popsize_growth: 1}}
  - {{name: modcma, solver: "peers.py:modcma", popsize: {0}}}
"""
EVALUATIONS = {"lbic": 30_000, "lbic-pycma": 3_000, "CMAwM": 1_500, "modcma": 10_000}  # per turn, at least


def timed(experiment: Experiment, solver: Solver, run: Run, budget: int) -> tuple[float, int]:
    """Microseconds per evaluation, and the mean length of a run. One that ends early is followed by more."""
    wanted, lengths = max(EVALUATIONS[solver.name], 12 * solver.options["popsize"]), []
    prepare(experiment, solver, print)
    scratch = RunFolder(new_scratch_folder())
    began = time.perf_counter()
    while sum(lengths) < wanted:
        conditions = Conditions("bbob-mixint", len(lengths), min(wanted, budget) / run.dimension)
        record = Trial(replace(experiment, conditions=conditions), run, scratch).execute(solver).record
        if record.error:
            raise RuntimeError(record.error)
        lengths.append(record.evaluations)
    seconds = time.perf_counter() - began
    shutil.rmtree(scratch.folder)
    return 1e6 * seconds / sum(lengths), sum(lengths) // len(lengths)


def turn(experiment: Experiment, run: Run) -> list[float]:
    """No peer's run is longer than ours, so that each pays as often for setting up and logging a run."""
    first, *others = experiment.solvers
    ours, length = timed(experiment, first, run, EVALUATIONS["lbic"])
    peers = [timed(experiment, solver, run, length)[0] for solver in others]
    repeats = EVALUATIONS["lbic"] // length
    coco = sum(coco_seconds(*run[1:], length) for _ in range(repeats))
    return [ours, *peers, 1e6 * coco / (repeats * length)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10, 20, 40, 80])
    parser.add_argument("--turns", type=int, default=5)
    arguments = parser.parse_args()
    ratios = ["lbic-pycma / lbic", "lbic-pycma / COCO", "modcma / lbic", "lbic / COCO"]
    print_row(["N", "f", "λ", *EVALUATIONS, "COCO alone", *ratios], header=True)
    for factor, dimension, function in itertools.product((1, 16), arguments.dimensions, (2, 10)):
        popsize = factor * default_popsize(dimension)
        experiment = read_config(CONFIG.format(popsize), Path(__file__))
        turns = [turn(experiment, Run("", function, dimension, i + 1)) for i in range(arguments.turns)]
        columns = list(zip(*turns, strict=True))
        ours, reference, _, modcma, coco = np.array(columns)
        values = np.median([reference / ours, reference / coco, modcma / ours, ours / coco], axis=1)
        print_row([dimension, function, popsize, *map(with_spread, columns), *(f"{v:.3g}" for v in values)])


if __name__ == "__main__":
    main()
