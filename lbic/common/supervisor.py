"""Users' code in other processes: start them, time them out, replace them, and end what they started.

The pools of the standard library and of loky fail all pending work when one worker dies, can't end one
task, and leave processes behind when their parent is killed. Here a death or a timeout costs one task.
"""

import contextlib
import io
import itertools
import os
import pickle
import queue
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import IO, Any

from .files import closed_in_forks
from .process_trees import OWN_GROUP, Janitor, end_trees

MAX_WORKERS = 1024
MAX_STARTS = 3  # for one job, if workers die before they begin it
CHECK_SECONDS = 0.1
STACK_SECONDS = 0.05  # after the timeout, for a worker to write where it hangs
LINES_KEPT = 200  # of what a job prints
END_OF_OUTPUT = b"\0lbic: end of the job\n"
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "LOKY_MAX_CPU_COUNT"),
)
# Unlike multiprocessing, this doesn't run the user's script again, and works inside a Dask worker.
START = """
import sys
orders, answers, *sys.path = sys.argv[1:]
del sys.argv[1:]
from lbic.common.supervisor import serve_fresh
serve_fresh(int(orders), int(answers))
"""


def available_cores() -> int:
    """A batch job may use fewer than its machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pipe_end(descriptor: int, mode: str) -> Any:
    os.set_inheritable(descriptor, False)
    end = closed_in_forks(io.FileIO(descriptor, mode))
    return io.BufferedReader(end) if mode == "r" else io.BufferedWriter(end)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


@dataclass
class Channel:
    """From the function in a worker to its supervisor."""

    worker: int  # its number, which no other worker of the supervisor has had
    _answers: IO[bytes]

    def begin(self) -> None:
        """Start the job's clock. A job whose worker dies before this is given to another."""
        _send(self._answers, ("begun", None))

    def say(self, message: str) -> None:
        _send(self._answers, ("said", message))


Function = Callable[[Any, Channel], Any]


