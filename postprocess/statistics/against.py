"""Our ERTs over those of another table."""

import math
import re
import statistics
from collections import defaultdict
from typing import NamedTuple

from .table import Row


class Comparison(NamedTuple):
    ours: str
    theirs: str
    dimension: int | None  # None for all together
    cells: int  # functions and dimensions in both tables
    solved_cells: int  # those with two finite ERTs for the last target
    ratio: float | None  # the geometric mean over these
    our_successes: str
    their_successes: str


def _key(name: str) -> str:
    """base-CMA and Base CMA-ES are the same."""
    return re.sub(r"[\s_-]", "", name.lower()).replace("cmaes", "cma")


def _successes(rows: list[Row]) -> str:
    return f"{sum(row.successes for row in rows)}/{sum(row.trials for row in rows)}"


def compare_pairs(pairs: list[tuple[Row, Row]], dimension: int | None = None) -> Comparison:
    ours, theirs = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    ratios = [a.erts[-1] / b.erts[-1] for a, b in pairs if math.isfinite(a.erts[-1] + b.erts[-1])]
    ratio = statistics.geometric_mean(ratios) if ratios else None
    names = ours[0].algorithm, theirs[0].algorithm
    return Comparison(*names, dimension, len(pairs), len(ratios), ratio, _successes(ours), _successes(theirs))


def _by_name(rows: list[Row]) -> dict[str, dict[tuple[int, int], Row]]:
    grouped: dict[str, dict[tuple[int, int], Row]] = defaultdict(dict)
    for row in rows:
        grouped[row.algorithm][row.dimension, row.function] = row
    return grouped


def compare(our_rows: list[Row], their_rows: list[Row]) -> list[Comparison]:
    """Each of ours against its namesake, or against all of theirs if it has none."""
    theirs, found = _by_name(their_rows), []
    for name, ours in _by_name(our_rows).items():
        for other in [each for each in theirs if _key(each) == _key(name)] or theirs:
            pairs = [(row, theirs[other][cell]) for cell, row in ours.items() if cell in theirs[other]]
            dimensions = sorted({row.dimension for row, _ in pairs})
            found += [compare_pairs([p for p in pairs if p[0].dimension == d], d) for d in dimensions]
            if len(dimensions) > 1:
                found.append(compare_pairs(pairs))
    return found
