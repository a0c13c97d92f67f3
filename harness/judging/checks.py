"""The three checks: power, QoS and agreement. Verdicts are made on reading, and never stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from harness.run import Check, Measurement, Run, Unmeasurable, Verdict
from scenarios.errors import InputError


@dataclass(frozen=True)
class Tolerances:
    power: float = 1e-9  # N ‖θ_m‖² ≤ 1 + this, and θ ≥ −this
    qos: float = 1e-4  # SE_k ≥ So_k − this · min(1, So_k): slack on a tiny target buys much EE
    agreement: float = 1e-3  # an optimiser's EE is within this share of the best

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if type(value) not in (int, float) or not 0 <= value < 1:
                raise InputError(f"the {name} tolerance must be from 0 to 1, not {value!r}")


class Fault(NamedTuple):
    check: Check
    reason: str


class Best(NamedTuple):
    """The best of an instance's allocations that keep the power limits and meet the targets."""

    solver: str
    ee_mbit_per_joule: float


def own_fault(run: Run, tolerances: Tolerances) -> Fault | None:
    """What is wrong with a run, taken by itself."""
    outcome, measured = run.outcome, run.measurement
    status = outcome.status if outcome else ""
    if outcome and outcome.met_a_limit:
        return Fault("limits", outcome.message)
    if outcome and status == "error":
        again = "; the same command tries it again" if outcome.provisional else ""
        return Fault("error", outcome.message + again)
    if run.proof and status == "converged":
        return Fault("qos", "claims to have met targets that are proven impossible")
    if run.proof:
        return Fault("infeasible", "no allocation meets the targets")
    if status == "infeasible" or measured is None:
        return Fault("qos", "gave up as infeasible, with no proof that checks")
    if isinstance(measured, Unmeasurable):
        return Fault("power", f"{measured.not_finite} entries of θ are NaN or infinite")
    return _broken_constraint(measured, tolerances)


def _broken_constraint(measured: Measurement, tolerances: Tolerances) -> Fault | None:
    if measured.least_theta < -tolerances.power:
        return Fault("power", f"θ has a negative entry, {measured.least_theta:.3g}")
    if measured.power_violation > tolerances.power:
        over = 100 * measured.power_violation
        return Fault("power", f"AP {measured.worst_ap} is {over:.3g} % over its power limit")
    if measured.qos_violation_scaled > tolerances.qos:
        user = measured.worst_user
        short = measured.targets[user] - measured.se[user]
        return Fault("qos", f"user {user} is {short:.3g} bit/s/Hz short of its QoS target")
    return None


def best_of(runs: Sequence[Run], tolerances: Tolerances) -> Best | None:
    sound = [
        Best(run.solver, run.measurement.ee_mbit_per_joule)
        for run in runs
        if isinstance(run.measurement, Measurement) and not own_fault(run, tolerances)
    ]
    return max(sound, key=lambda each: each.ee_mbit_per_joule, default=None)


def verdict(run: Run, tolerances: Tolerances, best: Best | None = None) -> Verdict:
    """The verdict on a run, beside the best of its instance if it has rivals."""
    if fault := own_fault(run, tolerances):
        return Verdict(passed=False, failed_check=fault.check, reason=fault.reason)
    if best is None or not isinstance(run.measurement, Measurement):
        return Verdict(passed=True)
    top = best.ee_mbit_per_joule
    gap = 1 - run.measurement.ee_mbit_per_joule / top if top > 0 else 0.0
    if gap <= tolerances.agreement or (run.outcome and run.outcome.heuristic):
        return Verdict(passed=True, ee_gap=gap)
    reason = f"EE is {100 * gap:.3g} % below the {top:.6g} Mbit/J of {best.solver}"
    return Verdict(passed=False, failed_check="agreement", reason=reason, ee_gap=gap)
