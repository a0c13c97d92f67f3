"""Run time and memory of the solvers, and the command's start-up."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import harness

from . import cases


class Solve(cases.Timed):
    params = (cases.QUICK, cases.TRACKED_SCENARIOS, [100, 400])
    param_names = ("solver", "scenario", "M")

    def setup(self, solver: str, scenario: str, M: int) -> None:
        self.instance = cases.instance(scenario, M=M)
        self.solver = cases.solver_for(solver, self.instance)

    def time_solve(self, *_: object) -> None:
        self.solver.solve(self.instance)


class SolveSmall(cases.Timed):
    params = (cases.SLOW, cases.TRACKED_SCENARIOS)
    param_names = ("solver", "scenario")

    def setup(self, solver: str, scenario: str) -> None:
        target = cases.SMALL_TARGETS.get(scenario, {})
        self.instance = cases.instance(scenario, **cases.SMALL, **target)
        self.solver = cases.solver_for(solver, self.instance)

    def time_solve(self, *_: object) -> None:
        self.solver.solve(self.instance)


class Objectives(cases.Timed):
    params = (["dual", "apg-bb", "socp"], ["sum-se", "max-min", "proportional-fair", "min-power"])
    param_names = ("solver", "objective")

    def setup(self, solver: str, objective: str) -> None:
        sizes = cases.SMALL if solver in cases.SLOW else {}
        self.instance = cases.instance("paper", objective=objective, qos_share=0.5, **sizes)
        self.solver = cases.solver_for(solver, self.instance)

    def time_solve(self, *_: object) -> None:
        self.solver.solve(self.instance)


class Precoders(cases.Timed):
    params = (["mr", "zf"], ["all", "clusters"])
    param_names = ("precoder", "serving")

    def setup(self, precoder: str, serving: str) -> None:
        self.instance = cases.instance("urban-microcell", N=8, precoder=precoder, serving=serving)
        self.solver = cases.solver_for("dual", self.instance)

    def time_dual(self, *_: object) -> None:
        self.solver.solve(self.instance)


class Scenarios(cases.Timed):
    params = (cases.SCENARIOS,)
    param_names = ("scenario",)

    def setup(self, scenario: str) -> None:
        self.instance = cases.instance(scenario)
        self.solver = cases.solver_for("dual", self.instance)

    def time_dual(self, *_: object) -> None:
        self.solver.solve(self.instance)


class Large(cases.Timed):
    params = (["dual", "apg-bb"],)
    param_names = ("solver",)

    def setup(self, solver: str) -> None:
        self.instance = cases.instance("paper", M=2000, K=200, tau_c=1000)
        self.solver = cases.solver_for(solver, self.instance)

    def time_solve(self, *_: object) -> None:
        self.solver.solve(self.instance)

    def peakmem_solve(self, *_: object) -> None:
        self.solver.solve(self.instance)

    def track_allocated(self, *_: object) -> int:
        """The solve's own peak, which the imports hide in the process's."""
        tracemalloc.start()
        self.solver.solve(self.instance)
        return tracemalloc.get_traced_memory()[1]

    track_allocated.unit = "bytes"  # type: ignore[attr-defined]


class Command(cases.Timed):
    def time_help(self) -> None:
        """The code under test may not be the installed one, so the child is told where it is."""
        home = Path(harness.__file__).parent.parent
        command = [sys.executable, "-P", "-m", "harness", "--help"]
        settings = os.environ | {"PYTHONPATH": str(home)}
        subprocess.run(command, env=settings, check=True, capture_output=True)
