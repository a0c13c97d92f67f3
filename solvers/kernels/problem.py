"""The scaled problem that the optimisers work on.

x = √N θ      b = ρd β      H = √(N / (Σ_j b_j Φ_jk² + ρd / (τp ρp)))      G = H ∘ b
p_m = ‖x_m‖² ≤ 1      s_k = Σ_m G_km x_km      c_jk = Σ_m H_jm x_jm b_km
I_k = 1 + Σ_m b̃_km p_m + Σ_j Φ_jk² c_jk²      SINR_k = s_k² / I_k ≥ t_k
v = P_fix + Σ_m e_m p_m

Zero-forcing scales H by √(1 − n_m/N) and takes what it nulls out of b̃, which is else b. Outside the
serving set H is 0, so no gradient and no multiplier puts power there.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios import formulas
from scenarios.instance import Array, Instance
from solvers.kernels.compiler import allocating_kernel, inner, kernel
from solvers.kernels.linear import add_scaled
from solvers.kernels.objective import Goal, goal_of

LANES = 8  # M is padded to a multiple of this, with APs that reach nobody, to fill cache lines

# What a problem holds. A matrix costs time and memory, so a solver asks only for those it reads.
OUTLINE = 0  # no matrix but the instance's β
SQUARES = 1  # b and G², which is all that `dual` needs of a plain network
GAINS = 2  # b, b̃ and H
WHOLE = 3  # those, and G

_UNFILLED = np.empty((0, 0))  # unlike None it has a matrix's type, so no kernel compiles twice


class Pairs(NamedTuple):
    """The ordered pairs (j, k) of users whose pilots overlap, as a compressed sparse matrix."""

    first: Array  # user j's pairs are numbers first[j] to first[j + 1] − 1
    other: Array  # k
    overlap: Array  # Φ_jk²
    order: Array  # all users, with those who share a pilot side by side
    row: Array  # each user's row of H, which serves all on a pilot if all are served


class Problem(NamedTuple):
    holds: int  # which of the K×M matrices are filled in
    goal: Goal
    b: Array
    spread: Array  # b̃
    H: Array
    G: Array
    G2: Array  # G²
    pairs: Pairs
    t: Array
    e: Array
    beta: Array  # M×K, as in the instance
    rho_d: float
    floor: float  # ρd / (τp ρp)
    N: float
    fixed_w: float
    se_per_nat: float  # SE = this × ln(1 + SINR)
    bandwidth_mhz: float
    traffic_j_per_mbit: float


def scale(instance: Instance) -> Problem:
    """The whole problem."""
    return completed(outline(instance), instance)


def outline(instance: Instance) -> Problem:
    """The problem without its K×M matrices."""
    e = np.ones(round_up(instance.M))
    np.divide(instance.ap_power_w, instance.amplifier_efficiency, out=e[: instance.M])
    fixed_w = formulas.fixed_power_w(instance)
    return Problem(
        holds=OUTLINE,
        goal=goal_of(instance, e, fixed_w),
        b=_UNFILLED,
        spread=_UNFILLED,
        H=_UNFILLED,
        G=_UNFILLED,
        G2=_UNFILLED,
        pairs=find_pairs(instance),
        t=formulas.sinr_targets(instance),
        e=e,
        beta=instance.beta,
        rho_d=instance.rho_d,
        floor=instance.rho_d / (instance.tau_p * instance.rho_p),
        N=float(instance.N),
        fixed_w=fixed_w,
        se_per_nat=instance.prelog / math.log(2),
        bandwidth_mhz=instance.bandwidth_hz / 1e6,
        traffic_j_per_mbit=1e6 * float(instance.traffic_w_per_bps.sum()),
    )


def is_plain(problem: Problem, instance: Instance) -> bool:
    """Whether b̃ is b, and each link's G follows from its own b."""
    return len(problem.pairs.other) == 0 and instance.precoder == "mr" and instance.serving is None


def with_squares(problem: Problem) -> Problem:
    b, G2 = aligned(2, len(problem.t), len(problem.e))
    _fill_squares(b, G2, problem.beta, problem.rho_d, problem.floor, problem.N)
    return problem._replace(holds=SQUARES, b=b, G2=G2)


def with_gains(problem: Problem, instance: Instance) -> Problem:
    K, pairs = len(problem.t), problem.pairs
    both = aligned(K + int(pairs.row.max()) + 1, len(problem.e))
    b, H = both[:K], both[K:]
    _fill_gains(b, H, problem.beta, pairs, problem.rho_d, problem.floor, problem.N)
    spread, M = b, instance.M
    if instance.precoder == "zf":
        nulling, spread = formulas.nulling(instance), aligned(*b.shape)
        _fill_spread(spread, b, np.ascontiguousarray(nulling.protected.T), pairs, problem.floor)
        H[:, :M] *= np.sqrt(1 - nulling.pilots / instance.N)
    if instance.serving is not None:
        H = np.take(H, pairs.row, axis=0, out=aligned(*b.shape))
        H[:, :M] *= instance.serving.T
        pairs = pairs._replace(row=np.arange(K))
    return problem._replace(holds=GAINS, b=b, spread=spread, H=H, G2=_UNFILLED, pairs=pairs)


