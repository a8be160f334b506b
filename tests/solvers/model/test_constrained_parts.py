"""The solvers and fits behind lbic-model's constrained search, against SciPy and enumeration."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize

from lbic.solvers.inputs.variables import read_variables
from lbic.solvers.model.constrained.models import interpolate
from lbic.solvers.model.constrained.qp import Box, QuadraticProgram
from lbic.solvers.model.constrained.repair import Repair
from lbic.solvers.problem import LinearRows


def random_program(seed, size):
    """With a row of each kind, which the point 0 meets."""
    rng = np.random.default_rng(seed)
    root, matrix = rng.normal(size=(size, size)), rng.integers(-4, 5, (4, size)) * 1.0
    rows = LinearRows(matrix, np.array([-np.inf, -2, 0, -3]), np.array([1, np.inf, 0, 3]))
    return (
        10 * rng.normal(size=size),
        root @ root.T + np.eye(size),
        rows,
        Box(np.full(size, -2.0), np.full(size, 3.0)),
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_relaxed_solution_is_slsqps(seed):
    gradient, hessian, rows, box = random_program(seed, 6)
    constraints = [LinearConstraint(*row) for row in zip(*rows, strict=True)]
    theirs = minimize(
        lambda u: gradient @ u + u @ hessian @ u / 2,
        np.zeros(6),
        bounds=Bounds(*box),
        constraints=constraints,
        tol=1e-12,
    )
    assert QuadraticProgram(gradient, hessian, rows, box).relaxed()[0] == pytest.approx(theirs.x, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_branch_and_bound_gives_the_best_points_in_turn(seed):
    gradient, hessian, rows, box = random_program(seed, 5)
    points = np.indices([6] * 5).reshape(5, -1).T - 2.0
    values = points @ rows.matrix.T
    points = points[((rows.lower <= values) & (values <= rows.upper)).all(axis=1)]
    points = points[np.argsort(points @ gradient + (points @ hessian * points).sum(axis=1) / 2)]
    for count in range(3):
        program = QuadraticProgram(gradient, hessian, rows, box, np.arange(5))
        assert np.array_equal(program.best_assignment(np.ones(5), points[:count], 10_000), points[count])


def test_a_quadratic_is_recovered_from_steps_of_any_length():
    rng = np.random.default_rng(0)
    gradient, hessian, _, _ = random_program(0, 4)
    steps = rng.normal(size=(20, 4)) * np.geomspace(1e-4, 1, 20)[:, None]
    changes = steps @ gradient + (steps @ hessian * steps).sum(axis=1) / 2
    gradients, hessians, residuals = interpolate(steps, np.column_stack([changes, steps[:, 0] ** 3]))
    assert gradients[0] == pytest.approx(gradient)
    assert hessians[0] == pytest.approx(hessian, abs=1e-5)
    assert residuals[0] < 1e-6 < residuals[1]


@pytest.mark.parametrize("top", [20, 2**40])
def test_repair_meets_a_knapsack_equality(top):
    space = read_variables([(0, top)] * 4, True).space(first=True)
    total = np.array([20.0 * top + 1])
    repair = Repair(space, LinearRows(np.array([[6.0, 10, 15, 21]]), total, total), 1e-6)
    rng = np.random.default_rng(0)
    for _ in range(20):
        x = repair(space.draw_start(rng))
        assert x @ [6, 10, 15, 21] == total and np.array_equal(x, space.repair(x))
