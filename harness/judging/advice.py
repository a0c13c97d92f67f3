"""What to change when the targets are proven impossible."""

import math


def advice(max_min_se: float | None, drawn: bool) -> str:
    """Only a network that is `drawn` from a scenario can be given more APs."""
    if max_min_se == 0:
        return "Some user has no link at all: give it a target of 0, or remove it."
    more = "add APs (--M) or antennas (--N)" if drawn else "add antennas (--N)"
    if max_min_se is None or math.isnan(max_min_se):
        return f"Lower --qos, or {more}."
    reachable = float(f"{max_min_se * (1 - 5e-3):.3g}")  # never rounded up
    return f"All users can have {reachable:g} bit/s/Hz: lower --qos to that, or {more}."
