"""A user's own benchmark problem."""

import hashlib
import json
import math
import numbers
import os
import re
import zlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lbic.common.errors import shown
from lbic.solvers.arrays import Mask, Vector
from lbic.solvers.inputs.constraints import read_constraints
from lbic.solvers.inputs.listed import save_value
from lbic.solvers.inputs.named_space import read_space

from .info import TaskInfo

MAX_NAME = 500
MAX_VARIABLES = 10_000
MAX_BUDGET = 10**15
MAX_REPEATS = 10**6
REPEATS = 20

FileName = str | os.PathLike[str]


class Task:
    """A problem to benchmark solvers on. `suite: problems.py:PROBLEMS` in a config names a list of them.

    A run's Δf is |f − optimum| / scale, for the best feasible point so far. A wrong argument raises
    ValueError. No function is called before a run.

    Parameters
    ----------
    name : str
        What tables and reports call it.
    fun : callable
        The function to optimise. It gets an array inside the bounds, with whole numbers for the integers,
        or a dict if the variables have names. NaN and ±infinity rank last. An exception fails the run.
    bounds : list of (low, high), scipy.optimize.Bounds or dict
        Finite bounds, or a dict of `lbic.Real`, `Integer`, `Ordinal` and `Choice`.
    integrality : list of bool, optional
        True for each integer variable. By default there is none.
    constraints : constraint or list of them, optional
        SciPy's `LinearConstraint`, `NonlinearConstraint` or dicts, as for `lbic.minimize`.
    optimum : float, optional
        The best feasible value. Without it every run uses its whole budget, and tables and reports put
        the best value of all their runs in its place.
    precision : float
        A run succeeds at Δf ≤ precision.
    x0 : array, dict or "random", optional
        The start point. By default the centre of the box, with each `Choice` drawn at random. "random" draws
        all variables. Each instance has another draw, which is the same for every solver.
    constraint_tolerance : float
        A point is feasible if it breaks no constraint by more than this.
    maximize : bool
        Whether larger values are better. `optimum` and all results keep the function's own sign.
    scale : float, optional
        The difference in f that counts as Δf = 1. By default max(1, |optimum|).
    budget : int, optional
        The evaluations of a run, in place of the config's `budget_multiplier` × variables.
    noisy : bool
        Whether `fun` gives other values when it is called again. A run then uses its whole budget, and is
        scored by the mean value of the point that its solver recommends.
    mean : callable, optional
        A noisy task's value without noise. No solver sees it.
    repeats : int
        Without `mean`, a recommended point's score is the average of this many calls of `fun`, outside the
        budget. That is done after 1, 2, 5, 10, 20, … evaluations and at the end.
    files : path or list of paths
        The data files or folders that the task reads. An edit to them is noticed like one to the code.

    Examples
    --------
    >>> import lbic
    >>> from scipy.optimize import LinearConstraint
    >>> def cost(x):
    ...     return (x[0] - 2.4) ** 2 + x[1]
    >>> enough = LinearConstraint([1, 1], lb=2.5)
    >>> lbic.Task("parts", cost, [(0, 9), (0, 1)], [True, False], enough, optimum=0.36)
    <Task 'parts' in 2-D>
    """

    maximize = noisy = False
    scale: float | None = None
    budget: int | None = None
    mean: Callable[[Any], Any] | None = None
    repeats = REPEATS
    files: tuple[str, ...] = ()

    def __init__(
        self,
        name: str,
        fun: Callable[[Any], Any],
        bounds: Any,
        integrality: ArrayLike | None = None,
        constraints: Any = (),
        optimum: float | None = None,
        precision: float = 1e-8,
        x0: Any = None,
        *,
        constraint_tolerance: float = 1e-6,
        maximize: bool = False,
        scale: float | None = None,
        budget: int | None = None,
        noisy: bool = False,
        mean: Callable[[Any], Any] | None = None,
        repeats: int = REPEATS,
        files: FileName | Iterable[FileName] = (),
    ) -> None:
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= MAX_NAME):
            raise ValueError(
                f"a task's first argument is its name, 1 to {MAX_NAME} printable characters on one line, "
                f"not {shown(repr(name))}"
            )
        self.name, self.fun = name.strip(), fun
        self.bounds, self.integrality, self.constraints, self.x0 = bounds, integrality, constraints, x0
        try:
            _function(fun, "fun")
            self._read_space()
            self.checked_constraints = read_constraints(constraints, self.dimension)
            self.optimum = None if optimum is None else _number(optimum, "optimum")
            self.precision = _number(precision, "precision", least=0)
            self.constraint_tolerance = _number(constraint_tolerance, "constraint_tolerance", least=0)
            self.maximize, self.noisy = _switch(maximize, "maximize"), _switch(noisy, "noisy")
            self.scale = None if scale is None else _number(scale, "scale", least=1e-300)
            self.budget = None if budget is None else _count(budget, "budget", 1, MAX_BUDGET)
            self.mean = None if mean is None else _function(mean, "mean")
            self.repeats = _count(repeats, "repeats", 2, MAX_REPEATS)
            self.files = _file_names(files)
            if mean is not None and not noisy:
                raise ValueError("mean is for a noisy task. Add noisy=True")
        except ValueError as error:
            raise ValueError(f"task {shown(self.name)}: {error}") from None

    def _read_space(self) -> None:
        if isinstance(self.x0, str) and self.x0 != "random":
            raise ValueError(f'x0 must be a point or "random", not {shown(repr(self.x0))}')
        x0 = None if isinstance(self.x0, str) else self.x0
        try:
            self.variables, self.named = read_space(self.bounds, self.integrality, x0)
        except ValueError as error:  # the library's mend for infinite bounds is none for a task
            raise ValueError(
                str(error).replace("Infinite bounds need x0 and sigma0", "Make it finite")
            ) from None
        self.dimension = len(self.variables.lower)
        if self.dimension > MAX_VARIABLES:
            raise ValueError(f"{self.dimension:,} variables are over the limit of {MAX_VARIABLES:,}")
        if not self.variables.free.any():
            raise ValueError("its bounds leave only one point. Widen them")

    @property
    def _drawn(self) -> Mask:
        """The variables whose start is drawn for each instance."""
        if isinstance(self.x0, str):
            return self.variables.free
        return self.variables.categorical & self.variables.free & (self.x0 is None)

    def start(self, seed: int) -> Vector:
        """An instance's start. A `Choice` gets the same value in whatever order it lists them."""
        variables, drawn = self.variables, self._drawn
        if not drawn.any():
            return variables.x0
        shares = np.random.default_rng([seed, zlib.crc32(self.name.encode())]).random(self.dimension)
        steps = shares * (variables.upper - variables.lower + variables.integrality)
        x = variables.lower + np.where(variables.integrality, np.floor(steps), steps)
        kinds: list[Any] = list(self.named.kinds.values()) if self.named else []
        for j in np.flatnonzero(drawn & variables.categorical):
            texts = [json.dumps(_saved(value)) for value in kinds[j].values]
            x[j] = sorted(range(len(texts)), key=texts.__getitem__)[int(x[j])]
        return np.where(drawn, np.minimum(x, variables.upper), variables.x0)

    def saved_point(self, x: Vector) -> list[float] | dict[str, Any]:
        """A valid point as a run's record keeps it."""
        if self.named:
            return {name: _saved(value) for name, value in self.named.decode(x).items()}
        integrality = self.variables.integrality.tolist()
        return [int(value) if whole else value for value, whole in zip(x.tolist(), integrality, strict=True)]

    @property
    def info(self) -> TaskInfo:
        """An optional argument enters the digest only if it is given, so that stored digests still match."""
        own = self.variables
        arrays = [own.lower, own.upper, own.integrality, own.x0, own.sigma0, own.categorical]
        arrays.append(np.array([self.precision, self.constraint_tolerance, self.optimum], float))
        if self._drawn.any():
            arrays.append(self._drawn)
        if self.scale or self.noisy:
            arrays.append(np.array([self.scale, 0 if self.mean else self.repeats], float))
        if self.checked_constraints:
            arrays += self.checked_constraints.linear
            arrays += [
                limit for rows in self.checked_constraints.functions for limit in (rows.lower, rows.upper)
            ]
            if kept := self.checked_constraints.kept:
                arrays += [*kept.linear, np.array(len(kept.functions), float)]
        digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]
        start = (self.name, self.dimension, self.optimum, self.precision, digest)
        return TaskInfo(*start, self.maximize, self.scale, self.budget, self.noisy)

    def __getstate__(self) -> dict[str, Any]:
        """Without the class's defaults, so that a new argument doesn't make stored tasks look edited."""
        return {key: value for key, value in vars(self).items() if value is not getattr(Task, key, self)}

    def __repr__(self) -> str:
        return f"<Task {self.name!r} in {self.dimension}-D>"


