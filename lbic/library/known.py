"""`first` and `known`: the points to begin with, and earlier results in any form that they were kept in."""

import contextlib
import logging
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbic.common.errors import near
from lbic.result import Result
from lbic.solvers.arrays import Vector
from lbic.solvers.inputs.constraints import ConstraintValues
from lbic.solvers.inputs.kinds import Integer, Kind, Real
from lbic.solvers.inputs.variables import LARGEST_BOUND

from .checkpoint.header import is_checkpoint, read_entries, saved_problem
from .history import COLUMNS, MAX_ROWS, column_of
from .search.outcome import Outcome
from .search.points import MAX_IN_FLIGHT
from .search.setup import Setup
from .tables import Cells, is_blank, plain, read_csv

ROUNDING = 1e-9  # a spreadsheet may move a number by this share of it, as over a bound
FORMS = "a Result, its evaluations, the path of a checkpoint or a CSV file, or (point, value) pairs"
NO = ("false", "0", "0.0", "no", "falsch", "faux", "falso")  # as spreadsheets write False
LOG = logging.getLogger("lbic")

Known = list[tuple[Vector, Outcome]]


class _Row(NamedTuple):
    place: str
    cells: dict[str, Any]  # by the names of the columns of `Result.evaluations`


def read_first(first: Any, start: Vector | None, setup: Setup) -> list[Vector]:
    """Each point once, and then the start."""
    if hasattr(first, "columns"):
        first = [_Reader(setup, {}, [row], "first").values(row) for row in _table_rows(first, "first", setup)]
    if isinstance(first, Mapping | str) or not isinstance(first, Iterable):
        raise ValueError(f"first must be a list of points, even for one point, not {first!r:.100}")
    given = list(islice(first, MAX_IN_FLIGHT))
    if len(given) == MAX_IN_FLIGHT:
        raise ValueError(f"first takes fewer than {MAX_IN_FLIGHT:,} points")
    points = {f"first[{i}]": setup.domain.from_user(x, f"first[{i}]") for i, x in enumerate(given)}
    if len(distinct := {point.tobytes() for point in points.values()}) > setup.budget:
        raise ValueError(f"first has {len(distinct)} points, but max_evals is {setup.budget}. Raise it")
    if start is not None:
        points["x0"] = start
    for place, point in points.items():
        if setup.ruled_out(point):
            raise ValueError(f"{place} breaks a constraint with keep_feasible=True. Choose another point")
    return list(points.values()) if given else []


def read_known(known: Any, defaults: Any, setup: Setup, checkpoint: Path | None) -> Known:
    """Those that lie in the space. The constraints are asked about each, since they may have changed."""
    if not isinstance(defaults, Mapping | None):
        raise ValueError(f'known_defaults must be a dict such as {{"dropout": 0.0}}, not {defaults!r:.100}')
    if known is None:
        if defaults:
            raise ValueError("known_defaults completes the points of known, which is missing")
        return []
    rows = list(islice(_rows(known, setup, checkpoint), MAX_ROWS + 2))
    if len(rows) > MAX_ROWS + 1:  # a result may have its best point beyond its limit
        raise ValueError(f"known has more than {MAX_ROWS:,} points. Keep the best ones")
    reader = _Reader(setup, dict(defaults or {}), rows, "known")
    points = [(row, point) for row in rows if (point := reader.point(row)) is not None]
    values = [reader.value(row) for row, _ in points]  # so that no constraint is called before an error
    if reader.outside:
        LOG.warning(
            f"known: {len(points):,} of {len(rows):,} points are used. The other {len(rows) - len(points):,} "
            f"lie outside the space, such as {reader.outside}."
        )
    found, doubted = [], 0
    for (row, point), value in zip(points, values, strict=True):
        amounts = _constraints_at(point, row, setup) if math.isfinite(value) else None
        error = None if math.isfinite(value) or is_blank(row.cells.get("error")) else str(row.cells["error"])
        outcome = setup.outcome(
            value, amounts, reader.cells.number_or(row.cells.get("seconds"), math.nan), error
        )
        if outcome.rank < math.inf and outcome.maxcv <= setup.tolerance and _was_unusable(row):
            doubted += 1
        else:
            found.append((point, outcome))
    if doubted:
        LOG.warning(
            f"known: {doubted:,} points are left out. They were infeasible or had an error, though they meet "
            "today's constraints. To use them, give a frame without the columns feasible and error."
        )
    if reader.switched_off:
        LOG.warning(
            f"known: some points have a value for {', '.join(sorted(reader.switched_off))} where only_if now "
            "makes it inactive. They are used, which is right only if that value had no effect."
        )
    return found


