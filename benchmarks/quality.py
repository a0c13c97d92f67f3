"""Figures that are free of noise: iterations, and the gap to the best known EE."""

import json

import harness

from . import cases

REFERENCE = cases.ROOT / "tests" / "reference"
SMALL_CASES = ["edge"]
GAP_FLOOR_PERCENT = 0.01  # asv compares ratios, and the ratio of two tiny gaps means nothing


class Reference:
    params = (cases.SOLVERS, ["paper-100", "binding", "shared-pilots", *SMALL_CASES])
    param_names = ("solver", "case")

    def setup(self, name: str, case: str) -> None:
        if name in cases.SLOW and case not in SMALL_CASES:
            raise NotImplementedError
        (instance,) = harness.load(REFERENCE / f"{case}.npz")
        solver = cases.solver_for(name, instance)
        if getattr(solver, "heuristic", False):
            raise NotImplementedError
        self.solution = solver.solve(instance)
        self.verified = harness.verify(instance, self.solution.theta)

    def track_iterations(self, *_: object) -> int | None:
        return self.solution.iterations

    def track_gap(self, name: str, case: str) -> float:
        """An allocation that breaks a constraint is worth nothing: its gap is 100 %."""
        best = json.loads((REFERENCE / "expected.json").read_text())[case]["best_ee_mbit_per_joule"]
        reached = (self.verified.ee_mbit_per_joule or 0) if self.verified.passed else 0
        return max(100 * (1 - reached / best), GAP_FLOOR_PERCENT)

    track_iterations.unit = "iterations"  # type: ignore[attr-defined]
    track_gap.unit = "%"  # type: ignore[attr-defined]


class Sleep:
    params = (["dual", "strongest"], ["sleep-small-shared", "sleep-100", "sleep-antennas"])
    param_names = ("solver", "case")

    def setup(self, name: str, case: str) -> None:
        cases.instance("night")  # which skips a commit that has no sleep
        (instance,) = harness.load(REFERENCE / "sleep" / f"{case}.npz")
        self.verified = harness.verify(
            instance, cases.solver_for(name, instance).solve(instance).theta
        )

    def track_gap(self, name: str, case: str) -> float:
        best = json.loads((REFERENCE / "sleep" / "expected.json").read_text())[case]["ee"]
        reached = (self.verified.ee_mbit_per_joule or 0) if self.verified.passed else 0
        return max(100 * (1 - reached / best), GAP_FLOOR_PERCENT)

    track_gap.unit = "%"  # type: ignore[attr-defined]
