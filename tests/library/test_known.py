"""`first` and `known`: beginning from earlier results, also in another space."""

import io
import math
import subprocess
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT, sphere, wait_until

import lbic

BOX, MASK, BOWL = [(-5, 5)] * 3, [True, False, False], sphere([1, -2, 0.5])
SPACE = {
    "n": lbic.Integer(1, 2000),
    "rate": lbic.Real(1e-5, 1 / 3, log=True),
    "cell": lbic.Choice(["größe", None, (1, 2)]),
    "flag": lbic.Choice([True, False]),
    "width": lbic.Ordinal([0.5, 32]),
}
POINTS = [
    dict(zip(SPACE, values, strict=True))
    for values in [
        (1200, 1 / 3, "größe", True, 0.5),
        (3, 1e-5, None, False, 32),
        (5, 0.125, (1, 2), True, 32),
    ]
]
PAIRS = list(zip(POINTS, [1234.5, -2.5, math.nan], strict=True))


def never(x):
    pytest.fail("evaluated")


def read(known, space=SPACE, **arguments):
    """The target is met at once, so the result holds only what was known."""
    return lbic.minimize(never, space, known=known, target=1e9, method="lbic", **arguments)


@pytest.mark.parametrize("workers", [1, 3])
def test_first_points_come_before_any_other_and_once(every_method, workers, tmp_path):
    first = [[4, 4, 4], [-3, 0, 0], [4, 4, 4], [2, 2, 2], [3, 3, 3]]
    with ThreadPoolExecutor(workers) as pool:
        call = {
            "method": every_method,
            "first": first,
            "x0": [0, 1, 1],
            "seed": 1,
            "checkpoint": tmp_path / "a",
        }
        call |= {"known": [([2, 2, 2], 19.25)], "workers": pool if workers > 1 else 1}
        for budget in (4, 20):
            frame = lbic.minimize(BOWL, BOX, MASK, max_evals=budget, **call).evaluations
    points = frame.loc[0:, ["x0", "x1", "x2"]].values.tolist()
    assert sorted(points[:4]) == [[-3, 0, 0], [0, 1, 1], [3, 3, 3], [4, 4, 4]]
    assert len(points) == 20 and not frame.duplicated(["x0", "x1", "x2"]).any()


def test_known_points_are_free_are_not_repeated_and_may_be_the_answer(every_method):
    box = [(0, 5)] * 2
    earlier = lbic.minimize(sphere(2), box, True, first=[[2, 2]], method=every_method, max_evals=10, seed=1)
    later = lbic.minimize(sphere(2), box, True, known=earlier, method=every_method, max_evals=12, seed=1)
    frame = later.evaluations
    assert (later.nfev, later.fun, later.x.tolist()) == (12, 0, [2, 2])
    assert list(frame.index) == list(range(-10, 12)) and not frame.duplicated(["x0", "x1"]).any()


def test_known_points_steer_the_search(every_method):
    def median(**known):
        runs = [
            lbic.minimize(BOWL, BOX, MASK, method=every_method, max_evals=7, seed=s, **known)
            for s in range(5)
        ]
        return np.median([run.evaluations.loc[0:].fun for run in runs])

    near = [[1, -2, 0.5] + np.random.default_rng(i).normal(0, 0.3, 3) * [0, 1, 1] for i in range(30)]
    assert median(known=[(x, BOWL(x)) for x in near]) < median() / 3


def test_a_resumed_search_is_the_one_that_was_never_stopped(every_method, tmp_path):
    def interrupted(x):
        calls.append(x)
        if len(calls) in (2, 9, 21):
            raise KeyboardInterrupt
        return BOWL(x)

    calls, known = [], [([i, i, 0], BOWL(np.array([i, i, 0]))) for i in range(-3, 3)]
    call = {
        "method": every_method,
        "known": known,
        "first": [[0, 1, 2], [1, 2, 3]],
        "max_evals": 30,
        "seed": 1,
    }
    for _ in range(4):
        found = lbic.minimize(interrupted, BOX, MASK, checkpoint=tmp_path / "a", **call)
    expected = lbic.minimize(BOWL, BOX, MASK, **call)
    assert found.evaluations.drop(columns="seconds").equals(expected.evaluations.drop(columns="seconds"))
    with pytest.raises(ValueError, match="differs in known"):
        lbic.minimize(BOWL, BOX, MASK, checkpoint=tmp_path / "a", **call | {"known": known[1:]})


