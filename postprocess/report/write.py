"""`lbic report`: one page that needs no other file and no network, and its figures and tables beside it."""

import io
from pathlib import Path

from lbic.common.errors import InputError
from lbic.common.files import make_folder, replace_file, writing
from lbic.postprocess.query import Query, Selected, load_query
from lbic.postprocess.statistics.against import compare
from lbic.postprocess.statistics.budgets import Budget
from lbic.postprocess.statistics.caveats import coverage_caveats, data_caveats, short_runs
from lbic.postprocess.statistics.leaders import explanation, headline
from lbic.postprocess.statistics.scopes import parts_of
from lbic.postprocess.statistics.sweeps import sweeps_of
from lbic.postprocess.statistics.table import Row, write_table
from lbic.postprocess.statistics.table_reading import read_table

from .files.attachments import PATTERNS, Attachments
from .full import FOLDER, check_full, write_full
from .page import tables, values
from .page.assembly import Against, Findings, page_content, parts_for
from .page.study import Study
from .pages import check_out, render
from .style import Looks, figure_style, to_svg

NOTHING_SHARED = "The solvers have no function in common, so none can be said to lead."


def _findings(study: Study, selected: Selected, against: Against | None) -> Findings:
    caveats = data_caveats(study.everyone, study.budget)
    # These advise flags, which take the solvers' names and not their labels.
    caveats += coverage_caveats([algorithm for algorithm in selected.algorithms if algorithm.cells])
    caveats += short_runs(study.algorithms, study.budget)
    if against and not against.comparisons:
        caveats.append(f"{against.name} has no function and dimension in common with these results.")
    main = study.main
    return Findings(
        headline(main) if main else NOTHING_SHARED,
        explanation(main, study.boards, study.featured) if main else [],
        tables.shares(study) if main else None,
        values.ranks_view(study),
        parts_for(study, against.rows if against else []),
        values.designs(study) if study.tasks else None,
        sweeps_of([a for a in study.everyone if a.name not in study.baselines], study.budget),
        caveats,
    )


def _against(study: Study, path: Path, theirs: list[Row]) -> Against:
    ours = list(study.rows.values())
    if theirs[0].labels != ours[0].labels:
        raise InputError(
            f"{path}: has the targets {', '.join(theirs[0].labels)}, but this suite has "
            f"{', '.join(ours[0].labels)}. Give a table of the same suite."
        )
    return Against(path.name, theirs, compare(ours, theirs))


def _add_overviews(study: Study, files: Attachments) -> None:
    """The whole ERT table, and each dimension's ECDFs in one SVG."""
    write_table(list(study.rows.values()), table := io.StringIO())
    files.add("ert.csv", table.getvalue())
    for scope, _ in [] if study.tasks else parts_of(study.algorithms):
        if scope.cells:
            dimension, functions = scope.cells[0][0], [function for _, function in scope.cells]
            with figure_style():
                figure = study.curves.by_group(scope.algorithms, dimension, functions, study.styles)
                files.add(f"ecdf-{scope.key}.svg", to_svg(figure))


def _check_against(against: Path, out: Path) -> None:
    path, folder = against.resolve(), out.resolve()
    if path == folder / "ert.csv" or path.parent == folder / "tables":
        raise InputError(f"{against}: the report would overwrite it. Copy it, or choose another --out.")


def write_report(
    query: Query,
    out: Path,
    budget: float | None = None,
    against: Path | None = None,
    full: bool = False,
    looks: Looks | None = None,
) -> Findings:
    others = read_table(against) if against else []
    if against:
        _check_against(against, out)
    check_out(out, "ert.csv", "ecdf-*D.svg", *PATTERNS, *[FOLDER] * full)
    with load_query(query) as selected:
        if full:
            check_full(selected.algorithms)
        study, files = Study(selected, Budget(budget) if budget else None, looks), Attachments()
        theirs = _against(study, against, others) if against else None
        make_folder(out)
        findings = _findings(study, selected, theirs)
        content = page_content(study, findings, theirs, files, out)
        _add_overviews(study, files)
        with writing(out):
            replace_file(out / "index.html", render("report.html", full=None, **content))
            files.write(out)
            if full:
                link = write_full(study.algorithms, study.styles, out)
                replace_file(out / "index.html", render("report.html", full=link, **content))
    return findings
