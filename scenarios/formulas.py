"""The model's formulas, written plainly. Everything that is reported comes from here.

The unknown is θ_mk = √(η_mk γ_mk); N θ_mk² is the share of AP m's power that goes to user k.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenarios import pilots
from scenarios.values import Array

if TYPE_CHECKING:  # an Instance knows the objectives, which are made of these formulas
    from scenarios.instance import Instance

LN2 = math.log(2)


class Reception(NamedTuple):
    """What users receive, in units of the noise."""

    signal: Array  # s_k, an amplitude
    leakage: Array  # c_jk, the amplitude of user j's beam at user k, through a shared pilot
    interference: Array  # I_k, a power, with the noise

    @property
    def sinr(self) -> Array:
        return self.signal**2 / self.interference


class Nulling(NamedTuple):
    """What zero-forcing takes out of each AP's beams."""

    pilots: Array  # n_m, the number of pilots that AP m nulls
    protected: Array  # δ_mk, true for the users on those pilots


class Links(NamedTuple):
    """All that does not depend on θ, for a caller who needs several formulas.

    It is passed on and never kept, so a solver's second run pays for it as its first did.
    """

    overlap: Array  # Φ
    nulled_pilots: Array  # n_m
    estimate_gain: Array  # γ / β²
    unnulled_share: Array | float  # 1 − δ γ / β
    beam_weight: Array  # W
    spread_gain: Array  # b̃


def pilot_overlap(instance: Instance) -> Array:
    """Φ_jk = |φ_jᴴ φ_k|."""
    if instance.phi is not None:
        return np.abs(instance.phi.conj().T @ instance.phi)
    labels = np.asarray(instance.pilot)
    return (labels[:, None] == labels).astype(float)


def _estimate_gain(instance: Instance, overlap: Array) -> Array:
    """γ_mk / β_mk² = τp ρp / (τp ρp Σ_j β_mj Φ_jk² + 1), which is finite where β is 0."""
    energy = instance.tau_p * instance.rho_p
    return energy / (energy * instance.beta @ overlap**2 + 1)


def gamma(instance: Instance) -> Array:
    """γ_mk, the mean square of the MMSE estimate of a channel."""
    return _estimate_gain(instance, pilot_overlap(instance)) * instance.beta**2


def nulling(instance: Instance) -> Nulling:
    """Local protective partial zero-forcing (Interdonato et al., IEEE TWC 2020); none under `mr`.

    Each AP goes through the users that it hears, from the strongest, and stops once those passed
    hold `zf_share` of its gains or have N − 1 distinct pilots.
    """
    M, K = instance.beta.shape
    if instance.precoder == "mr":
        return Nulling(np.zeros(M, np.int64), np.zeros((M, K), bool))
    order = np.argsort(-instance.beta, axis=1, kind="stable")
    weakest_first = np.take_along_axis(instance.beta, order[:, ::-1], axis=1)
    left = weakest_first.cumsum(axis=1)[:, ::-1]  # the gains not yet passed at each place
    spared = (1 - instance.zf_share) * (1 + 1e-12) * left[:, :1]  # so that rounding breaks no tie
    passed = (left > spared).sum(axis=1, keepdims=True)
    place = np.empty_like(order)
    np.put_along_axis(place, order, np.arange(K), axis=1)
    groups = pilots.groups(instance.pilot, instance.phi)
    first_met = np.column_stack([place[:, users].min(axis=1) for users in groups])
    nulled = first_met < passed
    if len(groups) >= instance.N:
        one_too_many = np.partition(first_met, instance.N - 1, axis=1)[:, [instance.N - 1]]
        nulled &= first_met < one_too_many
    return Nulling(nulled.sum(axis=1), nulled[:, pilots.labels(instance.pilot, instance.phi)])


def within_serving(instance: Instance, values: Array) -> Array:
    """M×K values, with 0 wherever an AP may not serve a user."""
    return values if instance.serving is None else np.where(instance.serving, values, 0.0)


