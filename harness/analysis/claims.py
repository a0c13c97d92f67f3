"""The claims of Mai, Ngo and Tran (2022), each with the rule by which runs decide it.

Nothing is typed in here but the paper's own numbers and the rules' thresholds.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.analysis import exponents
from reports import estimates
from reports.display import rounded
from reports.estimates import Estimate
from reports.summary import one_machine, valid

APG, SCA, EE = "apg-bb", "sca", "ee_mbit_per_joule"


class NoEvidenceError(Exception):
    """The runs that a claim needs are missing."""


class Evidence(NamedTuple):
    runs: pd.DataFrame
    traces: pd.DataFrame
    formula: pd.DataFrame

    def of(self, experiment: str, solver: str = APG) -> pd.DataFrame:
        runs = one_machine(self.runs)
        return _some(valid(runs[(runs.experiment == experiment) & (runs.solver == solver)]))


class Finding(NamedTuple):
    holds: bool
    estimate: Estimate
    words: str  # with {} for the estimate


class Claim(NamedTuple):
    experiment: str
    claim: str
    paper: str
    rule: str
    test: Callable[[Evidence], Finding]


def _some(table: pd.DataFrame) -> pd.DataFrame:
    if table.empty:
        raise NoEvidenceError
    return table


def _ratios(top: pd.DataFrame, bottom: pd.DataFrame, column: str, by: str) -> dict[int, Estimate]:
    """For each value of `by`, the geometric mean of the ratios within a seed."""
    pairs = _some(top.merge(bottom, on=[by, "seed"], suffixes=("", "_")))
    ratios = pairs[column].astype(float) / pairs[f"{column}_"].astype(float)
    return {key: estimates.geometric_mean(own) for key, own in ratios.groupby(pairs[by])}


def _gap_percent(evidence: Evidence, solver: str) -> Estimate:
    """How far EE is below SCA's, at the size where the two differ most."""
    ratios = _ratios(evidence.of("convergence", solver), evidence.of("convergence", SCA), EE, "M")
    value, low, high = max(ratios.values(), key=lambda ratio: abs(ratio.value - 1))
    return Estimate(100 * (1 - value), 100 * (1 - high), 100 * (1 - low))


def same_ee(solver: str, evidence: Evidence) -> Finding:
    gap = _gap_percent(evidence, solver)
    return Finding(abs(gap.value) <= 1, gap, "{} % below SCA")


def more_iterations(evidence: Evidence) -> Finding:
    apg, sca = evidence.of("convergence"), evidence.of("convergence", SCA)
    least = min(_ratios(apg, sca, "iterations", "M").values())
    return Finding(least.value > 1, least, "{} times as many")


def faster(M: int, claimed: float, evidence: Evidence) -> Finding:
    sca = evidence.of("runtime", SCA)
    ratio = _ratios(sca[sca.M.eq(M)], evidence.of("runtime"), "seconds", "M")[M]
    return Finding(ratio.value >= claimed / 2, ratio, "{} times")


def _traces(evidence: Evidence, *experiments: str) -> pd.DataFrame:
    runs = evidence.runs.index[evidence.runs.experiment.isin(experiments)]
    traces = evidence.traces[evidence.traces.run.isin(runs)]
    return _some(traces.dropna(subset="xi") if "xi" in traces else traces[:0])


def penalty_vanishes(evidence: Evidence) -> Finding:
    ends = _traces(evidence, "penalty").groupby("run").penalty.agg(["first", "last"])
    ends = _some(ends[ends["first"] > 0])
    met = ends.index.isin(valid(evidence.runs).index) & (ends["last"] <= 1e-6)
    words = f"at most {{}} at the end; {met.sum()} of {len(ends)} infeasible starts meet QoS"
    return Finding(bool(met.all()), Estimate(ends["last"].max()), words)


def monotone(evidence: Evidence) -> Finding:
    traces = _traces(evidence, "convergence", "penalty")
    falls = -traces.groupby(["run", "xi"]).objective.diff() / traces.objective.abs()
    fall = max(0.0, falls.max())
    words = f"largest relative fall {{}}, in {traces.run.nunique()} runs"
    return Finding(fall <= 1e-12, Estimate(fall), words)


