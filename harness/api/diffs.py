"""The function that compares two result folders."""

from pathlib import Path

from harness.analysis.regressions import Difference, Thresholds, difference
from harness.api.keywords import File


def diff(
    base: File,
    head: File,
    *,
    ee_drop: float | None = None,
    score_drop: float | None = None,
    time_ratio: float = Thresholds.time_ratio,
    time_floor: float = Thresholds.time_floor,
    noise: float = Thresholds.noise,
) -> Difference:
    """What became worse or slower between two result folders, run by run.

    A relative loss of score counts above `score_drop`, and one of EE above `ee_drop`. With neither,
    the score may lose 0.0005. A time counts if its ratio is above `time_ratio`
    and above `noise` standard errors, and a run gains more than `time_floor` seconds.
    """
    return difference(
        Path(base), Path(head), Thresholds(ee_drop, score_drop, time_ratio, time_floor, noise)
    )
