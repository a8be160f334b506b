"""One descent of LB+IC-CMA-ES, from a start point to a stop reason, on compiled kernels."""

from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Mask, Matrix, Vector
from lbic.solvers.core.descent import CARRIED_HISTORY, CompiledDescent, paths
from lbic.solvers.core.distribution import (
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
from lbic.solvers.core.parameters import Parameters, parameters_for
from lbic.solvers.core.ranking import Sorter, new_sorter, sort, sort_last_if_not_finite
from lbic.solvers.core.steps import clip_length
from lbic.solvers.core.stopping import (
    Stop,
    StopCriteria,
    ValueHistory,
    limits_for,
    mean_stagnates,
    new_history,
    record_values,
    stop_by_distribution,
    stop_by_values,
)
from lbic.solvers.jit.compile import kernel
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.jit.linalg import cholesky
from lbic.solvers.space import Space

from .integers import center, raise_to_lower_bound, reassign, repair
from .margin import keep_margin, stretched
from .options import CMAOptions, CompiledOptions
from .penalty import Penalty, adapt_weights, new_penalty, penalise, record_slope


class Mechanisms(NamedTuple):
    min_std: float
    integer_centering: bool
    clip_centered: bool
    bound_penalty: bool
    margin: float  # zero when off


class PaperState(NamedTuple):
    # constants
    space: Space
    parameters: Parameters
    mechanisms: Mechanisms
    limits: StopCriteria
    # carried from one generation to the next
    rng: np.random.Generator
    distribution: Distribution
    penalty: Penalty
    history: ValueHistory
    stretch: Vector  # of the margin correction
    # written anew in each generation
    population: Population
    points: Matrix
    values: Vector
    moved: Mask
    ranking: Sorter
    scratch: Scratch


@kernel
def _rank(s: PaperState) -> None:
    """Eq. 3 on the penalised values. What isn't finite ranks last."""
    sort_last_if_not_finite(s.values, s.ranking)
    if s.mechanisms.bound_penalty:
        record_slope(s.penalty, s.ranking.values, s.distribution)
        adapt_weights(s.penalty, s.distribution, s.parameters.mueff)
        if penalise(s.penalty, s.population.x, s.values):
            sort(s.values, s.ranking)


@kernel
def _center(s: PaperState) -> None:
    selected = s.ranking.order[: s.parameters.mu]
    s.moved[:] = False
    center(s.population.x, selected, s.distribution.mean, s.space.integers, s.moved)
    for i in selected:
        if s.moved[i]:
            reassign(s.distribution, s.population, i, s.space.integers)
            if s.mechanisms.clip_centered:  # not in the paper's text: cma does it to changed samples
                shrink = clip_length(s.population.z[i])
                for j in range(s.population.y.shape[1]):
                    s.population.y[i, j] *= shrink


@kernel
def _stop_reason(s: PaperState) -> Stop:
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
def _learn(s: PaperState) -> Stop:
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
def _propose(s: PaperState) -> None:
    draw_normals(s.rng, s.population.z)
    sample(s.distribution, s.population)
    if s.mechanisms.margin:
        stretched(s.population.x, s.distribution.mean, s.stretch, s.points)
    repair(s.points if s.mechanisms.margin else s.population.x, s.space, s.points)


_ENTRY_POINTS = EntryPoints.of_generations(_propose, _learn)


class PaperDescent(CompiledDescent):
    state: PaperState
    carried = paths(
        "points",
        distribution="mean scaling covariance factor path_sigma path_c stds scalars",
        penalty="weights slopes scalars",
        history=CARRIED_HISTORY,
        population="z y x",
    )

    def __init__(
        self, space: Space, options: CMAOptions, start: Vector, popsize: int, rng: np.random.Generator
    ) -> None:
        space, n = space.normalised(), space.dimension
        parameters, limits = parameters_for(n, popsize), limits_for(options, n, popsize)
        min_std = options.min_std(n, len(space.integers), parameters.mueff)
        margin = 1 / (n * popsize) if isinstance(options, CompiledOptions) and options.margin else 0.0
        stds = space.stds.copy()
        stds[space.integers] = np.maximum(stds[space.integers], min_std)
        state = PaperState(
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
        super().__init__(state, _ENTRY_POINTS)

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
