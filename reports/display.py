"""Tables as people read them: rounded, with units, and with their footnotes."""

import math

import pandas as pd

from reports.estimates import Estimate
from reports.proven import at_most
from reports.scores import EE, Score

ABSENT = "-"


def duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return ABSENT
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{rounded(seconds)} s"


def rounded(value: float) -> str:
    """Three digits, and no exponent for large values."""
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _with_note(text: str, note: str) -> str:
    return f"{text} ({note})" if note else text


def number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else ABSENT


def _speed_up(row: pd.Series) -> str:
    if row.solver == row.baseline:
        return "baseline"
    if math.isnan(row.speed_up):
        return ABSENT
    text = f"{rounded(row.speed_up)}x"
    if math.isfinite(row.speed_up_low):
        text += f" [{rounded(row.speed_up_low)}, {rounded(row.speed_up_high)}]"
    return _with_note(text, "b" if row.separate_invocations else "")


def summary(
    table: pd.DataFrame, score: Score = EE, brief: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """The summary of one objective, and its footnotes."""
    if table.empty:
        return pd.DataFrame(), []
    machines = {name: f"#{i}" for i, name in enumerate(table.machine.unique(), 1)}
    shown = pd.DataFrame(
        {
            "experiment": row.experiment,
            "setting": row.setting,
            "machine": machines[row.machine],
            "solver": _with_note(row.solver, "heuristic" if row.heuristic else ""),
            "passed": _with_note(f"{row.passed}/{row.runs}", row.not_passed),
            score.heading: number(row.score, ".5f" if score.maximised else "#.5g"),
            EE.heading: number(row.ee_mbit_per_joule, ".5f"),
            "proven gap": at_most(row.proven_gap) if math.isfinite(row.proven_gap) else ABSENT,
            "least SE": number(row.min_se, ".4f"),
            "time": _with_note(duration(row.seconds), "a" if row.self_reported else ""),
            "speed-up": _speed_up(row),
            "time to target": duration(row.seconds_to_target),
            "iterations": number(row.iterations, ".0f"),
            "stationarity": number(row.stationarity, ".0e"),
            "below ceiling": number(row.ceiling_gap, ".1%"),
        }
        for _, row in table.iterrows()
    )
    if table.proven_gap.isna().all():
        shown = shown.drop(columns="proven gap")
    if score != EE or table.proven_gap.notna().all():  # it bounds only EE, and less closely
        shown = shown.drop(columns="below ceiling")
    if score.label in shown:
        shown = shown.drop(columns=score.label)
    if table.ceiling_gap.isna().all():
        shown = shown.drop(columns="below ceiling", errors="ignore")
    if brief:
        shown = shown.loc[:, :"speed-up"]
    shown = shown.drop(columns=[c for c in ("experiment", "machine") if shown[c].nunique() == 1])
    notes = [f"Machine {label}: {name}." for name, label in machines.items() if len(machines) > 1]
    if table.self_reported.any():
        notes.append("(a) Self-reported by an external program.")
    if table.separate_invocations.any():
        notes.append(
            "(b) The two times come from separate invocations: time them together with --rerun."
        )
    return shown, notes


def exponents(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each solver and variable, and a column for each metric."""
    if table.empty:
        return pd.DataFrame()
    cells = [Estimate(*row).text(".2f") for row in table[["exponent", "low", "high"]].to_numpy()]
    names = (
        ["variable", "solver"]
        if table.objective.nunique() == 1
        else ["objective", "variable", "solver"]
    )
    wide = table.assign(cell=cells).pivot_table(
        "cell", names, "metric", aggfunc="first", sort=False, fill_value=ABSENT
    )
    return wide.reset_index().rename_axis(columns=None)
