"""Our own method: iterate on the multipliers, with a monotone method as the safeguard."""

import math
import time
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numba
import numpy as np

from scenarios.errors import InputError
from scenarios.instance import Array, Instance
from solvers import feasibility, safeguard
from solvers.kernels import dual, primal, problem, progress, sweep
from solvers.kernels.problem import Problem
from solvers.options import option, require_range
from solvers.registry import TINY
from solvers.solution import Solution, Status, Trace

LINKS_TO_STREAM = 2**17  # from here on, b and G² outgrow a core's own cache
USERS_TO_STREAM = 32  # shorter rows do not fill the vector units
LINKS_FOR_A_THREAD = 2**17
LEAK_TO_SEARCH = 0.2  # the share of some user's interference that comes through its pilot
SEARCH_WORK = 2**15  # all further starts together, in links and pairs of links swept


class _Answer(NamedTuple):
    theta: Array
    merit: float
    converged: bool
    state: Array | None
    sinr: Array
    leaked_share: Array  # of each user's interference


@dataclass(frozen=True)
class Dual:
    """Accelerated iteration on the multipliers: the fastest here, and it meets targets exactly.

    Where the iteration does not settle, the instance is proven infeasible or solved by a monotone
    method. Where there are signs of several local optima, it tries up to `restarts` more starts.
    """

    libraries: ClassVar = ("numba",)

    tolerance: float = option(3e-7, "the relative shortfall allowed in a SINR, and in the score")
    max_iterations: int = option(300, "the most iterations before the safeguard takes over")
    restarts: int = option(8, "the most further starts, where several local optima are likely")

    def __post_init__(self) -> None:
        require_range(self, 0, 1e-2, "tolerance")
        require_range(self, -1, math.inf, "max_iterations", "restarts")

    def compile_for(self, instance: Instance) -> None:
        """Compile the safeguard, and the parallel pass if this instance will take it."""
        Dual(max_iterations=0).solve(TINY.replace(pilot=[0, 1], tau_p=2), trace=True)
        if _threads(instance) > 1:
            run = _Run(self, TINY, progress.NO_LOG)
            run.threads = 2
            run.iterate(run.first_state(None))

    def solve(
        self, instance: Instance, *, trace: bool = False, warm_start: Solution | None = None
    ) -> Solution:
        """`warm_start` is a solution for a network of the same size, with any gains or targets."""
        started = time.perf_counter()
        run = _Run(self, instance, progress.new_log(100_000) if trace else progress.NO_LOG)
        best = run.iterate(run.first_state(warm_start))
        if best is None:
            fairest = feasibility.fairest(run.primal_problem())
            run.iterations += fairest.iterations
            if fairest.proof is not None:
                proof = feasibility.certificate(instance, fairest)
                return Solution(None, Status.INFEASIBLE, run.iterations, certificate=proof)
            # Half the power is spread on all, or users with no target would start, and stay, off.
            best = run.ascend(np.hypot(fairest.x, problem.equal_power(run.scaled)) / math.sqrt(2))
        if warm_start is None:
            best = run.search(best)
        return Solution(
            best.theta,
            Status.CONVERGED if best.converged else Status.STOPPED,
            run.iterations,
            run.trace(best, started),
            message="" if best.converged else "the targets are at the very edge of what can be met",
            multipliers=best.state,
        )


def _threads(instance: Instance) -> int:
    worthwhile = instance.beta.size // LINKS_FOR_A_THREAD
    return min(worthwhile, numba.get_num_threads()) if worthwhile > 1 else 1


