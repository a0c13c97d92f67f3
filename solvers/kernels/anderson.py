"""Anderson acceleration of a fixed-point iteration z ← g(z) (Walker and Ni 2011, type II)."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.instance import Array
from solvers.kernels.compiler import inner, inner_or_kernel
from solvers.kernels.linear import add_scaled, copy, dot, largest

MEMORY = 8
LONGEST_JUMP = 2.0  # in any coordinate, beyond the plain iteration


class History(NamedTuple):
    """Differences of images g and of residuals f = g − z. A last row holds the latest f."""

    images: Array
    residuals: Array
    gram: Array
    factor: Array  # Cholesky's factor of `gram`, and in the last row the right-hand side


def new_room(size: int) -> tuple[Array, Array]:
    """For a history. It is left unfilled, since nothing is read before it is written."""
    return np.empty((2 * MEMORY + 1, size)), np.empty((2, MEMORY + 1, MEMORY))


@inner
def history_in(room: tuple[Array, Array]) -> History:
    vectors, squares = room
    return History(vectors[:MEMORY], vectors[MEMORY:], squares[0], squares[1])


@inner_or_kernel
def extrapolate(history: History, age: int, f: Array, damping: float, step: Array) -> None:
    """Replace the last step of z by the next. `age` counts the calls since the last fresh start."""
    images, residuals, gram = history.images, history.residuals, history.gram
    used, slot, last = min(age, MEMORY), (age - 1) % MEMORY, residuals[MEMORY]
    if used:
        residual, image = residuals[slot], images[slot]
        for i in range(len(f)):
            residual[i] = f[i] - last[i]
        for i in range(len(f)):
            image[i] = step[i] + damping * residual[i]
    copy(last, f)
    for j in range(used):
        gram[slot, j] = gram[j, slot] = dot(residuals[slot], residuals[j])
        gram[MEMORY, j] = dot(f, residuals[j])
    weights = history.factor[MEMORY]
    _least_squares(history, used)
    for i in range(len(f)):
        step[i] = 0.0
    for j in range(used):
        add_scaled(step, weights[j], images[j])
    share = min(1.0, LONGEST_JUMP / largest(step))
    for i in range(len(f)):
        step[i] = damping * f[i] - share * step[i]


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
