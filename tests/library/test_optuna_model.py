"""`LBICSampler` with a method that takes points one at a time: categories, constraints and warm starts."""

import json
import math

import numpy as np
import optuna
import pytest
from optuna.storages import InMemoryStorage

from lbic.optuna import ROW, STATE, LBICSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CELLS = {"lstm": 3, None: 2, 1: 4, 0.5: 0, "gru": 1}


def study_with(storage=None, direction="minimize", **options):
    sampler = LBICSampler(1, **{"method": "lbic-model"} | options)
    return optuna.create_study(storage=storage, direction=direction, sampler=sampler)


def network(trial):
    cell = trial.suggest_categorical("cell", ["lstm", None, 1, True, 0.5, "gru"])
    rate, size = trial.suggest_float("rate", 1e-6, 1, log=True), trial.suggest_int("size", 1, 1000, log=True)
    return CELLS[cell] + math.log10(rate / 1e-4) ** 2 + math.log(size / 30) ** 2


def plane(trial):
    return trial.suggest_float("x", -2, 2) + trial.suggest_float("y", -2, 2) + trial.suggest_int("n", 0, 5)


def in_the_disc(trial):
    return [trial.params["x"] ** 2 + trial.params["y"] ** 2 - 1, 1.5 - trial.params["n"]]


def distinct(study):
    return len({tuple(trial.params.values()) for trial in study.get_trials(deepcopy=False)})


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_categories_are_searched(direction, sign):
    study = study_with(direction=direction)
    study.optimize(lambda trial: sign * network(trial), 200)
    assert study.best_params == {
        "cell": 0.5,
        "rate": pytest.approx(1e-4, rel=0.2),
        "size": pytest.approx(30, abs=2),
    }


def test_no_discrete_point_is_tried_twice_while_others_are_left():
    def lookup(trial):
        return len(trial.suggest_categorical("c", ["a", "bb", "ccc"])) + trial.suggest_int(
            "k", 1, 12, log=True
        )

    study = study_with()
    study.enqueue_trial({"c": "bb", "k": 5})
    study.optimize(lookup, 36)
    assert distinct(study) == 36
    study.optimize(lookup, 3)
    assert study.best_params == {"c": "a", "k": 1}


def test_constraints_func_steers_and_reaches_optuna():
    study = optuna.create_study(sampler=LBICSampler(1, constraints_func=in_the_disc))
    study.optimize(plane, 250)
    assert max(in_the_disc(study.best_trial)) <= 0
    assert study.best_value == pytest.approx(2 - math.sqrt(2), abs=0.02)


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="came with Optuna 5")
def test_constraints_that_trials_set_steer_or_are_named():
    def constrained(trial):
        value = plane(trial)
        for name, excess in zip(["disc", "n"], in_the_disc(trial), strict=True):
            trial.set_constraint(name, excess)
        return value

    study = study_with()
    study.optimize(constrained, 250)
    assert study.best_value == pytest.approx(2 - math.sqrt(2), abs=0.02)
    with pytest.warns(UserWarning, match="ignores the trials' constraints"):
        study_with(method="lbic").optimize(constrained, 1)


def test_constraints_that_come_later_begin_a_new_search():
    study = study_with()
    study.optimize(plane, 30)
    study.sampler = LBICSampler(1, constraints_func=in_the_disc)
    study.optimize(plane, 250)
    feasible = [trial.value for trial in study.trials if max(in_the_disc(trial)) <= 0]
    assert min(feasible) == pytest.approx(2 - math.sqrt(2), abs=0.02)


def test_bad_constraints_are_named():
    with pytest.raises(ValueError, match=r"'lbic-plus' takes no constraints_func.*lbic-model"):
        LBICSampler(method="lbic-plus", constraints_func=in_the_disc)
    with pytest.raises(TypeError, match="Use constraints_func"):
        LBICSampler(constraints=in_the_disc)
    for wrong in (0.5, [math.nan], "1", None):
        study = study_with(constraints_func=lambda trial, wrong=wrong: wrong)
        with pytest.raises(ValueError, match=r"constraints_func must return a list.*trial 0"):
            study.optimize(plane, 1)


def test_failed_pruned_and_lost_trials_do_not_mislead_it():
    def fragile(trial):
        x = trial.suggest_float("x", -5, 5)
        if x > 3:
            raise ArithmeticError
        value = (x - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2
        trial.report(value + 1, 1)
        if trial.should_prune():
            raise optuna.TrialPruned
        return value

    study = study_with()
    study.optimize(fragile, 10, catch=ArithmeticError)
    study.ask().suggest_float("x", -5, 5)
    study.enqueue_trial({"x": 4.0})
    study.optimize(fragile, 150, catch=ArithmeticError)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "FAIL", "PRUNED", "RUNNING"}
    assert study.best_value < 1e-3


def test_the_trials_of_another_sampler_are_a_warm_start():
    def far_off(trial):
        return sum((trial.suggest_float(f"x{i}", -100, 100) - 70) ** 2 for i in range(4))

    warm, cold = study_with(), study_with()
    for row in np.random.default_rng(1).normal(70, 2, (40, 4)):
        warm.enqueue_trial({f"x{i}": x for i, x in enumerate(row)})
    warm.optimize(far_off, 50)
    cold.optimize(far_off, 11)
    assert 100 * np.median([t.value for t in warm.trials[40:]]) < np.median([t.value for t in cold.trials])


def test_batches_of_64_steer():
    study = study_with()
    for _ in range(6):
        for trial, value in [(trial := study.ask(), network(trial)) for _ in range(64)]:
            study.tell(trial, value)
    assert distinct(study) == 6 * 64 and study.best_value < 0.02


def test_the_state_is_stored_seldom_and_a_trial_s_note_is_small():
    storage, states = InMemoryStorage(), []
    write = storage.set_study_system_attr
    storage.set_study_system_attr = lambda *arguments: (states.append(arguments[1]), write(*arguments))
    study = study_with(storage)
    study.optimize(network, 300)
    assert states.count(STATE) <= 300 / 20
    assert max(len(json.dumps(trial.system_attrs)) for trial in study.trials) < 300
    assert study.trials[-1].system_attrs[ROW] == [0, 299, 0]


def _boosted(trial):
    if trial.suggest_categorical("booster", ["linear", "tree"]) == "linear":
        return 30 + trial.suggest_float("penalty", -5, 5) ** 2
    return (trial.suggest_int("depth", 1, 9) - 7) ** 2 + (trial.suggest_float("rate", -5, 5) - 2) ** 2


@pytest.mark.filterwarnings("error")
def test_conditional_parameters_are_modelled():
    study = optuna.create_study(sampler=LBICSampler(1, method="lbic-model"))
    study.optimize(_boosted, n_trials=60)
    assert list(study.sampler.infer_relative_search_space(study, None)) == [
        "booster",
        "depth",
        "penalty",
        "rate",
    ]
    assert study.best_value < 1e-3


def test_a_parameter_that_was_removed_leaves_the_search():
    study = optuna.create_study(sampler=LBICSampler(1, method="lbic-model"))
    for names in ("ab", "a"):
        study.optimize(
            lambda trial, names=names: sum(trial.suggest_float(n, 0, 1) for n in names), n_trials=10
        )
    assert list(study.sampler.infer_relative_search_space(study, None)) == ["a"]
