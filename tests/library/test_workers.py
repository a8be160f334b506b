"""`minimize` with worker processes."""

import contextlib
import ctypes
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time

import cloudpickle
import numpy as np
import psutil
import pytest
from support import sphere, wait_until

import lbic
from lbic.common.supervisor import THREAD_VARIABLES, available_cores
from lbic.library import workers as workers_module
from lbic.library.search.outcome import Outcome
from lbic.library.workers import Workers

BOX, BOWL = [(-5, 5)] * 3, sphere([1, 2, 3])
both_loops = pytest.mark.parametrize("method", ["lbic", "lbic-model"])


def workers_alive():
    return {
        child for child in psutil.Process().children() if "process_trees" not in " ".join(child.cmdline())
    }


@pytest.fixture(autouse=True)
def no_worker_is_left():
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def run_script(folder, text, *flags, **variables):
    """What it prints. It runs without our own limits on threads."""
    (folder / "script.py").write_text(text)
    usual = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}
    command = [sys.executable, *(flags or ["script.py"])]
    ended = subprocess.run(
        command, cwd=folder, env=usual | variables, capture_output=True, text=True, timeout=300
    )
    assert ended.returncode == 0 and "Traceback" not in ended.stderr, ended.stderr
    return ended.stdout.splitlines()


@contextlib.contextmanager
def started(fun, size=1, **options):
    """Workers on a function of the point's first number."""
    with contextlib.closing(Workers(lambda point: Outcome(fun(point[0])), size, **options)) as workers:
        yield workers


def results_of(workers, *numbers):
    for label, number in enumerate(numbers):
        workers.submit(label, [number])
    return [result for _, result in sorted(workers.collect() for _ in numbers)]


@pytest.fixture(params=["fresh", "forked"])
def either_start(request, monkeypatch):
    """Only in that way. A fresh worker can't import this module, so it gets copies of its functions."""
    way = {"fresh": workers_module._fresh, "forked": workers_module._forked}[request.param]
    monkeypatch.setattr(workers_module, "_ways_to_start", lambda: [way])
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


def take_number(folder):
    """The number of this evaluation among all processes, from 1."""
    with (folder / "calls").open("ab", buffering=0) as file:
        file.write(b".")
        return file.tell()


def test_a_slow_evaluation_holds_up_no_other_worker(tmp_path):
    def fun(x):
        if take_number(tmp_path) == 1:
            wait_until(lambda: (tmp_path / "calls").stat().st_size == 40)
        return BOWL(x)

    found = lbic.minimize(fun, BOX, method="lbic-model", x0=[0, 0, 0], workers=2, max_evals=40)
    assert found.nfev == found.nit == (tmp_path / "calls").stat().st_size == 40


@both_loops
def test_all_workers_evaluate_at_once(method, tmp_path):
    def fun(x):
        take_number(tmp_path)
        wait_until(lambda: (tmp_path / "calls").stat().st_size >= 4)
        return BOWL(x)

    assert lbic.minimize(fun, BOX, method=method, workers=4, max_evals=9).nfev == 9


def test_the_repeatable_mode_ignores_the_durations():
    def jittery(x):
        time.sleep(os.urandom(1)[0] / 1e5)
        return BOWL(x)

    common = {"method": "lbic-model", "popsize": 4, "max_evals": 50, "seed": 1}
    found = lbic.minimize(jittery, BOX, workers=3, repeatable=True, **common)
    expected = lbic.minimize(BOWL, BOX, **common)
    assert [step[:5] for step in found.history] == [step[:5] for step in expected.history]


@both_loops
def test_a_worker_that_dies_costs_one_evaluation(method, tmp_path, caplog):
    def fun(x):
        number = take_number(tmp_path)
        if number in (1, 2, 9):
            os._exit(7)
        return -number

    found = lbic.minimize(fun, BOX, method=method, workers=2, max_evals=30)
    assert (found.nfev, found.fun, found.success) == (30, -30, True)
    assert caplog.text.count("died: exit code 7") == 3


def test_a_worker_that_dies_while_idle_costs_none(tmp_path, caplog):
    def kill_workers(so_far):
        for worker in workers_alive() - others:
            worker.kill()
            wait_until(lambda worker=worker: has_ended(worker))

    others = workers_alive()
    found = lbic.minimize(
        lambda x: -take_number(tmp_path), BOX, workers=2, max_evals=14, callback=kill_workers
    )
    assert found.fun == -14 and "died" not in caplog.text


def test_busy_workers_finish_what_they_began_before_an_error_is_raised(tmp_path):
    def fun(x):
        number = take_number(tmp_path)
        return 1 / 0 if number == 5 else -number

    with pytest.raises(ZeroDivisionError) as caught:
        lbic.minimize(fun, BOX, method="lbic-model", workers=3, max_evals=500)
    found, calls = caught.value.lbic_result, (tmp_path / "calls").stat().st_size
    assert found.nfev == calls and found.nit == calls - 1 and "in fun" in caught.value.__notes__[0]


