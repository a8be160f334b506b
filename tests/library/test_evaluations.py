"""`maximize`, `result.evaluations`, failures that don't end a search, and the pictures."""

import json
import math
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import all_methods, sphere

import lbic
from lbic.library import history

BOX, MASK, BOWL = [(-5, 5)] * 3, [True, False, False], sphere([1, -2, 0.5])
SPACE = {
    "n": lbic.Integer(1, 99, log=True),
    "seconds": lbic.Real(0, 1, step=0.1),
    "c $1$": lbic.Choice(["a", None, (1, 2)]),
}


def loss(p):
    return math.log(p["n"] / 9) ** 2 + (p["seconds"] - 0.3) ** 2 + (p["c $1$"] is not None)


def breaks(x):
    if x[0] > 2:
        raise ZeroDivisionError("off the edge")
    return math.nan if x[0] < -1 else BOWL(x)


@pytest.mark.parametrize("constraints", [(), LinearConstraint([1, 1, 0], 0)])
def test_maximize_is_minimize_with_every_value_in_the_users_sign(every_method, constraints, tmp_path):
    def search(call, sign):
        seen, path = [], tmp_path / f"{sign}.json"
        found = call(
            lambda x: sign * (7 + BOWL(x)),
            BOX,
            MASK,
            method=every_method,
            constraints=constraints,
            known=[([4, 4, 4], sign * 60.0)],
            target=sign * 8.5,
            max_evals=300,
            seed=1,
            checkpoint=path,
            callback=lambda result: seen.append(result.fun),
        )
        saved = [json.loads(line)["fun"] for line in path.read_text().splitlines()[1:]]
        steps = [value for step in found.history for value in step[2:5]]
        return found, [found.fun, *found.evaluations.fun, *seen, *saved, *steps]

    (low, lows), (high, highs) = search(lbic.minimize, 1), search(lbic.maximize, -1)
    assert (high.reason, high.success, high.x.tolist()) == ("target", True, low.x.tolist())
    assert highs == [-value for value in lows] and -8.5 <= high.fun <= -7


def test_a_checkpoint_knows_its_direction(tmp_path):
    call = {"method": "lbic", "max_evals": 9, "seed": 1, "checkpoint": tmp_path / "a"}
    lbic.maximize(BOWL, BOX, **call)
    with pytest.raises(ValueError, match="differs in maximize"):
        lbic.minimize(BOWL, BOX, **call)


def test_an_optimizer_maximises_also_after_it_was_saved(every_method):
    optimizer = lbic.Optimizer(BOX, MASK, method=every_method, maximize=True, seed=1)
    assert optimizer.best_fun == -math.inf
    for step in range(150):
        if step == 20:
            optimizer = lbic.Optimizer.from_dict(json.loads(json.dumps(optimizer.to_dict())))
        x = optimizer.suggest()
        optimizer.observe(x, math.inf if step == 3 else 9 - BOWL(x))
    assert 8.5 < optimizer.best_fun == 9 - BOWL(optimizer.best_x)


def test_the_bar_shows_the_users_sign(capsys):
    lbic.maximize(lambda x: 12345 - x[0] ** 2, [(-1, 1)], True, progress=True)
    assert "best 12345" in capsys.readouterr().err


@pytest.mark.parametrize("new", [{"maximize": True}, {"first": []}, {"known": []}, {"catch": Exception}])
def test_a_new_argument_makes_lbic_model_the_default(new):
    found, expected = (
        lbic.minimize(BOWL, BOX, max_evals=9, seed=1, **new, **m) for m in ({}, {"method": "lbic-model"})
    )
    assert found.evaluations.fun.tolist() == expected.evaluations.fun.tolist()


def test_the_frame_holds_each_call_in_the_users_values(every_method):
    def logged(p):
        calls.append([*p.values(), loss(p)])
        return calls[-1][-1]

    calls = []
    found = lbic.minimize(logged, SPACE, method=every_method, max_evals=30, seed=1)
    frame = pickle.loads(pickle.dumps(found)).evaluations
    assert list(frame) == ["n", "x.seconds", "c $1$", "fun", "feasible", "seconds", "error"]
    assert [list(row) for row in frame.iloc[:, :4].itertuples(index=False)] == calls
    assert list(frame.index) == list(range(30)) and frame.n.dtype == int
    assert frame.feasible.all() and frame.error.isna().all()


def test_seconds_are_those_of_the_call():
    frame = lbic.minimize(lambda x: time.sleep(0.02 * x[0]) or 0, [(0, 1)], True).evaluations
    assert (frame.seconds >= 0.02 * frame.x0).all() and len(frame) == 2


