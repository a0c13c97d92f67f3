"""What `solve` and `verify` return."""

import numpy as np

from harness import columns
from harness.run import Check, Run
from scenarios import formulas
from scenarios.instance import Array, Instance
from solvers.solution import Solution


class Result:
    """An allocation, with what the verifier found.

    Each key of `--json` is an attribute, which is None where it does not apply.
    """

    scenario: str | None
    M: int
    K: int
    N: int
    tau_p: int
    tau_c: int
    qos: float
    objective: str
    precoder: str
    zf_share: float
    sleep_w: float | None
    drop: int | None
    instance: str
    assumed: dict[str, str] | None
    solver: str | None
    status: str | None
    passed: bool
    score: float | None
    ee_mbit_per_joule: float | None
    transmitted_w: float | None
    consumed_w: float | None
    awake: int | None
    sum_se: float | None
    min_se: float | None
    qos_violation: float | None
    power_violation: float | None
    iterations: int | None
    seconds: float | None
    self_reported: bool | None
    stationarity: float | None
    ceiling_gap: float | None
    bound: float | None
    proven_gap: float | None
    proven_infeasible: bool | None
    conflict: list[int] | None
    max_min_se: float | None
    failed_check: Check | None
    reason: str | None
    message: str | None
    se: Array | None

    def __init__(self, network: Instance, solution: Solution, run: Run) -> None:
        self.network, self.solution, self.run = network, solution, run
        self.figures = columns.figures(run)  # those that apply
        vars(self).update(dict.fromkeys(columns.JSON), **self.figures)
        if self.se is not None:
            self.se = np.array(self.se)

    @property
    def theta(self) -> Array | None:
        return self.solution.theta

    @property
    def eta(self) -> Array | None:
        return None if self.theta is None else formulas.eta(self.network, self.theta)

    @property
    def power_w(self) -> Array | None:
        return None if self.theta is None else formulas.power_w(self.network, self.theta)

    def __repr__(self) -> str:
        brief = {name: value for name, value in self.figures.items() if name != "se"}
        return f"Result(network={self.network!r}, figures={brief})"
