"""New settings from a sweep's ranges and lists, proposed by lbic-model from the scores of earlier ones."""

import contextlib
import math
from typing import Any

from lbic.common.errors import InputError
from lbic.experiments.config.sweeps import Level, Range, SolverFamily
from lbic.experiments.experiment import Solver
from lbic.optimizer import Optimizer
from lbic.solvers.inputs.kinds import Integer, Real
from lbic.solvers.inputs.listed import Choice

TRIES = 20  # for each new setting. A proposal may break a rule of the solver, or round to an earlier one

Point = dict[str, Any]


def _is_numbers(levels: list[Level]) -> bool:
    return all(level.node.held is None and type(level.node.value) in (int, float) for level in levels)


def _in_order(axis: list[Level] | Range) -> list[Level] | Range:
    if isinstance(axis, Range) or not _is_numbers(axis):
        return axis
    return sorted(axis, key=lambda level: level.node.value)


def _variable(axis: list[Level] | Range) -> Any:
    """For a list, it is the index of a value. Numbers have neighbours, and other values don't."""
    if isinstance(axis, Range):
        return (Integer if axis.integer else Real)(axis.low, axis.high, log=axis.log)
    return Integer(0, len(axis) - 1) if _is_numbers(axis) else Choice(list(range(len(axis))))


class Proposer:
    """For one family. What it proposes follows from its seed and the scores, so a second start repeats it."""

    def __init__(self, family: SolverFamily, planned: int, seed: list[int]) -> None:
        self._family, self._planned, self._seed = family, planned, seed
        self._axes = {key: _in_order(axis) for key, axis in family.axes.items()}
        self._points: dict[str, Point] = {}  # by the setting's name
        self._scores: dict[str, float] = {}  # that the optimiser knows
        self._optimizer = self._new_optimizer()

    def _new_optimizer(self) -> Optimizer:
        space = {key: _variable(axis) for key, axis in self._axes.items()}
        seed = [*self._seed, len(self._points)]
        return Optimizer(space, method="lbic-model", noisy=True, max_evals=self._planned, seed=seed)

    def _setting(self, point: Point) -> Solver:
        levels = {
            key: axis.level(point[key]) if isinstance(axis, Range) else axis[point[key]]
            for key, axis in self._axes.items()
        }
        return self._family.setting(levels)

    def propose(self, count: int, taken: set[str]) -> list[Solver]:
        """So many settings with new names, or fewer if few are left."""
        found: list[Solver] = []
        for _ in range(TRIES * count):
            if len(found) == count:
                break
            point, setting = self._optimizer.suggest(), None
            with contextlib.suppress(InputError):
                setting = self._setting(point)
            if setting is None:
                self._optimizer.observe(point, math.nan)
            elif setting.name not in self._points and setting.name not in taken:  # a repeat has no news
                self._points[setting.name] = point
                found.append(setting)
        return found

    def learn(self, scores: dict[str, float]) -> None:
        """From the scores of all settings so far. They move when a task's best known value does."""
        if any(scores[name] != score for name, score in self._scores.items()):
            self._optimizer, self._scores = self._new_optimizer(), {}
        for name, point in self._points.items():
            if name not in self._scores:
                self._scores[name] = scores[name]
                self._optimizer.observe(point, -scores[name])
