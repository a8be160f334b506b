"""All that a benchmarked solver gets to see of a problem."""

import math
import operator
import threading
from collections.abc import Callable, MutableSequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask, Matrix, Vector
from .space import Space, paper_space

LARGEST_KEPT = 1e99  # up to here, a feasible point's rank is its f
INFEASIBLE = 1e100  # the ranks of infeasible points begin here
FAILED = 1e110  # the last rank
NO_VALUES: Vector = np.zeros(0)

T = TypeVar("T")


class Finished(BaseException):
    """Ends a solver's run from inside an evaluation. It passes through `except Exception`."""


@dataclass
class Start:
    """The first start of a solver or one of its restarts."""

    popsize: int | None
    stop: str | None = None
    evaluations: int = 0  # before it began


class Measurement(NamedTuple):
    """What one evaluation tells of a point."""

    f: float
    inequalities: Vector = NO_VALUES  # satisfied where ≤ 0
    equalities: Vector = NO_VALUES  # satisfied where 0
    violation: float = 0.0  # the sum of what lies beyond the tolerance. Infinite if a constraint is NaN

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def rank(self) -> float:
        """One finite number that puts feasible points first, by f, then infeasible ones, then failures."""
        if not math.isfinite(self.f) or self.violation == math.inf:
            return FAILED
        if self.violation:
            return INFEASIBLE * (1 + math.log1p(self.violation))
        if self.f > LARGEST_KEPT:
            return LARGEST_KEPT * (1 + math.log(self.f / LARGEST_KEPT) / 100)
        return self.f


class LinearRows(NamedTuple):
    """lower ≤ matrix @ x ≤ upper"""

    matrix: Matrix
    lower: Vector
    upper: Vector

    @classmethod
    def none(cls, dimension: int) -> "LinearRows":
        return cls(np.zeros((0, dimension)), NO_VALUES, NO_VALUES)


class Constrained(NamedTuple):
    """What a problem with constraints has beside its objective."""

    measure: Callable[[Vector], Measurement]
    linear: LinearRows
    tolerance: float


