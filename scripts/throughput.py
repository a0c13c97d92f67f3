"""What the harness itself costs: many small drops, and the gain from a second job."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def study(*flags: str) -> tuple[float, float, float]:
    """The seconds, the harness's peak resident MB, and the report's MB, from an empty store."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness", "compare", "--out", folder, *flags]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"{command} exited with status {process.returncode}")
        seconds = time.perf_counter() - started
        return seconds, peak / 1e6, Path(folder, "report.html").stat().st_size / 1e6


def main() -> None:
    study("--solvers", "dual", "--drops", "1")  # compiles
    times = {}
    for drops in (500, 5000):
        times[drops], memory, size = study("--solvers", "dual", "--drops", str(drops))
        print(f"{drops} drops of dual: {times[drops]:.1f} s, {memory:.0f} MB, report {size:.2f} MB")
    print(f"ten times the drops: {times[5000] / times[500]:.1f} times the time", flush=True)
    one, two = (study("--solvers", "sca", "--drops", "16", "--jobs", jobs)[0] for jobs in "12")
    print(f"16 drops of sca: {one:.0f} s with one job, {two:.0f} s with two: {one / two:.2f} times")


if __name__ == "__main__":
    main()
