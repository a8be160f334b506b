"""The package as a whole: its layout, and what `help` says."""

import collections
import doctest
import inspect
import re
import tomllib

import pytest
from support import ROOT

import lbic
from lbic.optuna import LBICSampler

SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
SOURCES = [
    (package, path.relative_to(ROOT / folder))
    for package, folder in SETUP["package-dir"].items()
    for path in (ROOT / folder).rglob("*.py")
    if path.resolve() == (ROOT / folder).resolve() / path.relative_to(ROOT / folder)
]
FOLDERS = collections.Counter(".".join([package, *path.parent.parts]) for package, path in SOURCES)
PUBLIC = {name: getattr(lbic, name) for name in lbic.__all__} | {"LBICSampler": LBICSampler}
MADE_BY_LBIC = {"InputError", "Problem", "Result", "ResultFrames"}  # users call no constructor of these


def test_every_source_folder_is_in_the_wheel():
    assert set(FOLDERS) == set(SETUP["packages"])


def test_no_public_class_name_is_used_twice():
    folders = {package: ROOT / folder for package, folder in SETUP["package-dir"].items()}
    texts = [(folders[package] / path).read_text() for package, path in SOURCES]
    names = collections.Counter(re.findall(r"(?m)^class ([A-Z]\w*)", "\n".join(texts)))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - MADE_BY_LBIC))
def test_help_names_every_argument(name):
    words = re.findall(r"\w+", inspect.getdoc(PUBLIC[name]))
    assert [key for key in inspect.signature(PUBLIC[name]).parameters if key not in words] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_help_has_an_example_that_works(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ">>>" in inspect.getdoc(PUBLIC[name])
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(example)
    assert runner.tries and not runner.failures


def test_links_between_the_docs_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
