"""From the command line to a command, and from its errors to exit codes."""

import argparse
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence

from lbic import __version__
from lbic.common.errors import InputError, StorageError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
COMMANDS = {  # each with its place in commands/
    "run": ("run", "run what is missing of an experiment"),
    "tune": ("tune", "find the best setting of a sweep by racing"),
    "status": ("manage:StatusCommand", "count done, failed and missing runs"),
    "drop": ("manage:DropCommand", "remove a solver's runs from a result folder"),
    "table": ("table", "print the ERT table as CSV"),
    "report": ("report", "write an HTML report"),
    "baselines": ("baselines", "list the stored runs that --with adds to a table or report"),
    "merge": ("manage:MergeCommand", "combine result folders, such as shards"),
    "export": ("manage:ExportCommand", "write one compact COCO archive per solver, and runs.csv"),
    "paper": ("paper", "write the paper's figures, its Table 1 and a verdict on each claim"),
    "config": ("manage:ConfigCommand", "print a shipped config, or list them"),
}


def build_parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Only a command that `argv` names is loaded, and gets its arguments."""
    parser = argparse.ArgumentParser(
        prog="lbic",
        description="Benchmark mixed-integer black-box optimisers on COCO.",
        epilog="Exit codes: 0 done, 1 a run or a write failed, 2 bad input, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"lbic {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    for name, (place, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in argv:
            code = pkgutil.resolve_name(f"lbic.cli.commands.{place}")
            code.add_arguments(command)
            command.set_defaults(execute=code.execute)
    return parser


def _fail(message: object, code: int) -> int:
    print(message, file=sys.stderr)
    return code


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    arguments = build_parser(argv).parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system ends a job
    try:
        code = arguments.execute(arguments)
        sys.stdout.flush()
        return code or 0
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except StorageError as error:
        return _fail(error, FAILED)
    except KeyboardInterrupt:
        resume = (
            " Finished runs are stored, and the same command resumes."
            if arguments.command in ("run", "tune") or getattr(arguments, "compute", False)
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
