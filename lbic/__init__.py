"""Mixed-integer black-box optimisers built on LB+IC-CMA-ES, and a harness that benchmarks such optimisers."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .common.errors import InputError
    from .experiments.suites.task import Task
    from .library.minimizer import maximize, minimize
    from .optimizer import Optimizer
    from .postprocess.frames.api import load, run
    from .postprocess.frames.results import ResultFrames
    from .postprocess.tuning.api import tune
    from .result import Result
    from .solvers.inputs.kinds import Integer, Real
    from .solvers.inputs.listed import Choice, Ordinal
    from .solvers.problem import Problem

__version__ = "0.1.0"
__all__ = [
    "Choice",
    "InputError",
    "Integer",
    "Optimizer",
    "Ordinal",
    "Problem",
    "Real",
    "Result",
    "ResultFrames",
    "Task",
    "load",
    "maximize",
    "minimize",
    "run",
    "tune",
]

# Loaded on first use, so that the command line starts without NumPy or Numba.
_HOMES = {
    "Choice": "solvers.inputs.listed",
    "InputError": "common.errors",
    "Integer": "solvers.inputs.kinds",
    "Optimizer": "optimizer",
    "Ordinal": "solvers.inputs.listed",
    "Problem": "solvers.problem",
    "Real": "solvers.inputs.kinds",
    "Result": "result",
    "ResultFrames": "postprocess.frames.results",
    "Task": "experiments.suites.task",
    "load": "postprocess.frames.api",
    "maximize": "library.minimizer",
    "minimize": "library.minimizer",
    "run": "postprocess.frames.api",
    "tune": "postprocess.tuning.api",
}


def __getattr__(name: str) -> Any:
    if name == "optuna":
        return importlib.import_module(".optuna", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'lbic' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module("." + _HOMES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
