"""How much each variable matters to f: total-effect Sobol indices of a Gaussian process's mean.

The search's own surrogate is made to be right near the best point. This one is for the whole box. Its kernel
is a product over the variables, each of which has two length scales:

    k(x, x′) = Π exp(−|t(xⱼ) − t(x′ⱼ)|² / 2aⱼ² − |r(xⱼ) − r(x′ⱼ)|² / 2bⱼ²)

For a variable scaled to [0, 1], the trend t is (x, (2x − 1)² / 2), and the rough part r has the entries
0.3 cos(πix) / i, like the series of a Brownian motion. For a category, t is one-hot and r is empty. With long
scales the process is a sum of parabolas. So it goes on sensibly where a search has left few points.

The constants were tuned on Ishigami's function, and on searches of four simple functions in 5-D.
"""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.space import Space

MOST_POINTS = 400  # in the fit
MOST_WORK = 4_000_000  # their square times the variables, so there are fewer with over 25 variables
MOST_NUMBERS = 100_000  # in the pool that they are chosen from
NEAREST = 0.03  # no two of them are nearer than this share of the widest distance
FENCE = 10.0  # an outlier lies so many interquartile ranges beyond the quartiles
REACH = 3  # the box ends at most so many times the points' span beyond them
NODES = 48  # of the quadrature along one variable
WAVES = np.arange(1, 11)  # the i of r
LENGTHS, NOISES = (0.01, 1e4), (1e-6, 10.0)  # the limits of a length scale, and of the noise
PRIOR_SPREAD = 2.0  # the standard deviation of a length scale's logarithm
FIT = {"maxfun": 60, "ftol": 1e-5}  # for L-BFGS-B

Features = tuple[Matrix, Matrix]  # t and r of one variable, with a row for each value


