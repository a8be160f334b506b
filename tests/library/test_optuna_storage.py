"""`LBICSampler` and the study's storage: resuming, sharing, kills, and studies in older formats."""

import json
import math
import pickle
import shutil
import threading

import numpy as np
import optuna
import pytest
from mariadb_server import mariadb, shared_study, sphere
from optuna.storages import InMemoryStorage
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState
from support import DATA, cma_methods, require, wait_until

from lbic.library.optuna import private, state, turns
from lbic.library.optuna.generations import GenerationAssigner
from lbic.optuna import ROW, STATE, LBICSampler
from lbic.solvers.methods import METHODS

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:LBICSampler leaves")
every_method = pytest.mark.parametrize("method", METHODS)


def mixed(trial):
    """The objective of the studies in data/optuna-1 and data/optuna-2."""
    x, n = trial.suggest_float("x", -5, 5), trial.suggest_int("n", -10, 20, step=3)
    rate = trial.suggest_float("rate", 1e-6, 1, log=True)
    kind = trial.suggest_categorical("kind", ["a", "bb", "ccc"])
    return (x - 1) ** 2 + (n - 8) ** 2 / 9 + math.log10(rate / 1e-4) ** 2 + len(kind) / 100


def floats(trial):
    return sum(trial.suggest_float(name, -5, 5) ** 2 for name in "abcd")


def job(storage=None, name="s", sampler=None, **options):
    """The study as a new process opens it."""
    sampler = sampler or LBICSampler(1, **options)
    return optuna.create_study(storage=storage, study_name=name, load_if_exists=True, sampler=sampler)


def after(count, study):
    study.optimize(mixed, count)
    return study


def params(study):
    return [trial.params for trial in study.get_trials(deepcopy=False)]


def distinct(study):
    return len({tuple(sorted(point.items())) for point in params(study)})


def attributes(study):
    return study._storage.get_study_system_attrs(study._study_id)


def numbers(points, names=("x", "n", "rate", "kind")):
    """As an array, since the last bits may differ between machines."""
    return np.array([[len(p[name]) if name == "kind" else p[name] for name in names] for p in points])


def released_trials(method):
    return json.loads((DATA / "optuna-1" / "trials.json").read_text())[method]


@cma_methods
def test_a_seeded_study_has_the_trials_of_the_first_release(method):
    assert numbers(params(after(40, job(method=method)))) == pytest.approx(numbers(released_trials(method)))


def sample_storage(version, folder):
    """The studies of lbic and lbic-plus have 11 trials. The second generation, of trials 8 to 14, is open."""
    return JournalStorage(JournalFileBackend(shutil.copy(DATA / f"optuna-{version}" / "studies.log", folder)))


@cma_methods
def test_a_study_in_format_1_goes_on(method, tmp_path):
    study, searched = after(15, job(sample_storage(1, tmp_path), method, method=method)), ("x", "n", "rate")
    assert numbers(params(study)[:15], searched) == pytest.approx(
        numbers(released_trials(method)[:15], searched)
    )
    assert attributes(study)[STATE]["format_version"] == 2
    assert study.trials[-1].system_attrs[ROW] == [0, 3, 3]


@cma_methods
def test_a_study_in_format_2_goes_on(method, tmp_path):
    study = after(29, job(sample_storage(2, tmp_path), method, method=method))
    assert numbers(params(study)) == pytest.approx(numbers(released_trials(method)))


def test_a_study_of_single_points_in_format_2_goes_on(tmp_path):
    """It has 29 trials. Its state is stored in parts, and the last three steps are in the trials' notes."""
    study = job(sample_storage(2, tmp_path), "lbic-model", method="lbic-model")
    saved, least = attributes(study)[STATE], study.best_value
    assert (saved["format_version"], saved["generation"]) == (2, [0, 25]) and len(saved["parts"]) > 1
    after(30, study)
    assert [trial.system_attrs[ROW] for trial in study.trials[1:]] == [[0, step, 0] for step in range(1, 59)]
    assert distinct(study) == 59 and study.best_value < least


