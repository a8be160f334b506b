"""A search: what it knows in advance, and the kind that its method calls for."""

import functools
import logging

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.methods import METHODS
from lbic.solvers.strategy import PointStrategy, Strategy

from .generations import GenerationSearch
from .points import PointSearch, Search
from .setup import Setup


class _NothingFree(Strategy):
    """Stands in for any method when every variable is fixed."""

    mean = stds = np.zeros(0)

    def ask(self) -> Matrix:
        return np.zeros((1, 0))

    def tell(self, values: Vector | list[float]) -> None:
        pass

    def draw(self, rng: np.random.Generator) -> Vector:
        return self.mean


@functools.cache
def _prepared(kind: type[Strategy]) -> type[Strategy]:
    kind.prepare(logging.getLogger("lbic").warning)
    return kind


def start_search(setup: Setup, rng: np.random.Generator) -> Search:
    if not setup.domain.variables.free.any():
        return GenerationSearch(setup, rng, _NothingFree)
    kind = _prepared(METHODS[setup.method].strategy)
    if issubclass(kind, PointStrategy):
        return PointSearch(setup, rng, kind)
    return GenerationSearch(setup, rng, kind)
