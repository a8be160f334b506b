"""The search of lbic-model under constraints: local descents, in turn with the unconstrained search."""

from collections.abc import Callable

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.model.search import ModelSearch, quiet_arithmetic
from lbic.solvers.model.suggestions import Suggestions
from lbic.solvers.problem import NO_VALUES, LinearRows
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful
from lbic.solvers.strategy import Observation, Setting

from . import jumps, qp
from .archive import EvaluationArchive
from .multistart import WIDE, Multistart
from .repair import Repair
from .sampler import LagrangianSampler

MAX_VARIABLES = 1000
HEAD_START = 15  # evaluations per variable that the descents get first
# The sampler's evaluations for each of the descents'
LEAST_SHARE = 0.2
IDLE_SHARE = 1.0  # once half of the run has passed without a gain
LEADING_SHARE = 3.0  # if the last gain was not the descents'
TURNS = 20  # that the descents may take to come up with a point


class ConstrainedSearch(Stateful):
    """Its methods are those of a `PointStrategy`. The stops that it reports are those of `unconstrained`.

    `counts` are those of the inequalities and the equalities. An observation with others is a failure.
    """

    saved = "suggestions archive descents sampler debt counted sampler_leads gained_at"

    def __init__(
        self,
        space: Space,
        unconstrained: ModelSearch,
        rng: np.random.Generator,
        setting: Setting,
        counts: tuple[int, int],
    ) -> None:
        if space.dimension > MAX_VARIABLES:
            raise ValueError(
                f"with constraints, lbic-model takes up to {MAX_VARIABLES:,} variables, "
                f"not {space.dimension:,}. Use the method lbic-plus"
            )
        self.space = space = space.normalised()
        no_rows = LinearRows(np.zeros((0, space.dimension)), NO_VALUES, NO_VALUES)
        repair = Repair(space, setting.linear or no_rows, setting.tolerance)
        self.suggestions = Suggestions(space, setting.noisy)
        self.archive = EvaluationArchive(space.dimension, *counts, setting.tolerance)
        self.descents = Multistart(self.archive, self.suggestions, repair, rng)
        self.sampler = LagrangianSampler(unconstrained, self.archive, self.suggestions, repair, rng)
        self.debt = 0.0  # samples that are due
        self.counted = 0  # the descents' work for which they have been added
        self.sampler_leads = False  # whether the last clear gain was not the descents'
        self.gained_at = 0  # the number of suggestions at that gain

    @classmethod
    def prepare(cls, announce: Callable[[str], object]) -> None:
        qp.prepare(announce)
        jumps.prepare(announce)

    def begin(self, start: Vector, stds: Vector) -> None:
        """Begin the first descent. Its radius is WIDE, times the largest ratio of `stds` to the space's."""
        with quiet_arithmetic():
            self.descents.begin(start, WIDE * float((stds / self.space.stds).max()))

    def suggest(self) -> Vector:
        with quiet_arithmetic():
            x = self._from_descents()
            if x is None:
                self.debt = max(self.debt - 1, 0)
                x = self.sampler.next_point()
        self.suggestions.note_sent(x)
        return x

    def _from_descents(self) -> Vector | None:
        for _ in range(TURNS):
            self._charge_descents()
            if self.debt >= 1:
                break
            if (x := self.descents.next_point()) is not None:
                return x
        return None

    def _charge_descents(self) -> None:
        work, head_start = self.descents.work, HEAD_START * self.space.dimension
        idle = self.suggestions.count > 2 * (self.gained_at + head_start)
        share = IDLE_SHARE if idle else LEADING_SHARE if self.sampler_leads else LEAST_SHARE
        self.debt += share * max(0, work - max(self.counted, head_start))
        self.counted = work

    def observe(self, observation: Observation) -> str | None:
        archive, point = self.archive, self.archive.read(observation)
        with quiet_arithmetic():
            rank = archive.rank(point)
            gained = len(archive.best.x) and archive.rank(archive.best) - rank > 1e-7 * abs(rank)
            archive.add(point)
            from_descent = self.descents.take(point, self.suggestions.note_result(point.x[0], rank))
            self.sampler.take(point)
        if gained:
            self.sampler_leads, self.gained_at = not from_descent, self.suggestions.count
        reason, self.sampler.stop = self.sampler.stop, None
        return reason

    @property
    def mean(self) -> Vector:
        """The best point."""
        return self.archive.best.x[0].copy() if len(self.archive.best.x) else self.sampler.search.mean

    @property
    def stds(self) -> Vector:
        return self.sampler.search.stds

    def draw(self, rng: np.random.Generator) -> Vector:
        with quiet_arithmetic():
            return self.sampler.draw(rng)
