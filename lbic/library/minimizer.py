"""`minimize`: its arguments, and the parts that they call for."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from lbic.result import Result
from lbic.solvers.arrays import Vector
from lbic.solvers.state import dump

from .arguments import read_catch, read_timeout, read_workers
from .checkpoint.files import Checkpoint
from .checkpoint.header import generator_for, header_of, read_path, saved_problem
from .known import read_first, read_known
from .loops import AsynchronousLoop, GenerationLoop, Loop
from .objective import Caller, InPool, InTurn, Mapped, Objective, Vectorized
from .record import Record
from .search import start_search
from .search.domain import Domain
from .search.setup import CACHE_SIZE, DEFAULT_METHOD, DEFAULT_TOLERANCE, MODEL_METHOD, read_domain, read_setup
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
    first: Any = None,
    known: Any = None,
    known_defaults: Mapping[str, Any] | None = None,
    max_evals: float | None = None,
    target: float | None = None,
    max_time: float | None = None,
    callback: Callable[..., object] | None = None,
    seed: Any = None,
    workers: int | Executor | Callable[..., Any] = 1,
    eval_timeout: float | None = None,
    catch: type[Exception] | Sequence[type[Exception]] = (),
    repeatable: bool = False,
    vectorized: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    noisy: bool = False,
    cache_size: int = CACHE_SIZE,
    progress: bool = False,
    maximize: bool = False,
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
        The default is "lbic" for plain bounds. It is "lbic-model" with a dict, `constraints`, `first`,
        `known`, `eval_timeout`, `catch`, `maximize` or an executor.
    args : tuple
        Further arguments of `fun`.
    constraints : LinearConstraint, NonlinearConstraint, Bounds, dict, or a list of them
        As in `scipy.optimize.minimize`. A feasible point ranks before any infeasible one. One with
        `keep_feasible=True` is asked first, and `fun` gets no point that breaks it.
    constraint_tolerance : float
        A point is feasible if it breaks no constraint by more than this.
    x0 : array or dict, optional
        The start, which is evaluated first. By default the search begins around the centre of the box.
    sigma0 : float, array or dict, optional
        The initial standard deviations, by default a fifth of each range. Infinite bounds need it and `x0`.
    first : list of points, optional
        These are evaluated before any other.
    known : Result, pandas.DataFrame, path, or list of (point, value), optional
        Earlier results: a result, its `evaluations`, or a checkpoint or CSV file. Those that lie in the
        space steer the search, cost nothing of `max_evals`, and may be the answer.
    known_defaults : dict, optional
        The value that a new variable had in those results.
    max_evals : int, optional
        Stop after so many calls of `fun`.
    target : float, optional
        Stop at a feasible point with a value at or below this, or above it when maximising.
    max_time : float, optional
        Stop after so many seconds. Evaluations that are under way are finished.
    callback : callable, optional
        After each generation it gets the `Result` so far, or `(xk, convergence)` as in SciPy.
        It stops the search by returning True or by raising StopIteration.
    seed : int or numpy.random.Generator, optional
        Makes the search repeatable. No global random state is read or changed.
    workers : int, concurrent.futures.Executor or callable
        A number of processes, -1 for all cores, an executor, which stays open, or a function like `map`.
    eval_timeout : float, optional
        An evaluation that takes more seconds is ended, and counts as a failure. `fun` then runs in
        another process.
    catch : exception class, or tuple of them
        Such an exception from `fun` or a constraint counts as a failure, and the search goes on.
    repeatable : bool
        With several processes "lbic-model" gives each a new point as soon as it is free, so the search
        depends on the order in which results come. If True, it waits for a whole batch instead.
    vectorized : bool
        `fun` gets an array with one column per point, and returns one value for each.
    checkpoint : path, optional
        Save each evaluation in this file. After a kill, the same call goes on from there.
    noisy : bool
        A point may give different values, so it may be evaluated again. "lbic-model" then answers with the
        point that is best on average, its estimated mean as `fun`, and that mean's standard error as
        `fun_error`. With constraints, or with another method, `fun` is the luckiest value seen.
    cache_size : int
        Unless `noisy`, so many of the latest points are remembered and not evaluated again.
    progress : bool
        Show a progress bar.
    maximize : bool
        Seek the largest value, as `lbic.maximize` does.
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
    workers, timeout, caught = read_workers(workers), read_timeout(eval_timeout), read_catch(catch)
    path = None if checkpoint is None else read_path(checkpoint)
    rng = generator_for(path, seed)
    first_seed = dump(rng)
    domain = read_domain(bounds, integrality, x0, sigma0, rng)
    costly = (
        isinstance(workers, Executor) or caught or any(given is not None for given in (first, known, timeout))
    )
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
        maximize=maximize,
        default_method=_default_method(path, costly),
    )
    limits = read_limits(max_evals, target, max_time, setup.sign)
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    objective = Objective(fun, args, setup, caught)
    start = _read_start(domain, x0)
    first_points = read_first(() if first is None else first, start, setup)
    caller = _caller_for(objective, workers, timeout, vectorized)
    earlier = read_known(known, known_defaults, setup, path)
    header = header_of(objective, start, first_points, earlier, first_seed) if path else {}
    record = Record(start_search(setup, rng), earlier)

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
            show(record.finished, record.best_value)
            if watcher is None:
                return False
            return watcher.asks_to_stop(result_of(record, limits, "running"), record.recent)

        parallel = isinstance(caller, InPool) and workers != 1
        loop = (
            AsynchronousLoop
            if parallel and record.search.takes_single_points and not repeatable
            else GenerationLoop
        )
        return _run(loop(record, limits, caller, saved, report), start, first_points)


def maximize(
    fun: Callable[..., Any], bounds: Any, integrality: ArrayLike | None = None, **arguments: Any
) -> Result:
    """Maximise `fun` over the `bounds`, with the `integrality` and the other `arguments` of `lbic.minimize`.

    Every value keeps your sign: in the result, `target`, `known`, the callback, the plots and the checkpoint.
    The default method is "lbic-model".

    Examples
    --------
    >>> import lbic
    >>> result = lbic.maximize(lambda p: p["price"] * (20 - p["price"]), {"price": lbic.Integer(1, 19)})
    >>> result.x, result.fun
    ({'price': 10}, 100.0)
    """
    return minimize(fun, bounds, integrality, maximize=True, **arguments)


def _default_method(checkpoint: Path | None, costly: Any) -> str:
    """A search that goes on keeps its method, though it may have other workers or another timeout now."""
    if (saved := saved_problem(checkpoint).get("method")) in (DEFAULT_METHOD, MODEL_METHOD):
        return saved
    return MODEL_METHOD if costly else DEFAULT_METHOD


def _run(loop: Loop, start: Vector | None, first: list[Vector]) -> Result:
    try:
        reason = loop.run(start, first)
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


def _caller_for(objective: Objective, workers: Any, timeout: float | None, vectorized: bool) -> Caller:
    if vectorized and workers != 1:
        warnings.warn("workers overrides vectorized, as in SciPy", stacklevel=3)
    if timeout and (callable(workers) or (vectorized and workers == 1)):
        raise ValueError(
            "eval_timeout can't end one evaluation of a map or of a vectorized fun. Give workers a number"
        )
    if isinstance(workers, Executor):
        from .executors import ExecutorWorkers

        return InPool(ExecutorWorkers(objective, workers, timeout))
    if callable(workers):
        return Mapped(objective, workers)
    if workers != 1 or timeout:
        return InPool(Workers(objective, workers, timeout))
    if vectorized and objective.setup.domain.named:
        raise ValueError("vectorized needs bounds: with a named space, fun gets one dict at a time")
    return Vectorized(objective) if vectorized else InTurn(objective)


def _attach(error: BaseException, result: Result) -> None:
    vars(error)["lbic_result"] = result
    if result.x is not None:
        x = result.x if isinstance(result.x, dict) else result.x.tolist()
        error.add_note(f"The best point so far, also in .lbic_result: f({x}) = {result.fun}")
