"""Does each departure of an adapter from its package's documented call help the rival? See docs/rivals.md.

    python benchmarks/departures.py OUT [RIVAL ...]

It runs each adapter as it is, and with one departure undone. It resumes, and needs the extra `bench`.
"""

import contextlib
import itertools
import math
import sys
import types
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import cmaes
import numpy as np
import pandas as pd
from scipy.optimize import NonlinearConstraint

import lbic
from lbic.solvers.problem import FAILED
from lbic.solvers.rivals.registry import RIVALS

HERE = Path(__file__).resolve()
TARGETS = np.logspace(2, -8, 51)


def _equality(name: str, fun: Callable[..., float], h: Callable[..., float], optimum: float) -> lbic.Task:
    box = [(0, 5), (-3, 4), (-3, 4)], [True, False, False]
    limit = NonlinearConstraint(lambda x: h(*x), 0, 0)
    return lbic.Task(name, lambda x: fun(*x), *box, limit, optimum, precision=1e-5, x0="random")


def _holed(name: str, undefined: Callable[[Any], bool]) -> lbic.Task:
    def fun(x: Any) -> float:
        return math.nan if undefined(x) else float((x - [2, 1, -1, 0.5]) ** 2 @ [1, 2, 3, 4])

    return lbic.Task(name, fun, [(-5, 5)] * 4, [True, True, False, False], optimum=0, x0="random")


EQUALITIES = [
    _equality("plane", lambda k, x, y: k + x**2 + y**2, lambda k, x, y: k + x + y - 3, 2.5),
    _equality("circle", lambda k, x, y: (k - 2) ** 2 + x + y, lambda k, x, y: x**2 + y**2 - 2, -2),
    _equality("parabola", lambda k, x, y: (1 - x) ** 2 + (k - 1) ** 2, lambda k, x, y: y - k * x**2, 0),
]
HOLES = [
    _holed("half", lambda x: x[2] > -0.5),
    _holed("ball", lambda x: x @ x > 30),
    _holed("corner", lambda x: x[0] < 1 or x[3] > 1),
]
SETS: dict[str, dict[str, Any]] = {
    "bounds": {"suite": "bbob-mixint", "dimensions": 5, "functions": "1-3, 6-8, 10, 13, 15, 17, 20, 21"},
    "10-D": {"suite": "bbob-mixint", "dimensions": 10, "functions": "1, 2, 5, 8, 14, 17"},
    "constraints": {"suite": "engineering", "functions": "1-5, 7, 9-11"},
    "categories": {"suite": f"{HERE.with_name('categories.py')}:PROBLEMS", "functions": "1-4, 6, 7, 9"},
    "equalities": {"suite": f"{HERE}:EQUALITIES"},
    "holes": {"suite": f"{HERE}:HOLES"},
}
USUAL = ("bounds", "constraints", "categories")


# Each of these takes the problem, and gives a context in which one departure is undone.
Undo = Callable[[Any], Any]


def patched(name: str, value: Any) -> Undo:
    return lambda _: mock.patch(f"lbic.solvers.rivals.{name}", value)


def wrapped(name: str, wrapper: Callable[..., Any]) -> Undo:
    """`wrapper` gets the problem and the original, then the call's arguments."""

    def undo(problem: Any) -> Any:
        patch = mock.patch(
            f"lbic.solvers.rivals.packages.{name}", lambda *a, **k: wrapper(problem, original, *a, **k)
        )
        original, _ = patch.get_original()
        return patch

    return undo


def with_space(change: Callable[[Any], dict[str, Any]]) -> Undo:
    return lambda problem: mock.patch.object(problem, "space", problem.space._replace(**change(problem)))


def with_final_mean(problem: Any, descend: Any, _: Any, es: Any) -> None:
    descend(problem, es)
    problem(es.result.xfavorite[: problem.dimension])


def evolution_with(**changes: Any) -> Undo:
    return wrapped("scipy.differential_evolution", lambda _, evolve, *a, **k: evolve(*a, **k | changes))


def without_memory(problem: Any, evolve: Any, rank: Any, bounds: Any, **settings: Any) -> Any:
    def paid(x: Any) -> float:
        before, value = problem.evaluations, rank(x)
        return problem(x) if problem.evaluations == before else value

    return evolve(paid, bounds, **settings)


