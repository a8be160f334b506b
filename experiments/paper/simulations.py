"""The paper's experiments outside COCO: Figs. 1, 3 and 7. Run k of each has the seed k, from 1.

Their results are stored as one file beside the benchmark data, so that drawing them needs no run.
"""

import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import threadpoolctl

from lbic.common.errors import InputError
from lbic.common.files import make_folder, replace_file, writing
from lbic.solvers.arrays import Mask, Matrix, Vector, integer_value
from lbic.solvers.core.parameters import default_popsize, parameters_for
from lbic.solvers.paper.descent import PaperDescent
from lbic.solvers.paper.mutation_rate import mutation_rate
from lbic.solvers.paper.options import CMAOptions
from lbic.solvers.space import Space

VARIANTS = {
    "base-CMA": {"lower_bound": False, "integer_centering": False},
    "LB-CMA": {"lower_bound": True, "integer_centering": False},
    "IC-CMA": {"lower_bound": False, "integer_centering": True},
    "LB+IC-CMA": {"lower_bound": True, "integer_centering": True},
}
SIMULATIONS, FORMAT_VERSION = "simulations.npz", 1
START, TARGET = 2.0, 1e-10
PATH_STD = 0.1  # as in Fig. 3
RUNTIME_STD = 1.0  # the paper gives none for Fig. 7; with 0.1, an all-integer run ends on its first plateau


class Scale(NamedTuple):
    step_sizes: Vector
    popsizes: tuple[int, ...]
    walk_limit: int
    path_seeds: int
    path_iterations: int
    integer_counts: range
    repeats: int
    max_iterations: int | None


FULL = Scale(np.logspace(-2, 0, 13), (6, 14, 30, 100), 10**7, 100, 3000, range(0, 41, 4), 10, None)
TINY = Scale(np.array([0.05, 0.2, 1]), (6, 14), 10**4, 2, 200, range(0, 41, 20), 2, 600)


class Rates(NamedTuple):
    popsize: int
    mueff: float
    step_sizes: Vector
    rates: Vector


class Paths(NamedTuple):
    """One variant on the 30-D ellipsoid. The last two have one entry per seed."""

    means: Matrix  # of the first seed, one row per iteration
    integrality: Mask
    wrong: Vector  # the number of integers that are not optimal in the best point
    settled: Vector  # the iteration at which the best point's integers last changed


class Runtimes(NamedTuple):
    """Evaluations to the target, by number of integers and seed. NaN where it wasn't reached."""

    integer_counts: range
    best: Matrix
    continuous: Matrix  # for the mean's continuous part
    integer: Matrix  # for the mean's integer part


class Simulations(NamedTuple):
    rates: list[Rates]
    paths: dict[str, Paths]
    runtimes: dict[str, Runtimes]


def _rates(scale: Scale, popsize: int) -> Rates:
    p, rng = parameters_for(1, popsize), np.random.default_rng(1)
    rates = [
        mutation_rate(sigma, popsize, p.weights[: p.mu], rng, scale.walk_limit) for sigma in scale.step_sizes
    ]
    return Rates(popsize, p.mueff, scale.step_sizes, np.array(rates))


def _generations(
    coefficients: Vector, integrality: Mask, std: float, options: CMAOptions, seed: int
) -> Iterator[tuple[Matrix, Vector, Vector]]:
    """The points, their values and the new mean, in one run without bounds or restarts on Σ cᵢ·xᵢ²."""
    n = len(coefficients)
    ones = np.ones(n)
    space = Space(-np.inf * ones, np.inf * ones, np.flatnonzero(integrality), std * ones, ones, ones, ones)
    search, reason = (
        PaperDescent(space, options, START * ones, default_popsize(n), np.random.default_rng(seed)),
        None,
    )
    while not reason:
        points = search.ask().copy()
        values = points**2 @ coefficients
        reason = search.tell(values)
        yield points, values, search.state.distribution.mean


