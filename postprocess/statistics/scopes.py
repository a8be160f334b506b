"""What is compared with what: the sets of functions on which solvers are scored together."""

from typing import NamedTuple

from lbic.postprocess.sources.algorithm import Algorithm, dimensions_of

from .wording import counted, dimensions_text

CellKey = tuple[int, int]  # a dimension and a function


class Scope(NamedTuple):
    key: str  # in file names and links
    title: str
    algorithms: list[Algorithm]
    cells: list[CellKey]  # those that all of them have

    @property
    def extent(self) -> str:
        """Such as "24 functions in 5-D"."""
        functions = {function for _, function in self.cells}
        dimensions = {dimension for dimension, _ in self.cells}
        if task_names(self.algorithms):
            return counted(len(functions), "task")
        if len(self.cells) < len(functions) * len(dimensions):
            return f"{len(self.cells)} pairs of function and dimension, in {dimensions_text(dimensions)}"
        return f"{counted(len(functions), 'function')} in {dimensions_text(dimensions)}"


def task_names(algorithms: list[Algorithm]) -> dict[int, str]:
    """By function number. Empty on COCO's suites."""
    return {number: task.name for algorithm in algorithms for number, task in algorithm.tasks.items()}


def cells_of(algorithms: list[Algorithm]) -> list[CellKey]:
    """Those that any of them has, with tasks in the order of their list."""
    cells = sorted({cell for algorithm in algorithms for cell in algorithm.cells})
    return sorted(cells, key=lambda cell: cell[1]) if task_names(algorithms) else cells


def scope_in(key: str, title: str, algorithms: list[Algorithm], cells: list[CellKey]) -> Scope:
    """The solvers that have any of these cells, with the cells that all of them have."""
    present = [algorithm for algorithm in algorithms if algorithm.cells.keys() & cells]
    shared = [cell for cell in cells if all(cell in algorithm.cells for algorithm in present)]
    return Scope(key, title, present, shared)


def parts_of(algorithms: list[Algorithm]) -> list[tuple[Scope, list[CellKey]]]:
    """One scope per dimension, each with the cells that any solver has there. Tasks form one scope."""
    cells = cells_of(algorithms)
    if task_names(algorithms):
        return [(scope_in("tasks", "all tasks", algorithms, cells), cells)]
    by_dimension = {n: [cell for cell in cells if cell[0] == n] for n in dimensions_of(algorithms)}
    return [(scope_in(f"{n}D", f"{n}-D", algorithms, part), part) for n, part in by_dimension.items()]


def scopes_of(algorithms: list[Algorithm]) -> list[Scope]:
    """Each dimension in which the solvers share a function, and then all those dimensions together."""
    scopes = [scope for scope, _ in parts_of(algorithms) if scope.cells]
    whole = scope_in("all", "all dimensions", algorithms, cells_of(algorithms))
    dimensions = {dimension for dimension, _ in whole.cells}
    if len(scopes) < 2 or len(dimensions) < 2:
        return scopes
    if len(dimensions) < len(scopes):
        whole = whole._replace(title=dimensions_text(dimensions))
    return [*scopes, whole]


def main_scope(scopes: list[Scope]) -> Scope:
    """The one with the most solvers, and then the most functions."""
    return max(reversed(scopes), key=lambda scope: (len(scope.algorithms), len(scope.cells)))
