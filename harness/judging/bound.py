"""A bound on the score of every allocation that meets the targets, from a solver's certificate.

Nothing in a certificate is trusted: each inequality below holds for any numbers, so that bad ones
can only give a loose bound. docs/methods.md, "The global optimum", has the proof and the symbols.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from scenarios import formulas
from scenarios.instance import Instance
from scenarios.objectives import OBJECTIVES
from scenarios.values import Array

MARGIN = 1e-9  # of a term's size. Rounding takes at most 1e-10 from a sum of a million terms
SMALLEST, LARGEST = 1e-30, 1e30  # of a certificate's numbers, which keeps their products in range
MAX_NODES = 128  # of a path, which limits the work that a certificate can ask for
BISECTIONS = 40


class UnusableError(Exception):
    """An array of the certificate is missing, or is not real numbers of the right shape."""


class Gains(NamedTuple):
    """With x = √N θ:  s_k = Σ_m h_mk β_mk x_mk,  c_jk = Φ_jk Σ_m h_mj β_mk x_mj,  and

    I_k = 1 + Σ_m b_mk p_m + Σ_j c_jk².
    """

    h: Array
    beta: Array
    b: Array
    overlap: Array  # Φ, with 0 on its diagonal


class Users(NamedTuple):
    """The nodes of each user's path."""

    sigma: Array  # the worth of its signal
    mu: Array  # the price of its interference
    value: Array  # A_ki, but for the leakage


class Aps(NamedTuple):
    """The nodes of each AP's path."""

    p: Array
    chi: Array
    value: Array  # B_mj


def check(instance: Instance, arrays: Mapping[str, Array]) -> float | None:
    """A score that no allocation within the power limits and the targets can better.

    It is the tighter of the certificate's bound and the objective's ceiling, and None with neither.
    """
    if instance.is_contest:  # both take the fixed power as fixed
        return None
    objective = OBJECTIVES[instance.objective]
    bounds = [float(_up(objective.ceiling(instance)))] if objective.ceiling else []
    try:
        with np.errstate(all="ignore"):
            bounds.append(_BOUNDS[instance.objective](instance, arrays))
    except UnusableError:
        pass
    tightest = min if objective.maximised else max
    return tightest((bound for bound in bounds if np.isfinite(bound)), default=None)


def _up(*terms: Array | float) -> Array:
    """A sum that errs upwards, by more than rounding can have taken from its terms."""
    return np.asarray(sum(term + MARGIN * np.abs(term) for term in terms))


def _read(
    arrays: Mapping[str, Array],
    name: str,
    shape: tuple[int, ...],
    low: Array | float = SMALLEST,
    high: Array | float = LARGEST,
) -> Array:
    """A copy of an array, in double precision and forced into its range."""
    array = arrays.get(name)
    if not isinstance(array, np.ndarray | np.generic):
        raise UnusableError(name)
    array = np.asarray(array)
    if array.dtype.kind not in "fiu" or array.shape != shape or np.isnan(array).any():
        raise UnusableError(name)
    return np.clip(array.astype(float), low, high)


def _path(arrays: Mapping[str, Array], name: str, low: Array, high: Array) -> Array:
    """Nodes that run from `low` to `high` in each row, whatever the certificate says."""
    nodes = getattr(arrays.get(name), "size", 0) // len(low)
    if not 2 <= nodes <= MAX_NODES:
        raise UnusableError(name)
    path = _read(arrays, name, (len(low), nodes), low[:, None], high[:, None])
    path[:, 0], path[:, -1] = low, high
    return _flushed(path)


def _flushed(array: Array) -> Array:
    """With 0 for numbers so small that their products could underflow."""
    return np.where(array < SMALLEST, 0.0, array)


def _gains(instance: Instance) -> Gains:
    h = formulas.beam_weight(instance) / np.sqrt(instance.N)
    overlap = formulas.pilot_overlap(instance) * (1 - np.eye(instance.K))
    return Gains(h, instance.beta, formulas.spread_gain(instance), overlap)


