"""`lbic report`."""

import argparse
import sys
from typing import TYPE_CHECKING

from lbic.cli.arguments import add_query, budget_type, path_type, query_of
from lbic.common.errors import shown

if TYPE_CHECKING:
    from lbic.postprocess.report.exhibits import Table
    from lbic.postprocess.report.page.assembly import Findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_query(parser)
    parser.add_argument("--out", type=path_type, required=True, metavar="REPORT", help="gets index.html")
    parser.add_argument(
        "--budget",
        type=budget_type,
        metavar="M",
        help="compare within M × dimension evaluations",
    )
    parser.add_argument(
        "--against", type=path_type, metavar="CSV", help="a table in the format of `lbic table`"
    )
    parser.add_argument("--full", action="store_true", help="add cocopp's complete output, which is slow")
    looks = parser.add_argument_group("how solvers appear")
    for flags, value, summary in (
        (["--label"], "TEXT", "show a solver under another name"),
        (["--colour", "--color"], "COLOUR", "such as teal or '#0072b2'"),
    ):
        looks.add_argument(
            *flags, nargs=2, action="append", default=[], metavar=("NAME", value), help=summary
        )
    looks.add_argument(
        "--order", nargs="+", action="extend", default=[], metavar="NAME", help="list these first"
    )


def _print(table: "Table", groups: int = 1) -> None:
    from lbic.cli.console import print_table

    for group in table.groups[:groups]:
        print(shown(group.title or table.title, 300))
        print_table([table.header, *group.rows])
        print()


def _print_values(findings: "Findings") -> None:
    """The answer on tasks, in their own units."""
    from lbic.postprocess.report.page.assembly import FIRST_TASKS

    _print(findings.parts[0].medians, FIRST_TASKS)
    if findings.ranks:
        _print(findings.ranks.table)
    if findings.designs:
        rows = findings.designs.groups[0].rows
        print(findings.designs.title)
        for task, value, finder, design in rows[:FIRST_TASKS]:
            print(f"{shown(task.text)}: {value}, by {finder}\n  {design}")
        print(f"The page has all {len(rows)} tasks.\n" * (len(rows) > FIRST_TASKS))


def execute(arguments: argparse.Namespace) -> None:
    from lbic.postprocess.report.style import Looks
    from lbic.postprocess.report.write import write_report

    query, out = query_of(arguments), arguments.out
    looks = Looks(dict(arguments.label), dict(arguments.colour), arguments.order)
    findings = write_report(query, out, arguments.budget, arguments.against, arguments.full, looks)
    for caveat in findings.caveats:
        print(caveat, file=sys.stderr)
    print(findings.headline, *findings.explanation, "", sep="\n")
    if findings.designs:
        _print_values(findings)
    elif findings.shares:
        _print(findings.shares)
    for sweep in findings.sweeps:
        print(f"Sweep {sweep.name}, {sweep.main.scope.title}: {sweep.main.verdict}")
        if len(sweep.parameters) > 1:
            print(*(f"  {key}: {sweep.verdict_on(key)}" for key in sweep.parameters), sep="\n")
    print(f"Report: {out / 'index.html'}")