def as_csv(frame, **how):
    return frame.to_csv(**how)


FILES = {
    "plain": lambda frame: as_csv(frame).encode(),
    "from Excel": lambda frame: (
        as_csv(frame, index=False, float_format="%.10g", lineterminator="\r\n")
        .replace("True", "TRUE")
        .replace("False", "FALSE")
        .encode("utf-8-sig")
    ),
    "from a German Excel": lambda frame: (
        ("sep=;\n" + as_csv(frame, sep=";", decimal=","))
        .replace(";1200;", ";1.200;")
        .replace(";1234,5;", ";1.234,5;")
        .encode("cp1252")
    ),
    "Unicode text": lambda frame: as_csv(frame, sep="\t").encode("utf-16"),
    "from a Mac": lambda frame: unicodedata.normalize("NFD", as_csv(frame)).replace("\n", "\r").encode(),
    "tidied": lambda frame: (
        ("My search\n\n" + as_csv(frame.iloc[:, ::-1].rename(columns=lambda c: f"{c.title()} ")) + ",,,\n")
        .replace("-2.5", "−2.5")
        .replace("1234.5", '"1,234.5"')
        .encode()
    ),
}


@pytest.mark.parametrize("form", ["result", "frame", "checkpoint", "read_csv", *FILES])
def test_every_form_gives_the_same_points(form, tmp_path):
    earlier = read(PAIRS, checkpoint=tmp_path / "checkpoint")
    frame = earlier.evaluations
    known = {
        "result": earlier,
        "frame": frame,
        "checkpoint": tmp_path / "checkpoint",
        "read_csv": pd.read_csv(io.StringIO(as_csv(frame))),
    }.get(form, tmp_path / "table.csv")
    if form in FILES:
        known.write_bytes(FILES[form](frame))
    found = read(known)
    assert (found.x, found.fun, found.nfev) == (POINTS[1], -2.5, 0)
    rows = found.evaluations[list(SPACE)].to_dict("records")
    assert [row | {"rate": pytest.approx(row["rate"])} for row in rows] == POINTS
    assert found.evaluations.fun.tolist() == pytest.approx([1234.5, -2.5, math.nan], nan_ok=True)


def test_a_checkpoint_of_format_1_can_be_known():
    lines = len((DATA / "checkpoint-1.json").read_text().splitlines())
    header = pd.read_json(DATA / "checkpoint-1.json", lines=True).problem[0]
    space = lbic.solvers.inputs.named_space.restore_space(header["bounds"]).kinds
    limit = {"type": "ineq", "fun": lambda p: p["n"] - 6}
    assert len(read(DATA / "checkpoint-1.json", space, constraints=limit).evaluations) == lines - 1


def test_in_another_space_only_the_points_that_fit_count(caplog):
    wider = SPACE | {"n": lbic.Integer(1, 9999), "cell": lbic.Choice(["new", (1, 2), "größe", None])}
    assert read(read(PAIRS), wider).x == POINTS[1] and not caplog.text
    fixed = read(read(PAIRS), SPACE | {"flag": lbic.Choice([True])})
    assert (fixed.x, len(fixed.evaluations)) == (POINTS[0], 2)
    assert "2 of 3 points are used. The other 1 lie outside" in caplog.text and "'flag'" in caplog.text


def test_a_new_variable_needs_the_value_that_it_had():
    space, earlier = SPACE | {"dropout": lbic.Real(0, 1)}, read(PAIRS)
    with pytest.raises(ValueError, match=r"known_defaults=\{'dropout': ...\}"):
        read(earlier, space)
    expected = POINTS[1] | {"dropout": 0.25}
    assert read(earlier, space, known_defaults={"dropout": 0.25}).x == expected
    assert read(earlier.evaluations.assign(dropout=0.25), space).x == expected


