"""The commands that run a study and report on it."""

import contextlib
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from harness.analysis import claims, exponents
from harness.analysis.collect import collect
from harness.running.dispatch import Runner, Running
from harness.storage import store
from harness.studies import experiments
from harness.studies import study as studies
from harness.studies.plan import Plan
from reports import exports, page
from reports.results import Results
from scenarios.errors import unknown

Folder = str | PathLike[str]

log = logging.getLogger("cellfree")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the results of the runs that had ended."""

    def __init__(self, results: Results) -> None:
        self.results = results


def compare(
    study: Folder | None = None, *, out: Folder = "results/compare", **settings: Any
) -> Results:
    """Run solvers on matched instances, check them, and write a result folder.

    Each flag of the command is a keyword, and overrides the `study` file. `solvers` may hold
    functions, and `options` maps a solver's label to its options.
    """
    return _run({} if study is None else studies.read_toml(Path(study)), Path(out), **settings)


def scaling(
    M: Sequence[int] = (),
    K: Sequence[int] = (),
    *,
    out: Folder = "results/scaling",
    **settings: Any,
) -> Results:
    """Sweep M and K, and fit each solver's exponents. Takes the keywords of `compare`."""
    return _run(experiments.sweeps(M, K), Path(out), **settings)


def reproduce(
    names: Iterable[str] = (),
    *,
    quick: bool = False,
    out: Folder = "results/reproduce",
    **settings: Any,
) -> Results:
    """Run the paper's experiments, by default all, and judge its claims."""
    return _run(experiments.of_paper(list(names), quick), Path(out), **settings)


def report(folder: Folder, *, figures: bool = True) -> Results:
    """Draw a result folder's report again from its stored runs."""
    with store.opened(Path(folder), create=False) as opened:
        return _report(opened, figures, redraw=True)


def _run(
    settings: Mapping[str, Any],
    out: Path,
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    heuristics: Iterable[str] = (),
    more_solvers: Sequence[Any] = (),
    figures: bool = True,
    **changes: Any,
) -> Results:
    running = Running(**{f.name: changes.pop(f.name) for f in fields(Running) if f.name in changes})
    more = {each.label: each for each in map(studies.entrant, more_solvers)}
    if isinstance(changes.get("solvers"), list):  # --solvers may also name an --external
        changes["solvers"] = [
            more.pop(s, s) if isinstance(s, str) else s for s in changes["solvers"]
        ]
    study = studies.build(studies.overridden(settings, changes), tuple(more.values()))
    study = _adjusted(study, options or {}, set(heuristics))
    plan = Plan(study, run_here=running.scheduler is None)
    with contextlib.closing(running.pool()) as pool, store.opened(out) as opened:
        runner = Runner(study, running, opened, pool)
        runner.write_study(plan)
        try:
            with contextlib.closing(pool):
                runner.run(plan)
        except KeyboardInterrupt:
            log.warning("interrupted: reporting the runs that have ended")
            raise Interrupted(_report(opened, figures)) from None
        return _report(opened, figures)


def _adjusted(
    study: studies.Study, options: Mapping[str, Mapping[str, Any]], heuristics: set[str]
) -> studies.Study:
    labels = [solver.label for each in study.experiments for solver in each.solvers]
    for label in (*options, *heuristics):
        if label not in labels:
            raise unknown("solver of this study", label, dict.fromkeys(labels))
    adjusted = []
    for experiment in study.experiments:
        solvers = tuple(
            replace(
                solver,
                options={**solver.options, **options.get(solver.label, {})},
                heuristic=solver.heuristic or solver.label in heuristics,
            )
            for solver in experiment.solvers
        )
        adjusted.append(replace(experiment, solvers=solvers))
    return replace(study, experiments=tuple(adjusted))


def _report(opened: store.Store, figures: bool, redraw: bool = False) -> Results:
    results, study = collect(opened), opened.plan()[0]["study"]
    if study["analysis"] == "scaling":
        results = replace(results, analysis={"exponents": exponents.table(results.runs)})
    elif study["analysis"] == "claims":
        formula = experiments.simulated(results.runs, opened, study)
        table = claims.table(claims.Evidence(results.runs, results.traces, formula))
        verdict = replace(
            results.verdict, headline=f"{claims.tally(table)}; {results.verdict.headline}"
        )
        analysis = {"claims": table} | ({"formula": formula} if len(formula) else {})
        results = replace(results, verdict=verdict, analysis=analysis)
    opened.write(opened.folder / "runs.csv", exports.csv(results.runs).encode(errors="replace"))
    digest = page.digest(results, figures)
    if redraw or not opened.has_report(digest):
        opened.publish(page.files(results, figures), digest)
    return results
