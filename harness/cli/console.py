"""Results as plain text."""

import textwrap
from collections.abc import Mapping
from typing import Any

MOST_USERS_NAMED = 12


def entry(name: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"  {name:<21} ", subsequent_indent=" " * 24)


def _aligned(table: Any) -> str:
    rows = [list(table.columns), *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def study(results: Any) -> str:
    from reports import display, page

    notes: list[str] = []
    if "claims" in results.analysis:
        shown = results.analysis["claims"][["verdict", "claim", "ours"]]
    elif "exponents" in results.analysis:
        shown = display.exponents(results.analysis["exponents"])
    else:
        shown, notes = display.summary(results.summary, brief=True)
    lines = [_aligned(shown), *notes, ""] if len(shown) else []
    lines.append(f"{'PASSED' if results.passed else 'FAILED'}: {results.verdict.headline}")
    lines += [f"  - {finding}" for finding in page.findings(results)]
    return "\n".join([*lines, f"Report: {results.report}"])


def _verdict(figures: Mapping[str, Any]) -> str:
    if figures["passed"]:
        return "PASSED: every power limit is kept and every target is met"
    if not figures.get("proven_infeasible"):
        return f"FAILED: {figures['reason']}"
    from harness.analysis.findings import advice

    users = figures["conflict"]
    named = ", ".join(map(str, users[:MOST_USERS_NAMED]))
    named += f" and {len(users) - MOST_USERS_NAMED} more" * (len(users) > MOST_USERS_NAMED)
    who = (
        f"users {named} are in conflict" if len(users) > 1 else f"user {named} cannot reach its own"
    )
    return (
        f"INFEASIBLE, with proof: the targets cannot be met, as {who} (counting from 0). "
        + advice(figures["max_min_se"])
    )


def result(figures: Mapping[str, Any]) -> str:
    forms = {
        "Network": "{M} APs, {K} users, N = {N}, tau_p = {tau_p}, tau_c = {tau_c}, qos = {qos:.4g}",
        "Solver": "{solver}, {status} in {seconds:.3g} s",
        "EE": "{ee_mbit_per_joule:.6f} Mbit/J, {ceiling_gap:.1%} below the ceiling",
        "SE": "least {min_se:.4f}, sum {sum_se:.4f} bit/s/Hz",
        "Residual": "{stationarity:.1e} (0 at a stationary point)",
        "Note": "{message}",
    }
    lines = []
    for name, form in forms.items():
        try:
            lines.append(f"{name:<9} {form.format(**figures)}")
        except KeyError:
            continue  # it does not apply
    return "\n".join([*lines, _verdict(figures)])


def result_line(figures: Mapping[str, Any]) -> str:
    values = ""
    if "ee_mbit_per_joule" in figures:
        values = "EE {ee_mbit_per_joule:.6f} Mbit/J, least SE {min_se:.4f}, ".format(**figures)
    return f"drop {figures['drop']}: {values}{'PASSED' if figures['passed'] else _verdict(figures)}"
