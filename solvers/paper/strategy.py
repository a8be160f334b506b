"""The method `lbic`: compiled descents of LB+IC-CMA-ES, under the paper's protocol."""

from collections.abc import Callable

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.core.descent import IPOP
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.problem import FAILED, INFEASIBLE, Problem
from lbic.solvers.space import Space, example_space
from lbic.solvers.strategy import Strategy

from .descent import PaperDescent
from .options import CMAOptions


class PaperProtocol(IPOP):
    """On a benchmark problem, whichever descent it runs."""

    def values_for(self, ranks: list[float]) -> Vector | list[float]:
        """The same order, without the leap to 1e100. The boundary penalty takes its size from the values.

        Infeasible points follow the worst feasible one, at the feasible ones' mean distance from each other.
        If none is feasible, each gets ln(1 + violation).
        """
        if max(ranks) < INFEASIBLE:
            return ranks
        values = np.where(np.less(ranks, FAILED), ranks, np.inf)
        feasible, infeasible = values[values < INFEASIBLE], (values >= INFEASIBLE) & (values < np.inf)
        if len(feasible):
            worst = feasible.max()
            gap = max(np.ptp(feasible) / len(feasible), 1e-9 * abs(worst), 1e-300)
            values[infeasible] = worst + gap * (1 + np.unique(values[infeasible], return_inverse=True)[1])
        else:
            values[infeasible] = values[infeasible] / INFEASIBLE - 1
        return values

    @classmethod
    def for_problem(cls, problem: Problem, rng: np.random.Generator, options: CMAOptions) -> Strategy:
        space = problem.space
        if options.initial_stds == "(k-1)/5":  # as in the authors' example script
            space = space._replace(stds=(problem.upper - problem.lower) / 5)
        return cls(space, options, problem.x0, rng)


class PaperStrategy(PaperProtocol):
    def new_descent(self, space: Space, start: Vector, popsize: int) -> PaperDescent:
        return PaperDescent(space, self.options, start, popsize, self.rng)

    @classmethod
    def prepare(cls, announce: Callable[[str], object]) -> None:
        def exercise() -> None:
            cls(example_space(), CMAOptions(), np.zeros(2), np.random.default_rng(0))

        load_or_compile(exercise, announce)