def _constraints_at(point: Vector, row: _Row, setup: Setup) -> ConstraintValues | None:
    try:
        return setup.domain.constraint_values(setup.constraints, point) if setup.constraints else None
    except Exception as error:
        error.add_note(f"At {row.place}. There a constraint is called without a call of fun before it.")
        raise


def _was_unusable(row: _Row) -> bool:
    feasible = plain(str(row.cells.get("feasible"))).casefold()
    return feasible in NO or not is_blank(row.cells.get("error"))


def _refuse_other_direction(maximised: bool, place: str, setup: Setup) -> None:
    if maximised != (setup.sign < 0):
        raise ValueError(
            f"{place} is of a search that {'maximised' if maximised else 'minimised'}, and this one doesn't. "
            "Give its evaluations instead, with the column fun in the sign of today's function"
        )


def _rows(known: Any, setup: Setup, checkpoint: Path | None) -> Iterator[_Row]:
    if isinstance(known, Result):
        _refuse_other_direction(known["history"].sign < 0, "known", setup)
        old = known["history"].log is None
        known = [(known["x"], known["fun"])] * (known["x"] is not None) if old else known.evaluations
    if isinstance(known, str | os.PathLike):
        path = Path(known).expanduser()
        if path.resolve() == checkpoint:
            raise ValueError("known and checkpoint are the same file. Give the new search another checkpoint")
        if not is_checkpoint(path):
            header, lines = read_csv(path, ["fun"])
            names = _match_columns(header, str(path), setup)
            return (_Row(f"{path}:{number}", _by_name(names, line)) for number, line in lines)
        problem = saved_problem(path)
        _refuse_other_direction(bool(problem.get("maximize")), str(path), setup)
        return (_pair_row(place, x, setup, entry) for place, x, entry in read_entries(path, problem))
    if hasattr(known, "columns"):
        return _table_rows(known, "known", setup)
    if isinstance(known, Mapping) or not isinstance(known, Iterable):
        raise ValueError(f"known must be {FORMS}, not {known!r:.100}")
    return (_read_pair(f"known[{index}]", pair, setup) for index, pair in enumerate(known))


def _read_pair(place: str, pair: Any, setup: Setup) -> _Row:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(f"{place} must be a pair of a point and its value, not {pair!r:.100}")
    return _pair_row(place, pair[0], setup, {"fun": pair[1]})


def _pair_row(place: str, x: Any, setup: Setup, others: dict[str, Any]) -> _Row:
    if not hasattr(x, "items"):
        if setup.domain.named:
            raise ValueError(
                f"{place}: the point must be a dict, as the variables have names, not {x!r:.100}"
            )
        x = {f"x{j}": number for j, number in enumerate(np.ravel(np.array(x, dtype=object)))}
    cells = {column_of(name): value for name, value in x.items()}
    _refuse_lost_variables(cells, place, setup)
    return _Row(place, cells | {name: others[name] for name in COLUMNS if name in others})


def _refuse_lost_variables(columns: Iterable[str], place: str, setup: Setup) -> None:
    """Without the variable, results that depend on it would pass for those of the present function."""
    names = list(map(column_of, setup.domain.names))
    for column in columns:
        if column not in names:
            match = near(str(column), names) if setup.domain.named else None
            raise ValueError(
                f"{place} has the variable {column!r:.100}, which is not in the space. "
                + (f"Did you mean {match!r}? Else, " if match else "")
                + "to fix it, keep it in the space with one value. If it has no effect, drop its column"
            )


def _table_rows(table: Any, place: str, setup: Setup) -> Iterator[_Row]:
    header = [str(column) for column in table.columns]
    _refuse_lost_variables(set(table.attrs.get("variables", ())) & set(header), place, setup)
    names = _match_columns(header, place, setup)
    for label, *line in table.itertuples(name=None):
        if not all(map(is_blank, line)):
            yield _Row(f"{place}, row {label}", _by_name(names, line))


