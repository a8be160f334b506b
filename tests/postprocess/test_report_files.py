"""What `lbic report` writes and says. test_page.py looks at the page in a browser."""

import html
import json
import re
import shutil
import subprocess
import xml.dom.minidom
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from reporting import NAMES, RESULTS, all_views, command
from support import files, lbic, records, require, rows, write_config

from lbic.postprocess.frames.results import ResultFrames
from lbic.postprocess.query import Query
from lbic.postprocess.report.ecdf import Curves
from lbic.postprocess.report.style import styles_for
from lbic.postprocess.sources.loading import load_sources


def pdf_text(path):
    return subprocess.run([require("pdftotext"), path, "-"], capture_output=True, check=True).stdout.decode()


def test_the_report_is_quiet_repeatable_and_links_only_to_its_own_files(smoke, tmp_path):
    before = files(smoke)
    ended = lbic("report", smoke, "--out", tmp_path / "a")
    assert not ended.stderr and str(tmp_path / "a/index.html") in ended.stdout
    command("report", smoke, "--out", tmp_path / "b")
    assert files(tmp_path / "a") == files(tmp_path / "b") and files(smoke) == before
    views = all_views(tmp_path / "a")
    links = {
        link for link in re.findall(r'(?:src|href)="([^"]*)"', views) if not link.startswith(("#", "data:"))
    }
    written = {path.as_posix() for path in files(tmp_path / "a")}
    assert links == written - {"index.html", "ecdf-5D.svg", ".lbic-files"}
    assert {"figures/convergence-f8-5D.pdf", "figures/ert-f1.pdf", "tables/ert-5D.tex"} <= links
    assert (tmp_path / "a/ert.csv").read_text() == command("table", smoke).stdout
    assert 'class="caveats"><li>' not in views and "3-7, 9-24" in views


def test_a_solver_has_one_colour_everywhere(smoke, tmp_path):
    command("report", smoke, "--out", tmp_path)
    views = all_views(tmp_path)
    keys = set(re.findall(r'<svg class="key"[^>]* fill="(#\w+)">.*?</svg>(?:<span>)?([\w+-]+)', views))
    lines = set(re.findall(r'"name":"([^"]+)","style":{"colour":"(#\w+)"', views))
    assert lines == {(name, colour) for colour, name in keys}
    assert len(lines) == len(dict(keys)) == 4 and dict(lines)["LB+IC-CMA"] == "#d55e00"
    assert all(colour in (tmp_path / "ecdf-5D.svg").read_text("utf-8") for colour, _ in keys)


def test_no_two_of_thirty_solvers_differ_by_colour_alone():
    styles = styles_for([str(number) for number in range(30)]).values()
    assert len({(style.colour, style.dash) for style in styles}) == 30
    assert len({(style.marker, style.dash) for style in list(styles)[:10]}) == 10


def test_a_solver_with_little_coverage_is_named_with_the_mend(smoke, tmp_path):
    folder = shutil.copytree(smoke, tmp_path / "d")
    kept = [r for r in records(folder) if (r["solver"], r["function"]) != ("IC-CMA", 8)]
    (folder / "runs.jsonl").write_text("".join(json.dumps(r) + "\n" for r in kept if r["solver"] != "LB-CMA"))
    ended = command("report", folder, "--out", tmp_path / "r")
    page = html.unescape((tmp_path / "r/index.html").read_text("utf-8"))
    assert all(warning in page for warning in ended.stderr.splitlines())
    for text in (
        "IC-CMA: 3 of 9 runs are missing",
        "LB-CMA: 9 of 9",
        "leave out f8, since IC-CMA has only 2",
    ):
        assert text in ended.stderr
    assert "on 2 functions" in ended.stdout
    mend = re.search(r"Leave out IC-CMA with (.*?),", ended.stderr)[1].split()
    assert "on 3 functions" in command("report", folder, "--out", tmp_path / "r", *mend).stdout


