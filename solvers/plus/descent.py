"""One descent of lbic-plus: the core's CMA-ES update, applied to a `Chain` in its whitened coordinates."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.core.descent import CARRIED_HISTORY, CompiledDescent, paths
from lbic.solvers.core.distribution import (
    Distribution,
    Population,
    Scratch,
    draw_normals,
    new_distribution,
    new_scratch,
    update,
)
from lbic.solvers.core.parameters import Parameters, parameters_for
from lbic.solvers.core.ranking import Sorter, new_sorter, sort_last_if_not_finite
from lbic.solvers.core.steps import clip_length
from lbic.solvers.core.stopping import (
    Stop,
    StopCriteria,
    ValueHistory,
    limits_for,
    new_history,
    recent_range,
    record_values,
    stop_by_values,
)
from lbic.solvers.jit.compile import kernel
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.jit.linalg import cholesky, whiten
from lbic.solvers.space import Space

from .conditional import Chain, move, new_chain, penalise_clipping, rescale, reshape, sample_point
from .options import PlusOptions

MAX_C_MU = 0.5  # all samples may share an integer's value, so C must keep some of its past


class Best(NamedTuple):
    """The best point of all descents."""

    x: Vector
    values: Vector  # its value, and the best value before the current descent


class Switches(NamedTuple):
    conditional: bool
    learn_rounded: bool
    give_up: float


class PlusState(NamedTuple):
    # constants
    space: Space
    parameters: Parameters
    switches: Switches
    limits: StopCriteria
    # carried from one generation to the next
    rng: np.random.Generator
    chain: Chain
    whitened: Distribution  # the paths, and the part of the update that the chain has yet to take over
    history: ValueHistory
    best: Best
    # written anew in each generation
    normals: Matrix
    steps: Matrix
    points: Matrix
    values: Vector
    ranking: Sorter
    scratch: Scratch


def min_integer_std(mutations: float, n: int) -> float:
    """With it, an integer whose mean is on a value takes another with probability `mutations`/N."""
    return 0.5 / -NormalDist().inv_cdf(min(mutations / n, 0.5) / 2)


@kernel
def _hand_over_shape(whitened: Distribution, chain: Chain) -> bool:
    """Multiply the chain's factor by that of the whitened covariance, which becomes the identity again."""
    if not cholesky(whitened.covariance, whitened.factor):
        return False
    reshape(chain.factor, whitened.factor)
    whiten(whitened.factor, whitened.path_c, whitened.path_c)
    whitened.covariance[:] = 0.0
    for j in range(len(chain.mean)):
        whitened.covariance[j, j] = 1.0
    return True


