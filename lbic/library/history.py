"""What a result keeps of its search: the evaluations, and a summary of the generations."""

import math
import struct
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from lbic.solvers.arrays import Mask, Matrix, Vector
from lbic.solvers.inputs.kinds import Integer, Real
from lbic.solvers.inputs.named_space import NamedSpace
from lbic.solvers.inputs.variables import Variables

from .search.outcome import Outcome

MAX_STEPS = 2000
MAX_ROWS, MAX_NUMBERS = 1_000_000, 16_000_000  # of the evaluations that are kept
COLUMNS = ("fun", "feasible", "seconds", "error")  # after those of the variables
_pack = struct.Struct("4d").pack


def column_of(name: str) -> str:
    """A variable's. It may have the name of another column."""
    return f"x.{name}" if name in COLUMNS else name


class EvaluationLog:
    """The latest evaluations, packed as bytes, and the best one however old."""

    def __init__(self, variables: Variables, named: NamedSpace | None, infeasible_from: float) -> None:
        self.variables, self.named, self.infeasible_from = variables, named, infeasible_from
        self._width = 4 + len(variables.lower)  # the number, the value, the rank, the seconds and the point
        self.max_rows = min(MAX_ROWS, MAX_NUMBERS // self._width)
        self._rows = bytearray()
        self._errors: deque[str | None] = deque(maxlen=self.max_rows)
        self._best_dropped, self._its_rank = b"", math.inf

    def add(self, number: int, point: Vector, outcome: Outcome) -> None:
        rows = self._rows
        if len(self._errors) == self.max_rows:
            if (rank := struct.unpack_from("d", rows, 16)[0]) < self._its_rank:
                self._best_dropped, self._its_rank = bytes(rows[: 8 * self._width]), rank
            del rows[: 8 * self._width]
        rows += _pack(number, outcome.value, outcome.rank, outcome.seconds)
        rows += point.tobytes()
        self._errors.append(outcome.error)

    def table(self) -> tuple[Matrix, list[str | None]]:
        """The rows in the order of their numbers, and their errors."""
        rows, errors = np.frombuffer(bytes(self._rows)).reshape(-1, self._width), list(self._errors)
        if self._best_dropped and self._its_rank <= rows[:, 2].min():
            rows, errors = np.vstack([np.frombuffer(self._best_dropped), rows]), [None, *errors]
        if (np.diff(rows[:, 0]) < 0).any():
            order = np.argsort(rows[:, 0], kind="stable")
            rows, errors = rows[order], [errors[row] for row in order.tolist()]
        return rows, errors

    def frame(self) -> Any:
        import pandas as pd

        rows, errors = self.table()
        numbers, values, ranks, seconds = rows[:, :4].T
        for row in np.flatnonzero(ranks == math.inf).tolist():
            cause = (
                "a constraint is NaN or infinite" if math.isfinite(values[row]) else f"fun is {values[row]}"
            )
            errors[row] = errors[row] or cause
        index = pd.Index(numbers.astype(np.int64), name="evaluation")
        variables = {column_of(name): column for name, column in self.columns(rows[:, 4:]).items()}
        own = values, ranks < self.infeasible_from, seconds, pd.Series(errors, index, dtype=object)
        frame = pd.DataFrame(variables | dict(zip(COLUMNS, own, strict=True)), index)
        frame.attrs["variables"] = list(variables)
        return frame

    def codes(self, points: Matrix) -> Matrix:
        """As a method sees them, but with the fixed variables."""
        logs = [getattr(kind, "log", False) for kind in self.named.kinds.values()] if self.named else False
        return np.log(points, out=points.copy(), where=logs)

    def active(self, points: Matrix) -> Mask:
        conditions = self.named.conditions if self.named else None
        return conditions.active(self.codes(points)) if conditions else np.ones(points.shape, bool)

    def columns(self, points: Matrix) -> dict[str, Any]:
        """In the user's values, and NaN where a variable is inactive."""
        if self.named is None:
            types = [np.int64 if whole else np.float64 for whole in self.variables.integrality]
            return {f"x{j}": points[:, j].astype(kind) for j, kind in enumerate(types)}
        columns = {}
        for (name, kind), numbers in zip(self.named.kinds.items(), points.T, strict=True):
            distinct, places = np.unique(numbers, return_inverse=True)
            decode = kind.nearest if isinstance(kind, Real | Integer) and kind.log else kind.decode
            columns[name] = np.fromiter(map(decode, distinct.tolist()), object, len(distinct))[places]
        for column, active in zip(columns.values(), self.active(points).T, strict=True):
            column[~active] = math.nan
        return {name: _typed(column) for name, column in columns.items()}


def _typed(column: Any) -> Any:
    """Numbers and bools get NumPy's types. Others stay objects, or pandas would make NaN of None."""
    import pandas as pd

    types = set(map(type, column))
    if types and (types == {bool} or types <= {int, float}):
        return np.array(column.tolist())
    return pd.Index(column, dtype=object, tupleize_cols=False)


class Step(NamedTuple):
    """One generation. The f-values of infeasible points count as infinitely bad."""

    nfev: int
    restarts: int
    best_so_far: float
    best: float
    median: float
    mean: Any  # an array, or a dict if the variables have names
    stds: Any


class History(list[Step]):
    """Evenly spaced generations. In a long run it thins itself out."""

    # An older pickle lacks these.
    named: NamedSpace | None = None
    log: EvaluationLog | None = None
    sign = 1.0  # -1 if f was maximised

    def __init__(self, integrality: Any = (), named: NamedSpace | None = None) -> None:
        super().__init__()
        self.integrality, self.named, self.spacing = np.array(integrality, dtype=bool), named, 1

    def wants(self, generation: int) -> bool:
        if len(self) >= MAX_STEPS:
            self[:], self.spacing = self[::2], 2 * self.spacing
        return generation % self.spacing == 0

    def evaluation_log(self) -> EvaluationLog:
        if self.log is None:
            raise ValueError("this result is from an lbic that kept no evaluations. Only `x` is known")
        return self.log

    def __repr__(self) -> str:
        return f"<{len(self)} generations>"


# Pickles hold these paths.
EvaluationLog.__module__ = History.__module__ = Step.__module__ = "lbic.result"
