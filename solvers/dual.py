"""Our own method: iterate on the multipliers, with a monotone method as the safeguard."""

import math
import time
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from scenarios import formulas
from scenarios.errors import InputError
from scenarios.instance import Array, Instance
from scenarios.objectives import OBJECTIVES
from solvers import feasibility, safeguard
from solvers.kernels import dual, objective, primal, problem, progress, sweep
from solvers.kernels.crew import Crew, allowed_threads
from solvers.kernels.problem import Problem
from solvers.options import option, require_range
from solvers.registry import TINY
from solvers.solution import Solution, Status, Trace

LINKS_TO_STREAM = 2**17  # from here on, b and G² outgrow a core's own cache
USERS_TO_STREAM = 32  # shorter rows do not fill the vector units
LINKS_FOR_A_THREAD = 2**17
LEAK_TO_SEARCH = 0.2  # the share of some user's interference that comes through its pilot
SEARCH_WORK = 2**15  # all further starts together, in links and pairs of links swept

_AT_THE_EDGE = "the targets are at the very edge of what can be met"


class _Answer(NamedTuple):
    theta: Array
    merit: float
    converged: bool
    state: Array
    users: dual.Received

    @property
    def sinr(self) -> Array:
        return self.users.s**2 / self.users.I

    def beats(self, other: "_Answer") -> bool:
        if self.converged != other.converged:
            return self.converged
        return self.merit > other.merit * (1 + 1e-6)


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
        """Compile the safeguard, and what threads call if this instance will have them."""
        Dual(max_iterations=0).solve(TINY.replace(pilot=[0, 1], tau_p=2), trace=True)
        if _threads(instance) > 1:
            run = _Run(self, TINY, progress.NO_LOG)  # its pilots are shared, so it can be tiled
            run.threads = 2
            run.iterate(run.cold_state())

    def solve(
        self, instance: Instance, *, trace: bool = False, warm_start: Solution | None = None
    ) -> Solution:
        """`warm_start` is a solution for a network of the same size, with any gains or targets."""
        started = time.perf_counter()
        run = _Run(self, instance, progress.new_log(100_000) if trace else progress.NO_LOG)
        best = run.iterate(run.cold_state() if warm_start is None else run.warm_state(warm_start))
        if best is None:
            fairest = feasibility.fairest(run.whole())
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
            message=objective.remark(run.scaled.goal) if best.converged else _AT_THE_EDGE,
            multipliers=best.state,
        )


def _threads(instance: Instance) -> int:
    worthwhile = instance.beta.size // LINKS_FOR_A_THREAD
    return min(worthwhile, allowed_threads()) if worthwhile > 1 else 1


def _for_sweeps(instance: Instance) -> Problem:
    """The problem with the matrices that its fastest pass reads."""
    outline = problem.outline(instance)
    if not problem.is_plain(outline, instance):
        return problem.with_gains(outline, instance)
    if instance.beta.size < LINKS_TO_STREAM:
        return problem.with_squares(outline)
    return outline if instance.K >= USERS_TO_STREAM else problem.with_gains(outline, instance)


