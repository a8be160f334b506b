"""One descent of LB+IC-CMA-ES on the cma package, as the authors ran it. It shares no kernel with `descent`.

cma's own `integer_variables` is a later algorithm, so it is not used. The lower bound is `minstd`; the
penalty and the centering act between `ask` and `tell`.
"""

import math
import warnings
from typing import Any

import numpy as np

from lbic.solvers.arrays import Indices, Matrix, Vector, integer_value
from lbic.solvers.core.parameters import parameters_for
from lbic.solvers.problem import Problem
from lbic.solvers.space import Space

from .options import CMAOptions
from .strategy import PaperProtocol

with warnings.catch_warnings(action="ignore"):
    import cma


class _PaperStepSize(cma.sigma_adaptation.CMAAdaptSigmaCSA):
    """The step-size rule of the paper's time. Today's cma differs at large populations."""

    def compute_cs(self, N: int, mueff: float) -> float:
        return (mueff + 2) / (N + mueff + 3)

    def compute_damps(self, N: int, mueff: float, *_: Any, **__: Any) -> float:
        return 1 + 2 * max(0.0, math.sqrt((mueff - 1) / (N + 1)) - 1) + self.compute_cs(N, mueff)


def own_randomness(rng: np.random.Generator) -> dict[str, Any]:
    """The options that keep cma silent, off the disk and away from NumPy's global generator."""
    return {"randn": lambda *shape: rng.standard_normal(shape), "seed": np.nan, "verbose": -10}


def centered(x: Matrix, mean: Vector, integers: Indices) -> Matrix:
    """Eqs. 20–23 on the rows of the μ best."""
    block = x[:, integers]
    values = integer_value(block)
    deltas = values - block
    mutated = values != integer_value(mean[integers])
    bias = (deltas * mutated).sum(axis=0)
    helpful = deltas * (~mutated & (bias * deltas < 0))
    room = helpful.sum(axis=0)
    alpha = np.minimum(1, np.divide(-bias, room, out=np.zeros_like(room), where=room != 0))
    result = x.copy()
    result[:, integers] = np.where(mutated, values, block + alpha * helpful)
    return result


class CmaDescent:
    def __init__(
        self, space: Space, options: CMAOptions, start: Vector, popsize: int, rng: np.random.Generator
    ) -> None:
        self._space, self._options = space, options
        min_stds = np.zeros(space.dimension)
        mueff = parameters_for(space.dimension, popsize).mueff
        min_stds[space.integers] = options.min_std(space.dimension, len(space.integers), mueff)
        tolerances = {
            name: value
            for name, value in options
            if (name.startswith("tol") or name == "maxiter") and value is not None
        }
        settings = {
            "popsize": popsize,
            "CMA_stds": space.stds.copy(),
            "minstd": min_stds,
            "AdaptSigma": _PaperStepSize,
            "CMA_mirrors": 0,
            # Past the second limit cma would change coordinates, which breaks `minstd` and the centering.
            "conditioncov_alleviate": [1e8, np.inf],
        }
        self.es = cma.CMAEvolutionStrategy(start, 1.0, settings | tolerances | own_randomness(rng))
        self._penalty = cma.BoundPenalty([list(bound) for bound in space.continuous_bounds()])
        self._samples = np.zeros((0, space.dimension))

    @property
    def mean(self) -> Vector:
        return self.es.mean

    @property
    def stds(self) -> Vector:
        return self.es.stds

    def ask(self) -> Matrix:
        self._samples = np.array(self.es.ask())
        return self._space.repair(self._samples)

    def tell(self, values: Vector | list[float]) -> str | None:
        with warnings.catch_warnings(action="ignore"):
            try:
                self._update(np.where(np.isfinite(values), values, np.inf))
                self.es.sm.update_now()  # `ask` would do this; here a failure can still end the descent
            except (ArithmeticError, AssertionError, RuntimeError, ValueError):
                return "breakdown"
            return next(iter(self.es.stop()), None)

    def _update(self, values: Vector) -> None:
        es, x = self.es, self._samples
        if self._options.bound_penalty and self._penalty.has_bounds():
            try:
                self._penalty.update(values, es)
            except ValueError:
                if self._penalty.hist:  # cma objects to a first population of equal values; γ stays 1
                    raise
            values = values + self._penalty(x, es.sent_solutions, es.gp)
        if self._options.integer_centering:
            best = np.argsort(values)[: es.sp.weights.mu]
            x[best] = centered(x[best], es.mean, self._space.integers)
        # cma takes a changed sample for an injected one and clips it, unless `check_points` is False.
        es.tell(list(x), list(values), check_points=None if self._options.clip_centered else False)


class _CmaStrategy(PaperProtocol):
    def new_descent(self, space: Space, start: Vector, popsize: int) -> Any:
        """It can't draw or be saved, which only the library asks for."""
        return CmaDescent(space, self.options, start, popsize, self.rng)


def solve(problem: Problem, rng: np.random.Generator, options: CMAOptions) -> None:
    _CmaStrategy.solve(problem, rng, options)