class Problem:
    """What a benchmarked solver gets: an objective that counts its evaluations and ends the run.

    The harness makes one for each run, and calls `solve(problem, rng, **options)`. At the budget or the
    final target an evaluation raises `Finished`, which the solver should let pass.

    Each of these costs one evaluation per point:

    - `problem(x)` gives f(x). On a task it gives the point's rank: f(x) if x is feasible,
      1e100 × (1 + ln(1 + violation)) if not, and 1e110 for NaN or an infinite value.
    - `problem.evaluate(rows)` gives the same for one point per row.
    - `problem.measure(x)` gives the objective and the constraints together, as `f`, `inequalities`
      (satisfied where ≤ 0), `equalities` (where 0), `violation`, `feasible` and `rank`.

    A solver always minimises: on a task with `maximize`, f is the user's value with the other sign.

    Attributes:
        dimension: The number of variables. A task's fixed variables are left out.
        lower, upper, bounds: The box, as two arrays or as pairs. For an integer, its first and last value.
        integrality: True for each integer variable.
        x0: A start point.
        budget, evaluations: How many evaluations are allowed, and how many have been made.
        space: The box with scales. `space.categorical` has the indices of the integers without an order.
        constrained: Whether there are constraints. The first `measure` shows how many.
        tolerance: By how much a feasible point may break each constraint.
        linear: `(matrix, lower, upper)` of the constraints that were given as linear, free of charge.
            `measure` includes them.
        noisy: Whether a point's value differs from one evaluation to the next. See `recommend`.
        recommendation: The latest point given to `recommend`, or None.
        canonical: With `only_if`, a function of rows that sets their inactive variables to fixed values, free
            of charge. Points that it makes equal are the same point. Otherwise None.

    To try a solver without the harness, make a problem yourself.

    Args:
        objective: The function of one point that `problem(x)` calls.
        lower, upper, integrality, x0, budget, noisy, canonical: As above.
        solved: Says whether the final target has been hit.
        restarted: Is called at each restart that the solver notes with `log_start`.
        space: By default the paper's, in which continuous variables may leave the box.
        constraints: The function behind `measure`, the linear rows and the tolerance.

    >>> import lbic
    >>> import numpy as np
    >>> lower, upper = np.zeros(2), np.full(2, 4.0)
    >>> problem = lbic.Problem(lambda x: x @ x, lower, upper, np.array([True, False]), x0=lower, budget=100)
    >>> problem([1, 0.5])
    1.25
    >>> problem.measure([2, 0]).feasible, problem.evaluations
    (True, 2)
    """

    def __init__(
        self,
        objective: Callable[[Vector], float],
        lower: Vector,
        upper: Vector,
        integrality: Mask,
        x0: Vector,
        budget: int,
        solved: Callable[[], bool] = lambda: False,
        restarted: Callable[[], object] = lambda: None,
        space: Space | None = None,
        constraints: Constrained | None = None,
        noisy: bool = False,
        canonical: Callable[[Matrix], Matrix] | None = None,
    ) -> None:
        self.lower, self.upper, self.integrality, self.x0 = lower, upper, integrality, x0
        self.dimension = len(lower)
        self.space = space or paper_space(lower, upper, integrality)  # the same as one object, with scales
        self._budget, self.budget_read = budget, False
        self.on_budget_read: Callable[[], object] = lambda: None
        self.evaluations = 0
        self.tally: MutableSequence[int] | memoryview = [0]  # the count, where another process can see it
        self.starts: list[Start] = []
        self._objective, self._solved, self._left = objective, solved, budget
        self._restarted, self._hit = restarted, False
        self._turn = threading.RLock()
        self._points: Matrix | None = None
        self._rows: list[Vector] = []
        self.constrained = constraints is not None
        self._measure = constraints.measure if constraints else None
        self.linear = constraints.linear if constraints else LinearRows.none(self.dimension)
        self.tolerance = constraints.tolerance if constraints else 0.0
        self.noisy, self.canonical = noisy, canonical
        self.recommendation: Vector | None = None

    @property
    def budget(self) -> int:
        """Reading it is noted, since a solver that plans for its budget runs differently under another."""
        if not self.budget_read:
            self.budget_read = True
            self.on_budget_read()
        return self._budget

    @budget.setter
    def budget(self, budget: int) -> None:
        self._budget = budget

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    def __call__(self, x: ArrayLike) -> float:
        """The value of one point."""
        return float(self._in_turn([self._checked(x)], self._objective)[0])

    def measure(self, x: ArrayLike) -> Measurement:
        """The objective and the constraints at one point, for one evaluation."""
        if self._measure is None:
            return Measurement(self(x))
        return self._in_turn([self._checked(x)], self._measure)[0]

    def _checked(self, x: ArrayLike) -> Vector:
        point = np.array(x, dtype=float)
        if point.shape != (self.dimension,):
            raise ValueError(
                f"a point must have shape ({self.dimension},), not {point.shape}. For rows use evaluate"
            )
        if not all(map(math.isfinite, point.tolist())):  # for few numbers, quicker than NumPy
            raise ValueError(f"a point must be finite, not {point}")
        return point

    def evaluate(self, points: ArrayLike) -> Vector:
        """The values of a population, one per row. The final target is looked at after the last row."""
        points = np.array(points, dtype=float, order="C")
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(f"a population must have shape (size, {self.dimension}), not {points.shape}")
        if not np.isfinite(points).all():
            raise ValueError("a population must be finite")
        return np.array(self._in_turn(list(points), self._objective))

    def evaluate_unchecked(self, points: Matrix) -> list[float]:
        """`evaluate` for valid points, from one thread. An array that comes again is not split again."""
        if points is not self._points:
            self._points, self._rows = points, list(points)
        return self._evaluate(self._rows, self._objective)

    def _in_turn(self, rows: list[Vector], function: Callable[[Vector], T]) -> list[T]:
        """One thread at a time, since several at once could overrun the budget."""
        with self._turn:
            return self._evaluate(rows, function)

    def _evaluate(self, rows: list[Vector], function: Callable[[Vector], T]) -> list[T]:
        if len(rows) > self._left:
            rows = rows[: self._left]
        waiting = iter(rows)
        try:
            values = [function(row) for row in waiting]
        except BaseException:
            begun = len(rows) - operator.length_hint(waiting)
            self.tally[0] = self.evaluations = self.evaluations + begun
            self._left = max(0, self._left - begun)
            raise
        self.tally[0] = self.evaluations = self.evaluations + len(rows)
        self._hit = self._solved()
        self._left = 0 if self._hit else self._left - len(rows)
        if not self._left:
            raise Finished
        return values

    def recommend(self, x: ArrayLike) -> None:
        """Name the solver's answer so far, free of charge. It holds until the next call.

        A run on a noisy task is scored by the true mean of this point, which need not have been evaluated.
        Until the first call, the point with the best observed value stands in. Elsewhere it has no effect.
        """
        self.recommendation = self._checked(x)

    def log_start(self, popsize: int | None = None) -> None:
        """Note a start or restart in the run's record."""
        if self.evaluations:
            self._restarted()
        self.starts.append(Start(None if popsize is None else int(popsize), None, self.evaluations))

    def log_stop(self, reason: str) -> None:
        """Note why the latest start ended."""
        if not self.starts:
            self.starts.append(Start(None))
        self.starts[-1].stop = str(reason)

    def divert(self, refusal: Callable[[Vector], NoReturn]) -> None:
        """Send every evaluation to `refusal`. For the harness, in a forked process."""
        self._objective, self._measure = refusal, refusal
        self._turn = threading.RLock()  # a thread of the parent may have held it

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "the problem can't be copied or sent to another process, where its evaluations wouldn't be "
            "counted. Evaluate in the solver's own process"
        )

    def close(self) -> None:
        """Let go of the objective, and note why the run ended if the solver hasn't. For the harness."""
        with self._turn:
            self._restarted, self._solved = lambda: None, lambda: True
            if not self.starts or self.starts[-1].stop is None:
                self.log_stop("target" if self._hit else "returned" if self._left else "budget")
            self._left = 0
