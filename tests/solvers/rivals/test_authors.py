"""Each rival against its authors' own way of running it, or against figures from their code."""

import contextlib
import json
import math
import re
import subprocess
import sys

import cmaes
import cocoex
import numpy as np
import optuna
import pytest
import scipy.optimize
from dxnesici.alg import DXNESICI
from support import ROOT

from lbic.solvers.paper.cma_descent import cma, own_randomness
from lbic.solvers.problem import Finished, Problem
from lbic.solvers.rivals.compiled import elitist_cmawm, mies
from lbic.solvers.rivals.packages.nomad import SEEDS
from lbic.solvers.rivals.registry import RIVALS, ElitistOptions
from lbic.solvers.rivals.restarts import Stagnation, draw_seed
from lbic.solvers.space import paper_space

LOWER, UPPER, START = np.array([-5.0, -5, 0, 0]), np.array([5.0, 5, 4, 4]), np.array([1.0, -1, 2, 3])
WHOLE = np.array([False, False, True, True])
BOUNDS, STDS = np.column_stack([LOWER, UPPER]), np.array([2.0, 2, 1, 1])


class Bowl:
    def __init__(self):
        self.points = []

    def __call__(self, x):
        x = np.ravel(x).astype(float)
        self.points.append(np.where(WHOLE, np.round(x), x))
        return float(((self.points[-1] - [0.3, 0.7, 1, 4]) ** 2 * [1, 2, 3, 4]).sum())


def finish(name, problem, seed=1, **options):
    with contextlib.suppress(Finished):
        RIVALS[name].solve(problem, np.random.default_rng(seed), RIVALS[name].options(**options))
    return problem


def with_fmin2(f, rng):
    settings = {"CMA_stds": STDS.copy(), "integer_variables": [2, 3], "maxfevals": 200}
    settings["bounds"] = [[-np.inf, -np.inf, 0, 0], [np.inf, np.inf, 4, 4]]
    cma.fmin2(f, START, 1.0, settings | own_randomness(rng))


def with_cmawm(f, rng):
    optimizer = cmaes.CMAwM(START, 1.0, BOUNDS, WHOLE * 1.0, seed=draw_seed(rng), cov=np.diag(STDS**2))
    for _ in range(25):
        asked = [optimizer.ask() for _ in range(optimizer.population_size)]
        optimizer.tell([(sample, f(point)) for point, sample in asked])


def with_catcmawm(f, rng):
    spaces = {"x_space": BOUNDS[:2], "z_space": [range(5), range(5)]}
    optimizer = cmaes.CatCMAwM(**spaces, mean=START.copy(), cov=np.diag(STDS**2), seed=draw_seed(rng))
    for _ in range(25):
        asked = [optimizer.ask() for _ in range(optimizer.population_size)]
        optimizer.tell([(each, f([*each.x, *each.z])) for each in asked])


def with_dxnesici(f, rng):
    domains, mean = [list(range(5)), list(range(5))], (START / STDS)[:, None]
    DXNESICI(2, domains, lambda x: f(x[:, 0] * STDS), mean, 1.0, 8, 1 / 32).optimize(200, 0)


def with_a_study(f, rng):
    def objective(trial):
        reals = [trial.suggest_float(name, -5, 5) for name in ("x0", "x1")]
        return f(reals + [trial.suggest_int(name, 0, 4) for name in ("x2", "x3")])

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=draw_seed(rng)))
    study.enqueue_trial({"x0": 1.0, "x1": -1.0, "x2": 2, "x3": 3})
    study.optimize(objective, n_trials=40)


def with_pynomad(f, rng):
    script = f"""
import PyNomad
def black_box(point):
    x = [point.get_coord(j) for j in range(4)]
    print(x)
    value = sum((a - b) ** 2 * weight for a, b, weight in zip(x, [0.3, 0.7, 1, 4], [1, 2, 3, 4]))
    point.setBBO(str(value).encode())
    return 1
parameters = ["BB_INPUT_TYPE (R R I I)", "BB_OUTPUT_TYPE OBJ", "MAX_BB_EVAL 40", "DISPLAY_DEGREE 0"]
parameters.append("SEED {rng.integers(1, SEEDS)}")
PyNomad.optimize(black_box, {START.tolist()}, {LOWER.tolist()}, {UPPER.tolist()}, parameters)
"""
    for line in subprocess.check_output([sys.executable, "-c", script], text=True).splitlines():
        f(json.loads(line))