class _Run:
    """One solve: the scaled problem, and the iterations spent on it."""

    def __init__(self, options: Dual, instance: Instance, log: progress.Log) -> None:
        self.options, self.instance, self.log = options, instance, log
        self.scaled, self.threads = _for_sweeps(instance), _threads(instance)
        self.is_convex = OBJECTIVES[instance.objective].convex
        self.iterations, self.safeguarded, self.searched = 0, False, False

    def whole(self) -> Problem:
        self.scaled = problem.completed(self.scaled, self.instance)
        return self.scaled

    def cold_state(self) -> Array:
        state = dual.new_state(self.scaled)
        dual.cold_start(self.scaled, state)
        return state

    def warm_state(self, earlier: Solution) -> Array:
        if earlier.theta is None:
            return self.cold_state()
        if earlier.theta.shape != self.instance.beta.shape:
            raise InputError(
                f"the warm start is {earlier.theta.shape}, the network {self.instance.beta.shape}: "
                "give a solution for as many APs and users"
            )
        kept = earlier.multipliers
        if kept is not None and kept.shape == dual.new_state(self.scaled).shape:
            return kept.astype(float)
        at = self.point(problem.from_theta(earlier.theta, self.instance, self.whole()))
        smoothing = objective.new_smoothing(self.instance.K, 1.0)
        worth = safeguard.natural_worth(self.scaled.goal, smoothing, at)
        if not worth.any():  # only the targets count, and each costs about its share of the power
            worth = 2 * (at.x**2).sum(axis=1) / max(at.p.sum(), 1e-300)
        return _state_at(self.scaled, at, worth)

    def point(self, x: Array) -> primal.Point:
        (at,) = primal.new_points(self.whole(), 1)
        primal.place(self.scaled, at, x)
        return at

    def iterate(self, state: Array) -> _Answer | None:
        scaled, log = self.scaled, self.log
        theta, work = np.empty(self.instance.beta.shape), sweep.new_work(scaled, self.threads)
        tolerance, most = float(self.options.tolerance), int(self.options.max_iterations)
        if self.threads == 1:
            ended = dual.iterate(scaled, state, tolerance, most, work, None, theta, log)
        else:
            with Crew(self.threads) as crew:
                ended = dual.loop(scaled, state, tolerance, most, work, crew, theta, log)
        iterations, merit, users = ended
        self.iterations += iterations
        return _Answer(theta, merit, True, state, users) if merit > 0 else None

    def ascend(self, x: Array) -> _Answer:
        """The monotone method from x. Once it is near a solution, the iteration may finish."""
        scaled, self.safeguarded = self.whole(), True
        for done, end in enumerate(safeguard.rounds(scaled, x, self.options.tolerance, self.log)):
            self.iterations += end.iterations
            state = _state_at(scaled, end.point, end.worth)
            finished = self.iterate(state.copy()) if done >= 2 else None
            if finished is not None and (self.is_convex or finished.merit >= 0.9999 * end.merit):
                return finished
        at = end.point
        users = dual.Received(at.s, at.I, leaked=at.I - 1 - scaled.spread @ at.p)
        return _Answer(
            problem.to_theta(at.x, self.instance), end.merit, end.converged, state, users
        )

    def search(self, best: _Answer) -> _Answer:
        """Other starts, if users who share pilots compete enough to make several optima likely."""
        starts = min(self.options.restarts, self._worthwhile_starts(best))
        if starts == 0:
            return best
        rng, K = np.random.default_rng(0), self.instance.K
        self.searched = True
        for attempt in range(starts):
            if attempt == 1:  # the paper's start, and much the path that its APG takes
                found = self.ascend(problem.equal_power(self.whole()))
            else:  # a cold start that favours some users, or at first the losers
                state, favour = self.cold_state(), rng.normal(size=K)
                if attempt == 0:
                    rank = best.sinr.argsort().argsort()
                    favour = 1 - 2 * rank / (K - 1)
                sweep.multipliers_in(state, K).w[:] += 1.5 * favour
                found = self.iterate(state) or best
            if found.beats(best):
                best = found
        return best

    def _worthwhile_starts(self, best: _Answer) -> int:
        pairs = len(self.scaled.pairs.other)
        if self.is_convex or not pairs:
            return 0
        if (best.users.leaked / best.users.I).max() < LEAK_TO_SEARCH and not self.safeguarded:
            return 0
        affordable = SEARCH_WORK // (self.instance.M * (self.instance.K + pairs))
        has_losers = best.sinr.min() < 0.1 * np.median(best.sinr)
        return 8 * affordable if self.safeguarded or has_losers else affordable

    def trace(self, best: _Answer, started: float) -> Trace | None:
        """The last iterate may be of a start that lost, so the answer is logged once more."""
        if self.log.written[0] and (self.safeguarded or self.searched):
            p = np.zeros(len(self.scaled.e))
            p[: self.instance.M] = formulas.power_share(self.instance, best.theta)
            progress.record(self.log, self.scaled, best.users.s, best.users.I, p)
        return progress.to_trace(self.log, started)


def _state_at(scaled: Problem, at: primal.Point, worth: Array) -> Array:
    """The state that reproduces x, if x is stationary where the users' margins have this worth."""
    rate, pairs = max(objective.sum_rate(at.s, at.I), 1e-100), scaled.pairs
    share = rate * worth / 2  # w s
    floor = dual.LEAST_SHARE * rate / at.I
    w = np.maximum(share / np.maximum(at.s, 1e-100), np.sqrt(floor))
    mu = np.maximum(share / at.I, floor)
    state = dual.new_state(scaled)
    part = sweep.multipliers_in(state, len(w))
    part.w[:], part.mu[:] = np.log(w), np.log(mu)
    part.pi[:] = np.log(rate / max(objective.cost(scaled.goal, at.p), 1e-100))
    part.y[:] = pairs.overlap * mu[pairs.other] * at.c / np.repeat(w, np.diff(pairs.first))
    return state
