"""What is known of a suite without COCO or the user's file. Another of COCO's suites is an entry here."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lbic.common.errors import shown

INSTANCES = range(1, 100_001)


def _targets(last_exponent: int) -> list[float]:
    """cocopp's: five per decade, from 100 down."""
    return [10 ** (k / 5) for k in range(10, 5 * last_exponent - 1, -1)]


@dataclass(frozen=True)
class SuiteFacts:
    function_names: Mapping[int, str] = field(default_factory=dict)
    groups: Mapping[str, Sequence[int]] = field(default_factory=dict)
    dimensions: Sequence[int] = ()
    usual_dimensions: str = "all"  # those of a config that names none
    targets: Sequence[float] = tuple(_targets(-8))  # of ECDFs and shares
    table_targets: Sequence[float] = (1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7)
    final_target: float = 1e-8  # a trial that reaches it is a success
    observer: str = "bbob"  # the one of COCO's that logs it
    integers: bool = False  # whether some variable may be one
    boxed: bool = False  # whether continuous variables must stay in the box
    noisy: bool = False
    constrained: bool = False
    # These two only order the work and estimate the time left.
    usually_solved: frozenset[int] = frozenset()
    relative_costs: Mapping[int, float] = field(default_factory=dict)

    @property
    def functions(self) -> Sequence[int]:
        return range(min(self.function_names, default=1), max(self.function_names, default=0) + 1)

    @property
    def evaluations_per_point(self) -> int:
        """cocopp adds the evaluations of the constraints to those of the objective. A point gets both."""
        return 2 if self.constrained else 1


_BBOB_NAMES = (
    "sphere", "separable ellipsoid", "separable Rastrigin", "skew Rastrigin-Bueche", "linear slope",
    "attractive sector", "step ellipsoid", "Rosenbrock", "rotated Rosenbrock",
    "ellipsoid", "discus", "bent cigar", "sharp ridge", "different powers",
    "Rastrigin", "Weierstrass", "Schaffer, condition 10", "Schaffer, condition 1000", "Griewank-Rosenbrock",
    "Schwefel", "Gallagher, 101 peaks", "Gallagher, 21 peaks", "Katsuura", "Lunacek bi-Rastrigin",
)  # fmt: skip
_NOISY_NAMES = [
    f"{function} {noise} noise"
    for function in (
        "sphere, moderate", "Rosenbrock, moderate", "sphere,", "Rosenbrock,", "step ellipsoid,", "ellipsoid,",
        "different powers,", "Schaffer,", "Griewank-Rosenbrock,", "Gallagher,",
    )
    for noise in ("Gaussian", "uniform", "Cauchy")
]  # fmt: skip
_CONSTRAINED_NAMES = [
    f"{function}, {count} constraint{'s' * (count != '1')}"
    for function in (
        "sphere", "separable ellipsoid", "linear slope", "ellipsoid", "discus", "bent cigar",
        "different powers", "separable Rastrigin", "Rastrigin",
    )
    for count in ("1", "3", "9", "9 + 3N/4", "9 + 3N/2", "9 + 9N/2")
]  # fmt: skip

BBOB = SuiteFacts(
    function_names=dict(enumerate(_BBOB_NAMES, 1)),
    groups={
        "separable": range(1, 6),
        "moderate": range(6, 10),
        "ill-conditioned": range(10, 15),
        "multimodal": range(15, 20),
        "weakly structured": range(20, 25),
    },
    dimensions=(2, 3, 5, 10, 20, 40),
    usual_dimensions="5, 10, 20",
    usually_solved=frozenset({1, 2, 5, 12, 13, 14, 17, 18}),
    relative_costs={16: 3.0, 21: 8.0, 22: 2.5, 23: 3.0},
)
COCO_SUITES = {
    "bbob-mixint": replace(BBOB, dimensions=(5, 10, 20, 40, 80, 160), integers=True),
    "bbob": BBOB,
    "bbob-largescale": replace(BBOB, dimensions=(20, 40, 80, 160, 320, 640), usual_dimensions="20, 40, 80"),
    "bbob-boxed": replace(BBOB, boxed=True),  # its functions are infinite outside the box
    "bbob-noisy": SuiteFacts(
        function_names=dict(enumerate(_NOISY_NAMES, 101)),
        groups={
            "moderate noise": range(101, 107),
            "severe noise": range(107, 122),
            "severe noise, multimodal": range(122, 131),
        },
        dimensions=BBOB.dimensions,
        usual_dimensions=BBOB.usual_dimensions,
        noisy=True,
    ),
    "bbob-constrained": SuiteFacts(
        function_names=dict(enumerate(_CONSTRAINED_NAMES, 1)),
        groups={"separable": range(1, 19), "ill-conditioned": range(19, 43), "multimodal": range(43, 55)},
        dimensions=BBOB.dimensions,
        usual_dimensions=BBOB.usual_dimensions,
        targets=tuple(_targets(-6)),
        table_targets=(1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-6),
        final_target=1e-6,
        boxed=True,
        constrained=True,
    ),
}
TASK_FACTS = SuiteFacts(integers=True, boxed=True)


