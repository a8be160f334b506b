"""Descents, each from a start point to a stop reason, and IPOP restarts (Auger and Hansen 2005) of them."""

import operator
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.jit.entry_points import EntryPoints
from lbic.solvers.space import Space
from lbic.solvers.state import Stateful, dump, load
from lbic.solvers.strategy import Strategy

from .parameters import default_popsize
from .stopping import Stop

CARRIED_HISTORY = "recent_best long_best long_median anchor scalars"


def paths(*arrays: str, **groups: str) -> list[str]:
    """Attribute paths: `paths("a", b="c d")` gives a, b.c and b.d."""
    return [*arrays, *(f"{group}.{name}" for group, names in groups.items() for name in names.split())]


class CompiledDescent(Stateful):
    """`ask` always returns the same array, which `tell` fills with the next population."""

    carried: ClassVar[list[str]]  # the arrays of `state` that are saved. Their names are part of the format

    def __init__(self, state: Any, entry_points: EntryPoints) -> None:
        """`state` is a named tuple with `points`, `values` and `history` among its arrays."""
        self.state = state
        self._points: Matrix = state.points
        self._values: Vector = state.values
        self._handle, self._step = entry_points.begin(state)

    def ask(self) -> Matrix:
        return self._points

    def tell(self, values: Vector | list[float]) -> str | None:
        """Update from the values of the last points, and return the reason to stop if there is one."""
        self._values[:] = values
        code = self._step(self._handle)
        return Stop(code).name.lower() if code else None

    def _carried_arrays(self) -> dict[str, Any]:
        """A record's fields count as arrays of one number."""
        found: dict[str, Any] = {}
        for path in self.carried:
            array, group = operator.attrgetter(path)(self.state), path.split(".")[0]
            fields = array.dtype.names
            found |= {f"{group}.{field}": array[field] for field in fields} if fields else {path: array}
        return found

    def save(self) -> dict[str, Any]:
        return {name: dump(array) for name, array in self._carried_arrays().items()}

    def restore(self, saved: dict[str, Any]) -> None:
        """In place, since the compiled code shares the arrays."""
        for name, array in self._carried_arrays().items():
            array[...] = load(array, saved[name])
        history = self.state.history
        if history.scalars[0]["long_count"] > len(history.long_best):  # kernels don't check their indices
            raise ValueError("history.long_count is out of range")


class Descent(Protocol):
    """One start of a search, up to its stop reason."""

    @property
    def mean(self) -> Vector: ...

    @property
    def stds(self) -> Vector: ...

    def ask(self) -> Matrix: ...

    def tell(self, values: Vector | list[float]) -> str | None: ...

    def draw(self, rng: np.random.Generator) -> Vector: ...

    def save(self) -> dict[str, Any]: ...

    def restore(self, saved: dict[str, Any]) -> None: ...


class DescentStrategy(Strategy):
    """A strategy whose distribution and state are those of its current descent."""

    descent: Descent

    @property
    def mean(self) -> Vector:
        return self.descent.mean

    @property
    def stds(self) -> Vector:
        return self.descent.stds

    def draw(self, rng: np.random.Generator) -> Vector:
        return self.descent.draw(rng)

    def save(self) -> dict[str, Any]:
        return self.descent.save() | super().save()

    def restore(self, saved: dict[str, Any]) -> None:
        self.descent.restore(saved)
        super().restore(saved)


class IPOP(DescentStrategy):
    """Each descent begins anywhere, with a larger population than the last."""

    def __init__(
        self,
        space: Space,
        options: Any,
        start: Vector,
        rng: np.random.Generator,
        later_space: Space | None = None,
        stops: Sequence[str] = (),
    ) -> None:
        super().__init__(space, options, start, rng, later_space, stops)
        self._begin(start)

    @abstractmethod
    def new_descent(self, space: Space, start: Vector, popsize: int) -> Descent: ...

    def _begin(self, start: Vector) -> None:
        space = self.later_space if self.stops else self.space
        self.descent = self.new_descent(space, start, self.popsize)

    @property
    def popsize(self) -> int:
        return self.options.popsize_at(len(self.stops), default_popsize(self.space.dimension))

    def ask(self) -> Matrix:
        return self.descent.ask()

    def tell(self, values: Vector | list[float]) -> str | None:
        reason = self.descent.tell(values)
        if reason:
            self.stops.append(reason)
            self._begin(self.later_space.draw_start(self.rng))
        return reason
