"""Numbers and lists as they stand in sentences and tables."""

import itertools
import math
from collections.abc import Iterable

from lbic.experiments.config.selection import format_selection
from lbic.experiments.suites.info import BBOB

FUNCTION_NAMES = tuple(BBOB.function_names.values())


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


def value_texts(values: Iterable[float], rivals: Iterable[float], tolerance: float) -> list[str]:
    """With five digits, or as many as tell apart all `rivals` that differ by more than the tolerance."""
    finite = sorted(filter(math.isfinite, rivals))
    pairs = [(a, b) for a, b in itertools.pairwise(finite) if b - a > tolerance]
    digits = next(
        (n for n in range(5, 15) if all(f"{a:.{n - 1}g}" != f"{b:.{n - 1}g}" for a, b in pairs)), 15
    )
    return [_with_digits(value, digits) for value in values]


def delta_texts(deltas: Iterable[float], final_target: float) -> list[str]:
    """On COCO's suites. A run stops at the final target, so how far below that it ends is luck."""
    return [f"≤{final_target:g}" if delta <= final_target else _with_digits(delta, 3) for delta in deltas]


def _with_digits(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return "none"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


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
