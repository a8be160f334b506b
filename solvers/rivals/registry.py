"""The solvers that only a config can name, with their options.

A rival's package is imported here only to check a value that is given for it.
"""

import importlib.util
import math
import warnings
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue, ValidationInfo, field_validator

from lbic.common.errors import shown
from lbic.solvers.built_in import BuiltIn
from lbic.solvers.options import Number, Options, Popsize, RestartOptions, Tolerance, Whole
from lbic.solvers.paper.options import CMAOptions

Probability = Annotated[Number, Field(gt=0, lt=0.5)]

SET_FOR_NOMAD = {
    "BB_EXE", "BB_INPUT_TYPE", "BB_MAX_BLOCK_SIZE", "BB_OUTPUT_TYPE", "DIMENSION", "LOWER_BOUND",
    "NB_THREADS_PARALLEL_EVAL", "SEED", "UPPER_BOUND", "X0",
}  # fmt: skip


class PycmaOptions(RestartOptions):
    cma_options: dict[str, JsonValue] = Field(default_factory=dict)

    @field_validator("cma_options")
    @classmethod
    def _known_to_cma(cls, given: dict[str, JsonValue]) -> dict[str, JsonValue]:
        from lbic.solvers.paper.cma_descent import cma

        for key in given.keys() - cma.CMAOptions().keys():
            raise ValueError(f"must have only keys of cma.CMAOptions and {key!r} is none")
        return given


class MarginOptions(RestartOptions):
    margin: Probability | None = None


class EvolutionOptions(Options):
    strategy: Literal[
        "best1bin", "best1exp", "best2bin", "best2exp", "currenttobest1bin", "currenttobest1exp",
        "rand1bin", "rand1exp", "rand2bin", "rand2exp", "randtobest1bin", "randtobest1exp",
    ] = "best1bin"  # fmt: skip
    popsize: Annotated[Whole, Field(ge=1, le=10_000)] = 15
    mutation: Annotated[Number, Field(ge=0, lt=2)] | None = None
    recombination: Annotated[Number, Field(ge=0, le=1)] = 0.7
    atol: Tolerance = 1e-11


class MinimizeOptions(Options):
    """The methods that need no derivatives from the caller. By default SciPy chooses."""

    method: Literal[
        "BFGS", "CG", "COBYLA", "COBYQA", "L-BFGS-B", "Nelder-Mead", "Powell", "SLSQP", "TNC", "trust-constr",
    ] | None = None  # fmt: skip


class PymooOptions(Options):
    algorithm: Literal["GA"] = "GA"
    popsize: Popsize | None = None


class NomadOptions(Options):
    parameters: dict[str, JsonValue] = Field(default_factory=dict)

    @field_validator("parameters")
    @classmethod
    def _free_to_set(cls, given: dict[str, JsonValue]) -> dict[str, JsonValue]:
        for key, value in given.items():
            if key.upper() in SET_FOR_NOMAD:
                raise ValueError(f"must leave {key} to the harness")
            if value is None or isinstance(value, list | dict) or not f"{key}{value}".isascii():
                raise ValueError(
                    f"must give {shown(key)} a number or ASCII text as in a NOMAD parameter file"
                )
        return given


def has_torch() -> bool:
    return importlib.util.find_spec("torch") is not None


class OptunaOptions(Options):
    sampler: str = "TPESampler"
    sampler_options: dict[str, JsonValue] = Field(default_factory=dict)

    @field_validator("sampler")
    @classmethod
    def _known_to_optuna(cls, name: str) -> str:
        from .packages.optuna import SAMPLERS

        if name not in SAMPLERS:
            raise ValueError(f"must be {' or '.join(SAMPLERS)}")
        if name == "GPSampler" and not has_torch():
            raise ValueError('must be another while PyTorch is missing. Run pip install "lbic[gp]" for it')
        return name

    @field_validator("sampler_options")
    @classmethod
    def _taken_by_sampler(cls, given: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if given and "sampler" in info.data:
            from .packages.optuna import SAMPLERS

            try:
                with warnings.catch_warnings(action="ignore"):
                    SAMPLERS[info.data["sampler"]](seed=0, **given)
            except (TypeError, ValueError) as error:
                raise ValueError(f"must suit {info.data['sampler']} ({error})") from None
        return given


class ElitistOptions(Options):
    margin: Probability | None = None


class MiesOptions(Options):
    popsize: Popsize = 28
    parents: Annotated[Whole, Field(ge=1)] | None = None  # by default a seventh of popsize
    selection: Literal["comma", "plus"] = "comma"
    integer_steps: Literal["short", "long"] = "short"

    @field_validator("parents")
    @classmethod
    def _below_popsize(cls, parents: int | None, info: ValidationInfo) -> int | None:
        if parents and parents >= info.data.get("popsize", math.inf):
            raise ValueError("must be below popsize")
        return parents


class CobiOptions(Options):
    popsize: Popsize | None = None


PACKAGES = "lbic.solvers.rivals.packages"
COMPILED = "lbic.solvers.rivals.compiled"

RIVALS = {
    "lbic-pycma": BuiltIn("lbic.solvers.paper.cma_descent:solve", CMAOptions, 80),
    "pycma": BuiltIn(f"{PACKAGES}.pycma:solve", PycmaOptions, 150),
    "cmawm": BuiltIn(f"{PACKAGES}.cmaes:solve_cmawm", MarginOptions, 120, "cmaes", revision=2),
    "catcmawm": BuiltIn(f"{PACKAGES}.cmaes:solve_catcmawm", RestartOptions, 150, "cmaes", revision=2),
    "dxnesici": BuiltIn(f"{PACKAGES}.dxnesici:solve", MarginOptions, 120, "dxnesici", revision=2),
    "scipy-de": BuiltIn(f"{PACKAGES}.scipy:solve_evolution", EvolutionOptions, 60, revision=2),
    "scipy-minimize": BuiltIn(f"{PACKAGES}.scipy:solve_minimize", MinimizeOptions, 500),
    "pymoo": BuiltIn(f"{PACKAGES}.pymoo:solve", PymooOptions, 500, "pymoo"),
    "nomad": BuiltIn(f"{PACKAGES}.nomad:solve", NomadOptions, 12_000, "PyNomad", extra="nomad"),
    "optuna": BuiltIn(f"{PACKAGES}.optuna:solve", OptunaOptions, 4_000, "optuna", extra="optuna"),
    "elitist-cmawm": BuiltIn(f"{COMPILED}.elitist_cmawm:solve", ElitistOptions, 2),
    "mies": BuiltIn(f"{COMPILED}.mies:solve", MiesOptions),
    "de-cobi": BuiltIn(f"{COMPILED}.de_cobi:solve", CobiOptions),
    "random": BuiltIn("lbic.solvers.rivals.random_search:solve", Options),
}
