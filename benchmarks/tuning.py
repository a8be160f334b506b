"""`lbic tune` beside the whole grid, and ranges beside a grid. Scores are from instances that no race saw."""

import argparse
import json
import tempfile
from pathlib import Path

import yaml
from measure import print_row, seconds_of

import lbic
from lbic.experiments.storage.reader import Results
from lbic.postprocess.sources.loading import load_sources
from lbic.postprocess.statistics.shares import area, estimate, p_value

FRESH = "101-115"  # as many as the race has
CLIMBER = f"{Path(__file__).parent.parent / 'examples' / 'my_solver.py'}:hill_climber"
SWEEPS = {
    "lbic on bbob-mixint": {
        "functions": [1, 2, 8, 10, 15, 21],
        "dimensions": 5,
        "budget_multiplier": 300,
        "solvers": [
            {
                "solver": "lbic",
                "sweep": {
                    "alpha": {"from": 0.125, "to": 4, "count": 6, "log": True},
                    "popsize": {"from": 4, "to": 64, "count": 5, "log": True},
                },
            }
        ],
    },
    "mies on engineering": {
        "suite": "engineering",
        "functions": "1-5, 7",
        "budget_multiplier": 250,
        "solvers": [
            {
                "solver": "mies",
                "sweep": {
                    "parents": [1, 2, 4, 8],
                    "popsize": [10, 20, 40, 80],
                    "selection": ["comma", "plus"],
                },
            }
        ],
    },
    "a hill climber on bbob": {
        "suite": "bbob",
        "functions": [1, 3, 7, 14, 17, 21],
        "dimensions": 3,
        "budget_multiplier": 300,
        "solvers": [
            {
                "name": "climber",
                "solver": CLIMBER,
                "sweep": {"step": {"from": 1e-5, "to": 1, "count": 30, "log": True}},
            }
        ],
    },
}


EVOLVE = f"{Path(__file__).with_name('five_parameters.py')}:evolve"
PROBLEMS = {"suite": "bbob", "functions": [1, 3, 8, 14], "dimensions": 5, "budget_multiplier": 200}
RANGES = {
    "size": {"from": 5, "to": 100, "log": True, "integer": True},
    "weight": {"from": 0, "to": 1.2},
    **{key: {"from": 0, "to": 1} for key in ("pull", "crossover", "elite")},
}
# The middle of each third of a range. A grid that had the ranges' ends would waste most of its settings.
GRID = {"size": [8, 22, 61], "weight": [0.2, 0.6, 1]} | {
    key: [0.17, 0.5, 0.83] for key in ("pull", "crossover", "elite")
}


def ranges_beside_grid(folder: Path, seed: int, jobs: int) -> list[object]:
    """The race over the grid comes first, and the ranges then get as many runs as it took."""
    config, results, runs = PROBLEMS | {"instances": "1-8", "seed": seed}, {}, None
    for name, sweep in (("grid", GRID), ("ranges", RANGES)):
        entry = {"name": "DE", "solver": EVOLVE, "sweep": sweep}
        results[name] = lbic.tune(config | {"solvers": [entry]}, folder / name, runs=runs, jobs=jobs)
        runs = results[name].runs
    winners = [{"name": name, "solver": EVOLVE} | result.best for name, result in results.items()]
    (folder / "both.yaml").write_text(json.dumps(config | {"instances": "101-200", "solvers": winners}))
    seconds_of("run", folder / "both.yaml", "--out", folder / "both", "--jobs", jobs)
    with load_sources([str(folder / "both")]) as algorithms:
        budget = config["budget_multiplier"]
        scores = {each.name: estimate(each, sorted(each.cells), budget, area) for each in algorithms}
    return [
        *(f"{result.evaluations:,}" for result in results.values()),
        *(f"{scores[name].value:.1%}" for name in results),
        f"{p_value(scores['grid'].samples, scores['ranges'].samples):.1g}",
    ]


def evaluations_in(folder: Path) -> int:
    return sum(record.evaluations for record in Results(folder).records.values())


def scores_in(folder: Path, budget: float) -> dict[str, float]:
    with load_sources([str(folder)]) as algorithms:
        return {each.name: estimate(each, sorted(each.cells), budget, area).value for each in algorithms}


def compare(sweep: dict, folder: Path, flags: list[object]) -> list[object]:
    config, race, grid = folder / "sweep.yaml", folder / "race", folder / "grid"
    config.write_text(json.dumps(sweep))
    seconds_of("tune", config, "--out", race, *flags)
    seconds_of("run", config, "--out", grid, "--instances", FRESH, *flags)
    winner = yaml.safe_load((race / "best.yaml").read_text(encoding="utf-8"))["solvers"][0]["name"]
    scores = scores_in(grid, sweep["budget_multiplier"])
    share = evaluations_in(race) / evaluations_in(grid)
    figures = (share, scores[winner], max(scores.values()), min(scores.values()))
    return [len(scores), *(f"{figure:.1%}" for figure in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["grids", "ranges"], default="grids")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.part == "ranges":
        costs = ["grid's evaluations", "ranges' evaluations"]
        print_row(["seed", *costs, "grid's winner", "ranges' winner", "p"], header=True)
        with tempfile.TemporaryDirectory() as folder:
            print_row([arguments.seed, *ranges_beside_grid(Path(folder), arguments.seed, arguments.jobs)])
        return
    print_row(
        ["sweep", "settings", "evaluations", "winner's score", "best score", "worst score"], header=True
    )
    for name, sweep in SWEEPS.items():
        with tempfile.TemporaryDirectory() as folder:
            print_row(
                [name, *compare(sweep, Path(folder), ["--jobs", arguments.jobs, "--seed", arguments.seed])]
            )


if __name__ == "__main__":
    main()
