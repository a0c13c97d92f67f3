"""The scaled problem as sparse linear maps of x, for the solvers that are handed a model.

x is a vector here, AP by AP: x_mk is entry m K + k.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scenarios import formulas
from scenarios.instance import Array, Instance
from solvers.kernels import problem


class Values(NamedTuple):
    p: Array
    s: Array
    c: Array
    I: Array
    v: float


@dataclass(frozen=True)
class SparseForm:
    b: Array  # M×K
    signal: sparse.csr_array  # s = signal @ x
    leakage: sparse.csr_array  # c = leakage @ x, a row for each pair of users, with its Φ
    victim: Array  # the user whom each pair's leakage reaches
    t: Array
    e: Array
    fixed_w: float
    equal_power: Array

    def values(self, x: Array) -> Values:
        M, K = self.b.shape
        p, c = (x.reshape(M, K) ** 2).sum(axis=1), self.leakage @ x
        I = 1 + p @ self.b + np.bincount(self.victim, c**2, K)
        return Values(p, self.signal @ x, c, I, self.fixed_w + self.e @ p)

    def project(self, x: Array) -> Array:
        rows = np.maximum(x.reshape(self.b.shape), 0)
        return (rows / np.maximum(1, np.linalg.norm(rows, axis=1, keepdims=True))).ravel()

    def merit(self, x: Array) -> float:
        """Σ ln(1 + SINR) / v, which rises with EE."""
        at = self.values(x)
        return float(np.log1p(at.s**2 / at.I).sum() / at.v)

    def best_multiple(self, x: Array, feasible: bool) -> Array:
        """The multiple of x with the best EE, or the best of those that still meet the targets."""
        at = self.values(x)
        slack = at.s**2 - self.t * (at.I - 1)
        needed = (self.t / np.maximum(slack, 1e-300)).max() if feasible else 0
        power = np.geomspace(np.clip(needed, 1e-8, 1), 1, 100)[:, None]
        rate = np.log1p(power * at.s**2 / (1 + power * (at.I - 1))).sum(axis=1)
        best = (rate / (self.fixed_w + power[:, 0] * (at.v - self.fixed_w))).argmax()
        return np.sqrt(power[best]) * x


def sparse_form(instance: Instance) -> SparseForm:
    scaled, M, K = problem.scale(instance), instance.M, instance.K
    pairs, b = scaled.pairs, scaled.b[:, :M]
    source = np.repeat(np.arange(K), np.diff(pairs.first))
    leaked = np.sqrt(pairs.overlap)[:, None] * scaled.H[pairs.row[source], :M] * b[pairs.other]

    def on_users(coefficients: Array, user: Array) -> sparse.csr_array:
        """Row i is Σ_m coefficients[i, m] x[m, user[i]]."""
        columns = user[:, None] + K * np.arange(M)
        parts = coefficients.ravel(), columns.ravel(), M * np.arange(len(user) + 1)
        return sparse.csr_array(parts, shape=(len(user), M * K))

    return SparseForm(
        b.T,
        on_users(scaled.G[:, :M], np.arange(K)),
        on_users(leaked, source),
        pairs.other,
        scaled.t,
        scaled.e[:M],
        scaled.fixed_w,
        problem.equal_power(scaled)[:, :M].T.ravel(),
    )


def to_theta(x: Array, instance: Instance) -> Array:
    return x.reshape(instance.M, instance.K) / np.sqrt(instance.N)


def standing(instance: Instance, at: Values) -> tuple[float, float]:
    """The EE, and the largest shortfall as a share of min(1, target)."""
    se, qos = formulas.se_at_sinr(instance, at.s**2 / at.I), instance.qos
    shortfall = ((qos - se) / np.clip(qos, 1e-300, 1)).max(initial=0, where=qos > 0)
    return formulas.ee_at(instance, se.sum(), at.v), float(shortfall)
