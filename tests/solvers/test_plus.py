"""lbic-plus: its mechanisms one by one, its schedule, and what each is there to solve."""

import json

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, Strict, records, sphere, write_config
from support import lbic as command

import lbic
from lbic.solvers.inputs.variables import read_variables
from lbic.solvers.paper.descent import PaperDescent
from lbic.solvers.paper.options import CMAOptions
from lbic.solvers.plus.conditional import new_chain, penalise_clipping, rescale, reshape, sample_point
from lbic.solvers.plus.descent import Best, PlusDescent, min_integer_std
from lbic.solvers.plus.options import PlusOptions
from lbic.solvers.plus.strategy import PlusStrategy, line_through
from lbic.solvers.space import paper_space
from lbic.solvers.state import encode

BOX, MASK = [(-5, 5), (0, 15), (0, 1), (-5, 5)], [False, True, True, False]
BOWL = sphere([0.5, 4, 1, -2])
seeds = st.integers(0, 999)


def space_of(bounds, mask):
    return read_variables(bounds, mask).space(first=True).normalised()


def random_chain(rng, n, integers, half_width=1e6):
    space = space_of([(-half_width, half_width)] * n, np.arange(n) < integers)
    chain = new_chain(space, rng.uniform(-1, 1, n), 0.2)
    root = rng.standard_normal((n, 2 * n))
    chain.factor[:] = np.linalg.cholesky(root @ root.T / n).T
    return chain


def sampled(chain, z, conditional=True):
    point, steps, scratch = np.zeros((3, len(z)))
    sample_point(chain, z, conditional, point, steps, scratch)
    return point, steps


def plus(fun, bounds=BOX, mask=MASK, seed=1, **options):
    return lbic.minimize(Strict(fun, bounds, mask), bounds, mask, method="lbic-plus", seed=seed, **options)


