"""Numbers and lists as they stand in sentences and tables."""

import itertools
import math
from collections.abc import Iterable

from lbic.experiments.config.selection import format_selection

FUNCTION_NAMES = (
    "sphere", "separable ellipsoid", "separable Rastrigin", "skew Rastrigin-Bueche", "linear slope",
    "attractive sector", "step ellipsoid", "Rosenbrock", "rotated Rosenbrock",
    "ellipsoid", "discus", "bent cigar", "sharp ridge", "different powers",
    "Rastrigin", "Weierstrass", "Schaffer, condition 10", "Schaffer, condition 1000", "Griewank-Rosenbrock",
    "Schwefel", "Gallagher, 101 peaks", "Gallagher, 21 peaks", "Katsuura", "Lunacek bi-Rastrigin",
)  # fmt: skip


def listed(words: Iterable[str], limit: int = 5, width: float = math.inf) -> str:
    """Such as "a, b and c", or "a, b and 7 more" past `limit` words or `width` characters."""
    words = list(words)
    fitting = sum(length <= width for length in itertools.accumulate(map(len, words)))
    kept = max(1, min(limit, fitting))
    if len(words) > kept + 1:
        words = [*words[:kept], f"{len(words) - kept} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def solvers_text(names: Iterable[str]) -> str:
    """Up to four names, and a count of the rest."""
    return listed(names, limit=4, width=60)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


def number_text(value: float) -> str:
    if math.isinf(value):
        return "∞"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def budget_text(multiplier: float) -> str:
    return f"{number_text(multiplier)} × N"


def dimensions_text(dimensions: Iterable[int]) -> str:
    """Such as "5- and 10-D"."""
    return listed((f"{dimension}-" for dimension in sorted(dimensions)), 10) + "D"


def functions_text(functions: Iterable[int], tasks: dict[int, str]) -> str:
    """Tasks appear by name, and COCO's functions by number."""
    if tasks:
        return listed(tasks[function] for function in sorted(functions))
    return "f" + format_selection(functions)
