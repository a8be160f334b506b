"""Checks of the library's arguments."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from pydantic import ValidationError

from lbic.common.errors import near
from lbic.solvers.inputs.kinds import is_number
from lbic.solvers.inputs.variables import Variables
from lbic.solvers.methods import METHODS
from lbic.solvers.options import RestartOptions, broken_rule

NOT_HERE = {
    "initial_stds": "Use sigma0",
    "maxiter": "Limit the work with max_evals",
    "tol": "Stop with target or max_evals",
    "rng": "Use seed",
    "random_state": "Use seed",
    "n_trials": "Use max_evals",
    "n_calls": "Use max_evals",
    "n_jobs": "Use workers",
    "timeout": "Use eval_timeout for one evaluation, or max_time for the search",
}


def check_names(method: Any, given: Iterable[str], other_names: Iterable[str] = ()) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be {' or '.join(map(repr, METHODS))}, not {method!r}")
    known = [name for name in METHODS[method].library_options.model_fields if name not in NOT_HERE]
    for name in given:
        if name in NOT_HERE:
            raise TypeError(f"unknown option {name!r}. {NOT_HERE[name]}")
        if name not in known:
            for other, entry in METHODS.items():
                if name in entry.library_options.model_fields:
                    raise TypeError(f"{name!r} is an option of method={other!r}, not of {method!r}")
            match = near(name, [*known, *other_names])
            raise TypeError(f"unknown option {name!r}" + (f". Did you mean {match!r}?" if match else ""))


def read_options(method: str, given: dict[str, Any], variables: Variables) -> RestartOptions:
    """The benchmark's options, without the tolerances in x, which no range of any size could share."""
    check_names(method, given)
    model = METHODS[method].library_options
    defaults = dict.fromkeys(model.model_fields.keys() & {"tolx", "tolxstagnation"}, 0.0)
    if "tolfacupx" in model.model_fields and not np.isnan(variables.sigma0).all():
        defaults["tolfacupx"] = 1e12  # the user's guess may be far too small
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in given.items()}
    try:
        return model.model_validate(defaults | plain)
    except ValidationError as error:
        name, rule = broken_rule(error)
        raise ValueError(f"{name} {rule}, not {given[name]!r}") from None


def read_generator(seed: Any) -> np.random.Generator:
    """A generator of our own, whose state can be saved."""
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        seed = list(seed.bytes(16))
    try:
        return np.random.Generator(np.random.PCG64(seed))
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be a whole number from 0 up, a NumPy generator or None, not {seed!r}"
        ) from None


def read_count(value: Any, name: str, least: int) -> int:
    if not (is_number(value) and least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def read_budget(max_evals: Any) -> float:
    return math.inf if max_evals in (None, math.inf) else read_count(max_evals, "max_evals", 1)


def read_workers(workers: Any) -> int | Executor | Callable[..., Any]:
    if isinstance(workers, type) and issubclass(workers, Executor):
        raise ValueError(f"workers is the class {workers.__name__}. Make one, as in {workers.__name__}(4)")
    if isinstance(workers, Executor) or callable(workers):
        return workers
    if not (is_number(workers) and workers % 1 == 0 and (workers == -1 or workers > 0)):
        mend = ". Give its get_executor()" if hasattr(workers, "get_executor") else ""
        raise ValueError(
            f"workers must be a number of processes, -1 for all cores, an Executor or a map, "
            f"not {workers!r}{mend}"
        )
    return int(workers)


def read_timeout(seconds: Any) -> float | None:
    if seconds is not None and not (is_number(seconds) and seconds > 0):
        raise ValueError(f"eval_timeout must be a positive number of seconds, not {seconds!r:.100}")
    return None if seconds in (None, math.inf) else float(seconds)


def read_catch(catch: Any) -> tuple[type[Exception], ...]:
    classes = tuple(catch) if isinstance(catch, tuple | list) else (catch,)
    if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in classes):
        raise ValueError(
            f"catch must be a class such as ValueError or Exception, or a tuple of them, not {catch!r:.100}"
        )
    return classes
