"""What a solver is, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol, TypeVar

from scenarios.instance import Array, Instance

Marked = TypeVar("Marked")


class Status(StrEnum):
    """How a run ended. A solver says one of the first three; the harness finds the rest."""

    CONVERGED = "converged"
    STOPPED = "stopped"  # at a limit of its own, with an allocation
    INFEASIBLE = "infeasible"
    TIMEOUT = "timeout"
    OUT_OF_MEMORY = "out-of-memory"
    ERROR = "error"


@dataclass(frozen=True)
class Trace:
    """A solver's progress, one entry for each iterate. The last is the allocation returned."""

    seconds: Array
    ee_mbit_per_joule: Array
    qos_violation: Array | None = None  # max_k (So_k − SE_k) / min(1, So_k), and at least 0
    penalty: Array | None = None  # Σ max(0, g_k)²
    objective: Array | None = None  # the penalised objective
    xi: Array | None = None  # the penalty's weight
    score: Array | None = None  # of the instance's objective, in its unit


@dataclass(frozen=True)
class Certificate:
    """Weights y ≥ 0 on the users, and a point θ at which they prove that no allocation exists."""

    weights: Array
    theta: Array


@dataclass(frozen=True)
class Solution:
    """θ, M×K, with what the solver says of itself. The harness believes none of it unchecked."""

    theta: Array | None
    status: Status = Status.CONVERGED
    iterations: int | None = None
    trace: Trace | None = None
    certificate: Certificate | None = None
    message: str = ""
    timings: Mapping[str, float] = field(default_factory=dict)  # parts of the run time, in seconds
    multipliers: Array | None = None  # for a warm start; their meaning is the solver's own


class Solver(Protocol):
    """A frozen dataclass whose fields are its options, and whose docstring opens with a summary.

    It may set `heuristic = True`, and list in `libraries` the distributions that it relies on.
    `slow_import` names a module that `solve` imports, which is then loaded off the clock.
    """

    def solve(self, instance: Instance, *, trace: bool = False) -> Solution: ...


def heuristic(solver: Marked) -> Marked:
    """Mark a function or a class as a heuristic: it is checked, but not held to the best EE."""
    solver.heuristic = True  # type: ignore[attr-defined]
    return solver
