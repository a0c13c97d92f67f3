"""A worker process, seen from the harness: it can be asked, timed, watched and killed."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import IO, Any, cast

import psutil

from harness.running import guardian
from harness.running.worker import END_OF_OUTPUT
from harness.storage.provenance import ROOT
from solvers.solution import Status

POLL_SECONDS = 0.05
KEPT_BYTES = 32_000  # of the start of a solver's output, and again of its end
LIBRARIES_WITH_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in LIBRARIES_WITH_THREADS}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
# The worker takes this copy of the harness, wherever it lies, and leaves the path as it was.
START = (
    "import sys; sys.path.insert(0, sys.argv[1]); import harness; del sys.path[0]; "
    "from harness.running.worker import serve; serve()"
)


class RunFailedError(Exception):
    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


class CancelledError(Exception):
    """The study was interrupted."""


class _Output:
    """What a worker prints, drained as it comes. Only the start and the end are kept."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.head, self.tail, self.size = b"", b"", 0
        self.lock, self.complete = threading.Lock(), threading.Event()
        threading.Thread(target=self._drain, args=[pipe], daemon=True).start()

    def _drain(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := os.read(pipe.fileno(), 2**16):
                text = chunk.replace(END_OF_OUTPUT, b"")
                with self.lock:
                    room = KEPT_BYTES - len(self.head)
                    self.head += text[:room]
                    self.tail = (self.tail + text[room:])[-KEPT_BYTES:]
                    self.size += len(text)
                if len(text) < len(chunk):
                    self.complete.set()
        self.complete.set()

    def take(self) -> str:
        self.complete.wait(0.5)
        with self.lock:
            cut = self.size - len(self.head) - len(self.tail)
            text = self.head + (b"\n[%d bytes left out]\n" % cut if cut else b"") + self.tail
            self.head, self.tail, self.size = b"", b"", 0
        return text.decode(errors="replace")


class Sandbox:
    def __init__(self, cancelled: Callable[[], bool]) -> None:
        self.cancelled, self.alive, self.idle_mb = cancelled, True, 0.0
        self.scratch = tempfile.mkdtemp(prefix="cellfree-")
        settings = {guardian.MARK: self.scratch, "TMPDIR": self.scratch, "PYTHONUTF8": "1"}
        pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
        # Each has a session of its own, so that Ctrl-C, or a kill of our group, reaches neither.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", START, str(ROOT)],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env=os.environ | ONE_THREAD | settings,
            start_new_session=True,
        )
        self.guardian = subprocess.Popen(
            [sys.executable, "-P", guardian.__file__, str(self.process.pid), self.scratch],
            stdin=pipe,
            stdout=nothing,
            stderr=nothing,
            start_new_session=True,
        )
        self.watched = psutil.Process(self.process.pid)
        self.output = _Output(cast(IO[bytes], self.process.stderr))
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with cast(IO[bytes], self.process.stdout) as pipe, contextlib.suppress(Exception):
            while True:
                self.replies.put(pickle.load(pipe))

    def ask(self, *request: Any, seconds: float, memory_mb: float = float("inf")) -> Any:
        """The worker's answer. At a limit, the worker is killed.

        Memory is counted above `idle_mb`, and takes in the worker's children.
        """
        self.output.complete.clear()
        with contextlib.suppress(OSError):  # a dead worker is noticed below
            pipe = cast(IO[bytes], self.process.stdin)
            pickle.dump(request, pipe, protocol=5)
            pipe.flush()
        deadline = time.monotonic() + seconds
        while not self.cancelled():
            try:
                status, answer = self.replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if self.process.poll() is not None:
                    failure = Status.ERROR, _cause_of_death(self.process.returncode)
                elif time.monotonic() > deadline:
                    failure = over_time(seconds)
                elif self.resident_mb() - self.idle_mb > memory_mb:
                    failure = over_memory(memory_mb)
                else:
                    continue
                self.close()
                raise RunFailedError(*failure) from None
            if status is not None:
                raise RunFailedError(status, answer)
            return answer
        self.close()
        raise CancelledError

    def children(self) -> list[psutil.Process]:
        try:
            return self.watched.children(recursive=True)
        except psutil.Error:
            return []

    def resident_mb(self) -> float:
        total = 0
        for process in (self.watched, *self.children()):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6

    def close(self) -> None:
        if not self.alive:
            return
        self.alive = False
        guardian.end_family(self.process.pid, self.scratch)
        for process in (self.process, self.guardian):
            process.kill()
            process.wait()
            with contextlib.suppress(OSError):
                cast(IO[bytes], process.stdin).close()


def over_time(seconds: float) -> tuple[Status, str]:
    return Status.TIMEOUT, f"ran past its {seconds:g} s: raise --timeout"


def over_memory(memory_mb: float) -> tuple[Status, str]:
    return Status.OUT_OF_MEMORY, f"needed more than its {memory_mb:.0f} MB: raise --memory"


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"ended the interpreter, with exit status {code}"
    return f"crashed the interpreter, with signal {-code} ({signal.strsignal(-code)})"
