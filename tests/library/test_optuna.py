"""`lbic.optuna.LBICSampler` in one process."""

import math
import pickle
import sys
import types
import warnings

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import FloatDistribution, IntDistribution
from support import all_methods, cma_methods

from lbic.library.optuna.axes import RangeAxis, obstacle
from lbic.optuna import ROW, STATE, LBICSampler
from lbic.solvers.methods import METHODS, Method
from lbic.solvers.options import RestartOptions
from lbic.solvers.strategy import Strategy

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def objective(trial):
    x, n = trial.suggest_float("x", -5, 5), trial.suggest_int("n", -10, 20, step=3)
    rate, size = trial.suggest_float("rate", 1e-6, 1, log=True), trial.suggest_int("size", 1, 1000, log=True)
    share = trial.suggest_float("share", 0.1, 0.7, step=0.1)
    assert (
        n % 3 == 2
        and type(size) is int
        and 0.1 <= share <= 0.7
        and abs(10 * share - round(10 * share)) < 1e-9
    )
    if trial.number and "fixed_params" not in trial.study.get_trials(False)[trial.number].system_attrs:
        assert trial.params == trial.relative_params  # Optuna has accepted each of our values
    return (
        (x - 1) ** 2
        + (n - 8) ** 2 / 9
        + math.log10(rate / 1e-4) ** 2
        + math.log(size / 30) ** 2
        + 10 * (0.7 - share)
    )


def study_with(method="lbic", **options):
    return optuna.create_study(sampler=LBICSampler(seed=1, method=method), **options)


def sphere(trial, n=3):
    return sum((trial.suggest_float(f"x{i}", -10, 10) - 3) ** 2 for i in range(n))


def points(trials):
    return [tuple(trial.params.values()) for trial in trials]


def late_median(study, count=30):
    return np.median([trial.value for trial in study.get_trials(deepcopy=False)[-count:]])


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_steps_and_logs_are_optimised(direction, sign):
    study = study_with(direction=direction)
    study.optimize(lambda trial: sign * objective(trial), n_trials=600)
    assert study.best_params == pytest.approx(
        {"x": 1, "n": 8, "rate": 1e-4, "size": 30, "share": 0.7}, rel=0.05
    )


def test_failed_and_pruned_trials_rank_last():
    def fragile(trial):
        x, n = trial.suggest_float("x", -5, 5), trial.suggest_int("n", 0, 9)
        if x > 2:
            raise ArithmeticError
        if n > 6:
            trial.report(-100, 0)
            raise optuna.TrialPruned
        return math.nan if n == 0 else (x - 1) ** 2 + (n - 3) ** 2

    study = study_with()
    study.optimize(fragile, n_trials=250, catch=ArithmeticError)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "FAIL", "PRUNED"}
    assert study.best_value < 1e-4


def test_a_study_resumed_from_sqlite_goes_on_as_an_unbroken_one(tmp_path):
    unbroken = study_with()
    unbroken.optimize(objective, n_trials=30)
    for count in (12, 5, 13):
        study = study_with(storage=f"sqlite:///{tmp_path}/db", study_name="s", load_if_exists=True)
        study.sampler = pickle.loads(pickle.dumps(study.sampler))
        study.optimize(objective, n_trials=count)
    assert [trial.params for trial in study.trials] == [trial.params for trial in unbroken.trials]


def test_abandoned_enqueued_and_parallel_trials_do_not_stall_it():
    study = study_with()
    study.optimize(objective, n_trials=3)
    objective(study.ask())  # never told
    study.enqueue_trial({"x": 4.0})
    study.optimize(objective, n_trials=1)
    assert study.trials[-1].params["x"] == 4 and study.trials[-1].system_attrs[ROW][2] is None
    study.optimize(objective, n_trials=80, n_jobs=3)
    assert len({trial.params["x"] for trial in study.trials}) == 85
    assert study.trials[-1].system_attrs[ROW][1] >= 4


def test_other_parameters_get_one_warning():
    def mixed(trial):
        kind, x = trial.suggest_categorical("kind", ["a", "b"]), trial.suggest_float("x", -5, 5)
        return x**2 + (1e-9 * trial.suggest_int("depth", 1, 5) if kind == "a" else 0)

    study = study_with()
    with warnings.catch_warnings(record=True, action="always") as caught:
        study.optimize(mixed, n_trials=150)
    assert ["'kind'" in str(warning.message) for warning in caught] == [True]
    assert study.best_value < 1e-4


