"""Our methods as an Optuna sampler. See docs/optuna.md.

The search is kept in the study. So a study resumes from its storage alone, and processes can share one.
"""

import math
import threading
import warnings
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

try:
    from optuna import Study
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.trial import FrozenTrial, TrialState
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "lbic.optuna needs Optuna, from lbic's `optuna` extra: pip install optuna"
    ) from error

from .library.arguments import check_names, read_generator
from .library.optuna.assigner import Assigner, Settings
from .library.optuna.axes import obstacle
from .library.optuna.fallback import Fallback, Served
from .library.optuna.generations import GenerationAssigner
from .library.optuna.outcomes import CONSTRAINTS, constraint_names
from .library.optuna.points import PointAssigner
from .library.optuna.private import cached_trials, set_attribute, whole
from .library.optuna.search_space import SearchSpace
from .library.optuna.state import FORMAT_VERSION, ROW, STATE, newer_format
from .optimizer import Optimizer
from .solvers.methods import METHODS
from .solvers.strategy import PointStrategy

__all__ = ["ROW", "STATE", "LBICSampler"]

_HINTS = {"noisy", "max_evals"}
_OWN_ATTRIBUTES = {"_settings", "_fallback", "_lock", "_memories"}  # the others are pickled as they are


@dataclass
class _Memory:
    """What a sampler keeps of one study, to save time or to know its own trials."""

    space: SearchSpace = field(default_factory=SearchSpace)
    served: Served = field(default_factory=Served)
    assigner: Assigner | None = None


