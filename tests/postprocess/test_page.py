"""The report's page in a real browser."""

import os
import re
import shlex
import shutil
import subprocess

import pytest
from browser import chromium, opened
from playwright.sync_api import expect
from reporting import NAMES, RESULTS, SCRIPTS, command
from support import COMMAND, records, rows

from lbic.postprocess.sources.loading import load_sources
from lbic.postprocess.statistics.shares import estimate


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def report(sweep, tmp_path_factory):
    """The page alone, away from the files beside it."""
    folder = tmp_path_factory.mktemp("page")
    command("report", sweep, "--with", "lbic-plus", "--out", folder / "report")
    return shutil.copy(folder / "report/index.html", folder / "alone.html")


def rerun(page, folder):
    """The record of the run that the page's command makes."""
    text = page.locator("[data-slot=rerun] pre").inner_text()
    script = f'lbic() {{ {shlex.join(COMMAND)} "$@"; }}\n{text}'
    subprocess.run(["sh", "-c", script], cwd=folder, capture_output=True)
    (record,) = records(next(folder.glob("rerun/*")))
    return record


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")


@pytest.mark.skipif(os.name != "posix", reason="runs the page's command in sh")
def test_from_the_summary_to_one_trial_and_its_rerun(browser, report, sweep, tmp_path):
    with opened(browser, report) as page:
        expect(page.locator(".headline")).to_contain_text("lead")
        page.select_option("#chosen", label="p512")
        page.locator(".match", has_text="against p8").locator("a.loss", has_text="f3").click()
        expect(page.locator("h1:visible")).to_have_text("f3 separable Rastrigin, 5-D")
        expect(page.locator(".chart:visible .line")).to_have_count(3 * 4)
        expect(page.locator(".convergence .band")).to_have_count(4)

        own = [r for r in records(sweep) if (r["solver"], r["function"]) == ("p8", 3)]
        stored = max(own, key=lambda record: len(record["stops"]))
        trials = page.locator(".trials", has_text="p8")
        expect(trials.locator(".solved")).to_have_count(sum(r["best_delta_f"] <= 1e-8 for r in own))
        trials.get_by_text(str(stored["instance"]), exact=True).click()
        expect(page.locator("[data-slot=descents] td.text")).to_have_text(stored["stops"])
        assert page.locator(".restart").count() == len(stored["stops"]) - 1 > 0
        assert f"{stored['evaluations']:,}" in page.locator(".facts").inner_text()
        again = rerun(page, tmp_path)
        assert all(again[key] == stored[key] for key in ("seed", "evaluations", "best_delta_f", "stops"))

        page.go_back()
        page.go_back()
        expect(page.locator(".headline")).to_be_visible()


def test_a_solver_switches_off_in_every_view(browser, report):
    with opened(browser, report) as page:
        names = page.locator("#ecdf-5D .label")
        expect(names).to_have_count(4)
        page.locator("#switches").get_by_label("p64").uncheck()
        expect(names).to_have_count(3)
        assert "p64" not in names.all_text_contents()
        expect(page.locator(".match", has_text="p64")).to_be_hidden()
        page.get_by_role("link", name="f1 sphere").first.click()
        expect(page.locator(".convergence .line")).to_have_count(3)
        assert "p64" not in page.locator("#function-view").inner_text()
        page.get_by_role("button", name="none").click()
        expect(page.locator(".convergence .line")).to_have_count(0)
        page.get_by_role("button", name="all").click()
        expect(page.locator(".convergence .line")).to_have_count(4)


def test_the_page_shows_the_numbers_of_the_table(browser, report, sweep):
    table = rows(command("table", sweep, "--with", "lbic-plus", "--functions", 3).stdout)
    with opened(browser, report, "#f3-5D") as page:
        figure = page.locator("#function-view figure", has_text="Expected evaluations")
        expect(figure.locator("tbody tr")).to_have_count(len(table))
        for row in table:
            shown = figure.locator("tr", has_text=row["algorithm"]).locator("td")
            _, *erts, successes = shown.all_inner_texts()
            values = [float(re.sub(r"★\d* |,", "", text).replace("∞", "inf")) for text in erts]
            assert values == pytest.approx([float(row[key]) for key in row if "ert_" in key], rel=5e-3)
            assert successes == f"{row['successes']}/{row['trials']}"


