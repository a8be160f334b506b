"""The tables of docs/model.md, from the data in results/, or from result folders of categories-*.yaml."""

import argparse

from measure import print_row
from plus import load, percent, successes

from lbic.postprocess.sources.algorithm import Algorithm, dimensions_of
from lbic.postprocess.sources.loading import load_sources
from lbic.postprocess.statistics.shares import estimate

MODEL = "lbic-model"


def shares(algorithms: list[Algorithm], cells: list[tuple[int, int]], budgets: list[int], title: str) -> None:
    print_row([title, *(f"{budget} × N" for budget in budgets)], header=True)
    for algorithm in algorithms:
        estimates = [estimate(algorithm, cells, budget) for budget in budgets]
        figures = [percent(each) if each.interval else f"{100 * each.value:.1f}" for each in estimates]
        print_row([algorithm.name, *figures])
    print()


def by_dimension(data: dict[str, Algorithm], budgets: list[int]) -> None:
    first = next(iter(data.values()))
    for n in dimensions_of([first]):
        cells = [cell for cell in first.cells if cell[0] == n]
        whole = [algorithm for algorithm in data.values() if set(cells) <= set(algorithm.cells)]
        shares(whole, cells, budgets, f"{n}-D")


def stored() -> None:
    by_dimension(load("model/model-short", "rivals/rivals-short", "plus/plus"), [10, 20, 50])
    long_runs = load("model/model") | load("plus/plus")
    by_dimension(long_runs, [200, 2000])
    dimensions = dimensions_of([long_runs[MODEL]])
    print_row(["successes", *(f"{n}-D" for n in dimensions)], header=True)
    for name, algorithm in long_runs.items():
        print_row([name, *(successes(algorithm, n) for n in dimensions)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", help="result folders of one suite of tasks")
    parser.add_argument("--budget", type=int, default=50, help="their evaluations per variable")
    arguments = parser.parse_args()
    if not arguments.folders:
        stored()
        return
    with load_sources(arguments.folders) as found:
        shares(list(found), list(found[0].cells), [arguments.budget], "targets, %")


if __name__ == "__main__":
    main()
