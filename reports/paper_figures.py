"""The paper's figures, redrawn from our runs."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from reports import figures, scaling_figures, style
from reports.results import Results
from reports.style import EE, Chart, Look, Looks
from reports.summary import one_machine, valid

APG = "apg-bb"
BAND = "apg-bb at the paper's ς; the median over drops, in a band from the least to the greatest."


def _of(results: Results, *experiments: str) -> Results:
    return replace(results, runs=results.runs[results.runs.experiment.isin(experiments)])


def charts(results: Results, looks: Looks) -> Iterator[Chart]:
    yield from figures.convergence(_of(results, "convergence"), looks)
    yield from figures.run_time(_of(results, "runtime"), looks)
    yield from _penalty(_of(results, "penalty"), looks)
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


def _penalty(results: Results, looks: Looks) -> Iterator[Chart]:
    traces = figures.with_runs(results.traces, results.runs)
    if traces.empty:
        return
    for column, name, label in (
        ("penalty", "penalty", "total penalty (no unit)"),
        ("ee_mbit_per_joule", "EE", EE),
    ):
        figure, parts = figures.by_setting(traces, looks, most=4)
        for axes, rows in parts:
            for solver, own in rows.groupby("solver", sort=False):
                axes.plot(own.iteration + 1, own[column], markevery=[0, -1], **looks[solver])
            axes.set(xscale="log", xlabel="iterate (1 is the start)", ylabel=label)
            if column == "penalty":
                axes.set_yscale("symlog", linthresh=1e-10, linscale=2)
                axes.set(ylim=(-5e-11, 1e3), yticks=[0, 1e-8, 1e-4, 1])
        caption = "apg-bb from four starts, on the first drop."
        yield Chart(f"penalty_{name.lower()}", f"The {name} from several starts", caption, figure)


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
