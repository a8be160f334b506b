"""`lbic paper`."""

import argparse
import functools

from lbic.cli.arguments import jobs_type, path_type
from lbic.common.errors import InputError
from lbic.common.files import check_folder, make_folder
from lbic.common.names import slug


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", type=path_type, required=True, metavar="DIR", help="result data, as in results/"
    )
    parser.add_argument("--out", type=path_type, metavar="FIGURES", help="gets the figures and index.html")
    parser.add_argument("--compute", action="store_true", help="first compute the data that DIR lacks: hours")
    parser.add_argument("--dry-run", action="store_true", help="show what DIR lacks and its cost, and stop")
    parser.add_argument("--jobs", "-j", type=jobs_type, metavar="N", help="worker processes for --compute")
    parser.add_argument("--tiny", action="store_true", help="everything at a tiny scale, to try the pipeline")
    parser.add_argument(
        "--archived", action="store_true", help="take the two older algorithms from the COCO archive (online)"
    )


def _compute_pieces(arguments: argparse.Namespace) -> int:
    from lbic.cli.console import print_pieces
    from lbic.experiments.backends import pool
    from lbic.experiments.paper.pieces import archive_of, lacking_pieces
    from lbic.experiments.paper.simulations import FULL, SIMULATIONS, save_simulations, simulate
    from lbic.experiments.progress import ConsoleProgress
    from lbic.experiments.runner import missing_runs, run_experiment
    from lbic.experiments.storage.reader import Results
    from lbic.postprocess.sources.export import export

    data, work = arguments.data, arguments.data / ".work"
    lacking = lacking_pieces(data, arguments.tiny)
    for piece, experiment in lacking.items():
        check_folder(archive_of(piece, experiment.solvers[0].name, data).parent, "--data")
    print_pieces({piece: (e, missing_runs(e, work / piece)) for piece, e in lacking.items()})
    backend = functools.partial(pool.run_locally, jobs=arguments.jobs or pool.available_cores())
    for piece, experiment in () if arguments.dry_run else lacking.items():
        with ConsoleProgress() as progress:
            progress.say(piece)
            if run_experiment(experiment, work / piece, backend, progress):
                return 1
        exported = work / piece / "export"
        export(Results(work / piece), exported)
        for solver in experiment.solvers:
            archive = archive_of(piece, solver.name, data)
            make_folder(archive.parent)
            (exported / f"{slug(solver.name)}.tgz").replace(archive)
    if not (arguments.dry_run or arguments.tiny or (data / SIMULATIONS).exists()):
        ConsoleProgress().say("Running the simulations of Figs. 1, 3 and 7.")
        save_simulations(simulate(FULL), data / SIMULATIONS)
    return 0


def execute(arguments: argparse.Namespace) -> int:
    from lbic.experiments.progress import ConsoleProgress

    if not (arguments.out or arguments.compute or arguments.dry_run):
        raise InputError("--out: is missing. Name a folder for the figures, as in --out figures.")
    check_folder(arguments.data, "--data")
    if arguments.out:
        from lbic.postprocess.paper.write import check_figures_folder, write_paper

        check_figures_folder(arguments.out)
    if (arguments.compute or arguments.dry_run) and _compute_pieces(arguments):
        return 1
    if arguments.out and not arguments.dry_run:
        say = ConsoleProgress().say
        print(write_paper(arguments.data, arguments.out, arguments.tiny, arguments.archived, say))
        print(f"Figures: {arguments.out / 'index.html'}")
    return 0