def importances(space: Space, points: Matrix, values: Vector) -> Vector:
    """Each variable's share of the effect on f. The shares sum to 1, or are all 0 if nothing varies.

    An effect is the variance of f that would remain if all other variables were known, so an interaction
    counts for each variable in it. A variable is uniform in its bounds. Without them it keeps to the span
    of the points, and a category to those that were seen.

    `points` has a row for each value. Values that aren't finite are left out, and so are lone outliers.
    """
    n = space.dimension
    if not n:
        return np.zeros(0)
    most = min(MOST_POINTS, math.isqrt(MOST_WORK // n))
    points, values = _pool(np.asarray(points), np.asarray(values, float), max(MOST_NUMBERS // n, most))
    categorical, effects = np.isin(np.arange(n), space.categorical), np.zeros(n)
    if len(values) < 2:
        return effects
    points, nodes = _scaled(space, points, categorical)
    rows = _spread_out(points, most)
    points, values = _without_outliers(points[rows], values[rows])
    if not np.ptp(values):
        return effects
    values = values / np.abs(values).max()
    varying = np.flatnonzero(np.ptp(points, axis=0))
    at_points = [_features(points[:, j], nodes[j], categorical[j]) for j in varying]
    at_nodes = [_features(nodes[j], nodes[j], categorical[j]) for j in varying]
    with threadpool_limits(1, "blas"):  # so that the rounding is the same each time
        lengths, coefficients = _fit(at_points, (values - values.mean()) / values.std())
        effects[varying] = _total_effects(list(map(_factor, at_points, at_nodes, lengths)), coefficients)
    return effects / (effects.sum() or 1)


def _pool(points: Matrix, values: Vector, size: int) -> tuple[Matrix, Vector]:
    """Distinct points with their mean values: the first ones, which lie far apart, and some of the rest."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) > size:
        first = size // 4
        later = np.random.default_rng(0).choice(rows[first:], size - first, replace=False)
        rows = np.concatenate([rows[:first], later])
    distinct, places, counts = np.unique(points[rows] + 0.0, axis=0, return_inverse=True, return_counts=True)
    places, values = places.ravel(), values[rows] / 64  # so that no fence overflows
    offsets = np.zeros(len(distinct))
    offsets[places] = values  # so that equal values have exactly that mean
    return distinct, offsets + np.bincount(places, (values - offsets[places]) / counts[places], len(offsets))


def _scaled(space: Space, points: Matrix, categorical: Mask) -> tuple[Matrix, list[Vector]]:
    """The points with each ordered variable in [0, 1], and the equally likely values of each variable."""
    least, most = points.min(axis=0), points.max(axis=0)
    margin = REACH * (most - least)
    lower = np.where(np.isfinite(space.lower), np.maximum(space.lower, least - margin), least)
    upper = np.where(np.isfinite(space.upper), np.minimum(space.upper, most + margin), most)
    widths = np.where(upper > lower, upper - lower, 1)
    nodes = [(np.arange(NODES) + 0.5) / NODES] * space.dimension
    for j in space.integers:
        if categorical[j]:
            nodes[j] = np.unique(points[:, j])
        elif widths[j] < NODES:
            nodes[j] = np.linspace(0, 1, int(widths[j]) + 1)
    return np.where(categorical, points, (points - lower) / widths), nodes


def _squared_distances(points: Matrix, row: int) -> Vector:
    return np.minimum((points - points[row]) ** 2, 1).sum(axis=1)  # different categories are 1 apart


def _spread_out(points: Matrix, most: int) -> Indices:
    """Rows by farthest-point sampling. A search piles up its points at the optimum, and those count once."""
    rows, distances = [0], _squared_distances(points, 0)
    least = NEAREST**2 * distances.max()
    while len(rows) < most and distances.max() > least:
        rows.append(int(distances.argmax()))
        distances = np.minimum(distances, _squared_distances(points, rows[-1]))
    return np.array(rows)


def _without_outliers(points: Matrix, values: Vector) -> tuple[Matrix, Vector]:
    """An outlier is left out, unless two of its three nearest neighbours are others. Then it is cut off.

    The quartiles are those of the first quarter of the distinct values, whose points cover the box evenly.
    A value that repeats, such as a penalty or a plateau, counts once.
    """
    distinct = values[np.sort(np.unique(values, return_index=True)[1])]
    low, high = np.quantile(distinct[: max(10, len(distinct) // 4)], [0.25, 0.75])
    clipped = np.clip(values, low - FENCE * (high - low), high + FENCE * (high - low))
    outliers, kept = clipped != values, np.ones(len(values), bool)
    for row in np.flatnonzero(outliers).tolist():
        kept[row] = outliers[np.argsort(_squared_distances(points, row), kind="stable")[1:4]].sum() >= 2
    return points[kept], clipped[kept]


def _features(x: Vector, nodes: Vector, categorical: bool) -> Features:
    if categorical:
        return (x[:, None] == nodes) / math.sqrt(2), np.zeros((len(x), 0))
    return np.column_stack([x, (2 * x - 1) ** 2 / 2]), 0.3 * np.cos(np.pi * WAVES * x[:, None]) / WAVES


def _fit(variables: list[Features], values: Vector) -> tuple[Matrix, Vector]:
    """The most probable a and b of each variable, and the coefficients α = K⁻¹y of the mean Σ αᵢ k(x, xᵢ).

    With m points, K = k + noise·I and the variance at its most likely, the length scales ℓ minimise

        m/2 · ln(yᵀK⁻¹y) + ½ ln det K + Σ (ln ℓ − ln √N)² / (2 PRIOR_SPREAD²)

    The prior grows with the root of the N variables, as the distances between points do.
    """
    blocks = [block for features in variables for block in features]
    m, count, prior = len(values), len(blocks), math.log(len(variables)) / 2
    features, owners = np.hstack(blocks), np.repeat(np.arange(count), [block.shape[1] for block in blocks])

    def posterior(logs: Vector) -> tuple[float, Vector, Vector]:
        """That sum, its gradient in ln ℓ and ln noise, and α."""
        z, noise = features / np.exp(logs[owners]), math.exp(logs[-1])
        halves, offsets = (z**2).sum(axis=1) / 2, (logs[:-1] - prior) / PRIOR_SPREAD
        kernel = np.exp(np.maximum(z @ z.T - halves - halves[:, None], -50))
        factor = lapack.dpotrf(kernel + noise * np.eye(m))[0]
        inverse = lapack.dpotri(factor)[0]
        inverse += np.triu(inverse, 1).T
        coefficients = inverse @ values
        misfit = values @ coefficients
        cost = m / 2 * math.log(misfit) + np.log(factor.diagonal()).sum() + offsets @ offsets / 2
        slopes = (inverse - np.outer(coefficients, m / misfit * coefficients)) / 2  # in the entries of K
        weighted = slopes * kernel
        by_column = 2 * (weighted.sum(axis=1) @ z**2 - (z * (weighted @ z)).sum(axis=0))
        by_length = np.bincount(owners, by_column, count) + offsets / PRIOR_SPREAD
        return cost, np.append(by_length, noise * slopes.trace()), coefficients

    # From longer scales or more noise, it can settle on taking a wavy variable for noise
    start = np.append(np.full(count, prior - math.log(2)), math.log(0.003))
    bounds = np.log([*[LENGTHS] * count, NOISES])
    logs = minimize(lambda logs: posterior(logs)[:2], start, jac=True, bounds=bounds, options=FIT).x
    return np.exp(logs[:-1]).reshape(-1, 2), posterior(logs)[2]


def _factor(at_points: Features, at_nodes: Features, lengths: Vector) -> Matrix:
    """One variable's factor of the kernel, between each point and each node."""
    parts = zip(at_points, at_nodes, lengths, strict=True)
    squares = sum(cdist(first, second, "sqeuclidean") / length**2 for first, second, length in parts)
    return np.exp(np.maximum(-squares / 2, -50))


def _total_effects(factors: list[Matrix], coefficients: Vector) -> Vector:
    """E[Var(mean | all variables but j)] for each j. For a product kernel that needs no sampling:

        αᵀ (Cⱼ ∘ Π Mₗ over l ≠ j) α

    Over the nodes of variable j, Mⱼ has the mean products of two points' factors, and Cⱼ their covariances.
    ∘ and Π are elementwise.
    """
    product = math.prod(factor @ factor.T / factor.shape[1] for factor in factors)
    effects = []
    for factor in factors:
        centred = factor - factor.mean(axis=1, keepdims=True)
        effects.append(coefficients @ (product * (centred @ centred.T) / (factor @ factor.T)) @ coefficients)
    return np.maximum(effects, 0)
