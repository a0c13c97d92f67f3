"""Users' own solvers: files of Python, and programs."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from scenarios.errors import InputError
from solvers import external, registry
from solvers.plugins import BadAnswerError
from tests.cases import ROOT

WITH_A_POOL = """
import multiprocessing
import neighbour
from solvers import heuristic

def users(instance):
    return neighbour.FACTOR * instance.K

@heuristic
def solve(instance):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.map_async(users, [instance]).get(60)
"""
AS_A_WORKER = """
import pathlib, sys
sys.path.insert(0, sys.argv[1]); from solvers import plugins, registry; del sys.path[0]
path = pathlib.Path(sys.argv[2]).resolve()
module = plugins.import_file(path)
path.write_text("an edit, which comes too late to count")
print(module.solve(registry.TINY))
"""


@pytest.mark.parametrize("name", ["my method.py", "solvers.py"])
def test_a_solver_file_can_start_a_pool_by_spawn(name, tmp_path):
    Path("temporary").mkdir()
    Path(name).write_text(WITH_A_POOL)
    Path("neighbour.py").write_text("FACTOR = 21")
    ended = subprocess.run(
        [sys.executable, "-P", "-c", AS_A_WORKER, ROOT, name],
        env=os.environ | {"PYTHONPATH": "", "TMPDIR": str(tmp_path / "temporary")},
        capture_output=True,
        text=True,
    )
    assert (ended.stdout.strip(), ended.stderr) == ("[42]", "")
    assert not any(Path("temporary").iterdir())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\bin\run.exe \\host\share\ #1", [r"C:\bin\run.exe", "\\\\host\\share\\", "#1"]),
        (
            r'"C:\Program Files\a.exe" "D:\my data\" x',
            [r"C:\Program Files\a.exe", "D:\\my data\\", "x"],
        ),
        (r"run 'C:\my data\a.m' --to='b c'", ["run", r"C:\my data\a.m", "--to=b c"]),
        (r"C:\O'Brien\a.bat C:\O'Brien\b", [r"C:\O'Brien\a.bat", r"C:\O'Brien\b"]),
        ("matlab -batch \"f('{instance}', 'a')\"", ["matlab", "-batch", "f('{instance}', 'a')"]),
    ],
)
def test_a_windows_command_keeps_its_backslashes_and_inner_quotes(command, words, monkeypatch):
    monkeypatch.setattr(external, "WINDOWS", True)
    assert external.split(command) == words


@pytest.mark.parametrize("windows", [False, True])
def test_an_open_quote_is_refused(windows, monkeypatch):
    monkeypatch.setattr(external, "WINDOWS", windows)
    with pytest.raises(InputError, match="mend its quotes"):
        external.split('run "a b')


@pytest.mark.parametrize("written", ["mysolver", "./mysolver", "mysolver.bat", "bin/other"])
def test_a_batch_file_starts_with_or_without_its_suffix(written, tmp_path, monkeypatch):
    """It is found from the study's folder, and not from this process's."""
    monkeypatch.setattr(external, "WINDOWS", True)
    folder = tmp_path / "my study"
    (folder / "bin").mkdir(parents=True)
    for path, status in (
        (folder / "mysolver.bat", 7),
        (folder / "bin" / "other.bat", 7),
        (folder / "mysolver", 8),
        (tmp_path / "mysolver.bat", 9),
    ):
        path.write_text(f"exit {status}" if os.name == "nt" else f"#!/bin/sh\nexit {status}")
        path.chmod(0o700)
    with pytest.raises(BadAnswerError, match="exited with status 7"):
        external.External(f"{written} {{instance}} {{allocation}}", folder).solve(registry.TINY)


def test_the_program_that_is_checked_is_the_one_that_starts(tmp_path, monkeypatch):
    python = Path(sys.executable)
    monkeypatch.setenv("PATH", str(python.parent))
    assert Path(external.program(f"{python.name} -V", tmp_path)) == python
    for command in ("", "absent {instance}", f"./{python.name}"):
        assert external.program(command, tmp_path) is None
    with pytest.raises(BadAnswerError, match="no program 'absent'"):
        external.External("absent {instance}", tmp_path).solve(registry.TINY)
