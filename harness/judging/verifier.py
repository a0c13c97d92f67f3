"""Every reported figure, recomputed from θ alone by the plain formulas."""

from typing import Any

import numpy as np

from harness.judging import optimality
from scenarios import formulas
from scenarios.instance import Array, Instance


def describe(instance: Instance) -> dict[str, Any]:
    """The columns that tell one instance from another."""
    sizes = {name: getattr(instance, name) for name in ("M", "K", "N", "tau_p", "tau_c")}
    return sizes | {"qos": float(f"{instance.qos.mean():.15g}"), "instance": instance.digest}


def measure(instance: Instance, theta: Array) -> tuple[dict[str, Any], Array]:
    """The figures of an allocation, and each user's SE."""
    with np.errstate(all="ignore"):
        received = formulas.reception(instance, theta)
        se = formulas.se_at_sinr(instance, received.sinr)
        excess = formulas.power_share(instance, theta) - 1
    if not (np.isfinite(se).all() and np.isfinite(excess).all()):
        bad = int(np.count_nonzero(~(np.abs(theta) < 1e100)))
        return {"power_violation": np.inf, "not_finite": bad}, np.full(instance.K, np.nan)
    short = np.maximum(instance.qos - se, 0)
    scaled_short = short / np.clip(instance.qos, 1e-300, 1)
    ee = formulas.ee_at(instance, se.sum(), formulas.consumed_power_w(instance, theta))
    ceiling = formulas.ee_ceiling(instance)
    figures = {
        "ee_mbit_per_joule": ee,
        "sum_se": float(se.sum()),
        "min_se": float(se.min()),
        "qos_violation": float(short.max()),
        "qos_violation_scaled": float(scaled_short.max()),
        "power_violation": float(max(excess.max(), -theta.min(), 0)),
        "stationarity": optimality.stationarity(instance, theta, received),
        "ceiling_gap": 1 - ee / ceiling if ceiling > 0 else 0.0,
        "worst_user": int(scaled_short.argmax()),
        "worst_ap": int(excess.argmax()),
        "least_theta": float(theta.min()),
    }
    return figures, se


def conflict(weights: Array) -> dict[str, Any]:
    """What a certificate that checks says: these users cannot all have their targets."""
    users = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    return {"proven_infeasible": True, "conflict": users.tolist()}
