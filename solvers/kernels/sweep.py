"""One pass over the network: the allocation that given multipliers imply, and its effects.

    u_jm = max(0, b_jm − Σ_k y_jk b_km)    D_m = max(Σ_k μ_k b̃_km + π price_m, ‖(w_j H_jm u_jm)_j‖)
    x_jm = w_j H_jm u_jm / D_m

x is not stored. A pass sums Q_j = s_j / w_j, Σ_m b̃_jm p_m and C_jk = c_jk / w_j. There are three:

- The tiled pass serves any network. It reads a tile of b and H twice, the second time from cache.
- On a plain network a pass is four products with b and G² = N b² / (b + floor).
- Where those two would outgrow the cache, the streaming pass reads β as the user gave it, once.
"""

import math
from typing import NamedTuple

from scenarios.instance import Array
from solvers.kernels.compiler import inner, kernel
from solvers.kernels.linear import add_rows, add_scaled, copy, dot, multiply
from solvers.kernels.problem import OUTLINE, SQUARES, Problem, aligned, round_up

TILE = 512


class Multipliers(NamedTuple):
    """The parts of one vector, which acceleration treats as a whole."""

    w: Array
    mu: Array
    pi: Array  # of length 1
    y: Array  # one for each pair


class Sums(NamedTuple):
    """The parts of the vector that a pass fills."""

    Q: Array
    heard: Array  # Σ_m b̃_jm p_m
    C: Array  # one for each pair


class Share(NamedTuple):
    """One of `among` equal parts of the APs."""

    number: int
    among: int


@inner
def count_positive(K: int) -> int:
    """How many multipliers are above 0: w, μ and π, which come first."""
    return 2 * K + 1


@inner
def multipliers_in(vector: Array, K: int) -> Multipliers:
    return Multipliers(
        vector[:K], vector[K : 2 * K], vector[2 * K : 2 * K + 1], vector[2 * K + 1 :]
    )


@inner
def sums_in(vector: Array, K: int) -> Sums:
    return Sums(vector[:K], vector[K : 2 * K], vector[2 * K :])


def new_work(problem: Problem, threads: int) -> Array:
    """Scratch space for each thread."""
    K, M = len(problem.t), len(problem.e)
    if problem.holds == OUTLINE:
        return aligned(threads, 5, round_up(K + 1))
    if problem.holds == SQUARES:
        return aligned(threads, 2, max(M, round_up(K)))
    rows_of_u = K if len(problem.pairs.other) else 0
    return aligned(threads, 2 + rows_of_u, min(TILE, M))