def completed(problem: Problem, instance: Instance) -> Problem:
    """The whole problem, from one that holds any part of it."""
    if problem.holds == WHOLE:
        return problem
    if problem.holds != GAINS:
        problem = with_gains(problem, instance)
    G = aligned(*problem.b.shape)
    np.multiply(problem.H[problem.pairs.row], problem.b, out=G)
    return problem._replace(holds=WHOLE, G=G)


def to_theta(x: Array, instance: Instance) -> Array:
    return x[:, : instance.M].T / math.sqrt(instance.N)


def from_theta(theta: Array, instance: Instance, problem: Problem) -> Array:
    x = np.zeros(problem.b.shape)
    x[:, : instance.M] = theta.T * math.sqrt(instance.N)
    return x


def equal_power(problem: Problem) -> Array:
    """Every AP that reaches someone at full power, with equal η."""
    norm = np.sqrt(np.einsum("km,km->m", problem.G, problem.G))
    return problem.G / np.where(norm > 0, norm, 1)


def find_pairs(instance: Instance) -> Pairs:
    if instance.pilot is not None:
        return _pairs_of_labels(instance.pilot)
    overlap = formulas.pilot_overlap(instance) ** 2
    np.fill_diagonal(overlap, 0)
    j, k = np.nonzero(overlap > 1e-28)  # less is the rounding error of orthogonal columns
    first = np.searchsorted(j, np.arange(instance.K + 1))
    users = np.arange(instance.K)
    return Pairs(first=first, other=k.copy(), overlap=overlap[j, k], order=users, row=users)


@allocating_kernel
def _pairs_of_labels(pilot: Array) -> Pairs:
    K = len(pilot)
    begin = np.zeros(K + 1, np.int64)  # of each pilot's users in `order`
    for k in range(K):
        begin[pilot[k] + 1] += 1
    for label in range(K):
        begin[label + 1] += begin[label]
    order, row, placed = np.zeros(K, np.int64), np.zeros(K, np.int64), np.zeros(K, np.int64)
    first = np.zeros(K + 1, np.int64)
    for k in range(K):
        label = row[k] = pilot[k]
        order[begin[label] + placed[label]] = k
        placed[label] += 1
        first[k + 1] = first[k] + begin[label + 1] - begin[label] - 1
    other, overlap, pair = np.zeros(first[K], np.int64), np.zeros(first[K]), 0
    for j in range(K):
        for k in order[begin[row[j]] : begin[row[j] + 1]]:
            if k != j:
                other[pair], overlap[pair] = k, 1.0
                pair += 1
    return Pairs(first, other, overlap, order, row)


@inner
def round_up(count: int) -> int:
    """The least multiple of LANES that is at least `count`."""
    return (count + LANES - 1) // LANES * LANES


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line. NumPy allocates it, as it asks for huge pages."""
    size = math.prod(shape)
    spare = np.empty(size + LANES)
    start = _first_aligned(spare)
    return spare[start : start + size].reshape(shape)


@kernel
def _first_aligned(array: Array) -> int:
    position = int(np.int64(array.ctypes.data)) // array.itemsize
    return -position % LANES


@inner
def _transpose(b: Array, beta: Array, rho_d: float) -> None:
    M, K = beta.shape
    for begin in range(0, M, 64):  # a transpose, in strips that stay in the cache
        strip = beta[begin : begin + 64]
        for k in range(K):
            out = b[k, begin:]
            for m in range(len(strip)):
                out[m] = rho_d * strip[m, k]
    b[:, M:] = 0.0


@kernel
def _fill_squares(b: Array, G2: Array, beta: Array, rho_d: float, floor: float, N: float) -> None:
    _transpose(b, beta, rho_d)
    for k in range(len(b)):
        for m in range(b.shape[1]):
            G2[k, m] = N * b[k, m] * b[k, m] / (b[k, m] + floor)


@kernel
def _fill_gains(
    b: Array, H: Array, beta: Array, pairs: Pairs, rho_d: float, floor: float, N: float
) -> None:
    _transpose(b, beta, rho_d)
    done = -1
    for j in pairs.order:
        if pairs.row[j] == done:
            continue
        done = pairs.row[j]
        h = H[done]
        for m in range(len(h)):
            h[m] = floor + b[j, m]
        for pair in range(pairs.first[j], pairs.first[j + 1]):
            add_scaled(h, pairs.overlap[pair], b[pairs.other[pair]])
        for m in range(len(h)):
            h[m] = math.sqrt(N / h[m])


@kernel
def _fill_spread(spread: Array, b: Array, protected: Array, pairs: Pairs, floor: float) -> None:
    """A nulled user hears only the error of its estimate: b − ρd γ, here with no subtraction."""
    for k in range(len(b)):
        rest = spread[k]  # all that the pilot carries but user k
        rest[:] = floor
        for pair in range(pairs.first[k], pairs.first[k + 1]):
            add_scaled(rest, pairs.overlap[pair], b[pairs.other[pair]])
        for m in range(len(rest)):
            is_nulled = m < protected.shape[1] and protected[k, m]
            spread[k, m] = b[k, m] * rest[m] / (rest[m] + b[k, m]) if is_nulled else b[k, m]
