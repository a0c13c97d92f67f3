import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cases import ROOT

pytestmark = pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("git"), reason="needs git and a POSIX shell"
)


def git(*words):
    identity = "-c", "user.name=test", "-c", "user.email=test@example.org"
    return subprocess.check_output(["git", *identity, *words], text=True)


def history(step, clone):
    subprocess.run([ROOT / "scripts/history.sh", step], cwd=clone, check=True)


def test_runs_that_overlap_all_reach_the_history(tmp_path):
    git("init", "--bare", "remote")
    for runs in (["a", "b"], ["c", "d"]):  # the first two both begin the history
        for run in runs:
            git("clone", tmp_path / "remote", run)
            git("-C", run, "commit", "--allow-empty", "-m", run)
            history("fetch", run)
        for run in runs:
            Path(run, f".asv/results/{run}.json").write_text("{}")
            Path(run, ".asv/results/benchmarks.json").write_text(run)
            history("save", run)
    kept = git("-C", "remote", "ls-tree", "--name-only", "asv-results").split()
    assert kept == ["a.json", "b.json", "benchmarks.json", "c.json", "d.json"]
    assert git("-C", "remote", "show", "asv-results:benchmarks.json") == "d"
