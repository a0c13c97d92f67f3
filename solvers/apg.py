"""The accelerated projected gradient method of Mai, Ngo and Tran (IEEE TWC 2022)."""

import math
import time
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from scenarios.instance import Array, Instance
from solvers.kernels import apg, objective, primal, problem, progress
from solvers.options import option, require_range
from solvers.registry import require_suited
from solvers.solution import Solution, Status

# Of ς. Nulls make the problem stiffer, and at the whole of ς a round can end 0.3 % short.
STALL_SHARE = {"mr": 1.0, "zf": 0.03}

_WHY = {
    apg.CONVERGED: "",
    apg.OUT_OF_ROUNDS: "the targets were still unmet, or the least SEs unequal, at max_rounds",
    apg.OUT_OF_ITERATIONS: "it reached max_iterations",
    apg.STEP_TOO_LONG: "the constant step does not ascend: give a smaller one",
}


@dataclass(frozen=True)
class _PenaltyLoop:
    """The options that both step rules have."""

    libraries: ClassVar = ("numba",)
    objectives: ClassVar[tuple[str, ...]] = ("ee", "sum-se", "max-min", "proportional-fair")

    varsigma: float = option(1e-5, "a round ends when 10 iterations gain less than this share")
    start: Literal["equal-power", "uniform", "random", "low-power"] = option(
        "equal-power", "the first allocation: equal-power, uniform, random or low-power"
    )
    seed: int = option(0, "the seed of the random start")
    xi: float = option(0.1, "the weight of the penalty on missed targets, in the first round")
    xi_factor: float = option(10.0, "what multiplies that weight from one round to the next")
    qos_tolerance: float = option(5e-5, "the shortfall in SE at which a target counts as met")
    max_rounds: int = option(30, "the most rounds of the penalty loop")
    max_iterations: int = option(50_000, "the most iterations, over all rounds")

    def __post_init__(self) -> None:
        require_range(self, 0, 1, "varsigma", "qos_tolerance")
        require_range(self, 0, math.inf, "xi", "max_rounds", "max_iterations")
        require_range(self, 1, math.inf, "xi_factor")
        require_range(self, -1, math.inf, "seed")

    def _start(self, scaled: problem.Problem) -> Array:
        if self.start == "equal-power":
            return problem.equal_power(scaled)
        if self.start == "low-power":
            return 0.01 * problem.equal_power(scaled)
        x = (scaled.G > 0).astype(float)
        if self.start == "random":
            x *= np.random.default_rng(self.seed).random(x.shape)
        return x / np.maximum(np.linalg.norm(x, axis=0), 1e-300)

    def _run(
        self, instance: Instance, trace: bool, rule: int, step: float, nu: float, delta: float
    ) -> Solution:
        started = time.perf_counter()
        scaled = problem.scale(instance)
        settings = apg.Settings(  # each of one type, or the kernel would compile again
            rule=rule,
            step=float(step),
            nu=float(nu),
            delta=float(delta),
            varsigma=float(self.varsigma) * STALL_SHARE[instance.precoder],
            xi=float(self.xi),
            xi_factor=float(self.xi_factor),
            qos_tolerance=float(self.qos_tolerance),
            max_rounds=int(self.max_rounds),
            max_iterations=int(self.max_iterations),
        )
        log = progress.new_log(instance, self.max_iterations + 1) if trace else progress.NO_LOG
        points, work = primal.new_points(scaled, 4), apg.new_work(scaled)
        best, iterations, ending = apg.solve(
            scaled, settings, self._start(scaled), points, work, log
        )
        return Solution(
            problem.to_theta(points[best].x, instance),
            Status.CONVERGED if ending == apg.CONVERGED else Status.STOPPED,
            iterations,
            progress.to_trace(log, started, penalised=True),
            message=_WHY[ending] or objective.remark(scaled.goal),
        )


@dataclass(frozen=True)
class ApgFixed(_PenaltyLoop):
    """The paper's APG with a fixed step (its Algorithm 1).

    The step is 1 over the largest curvature at the start, and is halved whenever it proves
    too long. Give `step`, in units of x = √N θ, for one that never changes.
    """

    step: float | None = option(None, "a step that never changes, in place of one that is halved")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range(self, 0, math.inf, "step")

    def solve(self, instance: Instance, *, trace: bool = False) -> Solution:
        require_suited("apg-fixed", instance)
        rule = apg.HALVING if self.step is None else apg.CONSTANT
        return self._run(instance, trace, rule, self.step or 0.0, nu=1.0, delta=0.0)


@dataclass(frozen=True)
class ApgBB(_PenaltyLoop):
    """The paper's APG with a Barzilai-Borwein line search (its Algorithms 1 and 2).

    `formula` is |Δ·Δ∇| / Δ∇·Δ∇ (short) or Δ·Δ / |Δ·Δ∇| (long). The step is multiplied by `nu`
    until F gains `delta` times the squared distance moved.
    """

    formula: Literal["short", "long"] = option("short", "the Barzilai-Borwein step: short or long")
    nu: float = option(0.5, "what multiplies a step that the line search refuses")
    delta: float = option(1e-5, "the gain that a step must make, over its squared length")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range(self, 0, 1, "nu")
        require_range(self, 0, math.inf, "delta")

    def solve(self, instance: Instance, *, trace: bool = False) -> Solution:
        require_suited("apg-bb", instance)
        rule = apg.BB_SHORT if self.formula == "short" else apg.BB_LONG
        return self._run(instance, trace, rule, 0.0, self.nu, self.delta)
