"""Plans and status reports as plain text."""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence

from lbic.common.errors import shown
from lbic.experiments.config.selection import format_selection
from lbic.experiments.experiment import Experiment
from lbic.experiments.plan import Costs
from lbic.experiments.progress import duration
from lbic.experiments.runner import Work
from lbic.experiments.runs import Run
from lbic.experiments.shards import Shard
from lbic.experiments.storage.changes import changes
from lbic.experiments.storage.manifest import manifest_of
from lbic.experiments.storage.reader import Results
from lbic.experiments.storage.records import RunRecord
from lbic.experiments.suites.info import Tasks

CAUSES_SHOWN = 10
LINES_SHOWN = 30  # of a traceback, and of what a run printed


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """The first column is flush left and the others flush right."""
    cells = [[str(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for name, *rest in cells:
        print("  ".join([name.ljust(first), *map(str.rjust, rest, widths)]))


def print_plan(experiment: Experiment, shard: Shard | None, work: Work) -> None:
    conditions, total, to_do = experiment.conditions, len(work.runs), work.to_do
    print(f"{experiment.name}: {total} runs" + (f" in shard {shard.number}/{shard.total}" if shard else ""))
    print(f"suite       {conditions.suite}")
    for key in ("functions", "dimensions", "instances"):
        print(f"{key:<12}{format_selection(getattr(experiment, key))}")
    unless = ", unless a task has its own" * any(task.budget for task in experiment.suite.tasks.values())
    print(f"budget      {conditions.budget_multiplier:g} × dimension{unless}")
    print(f"seed        {conditions.seed}\nsolvers")
    for solver in manifest_of(experiment).solvers.values():
        print(f"  {solver.name}  ({solver.summary()})")
    evaluations = sum(experiment.budget(run) for run in to_do)
    print(f"{len(to_do)} runs to do, {total - len(to_do)} already done.")
    seconds = sum(map(Costs(experiment).of, to_do))
    print(f"At most {evaluations:.3g} evaluations, very roughly {duration(seconds)} on one core.")
    for warning in work.warnings:
        print(warning, file=sys.stderr)


def print_pieces(pieces: dict[str, tuple[Experiment, list[Run]]]) -> None:
    """Each experiment with the runs that it lacks."""
    seconds = {name: sum(map(Costs(experiment).of, runs)) for name, (experiment, runs) in pieces.items()}
    rows = [[name, len(runs), duration(seconds[name])] for name, (_, runs) in pieces.items()]
    total = ["all", sum(len(runs) for _, runs in pieces.values()), duration(sum(seconds.values()))]
    print_table([["still to compute", "runs", "roughly, on one core"], *rows, total])
    sys.stdout.flush()


def _print_end(text: str, indent: str) -> None:
    for line in text.splitlines()[-LINES_SHOWN:]:
        print(indent + shown(line, 1000))


def _print_failures(failed: list[RunRecord], tasks: Tasks) -> None:
    """The first run with each cause stands for the others."""
    by_cause = defaultdict(list)
    for record in failed:
        by_cause[record.error or ""].append(record)
    for cause, (first, *others) in list(by_cause.items())[:CAUSES_SHOWN]:
        print(
            f"\nFailed: {shown(first.run.describe(tasks), 600)}"
            + (f", and {len(others)} more" if others else "")
        )
        _print_end(cause, "  ")
        for title, text in (("Its traceback", first.traceback), ("It printed", first.output)):
            if text.strip():
                print(f"  {title}:")
                _print_end(text, "    ")
    if len(by_cause) > CAUSES_SHOWN:
        print(f"\n{len(by_cause) - CAUSES_SHOWN} more causes are in runs.jsonl.")


def print_status(results: Results) -> int:
    """Returns the number of failed runs."""
    done, missing = results.done, results.missing()
    failed = sorted(results.failed.values(), key=lambda record: record.run)
    print(f"{results.manifest.name}: {len(done)} done, {len(failed)} failed, {len(missing)} missing")
    counts = [Counter(run.solver for run in runs) for runs in (done, failed, missing)]
    rows = [[name, *(count[name] for count in counts)] for name in results.manifest.solvers]
    print_table([["solver", "done", "failed", "missing"], *rows])
    if missing:
        keys = ("function", "dimension", "instance")
        print(
            "\nMissing among",
            "; ".join(f"{k}s {format_selection({getattr(r, k) for r in missing})}" for k in keys),
        )
    for change in changes(results.manifest, results.records.values()):
        print(f"\nWarning: {change}")
    _print_failures(failed, results.manifest.tasks)
    if results.damaged_lines:
        print(f"\n{results.damaged_lines} lines of runs.jsonl are damaged. Their runs count as missing.")
    return len(failed)
