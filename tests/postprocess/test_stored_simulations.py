"""results/simulations.npz is what today's code simulates."""

import numpy as np
import pytest
from support import ROOT

from lbic.common.errors import InputError
from lbic.experiments.paper.simulations import FULL, SIMULATIONS, load_simulations, save_simulations, simulate

STORED = ROOT / "results" / SIMULATIONS


def test_a_sample_of_the_stored_simulations_runs_again():
    stored = load_simulations(STORED)
    assert [rates.popsize for rates in stored.rates] == list(FULL.popsizes)
    assert all(len(paths.wrong) == FULL.path_seeds for paths in stored.paths.values())
    assert stored.runtimes["sphere"].integer_counts == FULL.integer_counts
    few = {"path_seeds": 1, "path_iterations": 3, "integer_counts": range(1), "repeats": 1}
    fresh = simulate(FULL._replace(step_sizes=FULL.step_sizes[-1:], **few))
    for again, rates in zip(fresh.rates, stored.rates, strict=True):  # with other random numbers
        assert again.rates[0] == pytest.approx(rates.rates[-1], rel=0.02)
    for name, paths in fresh.paths.items():  # later generations depend on how the BLAS rounds
        np.testing.assert_allclose(paths.means[0], stored.paths[name].means[0], rtol=1e-3)
    for name, runtimes in fresh.runtimes.items():
        assert runtimes.best[0, 0] == pytest.approx(stored.runtimes[name].best[0, 0], rel=0.15)


def test_simulations_survive_saving_and_damage_is_named(tmp_path):
    stored, path = load_simulations(STORED), tmp_path / SIMULATIONS
    save_simulations(stored, path)
    np.testing.assert_equal(load_simulations(path), stored)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="is damaged"):
        load_simulations(path)
