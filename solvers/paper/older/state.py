"""What the descents of both older algorithms work on, and how they follow one another."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.core.distribution import (
    Distribution,
    Population,
    Scratch,
    new_distribution,
    new_population,
    new_scratch,
)
from lbic.solvers.core.parameters import Parameters, default_popsize
from lbic.solvers.core.ranking import Sorter, new_sorter
from lbic.solvers.core.stopping import StopCriteria, ValueHistory
from lbic.solvers.options import RestartOptions
from lbic.solvers.space import Space


class OlderState(NamedTuple):
    # constants
    space: Space
    parameters: Parameters
    untied_weights: Vector  # where ties share their weights, those of `parameters` change
    limits: StopCriteria
    floor: float  # the margin, or the lower bound on the integers' standard deviations
    # carried from one generation to the next
    rng: np.random.Generator
    distribution: Distribution
    history: ValueHistory
    stretch: Vector  # of the margin correction
    # written anew in each generation
    population: Population
    points: Matrix
    values: Vector
    ranking: Sorter
    scratch: Scratch


def new_state(
    space: Space,
    start: Vector,
    parameters: Parameters,
    limits: StopCriteria,
    history: ValueHistory,
    floor: float,
    rng: np.random.Generator,
) -> OlderState:
    """The first steps are a fifth of each range."""
    n, popsize = space.dimension, len(parameters.weights)
    space = space._replace(stds=(space.start_upper - space.start_lower) / 5).normalised()
    return OlderState(
        space=space,
        parameters=parameters,
        untied_weights=parameters.weights.copy(),
        limits=limits,
        floor=floor,
        rng=rng,
        distribution=new_distribution(start, space.stds),
        history=history,
        stretch=np.ones(n),
        population=new_population(n, popsize),
        points=np.zeros((popsize, n)),
        values=np.zeros(popsize),
        ranking=new_sorter(popsize),
        scratch=new_scratch(n, popsize),
    )


def popsizes(options: RestartOptions, n: int) -> Iterator[int]:
    """One for each descent."""
    for restart in itertools.takewhile(options.allows, itertools.count()):
        yield options.popsize_at(restart, default_popsize(n))