def test_busy_workers_stop_at_the_target_and_for_the_callback():
    common = {"method": "lbic-model", "workers": 2, "max_evals": 500}
    assert lbic.minimize(BOWL, BOX, target=1, **common).reason == "target"
    found = lbic.minimize(BOWL, BOX, callback=lambda so_far: so_far.nfev == 7, **common)
    assert (found.reason, found.nfev) == ("callback", 8)
    found = lbic.minimize(BOWL, [(0, 1)] * 3, True, **common)
    assert (found.reason, found.nfev) == ("exhausted", 8)


@both_loops
def test_ctrl_c_waits_for_no_evaluation(method, tmp_path):
    def fun(x):
        if take_number(tmp_path) == 1:
            time.sleep(3600)
        raise KeyboardInterrupt

    assert lbic.minimize(fun, BOX, method=method, workers=2).reason == "interrupted"


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start_programs(folder):
    """Each gets away in another way. The first notes a SIGTERM, and the second ignores it."""
    for script, options in [
        ("trap 'echo > warned; exit' TERM; echo $$ >> pids; while :; do sleep 600 & wait; done", {}),
        ("trap '' TERM; echo $$ >> pids; exec sleep 600", {}),
        ("echo $$ >> pids; exec sleep 600", {"start_new_session": True, "env": {"PATH": os.defpath}}),
        ("sleep 600 & echo $! >> pids", {"start_new_session": True}),
        ("sleep 600 & echo $! >> pids", {"env": {"PATH": os.defpath}}),
    ]:
        subprocess.Popen(["sh", "-c", script], cwd=folder, **options)
    with (folder / "pids").open("a") as file:
        print(os.getpid(), file=file)


@contextlib.contextmanager
def programs_that_must_end(folder):
    wait_until(lambda: (folder / "pids").exists() and (folder / "pids").read_text().count("\n") == 6)
    programs = [psutil.Process(int(pid)) for pid in (folder / "pids").read_text().split()]
    try:
        yield
        wait_until(lambda: all(map(has_ended, programs)), 30)
    finally:
        for program in programs:
            with contextlib.suppress(psutil.NoSuchProcess):
                program.kill()
    assert (folder / "warned").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_workers_and_their_programs_end_with_the_search(tmp_path, number, either_start):
    def fun(x):
        start_programs(tmp_path)
        ctypes.PyDLL(None).sleep(600)  # holds the interpreter's lock

    def search():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt), started(fun) as workers:
            results_of(workers, 0)

    parent = multiprocessing.get_context("fork").Process(target=search)
    parent.start()
    with programs_that_must_end(tmp_path):
        os.kill(parent.pid, number)
    parent.join()


def test_programs_that_finished_evaluations_left_end_with_the_search(tmp_path):
    def fun(x):
        subprocess.run(["sh", "-c", "sleep 600 & echo $! > pid"], cwd=tmp_path, start_new_session=True)
        return 0

    with started(fun) as workers:
        results_of(workers, 0)
        program = psutil.Process(int((tmp_path / "pid").read_text()))
        assert not has_ended(program)
    assert has_ended(program)


def test_a_timeout_ends_an_evaluation_stuck_in_c_with_its_programs(tmp_path, either_start):
    def fun(number):
        if number:
            start_programs(tmp_path)
            ctypes.PyDLL(None).sleep(600)
        return 7

    with started(fun, timeout=1) as workers:
        workers.submit("stuck", [1])
        with programs_that_must_end(tmp_path):
            label, outcome = workers.collect()
        assert label == "stuck" and np.isnan(outcome.value) and 1 <= outcome.seconds < 30
        assert "timeout of 1 seconds" in outcome.error and results_of(workers, 0)[0].value == 7


def test_neither_a_slow_start_nor_a_late_collection_counts_towards_the_timeout():
    class SlowToLoad:
        def __reduce__(self):
            return time.sleep, (0.8,)

    slow = SlowToLoad()
    with started(lambda _: slow or os.getpid(), timeout=0.5) as workers:
        (first,) = results_of(workers, 0)
        workers.submit(0, [0])
        time.sleep(0.8)
        assert first.error is None and workers.collect()[1].value == first.value


@pytest.mark.parametrize(
    ("die", "cause"), [(lambda: os._exit(3), "exit code 3"), (lambda: os.kill(os.getpid(), 9), "SIGKILL")]
)
def test_a_death_comes_with_its_cause_though_a_child_holds_the_pipes(die, cause):
    def fun(_):
        if ctypes.PyDLL(None).fork() == 0:
            time.sleep(600)
        die()

    with started(fun) as workers:
        assert cause in results_of(workers, 0)[0].error


def test_each_worker_has_random_numbers_of_its_own(either_start):
    ours = [np.random.default_rng(1), np.random.Generator(np.random.MT19937(1)), random.Random(1)]
    with started(lambda _: [each.random() for each in (*ours, np.random, random)], 2) as workers:
        draws = [draw for outcome in results_of(workers, 0, 1) for draw in outcome.value]
    assert len(set(draws)) == 10


