"""Our solvers on a benchmark problem, by the paper's protocol."""

from typing import TYPE_CHECKING

import numpy as np

from .options import CMAOptions, PlusOptions
from .problem import Problem
from .restarts import Restarts
from .space import Space, paper_space

if TYPE_CHECKING:
    from .plus import Plus


def _space(problem: Problem, options: CMAOptions) -> Space:
    space = paper_space(problem.lower, problem.upper, problem.integrality)
    if options.initial_stds == "(k-1)/5":  # as in the authors' example script
        return space._replace(stds=(problem.upper - problem.lower) / 5)
    return space


def _solve(problem: Problem, restarts: "Restarts | Plus") -> None:
    while not restarts.exhausted:
        problem.log_start(restarts.popsize)
        reason = None
        while not reason:
            reason = restarts.tell(problem.evaluate_unchecked(restarts.ask()))
        problem.log_stop(reason)


def compiled(problem: Problem, rng: np.random.Generator, options: CMAOptions) -> None:
    from .search import Search

    _solve(problem, Restarts(Search, _space(problem, options), options, problem.x0, rng))


def reference(problem: Problem, rng: np.random.Generator, options: CMAOptions) -> None:
    from .reference import ReferenceSearch

    _solve(problem, Restarts(ReferenceSearch, _space(problem, options), options, problem.x0, rng))


def plus(problem: Problem, rng: np.random.Generator, options: PlusOptions) -> None:
    from .plus import Plus

    space = paper_space(problem.lower, problem.upper, problem.integrality)
    _solve(problem, Plus(space, options, problem.x0, rng))