def with_nonlinear(problem: Any, evolve: Any, rank: Any, bounds: Any, **settings: Any) -> Any:
    def values(x: Any) -> Any:
        measured = rank.__self__(x)
        all_values = np.concatenate([measured.inequalities, abs(measured.equalities)])
        all_values = all_values if problem.constrained else np.zeros(1)
        return all_values + (math.inf if measured.rank == FAILED else 0)

    settings["constraints"] = [
        *settings["constraints"],
        NonlinearConstraint(values, -math.inf, problem.tolerance),
    ]
    return evolve(rank, bounds, **settings)


def with_eqpb(problem: Any, descend: Any, _: Any, both: Any, start: Any, first: Any, lines: Any) -> str:
    """For a problem whose only constraint is one equality."""

    def halved(outputs: Any) -> Any:
        return outputs._replace(constraints=outputs.constraints[:1] + problem.tolerance / 2)

    one = types.SimpleNamespace(measure=lambda x: halved(both.measure(x)))
    lines = [*(line.replace("PB PB", "EQPB") for line in lines), "MADSPIP_OPTIMIZATION true"]
    return descend(problem, one, start, halved(first), lines)


class OwnStart(cmaes.CatCMAwM):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings | {"mean": None, "cov": None})


def binaries_too(problem: Any) -> dict[str, Any]:
    binaries = np.flatnonzero(problem.integrality & (problem.upper - problem.lower == 1))
    return {"categorical": np.union1d(problem.space.categorical, binaries)}


def exact(problem: Any) -> Any:
    return mock.patch.object(problem, "tolerance", 0.0)


NO_STAGNATION = patched("restarts.Stagnation.stop_after", lambda *_: None)
ONE_STEP_SIZE = with_space(lambda p: {"stds": np.full(p.dimension, p.space.stds.mean())})
UNSCALED = patched("packages.scipy._units", lambda problem: np.ones(problem.dimension))
LOOSE = patched("packages.scipy.TOLERANCE", None)
TRUST_CONSTR = wrapped("scipy._polish", lambda _, polish, box: polish(box, "trust-constr"))
NAN_FAILS = patched("packages.optuna.math", types.SimpleNamespace(inf=math.nan))
SHORT_STEPS = patched("packages.scipy._first_steps", lambda *_: {})


class Audit(NamedTuple):
    solver: str
    budget: int  # per variable
    seeds: int
    undone: dict[str, tuple[Undo, tuple[str, ...]]]  # by what is done instead, with the sets that it affects
    options: tuple[tuple[str, Any], ...] = ()


AUDITS = {
    "scipy-de": Audit("scipy-de", 800, 1, {
        "ends at tol=0.01": (evolution_with(tol=0.01, maxiter=1000), USUAL),
        "NonlinearConstraint": (wrapped("scipy.differential_evolution", with_nonlinear), ("constraints",)),
        "trust-constr": (TRUST_CONSTR, ("constraints",)),
        "pays for known points": (wrapped("scipy.differential_evolution", without_memory), USUAL),
    }),
    "scipy-de, long": Audit("scipy-de", 2000, 1, {
        "ends at tol=0.01": (evolution_with(tol=0.01, maxiter=1000), ("10-D",)),
    }),
    "SLSQP": Audit("scipy-minimize", 100, 3, {
        "unscaled": (UNSCALED, USUAL),
        "short steps": (SHORT_STEPS, USUAL),
        "default tolerance": (LOOSE, USUAL),
    }, (("method", "SLSQP"),)),
    "pymoo": Audit("pymoo", 100, 1, {
        "50 members": (patched("packages.pymoo.MIXED_POPSIZE", 50), USUAL),
    }),
    "nomad": Audit("nomad", 50, 1, {
        "EQPB with Mads-PIP": (wrapped("nomad._descend", with_eqpb), ("equalities",)),
    }),
    "catcmawm": Audit("catcmawm", 500, 1, {
        "binaries as categories": (with_space(binaries_too), ("bounds", "constraints")),
        "its own start and steps": (patched("packages.cmaes.CatCMAwM", OwnStart), USUAL),
        "its own stopping rules": (NO_STAGNATION, USUAL),
    }),
    "pycma": Audit("pycma", 500, 1, {
        "bounds on COCO's reals": (with_space(lambda p: {"lower": p.lower, "upper": p.upper}), ("bounds",)),
        "evaluates the last mean": (wrapped("pycma._descend", with_final_mean), ("bounds",)),
        "no tolerance": (exact, ("constraints", "equalities")),
    }),
    "cmawm": Audit("cmawm", 500, 1, {
        "one step-size": (ONE_STEP_SIZE, USUAL),
        "its own stopping rules": (NO_STAGNATION, USUAL),
    }),
    "dxnesici": Audit("dxnesici", 500, 1, {
        "one step-size": (ONE_STEP_SIZE, USUAL),
        "no rules on f-values": (NO_STAGNATION, USUAL),
    }),
    "TPE": Audit("optuna", 12, 1, {
        "no start point": (lambda _: mock.patch("optuna.Study.enqueue_trial"), USUAL),
        "NaN fails the trial": (NAN_FAILS, ("holes",)),
    }),
    "COBYQA": Audit("scipy-minimize", 30, 1, {
        "unscaled": (UNSCALED, USUAL),
    }, (("method", "COBYQA"),)),
}  # fmt: skip
AS_IT_IS = "the adapter"
KEYS = ["rival", "set", "function", "draw"]


