"""The search of lbic-model without constraints: guided descents and global steps, then the long run."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import threadpoolctl

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.jit.cache import load_or_compile
from lbic.solvers.plus.strategy import PlusStrategy
from lbic.solvers.space import Space, example_space
from lbic.solvers.state import Stateful, load
from lbic.solvers.strategy import Observation, Recommendation, Setting

from .global_search import HORIZON, GlobalSearch
from .guided.descent import GuidedDescent
from .long_run import OPENING, LongRun
from .options import ModelOptions
from .suggestions import Suggestions

# From this budget per variable on, evaluations are taken to be cheap beside the surrogate's time.
CHEAP_BUDGET = 5000
MANY_VARIABLES, CHEAP_BUDGET_IF_MANY = 50, 200  # with more variables, an unknown budget is cheap too

# Evaluations per variable after which no guided descent begins, and after which one is cut off.
GUIDED, LONGEST_DESCENT = 150, 200
GUIDED_IF_CHEAP, LONGEST_IF_CHEAP = 40, 100
MOST_IF_CHEAP = 2000  # evaluations, for either

MOST_VARIABLES_IF_NOISY = 200  # for the global search. Without noise it ends at MANY_VARIABLES

BREADTHS = (1.0, 1.0, 2.0, 1.0, 4.0)  # of the guided descents, in turn


def _is_cheap(n: int, budget: float) -> bool:
    return budget >= CHEAP_BUDGET_IF_MANY * n if n > MANY_VARIABLES else CHEAP_BUDGET * n <= budget < math.inf


def _allowance(n: int, budget: float) -> tuple[int, int]:
    """The evaluations after which no guided descent begins, and the most for one."""
    if _is_cheap(n, budget):
        return min(GUIDED_IF_CHEAP * n, MOST_IF_CHEAP), min(LONGEST_IF_CHEAP * n, MOST_IF_CHEAP)
    return GUIDED * n, LONGEST_DESCENT * n


def _searches_globally(n: int, setting: Setting) -> bool:
    if setting.noisy:
        return 0 < n <= MOST_VARIABLES_IF_NOISY
    return 0 < n <= MANY_VARIABLES and not _is_cheap(n, setting.budget)


@dataclass
class GuidedSchedule:
    guiding: bool  # if not, the guided descent only keeps idle workers busy
    descents: int = 0  # guided ones that have ended
    evaluations: int = 0  # by those descents
    suggested_before: int = 0  # the suggestions before the present descent
    workers: int = 1  # the most points that a descent has had in flight
    unit: float = 0.0  # of `tolfun`, once it is known
    reported: int = 0  # the long run's stops that `observe` has returned


class ModelSearch(Stateful):
    """Its methods are those of a `PointStrategy`. It looks at an observation's `x` and `value` alone."""

    saved = "schedule best best_value suggestions descent long_run global_search"

    def __init__(
        self,
        space: Space,
        options: ModelOptions,
        start: Vector,
        rng: np.random.Generator,
        setting: Setting,
        later_space: Space | None = None,
    ) -> None:
        self.space, self.later_space = space.normalised(), (later_space or space).normalised()
        self.options, self.start, self.rng, self.setting = options, start, rng, setting
        self.suggestions = Suggestions(self.space, setting.noisy)
        self.schedule = GuidedSchedule(options.surrogate)
        self.allowance, self.longest = _allowance(space.dimension, setting.budget)
        self.best, self.best_value = space.repair(start), math.inf
        self.descent = self._new_descent(np.array(start, dtype=float))
        self.long_run: LongRun | None = None
        wanted = options.surrogate and _searches_globally(space.dimension, setting)
        self.global_search = GlobalSearch(self.space, start, rng, setting) if wanted else None

    @classmethod
    def prepare(cls, announce: Callable[[str], object]) -> None:
        def exercise() -> None:
            for setting in Setting(), Setting(budget=2 * CHEAP_BUDGET):  # with the global search, and without
                search = cls(example_space(), ModelOptions(), np.zeros(2), np.random.default_rng(0), setting)
                for _ in range(8):
                    x = search.suggest()
                    search.observe(Observation(x, float(x @ x)))

        PlusStrategy.prepare(announce)
        load_or_compile(exercise, announce)

    def _new_descent(self, start: Vector) -> GuidedDescent:
        count = self.schedule.descents
        space = self.later_space if count else self.space
        descent = GuidedDescent(space, self.options, start, BREADTHS[count % len(BREADTHS)], self.rng)
        descent.to_beat = self.best_value
        return descent

    def _begin_descent(self, start: Vector) -> None:
        now, ended = self.schedule, self.descent
        now.descents += ended.progress.evaluations > 0
        now.evaluations += ended.progress.evaluations
        now.suggested_before, now.unit = self.suggestions.count, now.unit or ended.unit
        self.descent = self._new_descent(start)

    def _new_long_run(self) -> LongRun:
        unit = self.schedule.unit or 1.0
        return LongRun(self.space, self.options, self.best, self.rng, self.later_space, unit)

    def _begun_long_run(self) -> LongRun:
        if not self.long_run:
            self.long_run = self._new_long_run()
            self.long_run.open_at(self.best, self.best_value)
        return self.long_run

    @property
    def generations(self) -> LongRun | None:
        """The long run, if a caller that needs nothing but `ask` and `tell` may go on with it directly."""
        if self.schedule.guiding or self.suggestions.discrete or self.global_search:
            return None
        long_run = self._begun_long_run()
        return None if long_run.opening else long_run

    def suggest(self) -> Vector:
        x = self._global_step()
        if x is None and not self.schedule.guiding:
            x = self._begun_long_run().next_point(self.suggestions)
        if x is None:
            with quiet_arithmetic():
                x = self.descent.suggest(self._first_new, self.setting.budget, self.suggestions.count)
            self.schedule.workers = max(self.schedule.workers, len(self.descent.progress.in_flight))
        self.suggestions.note_sent(x)
        return x

    def _first_new(self, points: Matrix) -> Vector:
        canonical = self.setting.canonical
        return self.suggestions.first_new(canonical(points) if canonical else points, self.rng)

    def _global_step(self) -> Vector | None:
        """If it is the global search's turn. It waits for a first result, which may show constraints."""
        search, steps, descent = self.global_search, self.suggestions.count, self.descent
        if not search or not len(search.points):
            return None
        if not (share := search.share(steps)):
            self.global_search = None
            return None
        sampling = not self.schedule.descents and len(descent.surrogate.training) < descent.first_sample
        if not sampling and self.rng.random() > share:
            return None
        with quiet_arithmetic():
            return search.suggest(functools.partial(self.suggestions.first_new, rng=self.rng), steps)

    def _tell_global_search(self, search: GlobalSearch, x: Vector, value: float) -> bool:
        """Tells whether the point was its own."""
        own, steps = search.receive(x), self.suggestions.count
        with quiet_arithmetic():
            suggested = steps < HORIZON and (own or self.descent.awaits(x))
            if suggested and value < math.inf and search.ready and self.descent.ready:
                gain = (value < self.best_value) * (own - search.share(steps))
                search.compare(x, value, self.descent.surrogate.predicted(x), gain)
            canonical = self.setting.canonical
            search.add(canonical(x[None])[0] if canonical and not own else x, value)
        return own

    def observe(self, observation: Observation) -> str | None:
        x, now = observation.x, self.schedule
        value = float(observation.value) if math.isfinite(observation.value) else math.inf
        number, improved = self.suggestions.note_result(x, value), value < self.best_value
        is_global = self.global_search and self._tell_global_search(self.global_search, x, value)
        if is_global and not improved and now.descents:
            return None  # it would draw a later descent back to where the first has been
        if improved:
            self.best, self.best_value = np.array(x, dtype=float), value
        if self.long_run and self.long_run.take(x, value, now.workers) and not self.descent.awaits(x):
            return self._stop_of_long_run()
        if improved and self.long_run:
            self.long_run.offer(x, value)
        if improved and number is None and not is_global:
            now.guiding = self.options.surrogate  # a better point from elsewhere is worth a descent
        if improved or number is None or number > now.suggested_before:
            with quiet_arithmetic():
                self.descent.observe(x, value)
        return self._stop_of_descent() or self._stop_of_long_run()

    def recommend(self) -> Recommendation | None:
        if not (self.global_search and self.setting.noisy):
            return None
        with quiet_arithmetic():
            return self.global_search.recommend()

    def _stop_of_long_run(self) -> str | None:
        if not self.long_run or self.schedule.reported == len(self.long_run.stops):
            return None
        now, stops = self.schedule, self.long_run.stops
        now.reported = len(stops)
        if stops[-1] == OPENING and self.best_value < self.descent.to_beat and self.options.surrogate:
            self._begin_descent(self.best)  # the line searches have found what the surrogate had missed
            self.descent.observe(self.best, self.best_value)
            now.guiding = True
        return stops[-1]

    def _stop_of_descent(self) -> str | None:
        """With categories the descents stay guided, as the long run would take them to be ordered."""
        now, n, descent = self.schedule, self.space.dimension, self.descent
        longest = self.longest * max(1, now.workers / n) ** 0.5
        reason = descent.stop_reason or ("maxiter" if descent.progress.evaluations >= longest else None)
        if not reason:
            return None
        self._begin_descent(self.later_space.draw_start(self.rng))
        if not now.guiding:
            return None
        early = now.evaluations < self.allowance
        now.guiding = early or len(descent.surrogate.axes.categorical) > 0
        return reason

    @property
    def _leading(self) -> LongRun | GuidedDescent:
        return self.long_run if self.long_run and not self.schedule.guiding else self.descent

    @property
    def mean(self) -> Vector:
        return self._leading.mean

    @property
    def stds(self) -> Vector:
        return self._leading.stds

    def draw(self, rng: np.random.Generator) -> Vector:
        return self._leading.draw(rng)

    def restore(self, saved: dict[str, Any]) -> None:
        self.schedule = load(self.schedule, saved["schedule"])  # the next two depend on it
        self.descent = self._new_descent(self.best)
        self.long_run = self._new_long_run() if saved["long_run"] else None
        self.global_search = None
        if saved["global_search"]:
            self.global_search = GlobalSearch(self.space, self.start, self.rng, self.setting)
        with quiet_arithmetic():
            super().restore(saved)


@functools.cache
def _blas_libraries() -> list[Any]:
    return threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """With one BLAS thread, as more are slower at the surrogate's sizes and would change the rounding.

    NumPy's warnings of overflow are off too: the surrogate deals with that itself.
    """
    threads = [(library, count) for library in _blas_libraries() if (count := library.num_threads) != 1]
    for library, _ in threads:
        library.set_num_threads(1)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        for library, count in threads:
            library.set_num_threads(count)