def test_a_solver_with_fewer_dimensions_is_named(tmp_path):
    sources = [
        RESULTS / f"variants-{n}D/{name}.tgz" for n, name in ((5, "LB-CMA"), (10, "LB-CMA"), (10, "IC-CMA"))
    ]
    ended = command("report", *sources, "--functions", 1, "--out", tmp_path)
    assert "rests on 10-D alone, since IC-CMA has only 1 of the 2 dimensions" in ended.stderr
    assert "--without IC-CMA" in ended.stderr and "in 5-D, only LB-CMA has run" in ended.stdout


def test_solvers_with_nothing_in_common_get_no_leader(smoke, tmp_path):
    command("run", write_config(tmp_path, functions=3), "--out", tmp_path / "d", "--jobs", 1)
    ended = command("report", smoke, tmp_path / "d", "--out", tmp_path / "r")
    assert "no function in common" in ended.stdout and "--without A" in ended.stderr


def test_others_data_with_an_instance_twice_shows_every_trial(smoke, tmp_path):
    for batch in ("LB-CMA", "IC-CMA"):
        for info in shutil.copytree(smoke / "coco" / batch, tmp_path / "theirs" / batch).glob("*.info"):
            info.write_text(info.read_text().replace(batch, "theirs"))
    ended = command("report", tmp_path / "theirs", "--out", tmp_path / "r")
    assert "no other solver" in ended.stdout
    assert len(re.findall(r'href="#f8-5D/0/\d"', all_views(tmp_path / "r"))) == 6
    runs = ResultFrames(Query([str(tmp_path / "theirs")])).runs
    assert runs.groupby("repetition").size().to_dict() == {1: 9, 2: 9}


def test_one_evaluation_is_enough_for_a_report(tmp_path):
    config = write_config(tmp_path, "[random, {name: b, solver: random}]", instances=1, budget_multiplier=0.1)
    command("run", config, "--out", tmp_path / "d", "--jobs", 1)
    assert "can't tell" in command("report", tmp_path / "d", "--out", tmp_path / "r").stdout


def test_an_edited_solver_is_named_on_the_page(tmp_path):
    (tmp_path / "mine.py").write_text("def solve(problem, rng):\n    problem(problem.x0)\n")
    config = write_config(tmp_path, "[{name: mine, solver: 'mine.py:solve'}]")
    command("run", config, "--out", tmp_path / "d", "--jobs", 1)
    (tmp_path / "mine.py").write_text("def solve(problem, rng):\n    problem(problem.lower)\n")
    (warning,) = command("report", tmp_path / "d", "--out", tmp_path / "r").stderr.splitlines()
    assert "mine.py" in warning and "--redo" in warning
    assert warning in html.unescape((tmp_path / "r/index.html").read_text("utf-8"))


def test_names_stay_text_in_figures(named_report):
    texts = xml.dom.minidom.parse(str(named_report / "ecdf-5D.svg")).getElementsByTagName("text")
    assert set(NAMES[:-1]) <= {text.firstChild.data for text in texts}
    legend = pdf_text(named_report / "figures/ecdf-5D.pdf")
    assert all(name in legend for name in NAMES[:-2])
    assert "'=1+1" in {
        row["algorithm"] for row in rows((named_report / "tables/shares.csv").read_text("utf-8"))
    }


