"""The augmented-Lagrangian method that `dual` falls back on: slower, but it always ascends."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scenarios.instance import Array
from solvers.kernels import monotone, primal, progress
from solvers.kernels.problem import Problem

ROUNDS = 100
LEAST_WEIGHT = 1e-9  # of a user with a target, in the Lagrangian


class Round(NamedTuple):
    point: primal.Point
    multipliers: Array  # of the margins, for the objective ln(Σ ln(1 + SINR) / v)
    merit: float  # Σ ln(1 + SINR) / v
    converged: bool
    iterations: int


def rounds(scaled: Problem, x: Array, tolerance: float, log: progress.Log) -> Iterator[Round]:
    """Where each round ends, from any x that gives a signal to each user who has a target."""
    K, wanted = len(scaled.t), scaled.t > 0
    points, work = primal.new_points(scaled, 4), monotone.new_work(scaled)
    at = points[0]
    primal.place(scaled, at, x)
    objective = monotone.Objective(
        fairness=False, multiplier=np.zeros(K), stiffness=np.ones(K), force=np.zeros(K)
    )
    if not at.s.any():
        yield Round(at, objective.force, 0.0, not wanted.any(), 0)
        return
    stiffness, error, weight, merit = 3.0, np.inf, np.full(K, 1 / K), 0.0
    asked = scaled.t
    for done in range(ROUNDS):
        if done < 3:
            scaled = scaled._replace(t=np.where(wanted, np.maximum(asked, _gratis(scaled, at)), 0))
        # A penalty in proportion to each user's weight in the Lagrangian curves alike for all.
        sinr = at.s**2 / at.I
        natural = 2 * sinr / (1 + sinr) / np.log1p(sinr).sum()
        weight = np.maximum(natural + objective.multiplier, np.maximum(weight / 4, LEAST_WEIGHT))
        objective.stiffness[:] = stiffness * weight
        precision = max(min(0.3**done * 0.01, error), 10 * tolerance)
        spent, residual = monotone.maximise(scaled, objective, points, work, precision, 2000, log)
        objective.multiplier[:] = objective.force
        margin = np.log(at.s[wanted] ** 2 / (at.I * scaled.t)[wanted])
        before, error = error, max(-margin.min(initial=0), objective.force[wanted] @ np.abs(margin))
        earlier, merit = merit, progress.sum_rate(at.s, at.I) / progress.consumed_w(scaled, at.p)
        still = residual <= precision or abs(merit - earlier) <= tolerance * merit
        converged = bool(still and error <= tolerance and precision <= 10 * tolerance)
        yield Round(at, objective.force, merit, converged, spent)
        if converged:
            return
        if error > max(before / 3, tolerance):
            stiffness = min(2 * stiffness, 1e4)


def _gratis(scaled: Problem, at: primal.Point) -> Array:
    """The SINRs that cost next to nothing. Holding a user lower only makes the problem stiff."""
    sinr = at.s**2 / at.I
    mu = sinr / (1 + sinr) / at.I / np.log1p(sinr).sum()
    curvature = 2 * (mu @ scaled.b + scaled.e / progress.consumed_w(scaled, at.p))
    return LEAST_WEIGHT * np.minimum(scaled.G**2 @ (1 / curvature) / at.I, 1)