def stationary(evidence: Evidence) -> Finding:
    limit = evidence.of("convergence", "apg-bb-limit").stationarity
    early = evidence.of("convergence").stationarity.median()
    words = f"residual {{}} at ς = 1e-12; {early:.1g} at ς = 1e-3"
    return Finding(limit.max() <= 1e-3, estimates.geometric_mean(limit.clip(lower=1e-16)), words)


def flat_in_N(evidence: Evidence) -> Finding:
    runs = evidence.of("antennas").query("M == 100")
    single = runs.loc[runs.N == 1, ["seed", "seconds"]].merge(
        runs[["N"]].drop_duplicates(), how="cross"
    )
    worst = max(_ratios(runs[runs.N > 1], single, "seconds", "N").values())
    return Finding(worst.value <= 1.5, worst, "at most {} times the time at N = 1")


def proportional(experiment: str, metric: str, evidence: Evidence) -> Finding:
    fit = _exponent(evidence.of(experiment).query("N == 1"), "M", metric)
    return Finding(abs(fit.value - 1) <= 0.25, fit, "exponent {}")


def _exponent(runs: pd.DataFrame, variable: str, metric: str) -> Estimate:
    fit = exponents.fit(runs, variable, metric)
    if np.isnan(fit.value):
        raise NoEvidenceError
    return fit


def antennas_ahead(evidence: Evidence) -> Finding:
    runs = evidence.of("antennas").assign(total=lambda table: table.M * table.N)
    least = min(_ratios(runs[runs.N > 1], runs[runs.N == 1], EE, "total").values())
    return Finding(least.value > 1, least, "at least {} times the EE")


def fewer_aps_ahead(column: str, evidence: Evidence) -> Finding:
    runs = evidence.of("users")
    few, many = runs[runs.M == 200], runs[runs.M == 500]
    if column == EE:
        ratios, words = _ratios(few, many, EE, "K"), "at least {} times the EE"
    else:
        ratios, words = _ratios(many, few, column, "K"), "at least {} times as fast"
    least = min(ratios.values())
    return Finding(least.value > 1, least, words)


def ee_falls(evidence: Evidence) -> Finding:
    runs = evidence.of("scale")
    runs = runs.assign(step=runs.M.rank(method="dense"))
    worst = max(_ratios(runs, runs.assign(step=runs.step + 1), EE, "step").values())
    return Finding(worst.value < 1, worst, "at most {} times the EE of the scale before")


def within_order(solver: str, variable: str, stated: float, evidence: Evidence) -> Finding:
    runs = evidence.of(f"complexity-{variable}", solver)
    fit = _exponent(runs, variable, "seconds_per_iteration")
    words = "exponent {}"
    if fit.high < stated - 0.5:
        words += ", so the bound is loose"
    return Finding(fit.value <= stated + 0.25, fit, words)


def formula_matches(evidence: Evidence) -> Finding:
    table = _some(evidence.formula)
    errors = (table.closed_form_se - table.simulated_se).abs()
    words = f"{{}} bit/s/Hz apart on average, and {errors.max():.2g} at most"
    return Finding(errors.max() <= 0.02, estimates.mean(errors), words)


def _order(name: str, solver: str, bound: str, variable: str, stated: float) -> Claim:
    return Claim(
        f"complexity-{variable}",
        f"An iteration of {name} costs {bound}: growth with {variable}",
        f"exponent at most {stated}",
        "the exponent is at most 0.25 above it",
        partial(within_order, solver, variable, stated),
    )


