"""Helpers for the tests of tables and reports."""

import base64
import contextlib
import gzip
import io
import re
from types import SimpleNamespace

from support import ROOT

from lbic.cli import main
from lbic.postprocess.query import Query, load_query
from lbic.postprocess.quiet_cocopp import cocopp, quiet
from lbic.postprocess.statistics.table import rows_of

RESULTS = ROOT / "results"
NAMES = [
    "A&B_1%",
    "<b>x</b>",
    "../up",
    "=1+1",
    "α=0.5",
    "_$x^$",
    'it\'s, a "name"',
    "</script><img src=x>",
    "[1]\\input{x}#~",
    "Zoë 最适",
    "n" * 300,
]


def command(*arguments, code=0):
    """The `lbic` command in this process, which saves importing cocopp again."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        assert main(list(map(str, arguments))) == code, stderr.getvalue()
    return SimpleNamespace(stdout=stdout.getvalue(), stderr=stderr.getvalue())


def plain_cocopp(folder):
    cocopp.testbedsettings.reset_current_testbed()
    with quiet():
        return {(data.dim, data.funcId): data for data in cocopp.pproc.DataSetList(str(folder))}


def table_of(*sources):
    with load_query(Query(list(map(str, sources)))) as selected:
        return rows_of(selected.algorithms)


def all_views(report):
    """The HTML of the overview and of every packed view."""
    page = (report / "index.html").read_text("utf-8")
    packed = re.findall(r'<script type="application/gzip"[^>]*>([^<]+)', page)
    return page + "".join(gzip.decompress(base64.b64decode(text)).decode() for text in packed)


# The value of a point is its first variable, in some unit. A script visits 40 points, which depend only on
# the task, the instance and its `stream`. So a larger `power` is at least as good at every evaluation.
SCRIPTED = """
import numpy as np
import lbic

def visit(problem, rng, stream=0, power=1, floor=0, wait=0, plans=False):
    if plans:
        problem.budget
    draws = np.random.default_rng([int(problem.x0[1] * 2**31), stream]).random(40)
    for value in [*[95] * wait, *(floor + 80 * draws**power)]:
        problem([value, 0])

def task(name, shift=0, factor=1, sign=1, scale=None, **_):
    optimum = sign * shift if name in "ab" else None
    return lbic.Task(
        name, lambda x: sign * (shift + factor * x[0]), [(0, 100), (0, 1)],
        optimum=optimum, x0="random", maximize=sign < 0, scale=scale,
    )

TASKS = [task(name, **UNITS) for name in UNITS.get("names", "abcd")]
"""
SCRIPTS = {
    "plain": {},
    "twin": {},
    "other": {"stream": 1},
    "better": {"power": 1.2},
    "best": {"power": 8},
    "late": {"wait": 15},
    "stuck": {"floor": 15, "power": 30},
}
