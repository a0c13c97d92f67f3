"""Reads a store into the tables of a report, judging each instance's runs on the way."""

import sys
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from harness.analysis import findings as verdict
from harness.judging import checks
from harness.judging.checks import Row, Tolerances
from harness.storage.records import FORMAT_VERSION, Record
from harness.storage.store import Store
from reports.results import Results
from scenarios.instance import POSITIONS, Array

ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
DROPS_OF_USERS = 100

# The columns of runs.csv, with their types.
COLUMNS: dict[str, Any] = {
    "scenario": str,
    **dict.fromkeys(["M", "K", "N", "tau_p", "tau_c"], int),
    "qos": float,
    "seed": "Int64",
    **dict.fromkeys(["instance", "solver", "status"], str),
    "passed": bool,
    **dict.fromkeys(["ee_mbit_per_joule", "sum_se", "min_se"], float),
    **dict.fromkeys(["qos_violation", "power_violation"], float),
    "iterations": "Int64",
    **dict.fromkeys(["seconds", "seconds_to_target", "seconds_per_iteration"], float),
    **dict.fromkeys(["seconds_spread", "modelling_seconds", "ipopt_seconds", "peak_mb"], float),
    **dict.fromkeys(["stationarity", "ceiling_gap", "ee_gap", "max_min_se"], float),
    **dict.fromkeys(["heuristic", "self_reported", "proven_infeasible"], bool),
    **dict.fromkeys(["failed_check", "reason", "message", "experiment", "setting"], str),
    "drop": int,
    "timeout": float,
    **dict.fromkeys(["machine", "commit", "invocation", "record", "log"], str),
    "format_version": int,
}
TRACE_COLUMNS = ["run", "iteration", "seconds", "ee_mbit_per_joule"]


def collect(store: Store) -> Results:
    header, lines = store.plan()
    study = header["study"]
    tolerances = Tolerances(**study["tolerances"])
    columns: dict[str, list[Any]] = {name: [] for name in COLUMNS}
    details, environments, not_tried = _Details(study["analysis"] == "claims"), [], 0
    for line in lines:
        wanted = ("trace", "ap_spent_w", *POSITIONS) if details.sites is None else ("trace",)
        found = {label: store.get(key, wanted) for label, key in line["runs"].items()}
        records = {label: record for label, record in found.items() if record is not None}
        rows = [_row(store, line, label, record) for label, record in records.items()]
        best = checks.judge(rows, tolerances)
        not_tried += len(line["not_tried"])
        for row, record in zip(rows, records.values(), strict=True):
            trace = _timed_trace(row, record)
            row["seconds_to_target"], *reach = _reach(row, trace, best, tolerances)
            details.add(len(columns["solver"]), row, record, trace, reach)
            for name, values in columns.items():
                value = row.get(name, {str: "", bool: False}.get(COLUMNS[name]))
                values.append(sys.intern(value) if type(value) is str else value)
            if row["environment"] not in environments:
                environments.append(row["environment"])
    runs = pd.DataFrame({name: pd.Series(columns[name], dtype=COLUMNS[name]) for name in COLUMNS})
    return Results(
        store.folder,
        verdict.of_study(runs, study["excuse"], header["runs"] - not_tried),
        runs,
        _joined(details.traces, TRACE_COLUMNS),
        _joined(details.users, ["run", "user", "se", "target"]),
        _joined([] if details.sites is None else [details.sites], ["run"]),
        pd.DataFrame(details.reach, columns=ACCURACIES, dtype=float),
        _setup(study, environments),
    )


def _row(store: Store, line: Mapping[str, Any], label: str, record: Record) -> Row:
    about = record.about
    row = {**about, **line, "solver": label, "format_version": FORMAT_VERSION}
    row |= {f"{name}_seconds": value for name, value in about.get("timings", {}).items()}
    row |= {name: about["environment"][name] for name in ("machine", "commit")}
    row["heuristic"] = label in line["heuristics"] or about.get("heuristic", False)
    row["record"] = f"runs/{record.key}.npz"
    row["log"] = f"logs/{record.key}.log" if store.log_path(record.key).exists() else ""
    if about.get("iterations"):
        row["seconds_per_iteration"] = about["seconds"] / about["iterations"]
    if len(repeats := sorted(about.get("repeats", []))) > 1:
        quarter = len(repeats) // 4
        row["seconds_spread"] = (repeats[-1 - quarter] - repeats[quarter]) / about["seconds"]
    return row


