"""The one way from an allocation, or a certificate, to what is reported of it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

import numpy as np

from harness.judging import bound, optimality
from harness.run import Description, Measurement, Optimum, Proof, Stray, Unmeasurable
from scenarios import formulas
from scenarios.instance import Array, Instance
from scenarios.objectives import OBJECTIVES


class Certificate(Protocol):
    """What a solver offers as proof that no allocation meets the targets."""

    @property
    def weights(self) -> Array: ...

    @property
    def theta(self) -> Array: ...


def describe(instance: Instance, *, in_full: bool = True) -> Description:
    """Only `in_full` has the digest."""
    return Description(
        M=instance.M,
        K=instance.K,
        N=instance.N,
        tau_p=instance.tau_p,
        tau_c=instance.tau_c,
        qos=_mean(instance.qos),
        objective=instance.objective,
        precoder=instance.precoder,
        zf_share=instance.zf_share,
        sleep_w=None if instance.sleep_w is None else _mean(instance.sleep_w),
        contest=instance.is_contest,
        instance=instance.digest if in_full else "",
    )


def _mean(values: Array) -> float:
    """Where all are equal it is their value, with no rounding."""
    return float(f"{values.mean():.15g}")


def measure(
    instance: Instance, theta: Array | None, *, in_full: bool = True
) -> Measurement | Unmeasurable | None:
    """Every figure of an allocation, recomputed from θ alone by the plain formulas.

    Only `in_full` has the residuals and the ceiling, which no check of a run by itself reads.
    """
    if theta is None:
        return None
    with np.errstate(all="ignore"):
        at = optimality.point(instance, theta)
    se, shares = at.se, at.p
    if not (np.isfinite(se).all() and np.isfinite(shares).all()):
        bad = int(np.count_nonzero(~(np.abs(theta) < 1e100)))
        return Unmeasurable(not_finite=bad, se=[np.nan] * instance.K)
    short = np.maximum(instance.qos - se, 0)
    scaled_short = short / np.clip(instance.qos, 1e-300, 1)
    sum_se, awake = float(se.sum()), formulas.awake_at(instance, shares)
    consumed_w = formulas.consumed_at(instance, shares)
    ee = formulas.ee_at(instance, sum_se, consumed_w, awake)
    stray, least_theta = _stray(instance, theta), float(theta.min())
    stationarity, tolerance_gain = optimality.residuals(at) if in_full else (None, 0.0)
    return Measurement(
        score=at.score,
        tolerance_gain=tolerance_gain,
        ee_mbit_per_joule=ee,
        transmitted_w=formulas.transmitted_at(instance, shares),
        consumed_w=formulas.total_power_w(instance, sum_se, consumed_w, awake),
        awake=int(np.count_nonzero(awake)),
        sum_se=sum_se,
        min_se=float(se.min()),
        qos_violation=float(short.max()),
        qos_violation_scaled=float(scaled_short.max()),
        power_violation=float(max(shares.max() - 1, -least_theta, stray.share if stray else 0, 0)),
        stationarity=stationarity,
        ceiling_gap=_ceiling_gap(instance, at.links, ee) if in_full else None,
        worst_user=int(scaled_short.argmax()),
        worst_ap=int(shares.argmax()),
        least_theta=least_theta,
        stray=stray,
        se=se.tolist(),
        targets=instance.qos.tolist(),
    )


def _ceiling_gap(instance: Instance, links: formulas.Links, ee: float) -> float | None:
    if instance.sleep_w is not None:  # the ceiling holds only while the fixed power is fixed
        return None
    ceiling = formulas.ee_ceiling(instance, links)
    return 1 - ee / ceiling if ceiling > 0 else 0.0


def _stray(instance: Instance, theta: Array) -> Stray | None:
    if instance.serving is None:
        return None
    shares = formulas.stray_share(instance, theta)
    ap, user = np.unravel_index(shares.argmax(), shares.shape)
    return Stray(ap=int(ap), user=int(user), share=float(shares[ap, user]))


def optimum(instance: Instance, certificate: Mapping[str, Array]) -> Optimum | None:
    """The bound that a certificate gives, whoever made it. That power is above 0 is no bound."""
    value = bound.check(instance, certificate)
    if value is None or (value <= 0 and not OBJECTIVES[instance.objective].maximised):
        return None
    return Optimum(bound=value)


def prove(
    instance: Instance,
    offers: Iterable[Certificate | None],
    max_min_se: Callable[[], float | None],
) -> tuple[Proof, Certificate] | None:
    """The proof of infeasibility that the first certificate to check gives, if any does."""
    for offer in offers:
        if offer is not None and optimality.proves_infeasible(instance, offer.weights, offer.theta):
            heaviest_first = np.argsort(-offer.weights, kind="stable")
            users = heaviest_first[: np.count_nonzero(offer.weights)].tolist()
            return Proof(conflict=users, max_min_se=max_min_se()), offer
    return None
