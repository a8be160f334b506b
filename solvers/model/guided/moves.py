"""From random numbers to moves away from a centre, and from moves to points."""

import math

import numpy as np

from lbic.solvers.arrays import Indices, Mask, Matrix, Vector
from lbic.solvers.jit.compile import counted, kernel


@kernel
def vary_lengths(normals: Matrix, uniforms: Matrix, longest: float, shortest: float) -> None:
    """Stretch each row by up to `longest`, and shrink every other one by down to `shortest`."""
    for row in range(len(normals)):
        factor = longest ** uniforms[0, row] * (1.0 if row % 2 else shortest ** uniforms[1, row])
        for j in range(normals.shape[1]):
            normals[row, j] *= factor


@counted
def single_changes(
    uniforms: Vector, normals: Vector, stiffness: Vector, scales: Vector, integer: Mask, whole_range: bool
) -> Matrix:
    """Moves of one variable each. Every other is longer: twice, or as long as the variable's first steps."""
    moves = np.zeros((len(uniforms), len(scales)))
    for row in range(len(moves)):
        j = int(len(scales) * uniforms[row])
        factor = 1.0 if row % 2 else stiffness[j] if whole_range else 2.0
        length = normals[row] / stiffness[j] * factor * scales[j]
        moves[row, j] = math.copysign(np.ceil(abs(length)), length) if integer[j] else length
    return moves


@kernel
def place(
    moves: Matrix, origin: Vector, lower: Vector, upper: Vector, columns: Indices, points: Matrix
) -> None:
    """Write the moved origin into the points' `columns`, within the bounds. NaN becomes the lower bound."""
    for row in range(len(moves)):
        for j in range(len(columns)):
            value = origin[j] + moves[row, j]
            points[row, columns[j]] = min(value, upper[j]) if value > lower[j] else lower[j]
