"""The fixed-point iteration on the multipliers, whose fixed points satisfy the KKT conditions.

The state is (ln w, ln μ, ln π, y). A sweep gives s_k = w_k Q_k and I_k, and then

    w_k ← max( √(s_k w_k / (I_k + s_k²)),  √(t_k I_k) / Q_k )   μ_k ← w_k s_k / I_k
    π ← Σ ln(1 + SINR_k) / v                                    y_jk ← (y_jk + Φ_jk² μ_k C_jk) / 2

The first branch of w is stationarity; the second is the w that would just meet the target. The
multiplier of the target is their ratio, so it needs no variable and no step size of its own.
"""

import math

import numpy as np

from scenarios.instance import Array
from solvers.kernels.anderson import extrapolate, new_history
from solvers.kernels.compiler import allocating_kernel, inner, kernel
from solvers.kernels.linear import dot
from solvers.kernels.problem import Problem
from solvers.kernels.progress import Log, consumed_w, record, sum_rate
from solvers.kernels.sweep import Multipliers, allocate, sweep, sweep_in_parallel

LEAST_SHARE = 1e-11  # of the sum rate, in w² I and μ I: a user switched off keeps finite logarithms
LONGEST_MOVE = 4.0  # of a logarithm, in one iteration
PATIENCE = 40  # iterations in which the residual must halve


@kernel
def cold_start(problem: Problem, z: Array) -> None:
    """The multipliers of a network at a tenth of full power, in which all users are alike."""
    b, beta, (M, K) = problem.b, problem.beta, problem.beta.shape
    heard, quality = z[K : 2 * K], 0.0  # Σ_m b_km, and N Σ γ/β
    heard[:] = 0.0
    if len(problem.H):
        for k in range(K):
            h, total = problem.H[problem.pairs.row[k]], 0.0
            for m in range(len(h)):
                total += b[k, m]
                quality += h[m] * h[m] * b[k, m]
            heard[k] = total
    else:
        for m in range(M):
            for k in range(K):
                gain = problem.rho_d * beta[m, k]
                heard[k] += gain
                quality += problem.N * gain / (gain + problem.floor)
    rate = 0.0
    for k in range(K):
        sinr = max(quality / (2.0 * K * K), problem.t[k], 1e-100)
        mu = sinr / ((1.0 + 0.1 * heard[k]) * (1.0 + sinr))
        z[k], z[K + k] = 0.5 * math.log(mu / (1.0 + sinr)), math.log(mu)
        rate += math.log1p(sinr)
    z[2 * K] = math.log(rate / (problem.fixed_w + 0.1 * M * problem.e[0]))
    z[2 * K + 1 :] = 0.0


@inner
def _receive(problem: Problem, w: Array, sums: Array, s: Array, I: Array, leaked: Array) -> None:
    pairs, K = problem.pairs, len(w)
    leaked[:] = 0.0
    for j in range(K):
        for pair in range(pairs.first[j], pairs.first[j + 1]):
            leaked[pairs.other[pair]] += pairs.overlap[pair] * (w[j] * sums[2 * K + pair]) ** 2
    for k in range(K):
        s[k], I[k] = w[k] * sums[k], 1.0 + sums[K + k] + leaked[k]


@inner
def _respond(
    problem: Problem, by: Multipliers, sums: Array, s: Array, I: Array, rate: float, new: Array
) -> float:
    """Put the next w and μ in `new`.

    Returns the larger of the worst relative shortfall in SINR and the share of the rate that
    missing the targets, on either side, is worth.
    """
    K, short, worth = len(s), 0.0, 0.0
    for k in range(K):
        w, Q, power = by.w[k], max(sums[k], 1e-100), s[k] * s[k]
        floor = LEAST_SHARE * rate / I[k]
        free = max(w * s[k] / (I[k] + power), floor)
        needed = problem.t[k] * I[k] / (Q * Q)
        new[k] = math.sqrt(max(free, needed))
        new[K + k] = max(new[k] * s[k] / I[k], floor)
        miss = needed / (w * w) - 1.0
        short = max(short, miss)
        worth += max(0.0, needed - free) * Q * abs(miss)
    return max(short, worth / rate)


@allocating_kernel
def iterate(
    problem: Problem,
    z: Array,
    tolerance: float,
    max_iterations: int,
    work: Array,
    parallel: bool | None,
    theta: Array,
    log: Log,
) -> tuple[int, float, Array]:
    """Iterate from the state z, in place, and on convergence write the allocation to `theta`.

    Returns the iterations; Σ ln(1 + SINR) / v, or 0 if it did not settle; and two rows, of each
    user's SINR and of the share of its interference that comes through shared pilots.
    """
    pairs, K, M = problem.pairs, len(problem.t), len(problem.e)
    history, image, values = new_history(len(z)), np.zeros(len(z)), np.zeros(2 * K + 1)
    sums, p, users = np.zeros((len(work), len(z))), np.zeros(M), np.zeros((3, K))
    s, I, leaked = users[0], users[1], users[2]
    age, last, best, best_at, merit, iterations = 0, math.inf, math.inf, 0, 0.0, 0
    while iterations < min(max_iterations, best_at + PATIENCE):
        iterations += 1
        for i in range(2 * K + 1):
            values[i] = math.exp(z[i])
        by = Multipliers(values[:K], values[K : 2 * K], values[2 * K], z[2 * K + 1 :])
        if parallel is None:  # known by its type, so the other branch is not even compiled
            sweep(problem, by, 0, 1, work[0], sums[0], p)
        else:
            sweep_in_parallel(problem, by, work, sums, p)
        _receive(problem, by.w, sums[0], s, I, leaked)
        if len(log.rows):
            record(log, problem, s, I, p)
        rate = sum_rate(s, I)
        merit = image[2 * K] = rate / consumed_w(problem, p)
        miss = _respond(problem, by, sums[0], s, I, rate, image)
        for pair in range(len(by.y)):
            wanted = pairs.overlap[pair] * image[K + pairs.other[pair]] * sums[0, 2 * K + pair]
            image[2 * K + 1 + pair] = 0.5 * (by.y[pair] + wanted)
        for i in range(2 * K + 1):
            image[i] = z[i] + min(max(math.log(image[i]) - z[i], -LONGEST_MOVE), LONGEST_MOVE)
        residual = 0.0
        for i in range(len(z)):
            residual = max(residual, abs(image[i] - z[i]))
        if not (merit > 0.0 and dot(image, image) < math.inf):
            break
        if miss <= tolerance and residual <= 100.0 * tolerance:
            allocate(problem, by, work[0], p, theta)
            for k in range(K):
                users[0, k], users[1, k] = s[k] * s[k] / I[k], leaked[k] / I[k]
            return iterations, merit, users
        if residual < 0.5 * best:
            best, best_at = residual, iterations
        if residual > 3.0 * last:
            age = 0
        extrapolate(history, age, z, image)
        age, last = age + 1, residual
    return iterations, 0.0, users
