"""What a power control can aim at. Targets and power limits bind under every objective."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenarios import formulas
from scenarios.values import Array

if TYPE_CHECKING:
    from scenarios.instance import Instance


class Slopes(NamedTuple):
    """The share of itself by which a score improves, to first order, for a unit of each."""

    se: Array | float = 0.0  # more SE for user k
    least_se: float = 0.0  # more SE for all the users who have the least
    power_saved: Array | float = 0.0  # less of AP m's power share, p_m = N ‖θ_m‖²


@dataclass(frozen=True, kw_only=True)
class Objective:
    """A score of the users' SEs and the APs' power shares p, and how to read it."""

    name: str
    label: str  # as it stands within a sentence
    unit: str
    score_at: Callable[[Instance, Array, Array], float]  # of (instance, SE, p)
    slopes_at: Callable[[Instance, Array, Array], Slopes]  # likewise, where the score is above 0
    ceiling: Callable[[Instance], float] | None = None  # a bound on every allocation's score
    maximised: bool = True
    convex: bool = False  # whether every local optimum is the best
    default_qos: float = 0.0  # in bit/s/Hz. Where it is 0, a scenario's own target is dropped too
    needs_target: bool = False
    gains_by_sleep: bool = False  # whether solvers should choose which APs stay awake

    def score(self, instance: Instance, theta: Array) -> float:
        se = formulas.spectral_efficiency(instance, theta)
        return self.score_at(instance, se, formulas.power_share(instance, theta))

    def best(self, scores: Iterable[float]) -> float:
        return max(scores) if self.maximised else min(scores)

    def gap(self, score: float, best: float) -> float:
        """The share of `best` by which `score` is worse: below 0 if better, and 0 if best is 0."""
        if best == 0:
            return 0.0
        return 1 - score / best if self.maximised else score / best - 1

    def without(self, score: float, gain: float) -> float:
        """The score made worse by `gain`."""
        return score - gain if self.maximised else score + gain


def _ee(instance: Instance, se: Array, p: Array) -> float:
    return formulas.ee_at_shares(instance, se.sum(), p)


def _ee_slopes(instance: Instance, se: Array, p: Array) -> Slopes:
    consumed_w = formulas.consumed_at(instance, p)
    total_w = consumed_w + formulas.traffic_power_w(
        instance, se.sum(), formulas.awake_at(instance, p)
    )
    return Slopes(
        se=consumed_w / total_w / se.sum(),
        power_saved=instance.ap_power_w / instance.amplifier_efficiency / total_w,
    )


def _geometric_mean(instance: Instance, se: Array, p: Array) -> float:
    with np.errstate(divide="ignore"):
        return float(np.exp(np.log(se).mean()))


_ALL = (
    Objective(
        name="ee",
        label="EE",
        unit="Mbit/J",
        score_at=_ee,
        slopes_at=_ee_slopes,
        ceiling=formulas.ee_ceiling,
        gains_by_sleep=True,
        default_qos=1.0,
    ),
    Objective(
        name="sum-se",
        label="sum SE",
        unit="bit/s/Hz",
        score_at=lambda instance, se, p: float(se.sum()),
        slopes_at=lambda instance, se, p: Slopes(se=1 / se.sum()),
        ceiling=lambda instance: instance.K * formulas.se_ceiling(instance),
    ),
    Objective(
        name="max-min",
        label="least SE",
        unit="bit/s/Hz",
        score_at=lambda instance, se, p: float(se.min()),
        slopes_at=lambda instance, se, p: Slopes(least_se=1 / se.min()),
        ceiling=formulas.se_ceiling,
        convex=True,
    ),
    Objective(
        name="proportional-fair",
        label="geometric mean SE",
        unit="bit/s/Hz",
        score_at=_geometric_mean,
        slopes_at=lambda instance, se, p: Slopes(se=1 / (instance.K * se)),
        ceiling=formulas.se_ceiling,
    ),
    Objective(
        name="min-power",
        label="transmit power",
        unit="W",
        score_at=lambda instance, se, p: float(instance.ap_power_w * p.sum()),
        slopes_at=lambda instance, se, p: Slopes(power_saved=1 / p.sum()),
        maximised=False,
        convex=True,
        default_qos=1.0,
        needs_target=True,
    ),
)

OBJECTIVES = {objective.name: objective for objective in _ALL}
