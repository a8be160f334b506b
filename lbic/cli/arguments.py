"""Kinds of argument that the commands share."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from lbic.common.supervisor import MAX_WORKERS

if TYPE_CHECKING:
    from lbic.postprocess.query import Query


def jobs_type(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= MAX_WORKERS:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to {MAX_WORKERS}")
    return int(text)


def shard_type(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError("must be I/N with I from 1 to N, such as 2/8")
    return int(match[1]), int(match[2])


def budget_type(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a number above 0, such as 1e3")


def path_type(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("must not be empty")
    return Path(text).expanduser()


def add_query(parser: argparse.ArgumentParser) -> None:
    """The sources, baselines and filters of `table` and `report`."""
    summary = "a result folder, a COCO folder or archive, or a name in the COCO archive"
    parser.add_argument("sources", nargs="*", metavar="SOURCE", help=summary)
    group = parser.add_argument_group("what to show")
    for flag, key, metavar, summary in (
        ("--with", "baselines", "BASELINE", "add stored runs, which `lbic baselines` lists"),
        ("--solvers", "solvers", "NAME", "only these solvers of the sources"),
        ("--without", "without", "NAME", "leave these solvers out"),
        ("--functions", "functions", "LIST", "such as 1-5,8, or tasks' names"),
        ("--dimensions", "dimensions", "LIST", "such as 5,10"),
        ("--instances", "instances", "LIST", "such as 1-5"),
    ):
        group.add_argument(
            flag, dest=key, nargs="+", action="extend", default=[], metavar=metavar, help=summary
        )


def query_of(arguments: argparse.Namespace) -> "Query":
    from lbic.postprocess.query import Query

    return Query(*(getattr(arguments, key) for key in Query._fields))
