"""The solvers that a config can name."""

import importlib.util
from collections.abc import Callable
from typing import Any, NamedTuple

from ..solvers import lbic_cma, rivals
from ..solvers.options import CMAOptions, CompiledOptions, Options, PlusOptions, RestartOptions


class BuiltIn(NamedTuple):
    function: Callable[[Any, Any, Any], None]
    options: type[Options]
    microseconds: float  # a rough cost per evaluation, for planning
    package: str | None = None  # from the `rivals` extra
    compiled: str | None = None  # the module of `solvers` whose `prepare` compiles it

    @property
    def installed(self) -> bool:
        return self.package is None or importlib.util.find_spec(self.package) is not None


BUILT_IN = {
    "lbic": BuiltIn(lbic_cma.compiled, CompiledOptions, 0, compiled="search"),
    "lbic-plus": BuiltIn(lbic_cma.plus, PlusOptions, 0, compiled="plus_search"),
    "lbic-pycma": BuiltIn(lbic_cma.reference, CMAOptions, 80),
    "pycma": BuiltIn(rivals.pycma, rivals.PycmaOptions, 150),
    "cmawm": BuiltIn(rivals.cmawm, rivals.MarginOptions, 120, "cmaes"),
    "catcmawm": BuiltIn(rivals.catcmawm, RestartOptions, 150, "cmaes"),
    "dxnesici": BuiltIn(rivals.dxnesici, rivals.MarginOptions, 120, "dxnesici"),
    "scipy-de": BuiltIn(rivals.scipy_de, rivals.EvolutionOptions, 60),
    "random": BuiltIn(rivals.random_search, Options, 0),
}
