"""Watching a search: the user's callback, in any of the forms that SciPy takes, and the progress bar."""

import contextlib
import inspect
import math
import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from lbic.result import Result

from .record import RECENT_VALUES

SCIPY_TOLERANCE = 0.01  # the default `tol` of `differential_evolution`


def _convergence(recent: Collection[float]) -> float:
    """As in SciPy, it passes 1 when the latest values agree to within the tolerance."""
    if len(recent) < RECENT_VALUES:
        return 0.0
    with np.errstate(all="ignore"):
        spread = float(np.std(list(recent)) / (abs(np.mean(list(recent))) + sys.float_info.epsilon))
    return SCIPY_TOLERANCE / (spread + sys.float_info.epsilon) if math.isfinite(spread) else 0.0


def _takes(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*[None] * count)
    except TypeError:
        return False
    return True


def _form_of(function: Any) -> str:
    try:
        signature = inspect.signature(function)
    except ValueError:  # a built-in without a signature
        return "result"
    names = list(signature.parameters)
    if names == ["intermediate_result"]:
        return "keyword"
    if _takes(signature, 2) and (names[1:2] == ["convergence"] or not _takes(signature, 1)):
        return "xk, convergence"
    if not _takes(signature, 1):
        raise TypeError(
            "callback must be a function of one argument, the result so far, or of (xk, convergence)"
        )
    if names[0] == "xk":
        return "xk"
    return (
        "result" if names[0].lstrip("_").startswith("res") or names[0] == "r" else "result, taken for a point"
    )


class Callback:
    def __init__(self, function: Any) -> None:
        if not callable(function):
            raise TypeError(f"callback must be a function, not {function!r:.100}")
        self._function: Callable[..., object] = function
        self._form = _form_of(function)

    def asks_to_stop(self, result: Result, recent: Collection[float]) -> bool:
        try:
            if self._form == "keyword":
                return bool(self._function(intermediate_result=result))
            if self._form == "xk, convergence":
                return bool(self._function(result.x, _convergence(recent)))
            return bool(self._function(result.x if self._form == "xk" else result))
        except StopIteration:
            return True
        except Exception as error:
            if self._form == "result, taken for a point":
                error.add_note(
                    "The callback got the result so far, not a point. Use its attribute x, or call the "
                    "parameter xk, as in callback(xk), to get the best point"
                )
            raise


@contextlib.contextmanager
def evaluation_bar(wanted: bool, max_evals: float) -> Iterator[Callable[[int, float], None]]:
    """Gives a function that takes the number of evaluations and the best value."""
    if not wanted:
        yield lambda calls, least: None
        return
    from rich import console, progress

    columns = progress.BarColumn(), "{task.description}", progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=console.Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("", total=max_evals if max_evals < math.inf else None)
        yield lambda calls, least: bar.update(
            task, completed=calls, description=f"{calls} evaluations, best {least:.6g}"
        )
