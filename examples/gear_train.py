"""Choose the teeth of four gears so that their ratio is close to 1/6.931 (Sandgren 1990).

The optimum is 2.700857e-12, at 16 · 19 / (43 · 49). Only 4 of the 5.8 million designs reach it.
"""

import numpy as np

import lbic


def squared_error(teeth: np.ndarray) -> float:
    return (1 / 6.931 - teeth[0] * teeth[1] / (teeth[2] * teeth[3])) ** 2


result = lbic.minimize(squared_error, bounds=[(12, 60)] * 4, integrality=True, max_evals=100_000, seed=1)
print("teeth:", result.x)
print(f"squared error: {result.fun:.6e}")
print(result.message)
