"""Our own method: iterate on the multipliers, with a monotone method as the safeguard.

Its options are here, and can be checked without Numba, which `run` imports.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from scenarios.instance import Instance
from solvers.options import option, require_range
from solvers.solution import Solution


@dataclass(frozen=True)
class Dual:
    """Accelerated iteration on the multipliers: the fastest here, and it meets targets exactly.

    Where the iteration does not settle, the instance is proven infeasible or solved by a monotone
    method. Where there are signs of several local optima, it tries up to `restarts` more starts.
    Where APs may sleep, it searches for those to keep awake.
    """

    libraries: ClassVar = ("numba",)
    slow_import: ClassVar = "solvers.dual.run"

    tolerance: float = option(3e-7, "the relative shortfall allowed in a SINR, and in the score")
    max_iterations: int = option(300, "the most iterations before the safeguard takes over")
    restarts: int = option(8, "the most further starts, where several local optima are likely")
    effort: float = option(1.0, "where APs may sleep, how long it searches; 0 keeps all awake")

    def __post_init__(self) -> None:
        require_range(self, 0, 1e-2, "tolerance")
        require_range(self, -1, math.inf, "max_iterations", "restarts")
        if self.effort != 0:
            require_range(self, 0, math.inf, "effort")

    def compile_for(self, instance: Instance) -> None:
        from solvers.dual import run

        run.compile_for(self, instance)

    def solve(
        self, instance: Instance, *, trace: bool = False, warm_start: Solution | None = None
    ) -> Solution:
        """`warm_start` is a solution for a network of the same size, with any gains or targets."""
        from solvers.dual import run

        return run.solve(self, instance, trace, warm_start)
