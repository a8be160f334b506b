"""What a reader must know before trusting a comparison: each as a sentence, with its mend."""

import math
import shlex
import statistics
from collections import defaultdict
from collections.abc import Iterator

from lbic.experiments.config.selection import format_selection
from lbic.experiments.storage.changes import joint_changes
from lbic.experiments.storage.joining import unequal_settings
from lbic.experiments.storage.manifest import StoredSolver
from lbic.postprocess.sources.algorithm import Algorithm, TrialData, dimensions_of

from .budgets import Budget, Fairness, common_budget
from .scopes import CellKey, cells_of, main_scope, parts_of, scopes_of, task_names
from .wording import budget_text, counted, dimensions_text, functions_text, listed, solvers_text

MIDDLE_TARGET = 1e-3  # a point with this Δf has met half of the targets


def _place(cell: CellKey, tasks: dict[int, str]) -> str:
    dimension, function = cell
    return tasks.get(function) or f"f{function} in {dimension}-D"


def _places(cells: list[CellKey], tasks: dict[int, str]) -> str:
    return _place(cells[0], tasks) + (f" and {len(cells) - 1} more" if len(cells) > 1 else "")


def _unfinished(algorithm: Algorithm) -> Iterator[str]:
    name, origin = algorithm.name, algorithm.origin
    if not origin:
        if algorithm.gaps:
            yield f"Partial data: {name}: {algorithm.gaps}."
        return
    failed = origin.failed.keys()
    missing = origin.expected - origin.done.keys() - failed
    total = len(origin.done) + len(failed) + len(missing)
    if missing:
        yield f"Partial data: {name}: {len(missing)} of {total} runs are missing. `lbic run` adds them."
    if failed:
        yield (
            f"Failed runs: {name}: {len(failed)} of {total} runs failed, and count as unsolved trials. "
            "`lbic status` shows why."
        )


def _unlike_instances(algorithms: list[Algorithm]) -> Iterator[str]:
    """Only on COCO's suites, where each instance is a different problem."""
    if task_names(algorithms):
        return
    unlike: dict[CellKey, dict[frozenset[int], list[str]]] = {}
    for cell in cells_of(algorithms):
        names = defaultdict(list)
        for algorithm in algorithms:
            if cell in algorithm.cells:
                names[frozenset(algorithm.cells[cell].instancenumbers)].append(algorithm.name)
        if len(names) > 1:
            unlike[cell] = names
    if not unlike:
        return
    first = next(iter(unlike.values()))
    sets = "; ".join(
        f"{format_selection(instances)} for {solvers_text(names)}" for instances, names in first.items()
    )
    shared = frozenset.intersection(*(instances for names in unlike.values() for instances in names))
    mend = "Run them on the same ones."
    if shared:
        mend = f"--instances {format_selection(shared).replace(' ', '')} keeps those that they share."
    yield (
        f"Different instances on {_places(list(unlike), {})}, such as {sets}. "
        f"A difference may come from the instances. {mend}"
    )


def _fewer_trials(algorithms: list[Algorithm]) -> Iterator[str]:
    trials = {a.name: {cell: len(a.cells[cell].instancenumbers) for cell in a.cells} for a in algorithms}
    most = max(count for counts in trials.values() for count in counts.values())
    names = defaultdict(list)
    for name, counts in trials.items():
        if short := sorted(cell for cell, count in counts.items() if count < most):
            low, high = min(counts[cell] for cell in short), max(counts[cell] for cell in short)
            amount = counted(low, "trial") if low == high else f"{low} to {high} trials"
            where = (
                "throughout" if len(short) == len(counts) else f"on {_places(short, task_names(algorithms))}"
            )
            names[f"{amount} {where}"].append(name)
    if names:
        cases = listed((f"{case} for {solvers_text(group)}" for case, group in names.items()))
        yield f"Fewer trials: {cases}, where the most is {most}. Those figures are less certain."


def _unlike_budgets(algorithms: list[Algorithm]) -> Iterator[str]:
    names = defaultdict(list)
    for algorithm in algorithms:
        has_own = algorithm.tasks and all(algorithm.tasks[f].budget for _, f in algorithm.cells)
        if algorithm.origin and not has_own:
            names[algorithm.budget_multiplier()].append(algorithm.name)
    if len(names) > 1:
        budgets = "; ".join(
            f"{budget_text(budget)} for {solvers_text(names[budget])}" for budget in sorted(names)
        )
        yield f"Different budgets: {budgets}. ERTs and successes count each solver's whole budget."


