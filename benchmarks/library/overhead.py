"""What `minimize` costs on a cheap function: python -m benchmarks.library.overhead [EVALUATIONS [METHOD]]"""

import resource
import sys
import time

import numpy as np

import lbic

BOUNDS, INTEGRALITY = [(-5, 5)] * 10, [True] * 5 + [False] * 5


def rastrigin(x: np.ndarray) -> float:
    return float((x**2 + 10 - 10 * np.cos(2 * np.pi * (x - 0.3))).sum())


if __name__ == "__main__":
    count, method = int(float(sys.argv[1]) if sys.argv[1:] else 1e6), (sys.argv[2:] or ["lbic"])[0]
    lbic.minimize(rastrigin, BOUNDS, INTEGRALITY, method=method, max_evals=20)
    x, began = np.ones(10), time.process_time()
    for _ in range(20_000):
        rastrigin(x)
    alone, began = (time.process_time() - began) / 20_000, time.process_time()
    result = lbic.minimize(rastrigin, BOUNDS, INTEGRALITY, method=method, max_evals=count, seed=1)
    each = (time.process_time() - began) / result.nfev
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{each * 1e6:.1f} µs per evaluation, {alone * 1e6:.1f} in the function; {megabytes:.0f} MB")
