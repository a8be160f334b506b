"""The cheapest cylindrical tank of 750 ft³, with its constraints as a penalty (Sandgren 1990).

Plates come in sixteenths of an inch. The optimum costs 6059.714335 (Yang et al. 2013, arXiv:1403.7793).
"""

import numpy as np

import lbic


def cost(x: np.ndarray) -> float:
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3
    violations = [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000]
    return material + welding + 1e5 * sum(max(0, violation) for violation in violations)


bounds = [(1, 99), (1, 99), (10, 200), (10, 200)]
result = lbic.minimize(cost, bounds, integrality=[True, True, False, False], max_evals=100_000, seed=1)
print("shell, head, radius, length:", result.x)
print(f"cost: {result.fun:.6f}")
print(result.message)
