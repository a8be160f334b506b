"""The rivals' options are checked before any run, and load no rival."""

import subprocess
import sys
from unittest import mock

import pytest
from pydantic import ValidationError

from lbic.solvers.options import broken_rule
from lbic.solvers.rivals.registry import RIVALS


def test_default_options_load_no_package():
    script = """
import sys
from lbic.solvers.rivals.registry import RIVALS
for rival in RIVALS.values():
    rival.options()
print({"numba", "cma", "cmaes", "dxnesici", "optuna", "PyNomad", "pymoo", "scipy"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("optuna", {"sampler": "TPESamplr"}, "or RandomSampler or TPESampler"),
        ("optuna", {"sampler": "GridSampler"}, "must be BruteForceSampler or CmaEsSampler or"),
        ("optuna", {"sampler_options": {"startup": 3}}, "unexpected keyword argument 'startup'"),
        ("optuna", {"sampler_options": {"seed": 3}}, "'seed'"),
        ("nomad", {"parameters": {"seed": 3}}, "must leave seed to the harness"),
        ("nomad", {"parameters": {"LH_SEARCH": [10, 0]}}, "must give LH_SEARCH a number or ASCII text"),
        ("scipy-minimize", {"method": "Newton-CG"}, "'COBYQA', 'L-BFGS-B'"),
        ("pymoo", {"algorithm": "PSO"}, "must be 'GA'"),
        ("mies", {"parents": 28}, "must be below popsize"),
    ],
)
def test_a_wrong_option_is_named(name, options, message):
    with pytest.raises(ValidationError) as caught:
        RIVALS[name].options(**options)
    key, rule = broken_rule(caught.value)
    assert key in options
    assert message in rule


def test_the_gaussian_process_names_the_extra_that_it_needs():
    with mock.patch.dict(sys.modules, torch=None), pytest.raises(ValidationError) as caught:
        RIVALS["optuna"].options(sampler="GPSampler")
    assert 'pip install "lbic[gp]"' in broken_rule(caught.value)[1]