def _match_columns(header: list[str], place: str, setup: Setup) -> list[str | None]:
    """Ours for each, in any letter case. Others are passed over, and named unless they are a row's number."""
    ours = [*map(column_of, setup.domain.names), *COLUMNS]
    loose = {plain(name).casefold(): name for name in ours if name not in header}
    names = [given if given in ours else loose.get(plain(given).casefold()) for given in header]
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise ValueError(f"{place} has the column {twice[0]!r} twice. Keep one")
    others = [plain(given) for given, name in zip(header, names, strict=True) if not name]
    if others := [
        c for c in others if c.casefold() not in ("", "evaluation") and not c.startswith("Unnamed")
    ]:
        LOG.warning(
            f"{place}: these columns are not in the space, and are passed over: {', '.join(others):.200}. "
            "If one is a variable that you have fixed, keep it in the space with one value."
        )
    return names


def _by_name(names: list[str | None], line: list[Any]) -> dict[str, Any]:
    return {name: cell for name, cell in zip(names, line, strict=False) if name}


class _Reader:
    """Turns rows into points of the present space, if they lie in it."""

    def __init__(self, setup: Setup, defaults: dict[str, Any], rows: list[_Row], what: str) -> None:
        self.domain, self.defaults, self.what = setup.domain, defaults, what
        self.outside = ""  # why the first point that lies outside does
        self.switched_off: set[str] = set()  # variables that had a value where they are now inactive
        named, names = setup.domain.named, setup.domain.names
        self.kinds: dict[str, Kind | None] = dict(named.kinds) if named else dict.fromkeys(names)
        self.conditions = named.conditions if named else None
        self.bounds = dict(zip(names, np.transpose(setup.domain.variables[:2]).tolist(), strict=True))
        numeric = {"fun", "seconds"} | {column_of(name) for name in names if self._is_numeric(name)}
        self.cells = Cells(cell for row in rows for name, cell in row.cells.items() if name in numeric)
        for name, value in defaults.items():
            if name not in self.kinds:
                raise ValueError(f"known_defaults has {name!r:.100}, which is not in the space")
            try:
                (self.kinds[name] or Real(*np.clip(self.bounds[name], -LARGEST_BOUND, LARGEST_BOUND))).encode(
                    value
                )
            except ValueError as error:
                raise ValueError(f"known_defaults[{name!r}] {error}, not {value!r:.100}") from None

    def _is_numeric(self, name: str) -> bool:
        return isinstance(self.kinds[name], Real | Integer | None)

    def value(self, row: _Row) -> float:
        if "fun" not in row.cells:
            raise ValueError(f"{row.place} has no value. Its column must be called fun")
        return self.cells.number(row.cells["fun"], f"{row.place}: fun")

    def _read(self, row: _Row, name: str) -> Any:
        """The variable's value. Raises KeyError if there is none."""
        kind: Any = self.kinds[name]
        cell = row.cells[column_of(name)]
        if not self._is_numeric(name):
            return self.cells.listed(cell, kind)
        if is_blank(cell):
            raise KeyError(name)
        number = self.cells.number(cell, f"{row.place}: {name}")
        low, high = (kind.low, kind.high) if kind else self.bounds[name]
        inside = min(max(number, low), high)
        return inside if math.isclose(inside, number, rel_tol=ROUNDING) else number

    def values(self, row: _Row) -> Any:
        """As a user would give the point."""
        values = dict(self.defaults)
        for name in self.kinds:
            with contextlib.suppress(KeyError):
                values[name] = self._read(row, name)
        inactive = self.conditions.inactive(values) if self.conditions else ()
        self.switched_off |= {name for name in inactive if not is_blank(row.cells.get(column_of(name)))}
        for name in self.kinds:
            if name not in values and name not in inactive:
                mend = f". If it is new, say which it had: known_defaults={{{name!r}: ...}}"
                raise ValueError(f"{row.place} has no value for {name!r}" + mend * (self.what == "known"))
        return values if self.domain.named else [values[name] for name in self.kinds]

    def point(self, row: _Row) -> Vector | None:
        values = self.values(row)
        try:
            return self.domain.from_user(values, "x")
        except ValueError as error:
            self.outside = self.outside or f"{row.place}: {error}"
            return None
