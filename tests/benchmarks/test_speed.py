from pathlib import Path

import harness
from solvers import registry


def test_start_up_is_timed_in_the_tree_under_test_and_not_the_installed_one(monkeypatch):
    monkeypatch.setattr(registry, "warm_up", lambda name: None)  # the suite loads every solver
    from benchmarks import speed

    tree = Path("tree/harness").resolve()
    tree.mkdir(parents=True)
    (tree / "__init__.py").touch()
    (tree / "__main__.py").write_text("open('started', 'w').close()")
    monkeypatch.setattr(harness, "__file__", str(tree / "__init__.py"))
    speed.Command().time_help()
    assert Path("started").exists()
