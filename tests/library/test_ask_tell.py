"""`lbic.Optimizer`."""

import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, Strict, all_methods, sphere

import lbic

BOX, MASK = [(0, 3), (-5, 5), (2, 2), (0, 1e-3), (-9, 9)], [True, True, False, False, False]
FUN = sphere([3, -2, 2, 1, 0.5])


def advance(optimizer, generations, shuffle=None):
    strict = Strict(FUN, BOX, MASK)
    for _ in range(generations):
        points = optimizer.ask()
        points = shuffle.permutation(points) if shuffle else points
        optimizer.tell(points.tolist(), [1e-6 * strict(x) for x in points])
    return optimizer


def new(**options):
    return lbic.Optimizer(BOX, MASK, seed=1, **options)


def test_restarts_happen_inside():
    optimizer = advance(new(max_restarts=1), 400)
    assert len(optimizer.ask()) == optimizer.popsize == 8 * 2 ** len(optimizer.stops) > 16 and optimizer.done
    np.testing.assert_allclose(optimizer.best_x, [3, -2, 2, 1e-3, 0.5], atol=1e-6)
    assert optimizer.best_fun == 1e-6 * FUN(optimizer.best_x)


@all_methods
def test_rows_may_be_told_in_any_order(method):
    assert (
        advance(new(method=method), 200, np.random.default_rng(0)).to_dict()
        == advance(new(method=method), 200).to_dict()
    )


@all_methods
def test_asking_again_and_sampling_change_nothing(method):
    optimizer = advance(new(method=method), 3)
    points, state = optimizer.ask(), optimizer.to_dict()
    optimizer.ask()[:] = 0
    assert len({Strict(FUN, BOX, MASK)(optimizer.sample(seed)) for seed in range(20)}) == 20
    assert (optimizer.ask() == points).all() and optimizer.to_dict() == state


@all_methods
def test_stds_are_those_of_the_samples(method):
    optimizer = lbic.Optimizer([(-9, 9)] * 2, method=method, seed=1)
    for _ in range(40):
        optimizer.tell(points := optimizer.ask(), 1e4 * points.sum(axis=1) ** 2 + points[:, 0] ** 2)
    samples = [optimizer.sample(seed) for seed in range(500)]
    np.testing.assert_allclose(optimizer.stds, np.std(samples, axis=0), rtol=0.15)


def test_mistakes_are_refused_and_leave_the_state_intact():
    optimizer = advance(new(), 3)
    points, values = optimizer.ask(), np.arange(8.0)
    state = optimizer.to_dict()
    for told, numbers, message in [
        (points[:-1], values[:-1], "all 8 points"),
        (points, values[:-1], "8 values"),
        (points + 1e-9, values, r"points\[0\] is not from the last ask"),
        (points[[0, *range(7)]], values, "told too often"),
        (points, ["a"] * 8, "real number"),
        (points, values + 1j, "real number"),
    ]:
        with pytest.raises(ValueError, match=message):
            optimizer.tell(told, numbers)
        assert optimizer.to_dict() == state
    optimizer.tell(points, [None, *values[1:]])
    state = optimizer.to_dict()
    with pytest.raises(ValueError, match="told once"):
        optimizer.tell(points, values)
    assert optimizer.to_dict() == state


@all_methods
@settings(max_examples=15)
@given(st.integers(0, 250), st.booleans())
def test_a_saved_optimizer_continues_exactly(method, tmp_path_factory, generations, asked):
    generations //= 4 if method == "lbic-model" else 1  # its later stages have tests of their own
    path, optimizer = (
        tmp_path_factory.mktemp("saved") / "état 1.json",
        advance(new(sigma0=0.3, method=method), generations),
    )
    points = optimizer.ask() if asked else None
    optimizer.save(path)
    twins = [
        lbic.Optimizer.load(path),
        pickle.loads(pickle.dumps(optimizer)),
        copy.deepcopy(optimizer),
        optimizer,
    ]
    for twin in twins:
        if asked:
            twin.tell(points, [FUN(x) for x in points])
        advance(twin, 10 if method == "lbic-model" else 100)
    assert all(twin.to_dict() == optimizer.to_dict() for twin in twins)


def test_all_variables_fixed():
    optimizer = pickle.loads(pickle.dumps(lbic.Optimizer([(1, 1), (0.5, 1.5)], [False, True])))
    optimizer.tell(optimizer.ask(), [4])
    assert (optimizer.best_x.tolist(), optimizer.best_fun, optimizer.done) == ([1, 1], 4, True)


def test_format_1_opens_whole():
    saved = json.loads((DATA / "optimizer-1.json").read_text())
    optimizer = lbic.Optimizer.load(DATA / "optimizer-1.json")
    assert (optimizer.nit, optimizer.popsize, optimizer.best_fun) == (210, 16, saved["best"]["fun"])
    np.testing.assert_allclose(
        advance(optimizer, 5).mean, json.loads((DATA / "optimizer-1-mean.json").read_text())
    )


def test_bad_files_are_named(tmp_path):
    state = advance(new(), 2).to_dict()
    for content, message in [
        (json.dumps(state)[:500], "cut short"),
        ("[1]", "not a saved"),
        (json.dumps(state | {"format_version": 99}), "Upgrade lbic"),
        (json.dumps(state | {"stops": ["tolfun"]}), "damaged"),
        (json.dumps(state | {"search": {}}), "damaged"),
    ]:
        (tmp_path / "state").write_text(content)
        with pytest.raises(ValueError, match=f"state: .*{message}"):
            lbic.Optimizer.load(tmp_path / "state")
