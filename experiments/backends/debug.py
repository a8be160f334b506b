"""Runs in the job's own process, where the debugger has the terminal."""

import pdb
import shutil
import sys
import traceback
from collections.abc import Callable, Generator

from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Run
from lbic.experiments.scratch import RunFolder, new_scratch_folder
from lbic.experiments.storage.records import RunOutcome
from lbic.experiments.trial import USER_STOPS, Trial


def _post_mortem(error: BaseException) -> bool:
    """Whether the user wants to go on."""
    traceback.print_exception(error)
    print("In the debugger, `continue` goes on with the next run and `quit` ends the job.", file=sys.stderr)
    debugger = pdb.Pdb(nosigint=True)
    debugger.reset()
    debugger.interaction(None, error.__traceback__)
    return not debugger.quitting


def run_in_debugger(
    experiment: Experiment, runs: list[Run], announce: Callable[[str], object]
) -> Generator[RunOutcome, None, None]:
    """No timeout applies, since a run waits at each breakpoint."""
    solvers = {solver.name: solver for solver in experiment.solvers}
    scratch = RunFolder(new_scratch_folder())
    try:
        for run in runs:
            trial = Trial(experiment, run, scratch)
            outcome = trial.execute(solvers[run.solver], announce)
            if isinstance(trial.error, USER_STOPS):
                raise KeyboardInterrupt
            yield outcome
            if trial.error and not _post_mortem(trial.error):
                return
    finally:
        shutil.rmtree(scratch.folder, ignore_errors=True)