def _ee(instance: Instance, arrays: Mapping[str, Array]) -> float:
    price = float(_read(arrays, "price", (), low=0))
    fixed_w = formulas.fixed_power_w(instance)
    excess = _up(_most(instance, arrays, _rate_intercept, price), -price * fixed_w)
    nats = price * fixed_w + np.maximum(excess, 0)  # Σ r / v is at most this over P_fix
    return float(_up(formulas.ee_at(instance, nats * instance.prelog / np.log(2), fixed_w)))


def _sum_se(instance: Instance, arrays: Mapping[str, Array]) -> float:
    return float(_up(_most(instance, arrays, _rate_intercept) * instance.prelog / np.log(2)))


def _geometric_mean(instance: Instance, arrays: Mapping[str, Array]) -> float:
    mean_log = _most(instance, arrays, _log_rate_intercept) / instance.K
    return float(_up(np.exp(mean_log) * instance.prelog / np.log(2)))


def _rate_intercept(w: Array, t: Array, omega: Array | float = 1.0) -> Array:
    """U(w), the largest ω ln(1 + y) − w y over y ≥ t."""
    y = np.maximum(omega / w - 1, t)
    return _up(omega * np.log1p(y), -w * y)


def _log_rate_intercept(w: Array, t: Array) -> Array:
    """At least the largest ln ln(1 + y) − w y over y ≥ t, since ln r ≤ ω r − ln ω − 1 for any ω."""
    from scipy.special import lambertw  # slow to import, and only one objective needs it

    omega = 1 / np.maximum(lambertw(1 / w).real, np.log1p(t))
    return _up(_rate_intercept(w, t, omega), -np.log(omega), -1.0)


def _most(
    instance: Instance,
    arrays: Mapping[str, Array],
    intercept: Callable[[Array, Array], Array],
    price: float = 0.0,
) -> float:
    """X, which is at least Σ_k u(SINR_k) − π Σ_m e_m p_m, for the u of this intercept."""
    gains, (M, K) = _gains(instance), instance.beta.shape
    users = _users(gains, formulas.sinr_targets(instance), arrays, intercept)
    aps = _aps(price * instance.ap_power_w / instance.amplifier_efficiency, arrays)
    paid = _read(arrays, "paid", (M, *users.mu.shape), low=-LARGEST)
    zeta = _flushed(_read(arrays, "zeta", (K, K), low=0))
    charge = gains.beta @ (zeta * gains.overlap).T
    total = _up(users.value, _leakage_refund(zeta, users.mu), _up(paid).sum(axis=0)).max(axis=1)
    by_ap = np.empty(M)
    for m in range(M):
        worth = _up(gains.beta[m, :, None] * users.sigma, -charge[m, :, None])
        pull = (gains.h[m, :, None] * np.maximum(worth, 0)) ** 2
        terms = np.stack([_up(pull), _up(-gains.b[m, :, None] * users.mu), _up(-paid[m])], axis=2)
        links = terms @ np.stack([aps.chi[m], aps.p[m], np.ones_like(aps.p[m])])  # F − λ, by kij
        by_ap[m] = _up(aps.value[m], _up(links.max(axis=1)).sum(axis=0)).max()
    return float(_up(total).sum() + _up(by_ap).sum())


def _leakage_refund(zeta: Array, mu: Array) -> Array:
    """Σ_j ζ_jk² / μ_k, which is 0 for a user whose leakage has no price."""
    squares = (zeta**2).sum(axis=0)[:, None]
    return np.where(squares > 0, squares / mu, 0.0)


def _users(
    gains: Gains, t: Array, arrays: Mapping[str, Array], intercept: Callable[[Array, Array], Array]
) -> Users:
    q = _path(arrays, "q", *_q_range(gains, t))
    w = _read(arrays, "w", q.shape)
    mu, U = w * q, intercept(w, t[:, None])
    return Users(w * np.sqrt(q), mu, _up(U, _bulge(U, mu, arrays, "user_split"), -mu))