def _paths(scale: Scale, variant: str) -> Paths:
    """The rules on f-values are off: the question is whether an integer can still move, given time."""
    integrality, means, wrong, settled = np.arange(1, 31) % 2 == 1, [], [], []
    patient = {"tolfun": 0, "tolstagnation": 0, "tolxstagnation": 0, "maxiter": scale.path_iterations}
    options = CMAOptions.model_validate(VARIANTS[variant] | patient)
    for seed in range(1, scale.path_seeds + 1):
        least, integers, changed = math.inf, np.full(15, np.nan), 0
        run = _generations(np.logspace(0, 6, 30), integrality, PATH_STD, options, seed)
        for iteration, (points, values, mean) in enumerate(run, 1):
            if seed == 1:
                means.append(mean.copy())
            if values[best := values.argmin()] < least:
                least, previous, integers = values[best], integers, points[best, integrality]
                changed = iteration if (integers != previous).any() else changed
        wrong.append(np.count_nonzero(integers))
        settled.append(changed)
    return Paths(np.array(means), integrality, np.array(wrong, dtype=float), np.array(settled, dtype=float))


def first_hits(coefficients: Vector, integrality: Mask, options: CMAOptions, seed: int) -> Vector:
    hits, evaluations = np.full(3, np.nan), 0
    hits[1] = 0 if integrality.all() else np.nan  # 0 marks an empty subspace
    hits[2] = np.nan if integrality.any() else 0
    continuous = coefficients * ~integrality
    for _, values, mean in _generations(coefficients, integrality, RUNTIME_STD, options, seed):
        evaluations += len(values)
        reached = (
            values.min() <= TARGET,
            mean**2 @ continuous <= TARGET,
            not integer_value(mean[integrality]).any(),
        )
        hits[np.isnan(hits) & reached] = evaluations
        if not np.isnan(hits).any():
            break
    return np.where(hits == 0, np.nan, hits)


def _runtimes(scale: Scale, coefficients: Vector) -> Runtimes:
    """The paper doesn't say which variables are integer. Here they are spread evenly."""
    options, seeds = CMAOptions(maxiter=scale.max_iterations), range(1, scale.repeats + 1)
    masks = [np.diff(np.arange(41) * count // 40) > 0 for count in scale.integer_counts]
    hits = np.array([[first_hits(coefficients, mask, options, seed) for seed in seeds] for mask in masks])
    return Runtimes(scale.integer_counts, hits[..., 0], hits[..., 1], hits[..., 2])


def simulate(scale: Scale) -> Simulations:
    with threadpoolctl.threadpool_limits(1):
        return Simulations(
            [_rates(scale, popsize) for popsize in scale.popsizes],
            {variant: _paths(scale, variant) for variant in VARIANTS},
            {"sphere": _runtimes(scale, np.ones(40)), "ellipsoid": _runtimes(scale, np.logspace(0, 6, 40))},
        )


def save_simulations(simulations: Simulations, path: Path) -> None:
    """Each field of each result is an array, named such as `paths.LB-CMA.wrong`."""
    paths = {name: each._replace(means=each.means.astype("f4")) for name, each in simulations.paths.items()}
    rates = {each.popsize: each for each in simulations.rates}
    kinds: dict[str, Any] = {"rates": rates, "paths": paths, "runtimes": simulations.runtimes}
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, "popsizes": list(rates)}
    for kind, results in kinds.items():
        for name, result in results.items():
            arrays |= {f"{kind}.{name}.{field}": value for field, value in result._asdict().items()}
    np.savez_compressed(content := io.BytesIO(), **arrays)
    make_folder(path.parent)
    with writing(path.parent):
        replace_file(path, content.getvalue())


def _simulations(arrays: Any) -> Simulations:
    def fields(prefix: str, names: tuple[str, ...]) -> list[Any]:
        return [arrays[f"{prefix}.{name}"][()] for name in names]

    rates = [Rates(*fields(f"rates.{popsize}", Rates._fields)) for popsize in arrays["popsizes"]]
    paths = {name: Paths(*fields(f"paths.{name}", Paths._fields)) for name in VARIANTS}
    runtimes = {}
    for name in ("sphere", "ellipsoid"):
        counts, *hits = fields(f"runtimes.{name}", Runtimes._fields)
        runtimes[name] = Runtimes(range(counts[0], counts[-1] + 1, counts[1] - counts[0]), *hits)
    return Simulations(rates, paths, runtimes)


def load_simulations(path: Path) -> Simulations:
    try:
        with np.load(path, allow_pickle=False) as arrays:
            if arrays["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: has a newer format than this lbic reads. Upgrade lbic.")
            return _simulations(arrays)
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: is damaged. Delete it, and the simulations run again.") from None
