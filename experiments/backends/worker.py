"""A worker process, as the job sees it."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from pathlib import Path
from typing import IO

from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Run
from lbic.experiments.scratch import FORKED, RunFolder
from lbic.experiments.storage.records import RunOutcome
from lbic.experiments.trial import FORKED_MESSAGE, KEPT_CHARACTERS, Trial

from .janitor import OWN_GROUP, kill_group
from .serve import END_OF_RUN

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
LINES_KEPT = 200
STACK_SECONDS = 0.05  # after the timeout, for the worker to write where it hangs
# Unlike multiprocessing, this doesn't import the user's script again, and works inside a Dask worker.
START = """
import sys
folder, *sys.path = sys.argv[1:]
del sys.argv[1:]
from lbic.experiments.backends.serve import serve
serve(folder)
"""

# A worker with its outcome, a message for the user, or None when it has died.
Inbox = queue.SimpleQueue[tuple["Worker", RunOutcome | str | None]]


def _ending(code: int) -> str:
    if code == -9:
        return "the worker was killed (SIGKILL), perhaps for lack of memory"
    return f"the worker died: {signal.strsignal(-code) if code < 0 else f'exit code {code}'}"


class Worker:
    """Threads read its pipes, since Windows can wait on only 63 of them at once."""

    def __init__(self, folder: Path, inbox: Inbox) -> None:
        self.scratch = RunFolder(folder)
        self.run: Run | None = None
        self._experiment: Experiment | None = None
        self._outputs: queue.SimpleQueue[str] = queue.SimpleQueue()  # one per run
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-P", "-c", START, str(folder), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1") | {"PYTHONIOENCODING": "utf-8:replace"},
            **OWN_GROUP,
        )
        self.pid = self._process.pid
        self._readers = [
            threading.Thread(target=self._read_output, args=(self._process.stderr,), daemon=True),
            threading.Thread(target=self._read_answers, args=(self._process.stdout, inbox), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def _read_output(self, pipe: IO[bytes]) -> None:
        """Pass on what solvers print, and keep its end for the record of a run that fails."""
        lines: deque[str] = deque(maxlen=LINES_KEPT)
        with pipe:
            for line in pipe:
                if text := line.removesuffix(END_OF_RUN).decode(errors="replace"):
                    lines.append(text)
                    with contextlib.suppress(OSError, ValueError):
                        print(text, end="", file=sys.stderr, flush=True)
                if line.endswith(END_OF_RUN):
                    self._outputs.put("".join(lines))
                    lines.clear()
        self._outputs.put("".join(lines))

    def _read_answers(self, pipe: IO[bytes], inbox: Inbox) -> None:
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                answer = pickle.load(pipe)
                if isinstance(answer, RunOutcome):
                    answer = _with_output(answer, self._outputs.get())
                inbox.put((self, answer))
        inbox.put((self, None))

    def give(self, experiment: Experiment, run: Run) -> None:
        assert self._process.stdin
        orders = [run] if experiment is self._experiment else [experiment, run]
        self._experiment, self.run = experiment, run
        with contextlib.suppress(OSError):  # a dead worker shows in the inbox
            self._process.stdin.write(b"".join(map(pickle.dumps, orders)))
            self._process.stdin.flush()

    def has_died(self) -> bool:
        """Its pipes don't show that while a child of its own holds them open."""
        return self._process.poll() is not None

    def reason_to_kill(self) -> str | None:
        timeout = self._experiment and self._experiment.timeout
        if self.scratch.gauge[FORKED]:
            return f"RuntimeError: {FORKED_MESSAGE}"
        if timeout and self.scratch.seconds() > timeout + STACK_SECONDS:
            return f"timed out: the run took longer than the timeout of {timeout:g} seconds"
        return None

    def kill(self) -> None:
        """With all processes that its solvers have started."""
        assert self._process.stdin
        kill_group(self.pid)
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        for reader in self._readers:
            reader.join(1)

    def abandon(self) -> RunOutcome:
        """Kill it, and make the best of the run that it had."""
        assert self._experiment and self.run
        reason = self.reason_to_kill()
        if reason is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(0.5)  # for its own exit code
        self.kill()
        trial = Trial(self._experiment, self.run, self.scratch)
        outcome = trial.failure(reason or _ending(self._process.returncode), self.scratch.stack())
        return _with_output(outcome, "" if self._outputs.empty() else self._outputs.get())


def _with_output(outcome: RunOutcome, output: str) -> RunOutcome:
    if outcome.record.error is None:
        return outcome
    return outcome._replace(record=outcome.record._replace(output=output[-KEPT_CHARACTERS:]))
