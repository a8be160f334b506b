"""All that a search knows before its first evaluation."""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lbic.library.arguments import check_names, read_budget, read_count, read_options
from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.inputs.constraints import Constraints, ConstraintValues, read_constraints
from lbic.solvers.inputs.kinds import is_number
from lbic.solvers.inputs.listed import Choice, save_value
from lbic.solvers.inputs.named_space import NamedSpace, read_space, restore_space, save_space
from lbic.solvers.inputs.values import canonical_form, exact_rows
from lbic.solvers.inputs.variables import Variables
from lbic.solvers.methods import METHODS
from lbic.solvers.options import RestartOptions
from lbic.solvers.problem import FAILED, NO_VALUES, LinearRows
from lbic.solvers.state import dump, load
from lbic.solvers.strategy import Setting

from .domain import Domain, domain_of
from .outcome import CONSTRAINT_KEYS, Incumbent, Outcome

DEFAULT_METHOD = "lbic"
MODEL_METHOD = "lbic-model"  # the default of a call that is more than bounds and a function to minimise
DEFAULT_TOLERANCE = 1e-6
CACHE_SIZE = 100_000
SHORT_CACHE_SIZE = 256  # with a continuous variable, only a recent point is likely to come again


class Setup(NamedTuple):
    domain: Domain
    method: str
    options: RestartOptions
    constraints: Constraints | None
    tolerance: float
    budget: float
    noisy: bool
    cache_size: int
    scales_values: bool  # whether `tolfun` may follow the size of f
    sign: float  # -1 if f is maximised. A rank is the value times this

    @property
    def canonical(self) -> Callable[[Matrix], Matrix] | None:
        return canonical_form(self.domain.variables, self.domain.named)

    @property
    def setting(self) -> Setting:
        setting = Setting(self.budget, self.noisy, None, self.tolerance, self.canonical)
        if self.constraints is None:
            return setting
        linear = exact_rows(self.constraints, self.domain.variables, self.domain.named)
        return setting._replace(linear=linear) if len(linear.matrix) else setting

    def outcome(
        self,
        value: float,
        constraints: ConstraintValues | None = None,
        seconds: float = math.nan,
        error: str | None = None,
    ) -> Outcome:
        rank = self.sign * value if math.isfinite(value) else math.inf
        if constraints is not None:
            rank = constraints.measurement(rank, self.tolerance).rank
            rank = math.inf if rank == FAILED else rank
        return Outcome(value, constraints, rank, seconds, error)

    def outcome_of(self, entry: dict[str, Any]) -> Outcome:
        amounts = None
        if CONSTRAINT_KEYS[0] in entry:
            amounts = ConstraintValues(*(np.array(list(map(float, entry[name]))) for name in CONSTRAINT_KEYS))
        return self.outcome(
            float(entry["fun"]), amounts, float(entry.get("seconds", "nan")), entry.get("error")
        )

    @property
    def kept(self) -> Constraints | None:
        """The constraints that no evaluated point may break."""
        return self.constraints.kept if self.constraints else None

    def ruled_out(self, point: Vector) -> Outcome | None:
        """If the point breaks one of those, what a method learns in place of its evaluation."""
        if not (self.constraints and self.kept):
            return None
        amounts = self.domain.constraint_values(self.kept, point)
        if amounts.maxcv <= self.tolerance:
            return None
        rank = self.outcome(0.0, amounts).rank
        if len(self.kept.functions) == len(self.constraints.functions):  # all are cheap
            return Outcome(math.nan, self.domain.constraint_values(self.constraints, point), rank)
        return Outcome(math.nan, ConstraintValues(np.full(1, math.nan)), rank)

    def incumbent_of(self, entry: dict[str, Any] | None) -> Incumbent:
        return Incumbent(np.array(entry["x"], dtype=float), self.outcome_of(entry)) if entry else Incumbent()

    def save(self, for_json: bool = True) -> dict[str, Any]:
        """Of the constraints, only the linear ones. A pickle can hold any named space as it is."""
        named = self.domain.named
        return {
            "dimension": self.domain.dimension,
            "variables": dump(self.domain.variables),
            "space": named and (save_space(named) if for_json else named.kinds),
            "method": self.method,
            "options": self.options.model_dump(),
            "linear": self.constraints and dump(self.constraints.linear),
            "kept_linear": self.kept and dump(self.kept.linear),
            "maximize": self.sign < 0,
            "constraint_tolerance": self.tolerance,
            "max_evals": None if self.budget == math.inf else self.budget,
            "noisy": self.noisy,
            "cache_size": self.cache_size,
        }


