"""The paper's figures, redrawn from our runs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reports import figures, scaling_figures, style
from reports.results import Results
from reports.style import EE, Chart, Look, Looks
from reports.summary import one_machine, valid

APG = "apg-bb"
CONVERGING = ("apg-plain", "apg-bb", "apg-fixed", "apg-bb-default", "sca")
STEP_RULES = {
    "apg-plain": "line search, repaired",
    "apg-plain-signed": "line search, as printed",
    "apg-fixed": "fixed, repaired",
    "apg-plain-lipschitz": "fixed at 1/Lf",
}
PRINTED_STARTS = {
    "apg-plain": "equal-power start",
    "apg-plain-random": "random start",
    "apg-plain-low-power": "low-power start",
}
SCALED_STARTS = ("equal-power start", "random start", "low-power start", "uniform start")
BAND = "apg-bb at the paper's ς; the median over drops, in a band from the least to the greatest."


def _of(results: Results, *experiments: str) -> Results:
    return replace(results, runs=results.runs[results.runs.experiment.isin(experiments)])


def _only(results: Results, *solvers: str) -> Results:
    return replace(results, runs=results.runs[results.runs.solver.isin(solvers)])


def charts(results: Results, looks: Looks) -> Iterator[Chart]:
    convergence = _of(results, "convergence")
    yield from figures.convergence(_only(convergence, *CONVERGING), looks)
    yield from _steps(_only(convergence, *STEP_RULES))
    yield from figures.run_time(_of(results, "runtime"), looks)
    yield from _penalty(_of(results, "penalty"))
    runs = valid(one_machine(results.runs))
    runs = runs[runs.solver == APG]
    antennas = runs[runs.experiment == "antennas"].assign(antennas=lambda t: t.M * t.N)
    series = {"N = 1, M grows": antennas.N == 1, "M = 100, N grows": antennas.M == 100}
    yield from _pair("antennas", "total antennas, M N", antennas, "antennas", series, "seconds")
    users = runs[runs.experiment == "users"]
    series = {f"M = {M}": users.M.eq(M) for M in users.M.unique()}
    yield from _pair("users", "users, K", users, "K", series, "seconds")
    scale = runs[runs.experiment == "scale"]
    series = {"M = 5 K": scale.M > 0}
    yield from _pair("scale", "access points, M", scale, "M", series, "sum_se")
    yield from scaling_figures.charts(results, looks, "complexity")
    if "formula" in results.analysis:
        yield _formula(results.analysis["formula"])
    common = _of(results, "runtime") if (results.runs.experiment == "runtime").any() else results
    for draw in (figures.users, figures.profile, figures.time_to_accuracy):
        yield from draw(common, looks)
    yield from figures.network_map(results, looks)


def _pair(
    name: str, x_label: str, runs: pd.DataFrame, x: str, series: dict[str, pd.Series], y: str
) -> Iterator[Chart]:
    if runs.empty:
        return
    figure, axes = style.panels(2, 1.45, sharex=True)
    look = style.looks([APG])[APG]
    variants: tuple[Look, Look] = (
        {},
        {"marker": "o", "linestyle": "-", "markerfacecolor": look["color"]},
    )
    entries = {label: look | variant for label, variant in zip(series, variants, strict=False)}
    first = {"seconds": "run time (s)", "sum_se": "sum SE (bit/s/Hz)"}[y]
    for each, column, label in zip(axes, (y, "ee_mbit_per_joule"), (first, EE), strict=True):
        for entry in entries:
            figures.trend(each, runs[series[entry]], x, column, entries[entry])
        each.set(xlabel=x_label, ylabel=label, ylim=(0, None))
    style.legend(figure, entries)
    quantity = {"seconds": "Run time", "sum_se": "Sum SE"}[y]
    title = f"{quantity} and EE against {name}"
    yield Chart(name, title, BAND, figure)


def _by_iterate(traces: pd.DataFrame, column: str, label: str, looks: Looks) -> Figure:
    figure, parts = figures.by_setting(traces, looks, most=4)
    for axes, rows in parts:
        for solver, own in rows.groupby("solver", sort=False):
            axes.plot(own.iteration + 1, own[column], markevery=[0, -1], **looks[solver])
        axes.set(xscale="log", xlabel="iterate (1 is the start)", ylabel=label)
    return figure


def _traces(results: Results, names: dict[str, str]) -> pd.DataFrame:
    """The traces, with these names in place of their solvers' labels."""
    runs = results.runs.assign(solver=results.runs.solver.replace(names))
    return figures.with_runs(results.traces, runs)


def _steps(results: Results) -> Iterator[Chart]:
    traces = _traces(results, STEP_RULES)
    if len(traces):
        figure = _by_iterate(traces, "ee_mbit_per_joule", EE, style.looks(STEP_RULES.values()))
        caption = "The first drop. The repaired fixed step is apg-fixed; the others are apg-plain."
        yield Chart("steps", "The paper's step rules, as printed and repaired", caption, figure)


def _loss(traces: pd.DataFrame, looks: Looks, least: float) -> Figure:
    """The total penalty over 13 decades from `least`, with 0 below them."""
    figure = _by_iterate(traces, "penalty", "total penalty (no unit)", looks)
    for axes in figure.axes:
        axes.set_yscale("symlog", linthresh=least, linscale=2)
        axes.set(ylim=(-least / 2, 1e13 * least), yticks=least * np.array([0, 1e2, 1e6, 1e10]))
    return figure


def _penalty(results: Results) -> Iterator[Chart]:
    looks = style.looks(SCALED_STARTS)
    printed = _traces(_only(results, *PRINTED_STARTS), PRINTED_STARTS)
    if len(printed):
        caption = "apg-plain with the paper's g_k, on the first drop."
        figure = _loss(printed, looks, least=1e-18)
        yield Chart("penalty_printed", "The penalty as printed", caption, figure)
    scaled = _traces(_only(results, *SCALED_STARTS), {})
    if len(scaled):
        caption = "apg-bb, with g_k scaled, on the first drop."
        figure = _loss(scaled, looks, least=1e-10)
        yield Chart("penalty_penalty", "The penalty from several starts", caption, figure)
        figure = _by_iterate(scaled, "ee_mbit_per_joule", EE, looks)
        yield Chart("penalty_ee", "The EE from several starts", caption, figure)


def _formula(table: pd.DataFrame) -> Chart:
    figure, (axes,) = style.panels(height=2.3)
    ends = [0, 1.05 * table.closed_form_se.max()]
    axes.plot(ends, ends, color="0.55", linewidth=0.6)
    entries: Looks = {
        label: look | {"linestyle": "none"} for label, look in style.looks(table.solver).items()
    }
    for solver, own in table.groupby("solver", sort=False):
        axes.plot(own.closed_form_se, own.simulated_se, markeredgewidth=0.6, **entries[solver])
    axes.set(xlabel="closed-form SE (bit/s/Hz)", ylabel="simulated SE (bit/s/Hz)")
    style.legend(figure, entries)
    caption = "A marker for each user and drop, with shared pilots and several antennas."
    return Chart("formula", "The closed-form SE against simulation", caption, figure)
