import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import harness
from tests.cases import REFERENCE, best_ee, plugin, reference

EDGE = REFERENCE / "edge.npz"


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.csv"])
def test_what_solve_writes_verifies_as_theta_eta_and_watts(command, name):
    (solved,) = command("solve", EDGE, "--out", name, "--json").objects
    assert solved["ee_mbit_per_joule"] == pytest.approx(best_ee("edge"))
    assert (solved["solver"], solved["passed"], len(solved["se"])) == ("dual", True, 20)
    for kind in ("theta", "eta", "watts"):
        ended = command("verify", EDGE, name, "--as", kind, "--json")
        assert ended.status == 0
        assert ended.objects[0]["se"] == pytest.approx(solved["se"], rel=1e-13)


def test_the_csv_gives_watts_within_each_limit(command):
    command("solve", EDGE, "--out", "a.csv", "--ap-power-w", 0.5, "--qos", 1.72)
    table = pd.read_csv("a.csv")
    assert table.power_w.to_numpy() == pytest.approx(0.5 * table.theta.to_numpy() ** 2)
    assert 0.4 < table.groupby("ap").power_w.sum().max() <= 0.5


@pytest.mark.parametrize(
    ("change", "check", "words"),
    [
        (lambda theta: np.where(theta < 1e-9, -1e-12, theta), None, None),
        (lambda theta: np.where(theta < 1e-9, -1e-6, theta), "power", "negative entry"),
        (lambda theta: 30 * theta, "power", "% over its power limit"),
        (lambda theta: theta * (np.arange(20) != 3), "qos", "user 3 is"),
        (lambda theta: theta * np.nan, "power", "1000 entries"),
    ],
)
def test_each_check_fails_on_its_own_fault(change, check, words):
    instance = reference("four-antennas")
    result = harness.verify(instance, change(harness.solve(instance).theta))
    assert (result.passed, result.failed_check) == (check is None, check)
    assert words is None or words in result.reason


def test_rounding_below_zero_is_accepted_in_watts_too():
    best = harness.solve(reference("four-antennas"))
    assert harness.verify(
        best.network, np.where(best.theta == 0, -1e-12, best.power_w), "watts"
    ).passed
    assert not harness.verify(
        best.network, np.where(best.theta == 0, -1e-3, best.power_w), "watts"
    ).passed


def test_a_tiny_target_gets_no_absolute_slack():
    instance = reference("one-user").replace(qos=1e-5)
    assert harness.verify(instance, np.zeros((8, 1))).failed_check == "qos"


@pytest.mark.parametrize("solver", ["dual", "apg-bb", "equal-power"])
def test_whatever_the_solver_infeasibility_is_proven(command, solver):
    ended = command(
        "solve", REFERENCE / "infeasible.npz", "--solver", solver, "--json", "--out", "a.mat"
    )
    assert (ended.status, ended.objects[0]["status"]) == (1, "infeasible")
    assert ended.objects[0]["max_min_se"] == pytest.approx(1.424, abs=0.01)
    assert not Path("a.mat").exists()


def test_a_solver_that_says_it_succeeded_is_not_believed(command):
    ended = command("solve", EDGE, "--solver", plugin("liar", "print('success')"), "--json")
    (result,) = ended.objects
    assert (ended.status, result["status"], result["failed_check"]) == (1, "converged", "qos")
    assert "proven_infeasible" not in result


def test_a_user_with_no_gains_is_named_only_if_it_has_a_target(command):
    np.save("a.npy", reference("edge").beta * (np.arange(20) != 4))
    ended = command("solve", "a.npy")
    assert (ended.status, "user 4 cannot" in ended.out) == (1, True)
    assert "APs by users, linear gains" in ended.err
    assert command("solve", "a.npy", "--qos", 0).status == 0


@pytest.mark.parametrize("name", ["set.mat", "set.npz"])
def test_a_training_set_holds_the_drops_of_compare_and_their_optima(command, name):
    command(
        "generate",
        "--M",
        20,
        "--K",
        4,
        "--drops",
        3,
        "--seed",
        5,
        "--area-km",
        0.5,
        "--solve",
        "--out",
        name,
    )
    saved = loadmat(name) if name.endswith(".mat") else np.load(name)
    assert saved["beta"].shape == saved["theta"].shape == (3, 20, 4)
    verified = command("verify", name, name, "--json").objects
    digests = [harness.generate(M=20, K=4, area_km=0.5, seed=seed).digest for seed in (5, 6, 7)]
    assert [each["instance"] for each in verified] == digests
    assert all(each["passed"] and each["stationarity"] < 1e-4 for each in verified)
    command("solve", name, "--out", "all.csv", "--warm-start", name)
    assert command("verify", name, "all.csv", "--drop", 2, "--json").objects[0][
        "se"
    ] == pytest.approx(verified[2]["se"], rel=1e-4)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("compare --M 0", "--M"),
        ("compare --M ten", "--M"),
        ("compare --tau-p 300", "--tau-c"),
        ("compare --M 1000000 --K 1000", "limits"),
        ("compare --solvers apg", "apg-bb"),
        ("compare --solvers dual dual", "twice"),
        ("compare --solvers gone.py:solve", "gone.py"),
        ("compare --solvers gone.module:solve", "gone.module"),
        ("compare --option apg-bb.sigma=1", "varsigma"),
        ("compare --option nobody.x=1", "nobody"),
        ("compare --option varsigma", "SOLVER.KEY=VALUE"),
        ("compare --scenario tite", "tight"),
        ("compare --instances gone.mat", "gone.mat"),
        ("compare --study gone.toml", "gone.toml"),
        ("compare --external x=true", "{instance}"),
        ("compare --tolerance qos=2", "qos"),
        ("compare --qos 1 --qos-share 0.5", "only one"),
        ("compare --jobs 0", "--jobs"),
        ("compare --drops 0", "--drops"),
        ("compare --seed -1", "--seed"),
        ("compare --timeout nan", "--timeout"),
        ("compare --memory -5", "--memory"),
        ("scaling --M 100 --K 40", "several sizes"),
        ("reproduce figure9", "convergence"),
        ("solve gone.npz", "gone.npz"),
        (f"solve {EDGE} --out a.txt", ".mat"),
        (f"solve {EDGE} --out {EDGE}", "overwrite"),
        (f"solve {EDGE} --drop 1", "--drop"),
        (f"verify {EDGE} {REFERENCE / 'one-user.probe.npz'}", "60 APs by 20 users"),
        ("generate --out a.csv", ".npz"),
        ("report .", "not a result folder"),
        ("diff . .", "not a result folder"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(command, words, named):
    command(*words.split()).refused(named)
    assert not list(Path().iterdir())


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "harness", "compare", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"cvxpy", "numba", "matplotlib", "pandas"}


def test_list_shows_solvers_options_and_scenarios(command):
    out = command("list").out
    assert all(word in out for word in ("apg-bb", "varsigma=1e-05", "pilot-reuse", "runtime"))