def _timed_trace(row: Row, record: Record) -> Array | None:
    """The trace, with its times stretched to those of the untraced repeats."""
    trace = record.arrays.get("trace")
    if trace is not None:
        trace = trace.copy()
        trace["seconds"] *= row["seconds"] / max(row["first_seconds"], trace["seconds"].max())
    return trace


def _reach(
    row: Row, trace: Array | None, best: float | None, tolerances: Tolerances
) -> list[float]:
    """Seconds to come within the agreement tolerance of the best EE, then within each accuracy."""
    levels = (tolerances.agreement, *ACCURACIES)
    if best is None or "ee_gap" not in row:
        return [np.nan] * len(levels)
    seconds, ee = np.array([row["seconds"]]), np.array([row["ee_mbit_per_joule"]])
    if trace is not None and "qos_violation" in (trace.dtype.names or ()):
        met = trace[trace["qos_violation"] <= tolerances.qos]
        seconds, ee = np.append(met["seconds"], seconds), np.append(met["ee_mbit_per_joule"], ee)
    near = ee >= best * (1 - np.array(levels))[:, None]
    return np.where(near[:, -1], seconds[near.argmax(axis=1)], np.nan).tolist()


class _Details:
    """What the figures need beside the runs, kept for the first drops only."""

    def __init__(self, every_trace: bool) -> None:
        self.every_trace = every_trace
        self.traces: list[pd.DataFrame] = []
        self.users: list[pd.DataFrame] = []
        self.sites: pd.DataFrame | None = None
        self.reach: list[list[float]] = []
        self.drops: dict[tuple[str, str], list[int]] = defaultdict(list)

    def add(
        self, run: int, row: Row, record: Record, trace: Array | None, reach: list[float]
    ) -> None:
        self.reach.append(reach)
        if "ee_mbit_per_joule" not in row:
            return
        drops = self.drops[row["experiment"], row["setting"]]
        if row["drop"] not in drops and len(drops) < DROPS_OF_USERS:
            drops.append(row["drop"])
        if row["drop"] in drops:
            values = {"user": range(row["K"]), "se": row["se"], "target": row["targets"]}
            self.users.append(pd.DataFrame({"run": run} | values))
        if trace is not None and (self.every_trace or row["drop"] == drops[0]):
            self.traces.append(pd.DataFrame(trace).assign(run=run))
        if self.sites is None and row.get("ee_gap") == 0 and "ap_spent_w" in record.arrays:
            aps, users = (pd.DataFrame(record.arrays[n], columns=["x_m", "y_m"]) for n in POSITIONS)
            aps = aps.assign(kind="AP", spent_w=record.arrays["ap_spent_w"])
            self.sites = pd.concat([aps, users.assign(kind="user")]).assign(run=run)


def _joined(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return (
        pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns, dtype=int)
    )


def _setup(study: Mapping[str, Any], environments: list[dict[str, Any]]) -> dict[str, str]:
    def listed(values: Mapping[str, Any], between: str = " = ") -> str:
        short = {k: f"{v:g}" if isinstance(v, float) else v for k, v in values.items()}
        return ", ".join(f"{name}{between}{value}" for name, value in short.items())

    setup, first = {}, study["experiment"][0]
    for i, experiment in enumerate(study["experiment"], 1):
        own = {k: v for k, v in experiment.items() if i == 1 or k in "MKN" or first.get(k) != v}
        name = (
            f"Experiment {i} {experiment['name']}" if len(study["experiment"]) > 1 else "Instances"
        )
        own = {k: v for k, v in own.items() if k not in ("name", "solvers")}
        setup[name.strip()] = listed(own) + "; else as the first" * (i > 1)
    for experiment in study["experiment"]:
        for solver in experiment["solvers"]:
            what = f"{solver.get('name') or solver['command']}: {listed(solver['options'])}"
            setup[f"Solver {solver['label']}"] = what.removesuffix(": ")
    setup["Tolerances"] = f"{listed(study['tolerances'])}; time-out {study['timeout']:g} s"
    for i, each in enumerate(environments, 1):
        versions = {name: number for name, number in each["versions"].items() if number != "absent"}
        setup["Machine" if len(environments) == 1 else f"Environment {i}"] = (
            f"{each['machine']}; {each['jobs']} jobs of {each['threads']} thread; "
            f"commit {each['commit']}; Python {each['python']}, {listed(versions, ' ')}"
        )
    return setup | {"To repeat": "python -m harness compare --study study.toml --out FOLDER"}
