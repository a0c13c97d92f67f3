"""What the harness itself costs: many small drops, and the gain from a second job."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

SCA_DROPS = 30


class Cost(NamedTuple):
    seconds: float
    harness_mb: float  # its peak resident memory
    report_mb: float
    solve_seconds: float  # the mean of one run


def study(solver: str, drops: int, *flags: str) -> Cost:
    """From an empty store."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness", "compare", "--out", folder, *flags]
        command += ["--solvers", solver, "--drops", str(drops)]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"{command} exited with status {process.returncode}")
        seconds, size = time.perf_counter() - started, Path(folder, "report.html").stat().st_size
        solve_seconds = pd.read_csv(Path(folder, "runs.csv")).seconds.mean()
        return Cost(seconds, peak / 1e6, size / 1e6, solve_seconds)


def main() -> None:
    study("dual", 1)  # compiles
    costs = {drops: study("dual", drops) for drops in (500, 5000)}
    for drops, (seconds, memory, size, _) in costs.items():
        print(f"{drops} drops of dual: {seconds:.1f} s, {memory:.0f} MB, report {size:.2f} MB")
    print(f"ten times the drops: {costs[5000].seconds / costs[500].seconds:.1f} times the time")
    one, two = (study("sca", SCA_DROPS, "--jobs", jobs) for jobs in "12")
    print(
        f"{SCA_DROPS} drops of sca: {one.seconds:.0f} s with one job, {two.seconds:.0f} s with "
        f"two: {one.seconds / two.seconds:.2f} times. A solve takes {one.solve_seconds:.2f} s "
        f"alone and {two.solve_seconds:.2f} s beside another, so this machine allows "
        f"{2 * one.solve_seconds / two.solve_seconds:.2f}"
    )


if __name__ == "__main__":
    main()
