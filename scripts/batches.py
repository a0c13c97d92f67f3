"""Time batches beside those of another commit, in one run.

    python -m scripts.batches f21bd06
    python -m scripts.batches f21bd06 --large 100000

Memory is the peak of the resident memory of all of a command's processes together.
"""

import argparse
import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).resolve().parent.parent
POLL_SECONDS = 0.05


class Cost(NamedTuple):
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_mb:,.0f} MB"


def resident_mb(process: psutil.Process) -> float:
    total = 0
    with contextlib.suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total / 1e6


def run(tree: Path, work: Path, *words: str | int | Path) -> Cost:
    """One command of the harness in `tree`. Status 1 only says that some drop is infeasible."""
    command = [sys.executable, "-m", "harness", *map(str, words)]
    started, peak_mb = time.perf_counter(), 0.0
    with (work / "log").open("w") as log:
        settings = os.environ | {"PYTHONPATH": str(tree)}
        process = psutil.Popen(command, cwd=work, env=settings, stdout=log, stderr=log)
        while process.poll() is None:
            peak_mb = max(peak_mb, resident_mb(process))
            time.sleep(POLL_SECONDS)
    cost = Cost(time.perf_counter() - started, peak_mb)
    written = work / str(words[-1])
    if process.returncode not in (0, 1) or not written.exists():
        sys.exit(f"{' '.join(command)} failed:\n{(work / 'log').read_text()[-2000:]}")
    return cost


def median(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def fresh(tree: Path, work: Path, *words: str | int | Path) -> Cost:
    """A command that writes a file, which is then deleted."""
    cost = run(tree, work, *words, "--out", "out.npz")
    (work / "out.npz").unlink()
    return cost


def beside(base: Path, work: Path, drops: int, repeats: int) -> None:
    for tree in (base, ROOT):  # so that neither side compiles on the clock
        fresh(tree, work, "generate", "--solve", "--drops", 200)
    run(base, work, "generate", "--drops", drops, "--out", "drops.npz")
    commands = {
        f"`solve` on a file of {drops:,} drops, with `--out`": ["solve", "drops.npz"],
        f"`generate --drops {drops} --solve`": ["generate", "--drops", str(drops), "--solve"],
    }
    print("| Command | Base | This tree | Ratio of times |\n|---|---|---|---|")
    for title, words in commands.items():
        turns = [[fresh(tree, work, *words) for tree in (base, ROOT)] for _ in range(repeats)]
        old, new = (median(list(side)) for side in zip(*turns, strict=True))
        print(f"| {title} | {old} | {new} | {new.seconds / old.seconds:.2f} |", flush=True)


def growth(work: Path, counts: list[int], flags: list[str]) -> None:
    words = ["generate", "--solve", "--objective", "max-min", *flags]
    fresh(ROOT, work, *words, "--drops", 200)
    print(f"\n| `{' '.join(words)}` | Takes | For each drop |\n|---|---|---|")
    for drops in counts:
        cost = fresh(ROOT, work, *words, "--drops", drops)
        print(f"| {drops:,} drops | {cost} | {1e3 * cost.seconds / drops:.2f} ms |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time batches beside those of another commit.")
    parser.add_argument("commit", help="to compare with")
    parser.add_argument("--drops", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=3, help="0 leaves out the comparison")
    parser.add_argument("--large", type=int, help="also so many drops; 100000 need 17 GB of disk")
    parser.add_argument("--less", action="store_true", help="save those as --save theta --single")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        if given.repeats:
            archive = work / "base.zip"
            subprocess.run(["git", "archive", "-o", archive, given.commit], cwd=ROOT, check=True)
            shutil.unpack_archive(archive, work / "base")
            beside(work / "base", work, given.drops, given.repeats)
        if given.large:
            flags = ["--save", "theta", "--single"] if given.less else []
            growth(work, [given.drops, given.large], flags)


if __name__ == "__main__":
    main()
