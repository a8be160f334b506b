"""Optuna's distributions as variables of a search."""

import math
from typing import Any, Protocol

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from lbic.solvers.inputs.kinds import Integer, Kind, Real
from lbic.solvers.inputs.listed import Choice
from lbic.solvers.inputs.variables import LARGEST_BOUND, LARGEST_INTEGER

from .private import contains

EXACT_INTEGERS = 2**53  # Optuna keeps every value as a float


def obstacle(distribution: BaseDistribution, categories: bool) -> str | None:
    """Why a method can't search a parameter, if so. `categories` tells whether it searches those."""
    if isinstance(distribution, CategoricalDistribution):
        if not categories:
            return 'it is categorical. method="lbic-model" searches those too'
        too_many = len(distribution.choices) > Choice.max_values
        return f"it has more than {Choice.max_values:,} choices" if too_many else None
    if not isinstance(distribution, FloatDistribution | IntDistribution):
        return f"it has a {type(distribution).__name__}"
    reach = max(-distribution.low, distribution.high)
    if reach > LARGEST_BOUND and not distribution.log:
        return f"its range passes ±{LARGEST_BOUND:.0e}"
    if isinstance(distribution, IntDistribution) and reach > EXACT_INTEGERS and distribution.step > 1:
        return "it has a step and passes ±2^53, where Optuna rounds values off the steps"
    return None


class ParameterAxis(Protocol):
    """The way between a parameter's values and the numbers that stand for them in the search: codes."""

    @property
    def kind(self) -> Kind: ...

    def encode(self, value: Any) -> float: ...

    def decode(self, code: float) -> Any: ...


class RangeAxis:
    """The code is the number of steps from the low end, the value's logarithm, or the value."""

    def __init__(self, distribution: FloatDistribution | IntDistribution) -> None:
        self.distribution = distribution
        self.low, self.high, self.log = distribution.low, distribution.high, distribution.log
        self.step = None if self.log else distribution.step
        self.whole = isinstance(distribution, IntDistribution)
        margin = 0.5 if self.whole and self.log else 0
        self.bounds = self.encode(self.low - margin), self.encode(self.high + margin)
        self.integer = self.step is not None and self.bounds[1] <= LARGEST_INTEGER

    @property
    def kind(self) -> Kind:
        return Integer(*self.bounds) if self.integer else Real(*self.bounds)

    def encode(self, value: float) -> float:
        if self.step is not None:
            return round((value - self.low) / self.step)
        return math.log(value) if self.log else value

    def decode(self, code: float) -> float:
        """Optuna swaps a value that its own rounding moves off a fine step, so a neighbour may stand in."""
        inward = 1 if code < sum(self.bounds) / 2 else -1
        for shift in range(0 if self.step is None else 100):
            value = self._value_at(code + inward * shift)
            if contains(self.distribution, float(value)):
                return value
        return self._value_at(code)

    def _value_at(self, code: float) -> float:
        if self.step is not None:
            value = self.low + int(code) * self.step
        else:
            value = math.exp(code) if self.log else code
        value = min(max(round(value) if self.whole else value, self.low), self.high)
        if not self.low <= float(value) <= self.high:  # as 2^63 − 1 becomes 2^63
            return int(math.nextafter(value, (self.low + self.high) / 2))
        return value


class LogIntegerAxis:
    """The code is the value, so that a method that repeats no point knows which values are the same."""

    def __init__(self, distribution: IntDistribution) -> None:
        self.kind = Integer(distribution.low, distribution.high, log=True)

    def encode(self, value: int) -> float:
        return value

    def decode(self, code: float) -> int:
        return int(code)


class ChoiceAxis:
    """The code is the place among the choices. Optuna takes equal ones, such as 1 and True, for the first."""

    def __init__(self, distribution: CategoricalDistribution) -> None:
        self.distribution = distribution
        self.kind = Choice(sorted({self.encode(choice) for choice in distribution.choices}))

    def encode(self, value: Any) -> float:
        return int(self.distribution.to_internal_repr(value))

    def decode(self, code: float) -> Any:
        return self.distribution.to_external_repr(code)


def axis_for(distribution: Any) -> ParameterAxis:
    if isinstance(distribution, CategoricalDistribution):
        return ChoiceAxis(distribution)
    if (
        isinstance(distribution, IntDistribution)
        and distribution.log
        and distribution.high <= LARGEST_INTEGER
    ):
        return LogIntegerAxis(distribution)
    return RangeAxis(distribution)


def follows(trial: FrozenTrial, values: dict[str, Any]) -> bool:
    """Whether the trial took these values, as far as it came. Optuna swaps one that is out of range."""
    for name in values.keys() & trial.params.keys():
        stored = trial.distributions[name].to_internal_repr
        if stored(trial.params[name]) != stored(values[name]):
            return False
    return True


def lies_in(trial: FrozenTrial, space: dict[str, BaseDistribution]) -> bool:
    """Whether the trial's values are valid, whichever range they were drawn from.

    A complete trial may lack a parameter, which is then conditional.
    """
    return all(
        contains(distribution, distribution.to_internal_repr(trial.params[name]))
        if name in trial.params
        else trial.state == TrialState.COMPLETE
        for name, distribution in space.items()
    )
