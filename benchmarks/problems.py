"""Mixed-integer problems from outside bbob-mixint. A run succeeds when it reaches `target`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Task(NamedTuple):
    fun: Callable[[np.ndarray], float]
    bounds: list[tuple[float, float]]
    integrality: list[bool]
    target: float


def penalised(cost: float, violations: list[float], weight: float) -> float:
    return float(cost + weight * sum(max(0.0, violation) for violation in violations))


def gear_train(x: np.ndarray) -> float:
    return float((1 / 6.931 - x[0] * x[1] / (x[2] * x[3])) ** 2)


def pressure_vessel(x: np.ndarray) -> float:
    s, h, r, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * s * r * length + 1.7781 * h * r**2 + 3.1661 * s**2 * length + 19.84 * s**2 * r
    volume = np.pi * r**2 * (length + 4 / 3 * r)
    return penalised(cost, [0.0193 * r - s, 0.00954 * r - h, 1 - volume / 1_296_000], 1e5)


def speed_reducer(x: np.ndarray) -> float:
    """Golinski's gearbox. The number of teeth z is an integer."""
    b, m, z, l1, l2, d1, d2 = x
    weight = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934) - 1.508 * b * (d1**2 + d2**2)
    weight += 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    ratios = [
        27 / (b * m**2 * z),
        397.5 / (b * m**2 * z**2),
        1.93 * l1**3 / (m * z * d1**4),
        1.93 * l2**3 / (m * z * d2**4),
        np.sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3),
        np.sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3),
        m * z / 40,
        5 * m / b,
        b / (12 * m),
        (1.5 * d1 + 1.9) / l1,
        (1.1 * d2 + 1.9) / l2,
    ]
    return penalised(weight, [ratio - 1 for ratio in ratios], 1e4)


def process_synthesis(x: np.ndarray) -> float:
    """Four binary and three continuous variables under nine constraints."""
    y, v = x[:4], x[4:]
    cost = ((y[:3] - [1, 2, 1]) ** 2).sum() - np.log(y[3] + 1) + ((v - [1, 2, 3]) ** 2).sum()
    violations = [
        y[:3].sum() + v.sum() - 5,
        y[2] ** 2 + (v**2).sum() - 5.5,
        *(y[:3] + v - [1.2, 1.8, 2.5]),
        y[3] + v[0] - 1.2,
        y[1] ** 2 + v[1] ** 2 - 1.64,
        y[2] ** 2 + v[2] ** 2 - 4.25,
        y[1] ** 2 + v[2] ** 2 - 4.64,
    ]
    return penalised(cost, violations, 100)


def ellipsoid(x: np.ndarray) -> float:
    optimum = np.resize([3, -1.5, -2, 0.7], len(x))
    return float(10 ** (6 * np.arange(len(x)) / (len(x) - 1)) @ (x - optimum) ** 2)


def rosenbrock(x: np.ndarray) -> float:
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def rastrigin(x: np.ndarray) -> float:
    z = x - np.resize([2, -1.3], len(x))
    return float((z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum())


def sphere_leading_ones(x: np.ndarray) -> float:
    bits, rest = np.split(x, 2)
    return float(len(bits) - np.cumprod(bits).sum() + ((rest - 1) ** 2).sum())


GEARBOX = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5.0, 5.5)]
PROCESS = [(0, 1)] * 4 + [(0, 1.2), (0, 1.8), (0, 2.5)]
TASKS = {
    "gear train": Task(gear_train, [(12, 60)] * 4, [True] * 4, 2.701e-12),
    "pressure vessel": Task(
        pressure_vessel, [(1, 99)] * 2 + [(10, 200)] * 2, [True, True, False, False], 6059.72
    ),
    "speed reducer": Task(speed_reducer, GEARBOX, [j == 2 for j in range(7)], 2994.48),
    "process synthesis": Task(process_synthesis, PROCESS, [True] * 4 + [False] * 3, 4.5796),
    "ellipsoid, 12-D": Task(ellipsoid, [(-10, 10)] * 12, [True, False] * 6, 1e-8),
    "Rosenbrock, 8-D": Task(rosenbrock, [(-5, 10)] * 8, [True] * 4 + [False] * 4, 1e-8),
    "Rastrigin, 8-D": Task(rastrigin, [(-5, 5)] * 8, [True, False] * 4, 1e-8),
    "sphere + LeadingOnes, 20-D": Task(
        sphere_leading_ones, [(0, 1)] * 10 + [(-5, 5)] * 10, [True] * 10 + [False] * 10, 1e-8
    ),
}
