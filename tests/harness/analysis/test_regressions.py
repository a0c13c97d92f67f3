import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from tests.cases import ROOT, runs


def folder(name, **columns):
    """Five runs of one solver."""
    shutil.copytree(ROOT / "tests/format-1/folder", name)
    table = pd.concat([runs(name)[:1]] * 5).assign(instance=list("abcde"), solver="mine")
    table.assign(
        **{"ee_mbit_per_joule": 8.0, "seconds": 0.01, "seconds_spread": 0.05} | columns
    ).to_csv(Path(name, "runs.csv"), index=False)
    return name


@pytest.mark.parametrize(
    ("head", "kinds"),
    [
        ({}, []),
        ({"ee_mbit_per_joule": 8 * (1 - 4e-4)}, []),
        ({"ee_mbit_per_joule": [8, 8, 8 * (1 - 6e-4), 8, 9]}, ["ee"]),
        ({"passed": [True] * 4 + [False], "failed_check": "qos", "reason": "short"}, ["check"]),
        ({"seconds": 0.02}, ["time"]),
        ({"seconds": 0.014}, []),
        ({"seconds": 0.001}, []),
        ({"seconds": [0.01, 0.01, 0.01, 0.01, 0.5]}, []),
        ({"seconds": 0.02, "seconds_spread": 5}, []),
        ({"seconds": 0.02, "machine": "another"}, []),
        (
            {
                "seconds": np.nan,
                "ee_mbit_per_joule": np.nan,
                "passed": False,
                "failed_check": "limits",
            },
            ["check"],
        ),
    ],
)
def test_a_regression_is_a_failed_check_a_lower_ee_or_a_time_beyond_the_noise(command, head, kinds):
    ended = command("diff", folder("base"), folder("head", **head))
    assert harness.diff("base", "head").regressions.kind.tolist() == kinds
    assert ended.status == bool(kinds)
    assert ended.out.startswith("**Regression in mine" if kinds else "**No regression")


def test_thresholds_can_be_set_and_tiny_times_are_under_the_floor(command):
    folder("base", seconds=2e-5), folder("head", seconds=6e-5, ee_mbit_per_joule=7.99)
    assert command("diff", "base", "head", "--ee-drop", 0.01).status == 0
    assert command("diff", "base", "head", "--ee-drop", 0.01, "--time-floor", 0).status == 1
    command("diff", "base", "head", "--time-ratio", 0.5).refused("--time-ratio")


def test_mending_a_solver_whose_ee_came_from_missed_targets_is_no_regression():
    assert harness.diff(
        folder("base", ee_mbit_per_joule=9, passed=False, failed_check="qos"), folder("head")
    ).passed


def test_folders_with_nothing_in_common_are_refused(command):
    command("diff", folder("base"), folder("head", solver="other")).refused("same labels")
