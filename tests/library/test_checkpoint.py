"""`minimize(checkpoint=...)`."""

import collections
import functools
import json
import math
import multiprocessing
import os
import random
import re
import shutil
import time

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint
from support import DATA, files, sphere, wait_until

import lbic
from lbic.library import loops
from lbic.library.checkpoint import files as checkpoint_files
from lbic.library.record import Record

BOWL = sphere([1, -2, 0.5])
CALL = {"bounds": [(-5, 5)] * 3, "integrality": [True, True, False], "max_evals": 60, "seed": 1}
SPACE = {
    "n": lbic.Integer(1, 30, log=True),
    "rate": lbic.Real(1e-4, 1, log=True),
    "c": lbic.Choice(["é", (1, 2), None]),
}
NAMED_CALL = {
    "bounds": SPACE,
    "x0": {"n": 3, "rate": 0.1, "c": None},
    "constraints": {"type": "ineq", "fun": lambda p: p["n"] - 6},
    "max_evals": 60,
    "seed": 1,
}


def loss(p):
    return (
        math.nan
        if p["rate"] > 0.3
        else abs(p["n"] - 5) + math.log(p["rate"] / 0.01) ** 2 + (p["c"] != (1, 2))
    )


class Counted:
    """Raises as Ctrl-C does, in place of the evaluation after `limit`."""

    def __init__(self, fun=BOWL, limit=math.inf):
        self.fun, self.limit, self.points = fun, limit, []

    def __call__(self, x, *args):
        if len(self.points) >= self.limit:
            raise KeyboardInterrupt
        self.points.append(repr(x if isinstance(x, dict) else x.tolist()))
        return self.fun(x)


def run(path, fun=BOWL, limit=math.inf, call=CALL, **changes):
    counted = Counted(fun, limit)
    return lbic.minimize(counted, checkpoint=path, **call | changes), counted.points


def course(found):
    with np.printoptions(precision=17):
        return repr([dict(found), list(found.history)])


def untimed(journal):
    return re.sub(rb', "seconds": [^,}]+', b"", journal)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder" / "état 1.json"


@pytest.mark.parametrize("states", ["always", "never"])
@pytest.mark.parametrize(
    ("fun", "call"), [(BOWL, CALL), (loss, NAMED_CALL), (BOWL, CALL | {"integrality": True, "noisy": True})]
)
def test_an_interrupted_search_goes_on_as_if_it_were_not(every_method, fun, call, states, path, monkeypatch):
    monkeypatch.setattr(checkpoint_files.Checkpoint, "_state_is_due", lambda self: states == "always")
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    expected, expected_points = run(None, fun, call=call, method=every_method)
    points = []
    for limit in (0, 1, 6, 17, 3, math.inf, 0):
        found, new_points = run(path, fun, limit, call, method=every_method)
        points += new_points
    assert points == expected_points and course(found) == course(expected)


