"""Narrowing a line search down to the exact value of an integer with a very wide range."""

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.plus.strategy import TRIES
from lbic.solvers.space import Space

WIDE = 2**TRIES  # beyond this range a line's distances differ by more than 2, and it can miss the next value


def closer_line(line: Matrix, best: Vector, j: int, space: Space) -> Matrix:
    """Points between the two of `line` that are next to `best` in variable j. Empty if there is no gap."""
    if j not in space.integers or space.upper[j] - space.lower[j] <= WIDE:
        return line[:0]
    tried = line[:, j]
    low = max(tried[tried < best[j]], default=min(best[j], np.ceil(space.start_lower[j])))
    high = min(tried[tried > best[j]], default=max(best[j], np.floor(space.start_upper[j])))
    values = np.setdiff1d(np.rint(np.linspace(low, high, 2 * TRIES)), best[j])
    if np.isin(values, tried).all():
        return line[:0]
    points = np.tile(best, (len(values), 1))
    points[:, j] = values
    return points
