"""Whole commands: their cost beside COCO's, scaling, start-up, memory, reports and very large folders."""

import argparse
import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measure import COMMAND, coco_seconds, print_row, seconds_of, with_spread

from lbic.experiments.config.reading import load_config
from lbic.experiments.plan import runs_of
from lbic.experiments.storage.manifest import manifest_of
from lbic.experiments.storage.reader import Results
from lbic.experiments.storage.records import RunOutcome
from lbic.experiments.storage.writer import open_store

# Instances and budget per dimension, for about half a minute each. A small budget keeps the populations
# small, which is to our disadvantage.
SIZES = {5: ("1-15", 2e4), 10: ("1-4", 2e4), 20: ("1", 2e4), 40: ("1", 5e3), 80: ("1", 1e3)}


def one_solver(scratch: Path) -> Path:
    (scratch / "one.yaml").write_text("solvers: [{name: LB+IC-CMA}]")
    return scratch / "one.yaml"


def overhead(scratch: Path) -> None:
    print_row(
        ["N", "instances", "budget / N", "evaluations", "lbic run, s", "COCO alone, s", "ratio"], header=True
    )
    for dimension, (instances, budget) in SIZES.items():
        out = scratch / str(dimension)
        flags = "--dimensions", dimension, "--instances", instances, "--budget", budget
        ours = seconds_of("run", one_solver(scratch), "--out", out, "--jobs", 1, *flags)
        done = Results(out).done.values()
        coco = sum(coco_seconds(r.function, r.dimension, r.instance, r.evaluations) for r in done)
        total = sum(record.evaluations for record in done)
        print_row(
            [
                dimension,
                instances,
                f"{budget:g}",
                f"{total:.2g}",
                f"{ours:.1f}",
                f"{coco:.1f}",
                f"{ours / coco:.2f}",
            ]
        )


def scaling(scratch: Path) -> None:
    flags = "--dimensions", 10, "--instances", "1-6"
    one, two = (
        seconds_of("run", one_solver(scratch), "--out", scratch / str(n), "-j", n, *flags) for n in (1, 2)
    )
    print(f"One worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times the throughput")


def startup(scratch: Path) -> None:
    print("lbic --help, s:", with_spread([seconds_of("--help") for _ in range(5)]))
    print(
        "all of smoke, s:",
        with_spread([seconds_of("run", "smoke", "--out", scratch / str(n)) for n in range(5)]),
    )
    cold = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    print(f"smoke with a cold cache: {seconds_of('run', 'smoke', '--out', scratch / 'cold', env=cold):.1f} s")


def memory(scratch: Path) -> None:
    print_row(["N", "evaluations", "last population", "a worker's peak, MB"], header=True)
    for (dimension, function), evaluations in itertools.product(((10, 11), (160, 3)), (1e5, 1e7)):
        out = scratch / f"{dimension}-{evaluations}"
        flags = [
            "--functions",
            function,
            "--instances",
            1,
            "--dimensions",
            dimension,
            "--budget",
            evaluations / dimension,
        ]
        job = psutil.Popen(
            [*COMMAND, *map(str, ["run", one_solver(scratch), "--out", out, *flags])],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        peak = 0
        while job.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max([peak, *(child.memory_info().rss for child in job.children())])
            time.sleep(0.2)
        (record,) = Results(out).done.values()
        print_row([dimension, record.evaluations, record.popsizes[-1], round(peak / 1e6)])


def report(scratch: Path) -> None:
    flags = "--dimensions", 5, "--budget", 200
    seconds_of("run", "bbob-mixint", "--out", scratch / "d", *flags)
    began = time.perf_counter()
    command = [sys.executable, "-m", "cocopp", "--no-interactive", *(scratch / "d/coco").iterdir()]
    subprocess.run(command, cwd=scratch, check=True, capture_output=True)
    print(f"plain cocopp: {time.perf_counter() - began:.1f} s")
    for more in ([], ["--full"]):
        print(
            "lbic report",
            *more,
            f"{seconds_of('report', scratch / 'd', '--out', scratch / 'r', *more):.1f} s",
        )


def large(scratch: Path) -> None:
    """The folder is filled with copies of one real run: only the bookkeeping is timed."""
    seconds_of("run", "smoke", "--out", scratch / "smoke")
    sample = Results(scratch / "smoke")
    record = min(sample.done.values(), key=lambda record: record.length)
    (packed,) = sample.packed([record])
    (config := scratch / "large.yaml").write_text(
        f"dimensions: 5-80\nbudget_multiplier: 10\nsolvers: [{{sweep: {{alpha: {list(range(1, 85))}}}}}]"
    )
    experiment, out = load_config(str(config)), scratch / "large"
    with open_store(out, manifest_of(experiment)) as store:
        for run in runs_of(experiment)[10:]:
            store.add(RunOutcome(record._replace(**run._asdict()), packed))
    print(f"{experiment.size} runs, 10 of them missing")
    print(f"plan: {seconds_of('run', config, '--dry-run', '--out', out):.1f} s")
    print(f"status: {seconds_of('status', out):.1f} s")
    print(f"resume: {seconds_of('run', config, '--out', out):.1f} s")


PARTS = {part.__name__: part for part in (startup, overhead, scaling, memory, report, large)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    part = PARTS[parser.parse_args().part]
    with tempfile.TemporaryDirectory() as folder:
        seconds_of("run", "smoke", "--out", Path(folder, "warm-up"))
        part(Path(folder))
