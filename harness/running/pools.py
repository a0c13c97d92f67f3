"""Where tasks run. A pool takes tasks, and hands back each run's record as it ends."""

import queue
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from harness.running.job import Job
from harness.running.task import Emit, Task
from scenarios.instance import Instance


class Pool(Protocol):
    @property
    def jobs(self) -> int: ...

    def submit(self, task: Task, instance: Instance, emit: Emit) -> Future[None]: ...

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

    def submit(self, task: Task, instance: Instance, emit: Emit) -> Future[None]:
        return self.threads.submit(self._run, task, instance, emit)

    def _run(self, task: Task, instance: Instance, emit: Emit) -> None:
        job = self.idle.get()
        try:
            job.run(task, instance, emit)
        finally:
            self.idle.put(job)

    def close(self) -> None:
        self.closing.set()
        self.threads.shutdown(cancel_futures=True)
        for job in self.all:
            job.close()
