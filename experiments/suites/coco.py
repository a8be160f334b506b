"""COCO's suites. cocoex widens a bad selection with only a warning, so configs are checked first."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lbic.solvers.arrays import Vector
from lbic.solvers.problem import NO_VALUES, Constrained, LinearRows, Measurement, Problem
from lbic.solvers.space import paper_space

from .info import BBOB, COCO_SUITES, SuiteFacts, Tasks

FUNCTIONS = BBOB.functions
FINAL_TARGET = BBOB.final_target
MOST_SKIPPED_DRAWS = 5000


def _measure(coco: Any, x: Vector) -> Measurement:
    """The constraints come first, since the observer writes both counts when it evaluates the objective."""
    inequalities = np.array(coco.constraint(x))
    return Measurement(float(coco(x)), inequalities, NO_VALUES, float(np.maximum(inequalities, 0).sum()))


def _skip_noise(suite: Any, seed: list[int]) -> None:
    """COCO has one stream of noise, which each new suite starts afresh. Begin elsewhere for each instance."""
    unobserved = suite.get_problem(0)
    x = unobserved.initial_solution
    for _ in range(np.random.default_rng(seed).integers(MOST_SKIPPED_DRAWS)):
        unobserved(x)
    unobserved.free()


@dataclass(frozen=True)
class CocoSuite:
    name: str
    user = None

    @property
    def facts(self) -> SuiteFacts:
        return COCO_SUITES[self.name]

    @property
    def tasks(self) -> Tasks:
        return {}

    @property
    def functions(self) -> Sequence[int]:
        return self.facts.functions

    @property
    def dimensions(self) -> Sequence[int]:
        return self.facts.dimensions

    def parts(self, function: int) -> dict[str, str]:
        return {}

    def prepare(self) -> None:
        import cocoex

        cocoex.log_level("error")  # it warns of each colon in a folder's path

    @contextlib.contextmanager
    def observed(
        self, function: int, dimension: int, instance: int, budget: int, folder: Path, seed: int = 0
    ) -> Iterator[Problem]:
        import cocoex

        facts = self.facts
        selection = f"dimensions: {dimension} function_indices: {facts.functions.index(function) + 1}"
        suite = cocoex.Suite(self.name, f"instances: {instance}", selection)
        if facts.noisy:
            _skip_noise(suite, [seed, function, dimension])
        options = f"outer_folder: {folder} result_folder: run algorithm_name: lbic"
        observer = cocoex.Observer(facts.observer, options)
        coco = suite.next_problem(observer)
        try:
            lower, upper = np.array([coco.lower_bounds, coco.upper_bounds], dtype=float)
            integrality = np.arange(dimension) < coco.number_of_integer_variables
            space = paper_space(lower, upper, integrality)
            if facts.boxed:
                space = space._replace(lower=lower.copy(), upper=upper.copy())
            constraints = None
            if facts.constrained:
                constraints = Constrained(functools.partial(_measure, coco), LinearRows.none(dimension), 0.0)
            problem = Problem(
                objective=(lambda x: _measure(coco, x).rank) if constraints else coco,
                lower=lower,
                upper=upper,
                integrality=integrality,
                x0=np.array(coco.initial_solution, dtype=float),
                budget=budget // facts.evaluations_per_point,
                solved=functools.partial(getattr, coco, "final_target_hit"),
                restarted=functools.partial(observer.signal_restart, coco),
                space=space,
                constraints=constraints,
                noisy=facts.noisy,
            )
            with contextlib.closing(problem):  # a call to COCO after `free` would crash the process
                yield problem
        finally:
            coco.free()  # completes the .info entry
            suite.free()