def _q_range(gains: Gains, t: Array) -> tuple[Array, Array]:
    """The least and the largest q_k = (s_k / I_k)² of an allocation that meets the targets."""
    G = gains.h * gains.beta
    loudest = _up(G.sum(axis=0))
    high = _up(np.minimum(np.where(G > 0, G / gains.b * G, 0).sum(axis=0) / 4, loudest**2))
    low = np.where(loudest > 0, t / loudest, 0) ** 2 * (1 - MARGIN)
    return np.minimum(low, high), np.maximum(high, SMALLEST)


def _aps(cost: Array, arrays: Mapping[str, Array]) -> Aps:
    p = _path(arrays, "p", np.zeros_like(cost), np.ones_like(cost))
    a = _read(arrays, "a", p.shape)
    chi = p / a
    return Aps(p, chi, _up(a, _bulge(a, chi, arrays, "ap_split"), -cost[:, None] * p))


def _bulge(value: Array, mass: Array, arrays: Mapping[str, Array], name: str) -> Array:
    """What to add at the nodes, for chords to lie above the mean of `value` weighted by `mass`."""
    split = _read(arrays, name, value[:, 1:].shape, low=0, high=1)
    rise = _up(np.diff(value) * mass[:, 1:], -np.diff(value) * mass[:, :-1])
    added = np.zeros((2, *value.shape))
    added[0, :, :-1] = np.where((rise > 0) & (split > 0), split**2 * rise / mass[:, 1:], 0)
    added[1, :, 1:] = np.where((rise > 0) & (split < 1), (1 - split) ** 2 * rise / mass[:, :-1], 0)
    return added.max(axis=0)


class Cut(NamedTuple):
    """Every allocation that reaches some SINRs has Σ_m reach_m √p_m ≥ need."""

    reach: Array
    need: float


def _cuts(instance: Instance, arrays: Mapping[str, Array]) -> Callable[[Array], Cut]:
    """The certificate's cut, as a function of the SINRs to be reached."""
    gains, (M, K) = _gains(instance), instance.beta.shape
    weights = _read(arrays, "weights", (K,))
    p = _read(arrays, "share", (M,), high=1)
    c = _read(arrays, "leakage", (K, K), low=0)
    interference = _up(1 + p @ gains.b + (c**2).sum(axis=0))

    def cut(t: Array) -> Cut:
        mu = weights * np.sqrt(t / interference)
        worth = _up(gains.beta * weights, -gains.beta @ (mu * c * gains.overlap).T)
        pull = np.linalg.norm(gains.h * np.maximum(worth, 0), axis=1)
        reach = np.maximum(_up(pull, -np.sqrt(p) * (gains.b @ mu)), 0)
        return Cut(reach, float(mu.sum()) * (1 - MARGIN))

    return cut


def _least_se(instance: Instance, arrays: Mapping[str, Array]) -> float:
    """By bisection, in which `high` is always an SE that some user is proven to stay below."""
    cut, t = _cuts(instance, arrays), formulas.sinr_targets(instance)
    low, high = 0.0, float(_up(formulas.se_ceiling(instance)))
    for _ in range(BISECTIONS):
        se = (low + high) / 2
        reach, need = cut(np.maximum(np.expm1(se * np.log(2) / instance.prelog), t))
        low, high = (low, se) if reach.sum() < need < np.inf else (se, high)
    return float(_up(high))


def _transmit_power(instance: Instance, arrays: Mapping[str, Array]) -> float:
    """Σ p ≥ need + Σ_m (p_m − reach_m √p_m), and each term is least at √p = min(1, reach / 2)."""
    reach, need = _cuts(instance, arrays)(formulas.sinr_targets(instance))
    root = np.minimum(reach / 2, 1)
    least = -_up(-need, _up(reach * root, -(root**2)).sum())
    return float(instance.ap_power_w * np.maximum(least, 0))


_BOUNDS = {
    "ee": _ee,
    "sum-se": _sum_se,
    "proportional-fair": _geometric_mean,
    "max-min": _least_se,
    "min-power": _transmit_power,
}
