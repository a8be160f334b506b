"""The registry of our methods. An entry here works in `minimize`, `Optimizer`, Optuna and configs."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .built_in import BuiltIn
from .model.options import ModelOptions
from .options import Options, RestartOptions
from .paper.options import CMAOptions, CompiledOptions
from .plus.options import PlusOptions
from .problem import Problem
from .strategy import Strategy


@dataclass(frozen=True)
class Method(BuiltIn):
    """Its `code` is module:class, and names a `Strategy`."""

    options: type[RestartOptions]
    fewer_options: type[RestartOptions] | None = None  # if the library doesn't take all that configs do

    @property
    def library_options(self) -> type[RestartOptions]:
        return self.fewer_options or self.options

    @property
    def strategy(self) -> type[Strategy]:
        return pkgutil.resolve_name(self.code)

    def prepare(self, announce: Callable[[str], object]) -> None:
        self.strategy.prepare(announce)

    def solve(self, problem: Problem, rng: np.random.Generator, options: Options) -> None:
        self.strategy.solve(problem, rng, options)


METHODS: dict[str, Method] = {
    "lbic": Method("lbic.solvers.paper.strategy:PaperStrategy", CompiledOptions, fewer_options=CMAOptions),
    "lbic-plus": Method("lbic.solvers.plus.strategy:PlusStrategy", PlusOptions),
    "lbic-model": Method("lbic.solvers.model.strategy:ModelStrategy", ModelOptions, revision=2, guided=100),
}
