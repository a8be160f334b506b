"""What each command does. Each returns its exit code, or None for 0."""

import contextlib
import functools
import sys
from argparse import Namespace

from .console import print_pieces, print_plan, print_status
from .experiments.config import load_config, shipped_configs
from .experiments.errors import InputError, shown, suggestion
from .experiments.files import check_folder
from .experiments.plan import Shard
from .experiments.results import Results
from .experiments.runner import Backend, missing_runs, run_experiment
from .progress import ConsoleProgress

OVERRIDES = ("functions", "dimensions", "instances", "budget_multiplier", "seed")


def _backend(arguments: Namespace, stack: contextlib.ExitStack) -> Backend:
    from .experiments import cluster, pool

    if arguments.scheduler is not None:
        client = stack.enter_context(cluster.connect(arguments.scheduler))
        return functools.partial(cluster.run_on_cluster, client=client)
    return functools.partial(pool.run_locally, jobs=arguments.jobs or pool.available_cores())


def run(arguments: Namespace) -> int:
    given = {key: value for key in OVERRIDES if (value := getattr(arguments, key)) is not None}
    flags = {key: ",".join(value) if isinstance(value, list) else value for key, value in given.items()}
    experiment = load_config(arguments.config, flags)
    shard = Shard(*arguments.shard) if arguments.shard else None
    if arguments.dry_run:
        print_plan(experiment, shard, missing_runs(experiment, arguments.out, shard))
        return 0
    if arguments.out is None:
        raise InputError("--out: is missing. Name a folder for the results, as in --out out/first.")
    with contextlib.ExitStack() as stack:
        backend = _backend(arguments, stack)
        failures = run_experiment(
            experiment, arguments.out, backend, stack.enter_context(ConsoleProgress()), shard
        )
    if failures:
        print(
            f"{len(failures)} runs failed. `lbic status` shows why, and the same command retries them.",
            file=sys.stderr,
        )
        return 1
    print(f"Results are in {arguments.out}")
    return 0


def status(arguments: Namespace) -> int:
    return 1 if print_status(Results(arguments.folder)) else 0


def merge(arguments: Namespace) -> None:
    from .experiments.merge import merge

    print_status(merge(arguments.folders, arguments.out))


def config(arguments: Namespace) -> None:
    shipped = shipped_configs()
    if arguments.name is None:
        for name, path in shipped.items():
            print(f"{name:<14}{path.read_text('utf-8').splitlines()[0].lstrip('# ')}")
    elif arguments.name in shipped:
        print(shipped[arguments.name].read_text("utf-8"), end="")
    else:
        raise InputError(
            f"{shown(arguments.name)}: no such shipped config. {suggestion(arguments.name, shipped)}"
        )


def table(arguments: Namespace) -> None:
    from .postprocess.sources import load_sources
    from .postprocess.table import rows_of, write_table

    with load_sources(arguments.sources) as algorithms:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")
        write_table(rows_of(algorithms), sys.stdout)
        for algorithm in algorithms:
            if algorithm.gaps:
                print(f"Partial data: {algorithm.name}: {algorithm.gaps}.", file=sys.stderr)


def report(arguments: Namespace) -> None:
    from .console import print_table
    from .postprocess.report import write_report

    summary = write_report(
        arguments.sources, arguments.out, arguments.budget, arguments.against, arguments.full
    )
    print(summary.caption)
    print_table(summary.rows)
    print(*summary.remarks, f"Report: {arguments.out / 'index.html'}", sep="\n")


def export(arguments: Namespace) -> None:
    from .postprocess.export import export

    for path in export(Results(arguments.folder), arguments.out or arguments.folder / "export"):
        print(path)


def _compute_pieces(arguments: Namespace) -> int:
    from .experiments import paper_plan, pool
    from .postprocess.export import export_piece, not_exported

    data = arguments.data
    rests = {name: not_exported(e, data / name) for name, e in paper_plan.pieces(arguments.tiny).items()}
    lacking = {name: rest for name, rest in rests.items() if rest.solvers}
    for name in lacking:
        check_folder(data / name, "--data")
    print_pieces({name: (e, missing_runs(e, data / ".work" / name)) for name, e in lacking.items()})
    backend = functools.partial(pool.run_locally, jobs=arguments.jobs or pool.available_cores())
    for name, experiment in () if arguments.dry_run else lacking.items():
        with ConsoleProgress() as progress:
            progress.say(name)
            if run_experiment(experiment, data / ".work" / name, backend, progress):
                return 1
        export_piece(Results(data / ".work" / name), data / name)
    return 0


def paper(arguments: Namespace) -> int:
    if not (arguments.out or arguments.compute or arguments.dry_run):
        raise InputError("--out: is missing. Name a folder for the figures, as in --out figures.")
    check_folder(arguments.data, "--data")
    if arguments.out:
        from .postprocess.paper.write import check_figures_folder, write_paper

        check_figures_folder(arguments.out)
    if (arguments.compute or arguments.dry_run) and _compute_pieces(arguments):
        return 1
    if arguments.out and not arguments.dry_run:
        say = ConsoleProgress().say
        print(write_paper(arguments.data, arguments.out, arguments.tiny, arguments.archived, say))
        print(f"Figures: {arguments.out / 'index.html'}")
    return 0
