"""What a worker process does: it reads runs from standard input, and writes outcomes to standard output.

Whatever a solver prints goes to standard error, where a mark follows each run.
"""

import contextlib
import os
import pickle
import sys
from pathlib import Path
from typing import NoReturn

from lbic.experiments.experiment import Experiment
from lbic.experiments.scratch import RunFolder
from lbic.experiments.trial import Trial

END_OF_RUN = b"\0lbic: end of the run\n"


def _refuse_breakpoint(*_: object, **__: object) -> NoReturn:
    raise RuntimeError("breakpoint() has no terminal in a worker process. Add --debug to `lbic run`")


def serve(folder: str) -> None:
    orders, answers, output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), os.dup(2)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if os.environ.get("PYTHONBREAKPOINT") in (None, ""):
        sys.breakpointhook = _refuse_breakpoint
    scratch = RunFolder(Path(folder))
    scratch.trace_crashes()

    def answer(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            order = pickle.load(orders)
            if isinstance(order, Experiment):
                experiment, solvers = order, {solver.name: solver for solver in order.solvers}
                continue
            outcome = Trial(experiment, order, scratch).execute(solvers[order.solver], answer)
            os.write(output, END_OF_RUN)
            answer(outcome)
