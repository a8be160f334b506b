"""What the harness knows of a solver that comes with lbic, without loading it."""

import importlib
import importlib.util
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .options import Options
from .problem import Problem


@dataclass(frozen=True)
class BuiltIn:
    code: str  # module:function, imported on first use. It takes the problem, a generator and the options
    options: type[Options]
    microseconds: float = 0  # a rough cost per evaluation, for planning
    package: str | None = None  # the import name of a package that it needs
    extra: str = "rivals"  # lbic's extra that installs that package
    revision: int = 1  # raise it when a seeded run changes, so that old and new runs aren't pooled unnoticed
    guided: int = 0  # evaluations per variable that a model chooses, at about a millisecond each

    @property
    def installed(self) -> bool:
        return self.package is None or importlib.util.find_spec(self.package) is not None

    def prepare(self, announce: Callable[[str], object]) -> None:
        """Load it. A module with kernels has a function `prepare`, which compiles them."""
        module = importlib.import_module(self.code.partition(":")[0])
        if hasattr(module, "prepare"):
            module.prepare(announce)

    def solve(self, problem: Problem, rng: np.random.Generator, options: Options) -> None:
        pkgutil.resolve_name(self.code)(problem, rng, options)