def plus_limits(options: PlusOptions, n: int, popsize: int) -> StopCriteria:
    """A third of cma's patience with stagnation, and no waiting for the 500th generation."""
    limits = limits_for(options, n, popsize)._replace(shortest_history=0)
    return (
        limits._replace(tolstagnation=limits.tolstagnation // 3) if options.tolstagnation is None else limits
    )


@kernel
def hopeless(history: ValueHistory, ordered: Vector, generation: int, to_beat: float, share: float) -> bool:
    """Present and recent values differ by less than a share of what they lack to an earlier best."""
    spread = max(ordered[-1] - ordered[0], recent_range(history, generation))
    return generation >= len(history.recent_best) and spread < share * (ordered[0] - to_beat)


@kernel
def stop_by_chain(chain: Chain, space: Space, limits: StopCriteria) -> Stop:
    n = len(chain.mean)
    converged = chain.integers < n
    for j in range(n):
        mean, std, place = chain.mean[j], chain.factor[j, j], chain.places[j]
        if not (std < math.inf and math.isfinite(mean)):
            return Stop.BREAKDOWN
        if std > limits.tolfacupx * max(space.stds[place], chain.min_stds[j]):
            return Stop.TOLFACUPX
        small = std < max(1.01 * chain.min_stds[j], limits.tolx * space.units[place])
        converged &= small or mean + 0.2 * std == mean
    return Stop.TOLX if converged else Stop.NONE


@kernel
def _stop_reason(s: PlusState) -> Stop:
    """The rules see only the better half of the samples, since the rest has the failed mutations."""
    generation, half = s.whitened.scalars[0].generation, s.ranking.values[: s.parameters.mu + 1]
    record_values(s.history, half, generation)
    if hopeless(s.history, half, generation, s.best.values[1], s.switches.give_up):
        return Stop.HOPELESS
    reason = stop_by_values(s.history, half, s.limits, generation, len(s.chain.mean))
    return stop_by_chain(s.chain, s.space, s.limits) if reason == Stop.NONE else reason


@kernel
def _rank(s: PlusState) -> None:
    """Note the best value, then rank with the penalty. If all values tie, the penalty alone decides."""
    sort_last_if_not_finite(s.values, s.ranking)
    if s.ranking.values[0] < s.best.values[0]:
        s.best.values[0] = s.ranking.values[0]
        for j in range(len(s.best.x)):
            s.best.x[j] = s.points[s.ranking.order[0], j]
    least, median = s.ranking.values[0], s.ranking.values[s.parameters.mu]
    spread = median - least if median < math.inf else abs(least)
    weight = max(spread, 1e-13 * abs(least), 1e-300) / len(s.best.x)
    if least < math.inf and penalise_clipping(s.chain, s.steps, s.points, weight, s.values):
        sort_last_if_not_finite(s.values, s.ranking)


@kernel
def _learn(s: PlusState) -> Stop:
    _rank(s)
    z = s.steps if s.switches.learn_rounded else s.normals
    for i in range(len(z)):
        clip_length(z[i])  # a mutated integer is several standard deviations out, a mirrored one any number
    whitened, now = s.whitened, s.whitened.scalars[0]
    whitened.mean[:], now.sigma = 0.0, 1.0
    update(whitened, Population(z, z, s.points), s.ranking.order, s.parameters, s.scratch)
    move(s.chain, whitened.mean)
    if now.generation % s.parameters.factor_gap == 0 and not _hand_over_shape(whitened, s.chain):
        return Stop.BREAKDOWN
    rescale(s.chain, now.sigma)
    return _stop_reason(s)


@kernel
def _propose(s: PlusState) -> None:
    draw_normals(s.rng, s.normals)
    for i in range(len(s.points)):
        sample_point(s.chain, s.normals[i], s.switches.conditional, s.points[i], s.steps[i], s.scratch.mean_y)


_ENTRY_POINTS = EntryPoints.of_generations(_propose, _learn, after_stop=False)


class PlusDescent(CompiledDescent):
    """It keeps `best` up to date."""

    state: PlusState
    carried = paths(
        "points",
        "normals",
        "steps",
        chain="mean factor",
        whitened="covariance path_sigma path_c scalars",
        history=CARRIED_HISTORY,
        best="x values",
    )

    def __init__(
        self,
        space: Space,
        options: PlusOptions,
        start: Vector,
        popsize: int,
        rng: np.random.Generator,
        best: Best,
    ) -> None:
        space, n = space.normalised(), space.dimension
        parameters, limits = parameters_for(n, popsize), plus_limits(options, n, popsize)
        best.values[1] = best.values[0]
        state = PlusState(
            space=space,
            # Settled integers make steps short. Stretching those would weigh too much on the other variables.
            parameters=parameters._replace(c_mu=min(parameters.c_mu, MAX_C_MU), min_squared_length=float(n)),
            switches=Switches(options.conditional, options.learn_rounded, options.give_up),
            limits=limits,
            rng=rng,
            chain=new_chain(space, start, min_integer_std(options.mutations, n)),
            whitened=new_distribution(np.zeros(n), np.ones(n)),
            history=new_history(start, popsize, limits),
            best=best,
            normals=np.zeros((popsize, n)),
            steps=np.zeros((popsize, n)),
            points=np.zeros((popsize, n)),
            values=np.zeros(popsize),
            ranking=new_sorter(popsize),
            scratch=new_scratch(n, popsize),
        )
        super().__init__(state, _ENTRY_POINTS)

    def _in_place(self, values: Vector) -> Vector:
        return values[np.argsort(self.state.chain.places)]

    @property
    def mean(self) -> Vector:
        return self._in_place(self.state.chain.mean)

    @property
    def stds(self) -> Vector:
        return self._in_place(np.hypot.reduce(self.state.chain.factor, axis=0))

    def draw(self, rng: np.random.Generator) -> Vector:
        s = self.state
        point, steps, scratch = np.zeros((3, s.space.dimension))
        sample_point(s.chain, rng.standard_normal(len(point)), s.switches.conditional, point, steps, scratch)
        return point
