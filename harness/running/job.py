"""One core's work: an instance and its pending solvers, in workers that can be killed."""

import datetime
import math
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from harness.judging import optimality, verifier
from harness.running.sandbox import RunFailedError, Sandbox, over_memory, over_time
from harness.running.worker import TURN_SECONDS, Timed
from harness.storage import provenance
from harness.storage.records import Record
from harness.studies.entrants import Packed
from scenarios import formulas
from scenarios.instance import POSITIONS, Array, Instance
from solvers.solution import Status, Trace

LOAD_SECONDS = 900.0  # for imports and compilation
PLUGIN_LOAD_SECONDS = 120.0
LONG_SECONDS = 1.0  # a solve that takes longer is timed once
TURNS = 3
TRACE_POINTS = 2000
OURS = ""  # our solvers share a worker; each of a user's has its own


class Recipe(NamedTuple):
    scenario: str
    parameters: Mapping[str, Any]
    seed: int


@dataclass(frozen=True)
class Task:
    source: Instance | Recipe
    digest: str
    pending: Mapping[str, Packed]  # by the key of the run
    timeout: float
    memory_mb: float | None  # None for a job's share of the machine that runs it
    run_infeasible: bool
    invocation: str
    jobs: int


Emit = Callable[[Record, bool], None]  # the record, and whether it is the last of its run


@dataclass
class _Bench:
    """A worker, and what it holds."""

    sandbox: Sandbox
    loaded: dict[str, bool] = field(default_factory=dict)  # whether each is a heuristic
    digest: str = ""
    own_children: int = 0


class Job:
    """Keeps its workers from one task to the next."""

    def __init__(self, cancelled: Callable[[], bool]) -> None:
        self.cancelled = cancelled
        self.benches: dict[str, _Bench] = {}
        self.broken: dict[str, tuple[RunFailedError, str]] = {}  # plug-ins that do not load

    def close(self) -> None:
        for bench in self.benches.values():
            bench.sandbox.close()

    def run(self, task: Task, instance: Instance, emit: Emit) -> None:
        proof, evidence = self._screen(task, instance)
        shared = common_fields(task) | proof
        if proof and not task.run_infeasible:
            for key in task.pending:
                about = shared | {"status": Status.INFEASIBLE, "skipped": True}
                emit(Record(key, about, evidence), True)
            return
        short: dict[str, Record] = {}
        for turn in range(TURNS):
            for key, packed in task.pending.items():
                if turn == 0 or key in short:
                    record = self._turn(task, instance, key, packed, shared, short.pop(key, None))
                    # A solver with no other to take turns with stops at enough for a median.
                    enough = TURNS if len(task.pending) == 1 else math.inf
                    if 0 < len(record.about.get("repeats", ())) < enough and turn < TURNS - 1:
                        short[key] = record
                    # While other solvers take their turns, a kill must not lose this one.
                    if key not in short or (turn == 0 and len(task.pending) > 1):
                        emit(_finished(record, evidence), key not in short)
        for name, bench in self.benches.items():
            if name != OURS and len(bench.sandbox.children()) > bench.own_children:
                bench.sandbox.close()  # what a solver left running would slow the next

    def _bench(self, name: str) -> _Bench:
        if name not in self.benches or not self.benches[name].sandbox.alive:
            self.benches[name] = _Bench(Sandbox(lambda: self.cancelled()))
        return self.benches[name]

    def _load(self, bench: _Bench, what: str, seconds: float, *request: Any) -> None:
        """Have the worker hold what `request` loads."""
        if what not in bench.loaded:
            try:
                bench.loaded[what] = bool(bench.sandbox.ask(*request, seconds=seconds))
            except RunFailedError as error:
                late = f"took over {seconds:g} s" if error.status == Status.TIMEOUT else ""
                failed = RunFailedError(Status.ERROR, f"did not load: {late or error.message}")
                self.broken[what] = failed, bench.sandbox.output.take()
                raise failed from None
            bench.sandbox.idle_mb = bench.sandbox.resident_mb()
            bench.own_children = len(bench.sandbox.children())

    def _screen(self, task: Task, instance: Instance) -> tuple[dict[str, Any], dict[str, Array]]:
        """What is proven of an infeasible instance, and the proof. Else nothing."""
        proof: dict[str, Any] = {}
        evidence = {}
        if instance.qos.any() and "screen" not in self.broken:
            bench, seconds = self._bench(OURS), max(task.timeout, LOAD_SECONDS)
            try:
                self._load(bench, "screen", LOAD_SECONDS, "compile_screen")
                bench.digest = ""
                found = bench.sandbox.ask("take_and_screen", instance, seconds=seconds)
                bench.digest = instance.digest
                if found and optimality.proves_infeasible(instance, found.weights, found.theta):
                    proof = verifier.conflict(found.weights)
                    evidence = {"proof_weights": found.weights, "proof_theta": found.theta}
                    proof["max_min_se"] = bench.sandbox.ask("max_min_se", seconds=seconds)
            except RunFailedError:
                pass  # Undecided, so the solvers have their say.
        return proof, evidence

    def _turn(
        self,
        task: Task,
        instance: Instance,
        key: str,
        packed: Packed,
        shared: dict[str, Any],
        earlier: Record | None,
    ) -> Record:
        """A solver's turn. Its first holds a traced solve, whose allocation is the one verified."""
        ours, what = packed.kind == "built-in", packed.fingerprint
        if what in self.broken:
            error, log = self.broken[what]
            return Record(key, shared | {"status": error.status, "message": error.message}, log=log)
        bench, memory_mb = self._bench(OURS if ours else what), shared["memory_mb"]
        sandbox, record = bench.sandbox, earlier
        try:
            seconds = LOAD_SECONDS if ours else max(PLUGIN_LOAD_SECONDS, task.timeout)
            self._load(bench, what, seconds, "load", packed)
            if bench.digest != instance.digest:
                sandbox.ask("take", instance, seconds=LOAD_SECONDS)
                bench.digest = instance.digest
            shared = shared | {"heuristic": bench.loaded[what]}
            if record is None:
                timed = sandbox.ask("solve", what, seconds=task.timeout, memory_mb=memory_mb)
                if timed.wall_seconds > task.timeout:
                    raise RunFailedError(*over_time(task.timeout))
                if (timed.peak_mb or 0) > memory_mb:
                    raise RunFailedError(*over_memory(memory_mb))
                record = _verified(key, instance, timed, shared, sandbox.output.take())
                if timed.wall_seconds >= LONG_SECONDS:
                    return record
            seconds = task.timeout + TURN_SECONDS
            record.about["repeats"] += sandbox.ask(
                "turn", what, seconds=seconds, memory_mb=memory_mb
            )
            sandbox.output.take()
            return record
        except RunFailedError as error:
            log = self.broken[what][1] if what in self.broken else sandbox.output.take()
            if error.status == Status.OUT_OF_MEMORY:
                sandbox.close()
            about = shared | {"status": error.status, "message": error.message}
            return Record(key, about, log=f"{log}\n{error.status}: {error.message}\n".lstrip())


