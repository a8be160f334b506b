"""What a reader must know before trusting a comparison: each as a sentence, with its mend."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterator

from lbic.experiments.config.selection import format_selection
from lbic.experiments.storage.changes import joint_changes
from lbic.experiments.storage.joining import unequal_settings
from lbic.experiments.storage.manifest import StoredSolver
from lbic.postprocess.sources.algorithm import Algorithm, dimensions_of

from .scopes import CellKey, cells_of, main_scope, parts_of, scopes_of, task_names
from .wording import budget_text, counted, dimensions_text, functions_text, listed, solvers_text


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
        if algorithm.origin:
            names[algorithm.budget_multiplier()].append(algorithm.name)
    if len(names) > 1:
        budgets = "; ".join(
            f"{budget_text(budget)} for {solvers_text(names[budget])}" for budget in sorted(names)
        )
        yield f"Different budgets: {budgets}. ERTs and successes count each solver's whole budget."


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
    if barren := [task.name for task in tasks if task.reference == math.inf]:
        yield (
            f"No feasible point: no run on {listed(barren)} found one with a finite value, so every solver "
            "scores 0 there. Check the constraints, or raise the budget."
        )
    if unknown := [task.name for task in tasks if task.reference < math.inf]:
        yield (
            f"Unknown optimum: for {listed(unknown)}, the best feasible value in these sources stands in for "
            "the optimum. A success there means matching that value. A better one would change the figures."
        )


def data_caveats(everyone: list[Algorithm]) -> list[str]:
    """The warnings that apply to tables, frames and reports alike."""
    found = [sentence for algorithm in everyone for sentence in _unfinished(algorithm)]
    origins = [algorithm.origin for algorithm in everyone if algorithm.origin]
    found += joint_changes([(each.manifest, [*(each.done | each.failed).values()]) for each in origins])
    found += dict.fromkeys(sentence for algorithm in everyone for sentence in algorithm.caveats)
    algorithms = [algorithm for algorithm in everyone if algorithm.cells]
    for check in (_unlike_instances, _fewer_trials, _unlike_budgets, _unlike_sweeps, _unknown_optima):
        found += check(algorithms)
    return found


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


def score_caveats(algorithms: list[Algorithm], budget: float) -> list[str]:
    """The warnings for a report, which compares solvers on the same functions and within one budget."""
    found = [*_lacking_functions(algorithms), *_lacking_dimensions(algorithms)]
    for algorithm in algorithms:
        if algorithm.budget_multiplier() < budget:
            found.append(
                f"{algorithm.name} ran for only {algorithm.budget_multiplier():g} × dimension evaluations."
            )
    return found
