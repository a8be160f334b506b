"""`minimize`: its arguments, and the parts that they call for."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from lbic.result import Result
from lbic.solvers.arrays import Vector
from lbic.solvers.state import dump

from .arguments import read_workers
from .checkpoint.files import Checkpoint
from .checkpoint.header import generator_for, header_of, read_path
from .loops import AsynchronousLoop, GenerationLoop, Loop
from .objective import Caller, InPool, InTurn, Mapped, Objective, Vectorized
from .record import Record
from .search import start_search
from .search.domain import Domain
from .search.setup import CACHE_SIZE, DEFAULT_TOLERANCE, read_domain, read_setup
from .stopping import read_limits, result_of
from .watching import Callback, evaluation_bar
from .workers import Workers


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    integrality: ArrayLike | None = None,
    *,
    method: str | None = None,
    args: Any = (),
    constraints: Any = (),
    constraint_tolerance: float = DEFAULT_TOLERANCE,
    x0: Any = None,
    sigma0: Any = None,
    max_evals: float | None = None,
    target: float | None = None,
    max_time: float | None = None,
    callback: Callable[..., object] | None = None,
    seed: Any = None,
    workers: int | Callable[..., Any] = 1,
    repeatable: bool = False,
    vectorized: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    noisy: bool = False,
    cache_size: int = CACHE_SIZE,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Minimise `fun(x, *args)` over continuous, integer and categorical variables.

    Parameters
    ----------
    fun : callable
        It gets only valid points: an array of floats, or a dict if the variables have names. It returns
        a number. NaN and infinity mean a failure, and rank last.
    bounds : list of (low, high), scipy.optimize.Bounds, or dict
        A dict maps each name to a `Real`, an `Integer`, an `Ordinal` or a `Choice`.
    integrality : bool or list of bools, optional
        Which variables are integers, for all or for each. Not with a dict.
    method : {"lbic", "lbic-plus", "lbic-model"}, optional
        The paper's LB+IC-CMA-ES, our extension for long runs, or our method for costly functions.
        The default is "lbic-model" with a dict or with constraints, and else "lbic".
    args : tuple
        Further arguments of `fun`.
    constraints : LinearConstraint, NonlinearConstraint, Bounds, dict, or a list of them
        As in `scipy.optimize.minimize`. A feasible point ranks before any infeasible one.
    constraint_tolerance : float
        A point is feasible if it breaks no constraint by more than this.
    x0 : array or dict, optional
        The start, which is evaluated first. By default the search begins around the centre of the box.
    sigma0 : float, array or dict, optional
        The initial standard deviations, by default a fifth of each range. Infinite bounds need it and `x0`.
    max_evals : int, optional
        Stop after so many calls of `fun`.
    target : float, optional
        Stop at a feasible point with a value at or below this.
    max_time : float, optional
        Stop after so many seconds. Evaluations that are under way are finished.
    callback : callable, optional
        After each generation it gets the `Result` so far, or `(xk, convergence)` as in SciPy.
        It stops the search by returning True or by raising StopIteration.
    seed : int or numpy.random.Generator, optional
        Makes the search repeatable. No global random state is read or changed.
    workers : int or callable
        A number of processes, -1 for all cores, or a function like `map`.
    repeatable : bool
        With several processes "lbic-model" gives each a new point as soon as it is free, so the search
        depends on the order in which results come. If True, it waits for a whole batch instead.
    vectorized : bool
        `fun` gets an array with one column per point, and returns one value for each.
    checkpoint : path, optional
        Save each evaluation in this file. After a kill, the same call goes on from there.
    noisy : bool
        A point may give different values, so it may be evaluated again.
    cache_size : int
        Unless `noisy`, so many of the latest points are remembered and not evaluated again.
    progress : bool
        Show a progress bar.
    **options
        Those of the method, such as `popsize`, `max_restarts` and `tolfun`.

    Returns
    -------
    Result
        The best point `x`, its value `fun`, and why the search stopped. Ctrl-C returns the result so far.
        An exception from `fun` is raised again, and carries that result as `error.lbic_result`.

    Examples
    --------
    >>> import lbic
    >>> def cost(x):
    ...     return (x[0] - 7) ** 2 + (x[1] - 0.3) ** 2
    >>> result = lbic.minimize(cost, [(0, 20), (-1, 1)], [True, False], max_evals=1000, seed=1)
    >>> result.x.round(3).tolist(), result.reason
    ([7.0, 0.3], 'max_evals')
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {fun!r:.100}")
    watcher = None if callback is None else Callback(callback)
    workers = read_workers(workers)
    limits = read_limits(max_evals, target, max_time)
    path = None if checkpoint is None else read_path(checkpoint)
    rng = generator_for(path, seed)
    first_seed = dump(rng)
    domain = read_domain(bounds, integrality, x0, sigma0, rng)
    setup = read_setup(
        domain,
        method,
        options,
        inspect.signature(minimize).parameters if options else (),
        constraints=constraints,
        constraint_tolerance=constraint_tolerance,
        max_evals=max_evals,
        noisy=noisy,
        cache_size=cache_size,
    )
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    objective = Objective(fun, args, setup)
    start = _read_start(domain, x0)
    header = header_of(setup, objective, start, first_seed) if path else {}
    caller = _caller_for(objective, workers, vectorized)
    record = Record(start_search(setup, rng))

    with contextlib.ExitStack() as stack:
        saved = None
        if path:
            saved = Checkpoint(path, header, record)
            stack.callback(saved.close)
            record = saved.record
        if isinstance(caller, InPool):
            stack.callback(caller.pool.close)
        show = stack.enter_context(evaluation_bar(progress, limits.max_evals))

        def report() -> bool:
            show(record.finished, record.least)
            if watcher is None:
                return False
            return watcher.asks_to_stop(result_of(record, limits, "running"), record.recent)

        if isinstance(caller, InPool) and record.search.takes_single_points and not repeatable:
            return _run(AsynchronousLoop(record, limits, caller, saved, report), start)
        return _run(GenerationLoop(record, limits, caller, saved, report), start)


def _run(loop: Loop, start: Vector | None) -> Result:
    try:
        reason = loop.run(start)
    except KeyboardInterrupt:
        reason = "interrupted"
    except BaseException as error:
        _attach(error, result_of(loop.record, loop.limits, "exception"))
        raise
    return result_of(loop.record, loop.limits, reason)


def _read_start(domain: Domain, x0: Any) -> Vector | None:
    if x0 is None:
        return None
    return domain.from_user(x0, "x0") if domain.named else domain.variables.x0


def _caller_for(objective: Objective, workers: int | Callable[..., Any], vectorized: bool) -> Caller:
    if vectorized and workers != 1:
        warnings.warn("workers overrides vectorized, as in SciPy", stacklevel=3)
    if callable(workers):
        return Mapped(objective, workers)
    if workers != 1:
        return InPool(Workers(objective, workers))
    if vectorized and objective.setup.domain.named:
        raise ValueError("vectorized needs bounds: with a named space, fun gets one dict at a time")
    return Vectorized(objective) if vectorized else InTurn(objective)


def _attach(error: BaseException, result: Result) -> None:
    vars(error)["lbic_result"] = result
    if result.x is not None:
        x = result.x if isinstance(result.x, dict) else result.x.tolist()
        error.add_note(f"The best point so far, also in .lbic_result: f({x}) = {result.fun}")
