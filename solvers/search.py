"""One run of LB+IC-CMA-ES, from a start point to a stop reason, on compiled kernels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Mask, Matrix, Vector
from .cache import load_or_compile
from .compiled import Handle, counted, kernel
from .compiled_run import CompiledRun
from .distribution import (
    Distribution,
    Population,
    Scratch,
    draw_normals,
    measure_stds,
    new_distribution,
    new_population,
    new_scratch,
    rebalance,
    sample,
    update,
)
from .integers import center, clip_length, raise_to_lower_bound, reassign, repair
from .linalg import cholesky
from .margin import keep_margin, stretched
from .options import CMAOptions, CompiledOptions
from .parameters import Parameters, parameters_for
from .penalty import Penalty, adapt_weights, new_penalty, penalise, record_slope
from .ranking import Sorter, new_sorter, sort, sort_last_if_not_finite
from .space import Space, paper_space
from .stopping import (
    History,
    Limits,
    Stop,
    limits_for,
    mean_stagnates,
    new_history,
    record_values,
    stop_by_distribution,
    stop_by_values,
)


class Mechanisms(NamedTuple):
    min_std: float
    integer_centering: bool
    clip_centered: bool
    bound_penalty: bool
    margin: float  # zero when off


class State(NamedTuple):
    # constants
    space: Space
    parameters: Parameters
    mechanisms: Mechanisms
    limits: Limits
    # carried from one generation to the next
    rng: np.random.Generator
    distribution: Distribution
    penalty: Penalty
    history: History
    stretch: Vector  # of the margin correction
    # written anew in each generation
    population: Population
    points: Matrix
    values: Vector
    moved: Mask
    ranking: Sorter
    scratch: Scratch


@kernel
def _rank(s: State) -> None:
    """Eq. 3 on the penalised values. What isn't finite ranks last."""
    sort_last_if_not_finite(s.values, s.ranking)
    if s.mechanisms.bound_penalty:
        record_slope(s.penalty, s.ranking.values, s.distribution)
        adapt_weights(s.penalty, s.distribution, s.parameters.mueff)
        if penalise(s.penalty, s.population.x, s.values):
            sort(s.values, s.ranking)


@kernel
def _center(s: State) -> None:
    selected = s.ranking.order[: s.parameters.mu]
    s.moved[:] = False
    center(s.population.x, selected, s.distribution.mean, s.space.integers, s.moved)
    for i in selected:
        if s.moved[i]:
            reassign(s.distribution, s.population, i, s.space.integers)
            if s.mechanisms.clip_centered:
                clip_length(s.population.y[i], s.population.z[i])


@kernel
def _stop_reason(s: State) -> Stop:
    d = s.distribution
    generation = d.scalars[0].generation
    record_values(s.history, s.ranking.values, generation)
    reason = stop_by_values(s.history, s.ranking.values, s.limits, generation, len(d.mean))
    if reason != Stop.NONE:
        return reason
    if mean_stagnates(s.history, d.mean, s.space.units, s.limits.tolxstagnation, generation):
        return Stop.TOLXSTAGNATION
    return stop_by_distribution(d, s.space, s.limits)


@kernel
def _learn(s: State) -> Stop:
    d = s.distribution
    _rank(s)
    if s.mechanisms.integer_centering:
        _center(s)
    update(d, s.population, s.ranking.order, s.parameters, s.scratch)
    if d.scalars[0].generation % s.parameters.factor_gap == 0 and not cholesky(d.covariance, d.factor):
        return Stop.BREAKDOWN
    rebalance(d)
    measure_stds(d)
    raise_to_lower_bound(d.scaling, d.stds, s.space.integers, s.mechanisms.min_std)
    if s.mechanisms.margin:
        keep_margin(d.mean, d.stds, s.stretch, s.space, s.mechanisms.margin)
    return _stop_reason(s)


@kernel
def _propose(s: State) -> None:
    draw_normals(s.rng, s.population.z)
    sample(s.distribution, s.population)
    if s.mechanisms.margin:
        stretched(s.population.x, s.distribution.mean, s.stretch, s.points)
    repair(s.points if s.mechanisms.margin else s.population.x, s.space, s.points)


@counted
def _begin(handle: Handle) -> None:
    _propose(handle.content)


@counted
def _step(handle: Handle) -> int:
    """All of a generation's work in one call from Python."""
    s = handle.content
    reason = _learn(s)
    _propose(s)
    return reason.value


class Search(CompiledRun):
    def __init__(
        self, space: Space, options: CMAOptions, start: Vector, popsize: int, rng: np.random.Generator
    ) -> None:
        space, n = space.normalised(), space.dimension
        parameters, limits = parameters_for(n, popsize), limits_for(options, n, popsize)
        min_std = options.min_std(n, len(space.integers), parameters.mueff)
        margin = 1 / (n * popsize) if isinstance(options, CompiledOptions) and options.margin else 0.0
        stds = space.stds.copy()
        stds[space.integers] = np.maximum(stds[space.integers], min_std)
        self.state = State(
            space=space._replace(stds=stds),
            parameters=parameters,
            mechanisms=Mechanisms(
                min_std, options.integer_centering, options.clip_centered, options.bound_penalty, margin
            ),
            limits=limits,
            rng=rng,
            distribution=new_distribution(start, stds),
            penalty=new_penalty(space, popsize),
            stretch=np.ones(n),
            history=new_history(start, popsize, limits),
            population=new_population(n, popsize),
            points=np.zeros((popsize, n)),
            values=np.zeros(popsize),
            moved=np.zeros(popsize, dtype=bool),
            ranking=new_sorter(popsize),
            scratch=new_scratch(n, popsize),
        )
        super().__init__(self.state, _begin, _step)

    @property
    def mean(self) -> Vector:
        return self.state.distribution.mean

    @property
    def stds(self) -> Vector:
        return self.state.distribution.stds

    def draw(self, rng: np.random.Generator) -> Vector:
        """One more valid point."""
        d = self.state.distribution
        step = d.scalars[0]["sigma"] * d.scaling * (rng.standard_normal(len(d.mean)) @ d.factor)
        return self.state.space.repair(d.mean + step)


def prepare(announce: Callable[[str], object]) -> None:
    """Have the compiled code ready. `announce` gets a message if that means compiling it."""
    space = paper_space(np.zeros(2), np.ones(2), np.array([True, False]))
    load_or_compile(lambda: Search(space, CMAOptions(), np.zeros(2), 4, np.random.default_rng(0)), announce)
