"""Microseconds per evaluation on one core, COCO's time included, for our solver and its peers.

Every solver goes through the harness's own path for one run, with a fixed population size.
The contestants take turns, so that a change in the machine's speed hits all alike.
"""

import argparse
import itertools
import statistics
import time
from pathlib import Path

from measure import coco_seconds, print_row, with_spread

from lbic.experiments.config import read_config
from lbic.experiments.experiment import Protocol, Solver
from lbic.experiments.plan import Run
from lbic.experiments.trial import execute, prepare
from lbic.solvers.parameters import default_popsize

CONFIG = """
solvers:
  - {{name: lbic, popsize: {0}, popsize_growth: 1}}
  - {{name: lbic-pycma, solver: lbic-pycma, popsize: {0}, popsize_growth: 1}}
  - {{name: CMAwM, solver: cmawm, popsize: {0}, popsize_growth: 1}}
  - {{name: modcma, solver: "peers.py:modcma", popsize: {0}}}
"""
EVALUATIONS = {"lbic": 30_000, "lbic-pycma": 3_000, "CMAwM": 1_500, "modcma": 10_000}  # per turn, at least


def microseconds(solver: Solver, function: int, dimension: int, turn: int) -> float:
    """A run that reaches the final target early is followed by another."""
    wanted, done = max(EVALUATIONS[solver.name], 12 * solver.options["popsize"]), 0
    prepare(solver, print)
    began, seeds = time.perf_counter(), itertools.count()
    while done < wanted:
        protocol = Protocol("bbob-mixint", next(seeds), wanted / dimension)
        record = execute(protocol, solver, Run(solver.name, function, dimension, turn + 1)).record
        if record.error:
            raise RuntimeError(record.error)
        done += record.evaluations
    return 1e6 * (time.perf_counter() - began) / done


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10, 20, 40, 80])
    parser.add_argument("--turns", type=int, default=5)
    arguments = parser.parse_args()
    ratios = ["lbic-pycma / lbic", "the same, less COCO", "modcma / lbic", "lbic / COCO"]
    print_row(["N", "f", "λ", *EVALUATIONS, "COCO alone", *ratios], header=True)
    for factor, dimension, function in itertools.product((1, 16), arguments.dimensions, (2, 10)):
        popsize = factor * default_popsize(dimension)
        solvers = read_config(CONFIG.format(popsize), Path(__file__)).solvers
        turns = [
            [microseconds(solver, function, dimension, turn) for solver in solvers]
            + [1e6 * coco_seconds(function, dimension, turn + 1, 30_000) / 30_000]
            for turn in range(arguments.turns)
        ]
        columns = list(zip(*turns, strict=True))
        ours, reference, _, modcma, coco = map(statistics.median, columns)
        values = reference / ours, (reference - coco) / (ours - coco), modcma / ours, ours / coco
        print_row([dimension, function, popsize, *map(with_spread, columns), *(f"{v:.1f}" for v in values)])


if __name__ == "__main__":
    main()
