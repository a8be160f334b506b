"""From the arguments of `results.plot` to one of the report's charts."""

from lbic.common.errors import InputError, shown
from lbic.postprocess.query import Selected
from lbic.postprocess.report.exhibits import Chart
from lbic.postprocess.report.page import charts, values
from lbic.postprocess.report.page.study import Study
from lbic.postprocess.report.style import Looks
from lbic.postprocess.statistics.budgets import fixed_budget
from lbic.postprocess.statistics.caveats import planning_caveats, short_runs
from lbic.postprocess.statistics.scopes import CellKey, Scope, cells_of, scope_in
from lbic.postprocess.statistics.values import Standings
from lbic.postprocess.statistics.wording import listed

KINDS = ("convergence", "box", "ecdf", "ranks")


def _cells(study: Study, function: int | str | None, dimension: int | None) -> list[CellKey]:
    cells = study.cells
    if function is not None:
        cells = [cell for cell in cells if function in (cell[1], study.label(cell[1]))]
        if not cells:
            known = listed(dict.fromkeys(study.label(f) for _, f in study.cells), 30)
            raise InputError(f"function: there is no {shown(str(function))}. There are {shown(known, 2000)}.")
    if dimension is not None and all(n != dimension for n, _ in cells):
        known = listed(map(str, sorted({n for n, _ in cells})), 30)
        raise InputError(f"dimension: nothing has run in {shown(repr(dimension))}. Choose from {known}.")
    return [cell for cell in cells if dimension in (None, cell[0])]


def _only(study: Study, cells: list[CellKey], kind: str) -> CellKey:
    if len({function for _, function in cells}) > 1:
        example = study.tasks.get(cells[0][1], cells[0][1])
        raise InputError(f"function: is needed for a {kind} plot. Give one, as in function={example!r}.")
    if len(cells) > 1:
        raise InputError(f"dimension: is needed for a {kind} plot. Give one, as in dimension={cells[0][0]}.")
    return cells[0]


def _shared(study: Study, cells: list[CellKey]) -> Scope:
    scope = scope_in("", "", study.algorithms, cells)
    if not scope.cells:
        raise InputError("function: the solvers have none in common. Give one, or load fewer solvers.")
    return scope


def chosen_chart(
    selected: Selected,
    kind: str,
    function: int | str | None,
    dimension: int | None,
    evaluations: float | None,
    looks: Looks,
) -> tuple[Chart, list[str]]:
    """With the warnings about the budget at which it compares the solvers."""
    if kind not in KINDS:
        raise InputError(f"kind: there is no plot {shown(repr(kind))}. Choose from {listed(KINDS)}.")
    if evaluations and kind in ("convergence", "ecdf"):
        raise InputError(f"evaluations: a {kind} plot shows all of them. Leave it out, and use ax.set_xlim.")
    budget = fixed_budget(evaluations, cells_of(selected.algorithms)) if evaluations else None
    study = Study(selected, budget, looks)
    cells = _cells(study, function, dimension)
    if kind == "convergence":
        return charts.convergence(study, _only(study, cells, kind)), []
    if kind == "ecdf":
        scope = _shared(study, cells)
        title = study.heading(scope.cells[0]) if len(scope.cells) == 1 else scope.extent
        return charts.ecdf(study, "", title, scope.cells), []
    caveats = [*planning_caveats(study.algorithms, study.budget), *short_runs(study.algorithms, study.budget)]
    if kind == "box":
        return values.box_plot(study, values.snapshot(study, _only(study, cells, kind))), caveats
    scope = _shared(study, cells)
    running = [algorithm for algorithm in scope.algorithms if algorithm.name not in study.stopped]
    if len(running) < 2:
        raise InputError(
            "kind: ranks need two solvers that reach the budget. Load more, or lower evaluations."
        )
    return values.critical_differences(study, Standings(running, scope.cells, study.budget)), caveats
