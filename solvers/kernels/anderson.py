"""Anderson acceleration of a fixed-point iteration z ← g(z) (Walker and Ni 2011, type II)."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.instance import Array
from solvers.kernels.compiler import allocating_kernel, inner, kernel
from solvers.kernels.linear import add_scaled, copy, dot

MEMORY = 8
LONGEST_JUMP = 2.0  # in any coordinate, beyond the plain iteration


class History(NamedTuple):
    """Differences of images g and residuals f = g − z. The last row holds the latest g and f."""

    images: Array
    residuals: Array
    gram: Array
    factor: Array  # Cholesky's factor of `gram`, and in the last row the right-hand side


@allocating_kernel
def new_history(size: int) -> History:
    return History(
        np.zeros((MEMORY + 1, size)),
        np.zeros((MEMORY + 1, size)),
        np.zeros((MEMORY + 1, MEMORY)),
        np.zeros((MEMORY + 1, MEMORY)),
    )


@kernel
def extrapolate(history: History, age: int, z: Array, image: Array) -> None:
    """Replace z by the next iterate. `age` counts the calls since the history was cleared."""
    images, residuals, gram = history.images, history.residuals, history.gram
    used, slot, f = min(age, MEMORY), (age - 1) % MEMORY, residuals[MEMORY]
    for i in range(len(z)):
        residual = image[i] - z[i]
        residuals[slot, i], images[slot, i] = residual - f[i], image[i] - images[MEMORY, i]
        f[i] = residual
    copy(images[MEMORY], image)
    for j in range(used):
        gram[slot, j] = gram[j, slot] = dot(residuals[slot], residuals[j])
        gram[MEMORY, j] = dot(f, residuals[j])
    weights = history.factor[MEMORY]
    _least_squares(history, used)
    z[:] = 0.0
    for j in range(used):
        add_scaled(z, weights[j], images[j])
    jump = 0.0
    for i in range(len(z)):
        jump = max(jump, abs(z[i]))
    share = min(1.0, LONGEST_JUMP / jump)
    for i in range(len(z)):
        z[i] = image[i] - share * z[i]


@inner
def _least_squares(history: History, used: int) -> None:
    """Solve the normal equations, leaving out any column that the others already span."""
    gram, L, x = history.gram, history.factor, history.factor[MEMORY]
    for j in range(used):
        pivot, rest = gram[j, j], gram[MEMORY, j]
        for i in range(j):
            entry = gram[j, i]
            for n in range(MEMORY):  # a fixed length unrolls
                entry -= L[j, n] * L[i, n] if n < i else 0.0
            L[j, i] = entry = entry * L[i, i]
            pivot, rest = pivot - entry * entry, rest - entry * x[i]
        L[j, j] = 1.0 / math.sqrt(pivot) if pivot > 1e-12 * gram[j, j] else 0.0  # kept inverted
        x[j] = rest * L[j, j]
    for j in range(used - 1, -1, -1):
        x[j] *= L[j, j]
        for i in range(j):
            x[i] -= L[j, i] * x[j]
