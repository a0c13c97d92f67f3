"""The fixed-point iteration on the multipliers, whose fixed points satisfy the KKT conditions.

The state is (ln w, ln μ, ln π, y). A sweep gives s_k = w_k Q_k and I_k, and then

    w_k ← max( √(ω_k s_k w_k / (I_k + s_k²)),  √(max(L, t_k) I_k) / Q_k )      μ_k ← w_k s_k / I_k
    π ← Σ ln(1 + SINR_k) / cost                              y_jk ← (y_jk + Φ_jk² μ_k C_jk) / 2

The first branch of w is stationarity; the second is the w that would just meet the target. The
multiplier of the target is their ratio, so it needs no variable and no step size of its own.

The objective gives the weights ω, the level L and the cost. Where ω is 0, only the ratios of w, μ
and π matter, so they are scaled together towards Σ w s = Σ ln(1 + SINR).
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.instance import Array
from solvers.kernels.anderson import extrapolate, new_history
from solvers.kernels.compiler import allocating_kernel, inner, kernel
from solvers.kernels.crew import Crew
from solvers.kernels.linear import copy, dot
from solvers.kernels.objective import Steering, steer, weight
from solvers.kernels.problem import OUTLINE, SQUARES, Problem
from solvers.kernels.progress import Log, record
from solvers.kernels.sweep import (
    Multipliers,
    Share,
    Sums,
    allocate,
    count_positive,
    multipliers_in,
    sums_in,
    sweep,
)

LEAST_SHARE = 1e-11  # of the sum rate, in w² I and μ I: a user switched off keeps finite logarithms
LEAST_WEIGHT = 1e-11  # ω, for the same reason
LEAST_STAKE = 1e-6  # of the sum rate: a smaller one would ask for more digits than there are
LONGEST_MOVE = 4.0  # of a logarithm, in one iteration
PATIENCE = 40  # iterations in which the residual must halve


class Received(NamedTuple):
    s: Array
    I: Array
    leaked: Array  # the part of I that comes through shared pilots


def new_state(problem: Problem) -> Array:
    return np.empty(count_positive(len(problem.t)) + len(problem.pairs.other))


@kernel
def cold_start(problem: Problem, z: Array) -> None:
    """The multipliers of a network at a tenth of full power, in which all users are alike."""
    b, beta, (M, K) = problem.b, problem.beta, problem.beta.shape
    state = multipliers_in(z, K)
    heard, quality = state.mu, 0.0  # Σ_m b̃_km, until μ takes its place, and N Σ γ/β
    if problem.holds == OUTLINE or problem.holds == SQUARES:
        heard[:] = 0.0
        for m in range(M):
            for k in range(K):
                gain = problem.rho_d * beta[m, k]
                heard[k] += gain
                quality += problem.N * gain / (gain + problem.floor)
    else:
        for k in range(K):
            h, total = problem.H[problem.pairs.row[k]], 0.0
            for m in range(len(h)):
                total += problem.spread[k, m]
                quality += h[m] * h[m] * b[k, m]
            heard[k] = total
    rate = 0.0
    for k in range(K):
        sinr = max(quality / (2.0 * K * K), problem.t[k], 1e-100)
        mu = sinr / ((1.0 + 0.1 * heard[k]) * (1.0 + sinr))
        state.w[k], state.mu[k] = 0.5 * math.log(mu / (1.0 + sinr)), math.log(mu)
        rate += math.log1p(sinr)
    state.pi[0] = math.log(rate / (problem.goal.fixed + 0.1 * M * problem.goal.price[0]))
    state.y[:] = 0.0


@kernel
def _exponentiate(multipliers: Array, z: Array, K: int) -> None:
    """The multipliers that the state z stands for."""
    copy(multipliers, z)
    for i in range(count_positive(K)):
        multipliers[i] = math.exp(z[i])


@inner
def _receive(problem: Problem, w: Array, sums: Sums, users: Received) -> None:
    pairs, leaked = problem.pairs, users.leaked
    leaked[:] = 0.0
    for j in range(len(w)):
        for pair in range(pairs.first[j], pairs.first[j + 1]):
            leaked[pairs.other[pair]] += pairs.overlap[pair] * (w[j] * sums.C[pair]) ** 2
    for k in range(len(w)):
        users.s[k], users.I[k] = w[k] * sums.Q[k], 1.0 + sums.heard[k] + leaked[k]


@inner
def _respond(
    problem: Problem, by: Multipliers, sums: Sums, users: Received, aim: Steering, new: Multipliers
) -> float:
    """Put the next w, μ and π in `new`.

    Returns the larger of the worst relative shortfall in SINR and the share of the merit that
    missing the targets, on either side, is worth.
    """
    pooling, mean_rate = problem.goal.pooling, aim.rate / len(by.w)
    short = worth = 0.0
    for k in range(len(by.w)):
        w, Q, s, I = by.w[k], max(sums.Q[k], 1e-100), max(users.s[k], 1e-100), users.I[k]
        omega = max(weight(pooling, mean_rate, s, I), LEAST_WEIGHT)
        floor = LEAST_SHARE * aim.rate / I
        free = max(omega * w * s / (I + s * s), min(omega, 1.0) * floor)
        needed = max(aim.level, problem.t[k]) * I / (Q * Q)
        new.w[k] = aim.scale * math.sqrt(max(free, needed))
        new.mu[k] = max(new.w[k] * s / I, floor)
        miss = needed / (w * w) - 1.0
        short = max(short, miss)
        worth += max(0.0, needed - free) * Q * abs(miss)
    new.pi[0] = aim.pi
    return max(short, worth / max(aim.stake, LEAST_STAKE * aim.rate))


@kernel
def _update(
    problem: Problem,
    z: Array,
    multipliers: Array,
    totals: Array,
    p: Array,
    users: Received,
    image: Array,
    log: Log,
) -> tuple[float, float, float]:
    """After a sweep, put the state that follows z in `image`.

    Returns the merit, or 0 if the iteration broke down; the miss of the targets; and the residual.
    """
    pairs, K = problem.pairs, len(problem.t)
    by, new, sums = multipliers_in(multipliers, K), multipliers_in(image, K), sums_in(totals, K)
    _receive(problem, by.w, sums, users)
    if log.is_kept:
        record(log, problem, users.s, users.I, p)
    aim = steer(problem.goal, problem.t, by.w, by.pi[0], users.s, users.I, p)
    miss = _respond(problem, by, sums, users, aim, new)
    for pair in range(len(by.y)):
        wanted = pairs.overlap[pair] * new.mu[pairs.other[pair]] * sums.C[pair]
        new.y[pair] = 0.5 * (by.y[pair] + wanted)
    for i in range(count_positive(K)):
        image[i] = z[i] + min(max(math.log(image[i]) - z[i], -LONGEST_MOVE), LONGEST_MOVE)
    residual = 0.0
    for i in range(len(z)):
        residual = max(residual, abs(image[i] - z[i]))
    is_sound = aim.rate > 0.0 and dot(image, image) < math.inf
    return aim.merit if is_sound else 0.0, miss, residual


def loop(
    problem: Problem,
    z: Array,
    tolerance: float,
    max_iterations: int,
    work: Array,
    crew: Crew | None,
    theta: Array,
    log: Log,
) -> tuple[int, float, Received]:
    """Iterate from the state z, in place, and on convergence write the allocation to `theta`.

    Returns the iterations; the merit, or 0 if it did not settle; and what users receive.
    With a crew it runs as Python, whose cost is nothing beside a large sweep. Alone, use `iterate`.
    """
    K = len(problem.t)
    history, image, multipliers = new_history(len(z)), np.zeros(len(z)), np.zeros(len(z))
    totals, p = np.zeros((len(work), len(z))), np.zeros(len(problem.e))
    users = Received(np.zeros(K), np.zeros(K), np.zeros(K))
    iterations = age = best_at = 0
    last = best = math.inf  # residuals
    while iterations < min(max_iterations, best_at + PATIENCE):
        iterations += 1
        _exponentiate(multipliers, z, K)
        if crew is None:  # known by its type, so the other branch is never compiled
            sweep(problem, multipliers, Share(0, 1), work[0], totals[0], p)
        else:
            crew.sweep(problem, multipliers, work, totals, p)
        merit, miss, residual = _update(problem, z, multipliers, totals[0], p, users, image, log)
        if merit == 0.0:
            break
        if miss <= tolerance and residual <= 100.0 * tolerance:
            allocate(problem, multipliers, work[0], p, theta)
            return iterations, merit, users
        if residual < 0.5 * best:
            best, best_at = residual, iterations
        if residual > 3.0 * last:
            age = 0
        extrapolate(history, age, z, image)
        age, last = age + 1, residual
    return iterations, 0.0, users


iterate = allocating_kernel(loop)
