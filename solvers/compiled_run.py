"""The Python side of a run whose generations are compiled."""

from typing import Any

from .arrays import Matrix, Vector
from .compiled import handle_of, only_version
from .stopping import Stop


class CompiledRun:
    """`ask` always returns the same array, which `tell` fills with the next population."""

    def __init__(self, state: Any, begin: Any, step: Any) -> None:
        """Both functions take a handle of the state. `begin` samples, and `step` learns and samples again."""
        self._points: Matrix = state.points
        self._values: Vector = state.values
        self._handle = only_version(handle_of, state)(state)
        self._step = only_version(step, self._handle)
        only_version(begin, self._handle)(self._handle)

    def ask(self) -> Matrix:
        return self._points

    def tell(self, values: Vector | list[float]) -> str | None:
        """Update from the values of the last points, and return the reason to stop if there is one."""
        self._values[:] = values
        code = self._step(self._handle)
        return Stop(code).name.lower() if code else None
