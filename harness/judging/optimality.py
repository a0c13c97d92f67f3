"""Two things that anyone can check: that θ is stationary, and that no allocation exists.

Both rest on one gradient. For any F(s, I), with σ = ∂F/∂s and μ = −∂F/∂I,

    ∂F/∂θ_mj = W_mj (σ_j β_mj − 2 Σ_k μ_k Φ_jk c_jk β_mk) − 2 N ρd θ_mj Σ_k μ_k β_mk.
"""

import numpy as np
from scipy.optimize import nnls

from scenarios import formulas
from scenarios.formulas import Reception
from scenarios.instance import Array, Instance

NEAR_TARGET = 0.05  # a user whose ln SINR is further above its target's has no multiplier
AT_FULL_POWER = 1 - 1e-4


def _gradient(
    instance: Instance, received: Reception, sigma: Array, mu: Array
) -> tuple[Array, Array]:
    """(a, d) such that the gradient is a_mj − d_m θ_mj."""
    leaking = formulas.pilot_overlap(instance) * received.leakage * mu
    pull = formulas.beam_weight(instance) * (sigma * instance.beta - 2 * instance.beta @ leaking.T)
    return pull, 2 * instance.N * instance.rho_d * (instance.beta @ mu)


def proves_infeasible(instance: Instance, weights: Array, theta: Array) -> bool:
    """Whether weights y ≥ 0 and a point θ show that no allocation meets the targets.

    h = Σ y_k (s_k − √(t_k I_k)) is concave, and at least 0 wherever the targets are met. So there
    is no such place if h's tangent at θ is below 0 at every allocation within the power limits.
    """
    if not ((weights >= 0).all() and np.isfinite(weights).all() and np.isfinite(theta).all()):
        return False
    received = formulas.reception(instance, theta)
    mu = weights * np.sqrt(formulas.sinr_targets(instance) / received.interference) / 2
    pull, push = _gradient(instance, received, weights, mu)
    uphill = np.maximum(pull - push[:, None] * theta, 0)
    highest_rise = np.linalg.norm(uphill, axis=1).sum() / np.sqrt(instance.N)
    depth_at_zero = 2 * mu.sum()  # h(θ) − ⟨∇h, θ⟩ = −Σ y √(t/I), with no cancellation
    return bool(highest_rise < depth_at_zero * (1 - 1e-9))


def stationarity(instance: Instance, theta: Array, received: Reception) -> float:
    """0 at a KKT point, about 1 far from any, and the same in any units.

    It is the length of a projected gradient step on the Lagrangian of ln(Σ SE / v), over the length
    of θ, both in the metric of the Lagrangian's curvature at each AP; or, if that is larger, the
    complementarity gap Σ λ_k |ln(SINR_k / t_k)|.
    """
    s, I, sinr = received.signal, received.interference, received.sinr
    rate = np.log1p(sinr).sum()
    if not rate > 0:
        return float(instance.beta.any())
    with np.errstate(all="ignore"):
        slack = np.log(sinr / formulas.sinr_targets(instance))
    near = np.flatnonzero(np.isfinite(slack) & (slack < NEAR_TARGET))
    price = instance.ap_power_w / instance.amplifier_efficiency
    price = price / formulas.consumed_power_w(instance, theta)  # ∂ ln v / ∂ (N ‖θ_m‖²)
    worth = sinr / (1 + sinr) / rate  # ∂ ln Σ SE / ∂ ln SINR_k, to which λ_k is added
    gap = 0.0
    if len(near):
        multipliers = _multipliers(instance, theta, received, worth, price, near, slack[near])
        worth[near] += multipliers
        gap = float(multipliers @ np.abs(slack[near]))
    sigma = np.divide(2 * worth, s, out=np.zeros_like(s), where=s != 0)
    pull, push = _gradient(instance, received, sigma, worth / I)
    push += 2 * instance.N * price
    curvature = np.maximum(push, np.sqrt(instance.N) * np.linalg.norm(np.maximum(pull, 0), axis=1))
    stepped = np.maximum(theta + (pull - push[:, None] * theta) / curvature[:, None], 0)
    stepped /= np.sqrt(np.maximum(formulas.power_share(instance, stepped), 1))[:, None]
    moved, length = (curvature @ (part**2).sum(axis=1) for part in (stepped - theta, theta))
    return max(float(np.sqrt(moved / length)), gap)


def _multipliers(
    instance: Instance,
    theta: Array,
    received: Reception,
    worth: Array,
    price: Array,
    near: Array,
    slack: Array,
) -> Array:
    """The λ ≥ 0 with which scaling one user's, or one AP's, share of θ gains the least."""
    beta, (s, leakage, I) = instance.beta, received
    shares, beams = instance.N * theta**2, formulas.beam_weight(instance) * theta
    p = shares.sum(axis=1)
    # Half the derivative of each ln SINR_k, and in a last column of −ln v, by those scalings.
    by_user = np.eye(instance.K) - (instance.rho_d * shares.T @ beta + leakage**2) / I
    through_pilots = beams @ (formulas.pilot_overlap(instance) * leakage)
    own = np.divide(beams, s, out=np.zeros_like(beams), where=s != 0)
    by_ap = beta * (own - (instance.rho_d * p[:, None] + through_pilots) / I)
    by_user, by_ap = np.c_[by_user, -price @ shares], np.c_[by_ap, -price * p]
    full = p >= AT_FULL_POWER  # there the power limit's own multiplier takes up the rest
    by_user -= (shares[full] / p[full, None]).T @ by_ap[full]
    rows = np.vstack([by_user, by_ap[~full]])
    matrix = np.vstack([rows[:, near], np.diag(np.maximum(slack, 0))])
    wanted = np.r_[-rows @ np.r_[worth, 1], np.zeros(len(near))]
    reduced = np.asarray(np.linalg.qr(np.c_[matrix, wanted], mode="r"))
    return nnls(reduced[:, :-1], reduced[:, -1], maxiter=50 * len(near))[0]
