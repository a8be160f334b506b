"""The order in which a race meets the problems, and those that it keeps for its winner."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

from lbic.experiments.experiment import Experiment
from lbic.experiments.suites.info import INSTANCES, pairs

LEAST_ROUNDS = 12  # with fewer instances than this, a round takes only some of the functions
MOST_ROUNDS = 30  # with more, it takes several instances
LEAST_FRESH = 2  # instances, for an interval around the winner's score


class Block(NamedTuple):
    """A problem that every setting in the race runs once."""

    function: int
    dimension: int
    instance: int


class Round(NamedTuple):
    functions: tuple[int, ...]
    instances: tuple[int, ...]

    def trials(self, experiment: Experiment) -> list[Block]:
        problems = pairs(self.functions, experiment.dimensions, experiment.suite.tasks)
        return [Block(*problem, instance) for instance in self.instances for problem in problems]

    def of(self, experiment: Experiment, names: list[str]) -> Experiment:
        """The part of the experiment that these settings run in this round."""
        chosen = set(names)
        solvers = tuple(solver for solver in experiment.solvers if solver.name in chosen)
        return replace(experiment, solvers=solvers, functions=self.functions, instances=self.instances)


def rounds_of(experiment: Experiment) -> list[Round]:
    """Functions are dealt out in turn, since neighbours in a suite tend to be alike."""
    functions, instances = experiment.functions, experiment.instances
    parts = min(len(functions), math.ceil(LEAST_ROUNDS / len(instances)))
    size = math.ceil(len(instances) / MOST_ROUNDS)
    batches = [instances[start : start + size] for start in range(0, len(instances), size)]
    return [Round(functions[part::parts], batch) for batch in batches for part in range(parts)]


def fresh_round(experiment: Experiment) -> Round:
    """As many instances again: those after the race's last, or else the first that it doesn't have."""
    used = set(experiment.instances)
    later_first = itertools.chain(INSTANCES[max(used) :], INSTANCES)
    unused = (instance for instance in later_first if instance not in used)
    count = min(max(len(used), LEAST_FRESH), len(INSTANCES) - len(used))
    return Round(experiment.functions, tuple(sorted(itertools.islice(unused, count))))