def test_the_latex_compiles_and_shows_the_names(named_report, tmp_path):
    tables = shutil.copytree(named_report / "tables", tmp_path / "tables")
    assert (tables / "all.tex").read_text().count("\\input{") == len(list(tables.glob("*.tex"))) - 1
    latex = [require("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    ended = subprocess.run(latex, cwd=tables, capture_output=True, text=True, errors="replace")
    assert ended.returncode == 0, ended.stdout[-2000:]
    text = pdf_text(tables / "all.pdf")
    assert "Type 3" not in subprocess.check_output([require("pdffonts"), tables / "all.pdf"], text=True)
    for name in ("A&B", "1%", "<b>x</b>", "α=0.5", "</script><img src=x>", "[1]\\input{x}#", "[U+6700]"):
        assert name in text


@pytest.mark.parametrize(
    "name", ["index.html", "ert.csv", "ecdf-5D.svg", "cocopp/mine.txt", "figures/a.pdf", "tables/all.tex"]
)
def test_a_report_replaces_no_file_of_the_users(smoke, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert "not a report of lbic" in command("report", smoke, "--out", tmp_path, "--full", code=2).stderr
    assert list(files(tmp_path).values()) == [b"mine"]


def test_a_second_report_removes_the_firsts_files_and_no_others(smoke, tmp_path):
    command("report", smoke, "--out", tmp_path)
    kept = shutil.copy(tmp_path / "figures/ert-f1.pdf", tmp_path / "figures/ert-f1-final.pdf")
    for table in ("ert.csv", "tables/ert-5D.csv"):
        ended = command("report", smoke, "--out", tmp_path, "--against", tmp_path / table, code=2)
        assert "would overwrite" in ended.stderr
    command("report", smoke, "--out", tmp_path, "--functions", 2)
    assert list(tmp_path.glob("figures/*f1*")) == [kept]


def test_an_ecdf_is_unbroken_at_the_budget(smoke):
    axes = Figure().add_subplot()
    with load_sources([str(smoke)]) as (algorithm, *_):
        (dimension, function), algorithm.budget = min(algorithm.cells), lambda *cell: 37 * 5
        Curves().draw(axes, [algorithm], dimension, [function], styles_for([algorithm.name]))
    thick, thin, cross = (line.get_xydata().tolist() for line in axes.lines)
    assert thick[-1] == thin[0] == cross[0] and cross[0][0] == 37


@pytest.fixture(scope="module")
def thirteen(tmp_path_factory):
    """The report of 13 solvers that end far from the optimum. Twelve are a logarithmic sweep."""
    folder = tmp_path_factory.mktemp("thirteen")
    (folder / "mine.py").write_text(
        "def draw(problem, rng, step):\n    problem(problem.x0 + [0, 0, 0, 0, step])\n"
    )
    sweep = "{name: s, solver: 'mine.py:draw', sweep: {step: {from: 1, to: 4, count: 12, log: true}}}"
    config = write_config(folder, f"[random, {sweep}]", functions="1-8", instances="1-2", budget_multiplier=2)
    command("run", config, "--out", folder / "d", "--debug")
    command("report", folder / "d", "--out", folder / "report")
    return folder / "report"


def chart_in(report, stem):
    return json.loads(re.search(rf'id="{stem}"><script[^>]*>(.*?)</script>', all_views(report))[1])


def test_thirteen_solvers_have_their_own_colours_and_axes_that_fit(thirteen):
    chart = chart_in(thirteen, "convergence-f1-5D")
    assert len({line["style"]["colour"] for line in chart["lines"] if not line["faint"]}) == 13
    values = [y for line in chart["lines"] for y in line["y"] if y is not None]
    assert min(values) / 10 < chart["y"]["low"] <= min(values) and chart["x"]["high"] < 11
    assert chart_in(thirteen, "sweep1-step")["x"]["scale"] == "log"


def test_the_page_names_no_folder_of_this_machine(thirteen, smoke, tmp_path):
    assert str(thirteen.parent) not in all_views(thirteen) and "../mine.py:draw" in all_views(thirteen)
    sources = [shutil.copytree(smoke / "coco/LB-CMA", tmp_path / name / "X") for name in "ab"]
    command("report", *sources, "--out", tmp_path / "r")
    assert str(tmp_path) not in all_views(tmp_path / "r") and f"X ({Path('a/X')})" in all_views(
        tmp_path / "r"
    )


@pytest.mark.parametrize("around", ["%s", r"\begin{table}\caption{ERTs}%s\end{table}"])
def test_a_long_table_fits_the_pages_of_an_article(thirteen, tmp_path, around):
    tables = shutil.copytree(thirteen / "tables", tmp_path / "tables")
    body = "\n\n".join(around % rf"\input{{{name}}}" for name in ("ert-5D", "medians-5D", "chances"))
    (tables / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    latex = [require("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    log = subprocess.check_output(latex, cwd=tables, text=True, errors="replace")
    assert "too large" not in log and "Overfull" not in log
    assert pdf_text(tables / "paper.pdf").count("random") == 2 * 8 + 1