class LBICSampler(BaseSampler):
    """An Optuna sampler for one objective.

    The first trial is random, since it reveals the parameters.

    Parameters
    ----------
    seed : int, optional
        With a seed, a study whose trials follow each other is repeatable, however often it is resumed.
    method : str, optional
        "lbic" and "lbic-plus" search floats and integers. "lbic-model" needs fewer trials, searches
        categorical and conditional parameters too, and learns from every finished trial. The default is
        "lbic", or "lbic-model" if there is a `constraints_func`.
    constraints_func : callable, optional
        Gets each complete or pruned `FrozenTrial` and returns a list of numbers. The trial is feasible
        if none is above 0.
    independent_sampler : optuna.samplers.BaseSampler, optional
        Samples the parameters that aren't searched, such as those whose range varies. Random by default.
    warn_independent_sampling : bool
        Whether to warn, once, of such a parameter.
    **options
        The method's options, `noisy` and `max_evals`, as in `lbic.Optimizer`. Without `popsize`, a
        generation grows to the number of trials that run at once.

    Examples
    --------
    >>> import optuna
    >>> from lbic.optuna import LBICSampler
    >>> def objective(trial):
    ...     x, n = trial.suggest_float("x", -5, 5), trial.suggest_int("n", 0, 9)
    ...     return (x - 1) ** 2 + (n - 7) ** 2
    >>> study = optuna.create_study(sampler=LBICSampler(seed=1))
    >>> study.optimize(objective, n_trials=100)
    >>> study.best_params["n"], round(study.best_params["x"])
    (7, 1)
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        method: str | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        independent_sampler: BaseSampler | None = None,
        warn_independent_sampling: bool = True,
        **options: Any,
    ) -> None:
        if method is None:
            method = "lbic" if constraints_func is None else "lbic-model"
        if "constraints" in options:
            raise TypeError("unknown option 'constraints'. Use constraints_func")
        check_names(method, options.keys() - _HINTS, _HINTS)
        Optimizer([(0, 0)], method=method, **options)  # which checks the values, and compiles nothing
        if not (independent_sampler is None or isinstance(independent_sampler, BaseSampler)):
            raise TypeError(f"independent_sampler must be an Optuna sampler, not {independent_sampler!r}")
        if not (constraints_func is None or callable(constraints_func)):
            raise TypeError(f"constraints_func must be a function of the trial, not {constraints_func!r}")
        self._settings = Settings(method, options, int(read_generator(seed).integers(2**32)))
        if constraints_func and not self._takes_points:
            raise ValueError(f'method={method!r} takes no constraints_func. Use method="lbic-model"')
        self._constraints_func, self._warn = constraints_func, warn_independent_sampling
        self._fallback = Fallback(self._settings.seed, independent_sampler)
        self._forget_studies()

    def _forget_studies(self) -> None:
        self._lock = threading.RLock()
        self._memories: weakref.WeakKeyDictionary[Study, _Memory] = weakref.WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        fallback = self._fallback
        return {
            "format_version": FORMAT_VERSION,
            "_options": self._settings.options | {"method": self._settings.method},
            "_seed": self._settings.seed,
            "_independent": fallback.sampler,
            "_independent_is_given": fallback.given,
            "_draws": fallback.position,
        } | {key: value for key, value in vars(self).items() if key not in _OWN_ATTRIBUTES}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        saved = dict(saved)
        if (version := saved.pop("format_version", 1)) > FORMAT_VERSION:
            raise newer_format("the pickled LBICSampler", version)
        options = dict(saved.pop("_options"))
        self._settings = Settings(options.pop("method"), options, saved.pop("_seed"))
        self._fallback = Fallback(self._settings.seed, saved.pop("_independent"))
        self._fallback.given = saved.pop("_independent_is_given", True)
        self._fallback.position = saved.pop("_draws", 0)
        vars(self).update({"_constraints_func": None} | saved)
        self._forget_studies()

    @property
    def _takes_points(self) -> bool:
        return issubclass(METHODS[self._settings.method].strategy, PointStrategy)

    def _memory(self, study: Study) -> _Memory:
        with self._lock:
            return self._memories.setdefault(whole(study), _Memory())

    def reseed_rng(self) -> None:
        self._fallback.sampler.reseed_rng()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if len(study.directions) > 1:
            raise ValueError("LBICSampler handles one objective only")
        with self._lock:
            self._memory(study).served.started.add(trial.number)
        self._fallback.sampler.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            set_attribute(study, CONSTRAINTS, _read_constraints(self._constraints_func(trial), trial), trial)
        elif constraint_names([trial]) and not self._takes_points:
            warnings.warn(
                f'method={self._settings.method!r} ignores the trials\' constraints. Use method="lbic-model"',
                stacklevel=2,
            )
        self._fallback.sampler.after_trial(study, trial, state, values)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        trials, modelled = cached_trials(study), self._takes_points
        with self._lock:
            steady = self._memory(study).space.of(trials, conditional=modelled)
        return {name: d for name, d in steady.items() if not d.single() and not obstacle(d, modelled)}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            memory = self._memory(study)
            if memory.assigner is None or memory.assigner.space != search_space:
                kind = PointAssigner if self._takes_points else GenerationAssigner
                memory.assigner = kind(search_space, self._settings)
            return memory.assigner.sample(whole(study), trial)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        if self._warn and (reason := self._why_left_out(study, trial, param_name, param_distribution)):
            self._warn = False
            warnings.warn(
                f"LBICSampler leaves {param_name!r} to {type(self._fallback.sampler).__name__}: {reason}. "
                "warn_independent_sampling=False silences this.",
                stacklevel=2,
            )
        with self._lock:
            served = self._memory(study).served
            sampler = self._fallback.sampler_for(whole(study), trial, param_name, param_distribution, served)
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def _why_left_out(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> str | None:
        """None while no trial has revealed the parameter."""
        if reason := obstacle(distribution, self._takes_points):
            return reason
        complete = [other for other in cached_trials(study) if other.state == TrialState.COMPLETE]
        revealed = any(name in other.params or not self._takes_points for other in complete)
        if revealed and self.infer_relative_search_space(study, trial).get(name) != distribution:
            return "it is not in all trials with the same range. It is searched once its range has settled"
        return None


def _read_constraints(returned: Any, trial: FrozenTrial) -> list[float]:
    try:
        values = [float(value) for value in returned]
    except (TypeError, ValueError):
        values = [math.nan]
    if isinstance(returned, str | dict) or any(map(math.isnan, values)):
        raise ValueError(
            f"constraints_func must return a list of numbers without NaN, not {returned!r:.100} "
            f"for trial {trial.number}. Use inf for a constraint that can't be measured"
        )
    return values
