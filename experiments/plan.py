"""Which runs an experiment has, their expected cost and their order."""

from collections.abc import Iterable

from .experiment import Conditions, Experiment
from .registry import BUILT_IN
from .runs import Cell, Run, runs_in
from .shards import Shard, share_of
from .suites.info import facts_of, pairs

# Rough figures, which only order the work and estimate the time left.
USER_SOLVER_MICROSECONDS = 50
TASK_MICROSECONDS = 20


def _kinds(experiment: Experiment) -> dict[str, str]:
    return {solver.name: solver.solver for solver in experiment.solvers}


def runs_of(experiment: Experiment, shard: Shard | None = None, dealt: Conditions | None = None) -> list[Run]:
    """`dealt` are the conditions under which the shards were dealt, if the budget has been raised since."""
    kinds = _kinds(experiment)
    selected = pairs(experiment.functions, experiment.dimensions, experiment.suite.tasks)
    runs = runs_in(kinds, selected, experiment.instances)
    return share_of(runs, kinds, dealt or experiment.conditions, shard) if shard else runs


class Costs(dict[Cell, float]):
    """The expected seconds of a run in each cell."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.kinds = experiment, _kinds(experiment)
        self.facts = facts_of(experiment.conditions.suite)
        self.on_tasks = bool(experiment.suite.tasks)

    def __missing__(self, cell: Cell) -> float:
        n, kind = cell.dimension, self.kinds[cell.solver]
        solver = BUILT_IN[kind].microseconds if kind in BUILT_IN else USER_SOLVER_MICROSECONDS
        evaluations = self.experiment.budget(cell) / self.facts.evaluations_per_point
        objective: float = TASK_MICROSECONDS
        if not self.on_tasks:
            objective = (1.2 + 0.08 * n + 0.0006 * n * n) * self.facts.relative_costs.get(cell.function, 1.0)
            if cell.function in self.facts.usually_solved and kind != "random":
                evaluations = min(evaluations, 60.0 * n * n)
        guided = min(BUILT_IN[kind].guided * n, evaluations) if kind in BUILT_IN else 0
        if guided and (self.on_tasks or self.facts.constrained):
            guided = evaluations  # with constraints or categories the model stays to the end
        self[cell] = 0.002 + 1e-6 * evaluations * (objective + (solver + 0.5) * (1 + n / 40)) + 1e-3 * guided
        return self[cell]

    def of(self, run: Run) -> float:
        return self[run.cell]


def schedule(runs: Iterable[Run], costs: Costs) -> list[Run]:
    """Dearest first, so that no long run is left alone at the end.

    Each solver's cheapest run goes ahead of all, so that a broken solver shows at once.
    """
    dearest_first = sorted(runs, key=lambda run: (-costs.of(run), run))
    cheapest: dict[str, Run] = {}
    for run in reversed(dearest_first):
        cheapest.setdefault(run.solver, run)
    others = [run for run in dearest_first if run != cheapest[run.solver]]
    return [*cheapest.values(), *others]
