"""Results as plain text."""

import contextlib
import json
import math
import re
import textwrap
from collections.abc import Collection
from typing import TYPE_CHECKING

from harness.judging.advice import advice
from reports.proven import at_most, outward
from scenarios.files.variable import Labels
from scenarios.objectives import OBJECTIVES

if TYPE_CHECKING:  # each is slow to import, and a command needs only one
    import pandas as pd

    from harness.api.result import Result
    from reports.results import Results

MOST_USERS_NAMED = 12
AP_OR_USER = re.compile(r"\b(AP|user) (\d+)")
FLAG = re.compile(r"(?<![\w-])--([A-Za-z][\w-]*)")


def without_flags(text: str, lacking: Collection[str]) -> str:
    """A study's words for a command that lacks some of the flags which they recommend."""
    return FLAG.sub(
        lambda flag: f"the study's `{flag[1]}`" if flag[0] in lacking else flag[0], text
    )


def _aligned(table: "pd.DataFrame") -> str:
    rows = [list(table.columns), *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def study(results: "Results") -> str:
    from reports import display, page

    blocks: list[tuple[pd.DataFrame, list[str]]]  # each a table and its notes
    if "claims" in results.analysis:
        shown = results.analysis["claims"][["verdict", "claim", "ours"]]
        notes = textwrap.wrap(page.HOW_CLAIMS_ARE_TRIED, 100, break_on_hyphens=False)
        if "our_findings" in results.analysis:
            ours = results.analysis["our_findings"][["verdict", "finding", "ours"]]
            notes += ["", "Findings of our own:", _aligned(ours)]
        blocks = [(shown, notes)]
    elif "exponents" in results.analysis:
        blocks = [(display.exponents(results.analysis["exponents"]), [])]
    else:
        blocks = [(table.shown, table.notes) for table in page.summaries(results, brief=True)]
    lines = []
    for shown, notes in blocks:
        if len(shown):
            lines += [_aligned(shown), *notes, ""]
    word = results.verdict.word.upper() if results.passed else "FAILED"
    lines.append(f"{word}: {results.verdict.headline}")
    lines += [f"  - {finding}" for finding in page.findings(results)]
    return "\n".join([*lines, f"Report: {results.report}"])


def verdict(result: "Result", labels: Labels) -> str:
    if result.passed:
        return "PASSED: every power limit is kept and every target is met"
    if result.conflict is None:
        return f"FAILED: {_labelled(result, labels)}"
    who = _in_conflict(result.conflict, labels.users)
    assert result.run.description is not None
    cure = advice(result.run.description, result.max_min_se)
    return f"INFEASIBLE, with proof: the targets cannot be met, as {who}. {cure}"


def _labelled(result: "Result", labels: Labels) -> str:
    """The reason, with the AP and the user of a broken constraint by their labels."""

    def named(found: re.Match[str]) -> str:
        own = labels.aps if found[1] == "AP" else labels.users
        return f"{found[1]} {own[int(found[2])]}" if own else found[0]

    reason = result.reason or ""
    return AP_OR_USER.sub(named, reason) if result.failed_check in ("power", "qos") else reason


def _in_conflict(users: list[int], labels: tuple[str, ...] | None) -> str:
    named = ", ".join(labels[user] if labels else str(user) for user in users[:MOST_USERS_NAMED])
    if len(users) > MOST_USERS_NAMED:
        named += f" and {len(users) - MOST_USERS_NAMED} more"
    counting = "" if labels else " (counting from 0)"
    if len(users) == 1:
        return f"user {named} cannot reach its own{counting}"
    return f"users {named} are in conflict{counting}"


def _problem(result: "Result") -> str:
    """Nothing for the paper's."""
    network = result.network
    if not network.departures:
        return ""
    parts = [f"objective {network.objective}", f"precoder {network.precoder}"]
    if network.serving is not None:
        parts.append(f"{network.serving.sum():,} of {network.serving.size:,} links may serve")
    if result.sleep_w is not None:
        parts.append(f"APs may sleep at {result.sleep_w:g} W")
    return ", ".join(parts)


def _score(result: "Result") -> str:
    """Nothing where it is EE, which is always given."""
    if result.score == result.ee_mbit_per_joule:
        return ""
    objective = OBJECTIVES[result.objective]
    return f"{objective.label} {result.score:.7g} {objective.unit}"


def _optimum(result: "Result") -> str:
    if result.bound is None:
        return ""
    objective = OBJECTIVES[result.objective]
    side = "above" if objective.maximised else "below"
    bound = outward(result.bound, 7, up=objective.maximised)
    text = f"proven: with the targets met, no {objective.label} is {side} {bound} {objective.unit}"
    if result.proven_gap is None:
        return text
    return f"{text}, so this is within {at_most(result.proven_gap)} of the best"


def result(result: "Result", labels: Labels) -> str:
    ceiling = "" if result.ceiling_gap is None else ", {ceiling_gap:.1%} below the ceiling"
    forms = {
        "Network": "{M} APs, {K} users, N = {N}, tau_p = {tau_p}, tau_c = {tau_c}, qos = {qos:.4g}",
        "Problem": _problem(result),
        "Solver": "{solver}, {status} in {seconds:.3g} s",
        "Score": _score(result),
        "EE": "{ee_mbit_per_joule:.6f} Mbit/J" + ceiling,
        "Optimum": _optimum(result),
        "SE": "least {min_se:.4f}, sum {sum_se:.4f} bit/s/Hz",
        "Power": "{transmitted_w:.4g} W transmitted, {consumed_w:.4g} W consumed",
        "Awake": "" if result.sleep_w is None else "{awake} of {M} APs",
        "Residual": "{stationarity:.1e} (0 at a stationary point)",
        "Note": "{message}",
    }
    lines = []
    for name, form in forms.items():
        with contextlib.suppress(KeyError):  # it does not apply
            if form:
                lines.append(f"{name:<9} {form.format(**result.figures)}")
    return "\n".join([*lines, verdict(result, labels)])


def result_line(result: "Result", labels: Labels) -> str:
    parts = []
    if result.ee_mbit_per_joule is not None:
        parts = [f"EE {result.ee_mbit_per_joule:.6f} Mbit/J", f"least SE {result.min_se:.4f}"]
        if _score(result) and result.score != result.min_se:
            parts.insert(0, _score(result))
    if result.proven_gap is not None:
        parts.append(f"within {at_most(result.proven_gap)} of the optimum")
    parts.append("PASSED" if result.passed else verdict(result, labels))
    return f"drop {result.drop}: {', '.join(parts)}"


def failure_line(result: "Result", labels: Labels) -> str:
    return "" if result.passed else result_line(result, labels)


def result_json(result: "Result") -> str:
    """Strict JSON, which has null for a number that is not finite."""
    figures = dict(result.figures)
    for name, value in figures.items():
        if isinstance(value, float) and not math.isfinite(value):
            figures[name] = None
    if result.se is None:
        return json.dumps(figures)
    se = [each if math.isfinite(each) else None for each in result.se.tolist()]
    return json.dumps({**figures, "se": se})