@pytest.mark.parametrize("method", ["lbic", "lbic-plus"])
def test_restarts_and_convergence_count_from_the_first_start(method, path):
    expected, _ = run(None, method=method, max_evals=None)
    for _ in range(4):
        found, _ = run(path, limit=expected.nfev // 4 + 1, method=method, max_evals=None)
    assert course(found) == course(expected) and found.reason == "converged"


@pytest.mark.parametrize(("method", "workers"), [("lbic-plus", 1), ("lbic", 3), ("lbic-model", 3)])
def test_twenty_kills_lose_no_finished_evaluation(method, workers, path, tmp_path, monkeypatch):
    monkeypatch.setenv("LBIC_WORKERS_FORK", "1")  # which starts them sooner

    def logged(x):
        time.sleep(0.0005)
        with log.open("a") as file:
            file.write(json.dumps(x.tolist()) + "\n")
        return BOWL(x)

    def search(kill_at):
        def fun(x):
            while len(log.read_text().splitlines()) > kill_at + 8:  # the kill is late on a busy machine
                time.sleep(0.01)
            return logged(x)

        return lbic.minimize(fun, **call, workers=workers, checkpoint=path)

    def journal():
        return [json.dumps(json.loads(line)["x"]) for line in path.read_text().split("\n")[1:-1]]

    log, rng, call = tmp_path / "log", random.Random(1), CALL | {"method": method, "max_evals": 400}
    log.touch()
    expected = lbic.minimize(BOWL, **call)
    kept = []
    for _ in range(20):
        before = len(log.read_text().splitlines())
        kill_at = before + rng.randint(1, 8)
        process = multiprocessing.get_context("fork").Process(target=search, args=(kill_at,))
        process.start()
        wait_until(lambda: len(log.read_text().splitlines()) >= kill_at)  # noqa: B023
        process.kill()
        process.join()
        assert journal()[: len(kept)] == kept and len(journal()) >= len(kept) + kill_at - before - 2 * workers
        kept = journal()
    found = search(math.inf)
    paid = collections.Counter(log.read_text().splitlines())
    assert found.nfev == len(set(journal())) == len(journal()) == 400
    assert paid.total() <= 400 + 20 * workers and set(journal()) <= set(paid)
    assert method == "lbic-model" or course(found) == course(expected)


def test_a_file_cut_anywhere_goes_on_from_its_last_whole_line(path):
    expected, _ = run(path)
    whole = path.read_bytes()
    header_end = whole.index(b"\n")
    cuts = [
        0,
        1,
        40,
        header_end,
        header_end + 1,
        len(whole) - 1,
        *random.Random(1).sample(range(len(whole)), 20),
    ]
    for cut in cuts:
        path.write_bytes(whole[:cut])
        found, points = run(path)
        assert course(found) == course(expected) and untimed(path.read_bytes()) == untimed(whole)
        assert len(points) == 60 - max(0, whole[: cut + 1].count(b"\n") - 1)


@pytest.mark.parametrize(
    "resave",
    [lambda b: b.replace(b"\n", b"\r\n"), lambda b: b"\xef\xbb\xbf" + b + b"\n\n", lambda b: b + b"\0" * 99],
)
def test_a_file_from_an_editor_or_a_power_cut_goes_on(path, resave):
    run(path, limit=30)
    path.write_bytes(resave(path.read_bytes()))
    found, points = run(path)
    assert course(found) == course(run(None)[0]) == course(run(path)[0]) and len(points) == 30


@pytest.mark.parametrize(
    "spoil", [lambda text: text[:99], lambda text: text.replace('"record"', '"x"'), lambda _: "[]"]
)
def test_a_damaged_state_is_passed_over(path, spoil):
    expected, _ = run(path)
    state = path.with_name(path.name + ".state")
    state.write_text(spoil(state.read_text()))
    found, points = run(path)
    assert course(found) == course(expected) and not points


def test_the_state_of_a_deleted_checkpoint_is_passed_over(path):
    state = path.with_name(path.name + ".state")
    run(path, max_evals=14)
    stale = state.read_bytes()
    path.unlink()
    run(path, limit=20, seed=2)
    state.write_bytes(stale)
    assert course(run(path, seed=2)[0]) == course(run(None, seed=2)[0])


def test_resuming_replays_only_what_came_after_the_state(path, monkeypatch):
    run(path, max_evals=70)
    monkeypatch.setattr(loops._Batch, "replay", None)
    assert run(path, max_evals=77)[0].nfev == 77


def test_a_larger_budget_goes_on_and_a_smaller_one_loses_nothing(every_method, path):
    _, first = run(path, method=every_method, max_evals=31)
    found, second = run(path, method=every_method, max_evals=80)
    assert found.nfev == len(set(first + second)) == len(first + second) == 80
    path.with_name(path.name + ".state").unlink()
    again, third = run(path, method=every_method, max_evals=10)
    assert (again.nfev, again.fun, third) == (80, found.fun, [])


@pytest.mark.parametrize("seed", [lambda: None, np.random.default_rng])
def test_without_a_seed_the_checkpoints_own_holds(seed, path, tmp_path):
    run(path, loss, 25, NAMED_CALL, method="lbic", seed=seed())
    shutil.copy(path, tmp_path / "copy")
    one, other = (
        run(each, loss, call=NAMED_CALL, method="lbic", seed=seed()) for each in (path, tmp_path / "copy")
    )
    assert one[1] == other[1] and len(one[1]) == 35 and course(one[0]) == course(other[0])


def test_a_search_that_leaves_the_journals_path_keeps_every_result(every_method, path):
    """Another processor rounds differently."""
    first, _ = run(path, method=every_method, max_evals=150)
    header, *lines = path.read_text().splitlines()
    entries = list(map(json.loads, lines))
    for entry in entries[10:]:
        entry["x"][2] *= 1 - 1e-15
    path.write_text("\n".join([header, *map(json.dumps, entries)]) + "\n")
    found, points = run(path, method=every_method, max_evals=190)
    assert (found.nfev, len(points)) == (190, 40) and found.fun <= first.fun
    assert run(path, method=every_method, max_evals=190)[1] == []


def test_the_number_of_workers_may_change(path):
    call = CALL | {"method": "lbic-model", "checkpoint": path}
    for workers, limit in [(3, 15), (1, 25), (2, 35), (map, 60)]:
        found = lbic.minimize(BOWL, **call, workers=workers, callback=lambda r, limit=limit: r.nfev >= limit)
    assert found.nfev == len(set(path.read_text().splitlines()[1:])) == 60


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"bounds": [(-5, 6)] * 3}, "bounds"),
        ({"bounds": SPACE, "integrality": None}, "bounds"),
        ({"integrality": True}, "integrality"),
        ({"method": "lbic-plus"}, "method"),
        ({"popsize": 9}, "options"),
        ({"seed": 2}, "seed"),
        ({"x0": [0, 0, 0]}, "x0"),
        ({"args": (np.ones(3),)}, "args"),
        ({"constraints": LinearConstraint([1, 1, 1], 0), "method": "lbic"}, "constraints"),
    ],
)
def test_another_problems_checkpoint_is_refused_and_left_whole(path, changes, named):
    run(path)
    path.write_bytes(path.read_bytes()[:-9])
    before = files(path.parent)
    with pytest.raises(ValueError, match=f"another search, which differs in {named}"):
        run(path, **changes)
    assert files(path.parent) == before and run(path)[0].nfev == 60


