"""`lbic tune`."""

import argparse
import contextlib
import functools
import sys
from typing import TYPE_CHECKING

from lbic.cli.arguments import path_type
from lbic.common.errors import InputError, shown

from .run import add_backend_arguments, add_override_arguments, add_redo_argument, backend_of, flags_of

if TYPE_CHECKING:
    from lbic.experiments.experiment import Experiment
    from lbic.experiments.tuning.race import Standing


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError("must be a number above 0 and up to 1, such as 0.5")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a YAML file with a sweep or several solvers, or a shipped config")
    parser.add_argument("--out", type=path_type, metavar="DIR", required=True, help="the result folder")
    parser.add_argument(
        "--share",
        type=_share,
        metavar="S",
        help="of the grid's evaluations that it may spend (default: 0.3, and more for under 30 settings)",
    )
    add_backend_arguments(parser)
    add_redo_argument(parser)
    add_override_arguments(parser)


def _announce(number: int, standing: "Standing") -> None:
    leader, score = next(iter(standing.scores.items()))
    print(
        f"Round {number}: {shown(leader, 200)} leads with {score:.1%}. {len(standing.behind)} fell, "
        f"{len(standing.set_aside)} set aside, {len(standing.going_on)} left.",
        file=sys.stderr,
    )


def execute(arguments: argparse.Namespace) -> int:
    from lbic.experiments.config.reading import load_config
    from lbic.experiments.progress import RoundProgress
    from lbic.experiments.runner import run_experiment
    from lbic.experiments.tuning.tuner import Tuner
    from lbic.postprocess.tuning import page
    from lbic.postprocess.tuning.scores import fresh_score, run_score

    experiment, out = load_config(arguments.config, flags_of(arguments)), arguments.out
    if len(experiment.solvers) < 2:
        raise InputError(
            f"{arguments.config}: has one setting, so there is nothing to race. "
            "Add a sweep, as in `sweep: {alpha: [0.5, 1, 2]}`."
        )
    page.check_files(out)
    redo = list(arguments.redo)
    said: set[str] = set()
    with contextlib.ExitStack() as stack:
        backend = backend_of(arguments, stack)

        def run_part(part: "Experiment") -> None:
            with RoundProgress(experiment.suite.tasks, said) as progress:
                run_experiment(part, out, backend, progress, redo=redo)
            redo.clear()

        score = functools.partial(run_score, budget=experiment.conditions.budget_multiplier)
        tuning = Tuner(experiment, out, run_part, score).tune(arguments.share, _announce)
    estimate = fresh_score(tuning, out)
    page.write_files(tuning, estimate, out)
    for caveat in page.caveats(tuning):
        print(f"Warning: {caveat}", file=sys.stderr)
    print(*page.findings(tuning, estimate), sep="\n")
    print(f"The setting is in {out / page.BEST}, and the race in {out / page.PAGE}")
    return int(any(record.error is not None for record in tuning.records))
