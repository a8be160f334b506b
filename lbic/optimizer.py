"""Our methods, for users who evaluate the points themselves."""

import inspect
import json
import math
import os
import threading
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .common.files import replace_file
from .library import told
from .library.arguments import read_generator
from .library.migration import upgrade_optimizer
from .library.search import start_search
from .library.search.outcome import Incumbent, Outcome
from .library.search.setup import DEFAULT_TOLERANCE, Setup, read_domain, read_setup, restore_setup
from .solvers.arrays import Vector
from .solvers.state import DAMAGE, dump, load, read_json

FORMAT = "lbic.Optimizer"
FORMAT_VERSION = 3


class Optimizer:
    """Minimise while you evaluate: by `suggest` and `observe`, or in generations by `ask` and `tell`.

    Parameters
    ----------
    bounds, integrality, method, x0, sigma0, seed, constraint_tolerance, noisy, **options
        As in `lbic.minimize`, except that `x0` only centres the search, and is not suggested itself.
    constraints : LinearConstraint, Bounds or a list of them, optional
        Constraints that are known exactly. Give the values of any others to `observe` or `tell`.
    max_evals : int, optional
        How many evaluations you plan. A method may suit its search to that. It limits nothing.
    cache_size : int, optional
        So many observed points are remembered and not suggested again: by default 100,000 if all
        variables are discrete, and else 256. They are the best one and the latest.
    maximize : bool
        Seek the largest value. Every value keeps your sign, and the default method is "lbic-model".

    Attributes
    ----------
    best_x, best_fun
        The best point so far and its value, with feasible points first. At the start, None and infinity.
    fun_error
        With `noisy=True`, "lbic-model" gives the point that is best on average, its estimated mean, and
        this standard error, as `lbic.minimize` does.
    feasible, maxcv
        Whether that point meets the constraints, and its largest violation.
    nfev, nit
        The number of results, and how often the method has learnt from them.

    Examples
    --------
    >>> import lbic
    >>> optimizer = lbic.Optimizer({"n": lbic.Integer(0, 9), "x": lbic.Real(0, 1)}, method="lbic", seed=1)
    >>> for _ in range(300):
    ...     point = optimizer.suggest()
    ...     optimizer.observe(point, (point["n"] - 7) ** 2 + (point["x"] - 0.3) ** 2)
    >>> optimizer.best_x["n"], round(optimizer.best_x["x"], 2)
    (7, 0.3)
    """

    def __init__(
        self,
        bounds: Any,
        integrality: ArrayLike | None = None,
        *,
        method: str | None = None,
        x0: Any = None,
        sigma0: Any = None,
        seed: Any = None,
        constraints: Any = None,
        constraint_tolerance: float = DEFAULT_TOLERANCE,
        max_evals: float | None = None,
        noisy: bool = False,
        cache_size: int | None = None,
        maximize: bool = False,
        **options: Any,
    ) -> None:
        rng = read_generator(seed)
        setup = read_setup(
            read_domain(bounds, integrality, x0, sigma0, rng),
            method,
            options,
            inspect.signature(Optimizer).parameters if options else (),
            constraints=constraints,
            constraint_tolerance=constraint_tolerance,
            max_evals=max_evals,
            noisy=noisy,
            cache_size=cache_size,
            maximize=maximize,
        )
        if setup.constraints and setup.constraints.functions:
            raise ValueError(
                "an Optimizer calls no function, so it takes only linear constraints. "
                "Give the values of the others with each result: observe(x, value, constraints=[...])"
            )
        self._begin(setup, rng)

    def _begin(self, setup: Setup, rng: Any) -> None:
        self.variables, self.method, self.options = setup.domain.variables, setup.method, setup.options
        self.nfev = 0
        self._setup, self._domain = setup, setup.domain
        self._search = start_search(setup, rng)
        self._best = Incumbent()
        self._lock = threading.Lock()  # workers' threads may suggest, observe and save

    @property
    def best_x(self) -> Any:
        point = self._answer().point
        return None if point is None else self._domain.for_user(point)

    @property
    def best_fun(self) -> float:
        return self._setup.sign * math.inf if self._best.point is None else self._answer().outcome.value

    @property
    def fun_error(self) -> float:
        return self._answer().standard_error if self._setup.noisy else 0.0

    def _answer(self) -> Incumbent:
        with self._lock:
            return self._search.recommend() or self._best

    @property
    def feasible(self) -> bool:
        return self.maxcv <= self._setup.tolerance

    @property
    def maxcv(self) -> float:
        return self._best.maxcv

    @property
    def nit(self) -> int:
        return self._search.nit

    @property
    def popsize(self) -> int:
        """The number of points in the next `ask`."""
        return self._search.strategy.popsize

    @property
    def mean(self) -> Any:
        """The centre of the search. An array need not be a valid point, but a dict is one."""
        return self._domain.mean_for_user(self._search.strategy.mean)

    @property
    def stds(self) -> Any:
        """Each variable's standard deviation, in the units of `sigma0`."""
        return self._domain.stds_for_user(self._search.strategy.stds)

    @property
    def stops(self) -> list[str]:
        """Why each finished descent ended. Each was followed by a restart."""
        return self._search.stops

    @property
    def done(self) -> bool:
        """Whether `max_restarts` is used up, or no new point is left. You may go on even then."""
        search, only_point_told = self._search, self._domain.valid_points == 1 and self.nfev > 0
        return search.strategy.exhausted or search.all_known or search.out_of_points or only_point_told

    def suggest(self) -> Any:
        """One valid point, at any time. It is neither known nor in flight, as long as such a point exists."""
        with self._lock:
            return self._domain.for_user(self._search.suggest_or_repeat())

    def observe(self, x: Any, value: Any, constraints: Any = None, equalities: Any = None) -> None:
        """Learn one result. Results may come in any order, or never.

        Parameters
        ----------
        x : array or dict
            A suggested point, or any valid point from elsewhere.
        value : float
            NaN, infinity and None mean a failure, and rank last.
        constraints, equalities : list of floats, optional
            The point is feasible if the first are at most 0 and the second are 0.
        """
        point = self._domain.from_user(x, "x")
        outcome = self._outcome(point, told.read_value(value), constraints, equalities)
        with self._lock:
            told.check_constraint_counts([self._best.outcome, outcome])
            self._offer(Incumbent(point, outcome))
            self.nfev += 1
            self._search.observe(point, outcome)

    def ask(self) -> Any:
        """A generation of valid points: an array with one per row, or a list of dicts.

        Until they are told, it returns the same ones. Restarts happen inside, so their number may change.
        """
        points = self._search.ask()
        return list(map(self._domain.for_user, points)) if self._domain.named else points

    def tell(self, points: Any, values: Any, constraints: Any = None, equalities: Any = None) -> None:
        """Learn from all the points of the last `ask`, in any order.

        The other arguments have one entry per point, each as in `observe`.
        """
        if not self._search.asked:
            raise ValueError("tell needs a new ask first: each population is told once")
        asked = self._search.ask()
        points, values = told.read_generation(self._domain, asked, points, values)
        if constraints is None and equalities is None and self._setup.constraints is None:
            outcomes = list(map(self._setup.outcome, values))
        else:
            constraints = told.one_for_each(constraints, "constraints", len(asked))
            equalities = told.one_for_each(equalities, "equalities", len(asked))
            outcomes = list(map(self._outcome, points, values, constraints, equalities))
        told.check_constraint_counts([self._best.outcome, *outcomes])
        ranks = [outcome.rank for outcome in outcomes]
        order = told.asked_order(asked, points, ranks)
        best = min(order, key=ranks.__getitem__)
        self._offer(Incumbent(points[best], outcomes[best]))
        self.nfev += len(asked)
        self._search.tell([outcomes[i] for i in order])

    def sample(self, seed: Any = None) -> Any:
        """One more valid point from the current distribution. It changes nothing, and can't be told."""
        coordinates = self._search.strategy.draw(read_generator(seed))
        return self._domain.for_user(self._domain.points(coordinates))

    def _outcome(self, point: Vector, value: float, inequalities: Any, equalities: Any) -> Outcome:
        if inequalities is None and equalities is None and not math.isfinite(value):
            return Outcome(value)  # the linear values alone would pass for all that there are
        known = self._setup.constraints
        linear = None if known is None else self._domain.constraint_values(known, point)
        return self._setup.outcome(value, told.read_constraint_values(inequalities, equalities, linear))

    def _offer(self, candidate: Incumbent) -> None:
        if candidate.outcome.rank < self._best.outcome.rank:
            self._best = candidate
        if self._best.point is not None:  # a later descent may find it again, however much later
            self._search.points.refresh(self._best.point.tobytes())

    def to_dict(self) -> dict[str, Any]:
        """The whole state, in values that JSON can hold."""
        with self._lock:
            return self._state(for_json=True)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return self._state(for_json=False)

    def _state(self, for_json: bool) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **self._setup.save(for_json),
            "best": self._best.entry(),
            "nfev": self.nfev,
            **self._search.save(),
            "known": dump(self._search.known_table),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not isinstance(state, dict) or state.get("format") != FORMAT:
            raise ValueError("not a saved lbic.Optimizer")
        if (version := state.get("format_version")) not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"saved in format version {version}, but this lbic reads 1 to {FORMAT_VERSION}. Upgrade lbic"
            )
        try:
            state = upgrade_optimizer(state)
            self._begin(restore_setup(state), read_generator(0))
            self._search.restore(state)
            self._search.known_table = load(self._search.known_table, state["known"])
            self._best = self._setup.incumbent_of(state["best"])
            self.nfev = int(state["nfev"])
        except DAMAGE as error:
            raise ValueError(f"the saved optimizer is damaged: {type(error).__name__}: {error}") from None

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> "Optimizer":
        """The optimiser that `to_dict` gave this state for."""
        optimizer = cls.__new__(cls)
        optimizer.__setstate__(state)
        return optimizer

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state as JSON. An earlier file stays whole until the new one is."""
        try:
            replace_file(Path(path), json.dumps(self.to_dict(), indent=1) + "\n")
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Optimizer":
        """The optimiser that `save` wrote there. It continues exactly as the saved one would."""
        try:
            return cls.from_dict(read_json(Path(path)))
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            raise ValueError(f"{path}: not a saved lbic.Optimizer, or cut short") from None
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
