"""Names for the array types, and the paper's rounding."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def integer_value(x: Vector) -> Vector:
    """Eq. 1. `numpy.round` differs: it sends halves to the even neighbour."""
    return np.floor(x + 0.5)