def solve(problem: Any, _: object, rival: str, instead: str, draw: int) -> None:
    """The adapter and its variants get the same random numbers."""
    audit, rng = AUDITS[rival], np.random.default_rng(draw)
    np.random.seed(draw)
    problem._left = audit.budget * problem.dimension  # so that all rivals can share one experiment
    with contextlib.nullcontext() if instead == AS_IT_IS else audit.undone[instead][0](problem):
        solver = RIVALS[audit.solver]
        solver.solve(problem, rng, solver.options(**dict(audit.options)))


def shares(rivals: list[str], kind: str, out: Path) -> pd.DataFrame:
    """The percentage of 51 targets that each run has reached, as the mean of three moments in its budget."""
    solvers = []
    for rival in rivals:
        names = [name for name, (_, sets) in AUDITS[rival].undone.items() if kind in sets]
        draws = range(AUDITS[rival].seeds * (1 if kind in USUAL else 2)) if names else []
        for name, draw in itertools.product([AS_IT_IS, *names], draws):
            options = {"rival": rival, "instead": name, "draw": draw}
            solvers.append({"name": f"{rival}|{name}|{draw}", "solver": f"{HERE}:solve"} | options)
    if not solvers:
        return pd.DataFrame()
    budget = max(audit.budget for audit in AUDITS.values())
    config = {"solvers": solvers, "budget_multiplier": budget, "instances": 101}
    results = lbic.run(SETS[kind] | config, out=out / kind, jobs=1)
    rows, paths = [], dict(list(results.trajectories.groupby(["solver", "function"])))
    for run in results.runs[results.runs.error.isna()].itertuples():
        (rival, name, draw), path = run.solver.split("|"), paths.get((run.solver, run.function))
        moments = np.array([0.25, 0.5, 1]) * AUDITS[rival].budget * run.dimension
        bests = [
            math.inf if path is None else path.best_delta_f[path.evaluations <= n].min() for n in moments
        ]
        rows.append((rival, kind, run.function, draw, name, 100 * (np.c_[bests] <= TARGETS).mean()))
    return pd.DataFrame(rows, columns=[*KEYS, "variant", "share"])


def main(out: str, *rivals: str) -> None:
    with warnings.catch_warnings(action="ignore"):
        runs = pd.concat(shares(list(rivals or AUDITS), kind, Path(out)) for kind in SETS)
    for rival, table in runs.pivot(index=KEYS, columns="variant", values="share").groupby("rival"):
        for instead in AUDITS[rival].undone:
            gains = (table[AS_IT_IS] - table[instead]).dropna()
            parts = [*gains.groupby("set"), ("all", gains)]
            cells = [f"{kind} {gain.mean():+.1f} ± {gain.sem():.1f} ({len(gain)})" for kind, gain in parts]
            print(f"{rival}, over '{instead}':", ", ".join(cells))


if __name__ == "__main__":
    main(*sys.argv[1:])
