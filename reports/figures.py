"""The figures of every report. Each is drawn only if the study has the data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from reports import style
from reports.results import Results
from reports.scores import EE, Score
from reports.style import Chart, Look, Looks
from reports.summary import SETTING, one_machine

MOST_PANELS = 3
NEAREST_SHOWN = 1e-8
M_IN_A_SETTING = r"\bM = [\d.e+]+(, )?"


def charts(results: Results, looks: Looks) -> Iterator[Chart]:
    if results.runs.empty:
        return
    for draw in (distance, convergence, run_time, users, profile, time_to_accuracy, network_map):
        yield from draw(results, looks)


def with_runs(table: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table that belong to these runs, with the names of their setting and solver."""
    return table.join(runs[[*SETTING, "drop", "solver"]], on="run", how="inner")


def by_setting(
    table: pd.DataFrame,
    looks: Looks,
    most: int = MOST_PANELS,
    first_drop: bool = True,
    also: Looks | None = None,
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A panel, and its rows, for each of a few settings spread over the study."""
    groups = [group for _, group in table.groupby(SETTING, sort=False)]
    picked = np.linspace(0, len(groups) - 1, min(most, len(groups))).round().astype(int)
    groups = [groups[i] for i in picked]
    if first_drop:
        groups = [group[group["drop"] == group["drop"].iloc[0]] for group in groups]
    figure, axes = style.panels(len(groups), 1.45 if len(groups) > 1 else 1.9)
    for each, group in zip(axes, groups, strict=True):
        names = (
            group[SETTING].iloc[0] if table.experiment.nunique() > 1 else [group.setting.iloc[0]]
        )
        each.set_title(style.text(": ".join(filter(None, names)), 50))
    present = {solver for group in groups for solver in group.solver}
    entries = {solver: look for solver, look in looks.items() if solver in present}
    style.legend(figure, entries | (also or {}))
    return figure, list(zip(axes, groups, strict=True))


def score_of(results: Results, rows: pd.DataFrame) -> Score:
    """What these rows are scored by, or general words if they are of several objectives."""
    runs = rows.run if "run" in rows else rows.index
    first, *others = results.runs.objective[runs].unique()
    return Score("score", "", True) if others else results.scores[first]


def trend(axes: Axes, runs: pd.DataFrame, x: str, y: str, look: Look) -> None:
    """The median over drops, in a band from the least to the greatest."""
    drops = runs[[x, y]].astype(float).dropna().groupby(x)[y]
    medians = drops.median()
    axes.plot(medians.index, medians, markeredgewidth=0.75, **look)
    several = drops.size() > 1
    least, greatest = drops.min().where(several), drops.max().where(several)
    axes.fill_between(medians.index, least, greatest, color=look["color"], linewidth=0, alpha=0.15)


def convergence(results: Results, looks: Looks, most: int = MOST_PANELS) -> Iterator[Chart]:
    traces = with_runs(results.traces, one_machine(results.runs)).dropna(subset="score")
    if traces.empty:
        return
    traces = traces.assign(iteration=traces.iteration + 1)
    for x, name, label in (
        ("iteration", "iteration", "iterate (1 is the start)"),
        ("seconds", "time", "time (s)"),
    ):
        figure, parts = by_setting(traces, looks, most)
        for axes, rows in parts:
            for solver, own in rows.groupby("solver", sort=False):
                axes.plot(own[x], own.score, markevery=[-1], **looks[solver])
            axes.set(xscale="log", xlabel=label, ylabel=score_of(results, rows).heading)
            if not score_of(results, rows).maximised:
                axes.set_yscale("log")
        caption = (
            "The first drop; a marker is where the solver stopped. "
            "An iterate that misses a target can score better than the optimum."
        )
        score = score_of(results, traces)
        stem = "ee" if score == EE else "score"
        yield Chart(f"{stem}_vs_{name}", f"{score.title} against {name}", caption, figure)


def distance(results: Results, looks: Looks) -> Iterator[Chart]:
    runs = one_machine(results.runs)
    best = runs[runs.gap == 0].drop_duplicates("instance").set_index("instance")
    traces = with_runs(results.traces, runs).dropna(subset="score").join(runs.instance, on="run")
    traces = traces[traces.instance.isin(best.index[best.score > 0])]
    if traces.empty:
        return
    mark: Look = {"color": "#F0E442", "linewidth": 2.5, "zorder": 1}
    proven = best.proven_gap[traces.instance.unique()].notna().any()
    figure, parts = by_setting(traces, looks, also={"proven gap": mark} if proven else None)
    for axes, rows in parts:
        top = best.loc[rows.instance.iloc[0]]
        for solver, own in rows.groupby("solver", sort=False):
            away = (own.score / top.score - 1).abs().clip(lower=NEAREST_SHOWN)
            axes.plot(own.seconds, away, markevery=[-1], **looks[solver])
        if np.isfinite(top.proven_gap):
            axes.axhline(max(top.proven_gap, NEAREST_SHOWN), **mark)
        axes.set(xscale="log", yscale="log", ylim=(NEAREST_SHOWN / 3, None), xlabel="time (s)")
        axes.set_ylabel("distance (relative)")
    score = score_of(results, traces)
    caption = (
        f"The first drop: how far each iterate's {score.label} is from the best verified, on "
        f"either side, down to {NEAREST_SHOWN:g}. A marker is where the solver stopped."
    )
    if proven:
        caption += " The global optimum is no further from the best than the proven gap."
    yield Chart("distance_vs_time", f"Distance to the best {score.label}", caption, figure)


def run_time(results: Results, looks: Looks) -> Iterator[Chart]:
    runs = one_machine(results.runs).dropna(subset="seconds")
    if runs.empty:
        return
    others = runs.setting.str.replace(M_IN_A_SETTING, "", regex=True).str.strip(", ")
    figure, parts = by_setting(runs.assign(setting=others), looks, first_drop=False)
    for axes, rows in parts:
        for solver, own in rows.groupby("solver", sort=False):
            trend(axes, own, "M", "seconds", looks[solver])
        axes.set(yscale="log", xlabel="access points, M", ylabel="run time (s)")
        style.log_sizes(axes)
    caption = "The median over drops, in a band from the least to the greatest. One thread."
    yield Chart("runtime_vs_M", "Run time against M", caption, figure)


def users(results: Results, looks: Looks) -> Iterator[Chart]:
    table = with_runs(results.users, results.runs)
    if table.empty:
        return
    line: Look = {"color": "0.3"}
    figure, parts = by_setting(table, looks, also={"target": line})
    for axes, rows in parts:
        order = rows.groupby("user")[["target", "se"]].median().sort_values(["target", "se"])
        rank = pd.Series(np.arange(1, len(order) + 1), order.index)
        for solver, own in rows.groupby("solver", sort=False):
            look: Look = looks[solver] | {"linestyle": "none", "markeredgewidth": 0.6}
            axes.plot(rank[own.user].to_numpy(), own.se, **look)
        edges = np.arange(len(order) + 1) + 0.5
        axes.stairs(order.target, edges, baseline=None, zorder=3, **line)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.set(xlabel="user, in order of target and SE", ylabel="SE (bit/s/Hz)")
    caption = "The first drop. A marker below the line is a user left short."
    yield Chart("user_se", "Each user's SE against its target", caption, figure)

    figure, parts = by_setting(table, looks, first_drop=False)
    for axes, rows in parts:
        for solver, own in rows.groupby("solver", sort=False):
            sample = np.quantile(own.se, np.linspace(0, 1, min(len(own), 400)))
            axes.ecdf(sample, markevery=0.25, **looks[solver])
        axes.set(xlabel="SE (bit/s/Hz)", ylabel="share of users")
    caption = "The share of users whose SE is at most this, over the first 100 drops at most."
    yield Chart("se_distribution", "Distribution of users' SE", caption, figure)


def _optimisers(results: Results) -> pd.DataFrame:
    runs = one_machine(results.runs)
    return runs[~runs.heuristic & ~runs.proven_infeasible & ~runs.contest]


def profile(results: Results, looks: Looks) -> Iterator[Chart]:
    runs = _optimisers(results)
    fastest = runs.groupby([*SETTING, "drop"]).seconds_to_target.transform("min")
    ratios = (runs.seconds_to_target / fastest).fillna(np.inf)
    if runs.solver.nunique() < 2 or not np.isfinite(ratios).any():
        return
    figure, (axes,) = style.panels()
    grid = np.geomspace(1, 2 * ratios[np.isfinite(ratios)].max(), 300)
    for solver, own in ratios.groupby(runs.solver, sort=False):
        share = np.searchsorted(np.sort(own), grid, side="right") / len(own)
        axes.step(grid, share, where="post", markevery=0.25, **looks[solver])
    axes.set(xscale="log", ylim=(-0.03, 1.03), ylabel="share of instances")
    axes.set_xlabel("time to target over the fastest solver's (ratio)")
    style.legend(figure, {solver: looks[solver] for solver in runs.solver.unique()})
    caption = (
        "The share of instances on which a solver reaches the target within this factor of the "
        "fastest (Dolan and Moré). A run that never reaches it keeps its line below 1."
    )
    yield Chart("performance_profile", "Performance profile", caption, figure)


def time_to_accuracy(results: Results, looks: Looks) -> Iterator[Chart]:
    runs = _optimisers(results)
    if not np.isfinite(results.reach.loc[runs.index]).any(axis=None):
        return
    figure, parts = by_setting(runs, looks, first_drop=False)
    accuracies = results.reach.columns.to_numpy(float)
    for axes, rows in parts:
        for solver, own in rows.groupby("solver", sort=False):
            median = np.median(results.reach.loc[own.index].fillna(np.inf), axis=0)
            axes.plot(accuracies, np.where(np.isfinite(median), median, np.nan), **looks[solver])
        axes.set(xscale="log", xlim=(2 * accuracies.max(), accuracies.min() / 2), ylabel="time (s)")
        axes.set_xlabel(f"{score_of(results, rows).label} from the best verified (relative)")
        if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.set_yscale("log")
    caption = (
        "The median time to come this near the best score with every target met. "
        "A line ends where half of the runs stop short of it."
    )
    yield Chart("time_to_target", "Time to target against accuracy", caption, figure)


def network_map(results: Results, looks: Looks) -> Iterator[Chart]:
    sites = with_runs(results.sites, results.runs)
    if sites.empty:
        return
    figure, (axes,) = style.panels(height=2.3)
    aps, people = sites[sites.kind == "AP"], sites[sites.kind == "user"]
    sleeps = (aps.spent_w == 0) & results.runs.sleep_w[aps.run].notna().to_numpy()
    aps, asleep = aps[~sleeps], aps[sleeps]
    size = float(np.clip(3000 / len(sites), 1, 22))
    axes.scatter(asleep.x_m, asleep.y_m, size / 4, "0.7", linewidths=0)
    dots = axes.scatter(
        aps.x_m,
        aps.y_m,
        size,
        1000 * aps.spent_w,
        cmap="cividis_r",
        edgecolors="0.2",
        linewidths=0.2,
    )
    axes.scatter(people.x_m, people.y_m, size, "black", marker="x", linewidths=0.7)
    figure.colorbar(dots, ax=axes, label="transmit power (mW)", shrink=0.8)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.set_title(style.text(f"{sites.solver.iloc[0]}, {sites.setting.iloc[0]}"))
    marks = {"linestyle": "none", "color": "0.2"}
    entries = {"AP": marks | {"marker": "o"}, "user": marks | {"marker": "x"}}
    if len(asleep):
        entries["asleep"] = marks | {"marker": ".", "color": "0.7"}
    style.legend(figure, entries)
    caption = "The power that each AP transmits, in the best allocation for the first instance."
    yield Chart("map", "The network", caption, figure)