def beam_weight(instance: Instance) -> Array:
    """W_mk = √(N (N − n_m) ρd γ_mk) / β_mk within the serving set, and 0 outside it."""
    estimate_gain = _estimate_gain(instance, pilot_overlap(instance))
    return _beam_weight(instance, nulling(instance).pilots, estimate_gain)


def _beam_weight(instance: Instance, nulled_pilots: Array, estimate_gain: Array) -> Array:
    antennas = np.sqrt(instance.N * (instance.N - nulled_pilots))
    weight = antennas[:, None] * np.sqrt(instance.rho_d * estimate_gain)
    return within_serving(instance, weight)


def _unnulled_share(instance: Instance, protected: Array) -> Array | float:
    """1 − δ_mk γ_mk/β_mk, written without the subtraction, which would lose it for a near user."""
    if not protected.any():
        return 1.0
    others = instance.beta @ (pilot_overlap(instance) ** 2 * (1 - np.eye(instance.K)))
    energy = instance.tau_p * instance.rho_p
    return np.where(protected, (energy * others + 1) / (energy * (others + instance.beta) + 1), 1)


def spread_gain(instance: Instance) -> Array:
    """b̃_mk = ρd (β_mk − δ_mk γ_mk), the interference at user k when AP m is at full power."""
    return instance.rho_d * _unnulled_share(instance, nulling(instance).protected) * instance.beta


def links(instance: Instance) -> Links:
    overlap, nulled = pilot_overlap(instance), nulling(instance)
    estimate_gain = _estimate_gain(instance, overlap)
    unnulled_share = _unnulled_share(instance, nulled.protected)
    return Links(
        overlap=overlap,
        nulled_pilots=nulled.pilots,
        estimate_gain=estimate_gain,
        unnulled_share=unnulled_share,
        beam_weight=_beam_weight(instance, nulled.pilots, estimate_gain),
        spread_gain=instance.rho_d * unnulled_share * instance.beta,
    )


def power_share(instance: Instance, theta: Array) -> Array:
    """N ‖θ_m‖², the share of its limit that each AP transmits."""
    return instance.N * (theta**2).sum(axis=1)


def stray_share(instance: Instance, theta: Array) -> Array:
    """N θ_mk² outside the serving set, where it must be 0, and 0 within it."""
    if instance.serving is None:
        return np.zeros(theta.shape)
    return np.where(instance.serving, 0.0, instance.N * theta**2)


def reception(instance: Instance, theta: Array, known: Links | None = None) -> Reception:
    """With a_jk = Σ_m W_mj θ_mj β_mk:  s_k = a_kk,  c_jk = Φ_jk a_jk for j ≠ k,  and

    I_k = Σ_j c_jk² + N Σ_m b̃_mk ‖θ_m‖² + 1.
    """
    known = known or links(instance)
    amplitude = (known.beam_weight * theta).T @ instance.beta
    leakage = known.overlap * amplitude
    np.fill_diagonal(leakage, 0)
    spread = power_share(instance, theta) @ known.spread_gain
    return Reception(amplitude.diagonal().copy(), leakage, (leakage**2).sum(axis=0) + spread + 1)


def se_at_sinr(instance: Instance, sinr: Array | float) -> Array:
    """SE = (1 − τp/τc) log2(1 + SINR), in bit/s/Hz."""
    return instance.prelog * np.log1p(sinr) / LN2


def sinr_at_se(instance: Instance, se: Array | float) -> Array:
    """The SINR that gives an SE."""
    return np.expm1(se * (LN2 / instance.prelog))


def spectral_efficiency(instance: Instance, theta: Array) -> Array:
    """Each user's SE, in bit/s/Hz."""
    return se_at_sinr(instance, reception(instance, theta).sinr)


def sinr_targets(instance: Instance) -> Array:
    """t_k, the SINR at which user k meets its target."""
    return sinr_at_se(instance, instance.qos)


def awake_at(instance: Instance, p: Array) -> Array:
    """Which APs are awake at the power shares p: all, or with `sleep_w` those that transmit."""
    return np.full(instance.M, True) if instance.sleep_w is None else p != 0


def awake(instance: Instance, theta: Array) -> Array:
    return awake_at(instance, power_share(instance, theta))