def common_fields(task: Task) -> dict[str, Any]:
    """What every record says of the conditions of its run."""
    return {
        "environment": provenance.environment() | {"threads": 1, "jobs": task.jobs},
        "invocation": task.invocation,
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "timeout": task.timeout,
        "memory_mb": task.memory_mb or provenance.memory_mb() / task.jobs,
    }


def _verified(
    key: str, instance: Instance, timed: Timed, shared: dict[str, Any], log: str
) -> Record:
    solution, arrays = timed.solution, {}
    about: dict[str, Any] = shared | {
        "status": solution.status,
        "message": solution.message,
        "iterations": solution.iterations,
        "first_seconds": timed.seconds,
        "repeats": [],
        "self_reported": timed.seconds != timed.wall_seconds,
        "timings": solution.timings,
        "peak_mb": timed.peak_mb,
    }
    if solution.theta is not None:
        figures, se = verifier.measure(instance, solution.theta)
        about |= figures | {"se": se.tolist(), "targets": instance.qos.tolist()}
        arrays["theta"] = solution.theta
        if (
            instance.ap_xy_m is not None
            and instance.user_xy_m is not None
            and np.isfinite(se).all()
        ):
            arrays |= {name: getattr(instance, name) for name in POSITIONS}
            arrays["ap_spent_w"] = formulas.power_w(instance, solution.theta).sum(axis=1)
        if solution.trace is not None and _ends_as_verified(solution.trace, figures):
            arrays["trace"] = _table(solution.trace)
        elif solution.trace is not None:
            about["message"] = (
                f"{solution.message} (its trace ends elsewhere, and is ignored)".strip()
            )
    return Record(key, about, arrays, log)


def _ends_as_verified(trace: Trace, figures: Mapping[str, Any]) -> bool:
    return bool(
        np.isclose(trace.ee_mbit_per_joule[-1], figures.get("ee_mbit_per_joule", np.nan), 1e-6, 0)
    )


def _table(trace: Trace) -> Array:
    """The trace as a structured array, thinned evenly if it is long."""
    length = len(trace.seconds)
    kept = np.linspace(0, length - 1, min(length, TRACE_POINTS)).round().astype(int)
    columns = {each.name: getattr(trace, each.name) for each in fields(trace)}
    given = {name: values[kept] for name, values in columns.items() if values is not None}
    table = np.empty(len(kept), [("iteration", int), *((name, float) for name in given)])
    for name, values in (given | {"iteration": kept}).items():
        table[name] = values
    return table


def _finished(record: Record, evidence: Mapping[str, Array]) -> Record:
    """The record with its time: the median of the repeats, or else that of the one solve."""
    about = dict(record.about)
    if "first_seconds" in about:
        about["seconds"] = statistics.median(about["repeats"] or [about["first_seconds"]])
    return Record(record.key, about, record.arrays | dict(evidence), record.log)