@pytest.mark.parametrize(
    ("name", "plain", "count"),
    [
        ("pycma", with_fmin2, 200),
        ("cmawm", with_cmawm, 200),
        ("catcmawm", with_catcmawm, 200),
        ("dxnesici", with_dxnesici, 200),
        ("optuna", with_a_study, 40),
        ("nomad", with_pynomad, 40),
    ],
)
def test_an_adapter_evaluates_the_points_of_its_packages_own_loop(name, plain, count):
    ours, theirs = Bowl(), Bowl()
    np.random.seed(1)
    finish(name, Problem(ours, LOWER, UPPER, WHOLE, START, count))
    np.random.seed(1)
    plain(theirs, np.random.default_rng(1))
    np.testing.assert_allclose(ours.points, theirs.points[:count], atol=1e-9)


def test_scipys_de_has_the_generations_of_a_plain_call_and_polishes_where_that_does():
    """With the offset, SciPy's relative tolerance ends the generations far from the optimum."""
    ours, theirs = Bowl(), Bowl()
    settings = {"integrality": WHOLE, "rng": np.random.default_rng(1), "polish": False}
    rough = scipy.optimize.differential_evolution(lambda x: 100 + theirs(x), BOUNDS, **settings)
    finish("scipy-de", Problem(lambda x: 100 + ours(x), LOWER, UPPER, WHOLE, START, rough.nfev + 30))
    distinct = list(dict.fromkeys(map(tuple, theirs.points)))
    np.testing.assert_array_equal(ours.points[: len(distinct)], distinct)
    assert rough.fun > 100 + 1e-4 and min(map(Bowl(), ours.points)) < 1e-10


def test_the_two_rules_of_stagnation():
    def first_stop(bests):
        stagnation = Stagnation(dimension=4, popsize=8)
        return next(
            (count, stop) for count, best in enumerate(bests, 1) if (stop := stagnation.stop_after(best))
        )

    assert first_stop([2.0] + [1.0] * 100) == (1 + 25, "tolfunhist")
    assert first_stop([0.0] + [1.0, 2.0] * 200) == (1 + 201, "tolstagnation")


@pytest.mark.parametrize("name", ["cmawm", "catcmawm", "dxnesici", "mies", "elitist-cmawm"])
def test_a_descent_that_has_converged_is_restarted(name):
    np.random.seed(1)
    bowl = Bowl()
    problem = finish(name, Problem(lambda x: 100 + bowl(x), LOWER, UPPER, WHOLE, START, 3000))
    assert problem.starts[0].stop == "tolfunhist"


def test_the_elitist_takes_the_steps_of_its_authors_code():
    """The figures are the state of shiralab/elitist-cmaes-with-margin after the same 300 samples."""

    def f(x):
        return float(((10 ** np.linspace(0, 1, 6) * (x - [0, 0, 0, 0, 3, -3])) ** 2).sum())

    whole, start = np.arange(6) >= 3, np.array([2.0, 2, 2, 2, -1, 1])
    upper = np.where(whole, 3.0, 5.0)
    space = paper_space(-upper, upper, whole)._replace(stds=np.ones(6))
    problem = Problem(f, -upper, upper, whole, start, 1, space=space)
    state = elitist_cmawm.new_state(problem, np.random.default_rng(1), ElitistOptions(), start, f(start))
    handle, step = elitist_cmawm.ENTRY_POINTS.begin(state)
    for _ in range(300):
        state.values[0] = f(state.points[0])
        step(handle)
    assert state.scalars["sigma"][0] == pytest.approx(0.002867401968)
    assert state.stretch == pytest.approx([1, 1, 1, 189.731473618, 183.206972924, 144.794556173])
    variances = [0.727269559, 0.421433315, 0.350729044, 0.441614596, 0.967937517, 1.549625853]
    assert np.diag(state.covariance) == pytest.approx(variances)


