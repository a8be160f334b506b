"""`lbic tune`."""

import argparse
import contextlib
import sys

from lbic.cli.arguments import path_type

from .run import add_backend_arguments, add_override_arguments, add_redo_argument, flags_of


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError("must be a number above 0 and up to 1, such as 0.5")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a YAML file with a sweep or several solvers, or a shipped config")
    parser.add_argument("--out", type=path_type, metavar="DIR", required=True, help="the result folder")
    cost = parser.add_mutually_exclusive_group()
    cost.add_argument("--runs", type=float, metavar="N", help="about how many runs it may take in all")
    cost.add_argument(
        "--share",
        type=_share,
        metavar="S",
        help="of the grid's evaluations that it may spend (default: 0.3, and more for under 30 settings)",
    )
    add_backend_arguments(parser)
    add_redo_argument(parser)
    add_override_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from lbic.experiments.tuning.tuner import NoWinner
    from lbic.postprocess.tuning import page
    from lbic.postprocess.tuning.api import tune_config

    out = arguments.out
    options = {key: getattr(arguments, key) for key in ("share", "runs", "jobs", "scheduler", "redo")}
    try:
        result = tune_config(arguments.config, out, flags_of(arguments), **options)
    except NoWinner as error:
        print(error, file=sys.stderr)
        return 1
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(result)
    print(f"The setting is in {out / page.BEST}, and the race in {out / page.PAGE}")
    return 1 if result.failed_runs else 0
