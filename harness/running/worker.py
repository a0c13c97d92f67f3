"""The child process in which solvers run. It answers one request of its `Sandbox` at a time."""

import contextlib
import ctypes
import faulthandler
import os
import pickle
import re
import sys
import time
import traceback
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from harness.studies.entrants import Packed
from scenarios.instance import Instance
from solvers import plugins, registry
from solvers.solution import Certificate, Solution, Solver, Status

END_OF_OUTPUT = b"\x1e"
TURN_SECONDS = 0.01  # a turn repeats a solve until this has passed, so that caches are warm
TURN_SOLVES = 3


class Timed(NamedTuple):
    solution: Solution
    seconds: float  # as the solver reported it, if it is external and did
    wall_seconds: float
    peak_mb: float | None = None


def timed_solve(solver: Solver, instance: Instance, ours: bool, **asked: Any) -> Timed:
    """One solve. Another's solver gets a copy of the instance, which must come back unchanged."""
    given = instance if ours else instance.replace()
    started = time.perf_counter()
    answer = solver.solve(given, **asked)
    seconds = time.perf_counter() - started
    if not ours and given.replace().digest != instance.digest:
        raise plugins.BadAnswerError("changed the instance: work on a copy of its arrays")
    solution = plugins.as_solution(answer, instance)
    external = not ours and not isinstance(solver, plugins.Plugin)
    reported = solution.timings.get("self_reported", seconds) if external else seconds
    return Timed(solution, reported, seconds)


def failure(error: BaseException) -> tuple[Status, str]:
    """The status and the one-line message for what a solver raised."""
    if isinstance(error, MemoryError):
        return Status.OUT_OF_MEMORY, "the machine refused it more memory"
    if isinstance(error, SystemExit):
        return Status.ERROR, f"called exit({error.code!r}) instead of returning"
    text = " ".join(str(error).split())[:300]
    if isinstance(error, plugins.BadAnswerError):
        return Status.ERROR, text
    return Status.ERROR, f"raised {type(error).__name__}: {text}"


class Session:
    """The requests, as methods."""

    def __init__(self) -> None:
        self.solvers: dict[str, tuple[Solver, bool]] = {}
        self.instance = registry.TINY

    def load(self, packed: Packed) -> bool:
        """Returns whether the solver marks itself as a heuristic."""
        solver = packed.load()
        self.solvers[packed.fingerprint] = solver, packed.kind == "built-in"
        threadpool_limits(1)
        return bool(getattr(solver, "heuristic", False))

    def take(self, instance: Instance) -> None:
        self.instance = instance

    def solve(self, fingerprint: str) -> Timed:
        solver, ours = self.solvers[fingerprint]
        before = _reset_peak_mb()
        timed = timed_solve(solver, self.instance, ours, trace=True)
        peak_mb = before and _status_mb("VmHWM") - before + self.instance.beta.nbytes / 1e6
        if ours and timed.seconds < 10 * TURN_SECONDS:  # fresh memory has distorted that trace
            timed = timed_solve(solver, self.instance, ours, trace=True)
        return timed._replace(solution=replace(timed.solution, multipliers=None), peak_mb=peak_mb)

    def turn(self, fingerprint: str) -> list[float]:
        solver, ours = self.solvers[fingerprint]
        times: list[float] = []
        until = time.perf_counter() + TURN_SECONDS
        while not times or (len(times) < TURN_SOLVES and time.perf_counter() < until):
            times.append(timed_solve(solver, self.instance, ours).seconds)
        return times

    def compile_screen(self) -> None:
        from solvers import feasibility

        feasibility.warm_up()

    def take_and_screen(self, instance: Instance) -> Certificate | None:
        from solvers import feasibility

        self.take(instance)
        return feasibility.prove_infeasible(instance)

    def max_min_se(self) -> float:
        from solvers import feasibility

        return feasibility.max_min_se(self.instance)


def _status_mb(name: str) -> float:
    found = re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def _reset_peak_mb() -> float | None:
    """Forget the peak resident size, and return the present one. Only Linux can."""
    if sys.platform != "linux":
        return None
    with contextlib.suppress(AttributeError):
        _LIBC.malloc_trim(0)  # else a solve reuses what the last one freed, and seems to need none
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return None
    return _status_mb("VmRSS")


_LIBC: Any = ctypes.CDLL(None) if sys.platform == "linux" else None


def serve() -> None:
    # The pipes move to private descriptors, out of the way of whatever a solver reads or prints.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    output, session = os.dup(2), Session()
    faulthandler.enable(output)
    while requests.peek(1):
        try:
            method, *arguments = pickle.load(requests)
            reply = None, getattr(session, method)(*arguments)
        except BaseException as error:
            os.write(output, traceback.format_exc().encode(errors="replace"))
            reply = failure(error)  # type: ignore[assignment]
        os.write(output, END_OF_OUTPUT)
        pickle.dump(reply, replies, protocol=5)
        replies.flush()