@pytest.mark.parametrize(
    "holding",
    [str, lambda v: [1, (v,)], lambda v: {"load": v}, lambda v: pd.DataFrame({"a": [v], "b": ["text"]})],
)
def test_other_data_in_args_is_refused(path, holding):
    run(path, limit=3, args=(holding(1),))
    with pytest.raises(ValueError, match="differs in args"):
        run(path, args=(holding(2),))
    assert len(run(path, args=(holding(1),))[1]) == 57


def test_each_job_may_have_its_own_folder_and_objects_in_args(path, tmp_path):
    def args(job):
        loop = [str(tmp_path / job), tmp_path / job, object()]
        loop.append(loop)
        return (loop,)

    run(path, limit=3, args=args("first"))
    assert len(run(path, args=args("second"))[1]) == 57


def test_a_partial_with_other_arguments_gets_a_warning(path, caplog):
    for scale, warned in [(1, False), (1, False), (2, True)]:
        lbic.minimize(functools.partial(np.linalg.norm, ord=scale), **CALL, checkpoint=path)
        assert ("from the values of 'norm with" in caplog.text) == warned


def test_another_function_goes_on_with_a_warning(path, caplog):
    with pytest.raises(ZeroDivisionError):
        lbic.minimize(lambda x: 1 / 0 if x[0] == 1 else BOWL(x), **CALL, checkpoint=path)
    assert course(run(path)[0]) == course(run(None)[0]) and "from the values of '<lambda>'" in caplog.text


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda _: b"a,b\n1,2\n", "not a checkpoint"),
        (lambda _: json.dumps(lbic.Optimizer([(0, 1)]).to_dict()).encode(), "not a checkpoint"),
        (lambda _: b'{"format": "lbic.checkpoint", "format_version": 99}', "Upgrade lbic"),
        (lambda text: text.replace(b"\n", b"\r"), ":1: the line is damaged"),
        (lambda text: text.replace(b'{"x": [', b'{"x": [[', 1), ":2: the line is damaged"),
        (lambda text: text + b'{"x": [9, 0, 0], "fun": 0}\n', ":62: the line is damaged"),
    ],
)
def test_other_files_are_refused_and_left_whole(path, spoil, message):
    run(path)
    path.write_bytes(spoil(path.read_bytes()))
    before = files(path.parent)
    with pytest.raises(ValueError, match=message):
        run(path)
    assert files(path.parent) == before


