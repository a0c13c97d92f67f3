"""What the figures need beside the runs: traces, users' SEs and a map, of the first drops only."""

from collections import defaultdict

import pandas as pd

from harness.run import Description, Measurement, Run
from scenarios.instance import Array

DROPS_OF_USERS = 100
OF_THE_MAP = ("ap_spent_w", "ap_xy_m", "user_xy_m")


class Details:
    def __init__(self, every_trace: bool) -> None:
        self.every_trace = every_trace
        self._traces: list[pd.DataFrame] = []
        self._users: list[pd.DataFrame] = []
        self._sites: list[pd.DataFrame] = []
        self._drops: dict[tuple[str, str], list[int | None]] = defaultdict(list)

    @property
    def wanted(self) -> tuple[str, ...]:
        """The arrays to read of the next records."""
        return ("trace",) if self._sites else ("trace", *OF_THE_MAP)

    def add(self, index: int, place: Description, run: Run, arrays: dict[str, Array]) -> None:
        """`index` is the run's row in the table of runs."""
        if not isinstance(run.measurement, Measurement):
            return
        drops = self._drops[place.experiment, place.setting]
        if place.drop not in drops and len(drops) < DROPS_OF_USERS:
            drops.append(place.drop)
        if place.drop in drops:
            se, targets = run.measurement.se, run.measurement.targets
            users = {"run": index, "user": range(place.K), "se": se, "target": targets}
            self._users.append(pd.DataFrame(users))
        if "trace" in arrays and (self.every_trace or place.drop == drops[0]):
            self._traces.append(pd.DataFrame(arrays["trace"]).assign(run=index))
        is_best = run.verdict is not None and run.verdict.gap == 0
        if is_best and not self._sites and "ap_spent_w" in arrays:
            aps = _places(arrays["ap_xy_m"], "AP").assign(spent_w=arrays["ap_spent_w"])
            sites = pd.concat([aps, _places(arrays["user_xy_m"], "user")])
            self._sites.append(sites.assign(run=index))

    def traces(self) -> pd.DataFrame:
        return _joined(self._traces, ["run", "iteration", "seconds", "ee_mbit_per_joule", "score"])

    def users(self) -> pd.DataFrame:
        return _joined(self._users, ["run", "user", "se", "target"])

    def sites(self) -> pd.DataFrame:
        return _joined(self._sites, ["run"])


def _places(xy_m: Array, kind: str) -> pd.DataFrame:
    return pd.DataFrame(xy_m, columns=["x_m", "y_m"]).assign(kind=kind)


def _joined(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    if not parts:
        return pd.DataFrame(columns=columns, dtype=int)
    return pd.concat(parts, ignore_index=True)
