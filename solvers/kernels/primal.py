"""Values, gradients and projected steps of any objective F(s, I, v).

With σ = ∂F/∂s, μ = −∂F/∂I and π = −∂F/∂v,

    ∂F/∂x_jm = H_jm (σ_j b_jm − 2 Σ_k μ_k Φ_jk² c_jk b_km) − 2 d_m x_jm,    d = bᵀμ + π e.

A point keeps this as  weight_j · pull_jm − 2 d_m x_jm.  With orthogonal pilots `pull` is G itself,
so no gradient is ever written to memory.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.instance import Array
from solvers.kernels.compiler import inner, kernel
from solvers.kernels.problem import Problem, add_scaled, aligned, copy, dot


class Point(NamedTuple):
    x: Array
    p: Array
    s: Array
    I: Array
    c: Array
    weight: Array  # σ, until `differentiate` folds it into `pull`
    mu: Array
    d: Array
    pull: Array


def new_points(problem: Problem, count: int) -> tuple[Point, ...]:
    (K, M), pairs = problem.b.shape, len(problem.pairs.other)
    x, by_ap, by_user = aligned(count, K, M), aligned(count, 2, M), np.empty((count, 4, K))
    pull = aligned(count, K, M) if pairs else [problem.G] * count
    c = np.empty((count, pairs))
    return tuple(
        Point(x[i], ap[0], user[0], user[1], c[i], user[2], user[3], ap[1], pull[i])
        for i, (ap, user) in enumerate(zip(by_ap, by_user, strict=True))
    )


@inner
def _interfere(problem: Problem, at: Point) -> None:
    """Fill in c and I from x and p."""
    b, pairs, K, M = problem.b, problem.pairs, len(at.s), len(at.p)
    for k in range(K):
        at.I[k] = 1.0 + dot(b[k], at.p)
    for j in pairs.order:
        h, x = problem.H[pairs.row[j]], at.x[j]
        for pair in range(pairs.first[j], pairs.first[j + 1]):
            k, c = pairs.other[pair], 0.0
            for m in range(M):
                c += h[m] * x[m] * b[k, m]
            at.c[pair] = c
            at.I[k] += pairs.overlap[pair] * c * c


@inner
def blend(problem: Problem, out: Point, x: Array, u: float, z: Array, w: float, old: Array) -> None:
    """out = x + u (z − x) + w (x − old), not projected."""
    G, y, p = problem.G, out.x, out.p
    p[:] = 0.0
    for k in range(len(G)):
        s = 0.0
        for m in range(len(p)):
            value = x[k, m] + u * (z[k, m] - x[k, m]) + w * (x[k, m] - old[k, m])
            y[k, m] = value
            p[m] += value * value
            s += G[k, m] * value
        out.s[k] = s
    _interfere(problem, out)


@kernel
def place(problem: Problem, out: Point, x: Array) -> None:
    """out = x."""
    blend(problem, out, x, 0.0, x, 0.0, x)


@kernel
def differentiate(problem: Problem, at: Point, pi: float) -> None:
    """Complete the gradient, once σ is in `at.weight` and μ in `at.mu`."""
    b, pairs, d, mu = problem.b, problem.pairs, at.d, at.mu
    K, M = b.shape
    for m in range(M):
        d[m] = pi * problem.e[m]
    for k in range(0, K - 3, 4):  # four users at a time: a quarter of the stores
        m0, m1, m2, m3 = mu[k], mu[k + 1], mu[k + 2], mu[k + 3]
        b0, b1, b2, b3 = b[k], b[k + 1], b[k + 2], b[k + 3]
        for m in range(M):
            d[m] += m0 * b0[m] + m1 * b1[m] + m2 * b2[m] + m3 * b3[m]
    for k in range(K - K % 4, K):
        add_scaled(d, mu[k], b[k])
    if len(pairs.other) == 0:
        return
    for j in pairs.order:
        pull, h, sigma = at.pull[j], problem.H[pairs.row[j]], at.weight[j]
        for m in range(M):
            pull[m] = sigma * b[j, m]
        for pair in range(pairs.first[j], pairs.first[j + 1]):
            k = pairs.other[pair]
            add_scaled(pull, -2.0 * mu[k] * pairs.overlap[pair] * at.c[pair], b[k])
        for m in range(M):
            pull[m] *= h[m]
        at.weight[j] = 1.0


@inner
def ascend(problem: Problem, out: Point, at: Point, step: Array) -> None:
    """out = P(x + step_m ∇F), where P clips at 0 and shortens each AP's vector to at most 1."""
    G, x, z, p, pull, d = problem.G, at.x, out.x, out.p, at.pull, at.d
    K, M = G.shape
    keep = out.d  # out has no gradient yet, so its d is free
    for m in range(M):
        keep[m], p[m] = 1.0 - 2.0 * step[m] * d[m], 0.0
    for k in range(K):
        weight, s = at.weight[k], 0.0
        for m in range(M):
            value = max(0.0, keep[m] * x[k, m] + step[m] * weight * pull[k, m])
            z[k, m] = value
            p[m] += value * value
            s += G[k, m] * value
        out.s[k] = s
    too_long = 0
    for m in range(M):
        too_long += p[m] > 1.0
    if too_long:
        for m in range(M):
            keep[m], p[m] = 1.0 / math.sqrt(max(1.0, p[m])), min(1.0, p[m])
        for k in range(K):
            s = 0.0
            for m in range(M):
                value = keep[m] * z[k, m]
                z[k, m] = value
                s += G[k, m] * value
            out.s[k] = s
    _interfere(problem, out)


@inner
def secant(new: Point, old: Point) -> tuple[float, float, float]:
    """Δ·Δ, Δ·Δ∇ and Δ∇·Δ∇ between two differentiated points."""
    xx = xg = gg = 0.0
    for k in range(len(new.s)):
        a, b = new.weight[k], old.weight[k]
        for m in range(len(new.p)):
            dx = new.x[k, m] - old.x[k, m]
            dg = a * new.pull[k, m] - b * old.pull[k, m]
            dg -= 2.0 * (new.d[m] * new.x[k, m] - old.d[m] * old.x[k, m])
            xx += dx * dx
            xg += dx * dg
            gg += dg * dg
    return xx, xg, gg


@inner
def copy_matrix(target: Array, source: Array) -> None:
    for k in range(len(target)):
        copy(target[k], source[k])