def planning_caveats(algorithms: list[Algorithm], budget: Budget) -> Iterator[str]:
    """On the solvers that are judged at a smaller budget than they may have planned for."""
    planners = Fairness(algorithms, cells_of(algorithms)).planned_beyond(budget)
    if own := [a.name for a in algorithms if a.name in planners and a.origin]:
        yield (
            f"Planned for a larger budget: {solvers_text(own)} read a larger budget than {budget}, and may "
            "do better when given just that. No lead over such runs counts as clear. Run all solvers with "
            "one budget."
        )
    if others := [name for name in planners if name not in own]:
        yield (
            f"Planned for a larger budget: {solvers_text(others)} ran for much more than {budget}, and plain "
            "COCO data doesn't say whether a solver planned for that. No lead over such runs counts as "
            "clear. Run all solvers with one budget."
        )


def _fixed_settings(solver: StoredSolver) -> dict[str, str]:
    swept = {*solver.swept, *(key.partition(".")[0] for key in solver.swept)}
    return {key: value for key, value in solver.settings().items() if key not in swept}


def _unlike_sweeps(algorithms: list[Algorithm]) -> Iterator[str]:
    """Settings from several jobs or sources share a sweep if they share its name."""
    sweeps = defaultdict(list)
    for solver in (a.origin.solver for a in algorithms if a.origin and a.origin.solver.sweep):
        sweeps[solver.sweep, solver.swept.get("solver")].append(solver)
    for first, *others in sweeps.values():
        fixed = _fixed_settings(first)
        for other in others:
            if keys := unequal_settings(fixed, _fixed_settings(other)):
                yield (
                    f"Unlike settings: {first.name} and {other.name} are in one sweep, but also differ in "
                    f"{listed(keys)}. Give each sweep a name of its own, or choose with --solvers."
                )
                break


def _unknown_optima(algorithms: list[Algorithm]) -> Iterator[str]:
    by_number = {function: a.tasks[function] for a in algorithms if a.tasks for _, function in a.cells}
    tasks = [task for _, task in sorted(by_number.items()) if task.optimum is None]
    if barren := [task.name for task in tasks if math.isinf(task.reference)]:
        yield (
            f"No feasible point: no run on {listed(barren)} found one with a finite value, so every solver "
            "scores 0 there. Check the constraints, or raise the budget."
        )
    if unknown := [task.name for task in tasks if task.reference < math.inf]:
        yield (
            f"Unknown optimum: for {listed(unknown)}, the best feasible value in these sources stands in for "
            "the optimum. A success there means matching that value. A better one would change the figures."
        )


def _first_delta(trial: TrialData) -> float:
    return next((delta for delta in trial.deltas if delta < math.inf), math.inf)


def _blunt_targets(algorithms: list[Algorithm]) -> Iterator[str]:
    """On the tasks whose unit or offset doesn't suit the targets."""
    met, coarse = [], []
    for cell in cells_of(algorithms) if task_names(algorithms) else []:
        present = [algorithm for algorithm in algorithms if cell in algorithm.cells]
        task, trials = present[0].tasks[cell[1]], [algorithm.trials(*cell) for algorithm in present]
        start = statistics.median(_first_delta(trial) for each in trials for trial in each)
        ends = [statistics.median(trial.deltas[-1] for trial in each) for each in trials]
        ends = [end for end in ends if end < math.inf]
        reached = {sum(end <= max(t, task.precision) for t in present[0].facts.targets) for end in ends}
        if start <= max(task.precision, MIDDLE_TARGET if task.scale is None else 0):
            met.append(task.name)
        elif len(reached) == 1 and max(ends) - min(ends) > task.precision:
            coarse.append(task.name)
    if met:
        yield (
            f"Targets met at the start: on {listed(met)}, a typical run meets most or all targets with its "
            "first feasible point, so shares and successes say little. Values within the precision count as "
            "equal, so ranks and wins may show only who was quickest. If the objective's values are small "
            "or have a large offset, set Task(scale=) to the size of a difference that matters."
        )
    if coarse:
        yield (
            f"Coarse targets: on {listed(coarse)}, the solvers' median values differ but meet the same "
            "targets, so shares, ERTs and ECDFs can't tell who ends best. Go by the values. If they meet no "
            "target, Task(scale=) moves the targets."
        )