@given(seeds, st.integers(2, 40))
def test_each_variable_is_drawn_from_the_normal_distribution_given_the_earlier_ones(seed, n):
    rng = np.random.default_rng(seed)
    chain, z = random_chain(rng, n, n // 2), rng.standard_normal(n)
    point, steps = sampled(chain, z)
    c = chain.factor.T @ chain.factor
    for j in range(n):
        slopes = np.linalg.solve(c[:j, :j], c[:j, j])
        mean, variance = chain.mean[j] + slopes @ (point - chain.mean)[:j], c[j, j] - slopes @ c[:j, j]
        drawn = mean + np.sqrt(variance) * z[j]
        assert point[j] == pytest.approx(np.floor(drawn + 0.5) if j < n // 2 else drawn, abs=1e-9)
    np.testing.assert_allclose(chain.mean + steps @ chain.factor, point, atol=1e-9)


@given(seeds)
def test_without_conditioning_a_sample_is_rounded_as_in_the_paper(seed):
    rng = np.random.default_rng(seed)
    chain, z = random_chain(rng, 20, 12), rng.standard_normal(20)
    expected = chain.mean + z @ chain.factor
    expected[:12] = np.floor(expected[:12] + 0.5)
    np.testing.assert_allclose(sampled(chain, z, conditional=False)[0], expected, atol=1e-9)


@pytest.mark.parametrize(("drawn", "value"), [(-0.6, 0), (-1.6, 1), (-3.4, 2), (9.6, 9), (11.6, 7), (1e9, 0)])
def test_an_integer_is_mirrored_at_its_bounds(drawn, value):
    chain = new_chain(space_of([(0, 9)], True), np.zeros(1), 0.2)
    assert sampled(chain, np.array([drawn / chain.factor[0, 0]]))[0] == [value]


def test_coarse_variables_are_sampled_first():
    assert new_chain(space_of(BOX, MASK), np.zeros(4), 0.2).places.tolist() == [2, 1, 0, 3]


@given(seeds, st.integers(1, 40))
def test_reshaping_multiplies_the_factors(seed, n):
    rng = np.random.default_rng(seed)
    factor, change = np.triu(rng.standard_normal((2, n, n)))
    expected = change @ factor
    reshape(factor, change)
    np.testing.assert_allclose(factor, expected, atol=1e-12)


def test_the_lower_bound_keeps_the_regression_on_the_integers():
    def slopes():
        c = chain.factor.T @ chain.factor
        return np.linalg.solve(c[:3, :3], c[:3, 3:])

    chain = random_chain(np.random.default_rng(1), 6, 3)
    before, stds = slopes(), chain.factor.diagonal().copy()
    rescale(chain, 1e-3)
    np.testing.assert_allclose(chain.factor.diagonal(), [0.2, 0.2, 0.2, *(1e-3 * stds[3:])])
    np.testing.assert_allclose(slopes(), before)


def test_the_penalty_is_the_squared_distance_from_the_box_in_standard_deviations():
    rng = np.random.default_rng(1)
    chain, values = random_chain(rng, 5, 2, half_width=1), np.zeros(50)
    points, steps = map(
        np.array, zip(*(sampled(chain, z) for z in rng.standard_normal((50, 5))), strict=True)
    )
    assert penalise_clipping(chain, steps, points, 3.0, values)
    excess = (chain.mean + steps @ chain.factor - points) / np.linalg.norm(chain.factor, axis=0)
    np.testing.assert_allclose(values, 3 * (excess**2).sum(axis=1), atol=1e-12)


@pytest.mark.parametrize(("mutations", "n", "rate"), [(0.5, 5, 0.1), (0.5, 160, 0.5 / 160), (9, 2, 0.5)])
def test_the_lower_bound_gives_the_wanted_mutation_rate(mutations, n, rate):
    assert 2 * scipy.stats.norm.sf(0.5, scale=min_integer_std(mutations, n)) == pytest.approx(rate)


def test_without_integers_the_first_update_is_that_of_the_papers_solver():
    space = paper_space(np.full(6, -5.0), np.full(6, 5.0), np.zeros(6, bool))
    start, best = np.ones(6), Best(np.zeros(6), np.full(2, np.inf))
    ours = PlusDescent(space, PlusOptions(), start, 9, np.random.default_rng(2), best)
    papers = PaperDescent(space, CMAOptions(), start, 9, np.random.default_rng(2))
    np.testing.assert_allclose(ours.ask(), papers.ask())
    for search in (ours, papers):
        search.state.parameters.weights[4:] = 0  # only the negative weights are treated differently
        search.tell((search.ask() ** 2).sum(axis=1))
    np.testing.assert_allclose(ours.ask(), papers.ask())


@given(seeds, st.sampled_from([(0, 1), (3, 35), (0, 33), (-1e9, 1e9)]), st.booleans())
def test_a_line_has_valid_points_that_differ_in_one_variable(seed, bounds, integer):
    rng, space = np.random.default_rng(seed), space_of([(0, 1), bounds], [False, integer])
    x = space.draw_start(rng)
    points = line_through(x, 1, space, rng)
    assert (points == space.repair(points)).all() and (points[:, 0] == x[0]).all()
    assert len({x[1], *points[:, 1]}) == len(points) + 1
    if integer and bounds[1] - bounds[0] <= 32:
        assert len(points) == bounds[1] - bounds[0]


def schedule(runs, **options):
    """Each run's population and kind, and the core at the end."""
    core = PlusStrategy(space_of(BOX, MASK), PlusOptions(**options), np.zeros(4), np.random.default_rng(1))
    starts = [(core.popsize, True)]
    for _ in range(100_000):
        if core.tell([BOWL(x) for x in core.ask()]):
            starts.append((core.popsize, core.schedule.large))
        if len(starts) == runs:
            return starts, core
    pytest.fail(f"only {len(starts)} descents began")


def test_large_runs_double_and_the_rest_gets_an_equal_share():
    starts, core = schedule(60)
    large = [size for size, is_large in starts if is_large]
    assert large == [8 * 2**k for k in range(len(large))] and len(large) > 4
    assert all(8 <= size <= 32 for size, is_large in starts if not is_large)
    assert 0.4 < core.schedule.other_evaluations / core.schedule.large_evaluations < 1.2


def test_the_schedule_follows_its_options():
    assert schedule(4, small_share=0, popsize_growth=3)[0] == [(8, True), (24, True), (72, True), (216, True)]
    assert max(schedule(20, max_popsize=10)[0])[0] == 10
    assert len(plus(BOWL, max_restarts=2).stops) == 3


def test_a_run_in_a_worse_basin_is_given_up():
    def basins(x):
        return min((x[0] - 3) ** 2, (x[0] + 3) ** 2 + 1) + (x[1:] ** 2).sum()

    assert "hopeless" in plus(basins, max_evals=20_000).stops
    assert "hopeless" not in plus(basins, max_evals=20_000, give_up=0).stops


def test_line_searches_go_through_a_start_that_no_run_beats():
    def pit(x):
        return {(7, 7, 7): -10, (7, 8, 7): -11}.get(tuple(x), (x**2).sum())

    assert plus(pit, [(-99, 99), (0, 20), (-99, 99)], True, x0=[7, 7, 7], max_evals=2000).fun == -11


def test_small_runs_do_not_count_as_fruitless_restarts():
    table = np.random.default_rng(0).random((2,) * 8)
    found = [
        plus(lambda x: table[tuple(x.astype(int))], [(0, 1)] * 8, True, s, max_evals=999) for s in range(5)
    ]
    assert {result.reason for result in found} == {"exhausted"}


def test_a_tiny_f_after_a_plateau_does_not_hide_the_best_point():
    optimizer = lbic.Optimizer(BOX, MASK, method="lbic-plus", seed=1)
    optimizer.tell(optimizer.ask(), [1e-3] * 8)
    for _ in range(10_000):
        optimizer.tell(points := optimizer.ask(), [1e-6 * BOWL(x) + 1e-4 for x in points])
        if optimizer._search.strategy.schedule.ended:
            break
    assert ((optimizer.ask() != optimizer.best_x).sum(axis=1) == 1).all()


@pytest.mark.parametrize(("function", "n", "switch"), [(11, 10, "conditional"), (4, 20, "line_search")])
def test_a_mechanism_solves_what_it_is_there_for(function, n, switch, tmp_path):
    solvers = f"[{{name: with, solver: lbic-plus}}, {{name: without, solver: lbic-plus, {switch}: false}}]"
    keys = {"functions": function, "dimensions": n, "instances": "101-105", "budget_multiplier": 4000}
    command("run", write_config(tmp_path, solvers, **keys), "--out", tmp_path / "out", "--jobs", 1)
    solved = [record["solver"] for record in records(tmp_path / "out") if record["stops"][-1] == "target"]
    assert solved.count("with") >= 4 and solved.count("without") <= 1


def test_an_optimizer_saved_within_a_line_search_opens_whole():
    saved = json.loads((DATA / "optimizer-1-plus.json").read_text())
    optimizer = lbic.Optimizer.load(DATA / "optimizer-1-plus.json")
    assert optimizer.method == "lbic-plus" and saved["search"]["progress"]["ended"]
    assert ((optimizer.ask() != optimizer.best_x).sum(axis=1) == 1).all()
    for generation in range(1, 1000):
        optimizer.tell(points := optimizer.ask(), [BOWL(x) for x in points])
        if len(optimizer.stops) > len(saved["stops"]) and generation >= 10:
            break
    np.testing.assert_allclose(optimizer.mean, json.loads((DATA / "optimizer-1-plus-mean.json").read_text()))

    for damage in ({"progress": {"popsize": 10**12}}, {"progress": {"popsize": "x"}}, {"line": encode([])}):
        with pytest.raises(ValueError, match="damaged"):
            lbic.Optimizer.from_dict(saved | {"search": saved["search"] | damage})


def test_a_wrong_method_or_another_methods_option_is_named():
    with pytest.raises(ValueError, match=r"method must be 'lbic'.* 'lbic-plus'.*, not 'plus'"):
        lbic.Optimizer(BOX, method="plus")
    with pytest.raises(TypeError, match="'alpha' is an option of method='lbic', not of 'lbic-plus'"):
        plus(BOWL, alpha=2)
