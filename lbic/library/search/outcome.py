"""What an evaluation gave."""

import math
from typing import Any, NamedTuple

from lbic.solvers.arrays import Vector
from lbic.solvers.inputs.constraints import ConstraintValues
from lbic.solvers.state import dump

CONSTRAINT_KEYS = ("constraints", "equalities")  # as the arguments of `Optimizer.observe`


class Outcome(NamedTuple):
    """`Setup.outcome` makes one and works out its rank. A failure needs no rank."""

    value: float
    constraints: ConstraintValues | None = None
    rank: float = math.inf  # feasible points by their value, then the others by their violation
    seconds: float = math.nan
    error: str | None = None  # why it failed

    @property
    def maxcv(self) -> float:
        return 0.0 if self.constraints is None else self.constraints.maxcv

    @property
    def constraint_counts(self) -> tuple[int, ...]:
        return (0, 0) if self.constraints is None else tuple(map(len, self.constraints))

    def entry(self) -> dict[str, Any]:
        """As a checkpoint and a saved optimiser write it. `Setup.outcome_of` reads it."""
        entry = {"fun": dump(self.value)}
        for name, amounts in zip(CONSTRAINT_KEYS, self.constraints or (), strict=False):
            entry[name] = dump(amounts.tolist())
        if not math.isnan(self.seconds):
            entry["seconds"] = float(f"{self.seconds:.6g}")
        if self.error:
            entry["error"] = self.error
        return entry


class Incumbent(NamedTuple):
    """The best point so far."""

    point: Vector | None = None
    outcome: Outcome = Outcome(math.nan)
    standard_error: float = math.nan  # of a noisy function's estimated mean

    @property
    def maxcv(self) -> float:
        return math.inf if self.point is None else self.outcome.maxcv

    def entry(self) -> dict[str, Any] | None:
        return None if self.point is None else {"x": self.point.tolist()} | self.outcome.entry()
