"""`lbic run`."""

import argparse
import contextlib
import sys

from lbic.cli.arguments import jobs_type, path_type, shard_type
from lbic.common.errors import InputError

OVERRIDES = ("functions", "dimensions", "instances", "budget_multiplier", "seed", "timeout")


def add_backend_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", "-j", type=jobs_type, metavar="N", help="worker processes (default: one per core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")


def add_redo_argument(parser: argparse.ArgumentParser) -> None:
    summary = "first remove the stored runs of this solver, sweep or task"
    parser.add_argument("--redo", nargs="+", action="extend", default=[], metavar="NAME", help=summary)


def add_override_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("in place of the config's")
    for key, example in (("functions", "1-5,8"), ("dimensions", "5,10"), ("instances", "1-15")):
        group.add_argument(f"--{key}", nargs="+", action="extend", metavar="LIST", help=f"such as {example}")
    group.add_argument("--budget-multiplier", "--budget", metavar="M", help="evaluations = M × dimension")
    group.add_argument("--seed")
    group.add_argument("--timeout", metavar="SECONDS", help="a run that takes longer is ended, and fails")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a YAML file, or a shipped config such as bbob-mixint or smoke")
    parser.add_argument(
        "--out", type=path_type, metavar="DIR", help="the result folder; needed unless --dry-run"
    )
    parser.add_argument("--dry-run", action="store_true", help="show the plan and run nothing")
    add_backend_arguments(parser)
    parser.add_argument("--shard", type=shard_type, metavar="I/N", help="run only the I-th of N equal shares")
    add_redo_argument(parser)
    parser.add_argument(
        "--debug", action="store_true", help="run in this process, and open the debugger at a failure"
    )
    add_override_arguments(parser)


def flags_of(arguments: argparse.Namespace) -> dict[str, str]:
    """The config's keys that the command line sets, as text."""
    given = {key: value for key in OVERRIDES if (value := getattr(arguments, key)) is not None}
    return {key: ",".join(value) if isinstance(value, list) else value for key, value in given.items()}


def execute(arguments: argparse.Namespace) -> int:
    from lbic.cli.console import print_plan
    from lbic.experiments.backends.pool import run_in_debugger
    from lbic.experiments.config.reading import load_config
    from lbic.experiments.progress import ConsoleProgress
    from lbic.experiments.runner import open_backend, planned_work, run_experiment
    from lbic.experiments.shards import Shard

    experiment = load_config(arguments.config, flags_of(arguments))
    shard = Shard(*arguments.shard) if arguments.shard else None
    if arguments.dry_run:
        print_plan(experiment, shard, planned_work(experiment, arguments.out, shard, arguments.redo))
        return 0
    if arguments.out is None:
        raise InputError("--out: is missing. Name a folder for the results, as in --out out/first.")
    with contextlib.ExitStack() as stack:
        backend = (
            run_in_debugger if arguments.debug else open_backend(arguments.jobs, arguments.scheduler, stack)
        )
        progress = stack.enter_context(ConsoleProgress(experiment.suite.tasks, plain=arguments.debug))
        if arguments.debug and experiment.timeout:
            progress.say("The timeout doesn't apply with --debug.")
        try:
            failures = run_experiment(experiment, arguments.out, backend, progress, shard, arguments.redo)
        except KeyboardInterrupt:
            if arguments.redo and progress.to_do:
                progress.say("To resume, leave out --redo, which would remove the new runs too.")
            raise
    if failures:
        retry = "the same command without --redo" if arguments.redo else "the same command"
        print(
            f"{len(failures)} runs failed, and count as unsolved. "
            f"`lbic status` shows why, and {retry} retries them.",
            file=sys.stderr,
        )
        return 1
    print(f"Results are in {arguments.out}")
    return 0