def test_known_points_meet_todays_constraints():
    assert read(PAIRS, constraints={"type": "ineq", "fun": lambda p: p["n"] - 4}).x == POINTS[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"first": POINTS[0]}, "first must be a list of points"),
        ({"first": [POINTS[0] | {"n": 0}]}, r"first\[0\]\['n'\] must be a number from 1"),
        ({"first": POINTS, "max_evals": 2}, "first has 3 points, but max_evals is 2"),
        ({"known": 3}, "known must be a Result"),
        ({"known": POINTS}, r"known\[0\] must be a pair"),
        ({"known": [([1, 2], 3)]}, "must be a dict"),
        ({"known": [(POINTS[0], "low")]}, "fun is 'low', which is not clearly a number"),
        ({"known": [(POINTS[0], "1,200")]}, "fun is '1,200', which is not clearly a number"),
        (
            {"known": [(POINTS[0] | {"rates": 1}, 1)]},
            "'rates', which is not in the space. Did you mean 'rate'",
        ),
        ({"known": pd.DataFrame(POINTS)}, "Its column must be called fun"),
        ({"known": "absent.csv"}, "absent.csv: can't read it"),
        ({"known": "table.xlsx"}, "save it as CSV"),
        ({"known": "same", "checkpoint": "same"}, "the same file"),
        ({"known": PAIRS, "known_defaults": {"m": 1}}, "known_defaults has 'm'"),
        ({"known": PAIRS, "known_defaults": {"n": 0}}, r"known_defaults\['n'\] must be a number from 1"),
        ({"known_defaults": {"n": 1}}, "known, which is missing"),
    ],
)
def test_a_bad_use_is_named_before_the_first_evaluation(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        lbic.minimize(never, SPACE, **arguments)
    assert not list(tmp_path.iterdir())


def test_a_variable_that_has_left_the_space_is_refused():
    with pytest.raises(ValueError, match="'flag', which is not in the space"):
        read(read(PAIRS).evaluations, {name: kind for name, kind in SPACE.items() if name != "flag"})


def test_the_example_survives_a_kill_and_goes_on_in_a_wider_space(tmp_path):
    command, journal = [sys.executable, ROOT / "examples/tune_model.py"], tmp_path / "first.json"
    killed = subprocess.Popen(command, cwd=tmp_path)
    wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 5)
    killed.kill()
    killed.wait()
    kept = journal.read_text().split("\n")[:-1]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
    lines, frame = journal.read_text().splitlines(), pd.read_csv(tmp_path / "evaluations.csv", index_col=0)
    assert len(kept) < len(lines) == 31 and lines[: len(kept)] == kept
    earlier, later = frame.loc[:-1], frame.loc[0:]
    assert len(earlier) == len(later) == 30 and earlier.C.max() <= 1
    assert ((later.C > 1) | (later.gamma < 1e-3) | (later.coef0 > 0)).any()
    assert frame.degree.notna().equals(frame.kernel == "poly") and frame.fun.max() > 0.9
    assert len(list(tmp_path.glob("*.png"))) == 3


@pytest.mark.parametrize("form", ["result", "checkpoint", "csv"])
def test_a_point_that_was_infeasible_does_not_become_the_answer(form, tmp_path, caplog):
    limit = {"type": "ineq", "fun": lambda p: p["n"] - 4}
    earlier = read(PAIRS, constraints=limit, checkpoint=tmp_path / "checkpoint")
    earlier.evaluations.to_csv(tmp_path / "csv")
    assert read(earlier if form == "result" else tmp_path / form).x == POINTS[0]
    assert "1 points are left out" in caplog.text
    assert read(earlier.evaluations.drop(columns="feasible")).x == POINTS[1]


def test_a_search_of_the_other_direction_is_refused(tmp_path):
    for known in read(PAIRS, checkpoint=tmp_path / "a"), tmp_path / "a":
        with pytest.raises(ValueError, match="of a search that minimised"):
            lbic.maximize(never, SPACE, known=known)


def test_a_variable_that_has_become_conditional_is_named(caplog):
    read(PAIRS, SPACE | {"n": lbic.Integer(1, 2000, only_if={"flag": True})})
    assert "a value for n where only_if now makes it inactive" in caplog.text


def test_a_known_failure_is_tried_again_if_it_is_among_the_first():
    found = lbic.minimize(lambda p: -9, SPACE, known=PAIRS, first=POINTS[2:], method="lbic", max_evals=1)
    assert (found.x, found.fun) == (POINTS[2], -9)
