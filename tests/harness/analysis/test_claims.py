from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness.analysis import claims, exponents
from harness.studies import experiments, settings
from reports import estimates
from tests.cases import plugin, runs

EE = "ee_mbit_per_joule"


def agreeing():
    """Evidence, on the grids of the paper's studies, in which every claim is true."""
    rows = []
    for experiment in settings.build(experiments.of_paper([], quick=False)).experiments:
        for point in experiment.points():
            M, K, N = (point.get(name, usual) for name, usual in (("M", 100), ("K", 40), ("N", 1)))
            for solver in experiment.solvers:
                slow = 100 if solver.label == "sca" else 1
                row = {
                    "experiment": experiment.name,
                    "solver": solver.label,
                    "M": M,
                    "K": K,
                    "N": N,
                }
                row |= {EE: 1000 / M, "sum_se": K, "iterations": 1000 / slow, "stationarity": 1e-6}
                row |= {"seconds": M * K * slow, "seconds_per_iteration": M * K * slow}
                rows += [
                    row | {"seed": seed, "machine": "", "failed_check": ""} for seed in range(3)
                ]
    table = pd.DataFrame(rows)
    steps = pd.DataFrame(
        {"xi": [1, 1, 10, 10], "objective": [1, 2, 1.5, 1.6], "penalty": [1, 0.1, 0.1, 0]}
    )
    traces = pd.concat(
        [steps.assign(run=run) for run in table.query("experiment == 'penalty'").index],
        ignore_index=True,
    )
    return claims.Evidence(
        table, traces, pd.DataFrame({"closed_form_se": [1, 2.0], "simulated_se": [1, 2.001]})
    )


# For each claim in turn: the table, rows and column to change, and the new value.
CONTRADICTIONS = [
    ("runs", "experiment == 'convergence' and solver == 'apg-bb' and M == 400", EE, f"0.98 * {EE}"),
    ("runs", "experiment == 'convergence' and solver == 'apg-fixed'", EE, f"1.02 * {EE}"),
    ("runs", "solver == 'apg-bb-default'", EE, f"0.98 * {EE}"),
    ("runs", "solver == 'sca' and M == 200", "iterations", "2000"),
    ("traces", "objective == 1.6", "objective", "1.4999"),
    ("runs", "solver == 'apg-bb-limit' and seed == 1", "stationarity", "0.01"),
    ("runs", "solver == 'sca' and M == 100", "seconds", "0.30 * seconds"),
    ("runs", "solver == 'sca' and M == 400", "seconds", "0.26 * seconds"),
    ("traces", "index == 3", "penalty", "1e-4"),
    ("runs", "experiment == 'antennas' and N == 7", "seconds", "2 * seconds"),
    ("runs", "experiment == 'antennas'", "seconds", "M ** 2"),
    ("runs", "experiment == 'antennas' and N == 5", EE, "1"),
    ("runs", "experiment == 'users' and M == 200 and K == 80", EE, "1"),
    ("runs", "experiment == 'users' and M == 500 and K == 10", "seconds", "1"),
    ("runs", "experiment == 'scale'", "sum_se", "K ** 0.5"),
    ("runs", "experiment == 'scale' and M == 1000", EE, "3"),
    (
        "runs",
        "experiment == 'complexity-M' and solver == 'apg-bb'",
        "seconds_per_iteration",
        "M ** 2.5",
    ),
    (
        "runs",
        "experiment == 'complexity-K' and solver == 'apg-bb'",
        "seconds_per_iteration",
        "K ** 1.5",
    ),
    ("runs", "experiment == 'complexity-M' and solver == 'sca'", "seconds_per_iteration", "M ** 4"),
    ("runs", "experiment == 'complexity-K' and solver == 'sca'", "seconds_per_iteration", "K ** 5"),
    ("formula", "closed_form_se == 2", "simulated_se", "2.05"),
]


