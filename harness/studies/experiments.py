"""The studies that come with the harness: the paper's experiments, and the scaling sweeps."""

import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.storage.store import Store
from harness.studies import study as studies
from scenarios import formulas, registry, simulation
from scenarios.errors import InputError, unknown
from scenarios.parameters import ABOUT, checked

PAPER = ("convergence", "runtime", "penalty", "antennas", "users", "scale", "formula", "complexity")
QUICK_DROPS = 3
SWEEPS = {"M": (100, 200, 400, 1000, 3000, 10_000), "K": (10, 20, 40, 80, 160, 320)}
DRAWS = 100_000


def of_paper(names: Sequence[str], quick: bool) -> dict[str, Any]:
    """The named study files, or all, as one study."""
    merged: dict[str, Any] = {"experiment": []}
    for name in dict.fromkeys(names or PAPER):
        if name not in PAPER:
            raise unknown("experiment", name, PAPER)
        settings = studies.read_toml(Path(__file__).with_name("paper") / f"{name}.toml")
        tables = settings.pop("experiment")
        merged |= {key: settings.pop(key) for key in studies.STUDY_KEYS if key in settings}
        tables = [settings | table for table in tables]
        merged["experiment"] += map(_quick, tables) if quick else tables
    return merged


def _quick(table: dict[str, Any]) -> dict[str, Any]:
    """Few drops, and where `sca` runs only the least and the greatest size."""
    slow = any(studies.entrant(solver).name == "sca" for solver in table["solvers"])
    swept = [name for name in SWEEPS if slow and isinstance(table.get(name), list)]
    ends = {name: [min(table[name]), max(table[name])] for name in swept}
    return table | ends | {"drops": QUICK_DROPS}


def sweeps(M: Sequence[int], K: Sequence[int]) -> dict[str, Any]:
    """Each list of several sizes is swept, with the other size at the middle of its list.

    Targets are half the ceiling and τc is at least 2 K, so that instances stay feasible.
    """
    given = {"M": M, "K": K}
    sizes = {
        name: sorted({checked(name, v) for v in given[name] or SWEEPS[name]}) for name in given
    }
    swept = [name for name in given if len(set(given[name])) > 1] or [
        n for n in given if not given[n]
    ]
    if not swept:
        raise InputError("a sweep needs several sizes: give --M or --K two values or more")
    tables = []
    for name in swept:
        grid = {other: [statistics.median_low(sizes[other])] for other in given} | {
            name: sizes[name]
        }
        tau_c = max(200, 2 * max(grid["K"]))
        tables.append({"name": f"scaling-{name}", "tau_c": tau_c, "qos_share": 0.5} | grid)
    return {"analysis": "scaling", "excuse": ["limits"], "timeout": 30, "experiment": tables}


def simulated(runs: pd.DataFrame, store: Store, study: Mapping[str, Any]) -> pd.DataFrame:
    """Each user's closed-form and simulated SE, for the allocations of the `formula` experiment."""
    parts = []
    for _, run in runs[runs.experiment == "formula"].dropna(subset="sum_se").iterrows():
        table = next(each for each in study["experiment"] if each["name"] == "formula")
        parameters = {
            name: run.get(name) if isinstance(value, list) else value
            for name, value in table.items()
            if name in ABOUT
        }
        instance = registry.generate(run.scenario, parameters, run.seed)
        record = store.get(Path(run.record).stem, ["theta"])
        if record is not None and instance.digest == run.instance:
            theta, rng = record.arrays["theta"], np.random.default_rng([run.seed, 1])
            values = {
                "user": range(instance.K),
                "closed_form_se": formulas.spectral_efficiency(instance, theta),
                "simulated_se": simulation.simulated_se(instance, theta, DRAWS, rng),
            }
            parts.append(pd.DataFrame({"seed": run.seed, "solver": run.solver} | values))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
