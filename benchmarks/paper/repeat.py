"""Repeat some cheap stored runs on the installed COCO, and compare them: python -m benchmarks.paper.repeat"""

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import lbic

RESULTS = Path(__file__).parents[2] / "results"
SAMPLES = [  # the config, its stored runs, the dimension and the functions. All are on instance 1
    ("paper", "variants-20D", 20, "1, 2, 14"),  # a control, which the published package computed
    ("paper", "variants-40D", 40, "1, 2, 14"),
    ("paper", "variants-80D", 80, "1"),
    ("model", "model/model", 5, "3, 7, 10, 18, 21"),
    ("model", "model/model", 10, "12"),
]
KEY = ["solver", "function", "evaluations"]


def _rows(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return frame.sort_values(KEY)[[*KEY, *columns]].reset_index(drop=True)


def main() -> int:
    """A run must keep its length and restarts, and reach each target at the same evaluation."""
    failures = 0
    for config, folder, dimension, functions in SAMPLES:
        chosen = {"dimensions": dimension, "functions": functions, "instances": 1}
        with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
            both = lbic.run(config, out, jobs=1, **chosen), lbic.load(RESULTS / folder, **chosen)
            runs, stored_runs = (_rows(each.runs, "seed", "popsizes", "stops") for each in both)
            logged, stored = (_rows(each.trajectories, "best_delta_f") for each in both)
        verdict = "DIFFERENT"
        if runs.equals(stored_runs) and logged[KEY].equals(stored[KEY]):
            gaps = abs(logged.best_delta_f - stored.best_delta_f)
            verdict = f"the same. {(gaps > 0).sum()} of {len(gaps)} logged values differ, by {gaps.max():.1g}"
        print(f"{folder}, {dimension}-D, {len(runs)} runs, {runs.evaluations.sum():,} evaluations: {verdict}")
        failures += verdict == "DIFFERENT"
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