@pytest.mark.parametrize("workers", [1, map, "threads"])
def test_failures_have_their_causes_also_after_resuming(every_method, workers, tmp_path):
    limit = NonlinearConstraint(lambda x: x[1], -np.inf, 0)
    with ThreadPoolExecutor(2) as threads:
        for budget in (25, 60):
            found = lbic.minimize(
                breaks,
                BOX,
                MASK,
                method=every_method,
                constraints=limit,
                first=[[3, 0, 0], [-2, 0, 0], [0, 1, 0]],
                catch=ArithmeticError,
                workers=threads if workers == "threads" else workers,
                max_evals=budget,
                seed=1,
                checkpoint=tmp_path / "a",
            )
    frame = found.evaluations
    causes = np.select([frame.x0 > 2, frame.x0 < -1], ["ZeroDivisionError: off the edge", "fun is nan"], "")
    assert frame.error.fillna("").tolist() == causes.tolist() and len(frame) == found.nfev == 60
    assert frame.feasible.equals(frame.fun.notna() & (frame.x1 <= 1e-6)) and frame.seconds.notna().all()
    assert found.fun == frame.fun[frame.feasible].min()


def test_only_the_named_exceptions_are_caught():
    with pytest.raises(ZeroDivisionError):
        lbic.minimize(breaks, BOX, MASK, first=[[3, 0, 0]], catch=(KeyError, OSError))
    found = lbic.minimize(lambda x: {}["typo"], BOX, catch=Exception, max_evals=3)
    assert not found.success and "KeyError: 'typo'" in found.message


@all_methods
def test_an_evaluation_that_hangs_is_a_failure_and_is_not_tried_again(method, tmp_path):
    def hangs(x):
        time.sleep(1000 * (x[0] == 2))
        return x[0]

    call = {"method": method, "checkpoint": tmp_path / "a", "seed": 1}
    found = lbic.minimize(hangs, [(0, 3)], True, eval_timeout=1, **call)
    for frame in (found.evaluations, lbic.minimize(hangs, [(0, 3)], True, **call).evaluations):
        (failed,) = frame[frame.error.notna()].itertuples()
        assert failed.x0 == 2 and failed.seconds >= 1 and "1 s" in failed.error and len(frame) == 4


def test_past_the_limit_the_frame_has_the_latest_rows_and_the_best(monkeypatch):
    monkeypatch.setattr(history, "MAX_ROWS", 20)
    values = iter([5, 1, *range(2, 100)])
    frame = lbic.minimize(lambda x: next(values), BOX, max_evals=100).evaluations
    assert list(frame.index) == [1, *range(80, 100)] and frame.fun.tolist() == list(frame.index)


def test_a_search_loads_no_pandas():
    code = (
        "import lbic, sys; lbic.minimize(sum, [(0, 0)], known=[([0], 0)]); sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"eval_timeout": 0}, "eval_timeout must be a positive number"),
        ({"eval_timeout": "10"}, "eval_timeout must be a positive number"),
        ({"eval_timeout": 9, "workers": map}, "Give workers a number"),
        ({"eval_timeout": 9, "vectorized": True}, "Give workers a number"),
        ({"catch": True}, "catch must be a class"),
        ({"catch": KeyboardInterrupt}, "catch must be a class"),
        ({"workers": ThreadPoolExecutor}, r"Make one, as in ThreadPoolExecutor\(4\)"),
        ({"maximize": "yes"}, "maximize must be True or False"),
    ],
)
def test_a_bad_argument_is_named_before_the_first_evaluation(arguments, message):
    with pytest.raises(ValueError, match=message):
        lbic.minimize(lambda x: pytest.fail("evaluated"), BOX, **arguments)


@pytest.fixture(scope="module")
def searched():
    space = SPACE | {"inert": lbic.Real(0, 1)}
    return lbic.maximize(lambda p: -loss(p), space, method="lbic", max_evals=60, seed=1)


def test_convergence_draws_the_best_value_so_far(searched, tmp_path):
    line = searched.plot("convergence", tmp_path / "a.png").axes[0].lines[-1]
    assert line.get_ydata().tolist() == searched.evaluations.fun.cummax().tolist()
    assert line.get_xdata().tolist() == list(range(1, 61)) and (tmp_path / "a.png").stat().st_size


def test_variables_draws_each_in_its_own_values(searched, tmp_path):
    n, step, choice, _ = searched.plot("variables", tmp_path / "a.pdf").axes
    frame = searched.evaluations
    assert n.get_xscale() == "log" and n.lines[0].get_xydata().tolist() == frame[["n", "fun"]].values.tolist()
    assert step.lines[0].get_xdata().tolist() == frame["x.seconds"].tolist()
    labels = [label.get_text() for label in choice.get_xticklabels()]
    assert [labels[int(x)] for x in choice.lines[0].get_xdata()] == list(map(str, frame["c $1$"]))
    assert choice.get_xlabel() == r"c \$1\$"


def test_importance_puts_the_inert_variable_last(searched, tmp_path):
    (axes,) = searched.plot("importance", tmp_path / "a.svg").axes
    shares = pd.Series(
        [bar.get_width() for bar in axes.patches], [t.get_text() for t in axes.get_yticklabels()]
    )
    assert shares.sum() == pytest.approx(100) and shares.idxmax() == "n" and shares["inert"] < 5


def test_a_path_may_stand_in_the_place_of_the_kind(searched, tmp_path, caplog, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(searched.plot("a.png").axes) == len(searched.plot(path="b.png").axes) == 3
    searched.plot("importances")
    assert "Did you mean 'importance'?" in caplog.text and len(list(tmp_path.iterdir())) == 3
    with pytest.raises(ValueError, match="kind must be one of"):
        searched.plot("importances", "c.png")
