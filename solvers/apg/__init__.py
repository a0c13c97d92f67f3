"""The accelerated projected gradient method of Mai, Ngo and Tran (IEEE TWC 2022).

Its options are here, and can be checked without Numba, which `run` imports.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from scenarios.instance import Instance
from solvers.options import option, require_range
from solvers.registry import require_suited
from solvers.solution import Solution

# Of ς. Nulls make the problem stiffer, and at the whole of ς a round can end 0.3 % short.
STALL_SHARE = {"mr": 1.0, "zf": 0.03}


@dataclass(frozen=True)
class PenaltyLoop:
    """The options that both step rules have."""

    libraries: ClassVar = ("numba",)
    slow_import: ClassVar = "solvers.apg.run"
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


@dataclass(frozen=True)
class ApgFixed(PenaltyLoop):
    """The paper's APG with a fixed step (its Algorithm 1).

    The step is 1 over the largest curvature at the start, and is halved whenever it proves
    too long. Give `step`, in units of x = √N θ, for one that never changes.
    """

    step: float | None = option(None, "a step that never changes, in place of one that is halved")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range(self, 0, math.inf, "step")

    def solve(self, instance: Instance, *, trace: bool = False) -> Solution:
        from solvers.apg import run

        require_suited("apg-fixed", instance)
        return run.with_fixed_step(self, instance, trace)


@dataclass(frozen=True)
class ApgBB(PenaltyLoop):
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
        from solvers.apg import run

        require_suited("apg-bb", instance)
        return run.with_line_search(self, instance, trace)