def test_a_folder_is_no_checkpoint(tmp_path):
    with pytest.raises(ValueError, match="not a file"):
        run(tmp_path)


def test_a_second_search_on_the_same_path_is_refused(path):
    def try_again(so_far):
        with pytest.raises(ValueError, match="another search is using this checkpoint"):
            run(path)

    assert run(path, callback=try_again)[0].nit > 0 and len(path.read_text().splitlines()) == 61


def test_a_child_that_outlives_the_search_does_not_hold_the_checkpoint(path):
    context = multiprocessing.get_context("fork")
    begun = context.Event()
    child = context.Process(target=lambda: begun.set() or time.sleep(3600))
    try:
        run(path, callback=lambda _: child.start() or begun.wait())
        assert run(path)[0].nfev == 60
    finally:
        child.kill()
        child.join()


def test_a_full_disk_is_told_and_loses_nothing_that_was_saved(path):
    resource = pytest.importorskip("resource")
    expected, _ = run(None)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, usual[1]))
        with pytest.raises(OSError, match=path.name):
            run(path)

    process = multiprocessing.get_context("fork").Process(target=fill_up)
    process.start()
    process.join()
    found, points = run(path)
    assert process.exitcode == 0 and course(found) == course(expected) and 0 < len(points) < 50


def test_format_1_goes_on(tmp_path):
    for name in ("checkpoint-1.json", "checkpoint-1.json.state"):
        shutil.copy(DATA / name, tmp_path)
    entries = list(map(json.loads, (DATA / "checkpoint-1.json").read_text().splitlines()[1:]))
    found, points = run(tmp_path / "checkpoint-1.json", loss, call=NAMED_CALL, method="lbic-plus")
    assert (len(entries), len(points), found.nfev) == (29, 31, 60)
    assert found.fun == pytest.approx(run(None, loss, call=NAMED_CALL, method="lbic-plus")[0].fun)


@pytest.mark.parametrize(
    ("version", "changes"), [(1, {}), (2, {"maximize": True, "known": [(NAMED_CALL["x0"] | {"n": 9}, 4.5)]})]
)
def test_each_format_of_the_state_spares_the_replay(version, changes, tmp_path, monkeypatch):
    for name in (f"checkpoint-{version}.json", f"checkpoint-{version}.json.state"):
        shutil.copy(DATA / name, tmp_path)
    call, restored, restore = NAMED_CALL | changes | {"method": "lbic-plus"}, [], Record.restore
    monkeypatch.setattr(Record, "restore", lambda self, saved: restored.append(restore(self, saved)))
    found, points = run(tmp_path / f"checkpoint-{version}.json", loss, call=call)
    expected = run(None, loss, call=call)[0].evaluations
    assert len(restored) == 1 and len(points) == 31
    assert found.evaluations.fun.tolist() == pytest.approx(expected.fun.tolist(), nan_ok=True)