@kernel
def sweep(
    problem: Problem, multipliers: Array, share: Share, work: Array, totals: Array, p: Array
) -> None:
    """Put the powers of a share of the APs in `p`, and their part of the sums in `totals`."""
    by, sums = multipliers_in(multipliers, len(problem.t)), sums_in(totals, len(problem.t))
    if problem.holds == SQUARES:  # only a network too small to be shared out
        _multiply_out(problem, by, work, sums, p)
        return
    totals[:] = 0.0
    count = len(problem.beta) if problem.holds == OUTLINE else len(p)
    span = min(TILE, round_up((count + share.among - 1) // share.among))
    for begin in range(share.number * span, count, share.among * span):
        end = min(begin + span, count)
        if problem.holds == OUTLINE:
            _add_stream(problem, by, begin, end, work, sums, p)
        else:
            _add_tile(problem, by, begin, end, work, sums, p)


@kernel
def allocate(problem: Problem, multipliers: Array, work: Array, p: Array, theta: Array) -> None:
    """Write the M×K allocation of the last pass."""
    pairs, M, root = problem.pairs, len(theta), 1.0 / math.sqrt(problem.N)
    by = multipliers_in(multipliers, len(problem.t))
    if problem.holds == OUTLINE or problem.holds == SQUARES:
        _allocate_orthogonal(problem, by, p, theta)
        return
    for begin in range(0, M, 64):  # a transpose, in strips that stay in the cache
        strip = theta[begin : begin + 64]
        _prepare_tile(problem, by, begin, begin + len(strip), work)
        for j in pairs.order:
            u = problem.b[j, begin:] if pairs.first[j] == pairs.first[j + 1] else work[2 + j, 0:]
            h, w = problem.H[pairs.row[j], begin:], root * by.w[j]
            for m in range(len(strip)):
                strip[m, j] = w * h[m] * u[m] * work[0, m]


@inner
def _multiply_out(problem: Problem, by: Multipliers, work: Array, sums: Sums, p: Array) -> None:
    d, w2, pi = work[0][: len(p)], work[1], by.pi[0]
    for k in range(len(by.w)):
        w2[k] = by.w[k] * by.w[k]
    for m in range(len(p)):
        d[m], p[m] = pi * problem.goal.price[m], 0.0
    add_rows(d, by.mu, problem.b)
    add_rows(p, w2, problem.G2)
    for m in range(len(p)):
        d[m] = 1.0 / max(d[m], math.sqrt(p[m]))
        p[m] *= d[m] * d[m]
    multiply(sums.Q, problem.G2, d, 0.0)
    multiply(sums.heard, problem.b, p, 0.0)


@inner
def _add_stream(
    problem: Problem, by: Multipliers, begin: int, end: int, work: Array, sums: Sums, p: Array
) -> None:
    """Four APs at a time: that keeps more of the memory's channels busy, and shares divisions."""
    beta, w, mu, pi, K = problem.beta, by.w, by.mu, by.pi[0], len(by.w)
    gain, floor = problem.N * problem.rho_d, problem.floor / problem.rho_d
    Q, heard = sums.Q, sums.heard
    g0, g1, g2, g3, a = work[0], work[1], work[2], work[3], work[4]
    for m in range(begin, end, 4):
        b0, b1 = beta[m], beta[min(m + 1, end - 1)]
        b2, b3 = beta[min(m + 2, end - 1)], beta[min(m + 3, end - 1)]
        d0 = d1 = d2 = d3 = n0 = n1 = n2 = n3 = 0.0
        for k in range(K):
            x0, x1, x2, x3, u, ww = b0[k], b1[k], b2[k], b3[k], mu[k], w[k] * w[k]
            (s0, s1), (s2, s3) = _saturated(x0, x1, floor), _saturated(x2, x3, floor)
            g0[k], g1[k], g2[k], g3[k] = s0, s1, s2, s3
            d0, d1, d2, d3 = d0 + u * x0, d1 + u * x1, d2 + u * x2, d3 + u * x3
            n0, n1, n2, n3 = n0 + ww * s0, n1 + ww * s1, n2 + ww * s2, n3 + ww * s3
        a[:8] = 0.0  # the factors of G² and β; an AP past the end keeps 0
        for i in range(min(4, end - m)):
            d = problem.rho_d * (d0, d1, d2, d3)[i] + pi * problem.goal.price[m + i]
            norm = gain * (n0, n1, n2, n3)[i]
            inverse = 1.0 / max(d, math.sqrt(norm))
            p[m + i] = norm * inverse * inverse
            a[i], a[4 + i] = gain * inverse, problem.rho_d * p[m + i]
        q0, q1, q2, q3, p0, p1, p2, p3 = a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7]
        for k in range(K):
            Q[k] += q0 * g0[k] + q1 * g1[k] + q2 * g2[k] + q3 * g3[k]
        for k in range(K):
            heard[k] += p0 * b0[k] + p1 * b1[k] + p2 * b2[k] + p3 * b3[k]


@inner
def _saturated(x: float, y: float, floor: float) -> tuple[float, float]:
    """x² / (x + floor) and y² / (y + floor), with one division."""
    inverse = 1.0 / ((x + floor) * (y + floor))
    return x * x * (y + floor) * inverse, y * y * (x + floor) * inverse


@inner
def _allocate_orthogonal(problem: Problem, by: Multipliers, p: Array, theta: Array) -> None:
    """Each AP's direction is w ∘ G, and the last pass left its power in p."""
    w, floor = by.w, problem.floor / problem.rho_d
    for m in range(len(theta)):
        beta, row, norm = problem.beta[m], theta[m], 0.0
        for k in range(len(w)):
            value = w[k] * beta[k] / math.sqrt(beta[k] + floor)
            row[k] = value
            norm += value * value
        factor = math.sqrt(p[m] / (problem.N * norm)) if norm > 0.0 else 0.0
        for k in range(len(w)):
            row[k] *= factor


@inner
def _prepare_tile(problem: Problem, by: Multipliers, begin: int, end: int, work: Array) -> None:
    """Leave 1/D in work[0], p in work[1], and u_j, if j shares its pilot, in work[2 + j]."""
    b, pairs, n = problem.b, problem.pairs, end - begin
    d, norm, price, pi = work[0], work[1], problem.goal.price[begin:], by.pi[0]
    for m in range(n):
        d[m], norm[m] = pi * price[m], 0.0
    for j in pairs.order:
        own, h, w, mu = b[j, begin:], problem.H[pairs.row[j], begin:], by.w[j], by.mu[j]
        spread, first, last = problem.spread[j, begin:], pairs.first[j], pairs.first[j + 1]
        if first == last:
            for m in range(n):
                d[m] += mu * spread[m]
                norm[m] += (w * h[m] * own[m]) ** 2
            continue
        u = work[2 + j, :n]
        copy(u, b[j][begin:])
        for pair in range(first, last - 1):
            add_scaled(u, -by.y[pair], b[pairs.other[pair]][begin:])
        y, other = by.y[last - 1], b[pairs.other[last - 1], begin:]
        for m in range(n):
            value = max(0.0, u[m] - y * other[m])
            u[m] = value
            d[m] += mu * spread[m]
            norm[m] += (w * h[m] * value) ** 2
    for m in range(n):
        d[m] = 1.0 / max(d[m], math.sqrt(norm[m]))
        norm[m] *= d[m] * d[m]


@inner
def _add_tile(
    problem: Problem, by: Multipliers, begin: int, end: int, work: Array, sums: Sums, p: Array
) -> None:
    b, pairs, n = problem.b, problem.pairs, end - begin
    _prepare_tile(problem, by, begin, end, work)
    inverse, power = work[0], work[1]
    copy(p[begin:end], power)
    for j in pairs.order:
        own, h = b[j, begin:], problem.H[pairs.row[j], begin:]
        spread, first, last = problem.spread[j, begin:], pairs.first[j], pairs.first[j + 1]
        gain = heard = 0.0
        if first == last:
            for m in range(n):
                gain += (h[m] * own[m]) ** 2 * inverse[m]
                heard += spread[m] * power[m]
        else:
            u = work[2 + j, :n]
            for m in range(n):
                u[m] *= h[m] * h[m] * inverse[m]
                gain += u[m] * own[m]
                heard += spread[m] * power[m]
            for pair in range(first, last):
                sums.C[pair] += dot(u, b[pairs.other[pair]][begin:])
        sums.Q[j] += gain
        sums.heard[j] += heard
