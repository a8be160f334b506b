"""The command line's arguments and exit codes. The work is in `commands`, loaded only when needed."""

import argparse
import math
import os
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import __version__
from .experiments.errors import InputError, StorageError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
MAX_JOBS = 1024


def _jobs(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= MAX_JOBS:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to {MAX_JOBS}")
    return int(text)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError("must be I/N with I from 1 to N, such as 2/8")
    return int(match[1]), int(match[2])


def _budget(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a number above 0, such as 1e3")


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("must not be empty")
    return Path(text).expanduser()


def _add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a YAML file, or a shipped config such as bbob-mixint or smoke")
    parser.add_argument("--out", type=_path, metavar="DIR", help="the result folder; needed unless --dry-run")
    parser.add_argument("--dry-run", action="store_true", help="show the plan and run nothing")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", "-j", type=_jobs, metavar="N", help="worker processes (default: one per core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    parser.add_argument("--shard", type=_shard, metavar="I/N", help="run only the I-th of N equal shares")
    group = parser.add_argument_group("in place of the config's")
    for key, example in (("functions", "1-5,8"), ("dimensions", "5,10"), ("instances", "1-15")):
        group.add_argument(f"--{key}", nargs="+", action="extend", metavar="LIST", help=f"such as {example}")
    group.add_argument("--budget-multiplier", "--budget", metavar="M", help="evaluations = M × dimension")
    group.add_argument("--seed")


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=_path, required=True, metavar="REPORT", help="gets index.html")
    parser.add_argument(
        "--budget",
        type=_budget,
        metavar="M",
        help="count the targets solved within M × dimension evaluations",
    )
    parser.add_argument("--against", type=_path, metavar="CSV", help="a table in the format of `lbic table`")
    parser.add_argument("--full", action="store_true", help="add cocopp's complete output, which is slow")


def _add_paper(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", type=_path, required=True, metavar="DIR", help="result data, as in results/"
    )
    parser.add_argument("--out", type=_path, metavar="FIGURES", help="gets the figures and index.html")
    parser.add_argument("--compute", action="store_true", help="first compute the data that DIR lacks: hours")
    parser.add_argument("--dry-run", action="store_true", help="show what DIR lacks and its cost, and stop")
    parser.add_argument("--jobs", "-j", type=_jobs, metavar="N", help="worker processes for --compute")
    parser.add_argument("--tiny", action="store_true", help="everything at a tiny scale, to try the pipeline")
    parser.add_argument(
        "--archived", action="store_true", help="take the two older algorithms from the COCO archive (online)"
    )


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lbic",
        description="Benchmark mixed-integer black-box optimisers on COCO.",
        epilog="Exit codes: 0 done, 1 a run or a write failed, 2 bad input, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"lbic {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    sources: dict[str, Any] = {
        "nargs": "+",
        "metavar": "SOURCE",
        "help": "a result folder, a COCO folder or archive, or a name in the COCO archive",
    }
    _add_run(command("run", "run what is missing of an experiment"))
    command("status", "count done, failed and missing runs").add_argument("folder", type=_path, metavar="DIR")
    command("table", "print the ERT table as CSV").add_argument("sources", **sources)
    report = command("report", "write an HTML report")
    report.add_argument("sources", **sources)
    _add_report(report)
    merge = command("merge", "combine result folders, such as shards")
    merge.add_argument("folders", nargs="+", type=_path, metavar="DIR")
    merge.add_argument("--out", type=_path, required=True, metavar="DIR")
    export = command("export", "write one compact COCO archive per solver, and runs.csv")
    export.add_argument("folder", type=_path, metavar="DIR")
    export.add_argument("--out", type=_path, metavar="EXPORT", help="default: DIR/export")
    _add_paper(command("paper", "write the paper's figures, its Table 1 and a verdict on each claim"))
    command("config", "print a shipped config, or list them").add_argument("name", nargs="?")
    return parser


def _fail(message: object, code: int) -> int:
    print(message, file=sys.stderr)
    return code


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system ends a job
    try:
        from . import commands

        code = getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
        return code or 0
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except StorageError as error:
        return _fail(error, FAILED)
    except KeyboardInterrupt:
        resume = (
            " Finished runs are stored, and the same command resumes."
            if arguments.command == "run" or getattr(arguments, "compute", False)
            else ""
        )
        return _fail("Interrupted." + resume, INTERRUPTED)
    except BrokenPipeError:  # as in `lbic table DIR | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _fail(f"{error.filename or 'lbic'}: {error.strerror or error}.", FAILED)
    finally:
        signal.signal(signal.SIGTERM, previous)
