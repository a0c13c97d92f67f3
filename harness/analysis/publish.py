"""From a store to its results, and to the files of its report."""

import logging
from dataclasses import replace

from harness.analysis import claims, exponents, simulated
from harness.analysis.collect import collect
from harness.analysis.evidence import Evidence
from harness.storage import plans
from harness.storage.store import Store
from reports import exports, page
from reports.results import Results

log = logging.getLogger("cellfree")


def publish(store: Store, figures: bool, redraw: bool = False) -> Results:
    """Write runs.csv, and the report if it would differ from the last or `redraw` is set."""
    header = plans.header(store.folder)
    results = collect(store, header)
    if header.study.analysis == "scaling":
        results = replace(results, analysis={"exponents": exponents.table(results.runs)})
    elif header.study.analysis == "claims":
        results = _with_claims(results, store, header.study)
    store.write_output("runs.csv", exports.csv(results.runs).encode(errors="replace"))
    digest = page.digest(results, figures)
    if redraw or not store.has_report(digest):
        store.publish(page.files(results, figures), digest)
    unwritten = [store.folder / name for name in dict.fromkeys(store.unwritten)]
    if unwritten:
        log.warning(
            "could not replace %s, which another program may hold open: close it, and run the same "
            "command again. All else is written, and no run is lost",
            ", ".join(map(str, unwritten)),
        )
    return replace(results, unwritten=unwritten)


def _with_claims(results: Results, store: Store, study: plans.StudyFile) -> Results:
    formula = simulated.table(results.runs, store, study)
    evidence = Evidence(results.runs, results.traces, formula)
    table = claims.table(evidence)
    others = {"our_findings": claims.our_findings(evidence), "formula": formula}
    analysis = {"claims": table} | {name: each for name, each in others.items() if len(each)}
    headline = f"{claims.tally(table)}; {results.verdict.headline}"
    return replace(results, verdict=replace(results.verdict, headline=headline), analysis=analysis)