def _serve(orders: int, answers: int, function: Function | None = None) -> None:
    """A worker's life. A forked one already has its function."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        for number in (signal.SIGTTIN, signal.SIGTTOU):  # or a prompt on the terminal would stop it for ever
            signal.signal(number, signal.SIG_IGN)
    incoming, outgoing = _pipe_end(orders, "r"), _pipe_end(answers, "w")
    with contextlib.suppress(EOFError, BrokenPipeError), incoming, outgoing:
        number, sent, capture = pickle.load(incoming)
        function, channel, output = function or sent, Channel(number, outgoing), os.dup(2)
        while True:
            result = function(pickle.load(incoming), channel)
            if capture:
                os.write(output, END_OF_OUTPUT)
            _send(outgoing, ("returned", result))


def serve_fresh(orders: int, answers: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        orders, answers = (msvcrt.open_osfhandle(handle, 0) for handle in (orders, answers))
    _serve(orders, answers)


def _start_fresh(ends: list[int], environment: dict[str, str], capture: bool) -> subprocess.Popen[bytes]:
    options: dict[str, Any] = {"pass_fds": ends}
    if sys.platform == "win32":
        import msvcrt

        ends = [msvcrt.get_osfhandle(end) for end in ends]
        for handle in ends:
            os.set_handle_inheritable(handle, True)
        options = {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": ends})}
    if capture:
        options |= {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        environment = environment | {"PYTHONIOENCODING": "utf-8:replace"}
    command = [sys.executable, "-u", "-P", "-c", START, *map(str, [*ends, *sys.path])]
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, env=os.environ | environment, **options, **OWN_GROUP
    )


def _start_forked(ends: list[int], environment: dict[str, str], function: Function) -> Any:
    """Through multiprocessing, so that its locks, queues and proxies work in the child."""
    import multiprocessing

    import threadpoolctl

    def serve() -> None:
        os.setpgid(0, 0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.environ.update(environment)
        libraries.limit(limits=int(environment.get("OMP_NUM_THREADS", 1)))
        _serve(ends[0], ends[1], function)

    libraries = threadpoolctl.ThreadpoolController()
    for library in libraries.select(user_api="openmp").lib_controllers:
        # A child would wait for ever for OpenMP's idle threads, which a fork doesn't copy. This ends them.
        with contextlib.suppress(AttributeError):
            library.dynlib.omp_pause_resource_all(1)
    process = multiprocessing.get_context("fork").Process(target=serve)
    process.start()
    return process


@dataclass(eq=False)
class Job:
    """One call of the function. It ends with a `result`, or else with the cause of its `failure`."""

    label: Any
    argument: Any
    worker: int = -1
    starts: int = 0
    began: float | None = None
    ended: float | None = None
    result: Any = None
    failure: str | None = None
    output: str = ""  # the end of what it printed, if that is captured

    @property
    def seconds(self) -> float:
        return 0.0 if self.began is None else (self.ended or time.monotonic()) - self.began


class _Worker:
    """A process, as its supervisor sees it. Threads read its pipes: Windows can wait on only 63 at once."""

    def __init__(self, owner: "Supervisor", number: int) -> None:
        self.number, self.mark = number, f"LBIC_WORKER_{secrets.token_hex(8).upper()}"
        self.job: Job | None = None
        self.ended = False
        self.outputs: queue.SimpleQueue[str] = queue.SimpleQueue()  # one for each job
        (their_orders, orders), (answers, their_answers) = os.pipe(), os.pipe()
        self._orders, self._answers = _pipe_end(orders, "w"), _pipe_end(answers, "r")
        ends, environment = [their_orders, their_answers], {**owner.environment, self.mark: "1"}
        try:
            if owner.fork:
                self._process = _start_forked(ends, environment, owner.function)
            else:
                self._process = _start_fresh(ends, environment, owner.capture)
        finally:
            for end in ends:
                os.close(end)
        self.pid = self._process.pid
        self._readers = [threading.Thread(target=self._read_answers, args=[owner], daemon=True)]
        if owner.capture:
            self._readers.append(threading.Thread(target=self._read_output, daemon=True))
        for reader in self._readers:
            reader.start()
        self.send((number, None if owner.fork else owner.function, owner.capture))

    def _read_answers(self, owner: "Supervisor") -> None:
        with self._answers, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                kind, content = pickle.load(self._answers)
                assert self.job
                if kind == "begun":
                    self.job.began = time.monotonic()
                    continue
                if kind == "returned":
                    self.job.ended = time.monotonic()
                    self.job.output = self.outputs.get() if owner.capture else ""
                owner.inbox.put((self, kind, content))
        owner.inbox.put((self, "closed", None))

    def _read_output(self) -> None:
        """Pass it on to standard error, and keep its end."""
        lines: deque[str] = deque(maxlen=LINES_KEPT)
        with self._process.stdout as pipe:
            for line in pipe:
                if text := line.removesuffix(END_OF_OUTPUT).decode(errors="replace"):
                    lines.append(text)
                    with contextlib.suppress(OSError, ValueError):
                        print(text, end="", file=sys.stderr, flush=True)
                if line.endswith(END_OF_OUTPUT):
                    self.outputs.put("".join(lines))
                    lines.clear()
        self.outputs.put("".join(lines))

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # its death shows in the inbox
            _send(self._orders, message)

    def hang_up(self) -> None:
        """An idle worker then exits."""
        self._orders.raw.close()

    def exit_code(self, patience: float = 0) -> int | None:
        deadline, process = time.monotonic() + patience, self._process
        while True:
            code = process.poll() if isinstance(process, subprocess.Popen) else process.exitcode
            if code is not None or time.monotonic() >= deadline:
                return code
            time.sleep(0.005)

    def clear_up(self) -> None:
        """After its end."""
        self.hang_up()
        self.exit_code(patience=1)
        for reader in self._readers:
            reader.join(1)


def _cause_of_death(code: int | None) -> str:
    if code == -9:
        return "the worker was killed (SIGKILL), perhaps for lack of memory"
    return f"the worker died: {signal.strsignal(-code) if code and code < 0 else f'exit code {code}'}"


class Supervisor:
    """Calls `function(argument, channel)` for each job, in a worker that is idle or else in a new one.

    The function must catch what users' code raises, and call `channel.begin()` when its set-up is done.
    Workers start fresh and get the function by `pickle`, unless `fork` is set. `environment` adds to their
    variables. With `capture`, what they print goes to our standard error and into `Job.output`.
    `folder` is removed if this process is killed.
    """

    def __init__(
        self,
        function: Function,
        environment: Mapping[str, str],
        *,
        timeout: float | None = None,
        fork: bool = False,
        capture: bool = False,
        folder: os.PathLike[str] | None = None,
    ) -> None:
        self.function, self.environment, self.fork, self.capture = function, environment, fork, capture
        self.inbox: queue.SimpleQueue[tuple[_Worker, str, Any]] = queue.SimpleQueue()
        self._timeout, self._checked = timeout, time.monotonic()
        self._workers: list[_Worker] = []
        self._numbers = itertools.count()
        self._janitor = Janitor(folder)
        closed_in_forks(self._janitor.pipe)

    @property
    def jobs(self) -> list[Job]:
        """Those that were submitted and are not yet collected."""
        return [job for worker in self._workers if (job := worker.job)]

    def submit(self, label: Any, argument: Any) -> None:
        self._give(Job(label, argument), next((each for each in self._workers if not each.job), None))

    def _give(self, job: Job, worker: _Worker | None) -> None:
        if worker is None:
            self._set_workers([*self._workers, worker := _Worker(self, next(self._numbers))])
        worker.job, job.worker, job.starts = job, worker.number, job.starts + 1
        worker.send(job.argument)

    def _set_workers(self, workers: list[_Worker]) -> None:
        self._workers = workers
        self._janitor.watch({worker.pid: worker.mark for worker in workers})

    def collect(self, announce: Callable[[str], object] = print) -> Job | None:
        """The next job to end, or None if none does within a moment. `announce` gets what workers say."""
        self._check()
        try:
            worker, kind, content = self.inbox.get(timeout=CHECK_SECONDS)
        except queue.Empty:
            return None
        if worker not in self._workers:
            return None
        if kind == "said":
            announce(content)
        elif kind == "closed":
            worker.exit_code(patience=1)  # its own, and not that of our signal
            self._end(worker)
        elif kind == "ended":
            return self._bury(worker)
        elif job := worker.job:
            worker.job, job.result, job.failure = None, content, None
            return job
        return None

    def _check(self) -> None:
        if time.monotonic() < self._checked + CHECK_SECONDS:
            return
        self._checked = time.monotonic()
        for worker in self._workers:
            job, timeout = worker.job, self._timeout
            if worker.exit_code() is not None:  # a child of its own may hold its pipe open
                self._end(worker)
            elif job and timeout and not job.ended and job.seconds > timeout + STACK_SECONDS:
                self.abort(job, f"timed out: it took longer than the timeout of {timeout:g} seconds")

    def abort(self, job: Job, cause: str) -> None:
        """End its worker. `collect` then gives the job, failed for this cause unless it had just returned."""
        job.failure, job.ended = cause, job.ended or time.monotonic()
        self._end(next(worker for worker in self._workers if worker.job is job))

    def _end(self, worker: _Worker) -> None:
        if not worker.ended:
            end_trees({worker.pid: worker.mark})
            worker.clear_up()
            worker.ended = True
            self.inbox.put((worker, "ended", None))  # behind all that it has sent

    def _bury(self, worker: _Worker) -> Job | None:
        self._set_workers([other for other in self._workers if other is not worker])
        if not (job := worker.job):
            return None
        if job.began is None and job.starts < MAX_STARTS:
            self._give(job, None)
            return None
        job.failure = job.failure or _cause_of_death(worker.exit_code())
        job.output = "" if worker.outputs.empty() else worker.outputs.get()
        return job

    def close(self, patience: float = 0) -> None:
        """End all workers and their programs. Idle workers have `patience` seconds to exit by themselves."""
        with self._janitor.pipe:  # if a second Ctrl-C gets in the way, the janitor does the rest
            idle, deadline = [each for each in self._workers if not each.job], time.monotonic() + patience
            end_trees({worker.pid: worker.mark for worker in self._workers if worker.job})
            for worker in idle if patience else ():
                worker.hang_up()
            for worker in idle:
                worker.exit_code(deadline - time.monotonic())
            end_trees({worker.pid: worker.mark for worker in idle})
            for worker in self._workers:
                worker.clear_up()
            self._workers = []
            self._janitor.dismiss()