def test_bad_use_is_named():
    with pytest.raises(TypeError, match="popsize"):
        LBICSampler(popsiz=8)
    with pytest.raises(TypeError, match="independent_sampler must be an Optuna sampler"):
        LBICSampler(independent_sampler=optuna.samplers.TPESampler)
    with pytest.raises(ValueError, match="one objective"):
        study_with(directions=["minimize"] * 2).optimize(lambda trial: (1, 2), n_trials=1)


def test_another_method_begins_a_new_search():
    study = study_with()
    study.optimize(objective, n_trials=15)
    study.sampler = LBICSampler(seed=1, method="lbic-plus", tolfun=1e-3)
    study.optimize(objective, n_trials=600)
    saved = study._storage.get_study_system_attrs(study._study_id)[STATE]["optimizer"]
    assert saved["method"] == "lbic-plus" and saved["stops"] and study.best_value < 1e-2


@all_methods
def test_hyperband_s_brackets_share_one_search(method):
    def training(trial):
        value = sphere(trial)
        for step in (1, 3, 9, 27):
            trial.report(value + 1 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = study_with(method, study_name="s", pruner=optuna.pruners.HyperbandPruner(1, 27))
    study.optimize(training, n_trials=200)
    assert len(set(points(study.trials))) == 200
    assert study.best_value < 0.01


@pytest.mark.parametrize(
    "ranges",
    [
        [{"a": (0, 1), "b": (0, 1)}, {"a": (0, 4), "b": (0, 4)}],
        [{"a": (-9, 9), "b": (0, 4)}, {"a": (1, 2), "b": (0, 4)}],
        [{"a": (0, 4)}, {"a": (0, 4), "b": (0, 4)}],
        [{"old": (0, 4)}, {"a": (0, 4), "b": (0, 4)}],
        [{"a": (0, 4), "b": (0, 4)}, {"a": (0, 1), "b": (0, 1)}, {"a": (0, 4), "b": (0, 4)}],
    ],
    ids=["wider", "narrower", "added", "renamed", "and back"],
)
def test_an_edited_objective_is_searched_anew(ranges):
    study = optuna.create_study(sampler=LBICSampler(1, warn_independent_sampling=False))
    for edit, count in zip(ranges, [*[25] * (len(ranges) - 1), 180], strict=True):
        study.optimize(lambda t, r=edit: sum((t.suggest_float(k, *r[k]) - 1.6) ** 2 for k in r), count)
    assert late_median(study) < 1e-3


def test_a_range_that_keeps_changing_is_named_and_leaves_the_search_alone():
    def nested(trial):
        x = trial.suggest_float("x", 1, 5)
        return (x - 2) ** 2 + 1e-9 * trial.suggest_float("y", 0, x)

    study = study_with()
    with pytest.warns(UserWarning, match="'y'.*same range"):
        study.optimize(nested, n_trials=100)
    assert study.trials[-1].system_attrs[ROW][0] == 1 and study.best_value < 1e-4


@pytest.mark.parametrize(("seed", "before"), [(2, 0), (2, 3), (1, 3)])
def test_copied_trials_count_as_they_would_without_their_attributes(seed, before):
    old = study_with()
    old.optimize(sphere, n_trials=40)
    bare = [
        optuna.create_trial(params=t.params, distributions=t.distributions, value=t.value) for t in old.trials
    ]
    outcomes = []
    for trials in (old.trials, bare):
        study = optuna.create_study(sampler=LBICSampler(seed))
        study.optimize(sphere, n_trials=before)
        study.add_trials(trials)
        study.optimize(sphere, n_trials=30)
        outcomes.append(points(study.trials))
    assert outcomes[0] == outcomes[1]


def test_a_few_trials_copied_from_a_study_with_the_same_seed_are_not_run_again():
    old, study = study_with(), study_with()
    old.optimize(sphere, n_trials=6)
    study.add_trials(old.trials)
    study.optimize(sphere, n_trials=10)
    assert len(set(points(study.trials))) == 16


def test_partly_enqueued_trials_do_not_end_a_generation():
    study = study_with()
    for x in range(20):
        study.enqueue_trial({"x0": x / 2})
    study.optimize(sphere, n_trials=21)
    assert study.trials[-1].system_attrs[ROW] == [0, 0, 0]


def in_batches(study, count, size):
    for _ in range(count):
        batch = [(trial := study.ask(), sphere(trial)) for _ in range(size)]
        for trial, value in reversed(batch):
            study.tell(trial, value)


@cma_methods
def test_batches_of_64_steer_with_every_trial(method):
    study = study_with(method)
    in_batches(study, 8, 64)
    trials = study.get_trials(deepcopy=False)
    assert {trial.system_attrs[ROW][2] for trial in trials[-64:]} == set(range(64))
    assert len(set(points(trials))) == len(trials) and late_median(study, 64) < 1


def test_a_popsize_that_the_user_has_set_is_kept():
    study = optuna.create_study(sampler=LBICSampler(1, popsize=5))
    in_batches(study, 4, 12)
    assert [trial.system_attrs[ROW][2] for trial in study.trials[-12:]] == [*range(5), *[None] * 7]


@pytest.mark.parametrize("method", METHODS)
def test_huge_ranges_are_searched(method):
    def huge(trial):
        size, fine = trial.suggest_int("size", 0, 2**63 - 1), trial.suggest_float("fine", 0, 1e3, step=1e-7)
        assert not trial.number or trial.params == trial.relative_params
        return 1 - size / 2**63 + (fine / 1e3 - 0.7) ** 2

    study = study_with(method)
    study.optimize(huge, n_trials=150)
    assert study.best_value < 1e-3


@pytest.mark.parametrize("odd", [FloatDistribution(0, 1e305), IntDistribution(0, 3 * 2**60, step=3)])
def test_a_range_that_cannot_be_searched_is_named(odd):
    study = study_with()
    with pytest.warns(UserWarning, match="'odd'.*passes"):
        for _ in range(3):
            study.tell(trial := study.ask({"odd": odd}), sphere(trial))
    assert study.trials[-1].system_attrs[ROW] == [0, 0, 1]


@given(st.integers(-(2**64), 2**64), st.integers(10**4, 2**64), st.integers(1, 9), st.floats(0, 1))
def test_optuna_accepts_every_integer_that_is_decoded(low, width, step, share):
    distribution = IntDistribution(low, low + width - width % step, step=step)
    if not obstacle(distribution, False):
        axis = RangeAxis(distribution)
        value = axis.decode(float(round(share * axis.bounds[1])))
        assert type(value) is int and distribution._contains(distribution.to_internal_repr(value))


class Shrinking(Strategy):
    """A plain strategy: a cloud that halves around its best point."""

    def __init__(self, space, options, start, rng, later_space=None, stops=()):
        super().__init__(space, options, start, rng, later_space, stops)
        self.restore({"mean": start, "stds": space.stds, "points": []})

    mean = property(lambda self: self.centre)
    stds = property(lambda self: self.spread)

    def draw(self, rng):
        return self.space.repair(rng.normal(self.centre, self.spread))

    def ask(self):
        if not len(self.points):
            self.points = np.array([self.draw(self.rng) for _ in range(12)])
        return self.points

    def tell(self, values):
        self.restore({"mean": self.points[np.argmin(values)], "stds": self.spread / 2, "points": []})

    def save(self):
        return {"mean": self.centre.tolist(), "stds": self.spread.tolist(), "points": self.points.tolist()}

    def restore(self, saved):
        self.centre, self.spread, self.points = (np.array(saved[key]) for key in ("mean", "stds", "points"))


def test_a_new_method_needs_only_its_line_in_the_registry(monkeypatch):
    monkeypatch.setitem(sys.modules, "shrinking", types.SimpleNamespace(Shrinking=Shrinking))
    monkeypatch.setitem(METHODS, "shrinking", Method("shrinking:Shrinking", RestartOptions))
    study = study_with("shrinking")
    study.optimize(lambda trial: sphere(trial, 1), n_trials=100)
    assert study.best_value < 1e-3


def test_an_optuna_without_a_private_name_that_we_need_is_named(monkeypatch):
    study = study_with("lbic")
    monkeypatch.delattr(optuna.Study, "_get_trials")
    with pytest.raises(RuntimeError, match=r"needs Study._get_trials, which Optuna \S+ lacks"):
        study.sampler.infer_relative_search_space(study, None)
