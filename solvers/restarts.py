"""IPOP restarts around either engine: the ask/tell core of both the harness and the library."""

from collections.abc import Callable, Sequence
from typing import Generic, Protocol, TypeVar

import numpy as np

from .arrays import Matrix, Vector
from .options import CMAOptions
from .parameters import default_popsize
from .space import Space


class Engine(Protocol):
    def ask(self) -> Matrix: ...

    def tell(self, values: Vector | list[float]) -> str | None: ...


E = TypeVar("E", bound=Engine)


class Restarts(Generic[E]):
    def __init__(
        self,
        engine: Callable[[Space, CMAOptions, Vector, int, np.random.Generator], E],
        space: Space,
        options: CMAOptions,
        start: Vector,
        rng: np.random.Generator,
        later_space: Space | None = None,
        reasons: Sequence[str] = (),
    ) -> None:
        """Restarts use `later_space` if they are to have other scales than the first run."""
        self.engine, self.options, self.rng = engine, options, rng
        self.space, self.later_space = space, later_space or space
        self.reasons = list(reasons)  # why each finished run ended
        self.begin(start)

    def begin(self, start: Vector) -> None:
        self.popsize = self.options.popsize_at(len(self.reasons), default_popsize(self.space.dimension))
        space = self.later_space if self.reasons else self.space
        self.search = self.engine(space, self.options, start, self.popsize, self.rng)

    @property
    def large_runs_ended(self) -> int:
        """Those whose population follows `popsize_growth`, which here is all."""
        return len(self.reasons)

    @property
    def exhausted(self) -> bool:
        """Whether the last run that `max_restarts` allows has ended."""
        return not self.options.allows(len(self.reasons))

    def ask(self) -> Matrix:
        return self.search.ask()

    def tell(self, values: Vector | list[float]) -> str | None:
        """Update. If that ends the current run, begin the next one and return the reason."""
        reason = self.search.tell(values)
        if reason:
            self.reasons.append(reason)
            self.begin(self.later_space.draw_start(self.rng))
        return reason