def fixed_power_w(instance: Instance, awake: Array | bool = True) -> float:
    """Σ_m (N P_tc,m + P_0,m), which is spent whatever is transmitted; or `sleep_w`, if m sleeps."""
    awake_w = instance.N * instance.circuit_w + instance.backhaul_w
    if instance.sleep_w is None:
        return float(awake_w.sum())
    return float(np.where(awake, awake_w, instance.sleep_w).sum())


def transmitted_at(instance: Instance, p: Array) -> float:
    """Σ_m P_max p_m, what all APs radiate at the power shares p."""
    return float(instance.ap_power_w * p.sum())


def consumed_at(instance: Instance, p: Array) -> float:
    """v = Σ_m (P_max p_m / α_m + N P_tc,m + P_0,m), in watts, at the power shares p."""
    amplifiers = instance.ap_power_w * p / instance.amplifier_efficiency
    return float(amplifiers.sum()) + fixed_power_w(instance, awake_at(instance, p))


def consumed_power_w(instance: Instance, theta: Array) -> float:
    """v, which is all that the network draws but the traffic's share."""
    return consumed_at(instance, power_share(instance, theta))


def traffic_power_w(instance: Instance, sum_se: float, awake: Array | bool = True) -> float:
    """B Σ SE Σ_m P_bt,m, what the backhaul of the APs that are awake draws to carry the traffic."""
    return float(instance.bandwidth_hz * sum_se * (instance.traffic_w_per_bps * awake).sum())


def total_power_w(
    instance: Instance, sum_se: float, consumed_w: float, awake: Array | bool = True
) -> float:
    """All that the network draws, by which EE divides."""
    return consumed_w + traffic_power_w(instance, sum_se, awake)


def ee_at(
    instance: Instance, sum_se: float, consumed_w: float, awake: Array | bool = True
) -> float:
    """EE = B Σ SE / (v + B Σ SE Σ_m P_bt,m), in Mbit/J. With no bits it is 0, even for no power."""
    if sum_se == 0:
        return 0.0
    total_w = total_power_w(instance, sum_se, consumed_w, awake)
    return float(instance.bandwidth_hz * sum_se / total_w / 1e6)


def ee_at_shares(instance: Instance, sum_se: float, p: Array) -> float:
    return ee_at(instance, sum_se, consumed_at(instance, p), awake_at(instance, p))


def energy_efficiency(instance: Instance, theta: Array) -> float:
    """The EE of an allocation, in Mbit/J."""
    sum_se = spectral_efficiency(instance, theta).sum()
    return ee_at_shares(instance, sum_se, power_share(instance, theta))


def sinr_ceilings(instance: Instance, known: Links | None = None) -> Array:
    """(N − n_m) max_k γ_mk / (β_mk − δ_mk γ_mk), over the users that AP m may serve.

    Σ SINR is at most their sum over the APs that transmit.
    """
    known = known or links(instance)
    quality = known.estimate_gain * instance.beta / known.unnulled_share
    spare = 1 - known.nulled_pilots / instance.N
    return spare * within_serving(instance, quality).max(axis=1) * instance.N


def se_ceiling(instance: Instance, known: Links | None = None) -> float:
    """A bound on the mean SE, and so on any common target."""
    return float(se_at_sinr(instance, sinr_ceilings(instance, known).sum() / instance.K))


def ee_ceiling(instance: Instance, known: Links | None = None) -> float:
    """A bound on EE with all awake: every user at the ceiling, for no transmit power."""
    return ee_at(instance, instance.K * se_ceiling(instance, known), fixed_power_w(instance))


def eta(instance: Instance, theta: Array) -> Array:
    """η_mk = θ_mk² / γ_mk, the power coefficient of the literature; 0 where there is no link."""
    estimate = gamma(instance)
    return np.divide(theta**2, estimate, out=np.zeros_like(estimate), where=estimate > 0)


def power_w(instance: Instance, theta: Array) -> Array:
    """The watts that AP m transmits to user k."""
    return instance.ap_power_w * instance.N * theta**2