def test_a_curve_shows_its_values_under_the_pointer(browser, report):
    """All trials solve f1, so its ECDF is the share solved."""
    with opened(browser, report, "#f1-5D") as page:
        page.locator("#ecdf-f1-5D text", has_text="10²").hover()
        expect(page.locator(".tooltip")).to_contain_text("evaluations / dimension: 100")
        shown = page.locator(".tooltip tr", has_text="lbic-plus").inner_text()
    with load_sources([str(RESULTS / "plus/plus")], functions={1}, dimensions={5}) as (algorithm,):
        assert f"{estimate(algorithm, [(5, 1)], 100).value:.1%}" in shown


def test_names_stay_text_and_every_view_fits_a_phone(browser, named_report):
    with opened(browser, named_report / "index.html", width=360) as page:
        expect(page.locator("h1:visible")).to_have_text("<i>t</i>")
        page.locator("#switches summary").click()
        assert sorted(page.locator("#switches label").all_inner_texts()) == sorted(NAMES) and fits(page)
        page.locator("#switches summary").click()
        page.select_option("#chosen", label=NAMES[1])
        expect(page.locator("#matches .other", has_text=NAMES[1])).to_have_count(0)
        page.locator("#ecdf-5D > svg").hover()
        assert NAMES[7] in page.locator(".tooltip").inner_text() and fits(page)
        page.locator(".functions a").click()
        expect(page.locator(".trials")).to_have_count(len(NAMES))
        assert fits(page)
        page.locator(".trials", has_text=NAMES[7]).locator("a").first.click()
        expect(page.locator("#trial-view h1")).to_contain_text(NAMES[7])
        assert fits(page) and page.locator("i, img, b:text-is('x')").count() == 0


@pytest.mark.skipif(os.name != "posix", reason="runs the page's command in sh")
def test_tasks_are_ranked_together_and_a_failure_is_shown(browser, tasks, tmp_path):
    command("report", tasks, "--out", tmp_path)
    with opened(browser, tmp_path / "index.html") as page:
        expect(page.locator(".answer")).to_contain_text("lbic leads, ")
        expect(page.locator(".answer")).to_contain_text("on 2 tasks")
        expect(page.locator("ul.caveats")).to_contain_text("Unknown optimum: for open_end")
        expect(page.locator("ul.caveats")).to_contain_text("crash: 16 of 16 runs failed")
        page.locator(".match", has_text="crash").locator(".win", has_text="<b>small</b>").click()
        page.locator(".trials .failed").first.click()
        expect(page.locator("[data-slot=failure]")).to_contain_text("ValueError: <i>no</i> luck")
        assert "luck" in rerun(page, tmp_path)["error"]


def test_an_address_that_names_nothing_shows_the_summary(browser, report):
    with opened(browser, report, "#f99-5D/0/1") as page:
        expect(page.locator(".headline")).to_be_visible()


def test_on_tasks_the_page_leads_with_designs_ranks_and_values(browser, scripted, tmp_path):
    command("report", scripted(shift=1000, sign=-1), "--out", tmp_path)
    with opened(browser, tmp_path / "index.html") as page:
        captions = page.locator("figcaption:visible").all_inner_texts()
        assert "best design" in captions[0] and "Ranks" in captions[1] and "Mean ranks" in captions[2]
        expect(page.locator("#ranks .marker-part")).to_have_count(len(SCRIPTS))
        boxes = page.locator("#box-f1-2D .area-part")
        expect(boxes).to_have_count(len(SCRIPTS))
        expect(page.locator("#convergence-f1-2D")).to_contain_text("-1020")
        page.locator("#switches").get_by_label("best").uncheck()
        expect(boxes).to_have_count(len(SCRIPTS) - 1)
        page.goto(page.url + "#f1-2D/1/1")
        expect(page.locator(".facts")).to_contain_text("best point")
