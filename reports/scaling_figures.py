"""Log-log plots of each cost against M and against K, beside the orders that the paper states."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports import style
from reports.figures import trend
from reports.results import Results
from reports.style import Chart, Look, Looks
from reports.summary import one_machine

METRICS = {
    "seconds": "run time (s)",
    "seconds_per_iteration": "run time over iterations (s)",
    "iteration_seconds": "time of an iteration (s)",
    "iterations": "iterations (count)",
    "peak_mb": "peak memory (MB)",
}
# An iteration: O(K M²) for APG, and O(√(K + M) M³ K⁴) for a cone program.
STATED_ORDERS = {"M": {"apg-bb": 2, "sca": 3.5}, "K": {"apg-bb": 1, "sca": 4.5}}
VARIABLES = {"M": "access points, M", "K": "users, K"}


def charts(results: Results, looks: Looks, prefix: str = "scaling") -> Iterator[Chart]:
    """Each objective has figures of its own, which are named after it if there are several."""
    groups = one_machine(results.runs).groupby("objective", sort=False)
    for objective, runs in groups:
        for chart in _of_one_objective(runs, looks, prefix):
            named = chart._replace(
                name=f"{chart.name}_{objective}", title=f"{chart.title}: {objective}"
            )
            yield chart if len(groups) == 1 else named


def _of_one_objective(everything: pd.DataFrame, looks: Looks, prefix: str) -> Iterator[Chart]:
    for variable, x_label in VARIABLES.items():
        runs = everything[everything.experiment == f"{prefix}-{variable}"]
        for metric in METRICS if prefix == "scaling" else ["iteration_seconds"]:
            measured = runs[runs[metric].astype(float) > 0]
            if measured.empty:
                continue
            figure, (axes,) = style.panels(height=2.1)
            axes.set_yscale("log")
            entries = {solver: looks[solver] for solver in measured.solver.unique()}
            for solver, own in measured.groupby("solver", sort=False):
                trend(axes, own, variable, metric, looks[solver])
                medians = own.groupby(variable)[metric].median()
                stopped = runs[(runs.solver == solver) & (runs.failed_check == "limits")]
                if len(stopped):
                    x = stopped[variable].min()
                    y = stopped.timeout.max() if metric == "seconds" else medians.iloc[-1]
                    mark: Look = {"marker": "x", "markersize": 7, "linestyle": "none"}
                    axes.plot(x, y, color=looks[solver]["color"], **mark)
                    entries["stopped at a limit"] = mark | {"color": "0.3"}
                order = STATED_ORDERS[variable].get(solver)
                if order and "seconds" in metric and len(medians) > 1:
                    sizes = medians.index.to_numpy(float)[[0, -1]]
                    sizes[1] = min(sizes[1], sizes[0] * 100 ** (1 / order))
                    ends = medians.iloc[0] * (sizes / sizes[0]) ** order
                    guide: Look = {"color": "0.55", "linewidth": 0.6}
                    axes.plot(sizes, ends, **guide)
                    axes.annotate(
                        f"${variable}^{{{order}}}$", (sizes[1], ends[1]), fontsize=7, va="center"
                    )
                    entries["the paper's order"] = guide
            axes.set(xlabel=x_label, ylabel=METRICS[metric])
            axes.set_xlim(np.array([0.85, 1.2]) * [runs[variable].min(), runs[variable].max()])
            style.log_sizes(axes)
            style.legend(figure, entries)
            name = METRICS[metric].partition(" (")[0]
            caption = "The median over drops, in a band from the least to the greatest."
            title = f"{name.capitalize()} against {variable}"
            yield Chart(f"{prefix}_{metric}_vs_{variable}", title, caption, figure)
