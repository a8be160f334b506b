"""Evaluations on the user's executor: threads, processes, and a Dask cluster of our own on the loopback."""

import contextlib
import math
import multiprocessing
import os
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import dask
import distributed
import numpy as np
import pytest

from lbic.library.executors import ExecutorWorkers
from lbic.library.search.outcome import Outcome

SIZE = 3


def process_pool():
    return ProcessPoolExecutor(SIZE, multiprocessing.get_context("fork"))


@contextlib.contextmanager
def dask_executor(folder, workers=1, threads=SIZE):
    places = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    sizes = {"n_workers": workers, "threads_per_worker": threads}
    with (
        distributed.LocalCluster(**places, **sizes, local_directory=str(folder)) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client.get_executor()


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request, tmp_path_factory):
    make = {
        "threads": lambda: ThreadPoolExecutor(SIZE),
        "processes": process_pool,
        "dask": lambda: dask_executor(tmp_path_factory.mktemp("dask")),
    }
    with make[request.param]() as executor:
        yield executor
        assert executor.submit(abs, -1).result() == 1


def results_of(executor, fun, numbers, **options):
    """In the order in which they finish. It keeps the workers as busy as `size` allows."""
    workers = ExecutorWorkers(lambda point: Outcome(fun(point[0])), executor, **options)
    waiting, results = list(enumerate(numbers)), {}
    with contextlib.closing(workers):
        while waiting or workers.busy:
            while waiting and workers.busy < workers.size:
                label, number = waiting.pop(0)
                workers.submit(label, np.array([number]))
            results.update([workers.collect()])
    return results


def test_all_its_workers_are_busy_and_a_slow_one_holds_up_no_other(executor, tmp_path):
    def fun(number):
        (tmp_path / str(number)).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < (SIZE if number else 12):
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return -number

    results = results_of(executor, fun, range(12))
    assert {label: outcome.value for label, outcome in results.items()} == {n: -n for n in range(12)}


def test_a_repeated_point_gets_new_random_numbers_each_time(executor):
    rng = np.random.default_rng(1)

    def fun(_):
        time.sleep(0.02)
        return rng.random(), np.random.random()

    results = results_of(executor, fun, [0] * 12)
    assert len({draw for outcome in results.values() for draw in outcome.value}) == 24


def test_errors_come_back_and_break_nothing(executor):
    class Odd(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    def fun(number):
        raise [ZeroDivisionError(), StopIteration(), Odd("this", "that"), SystemExit()][number]

    results = results_of(executor, fun, range(3))
    assert [type(results[n]) for n in (0, 1)] == [ZeroDivisionError, StopIteration]
    assert "this and that" in str(results[2])
    with pytest.raises(SystemExit):
        results_of(executor, fun, [3])


def test_a_timeout_ends_the_evaluation_alone(executor):
    results = results_of(executor, lambda seconds: time.sleep(seconds) or 7, [600, 0], timeout=1)
    assert math.isnan(results[0].value) and "timed out" in results[0].error and results[1].value == 7


def test_a_broken_executor_is_an_error():
    with process_pool() as pool:
        assert isinstance(results_of(pool, lambda _: os._exit(1), [0])[0], BrokenExecutor)


def test_a_point_that_kills_dask_workers_counts_as_failed(tmp_path):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        dask_executor(tmp_path, threads=1) as executor,
    ):
        assert "died" in results_of(executor, lambda _: os._exit(1), [0])[0].error


def test_closing_withdraws_what_has_not_begun():
    calls = []
    with ThreadPoolExecutor(1) as pool:
        pool.submit(time.sleep, 0.3)
        workers = ExecutorWorkers(calls.append, pool)
        workers.submit(0, np.zeros(1))
        workers.close()
    assert not calls
