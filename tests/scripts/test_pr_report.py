import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from scripts import pr_report


def commit(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(content)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for words in (["init", "-b", "main"], ["add", name], [*identity, "commit", "-m", name]):
        subprocess.run(["git", *words], check=True, capture_output=True)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.parametrize(
    ("base", "words"), [("main", "asv.conf.json"), ("absent", "git merge-base")]
)
def test_a_broken_configuration_is_no_regression(base, words):
    commit("asv.conf.json", "{ not json")
    assert pr_report.main(["--base", base]) == pr_report.BROKEN_CONFIGURATION
    first = Path("results/pull-request/comment.md").read_text("utf-8").splitlines()[0]
    assert first.startswith("## Broken configuration")
    assert words in first


def worse(base, head):
    """The verdict on asv's values, given for each round."""
    asv = object.__new__(pr_report.Asv)
    asv.base, asv.head = SimpleNamespace(name="base"), SimpleNamespace(name="head")
    values = {"base": iter(base), "head": iter(head)}
    asv.measure = lambda side, only: ({"time_x": next(values[side.name])}, "")
    return asv.worse()


def test_a_slower_time_counts_only_if_it_is_seen_every_time():
    assert worse([1] * 5, [2] * 5) == {"time_x": 2}
    assert worse([1] * 5, [2, 2, 2, 2, 1.1]) == worse([1], [1.4]) == {}


def test_a_benchmark_is_broken_only_if_it_fails_at_head():
    assert worse([None], [1]) == worse([1], [float("nan")]) == {}
    with pytest.raises(pr_report.BrokenError) as broken:
        worse([1], [None])
    assert broken.value.status == pr_report.BROKEN_BENCHMARK