@pytest.mark.parametrize(
    ("claim", "change"),
    list(zip(claims.CLAIMS, CONTRADICTIONS, strict=True)),
    ids=lambda each: each[1],
)
def test_each_claim_holds_on_agreeing_data_and_fails_on_contradicting_data(claim, change):
    evidence, (name, rows, column, value) = agreeing(), change
    assert claim.test(evidence).holds
    table = getattr(evidence, name)
    table[column] = table[column].astype(float).mask(table.eval(rows), table.eval(value))
    assert not claim.test(evidence).holds


def test_a_claim_whose_runs_failed_is_not_tested():
    evidence = agreeing()
    evidence.runs.loc[evidence.runs.solver == "sca", "failed_check"] = "error"
    table = claims.table(evidence)
    assert (table.verdict == "not tested").tolist() == [
        "SCA" in claim or "The same" in claim for claim in table.claim
    ]


@pytest.mark.parametrize("exponent", [0, 1, 2.5])
def test_the_fit_recovers_a_synthetic_exponent(exponent):
    sizes, covered = np.repeat([100, 300, 1000, 10_000], 3), 0
    for seed in range(50):
        noise = np.exp(0.1 * np.random.default_rng(seed).normal(size=len(sizes)))
        fit = estimates.exponent(sizes, 3e-5 * sizes**exponent * noise)
        assert fit.value == pytest.approx(exponent, abs=0.06)
        covered += fit.low <= exponent <= fit.high
    assert 40 <= covered < 50


def test_a_quick_reproduction_runs_sca_at_the_ends_of_a_sweep_only():
    runtime, users = experiments.of_paper(["runtime", "users"], quick=True)["experiment"]
    assert (runtime["M"], runtime["drops"], len(users["K"])) == ([100, 400], 3, 8)


def test_a_size_at_which_a_drop_timed_out_is_left_out_of_the_fit():
    table = pd.DataFrame(
        {
            "M": [1, 10, 100, 100],
            "seconds": [1, 10, 20, np.nan],
            "failed_check": ["", "", "", "limits"],
        }
    )
    assert exponents.fit(table, "M", "seconds").value == pytest.approx(1)


def test_scaling_stops_a_solver_at_its_time_out_and_that_is_no_failure(command):
    slow = plugin("slow", "time.sleep(100 * (instance.M >= 40))")
    sweep = "--M", 10, 20, 40, 80, "--K", 2, 4, "--drops", 1, "--qos", 0, "--timeout", 1
    ended = command("scaling", *sweep, "--solvers", "dual", slow, "--heuristic", slow)
    table = runs("results/scaling")
    assert (ended.status, "holds 12 runs" in ended.err) == (0, True)
    assert (
        table[table.solver == slow].status.tolist()
        == ["converged"] * 2 + ["timeout"] + ["converged"] * 2
    )
    fits = pd.read_csv("results/scaling/exponents.csv")
    assert list(fits) == ["solver", "variable", "metric", "exponent", "low", "high"]
    assert {"seconds", "seconds_per_iteration", "iterations"} <= set(
        fits.query("solver == 'dual' and variable == 'K'").metric
    )
    assert Path("results/scaling/figures/scaling_seconds_vs_M.pdf").exists()


def test_reproduce_judges_the_claims_of_the_experiments_that_it_ran(command):
    ended = command("reproduce", "penalty", "scale", "formula", "--drops", 1)
    table = pd.read_csv("results/reproduce/claims.csv")
    assert (ended.status, table.experiment.tolist()) == (
        0,
        ["penalty", "scale", "scale", "formula"],
    )
    assert (table.verdict == "holds").all()
    page = Path("results/reproduce/report.html").read_text("utf-8")
    assert page.index("The penalty vanishes") < page.index("<figure>")
    assert (
        command(
            "reproduce", "scale", "--drops", 1, "--timeout", 1e-6, "--rerun", "--no-figures"
        ).status
        == 1
    )
