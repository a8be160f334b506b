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


UNIT, THIRDS = {"from": 0, "to": 1}, [0.17, 0.5, 0.83]
# By solver: its problems, and for each option a range and the grid's values. Those are the middles of the
# range's thirds. A grid that had the ranges' ends would waste most of its settings.
FIVE_PARAMETERS: dict[str, tuple[dict, dict]] = {
    "evolve": (
        {"functions": [1, 3, 8, 14], "budget_multiplier": 200},
        {
            "size": ({"from": 5, "to": 100, "log": True, "integer": True}, [8, 22, 61]),
            "weight": ({"from": 0, "to": 1.2}, [0.2, 0.6, 1]),
            **dict.fromkeys(["pull", "crossover", "elite"], (UNIT, THIRDS)),
        },
    ),
    "climb": (
        {"functions": [1, 14], "budget_multiplier": 60},
        {
            "size": ({"from": 2, "to": 50, "log": True, "integer": True}, [3, 10, 29]),
            **dict.fromkeys(
                ["step", "grow", "shrink"], ({"from": 0.01, "to": 10, "log": True}, [0.032, 0.32, 3.2])
            ),
            "share": (UNIT, THIRDS),
        },
    ),
}


def ranges_beside_grid(function: str, folder: Path, seed: int, jobs: int) -> list[object]:
    """The race over the grid comes first, and the ranges then get as many runs as it took."""
    problems, options = FIVE_PARAMETERS[function]
    solver = f"{Path(__file__).with_name('five_parameters.py')}:{function}"
    config, results, runs = (
        problems | {"suite": "bbob", "dimensions": 5, "instances": "1-8", "seed": seed},
        {},
        None,
    )
    for name, column in (("grid", 1), ("ranges", 0)):
        sweep = {key: both[column] for key, both in options.items()}
        entry = {"name": "DE" if function == "evolve" else "ES", "solver": solver, "sweep": sweep}
        results[name] = lbic.tune(config | {"solvers": [entry]}, folder / name, runs=runs, jobs=jobs)
        runs = results[name].runs
    winners = [{"name": name, "solver": solver} | result.best for name, result in results.items()]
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
    parser.add_argument("part", nargs="?", choices=["grids", *FIVE_PARAMETERS], default="grids")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.part in FIVE_PARAMETERS:
        costs = ["grid's evaluations", "ranges' evaluations"]
        print_row(["seed", *costs, "grid's winner", "ranges' winner", "p"], header=True)
        with tempfile.TemporaryDirectory() as folder:
            print_row(
                [
                    arguments.seed,
                    *ranges_beside_grid(arguments.part, Path(folder), arguments.seed, arguments.jobs),
                ]
            )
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
