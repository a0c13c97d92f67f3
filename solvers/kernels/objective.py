"""The objectives, as the kernels know them. Each maximises a merit

    U(r) / (fixed + Σ_m price_m p_m),      r_k = ln(1 + SINR_k),

and is no more than a way to pool the rates in U, and a charge for power. Where all users have the
same rate, U is their sum however it pools them, so a method's constants suit every objective.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios import formulas
from scenarios.instance import Array, Instance
from solvers.kernels.compiler import inner, kernel
from solvers.kernels.layout import round_up
from solvers.kernels.linear import dot

SUM, GEOMETRIC_MEAN, LEAST, IGNORED = range(4)  # how U pools the rates
CONSUMED, FREE, TRANSMITTED = range(3)  # which watts are charged

POOLING_AND_CHARGE = {
    "ee": (SUM, CONSUMED),
    "sum-se": (SUM, FREE),
    "max-min": (LEAST, FREE),
    "proportional-fair": (GEOMETRIC_MEAN, FREE),
    "min-power": (IGNORED, TRANSMITTED),
}

NEXT_TO_NOTHING = 1e-60  # the price of free power: at 0, an AP that reaches nobody divides by 0
LEAST_RATE = 1e-200  # that of a user with no signal, so that it has a logarithm


class Goal(NamedTuple):
    pooling: int
    charge: int
    fixed: float
    price: Array
    is_void: bool  # the instance's own objective is 0 everywhere, so EE stands in for it


class Smoothing(NamedTuple):
    """The least rate, made smooth:  (Σ_k prior_k r_k^−sharpness)^(−1/sharpness)."""

    prior: Array  # adds up to 1
    sharpness: Array  # of length 1, so that kernels can raise it
    slope: Array  # ∂U/∂r_k at the point last evaluated, under any pooling


class Steering(NamedTuple):
    merit: float
    rate: float  # Σ r
    level: float  # a SINR that every user aims at, besides its target
    scale: float  # of the next w and μ
    pi: float  # the next π
    stake: float  # what the whole merit weighs in the Lagrangian


def goal_of(instance: Instance) -> Goal:
    pooling, charge = POOLING_AND_CHARGE[instance.objective]
    is_void = pooling in (LEAST, GEOMETRIC_MEAN) and not _reached(instance).all()
    if is_void:
        pooling, charge = SUM, CONSUMED
    price = np.empty(round_up(len(instance.beta)))
    powers = instance.amplifier_efficiency, instance.circuit_w, instance.backhaul_w
    fixed = _charge(price, charge, instance.ap_power_w, instance.N, *powers)
    return Goal(pooling, charge, fixed, price, is_void)


@kernel
def _charge(
    price: Array, charge: int, limit_w: float, N: int, alpha: Array, circuit: Array, backhaul: Array
) -> float:
    """Fill in the prices, and return the fixed cost. In NumPy this is a tenth of a small solve."""
    full, fixed = NEXT_TO_NOTHING if charge == FREE else limit_w, 0.0
    for m in range(len(price)):
        price[m] = full
    if charge != TRANSMITTED:
        for m in range(len(alpha)):
            price[m] /= alpha[m]
            fixed += N * circuit[m] + backhaul[m]
    return fixed


def _reached(instance: Instance) -> Array:
    return np.asarray(formulas.within_serving(instance, instance.beta).max(axis=0) > 0)


def remark(goal: Goal) -> str:
    """What a solution must say of a goal that is not the one asked for."""
    if goal.is_void:
        return "a user has no link, so every allocation scores 0: this one aims at the best EE"
    return ""


def new_smoothing(K: int, sharpness: float) -> Smoothing:
    return Smoothing(np.full(K, 1 / K), np.array([sharpness]), np.zeros(K))


@inner
def rate_of(s: float, I: float) -> float:
    return max(math.log1p(s * s / I), LEAST_RATE)


@inner
def sum_rate(s: Array, I: Array) -> float:
    """Σ ln(1 + SINR_k), in nats."""
    # A logarithm costs as much as a pass over a user's APs, so take one for eight users.
    # `excess` is Π(1 + SINR) − 1, which keeps its precision however small the SINRs are.
    total = excess = 0.0
    for k in range(len(s)):
        sinr = s[k] * s[k] / I[k]
        excess += sinr + sinr * excess
        if k % 8 == 7:
            total, excess = total + math.log1p(excess), 0.0
    return total + math.log1p(excess)


@inner
def cost(goal: Goal, p: Array) -> float:
    return goal.fixed + dot(goal.price, p)


@inner
def utility(pooling: int, s: Array, I: Array) -> float:
    """U."""
    K = len(s)
    if pooling == SUM:
        return sum_rate(s, I)
    if pooling == GEOMETRIC_MEAN:
        total = 0.0
        for k in range(K):
            total += math.log(rate_of(s[k], I[k]))
        return K * math.exp(total / K)
    if pooling == LEAST:
        least = math.inf
        for k in range(K):
            least = min(least, s[k] * s[k] / I[k])
        return K * max(math.log1p(least), LEAST_RATE)
    return 1.0


@inner
def smooth_utility(pooling: int, smoothing: Smoothing, s: Array, I: Array) -> float:
    """U, made smooth where it is not. Its slopes are left in `smoothing`."""
    slope, K = smoothing.slope, len(s)
    if pooling == LEAST:
        for k in range(K):
            slope[k] = math.log(rate_of(s[k], I[k]))
        U = K * math.exp(soft_least(slope, smoothing.prior, smoothing.sharpness[0]))
        for k in range(K):
            slope[k] *= U / rate_of(s[k], I[k])
        return U
    U = utility(pooling, s, I)
    for k in range(K):
        slope[k] = weight(pooling, U / K, s[k], I[k])
    return U


@inner
def weight(pooling: int, mean: float, s: float, I: float) -> float:
    """∂U/∂r_k where U is K times `mean`. The least rate has none: a level stands for it."""
    if pooling == SUM:
        return 1.0
    if pooling == GEOMETRIC_MEAN:
        return mean / rate_of(s, I)
    return 0.0


@inner
def soft_least(values: Array, prior: Array, sharpness: float) -> float:
    """−ln(Σ prior exp(−sharpness values)) / sharpness. Each value is replaced by its slope."""
    least, total = math.inf, 0.0
    for k in range(len(values)):
        least = min(least, values[k])
    for k in range(len(values)):
        values[k] = prior[k] * math.exp(sharpness * (least - values[k]))
        total += values[k]
    for k in range(len(values)):
        values[k] /= total
    return least - math.log(total) / sharpness


@inner
def reweigh(pooling: int, smoothing: Smoothing, s: Array, I: Array) -> float:
    """Take the users' shares of the smooth least rate as the next prior, as multipliers would be.

    Returns the share by which the least rate lies below the rates that count: 0 at an optimum.
    """
    if pooling != LEAST:
        return 0.0
    prior, U = smoothing.prior, smooth_utility(pooling, smoothing, s, I)
    least, gap, total = utility(pooling, s, I) / len(s), 0.0, 0.0
    for k in range(len(s)):
        rate = rate_of(s[k], I[k])
        share = smoothing.slope[k] * rate / U
        gap += share * math.log(rate / least)
        prior[k] = max(share, 1e-3 * prior[k]) + 1e-14  # a weight that vanished could not return
        total += prior[k]
    for k in range(len(s)):
        prior[k] /= total
    return gap


@inner
def steer(goal: Goal, t: Array, w: Array, pi: float, s: Array, I: Array, p: Array) -> Steering:
    """What `dual` needs of the objective besides the weights, at the multipliers w and π."""
    rate, spent = sum_rate(s, I), cost(goal, p)
    if goal.pooling == SUM:
        return Steering(rate / spent, rate, 0.0, 1.0, rate / spent, rate)
    merit = utility(goal.pooling, s, I) / spent
    if goal.pooling == GEOMETRIC_MEAN:
        return Steering(merit, rate, 0.0, 1.0, rate / spent, rate)
    # With no weights only the multipliers' ratios matter, so their scale is tied to the sum rate.
    scale = math.sqrt(rate / dot(w, s))
    if goal.pooling == LEAST:
        level, stake = _level(t, w, s, I)
        return Steering(merit, rate, level, scale, rate / spent, stake)
    return Steering(merit, rate, 0.0, scale, scale * pi, pi * spent)


@inner
def _level(t: Array, w: Array, s: Array, I: Array) -> tuple[float, float]:
    """The L for which Σ w s ∜max(L, t) = Σ w s ∜SINR, and Σ w s over the users at L.

    The root serves as well as a logarithm, and is quicker. This is Newton's method from above:
    each step holds more users at their targets.
    """
    reached = 0.0
    for k in range(len(t)):
        reached += w[k] * s[k] * math.sqrt(s[k] / math.sqrt(I[k]))
    level, free = math.inf, 0.0
    for _ in range(len(t) + 1):
        left, free = reached, 0.0
        for k in range(len(t)):
            if t[k] > level:
                left -= w[k] * s[k] * math.sqrt(math.sqrt(t[k]))
            else:
                free += w[k] * s[k]
        lower = (left / free) ** 4 if free > 0.0 and left > 0.0 else 0.0
        if not lower < level:
            break
        level = lower
    return level, free