class _Run:
    """One solve: the scaled problem, and the iterations spent on it."""

    def __init__(self, options: Dual, instance: Instance, log: progress.Log) -> None:
        self.options, self.instance, self.log, self.iterations = options, instance, log, 0
        self.scaled, self.safeguarded = problem.outline(instance), False
        small = instance.beta.size < LINKS_TO_STREAM
        if len(self.scaled.pairs.other) or (instance.K < USERS_TO_STREAM and not small):
            self.scaled = problem.with_gains(self.scaled)
        elif small:
            self.scaled = problem.with_squared_gains(self.scaled)
        self.threads = _threads(instance)

    def primal_problem(self) -> Problem:
        if len(self.scaled.G) == 0:
            full = self.scaled if len(self.scaled.H) else problem.with_gains(self.scaled)
            self.scaled = problem.with_signal_gains(full)
        return self.scaled

    def first_state(self, earlier: Solution | None) -> Array:
        state = np.empty(2 * self.instance.K + 1 + len(self.scaled.pairs.other))
        if earlier is None or earlier.theta is None:
            dual.cold_start(self.scaled, state)
            return state
        if earlier.theta.shape != self.instance.beta.shape:
            raise InputError(
                f"the warm start is {earlier.theta.shape}, the network {self.instance.beta.shape}: "
                "give a solution for as many APs and users"
            )
        if earlier.multipliers is not None and earlier.multipliers.shape == state.shape:
            return earlier.multipliers.copy()
        x = problem.from_theta(earlier.theta, self.instance, self.primal_problem())
        return _state_at(self.scaled, self.point(x), np.zeros(self.instance.K))

    def point(self, x: Array) -> primal.Point:
        (at,) = primal.new_points(self.primal_problem(), 1)
        primal.place(self.scaled, at, x)
        return at

    def iterate(self, state: Array) -> _Answer | None:
        theta, work = np.empty(self.instance.beta.shape), sweep.new_work(self.scaled, self.threads)
        limits = float(self.options.tolerance), self.options.max_iterations
        iterations, merit, users = dual.iterate(
            self.scaled, state, *limits, work, self.threads > 1 or None, theta, self.log
        )
        self.iterations += iterations
        return _Answer(theta, merit, True, state, users[0], users[1]) if merit > 0 else None

    def ascend(self, x: Array) -> _Answer:
        """The monotone method from x. Once it is near a solution, the iteration may finish."""
        scaled, self.safeguarded = self.primal_problem(), True
        for done, end in enumerate(safeguard.rounds(scaled, x, self.options.tolerance, self.log)):
            self.iterations += end.iterations
            state = _state_at(scaled, end.point, end.multipliers)
            finished = self.iterate(state.copy()) if done >= 2 else None
            if finished is not None and finished.merit >= end.merit * (1 - 1e-4):
                return finished
        at = end.point
        theta, leaked = problem.to_theta(at.x, self.instance), 1 - (1 + scaled.b @ at.p) / at.I
        return _Answer(theta, end.merit, end.converged, state, at.s**2 / at.I, leaked)

    def search(self, best: _Answer) -> _Answer:
        """Other starts, if users who share pilots compete enough to make several optima likely."""
        pairs = len(self.scaled.pairs.other)
        if not pairs or (best.leaked_share.max() < LEAK_TO_SEARCH and not self.safeguarded):
            return best
        affordable = SEARCH_WORK // (self.instance.M * (self.instance.K + pairs))
        if self.safeguarded or best.sinr.min() < 0.1 * np.median(best.sinr):
            affordable = affordable * 8
        rng, K = np.random.default_rng(0), self.instance.K
        for attempt in range(min(self.options.restarts, affordable)):
            if attempt == 1:  # the paper's start, and much the path that its APG takes
                found = self.ascend(problem.equal_power(self.primal_problem()))
            else:  # a cold start that favours some users, or at first the losers
                state, favour = self.first_state(None), rng.normal(size=K)
                if attempt == 0:
                    favour = 1 - 2 * best.sinr.argsort().argsort() / (K - 1)
                state[:K] += 1.5 * favour
                found = self.iterate(state) or best
            if (found.converged, found.merit) > (best.converged, best.merit * (1 + 1e-6)):
                best = found
        return best

    def trace(self, best: _Answer, started: float) -> Trace | None:
        if len(self.log.rows) and self.log.written[0] and len(self.scaled.G):
            at = self.point(problem.from_theta(best.theta, self.instance, self.scaled))
            progress.record(self.log, self.scaled, at.s, at.I, at.p)
        return progress.to_trace(self.log, started)


def _state_at(scaled: Problem, at: primal.Point, multipliers: Array) -> Array:
    """The state that reproduces x, if x is stationary with these multipliers of the margins."""
    rate, pairs = max(progress.sum_rate(at.s, at.I), 1e-100), scaled.pairs
    share = at.s**2 / (at.I + at.s**2) + rate * multipliers / 2  # w s
    floor = dual.LEAST_SHARE * rate / at.I
    w = np.maximum(share / np.maximum(at.s, 1e-100), np.sqrt(floor))
    mu = np.maximum(share / at.I, floor)
    y = pairs.overlap * mu[pairs.other] * at.c / np.repeat(w, np.diff(pairs.first))
    return np.concatenate(
        [np.log(w), np.log(mu), [np.log(rate / progress.consumed_w(scaled, at.p))], y]
    )