@pytest.mark.parametrize("version", [1, 2])
def test_a_pickled_sampler_of_each_format_goes_on(version, tmp_path):
    sampler = pickle.loads((DATA / f"optuna-{version}" / "sampler.pickle").read_bytes())
    study = after(29, job(sample_storage(version, tmp_path), "lbic", sampler))
    assert numbers(params(study)) == pytest.approx(numbers(released_trials("lbic")))


def test_a_newer_format_is_refused_and_left_alone():
    study = after(3, job())
    newer = attributes(study)[STATE] | {"format_version": 99}
    study._storage.set_study_system_attr(study._study_id, STATE, newer)
    with pytest.raises(ValueError, match=r"study 's' is in format version 99.*Upgrade"):
        after(1, study)
    assert attributes(study)[STATE] == newer


@pytest.mark.parametrize("damage", ["text", {"optimizer": {}}, {"parts": ["lost"]}, {"points": 1}])
def test_a_damaged_state_costs_no_trial(damage):
    study = after(3, job())
    damaged = damage if isinstance(damage, str) else attributes(study)[STATE] | damage
    study._storage.set_study_system_attr(study._study_id, STATE, damaged)
    with pytest.warns(UserWarning, match="damaged"):
        after(20, study)
    assert distinct(study) == 23


@every_method
def test_one_trial_per_job_gives_the_trials_of_one_process(method):
    storage = InMemoryStorage()
    for _ in range(30):
        study = after(1, job(storage, method=method))
    assert params(study) == params(after(30, job(method=method)))


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("at_once", [False, True])
def test_jobs_with_copies_of_one_sampler_draw_different_values(given, at_once):
    storage = InMemoryStorage()
    saved = pickle.dumps(
        LBICSampler(1, independent_sampler=optuna.samplers.RandomSampler(1) if given else None)
    )
    for _ in range(8):
        study = job(storage, sampler=pickle.loads(saved))
        trial = study.ask()
        trial.suggest_float("x", 0, 1)
        if not at_once:
            study.tell(trial, state=TrialState.FAIL)
    assert distinct(study) == 8


@every_method
def test_a_copied_study_goes_on_like_the_original(method):
    source, target = InMemoryStorage(), InMemoryStorage()
    study = after(12, job(source, method=method))
    optuna.copy_study(from_study_name="s", from_storage=source, to_storage=target, to_study_name="copy")
    assert params(after(20, job(target, "copy", method=method))) == params(after(20, study))


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning")
@every_method
@pytest.mark.parametrize("came_to_the_end", [False, True])
def test_a_retry_stands_in_for_its_stale_trial(method, came_to_the_end):
    study = after(7, job(method=method))
    stale = study.ask()
    mixed(stale) if came_to_the_end else stale.suggest_float("x", -5, 5)
    optuna.storages.RetryFailedTrialCallback()(study, study.tell(stale, state=TrialState.FAIL))
    after(15, study)
    assert [p["x"] for p in params(study)[8:]] == [p["x"] for p in params(after(22, job(method=method)))[7:]]


@every_method
def test_a_kill_at_any_write_of_a_large_state_loses_nothing(method, monkeypatch):
    monkeypatch.setattr(state, "PART_SIZE", 900)
    storage, write, countdown = InMemoryStorage(), InMemoryStorage.set_study_system_attr, [0]

    def mortal_write(self, study_id, key, value):
        countdown[0] -= key.startswith(STATE)
        if countdown[0] == -1:
            raise KeyboardInterrupt
        write(self, study_id, key, value)

    after(2, job(storage, method=method))
    monkeypatch.setattr(InMemoryStorage, "set_study_system_attr", mortal_write)
    for writes in range(7):
        countdown[0] = writes
        with pytest.raises(KeyboardInterrupt):
            after(200, job(storage, method=method))
    countdown[0] = math.inf
    study = after(5, job(storage, method=method))
    assert len(attributes(study)[STATE]["parts"]) > 1 and study.trials[-1].system_attrs[ROW][0] == 0
    complete = [tuple(trial.params.values()) for trial in study.get_trials(states=[TrialState.COMPLETE])]
    assert len(set(complete)) == len(complete)