_WITHIN = "within 1 % at every M"
_HALF = "ours is at least half of it"
_ONE = "the exponent is within 0.25 of 1"
_EVERY_K = "the ratio is above 1 at every K"
CLAIMS = (
    Claim(
        "convergence",
        "APG reaches the EE of SCA, at ς = 1e-3",
        "the same",
        _WITHIN,
        partial(same_ee, APG),
    ),
    Claim(
        "convergence",
        "The same with a fixed step",
        "the same",
        _WITHIN,
        partial(same_ee, "apg-fixed"),
    ),
    Claim(
        "convergence",
        "The same at our default, ς = 1e-5",
        "the same",
        _WITHIN,
        partial(same_ee, "apg-bb-default"),
    ),
    Claim(
        "convergence",
        "APG takes more iterations than SCA",
        "more",
        "the ratio is above 1 at every M",
        more_iterations,
    ),
    Claim(
        "convergence",
        "The penalised objective never falls within one ξ",
        "monotone",
        "no fall above 1e-12",
        monotone,
    ),
    Claim(
        "convergence",
        "APG tends to a stationary point",
        "stationary",
        "every residual is under 1e-3 at ς = 1e-12",
        stationary,
    ),
    Claim(
        "runtime", "APG is faster than SCA at M = 100", "62 times", _HALF, partial(faster, 100, 62)
    ),
    Claim(
        "runtime", "APG is faster than SCA at M = 400", "53 times", _HALF, partial(faster, 400, 53)
    ),
    Claim(
        "penalty",
        "The penalty vanishes from any start",
        "0",
        "each infeasible start ends under 1e-6, with QoS met",
        penalty_vanishes,
    ),
    Claim(
        "antennas",
        "Run time hardly grows with N",
        "flat, or falling",
        "at most 1.5 times at every N",
        flat_in_N,
    ),
    Claim(
        "antennas",
        "Run time is proportional to M",
        "exponent 1",
        _ONE,
        partial(proportional, "antennas", "seconds"),
    ),
    Claim(
        "antennas",
        "Multi-antenna APs beat as many single antennas in EE",
        "always",
        "the ratio is above 1 at every total",
        antennas_ahead,
    ),
    Claim("users", "M = 200 beats M = 500 in EE", "always", _EVERY_K, partial(fewer_aps_ahead, EE)),
    Claim(
        "users",
        "M = 200 beats M = 500 in run time",
        "always",
        _EVERY_K,
        partial(fewer_aps_ahead, "seconds"),
    ),
    Claim(
        "scale",
        "Sum SE grows in proportion to the scale",
        "exponent 1",
        _ONE,
        partial(proportional, "scale", "sum_se"),
    ),
    Claim(
        "scale", "EE falls with the scale", "falls", "the ratio is below 1 at each step", ee_falls
    ),
    _order("APG", APG, "O(K M^2)", "M", 2),
    _order("APG", APG, "O(K M^2)", "K", 1),
    _order("SCA", SCA, "O((K + M)^0.5 M^3 K^4)", "M", 3.5),
    _order("SCA", SCA, "O((K + M)^0.5 M^3 K^4)", "K", 4.5),
    Claim(
        "formula",
        "The closed form gives the SE of the simulated link",
        "exact",
        "every user within 0.02 bit/s/Hz",
        formula_matches,
    ),
)


def table(evidence: Evidence) -> pd.DataFrame:
    """A row for each claim whose experiment has runs."""
    rows = []
    for experiment, claim, paper, rule, test in CLAIMS:
        if not (evidence.runs.experiment == experiment).any():
            continue
        try:
            holds, estimate, words = test(evidence)
            value, low, high = map(rounded, estimate)
            ours = words.format(value if np.isnan(estimate.low) else f"{value} [{low}, {high}]")
            verdict = "holds" if holds else "fails"
        except NoEvidenceError:
            estimate, ours, verdict = Estimate(np.nan), "its runs did not end well", "not tested"
        rows.append((experiment, claim, paper, ours, verdict, rule, *estimate))
    names = ["experiment", "claim", "paper", "ours", "verdict", "rule", "value", "low", "high"]
    return pd.DataFrame(rows, columns=names)


def tally(claims: pd.DataFrame) -> str:
    return f"{(claims.verdict == 'holds').sum()} of the paper's {len(claims)} claims hold"
