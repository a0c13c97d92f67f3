"""The three checks: power, QoS and agreement. Verdicts are made on reading, and never stored."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from scenarios.errors import InputError

Row = dict[str, Any]


@dataclass(frozen=True)
class Tolerances:
    power: float = 1e-9  # N ‖θ_m‖² ≤ 1 + this, and θ ≥ −this
    qos: float = 1e-4  # SE_k ≥ So_k − this · min(1, So_k): slack on a tiny target buys much EE
    agreement: float = 1e-3  # an optimiser's EE is within this share of the best

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if type(value) not in (int, float) or not 0 <= value < 1:
                raise InputError(f"the {field.name} tolerance must be from 0 to 1, not {value!r}")


class Fault(NamedTuple):
    check: str  # power, qos, agreement, limits (time or memory), error or infeasible
    reason: str


def own_fault(run: Mapping[str, Any], tolerances: Tolerances) -> Fault | None:
    """What is wrong with a run, taken by itself."""
    status, message = run.get("status"), run.get("message", "")
    if status in ("timeout", "out-of-memory"):
        return Fault("limits", message)
    if status == "error":
        return Fault("error", message)
    if run.get("proven_infeasible"):
        if status == "converged":
            return Fault("qos", "claims to have met targets that are proven impossible")
        return Fault("infeasible", "no allocation meets the targets")
    if status == "infeasible":
        return Fault("qos", "gave up as infeasible, with no proof that checks")
    if "not_finite" in run:
        return Fault("power", f"{run['not_finite']} entries of θ are NaN or infinite")
    if run["least_theta"] < -tolerances.power:
        return Fault("power", f"θ has a negative entry, {run['least_theta']:.3g}")
    if run["power_violation"] > tolerances.power:
        over = 100 * run["power_violation"]
        return Fault("power", f"AP {run['worst_ap']} is {over:.3g} % over its power limit")
    if run["qos_violation_scaled"] > tolerances.qos:
        return Fault(
            "qos", f"user {run['worst_user']} is {_shortfall(run)} short of its QoS target"
        )
    return None


def _shortfall(run: Mapping[str, Any]) -> str:
    user = run["worst_user"]
    return f"{run['targets'][user] - run['se'][user]:.3g} bit/s/Hz"


def judge(runs: list[Row], tolerances: Tolerances) -> float | None:
    """Add the verdict to each run of one instance, and return the best verified EE."""
    faults = [own_fault(run, tolerances) for run in runs]
    valid = [run for run, fault in zip(runs, faults, strict=True) if fault is None]
    best = max(valid, key=lambda run: run["ee_mbit_per_joule"], default=None)
    for run, fault in zip(runs, faults, strict=True):
        if fault is None and best is not None:
            top = best["ee_mbit_per_joule"]
            gap = run["ee_gap"] = 1 - run["ee_mbit_per_joule"] / top if top > 0 else 0.0
            if gap > tolerances.agreement and not run.get("heuristic"):
                reason = f"EE is {100 * gap:.3g} % below the {top:.6g} Mbit/J of {best['solver']}"
                fault = Fault("agreement", reason)
        run["passed"] = fault is None
        run["failed_check"], run["reason"] = fault or ("", "")
    return None if best is None else best["ee_mbit_per_joule"]
