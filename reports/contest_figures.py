"""What sleep gains, and what each solver's EE costs in time."""

from collections.abc import Iterator

from reports import contest, style
from reports.figures import M_IN_A_SETTING, by_setting, trend
from reports.results import Results
from reports.style import Chart, Look, Looks
from reports.summary import one_machine, valid


def charts(results: Results, looks: Looks) -> Iterator[Chart]:
    runs = valid(contest.contested(results.runs))
    if runs.empty:
        return
    others = runs.setting.str.replace(M_IN_A_SETTING, "", regex=True).str.strip(", ")
    first = runs[(others == others.iloc[0]) & (runs.experiment == runs.experiment.iloc[0])]
    if first.M.nunique() > 1:
        figure, (above, below) = style.panels(2, 1.45, sharex=True)
        for solver, own in first.groupby("solver", sort=False):
            trend(above, own, "M", "ee_mbit_per_joule", looks[solver])
            trend(below, own, "M", "awake", looks[solver])
        above.set(ylabel=style.EE, ylim=(0, 1.08 * first.ee_mbit_per_joule.max()))
        above.set_title(style.text(others.iloc[0], 50))
        below.set(xlabel="access points, M", ylabel="APs awake", ylim=(0, None))
        style.log_sizes(below)
        entries = {}
        for solver, own in first.groupby("solver", sort=False):
            never_sleeps = (own.awake == own.M).all()
            entries[f"{solver} (all awake)" if never_sleeps else str(solver)] = looks[solver]
        style.legend(figure, entries)
        caption = "The median over drops, in a band from the least to the greatest."
        yield Chart("sleep_vs_M", "What sleep gains", caption, figure)

    figure, parts = by_setting(one_machine(runs), looks, first_drop=False)
    for axes, rows in parts:
        for solver, own in rows.groupby("solver", sort=False):
            look: Look = looks[solver] | {"linestyle": "none"}
            axes.plot(own.seconds, own.ee_mbit_per_joule, **look)
        axes.set(xscale="log", xlabel="run time (s)", ylabel=style.EE)
        axes.margins(0.1)
    caption = "A marker for each verified run. Higher and further left is better."
    yield Chart("contest_ee_vs_time", "The contest: EE against run time", caption, figure)
