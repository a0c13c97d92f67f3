"""The paper's formulas, written plainly. Everything that is reported comes from here.

The unknown is θ_mk = √(η_mk γ_mk); N θ_mk² is the share of AP m's power that goes to user k.
"""

from typing import NamedTuple

import numpy as np

from scenarios.instance import Array, Instance


class Reception(NamedTuple):
    """What users receive, in units of the noise."""

    signal: Array  # s_k, an amplitude
    leakage: Array  # c_jk, the amplitude of user j's beam at user k, through a shared pilot
    interference: Array  # I_k, a power, with the noise

    @property
    def sinr(self) -> Array:
        return self.signal**2 / self.interference


def pilot_overlap(instance: Instance) -> Array:
    """Φ_jk = |φ_jᴴ φ_k|."""
    if instance.phi is not None:
        return np.abs(instance.phi.conj().T @ instance.phi)
    labels = np.asarray(instance.pilot)
    return (labels[:, None] == labels).astype(float)


def _estimate_gain(instance: Instance) -> Array:
    """γ_mk / β_mk² = τp ρp / (τp ρp Σ_j β_mj Φ_jk² + 1), which is finite where β is 0."""
    energy = instance.tau_p * instance.rho_p
    return energy / (energy * instance.beta @ pilot_overlap(instance) ** 2 + 1)


def gamma(instance: Instance) -> Array:
    """γ_mk, the mean square of the MMSE estimate of a channel."""
    return _estimate_gain(instance) * instance.beta**2


def beam_weight(instance: Instance) -> Array:
    """W_mk = N √(ρd γ_mk) / β_mk."""
    return instance.N * np.sqrt(instance.rho_d * _estimate_gain(instance))


def power_share(instance: Instance, theta: Array) -> Array:
    """N ‖θ_m‖², the share of its limit that each AP transmits."""
    return instance.N * (theta**2).sum(axis=1)


def reception(instance: Instance, theta: Array) -> Reception:
    """With a_jk = Σ_m W_mj θ_mj β_mk:  s_k = a_kk,  c_jk = Φ_jk a_jk for j ≠ k,  and

    I_k = Σ_j c_jk² + ρd N Σ_m β_mk ‖θ_m‖² + 1.
    """
    amplitude = (beam_weight(instance) * theta).T @ instance.beta
    leakage = pilot_overlap(instance) * amplitude
    np.fill_diagonal(leakage, 0)
    spread = instance.rho_d * power_share(instance, theta) @ instance.beta
    return Reception(amplitude.diagonal().copy(), leakage, (leakage**2).sum(axis=0) + spread + 1)


def se_at_sinr(instance: Instance, sinr: Array | float) -> Array:
    """SE = (1 − τp/τc) log2(1 + SINR), in bit/s/Hz."""
    return instance.prelog * np.log1p(sinr) / np.log(2)


def spectral_efficiency(instance: Instance, theta: Array) -> Array:
    """Each user's SE, in bit/s/Hz."""
    return se_at_sinr(instance, reception(instance, theta).sinr)


def sinr_targets(instance: Instance) -> Array:
    """t_k, the SINR at which user k meets its target."""
    return np.expm1(instance.qos * (np.log(2) / instance.prelog))


def fixed_power_w(instance: Instance) -> float:
    """Σ_m (N P_tc,m + P_0,m), which is spent whatever is transmitted."""
    return float(instance.N * instance.circuit_w.sum() + instance.backhaul_w.sum())


def consumed_power_w(instance: Instance, theta: Array) -> float:
    """v = Σ_m (P_max N ‖θ_m‖² / α_m + N P_tc,m + P_0,m): all but the traffic's share."""
    amplifiers = instance.ap_power_w * power_share(instance, theta) / instance.amplifier_efficiency
    return float(amplifiers.sum()) + fixed_power_w(instance)


def ee_at(instance: Instance, sum_se: float, consumed_w: float) -> float:
    """EE = B Σ SE / (v + B Σ SE Σ_m P_bt,m), in Mbit/J."""
    rate_bps = instance.bandwidth_hz * sum_se
    return float(rate_bps / (consumed_w + rate_bps * instance.traffic_w_per_bps.sum()) / 1e6)


def energy_efficiency(instance: Instance, theta: Array) -> float:
    """The EE of an allocation, in Mbit/J."""
    sum_se = spectral_efficiency(instance, theta).sum()
    return ee_at(instance, sum_se, consumed_power_w(instance, theta))


def se_ceiling(instance: Instance) -> float:
    """A bound on the mean SE, and so on any common target: Σ SINR ≤ N Σ_m max_k γ_mk/β_mk."""
    total = instance.N * (_estimate_gain(instance) * instance.beta).max(axis=1).sum()
    return float(se_at_sinr(instance, total / instance.K))


def ee_ceiling(instance: Instance) -> float:
    """A bound on EE, in Mbit/J: every user at the ceiling, for no transmit power."""
    return ee_at(instance, instance.K * se_ceiling(instance), fixed_power_w(instance))


def eta(instance: Instance, theta: Array) -> Array:
    """η_mk = θ_mk² / γ_mk, the power coefficient of the literature; 0 where there is no link."""
    estimate = gamma(instance)
    return np.divide(theta**2, estimate, out=np.zeros_like(estimate), where=estimate > 0)


def power_w(instance: Instance, theta: Array) -> Array:
    """The watts that AP m transmits to user k."""
    return instance.ap_power_w * instance.N * theta**2
