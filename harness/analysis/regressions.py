"""Two result folders compared run by run: what became worse, or slower."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from harness.storage import store
from reports import display, exports
from scenarios.errors import InputError
from scenarios.parameters import flag

KEY = ["instance", "solver"]
WORDS = [*KEY, "scenario", "experiment", "setting", "status", "failed_check", "reason", "machine"]
NUMBERS = ["ee_mbit_per_joule", "qos_violation", "iterations", "seconds", "seconds_spread"]
TRUTH = {"True": True, "False": False}
MOST_LISTED = 40


@dataclass(frozen=True)
class Thresholds:
    ee_drop: float = 5e-4  # relative
    time_ratio: float = 1.5
    time_floor: float = 1e-4  # seconds
    noise: float = 3.0  # standard errors

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 1 if name == "time_ratio" else 0
            if not least <= value < math.inf:
                raise InputError(f"{flag(name)} must be at least {least}, not {value}")


@dataclass(frozen=True)
class Difference:
    regressions: pd.DataFrame  # solver, setting, kind (check, ee or time), detail
    table: pd.DataFrame
    notes: list[str]

    @property
    def passed(self) -> bool:
        return self.regressions.empty

    def markdown(self) -> str:
        names = exports.markdown_text(", ".join(self.regressions.solver.unique()))
        lines = [
            f"- {exports.markdown_text(f'{row.solver} on {row.setting}: {row.detail}')}"
            for row in self.regressions.head(MOST_LISTED).itertuples()
        ]
        if len(self.regressions) > MOST_LISTED:
            lines.append(f"- and {len(self.regressions) - MOST_LISTED} more")
        parts = [
            "**No regression.**" if self.passed else f"**Regression in {names}.**",
            "\n".join(lines),
        ]
        flagged = set(zip(self.regressions.setting, self.regressions.solver, strict=True))
        rows = zip(self.table.setting, self.table.solver, strict=True)
        table = self.table.assign(
            verdict=["regression" if row in flagged else "ok" for row in rows]
        )
        parts += [exports.markdown(table), *map(exports.markdown_text, self.notes)]
        return "\n\n".join(filter(None, parts))


def difference(base: Path, head: Path, limits: Thresholds) -> Difference:
    """Runs are matched by instance and label."""
    before, after = _runs(base), _runs(head)
    pairs = after.merge(before, on=KEY, suffixes=("", "_base"))
    if pairs.empty:
        raise InputError(
            f"{base} and {head} have no run in common: use the same instances, and give the "
            "solvers the same labels when they are run, as in mine=version2.py:solve"
        )
    rows, regressions = [], []
    for (setting, solver), group in pairs.groupby(["setting", "solver"], sort=False):
        ratio, slower = _times(group, limits)
        found = _quality(group, limits)
        if slower:
            found.append(("time", slower))
        regressions += [(solver, setting, kind, detail) for kind, detail in found]
        rows.append({"setting": setting, "solver": solver} | _cells(group, ratio))
    notes = []
    for side, runs in (("base", before), ("head", after)):
        alone = runs[~runs.set_index(KEY).index.isin(pairs.set_index(KEY).index)]
        if len(alone):
            notes.append(
                f"{len(alone)} runs are only in {side} ({', '.join(alone.solver.unique())})."
            )
    if (pairs.machine != pairs.machine_base).any():
        notes.append("Times from unlike machines are not compared.")
    columns = ["solver", "setting", "kind", "detail"]
    return Difference(pd.DataFrame(regressions, columns=columns), pd.DataFrame(rows), notes)


def _runs(folder: Path) -> pd.DataFrame:
    store.check_folder(folder)
    try:
        runs = pd.read_csv(folder / "runs.csv", dtype=str, keep_default_na=False)
        runs = runs[WORDS].assign(
            passed=runs.passed.map(lambda text: TRUTH[text]),
            **{name: runs[name].replace("", "nan").astype(float) for name in NUMBERS},
        )
    except (FileNotFoundError, ValueError, KeyError, AttributeError):
        raise InputError(
            f"{folder / 'runs.csv'} is missing or damaged: `report {folder}` writes it again"
        ) from None
    place = runs.experiment.where(runs.experiment != "", runs.scenario)
    named = runs.setting.str.split(", ").str[0] == place
    setting = runs.setting.where(named, place + ", " + runs.setting)
    return runs.assign(setting=setting).drop_duplicates(KEY)


def _ee_change(pairs: pd.DataFrame) -> pd.Series:
    """Against an allocation that kept the constraints: any other's EE means nothing."""
    sound = pairs[pairs.failed_check_base.isin(["", "agreement"])]
    return (sound.ee_mbit_per_joule / sound.ee_mbit_per_joule_base - 1).dropna()


def _quality(pairs: pd.DataFrame, limits: Thresholds) -> list[tuple[str, str]]:
    found, change = [], _ee_change(pairs)
    other_fault = (pairs.failed_check_base == "agreement") & (pairs.failed_check != "agreement")
    broken = pairs[~pairs.passed & (pairs.passed_base | other_fault)]
    if len(broken):
        first = broken.iloc[0]
        detail = (
            f"{len(broken)} of {len(pairs)} runs newly fail; on {first.instance}, {first.reason}"
        )
        found.append(("check", detail))
    if lower := int((change < -limits.ee_drop).sum()):
        worst = f"{-100 * change.min():.3g} % on {pairs.instance[change.idxmin()]}"
        found.append(("ee", f"EE is lower in {lower} of {len(pairs)} runs, by up to {worst}"))
    return found


def _times(pairs: pd.DataFrame, limits: Thresholds) -> tuple[float, str]:
    """The geometric mean of the paired ratios, and words for it if it is a regression."""
    timed = pairs[(pairs.machine == pairs.machine_base) & (pairs.seconds * pairs.seconds_base > 0)]
    if timed.empty:
        return math.nan, ""
    logs = np.log(timed.seconds / timed.seconds_base)
    # The noise is the scatter between instances or between repeats, whichever is the larger.
    repeats = np.hypot(timed.seconds_spread.fillna(0), timed.seconds_spread_base.fillna(0)).median()
    error = np.fmax(logs.std(), np.log1p(repeats) / 2) / math.sqrt(len(logs))
    ratio, added = math.exp(logs.mean()), (timed.seconds - timed.seconds_base).mean()
    if (
        ratio > limits.time_ratio
        and added > limits.time_floor
        and logs.mean() > limits.noise * error
    ):
        return ratio, f"{ratio:.2f} times slower, by {display.duration(added)} a run"
    return ratio, ""


def _cells(pairs: pd.DataFrame, ratio: float) -> dict[str, str]:
    def both(column: str, text: Callable[[pd.Series], str]) -> str:
        before, after = text(pairs[f"{column}_base"]), text(pairs[column])
        return before if before == after else f"{before} → {after}"

    return {
        "passed": both("passed", lambda passed: f"{passed.sum()}/{len(passed)}"),
        "status": both("status", lambda status: ", ".join(sorted(status.unique()))),
        "worst EE change": display.number(_ee_change(pairs).min(), "+.3%"),
        "QoS shortfall": both("qos_violation", lambda short: display.number(short.max(), ".1g")),
        "iterations": both("iterations", lambda count: display.number(count.mean(), ".0f")),
        "time": both("seconds", lambda seconds: display.duration(seconds.median())),
        "time ratio": display.number(ratio, ".2f"),
    }
