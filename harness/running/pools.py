"""Where tasks run. A pool takes blocks of them, and hands back each run's record as it ends."""

import queue
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from harness.running.job import Job
from harness.running.recording import Worked
from harness.running.task import Order


class Pool(Protocol):
    @property
    def jobs(self) -> int: ...

    def submit(self, block: Sequence[Order]) -> Future[Worked]: ...

    def close(self) -> None:
        """End whatever is running, and every process that was started."""


class LocalPool:
    """A thread for each job, which mostly waits for its worker process."""

    def __init__(self, jobs: int) -> None:
        self.jobs, self.closing = jobs, threading.Event()
        self.threads = ThreadPoolExecutor(jobs)
        self.all = [Job(self.closing.is_set) for _ in range(jobs)]
        self.idle: queue.LifoQueue[Job] = queue.LifoQueue()
        for job in self.all:
            self.idle.put(job)

    def submit(self, block: Sequence[Order]) -> Future[Worked]:
        return self.threads.submit(self._run, block)

    def _run(self, block: Sequence[Order]) -> Worked:
        job = self.idle.get()
        try:
            return job.run(block)
        finally:
            self.idle.put(job)

    def close(self) -> None:
        self.closing.set()
        self.threads.shutdown(cancel_futures=True)
        for job in self.all:
            job.close()
