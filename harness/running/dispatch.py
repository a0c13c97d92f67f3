"""Runs what a study lacks: streams its tasks to a pool, and stores each run as it ends."""

import hashlib
import logging
import math
import uuid
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w
from threadpoolctl import threadpool_limits

from harness.judging import checks
from harness.running.job import Task
from harness.running.pools import LocalPool, Pool
from harness.running.progress import Progress
from harness.storage import provenance
from harness.storage.records import Record
from harness.storage.store import Store
from harness.studies.plan import Item, Plan
from harness.studies.study import Study, resolved
from scenarios.errors import InputError

log = logging.getLogger("cellfree")


@dataclass(frozen=True)
class Running:
    """How a study is run, which has no bearing on its results."""

    jobs: int | None = None
    memory: float | None = None  # MB for each run
    scheduler: str | None = None
    rerun: bool = False
    retry_failed: bool = False
    run_infeasible: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= 1024:
            raise InputError(f"--jobs must be from 1 to 1024, not {self.jobs}")
        if self.memory is not None and not 0 < self.memory < math.inf:
            raise InputError(f"--memory must be a number of MB above 0, not {self.memory}")

    def pool(self) -> Pool:
        if self.scheduler is None:
            return LocalPool(self.jobs or provenance.cores())
        from harness.running.cluster import ClusterPool

        return ClusterPool(self.scheduler)


class Runner:
    def __init__(self, study: Study, running: Running, store: Store, pool: Pool) -> None:
        self.study, self.running, self.store, self.pool = study, running, store, pool
        self.invocation, self.reused = uuid.uuid4().hex[:12], 0
        self.in_flight: dict[Future[Any], set[str]] = {}
        self.gave_up: set[tuple[str, str]] = set()  # experiments and solvers that met a limit
        local_share = None if running.scheduler else provenance.memory_mb() / pool.jobs
        self.memory_mb = running.memory or local_share

    def run(self, plan: Plan) -> None:
        setting, stopped = None, set[tuple[str, str]]()
        # One thread here too, or the verifier would take a core from a solver that is being timed.
        with Progress(plan.runs) as self.progress, threadpool_limits(1):
            for item in plan:
                here = item.columns["experiment"], item.columns["setting"]
                if here != setting and "limits" in self.study.excuse:
                    self._wait(until=0)
                    setting, stopped = here, set(self.gave_up)
                self._start(item, {label for name, label in stopped if name == here[0]})
                self._wait(until=2 * self.pool.jobs)
            self._wait(until=0)
        if self.reused:
            log.info(
                "reused %d of %d runs from %s (--rerun redoes them)",
                self.reused,
                plan.runs,
                self.store.folder,
            )

    def write_study(self, plan: Plan) -> None:
        copies = {}
        for path in plan.files:
            content = path.read_bytes()
            copies[path] = Path(
                "inputs", hashlib.sha256(content).hexdigest()[:12], path.name
            ).as_posix()
            self.store.write(self.store.folder / copies[path], content)
        settings = resolved(self.study, self.store.folder, copies)
        self.store.write(self.store.folder / "study.toml", tomli_w.dumps(settings).encode())
        self.store.start_plan({"study": settings, "runs": plan.runs})

    def _start(self, item: Item, given_up: set[str]) -> None:
        keys = {label: item.key(label) for label in item.solvers if label not in given_up}
        while any(busy & set(keys.values()) for busy in self.in_flight.values()):
            self._wait(until=len(self.in_flight) - 1)  # another experiment has the same run
        heuristics = [label for label, packed in item.solvers.items() if packed.heuristic]
        line = {
            "runs": keys,
            "heuristics": heuristics,
            "not_tried": sorted(given_up & set(item.solvers)),
        }
        self.store.extend_plan(item.columns | line)
        self.progress.skip(len(item.solvers) - len(keys))
        pending = {}
        for label, key in keys.items():
            record = self.store.get(key)
            if record is not None and self._will_do(record):
                self.reused += record.about["invocation"] != self.invocation
                self._note_limit(item, label, record)
                self.progress.skip(1)
            else:
                pending[key] = item.solvers[label]
        if pending:
            source, digest = item.recipe or item.instance, item.instance.digest
            limits = self.study.timeout, self.memory_mb, self.running.run_infeasible
            task = Task(source, digest, pending, *limits, self.invocation, self.pool.jobs)
            future = self.pool.submit(task, item.instance, partial(self._keep, item, keys))
            self.in_flight[future] = set(pending)

    def _will_do(self, record: Record) -> bool:
        """Whether a stored run still answers what is being asked."""
        about, running = record.about, self.running
        if about["invocation"] == self.invocation:
            return True
        fault = checks.own_fault(about, self.study.tolerances)
        return not (
            running.rerun
            or (running.retry_failed and fault is not None and fault.check != "infeasible")
            or (running.run_infeasible and about.get("skipped"))
            or (about["status"] == "timeout" and about["timeout"] < self.study.timeout)
            or (about["status"] == "out-of-memory" and about["memory_mb"] < (self.memory_mb or 0))
        )

    def _keep(self, item: Item, keys: dict[str, str], record: Record, final: bool) -> None:
        self.store.put(record)
        for label in keys:
            if final and keys[label] == record.key:
                self._note_limit(item, label, record)
                self.progress.finished(item.columns, label, record.about)

    def _note_limit(self, item: Item, label: str, record: Record) -> None:
        if record.about["status"] in ("timeout", "out-of-memory"):
            self.gave_up.add((item.columns["experiment"], label))

    def _wait(self, until: int) -> None:
        while len(self.in_flight) > until:
            for future in wait(self.in_flight, timeout=0.5, return_when=FIRST_COMPLETED).done:
                del self.in_flight[future]
                future.result()