def _number(given: Any, name: str, least: float = -math.inf) -> float:
    if isinstance(given, np.ndarray) and given.size == 1:
        given = given.item()
    is_real = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (is_real and least <= given and abs(given) < 1e300):
        start = f" from {least} up" if least > -math.inf else ""
        raise ValueError(f"{name} must be a finite number{start}, not {shown(repr(given))}")
    return float(given)


def _count(given: Any, name: str, least: int, most: int) -> int:
    is_real = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (is_real and least <= given <= most and given == int(given)):
        raise ValueError(
            f"{name} must be a whole number from {least} to {most:.0e}, not {shown(repr(given))}"
        )
    return int(given)


def _switch(given: Any, name: str) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {shown(repr(given))}")
    return bool(given)


def _function(given: Any, name: str) -> Callable[[Any], Any]:
    if not callable(given):
        raise ValueError(f"{name} must be a function, not {shown(repr(given))}")
    return given


def _file_names(given: Any) -> tuple[str, ...]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str | os.PathLike) and os.fspath(name) for name in names):
        raise ValueError(f'files must be a list of paths, such as ["data.csv"], not {shown(repr(given))}')
    return tuple(sorted(map(os.fspath, names)))


def _saved(value: Any) -> Any:
    """A listed value that JSON can't hold, such as a function, is kept as its name."""
    try:
        return save_value(value)
    except TypeError:
        name = getattr(value, "__name__", None) or re.sub(r" at 0x\w+", "", str(value))
        return shown(str(name), 200)