def restore_setup(saved: dict[str, Any]) -> Setup:
    n, method, noisy = saved["dimension"], saved["method"], bool(saved["noisy"])
    numbers, mask = np.broadcast_to(0.0, n), np.broadcast_to(False, n)
    variables = load(Variables(numbers, numbers, mask, numbers, numbers, mask), saved["variables"])
    named = constraints = None
    if space := saved["space"]:
        named = NamedSpace(space) if isinstance(space, dict) else restore_space(space)
        if len(named.kinds) != n:
            raise ValueError("the space has the wrong number of variables")
    if saved["linear"]:
        no_rows = LinearRows(np.zeros((0, n)), NO_VALUES, NO_VALUES)
        kept = Constraints(load(no_rows, saved["kept_linear"]), []) if saved.get("kept_linear") else None
        constraints = Constraints(load(no_rows, saved["linear"]), [], kept)
    domain = domain_of(variables, named)
    return Setup(
        domain=domain,
        method=method,
        options=METHODS[method].library_options(**saved["options"]),
        constraints=constraints,
        tolerance=float(saved["constraint_tolerance"]),
        budget=read_budget(saved["max_evals"]),
        noisy=noisy,
        cache_size=_read_cache_size(saved["cache_size"], noisy, domain),
        scales_values=True,  # the saved gain decides
        sign=-1.0 if saved.get("maximize") else 1.0,
    )


def _shuffled(choice: Choice, rng: np.random.Generator) -> Choice:
    """In an order that the seed decides and the user's list doesn't, so that no method can depend on it."""
    values = list(choice.values)
    with contextlib.suppress(TypeError):  # other objects have no text that is the same in each process
        values = sorted(values, key=lambda value: repr(save_value(value)))
    return Choice([values[place] for place in rng.permutation(len(values))], only_if=choice.only_if)


def read_domain(bounds: Any, integrality: Any, x0: Any, sigma0: Any, rng: np.random.Generator) -> Domain:
    if isinstance(bounds, Mapping):
        bounds = {
            name: _shuffled(kind, rng) if isinstance(kind, Choice) else kind for name, kind in bounds.items()
        }
    return domain_of(*read_space(bounds, integrality, x0, sigma0))


def _read_cache_size(cache_size: Any, noisy: bool, domain: Domain) -> int:
    if noisy:
        return 0
    if cache_size is None:
        all_discrete = (
            domain.valid_points < math.inf or domain.variables.integrality[domain.variables.free].all()
        )
        return CACHE_SIZE if all_discrete or (domain.named and domain.named.conditions) else SHORT_CACHE_SIZE
    return read_count(cache_size, "cache_size", 0)


def _check_linear_columns(constraints: Constraints, named: NamedSpace) -> None:
    for (name, kind), column in zip(named.kinds.items(), constraints.linear.matrix.T, strict=True):
        if column.any() and not all(map(is_number, getattr(kind, "values", ()))):
            raise ValueError(f"a linear constraint uses {name!r}, whose values are not all numbers")


def read_setup(
    domain: Domain,
    method: Any,
    options: dict[str, Any],
    other_names: Iterable[str],
    *,
    constraints: Any,
    constraint_tolerance: Any,
    max_evals: Any,
    noisy: Any,
    cache_size: Any,
    maximize: Any,
    default_method: str = DEFAULT_METHOD,
) -> Setup:
    """`other_names` are the caller's own arguments, which a misspelt option may have meant."""
    constraints = read_constraints(constraints, domain.dimension)
    if constraints and domain.named:
        _check_linear_columns(constraints, domain.named)
    if not (is_number(constraint_tolerance) and 0 <= constraint_tolerance < math.inf):
        raise ValueError(f"constraint_tolerance must be a number from 0 up, not {constraint_tolerance!r}")
    if not isinstance(maximize, bool | np.bool_):
        raise ValueError(f"maximize must be True or False, not {maximize!r:.100}")
    if method is None:
        method = MODEL_METHOD if constraints or domain.named or maximize else default_method
    check_names(method, options, other_names)
    return Setup(
        domain=domain,
        method=method,
        options=read_options(method, options, domain.variables),
        constraints=constraints,
        tolerance=float(constraint_tolerance),
        budget=read_budget(max_evals),
        noisy=bool(noisy),
        cache_size=_read_cache_size(cache_size, noisy, domain),
        scales_values="tolfun" not in options and "tolfunhist" not in options,
        sign=-1.0 if maximize else 1.0,
    )