@every_method
def test_samplers_that_race_never_share_a_point(method):
    storage = InMemoryStorage()
    study = job(storage, method=method)
    study.optimize(floats, 1)
    read = storage.get_study_system_attrs
    storage.get_study_system_attrs = lambda study_id: (read(study_id), threading.Event().wait(0.002))[0]
    jobs = [job(storage, method=method) for _ in range(4)]
    workers = [threading.Thread(target=each.optimize, args=(floats, 15)) for each in jobs]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert distinct(study) == len(study.trials) == 61


def test_the_turn_of_a_killed_process_is_waited_for_once(monkeypatch):
    monkeypatch.setattr(turns, "PATIENCE", 0.05)
    study = after(2, job())
    killed = study.ask()
    turns.Turn(study, study.trials[killed.number])._raise(0)
    after(3, study)
    assert [turns.OUTWAITED in trial.system_attrs for trial in study.trials[3:]] == [True, False, False]


def test_a_process_that_wakes_after_losing_its_turn_takes_another_row(monkeypatch):
    storage = InMemoryStorage()
    study, go_on = after(2, job(storage)), GenerationAssigner.go_on

    def suspended(*arguments):
        monkeypatch.setattr(GenerationAssigner, "go_on", go_on)
        move = go_on(*arguments)
        after(1, job(storage))
        return move

    monkeypatch.setattr(turns, "PATIENCE", 0.05)
    monkeypatch.setattr(turns, "BEAT", 0.01)
    monkeypatch.setattr(turns.Turn, "_beat", lambda self: None)
    monkeypatch.setattr(GenerationAssigner, "go_on", suspended)
    after(1, study)
    assert [trial.system_attrs[ROW][2] for trial in study.trials[1:]] == [0, 2, 1]


def test_a_long_turn_shows_that_it_is_alive(monkeypatch):
    monkeypatch.setattr(turns, "BEAT", 0.005)
    study = job()
    study.ask()
    with turns.Turn(study, study.trials[0]):
        wait_until(lambda: study.trials[0].system_attrs[turns.FLAG]["beat"] > 1)
    assert study.trials[0].system_attrs[turns.FLAG] is None


def test_a_write_that_the_database_refuses_is_tried_again(monkeypatch):
    monkeypatch.setattr(private, "RETRY_PAUSES", (0, 0))
    storage, calls = InMemoryStorage(), []
    write = storage.set_study_system_attr

    def busy_write(*arguments):
        calls.append(arguments)
        if len(calls) % 3:
            raise optuna.exceptions.StorageInternalError
        write(*arguments)

    storage.set_study_system_attr = busy_write
    assert params(after(12, job(storage))) == params(after(12, job()))


@pytest.fixture(scope="module")
def url():
    with mariadb(require("mariadbd")) as url:
        yield url


def test_mariadb_resumes_a_state_that_is_too_large_for_an_attribute(url):
    unbroken = job(popsize=500)
    unbroken.optimize(lambda trial: sphere(trial, 10), 4)
    for _ in range(4):
        study = job(url, popsize=500)
        study.optimize(lambda trial: sphere(trial, 10), 1)
    assert len(json.dumps(attributes(study))) > 65_535
    assert params(study) == params(unbroken)


def test_processes_share_a_study_on_mariadb(url):
    study = shared_study(url, processes=3, trials=60, parameters=3)
    assert distinct(study) == len(study.get_trials(states=[TrialState.COMPLETE])) == 60
    assert study.trials[-1].system_attrs[ROW][1] >= 2
