"""CoBiDE's control of differential evolution's two parameters (Wang et al. 2014).

Each member has a scale factor and a crossover rate. It keeps them while its children are no worse than it,
and otherwise draws both anew, each from a Cauchy distribution around one of two modes.
"""

from typing import Any

import numpy as np

SCALE_FACTOR_MODES = (0.65, 1.0)
CROSSOVER_RATE_MODES = (0.1, 0.95)
SPREAD = 0.1


def cobide_parameter(modes: tuple[float, float], upper: Any, cauchy: Any, least: float) -> Any:
    """mode + SPREAD × cauchy, clipped to [least, 1]. It takes arrays, or numbers inside a kernel.

    The caller draws `upper`, a fair coin that picks the second mode, and `cauchy`, a standard Cauchy number.
    """
    mode = modes[0] * (1 - upper) + modes[1] * upper
    return np.minimum(np.maximum(mode + SPREAD * cauchy, least), 1.0)
