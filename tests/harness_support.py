"""The commands in the test's own process, which is many times quicker than starting workers."""

import contextlib
import io
import math
import shutil
from typing import NamedTuple
from unittest import mock

import psutil
from support import rows

from lbic.cli import main
from lbic.experiments.backends import pool
from lbic.experiments.scratch import RunFolder, new_scratch_folder
from lbic.experiments.trial import Trial
from lbic.postprocess.quiet_cocopp import cocopp, quiet


class Ended(NamedTuple):
    stdout: str
    stderr: str


def run_here(experiment, runs, announce, jobs):
    solvers, scratch = {solver.name: solver for solver in experiment.solvers}, RunFolder(new_scratch_folder())
    try:
        for run in runs:
            yield Trial(experiment, run, scratch).execute(solvers[run.solver], announce)
    finally:
        shutil.rmtree(scratch.folder)


def here(*arguments, code=0, backend=run_here):
    """Like `support.lbic`. With `backend=None` the runs go to real workers."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(pool, "run_locally", backend or pool.run_locally),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
    ):
        ended = main(list(map(str, arguments)))
    assert code in (ended, None), stderr.getvalue()
    return Ended(stdout.getvalue(), stderr.getvalue())


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def warnings_of(*sources):
    return here("table", *sources).stderr


def _rounded(ert):
    return ert if math.isinf(ert) else round(ert, 4)


def table(*sources):
    """By algorithm and function: the ERTs, the successes and the trials."""
    return {
        (row["algorithm"], int(row["function"])): (
            [_rounded(float(ert)) for column, ert in row.items() if column.startswith("ert_")],
            int(row["successes"]),
            int(row["trials"]),
        )
        for row in rows(here("table", *sources).stdout)
    }


def cocopp_table(folder):
    """The same, as plain cocopp reads it from a result folder's coco/."""
    found = {}
    for solver in (folder / "coco").glob("*"):
        cocopp.testbedsettings.reset_current_testbed()
        with quiet():
            for data in cocopp.load(str(solver)):
                testbed = cocopp.testbedsettings.SuiteClass(data.suite_name)(list)
                erts = [_rounded(float(ert)) for ert in data.detERT(testbed.pptablemany_targetsOfInterest)]
                successes = int(data.detSuccesses([testbed.pptable_ftarget], raw_values=True)[0])
                found[solver.name, data.funcId] = erts, successes, len(data.instancenumbers)
    return found
