"""The shares of targets in docs/rivals.md, from the data in results/."""

from pathlib import Path

from measure import print_row

from lbic.postprocess.sources.loading import load_sources
from lbic.postprocess.statistics.shares import estimate

RESULTS = Path(__file__).parent.parent / "results"
SHORT = ["model/model-short", "rivals/rivals-gp", "rivals/rivals-local", "rivals/rivals-short"]
TABLES = [  # the folders, the dimension and the budgets per variable
    (SHORT, 5, [10, 20, 50]),
    (["suites/constrained"], 3, [20, 100]),
    (["suites/noisy"], 5, [10, 50]),
]


def main() -> None:
    for folders, dimension, budgets in TABLES:
        print_row([folders[-1], *(f"{budget} × N" for budget in budgets)], header=True)
        sources = [str(RESULTS / folder) for folder in folders]
        with load_sources(sources, dimensions={dimension}, instances={1, 2, 3}) as algorithms:
            for algorithm in algorithms:
                reach = [budget for budget in budgets if algorithm.name != "GP" or budget <= 20]
                shares = [estimate(algorithm, list(algorithm.cells), budget) for budget in reach]
                print_row([algorithm.name, *(f"{100 * share.value:.1f}" for share in shares)])
        print()


if __name__ == "__main__":
    main()
