"""A study's results, as the tables that a report is drawn from."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from reports.scores import Score
from reports.summary import summarise


@dataclass(frozen=True)
class Verdict:
    passed: bool
    headline: str
    findings: list[str] = field(default_factory=list)
    earned: bool = True  # False if nothing fails the study, and yet its runs do not pass

    @property
    def word(self) -> str:
        if not self.passed:
            return "Not passed"
        return "Passed" if self.earned else "Finished"


@dataclass(frozen=True, repr=False)
class Results:
    folder: Path
    verdict: Verdict
    runs: pd.DataFrame  # as in runs.csv
    traces: pd.DataFrame  # a row for each iterate; `run` is the index in `runs`
    users: pd.DataFrame  # run, user, se, target
    sites: pd.DataFrame  # run, kind, x_m, y_m, spent_w: one instance's APs and users
    reach: pd.DataFrame  # for each run, the seconds to come within each accuracy of the best EE
    setup: dict[str, str]
    assumed: dict[str, str]  # by setting: the values that its file does not give
    scores: dict[str, Score]  # by the name of the objective
    analysis: dict[str, pd.DataFrame] = field(default_factory=dict)  # exponents, claims, formula
    unwritten: list[Path] = field(default_factory=list)  # files that still show an earlier study

    @property
    def passed(self) -> bool:
        return self.verdict.passed

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each setting and solver."""
        return summarise(self.runs)

    def __repr__(self) -> str:
        return f"Results({self.verdict.headline!r}, report={str(self.report)!r})"