AFTER_OPENMP = """
import os, threading, lbic, numpy as np, threadpoolctl
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.utils._openmp_helpers import _openmp_effective_n_threads

def threads(x):
    most = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
    os.environ["OMP_NUM_THREADS"] = "2"
    with threadpoolctl.threadpool_limits(2, "openmp"):
        assert _openmp_effective_n_threads() == 2
        HistGradientBoostingClassifier(max_iter=1).fit(np.eye(50), np.arange(50) % 2)
    del os.environ["OMP_NUM_THREADS"]
    return most

print("once")
threads(0)
print(lbic.minimize(threads, [(0, 1)], workers=2, max_evals=1).fun)
lock = threading.Lock()
print(lbic.minimize(lambda x: lock and threads(x), [(0, 1)], workers=2, max_evals=1).fun)
"""


def test_workers_run_after_openmp_and_share_the_cores(tmp_path):
    share = str(float(max(1, available_cores() // 2)))
    assert run_script(tmp_path, AFTER_OPENMP) == ["once", share, share]


MODULE = """
import os
scale = 1
class Settings:
    shift = 0
def fun(x):
    return scale + Settings.shift + 100 * (os.getpid() != IMPORTED_BY())
def IMPORTED_BY(pid=os.getpid()):
    return pid
"""
WITHOUT_GUARD = """
import functools, multiprocessing, os, pickle, lbic, mine

def show(fun):
    print(lbic.minimize(fun, [(0, 1)], workers=2, max_evals=1).fun)

class Model:
    pass

@functools.cache
def by_name():
    return 7

def count(x):
    calls.value += 1
    return calls.value

def talk(x):
    print("from a worker")
    return len([pickle.dumps(Model())])

show(mine.fun)
mine.scale = 2
show(lambda x: mine.fun(x))
mine.scale, mine.Settings.shift = 1, 2
show(mine.fun)
show(lambda x: by_name())
calls = multiprocessing.Value("i", 4)
show(count)
print(calls.value, flush=True)
show(talk)
mine.Settings.shift, os.environ["LBIC_WORKERS_FORK"] = 0, "1"
show(mine.fun)
"""


def test_a_worker_is_forked_just_when_a_fresh_one_would_not_do(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    said = run_script(tmp_path, WITHOUT_GUARD)
    assert said == ["1.0", "102.0", "103.0", "7.0", "5.0", "5", "from a worker", "1.0", "101.0"]


def test_a_module_may_search_while_it_is_imported(tmp_path):
    text = "import lbic\nprint('once')\ndef f(x): return 3\n"
    text += "print(lbic.minimize(f, [(0, 1)], workers=2, max_evals=1).fun)"
    assert run_script(tmp_path, text, "-c", "import script") == ["once", "3.0"]


WITHOUT_FORK = """
import multiprocessing, threading, lbic
lock = threading.Lock()
def fun(x):
    with lock:
        return 3
def search():
    try:
        print(lbic.minimize(fun, [(0, 1)], workers=2, max_evals=1).fun)
    except TypeError as error:
        print(error)
multiprocessing.set_start_method("spawn", force=True)
if __name__ == "__main__":
    search()
"""


def test_without_a_fork_a_guarded_script_makes_its_locks_anew(tmp_path):
    assert run_script(tmp_path, WITHOUT_FORK) == ["3.0"]
    (said,) = run_script(tmp_path, WITHOUT_FORK.replace('__name__ == "__main__"', "True"))
    assert 'if __name__ == "__main__":' in said


NOTEBOOK = """
import multiprocessing, threading, lbic

class Unstable(Exception):
    pass

def train(p):
    if p["n"] == 3:
        raise Unstable("too deep")
    return p["act"](p["n"])

space = {"n": lbic.Integer(1, 2), "act": lbic.Choice([lambda v: -v, abs])}
multiprocessing.set_start_method("spawn")
print(lbic.minimize(lambda p: train(p), space, method="lbic", workers=2).fun)
multiprocessing.set_start_method("forkserver", force=True)
try:
    lbic.minimize(train, space | {"n": lbic.Integer(3, 3)}, method="lbic", workers=2, max_evals=1)
except Unstable as error:
    print(error)
try:
    lbic.minimize(train, space, args=[threading.Lock()], workers=2)
except TypeError as error:
    print(error)
"""


def test_functions_without_a_file_work_under_spawn_and_forkserver():
    ended = subprocess.run(
        [sys.executable, "-P", "-"], input=NOTEBOOK, capture_output=True, text=True, timeout=600
    )
    assert ended.returncode == 0 and "Traceback" not in ended.stderr, ended.stderr
    found, raised, refused = ended.stdout.splitlines()
    assert (found, raised) == ("-2.0", "too deep") and "must be picklable" in refused


def test_a_generation_begins_no_evaluation_after_an_error(tmp_path):
    with pytest.raises(ZeroDivisionError) as caught:
        lbic.minimize(lambda x: take_number(tmp_path) / 0, BOX, workers=2, popsize=40)
    assert caught.value.lbic_result.nfev == (tmp_path / "calls").stat().st_size == 2


def test_ctrl_c_reaches_the_programs_that_a_worker_starts():
    def fun(x):
        return subprocess.run(["sh", "-c", "kill -INT $$"]).returncode

    assert lbic.minimize(fun, BOX, workers=2, max_evals=1).fun == -signal.SIGINT