def on_coco(name, function, dimension, instance, budget):
    """The values of one run on bbob-mixint."""
    suite = cocoex.Suite(
        "bbob-mixint", f"instances: {instance}", f"dimensions: {dimension} function_indices: {function}"
    )
    coco = suite.next_problem()
    whole = np.arange(dimension) < coco.number_of_integer_variables
    box = coco.lower_bounds, coco.upper_bounds, whole, coco.initial_solution.astype(float)
    values = []
    problem = Problem(
        lambda x: values.append(coco(x)) or values[-1], *box, budget, lambda: coco.final_target_hit
    )
    finish(name, problem, seed=instance)
    return np.array(values)


@pytest.mark.parametrize(("function", "published"), [(1, 11_920), (2, 13_814), (3, 17_652)])
def test_de_cobi_has_the_runtimes_in_cocos_archive(function, published):
    """ERTs to 1e-7 in 10-D. A run's last best value is within 1e-8 of the optimum."""
    runs = [on_coco("de-cobi", function, 10, instance, 50_000) for instance in range(1, 16)]
    assert max(map(len, runs)) < 50_000
    ert = np.mean([np.argmax(values < values.min() + 1e-7) for values in runs])
    assert ert == pytest.approx(published, rel=0.08)


@pytest.mark.parametrize("name", ["elitist-cmawm", "mies", "de-cobi"])
@pytest.mark.parametrize("function", [1, 2, 8])
def test_a_compiled_rival_beats_random_search_within_100_n(name, function):
    def best(solver):
        return np.array([on_coco(solver, function, 5, instance, 500).min() for instance in range(1, 16)])

    assert (best(name) < best("random")).sum() > 7


@pytest.mark.parametrize("mean_length", [0.05, 1.0, 1e9])
def test_mies_integer_steps_have_the_stated_mean_length(mean_length):
    rng = np.random.default_rng(1)
    steps = np.array([mies.integer_step(mean_length, rng) for _ in range(10_000)])
    assert (steps % 1 == 0).all()
    error = 4 * steps.std() / math.sqrt(len(steps))
    assert abs(steps.mean()) < error
    assert abs(steps).mean() == pytest.approx(mean_length, abs=error)


def test_mies_reflects_at_the_bounds():
    assert [mies.reflect(float(x), 1.0, 3.0) for x in range(-4, 9)] == [2, 1, 2, 3, 2, 1, 2, 3, 2, 1, 2, 3, 2]


@pytest.mark.parametrize(("weights", "theirs"), [(np.ones(10), 2812), (np.arange(1, 11), 2898)])
def test_mies_has_the_runtimes_of_mipego(weights, theirs):
    """`theirs` is the median of 15 runs of mipego's (4, 28)-MIES, with its stopping rules off."""

    def evaluations(seed):
        values = []
        box = np.full(10, -10.0), np.full(10, 10.0), np.arange(10) >= 5, np.zeros(10)
        sphere = lambda x: values.append(weights @ (x - 3) ** 2) or values[-1]  # noqa: E731
        return finish(
            "mies", Problem(sphere, *box, 20_000, lambda: min(values[-28:]) < 1e-8), seed
        ).evaluations

    assert np.median([evaluations(seed) for seed in range(21)]) == pytest.approx(theirs, rel=0.2)


def test_the_manuals_wrapper_of_an_ask_tell_class_solves_and_restarts():
    page = (ROOT / "docs/solvers.md").read_text(encoding="utf-8")
    (code,) = [block for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if ".tell(" in block]
    assert len([line for line in code.splitlines() if line]) <= 10
    names, bowl = {}, Bowl()
    exec(code, names)
    problem = Problem(bowl, LOWER, UPPER, WHOLE, START, 3000)
    with pytest.raises(Finished):
        names["ask_tell"](problem, np.random.default_rng(1))
    assert len(problem.starts) > 1
    assert min(map(Bowl(), bowl.points)) < 1e-8