def data_caveats(everyone: list[Algorithm], budget: Budget | None = None) -> list[str]:
    """The warnings that apply to tables, frames and reports alike.

    `budget` is the one at which the solvers are compared, by default the smallest of theirs.
    """
    found = [sentence for algorithm in everyone for sentence in _unfinished(algorithm)]
    origins = [algorithm.origin for algorithm in everyone if algorithm.origin]
    found += joint_changes([(each.manifest, [*(each.done | each.failed).values()]) for each in origins])
    found += dict.fromkeys(sentence for algorithm in everyone for sentence in algorithm.caveats)
    algorithms = [algorithm for algorithm in everyone if algorithm.cells]
    for check in (_unlike_instances, _fewer_trials, _unlike_budgets, _unlike_sweeps, _unknown_optima):
        found += check(algorithms)
    if algorithms:
        found += planning_caveats(algorithms, budget or common_budget(algorithms))
    return [*found, *_blunt_targets(algorithms)]


def _leave_out(coverage: dict[str, int]) -> str:
    """Advises leaving out the solvers with the least coverage. If all have the same, it names one."""
    names = [name for name in coverage if coverage[name] == min(coverage.values())]
    if len(names) == len(coverage):
        names = names[-1:]
    flags = [f"--without{'=' if name.startswith('-') else ' '}{shlex.quote(name)}" for name in names]
    return f"Leave out {solvers_text(names)} with {' '.join(flags)}, or choose with --solvers."


def _narrow(coverage: dict[str, int], total: int) -> str:
    """Such as "A has only 2 of the 24"."""
    names = sorted((name for name in coverage if coverage[name] < total), key=coverage.__getitem__)
    have = "has only" if len(names) == 1 else "have as few as"
    return f"{solvers_text(names)} {have} {coverage[names[0]]} of the {total}"


def _lacking_functions(algorithms: list[Algorithm]) -> Iterator[str]:
    tasks, titles = task_names(algorithms), defaultdict(list)
    for scope, cells in parts_of(algorithms):
        if lost := {function for _, function in set(cells) - set(scope.cells)}:
            coverage = {a.name: len(a.cells.keys() & cells) for a in scope.algorithms}
            cause = f"{_narrow(coverage, len(cells))} {'tasks' if tasks else 'functions'}"
            titles[f"{functions_text(lost, tasks)}, since {cause}. {_leave_out(coverage)}"].append(
                scope.title
            )
    for rest, where in titles.items():
        yield f"Little coverage: in {listed(where)} the shares and ECDFs leave out {rest}"


def _lacking_dimensions(algorithms: list[Algorithm]) -> Iterator[str]:
    dimensions, scopes = dimensions_of(algorithms), scopes_of(algorithms)
    coverage = {algorithm.name: len(dimensions_of([algorithm])) for algorithm in algorithms}
    if scopes and not task_names(algorithms) and min(coverage.values()) < len(dimensions):
        used = dimensions_text({dimension for dimension, _ in main_scope(scopes).cells})
        yield (
            f"Little coverage: the headline rests on {used} alone, since "
            f"{_narrow(coverage, len(dimensions))} dimensions. {_leave_out(coverage)}"
        )


def short_runs(algorithms: list[Algorithm], budget: Budget) -> Iterator[str]:
    """On the solvers whose runs end before the budget."""
    fairness, names = Fairness(algorithms, cells_of(algorithms)), defaultdict(list)
    for name, allowed in fairness.allowed.items():
        if short := [count / cell[0] for cell, count in allowed.items() if count < budget.evaluations(cell)]:
            names[max(short), name in fairness.stopped_before(budget)].append(name)
    for (multiplier, sits_out), group in sorted(names.items()):
        consequence = (
            f" Verdicts at larger budgets leave such runs out. --budget {multiplier:g} compares all there."
        )
        yield (
            f"Short runs: {solvers_text(group)} ran for only {budget_text(multiplier)} evaluations."
            + consequence * sits_out
        )


def coverage_caveats(algorithms: list[Algorithm]) -> list[str]:
    """The warnings for a report, which compares solvers only on what all of them have."""
    return [*_lacking_functions(algorithms), *_lacking_dimensions(algorithms)]
