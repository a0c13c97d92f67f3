"""How each solver's costs grow with M and with K."""

import pandas as pd

from reports import estimates
from reports.summary import one_machine, valid

METRICS = ("seconds", "seconds_per_iteration", "iteration_seconds", "iterations", "peak_mb")


def fit(runs: pd.DataFrame, variable: str, metric: str) -> estimates.Estimate:
    """One solver's exponent. A size at which it met a limit is left out whole, or only its quick
    drops would count there.
    """
    cut_off = runs[variable].isin(runs.loc[runs.failed_check == "limits", variable])
    kept = valid(runs[~cut_off])
    kept = kept[kept[metric].astype(float) > 0]
    return estimates.exponent(kept[variable], kept[metric])


def table(runs: pd.DataFrame) -> pd.DataFrame:
    runs = one_machine(runs)
    rows = [
        (solver, variable, metric, *fit(own, variable, metric))
        for variable in ("M", "K")
        for solver, own in runs[runs.experiment == f"scaling-{variable}"].groupby(
            "solver", sort=False
        )
        for metric in METRICS
    ]
    columns = ["solver", "variable", "metric", "exponent", "low", "high"]
    return pd.DataFrame(rows, columns=columns).dropna(subset="exponent")
