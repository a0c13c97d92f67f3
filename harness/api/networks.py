"""One network at a time, in this process: draw it, solve it, or verify an allocation."""

import logging
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harness.judging import checks, optimality, verifier
from harness.running import worker
from harness.studies import entrants, study
from scenarios import formulas, registry
from scenarios.errors import InputError, unknown
from scenarios.files import allocations
from scenarios.files.variable import loaded
from scenarios.instance import Array, Instance
from solvers.solution import Solution, Status

log = logging.getLogger("cellfree")

SHOWN = (
    *("scenario", "M", "K", "N", "tau_p", "tau_c", "qos", "drop", "instance", "solver", "status"),
    *("passed", "ee_mbit_per_joule", "sum_se", "min_se", "qos_violation", "power_violation"),
    *("iterations", "seconds", "self_reported", "stationarity", "ceiling_gap"),
    *("proven_infeasible", "conflict", "max_min_se", "failed_check", "reason", "message", "se"),
)


@dataclass(frozen=True)
class Result:
    """An allocation, with what the verifier found. Each key of `figures` is also an attribute."""

    network: Instance
    figures: dict[str, Any]  # the keys of --json
    solution: Solution = field(repr=False)

    @property
    def theta(self) -> Array | None:
        return self.solution.theta

    @property
    def eta(self) -> Array | None:
        return None if self.theta is None else formulas.eta(self.network, self.theta)

    @property
    def power_w(self) -> Array | None:
        return None if self.theta is None else formulas.power_w(self.network, self.theta)

    def __getattr__(self, name: str) -> Any:
        """None for a figure that does not apply."""
        if name not in SHOWN:
            raise AttributeError(name)
        return self.figures.get(name)


def generate(scenario: str = "paper", *, seed: int = 0, **parameters: Any) -> Instance:
    """One drop of a scenario. Parameters are M, K, N, tau_p, qos, area_km and so on."""
    return registry.generate(scenario, parameters, seed)


def verify(instance: Instance, allocation: ArrayLike, kind: str = "theta") -> Result:
    """Check an M×K allocation, given as `theta`, `eta` or `watts`."""
    if kind not in allocations.KINDS:
        raise unknown("kind of allocation", kind, allocations.KINDS)
    values = allocations.of_drop(loaded("the allocation", np.asarray(allocation)), instance)
    return _judged(instance, Solution(allocations.to_theta(values, kind, instance)), {})


def solve(
    instance: Instance,
    solver: Any = "dual",
    *,
    options: Mapping[str, Any] | None = None,
    warm_start: Result | ArrayLike | None = None,
) -> Result:
    """The verified answer of a solver: a name, FILE.py:FUNCTION, or a function.

    If it does not pass, the result also says whether any allocation could. `warm_start`, for
    `dual`, is an earlier result or a θ for a network of the same size.
    """
    return Solving(solver, options or {}).solve(instance, warm_start)


class Solving:
    """A solver that is loaded once, for many instances."""

    def __init__(self, solver: Any, options: Mapping[str, Any]) -> None:
        entrant = study.entrant(solver)
        self.packed = entrants.pack(replace(entrant, options={**entrant.options, **options}))
        self.solver: Any = None

    def solve(self, instance: Instance, warm_start: Result | ArrayLike | None = None) -> Result:
        asked, ours = {}, self.packed.kind == "built-in"
        if warm_start is not None:
            if self.packed.target != "dual":
                raise InputError(f"{self.packed.label} takes no warm start: only dual does")
            if isinstance(warm_start, Result):
                asked["warm_start"] = warm_start.solution
            else:
                asked["warm_start"] = Solution(np.asarray(warm_start))
        about: dict[str, Any] = {"solver": self.packed.label}
        try:
            self.solver = self.solver or self.packed.load(instance)
            solution, seconds, wall_seconds, _ = worker.timed_solve(
                self.solver, instance, ours, **asked
            )
            about |= {"seconds": seconds, "self_reported": seconds != wall_seconds or None}
        except (Exception, SystemExit) as error:
            if ours and isinstance(error, InputError):
                raise
            log.warning("%s", traceback.format_exc().rstrip())
            status, message = worker.failure(error)
            solution = Solution(None, status, message=message)
        about |= {"status": solution.status, "iterations": solution.iterations}
        result = _judged(instance, solution, about | {"message": solution.message})
        return result if result.passed else _with_proof(result)


def _judged(instance: Instance, solution: Solution, about: dict[str, Any]) -> Result:
    row = verifier.describe(instance) | about
    if solution.theta is not None:
        figures, se = verifier.measure(instance, solution.theta)
        row |= figures | {"se": se, "targets": instance.qos}
    checks.judge([row], checks.Tolerances())
    shown = {name: row[name] for name in SHOWN if row.get(name) is not None}
    return Result(instance, {k: v for k, v in shown.items() if k == "se" or v != ""}, solution)


def _with_proof(result: Result) -> Result:
    """The result as it is if the solver failed, and with the proof if no solver could succeed."""
    from solvers import feasibility

    instance, proof = result.network, result.solution.certificate
    if proof is None or not optimality.proves_infeasible(instance, proof.weights, proof.theta):
        proof = feasibility.prove_infeasible(instance)
        if proof is None or not optimality.proves_infeasible(instance, proof.weights, proof.theta):
            return result
    about = {name: getattr(result, name) for name in ("solver", "seconds", "iterations")}
    about |= verifier.conflict(proof.weights) | {"max_min_se": feasibility.max_min_se(instance)}
    solution = Solution(None, Status.INFEASIBLE, result.iterations, certificate=proof)
    return _judged(instance, solution, about | {"status": Status.INFEASIBLE})