def is_coco(suite: str) -> bool:
    return suite in COCO_SUITES


def facts_of(suite: str) -> SuiteFacts:
    return COCO_SUITES.get(suite, TASK_FACTS)


class WrongTask(Exception):
    """A run has shown that a task is not as stated. The message names the file, the task and the cause."""


class MeasuredTask(NamedTuple):
    """A task with the value that its Δf is measured from. All values are in the task's own unit and sign."""

    name: str
    dimension: int
    precision: float
    optimum: float | None
    reference: float  # the optimum, or else the best value of some runs, or else +∞
    maximize: bool = False
    scale: float | None = None
    budget: int | None = None
    noisy: bool = False

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def unit(self) -> float:
        return self.scale or max(1.0, abs(self.reference))

    def delta(self, f: Any) -> Any:
        """Δf = sign × (f − reference) / unit, of a number or an array. It is ∞ where there is no value."""
        if not isinstance(f, float | int):
            return np.array([self.delta(each) for each in np.ravel(f).tolist()]).reshape(np.shape(f))
        if math.isfinite(f) and math.isfinite(self.reference):
            return self.sign * (f - self.reference) / self.unit + 0.0
        return math.inf

    def value(self, delta: Any) -> Any:
        """The inverse of `delta`."""
        return self.reference + self.sign * self.unit * delta


@dataclass(frozen=True)
class TaskInfo:
    """What experiment.json keeps of a task."""

    name: str
    dimension: int
    optimum: float | None
    precision: float
    digest: str = ""  # of its numbers, which may come from a file that isn't code
    maximize: bool = False
    scale: float | None = None
    budget: int | None = None
    noisy: bool = False

    def measured(self, best_found: float = math.inf) -> MeasuredTask:
        reference = best_found if self.optimum is None else self.optimum
        start = (self.name, self.dimension, self.precision, self.optimum, reference)
        return MeasuredTask(*start, self.maximize, self.scale, self.budget, self.noisy)


Tasks = Mapping[int, TaskInfo]  # by their number, from 1. Empty for one of COCO's suites


def pairs(functions: Iterable[int], dimensions: Iterable[int], tasks: Tasks) -> list[tuple[int, int]]:
    """The selected functions and dimensions that go together. A task has only one dimension."""
    dimensions = list(dimensions)
    if not tasks:
        return [(function, dimension) for function in functions for dimension in dimensions]
    own = [(function, tasks[function].dimension) for function in functions if function in tasks]
    return [(function, dimension) for function, dimension in own if dimension in dimensions]


def conflicts(old: Tasks, new: Tasks) -> dict[int, str]:
    """A sentence for each old number that now stands for another task, or whose task has a new number."""
    numbers, found = {task.name: number for number, task in new.items()}, {}
    for number, was in sorted(old.items()):
        now = new.get(number, was)
        if (was.name, was.dimension) != (now.name, now.dimension):
            found[number] = (
                f"task {number} was {shown(was.name)} in {was.dimension}-D "
                f"and is now {shown(now.name)} in {now.dimension}-D"
            )
        elif numbers.get(was.name, number) != number:
            found[number] = f"task {shown(was.name)} was number {number} and is now {numbers[was.name]}"
        for key in ("maximize", "noisy"):  # each changes what the stored values mean
            if number not in found and getattr(was, key) != getattr(now, key):
                found[number] = (
                    f"{shown(was.name)}: {key} was {getattr(was, key)} and is now {getattr(now, key)}"
                )
    return found
