"""The order in which a race meets the problems, and those that it keeps for its winner."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Cell, Run
from lbic.experiments.suites.info import INSTANCES, pairs

LEAST_ROUNDS = 12  # with fewer instances than this, a round takes only some of the functions
MOST_ROUNDS = 30  # with more, it takes several instances
LEAST_FRESH = 2  # instances, for an interval around the winner's score


class Block(NamedTuple):
    """A problem that every setting in the race runs once."""

    function: int
    dimension: int
    instance: int
    budget: int = 1  # evaluations

    def run(self, setting: str) -> Run:
        return Run(setting, self.function, self.dimension, self.instance)


class Round(NamedTuple):
    functions: tuple[int, ...]
    instances: tuple[int, ...]

    def trials(self, experiment: Experiment) -> list[Block]:
        problems = pairs(self.functions, experiment.dimensions, experiment.suite.tasks)
        budgets = {problem: experiment.budget(Cell("", *problem)) for problem in problems}
        return [Block(*problem, i, budgets[problem]) for i in self.instances for problem in problems]

    def of(self, experiment: Experiment, names: list[str]) -> Experiment:
        """The part of the experiment that these settings run in this round."""
        chosen = set(names)
        solvers = tuple(solver for solver in experiment.solvers if solver.name in chosen)
        return replace(experiment, solvers=solvers, families=(), **self._asdict())


def rounds_of(experiment: Experiment, first_instances: int = 0) -> list[Round]:
    """Functions are dealt out in turn, since neighbours in a suite tend to be alike.

    With `first_instances`, the first round has all functions on so many instances.
    """
    functions, instances = experiment.functions, experiment.instances
    parts = min(len(functions), math.ceil(LEAST_ROUNDS / len(instances)))
    size = math.ceil(len(instances) / MOST_ROUNDS)
    first = [Round(functions, instances[:first_instances])] if first_instances else []
    batches = [instances[start : start + size] for start in range(first_instances, len(instances), size)]
    return first + [Round(functions[part::parts], batch) for batch in batches for part in range(parts)]


def fresh_round(experiment: Experiment, also_used: tuple[int, ...] = ()) -> Round:
    """As many instances again: those after the last that is used, or else the first that aren't used."""
    used = {*experiment.instances, *also_used}
    later_first = itertools.chain(INSTANCES[max(used) :], INSTANCES)
    unused = (instance for instance in later_first if instance not in used)
    count = min(max(len(experiment.instances), LEAST_FRESH), len(INSTANCES) - len(used))
    return Round(experiment.functions, tuple(sorted(itertools.islice(unused, count))))
