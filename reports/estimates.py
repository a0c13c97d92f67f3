"""Means, ratios and exponents, each with a seeded 95 % bootstrap interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 1000


class Estimate(NamedTuple):
    value: float
    low: float = np.nan
    high: float = np.nan

    def text(self, form: str = ".3g") -> str:
        value, low, high = (format(each, form) for each in self)
        return value if np.isnan(self.low) else f"{value} [{low}, {high}]"


def mean(values: ArrayLike, least: int = 3) -> Estimate:
    """With fewer than `least` values there is no interval."""
    sample, rng = np.asarray(values, float), np.random.default_rng(0)
    if len(sample) < least:
        return Estimate(sample.mean() if len(sample) else np.nan)
    means = [sample[rng.integers(len(sample), size=len(sample))].mean() for _ in range(RESAMPLES)]
    return Estimate(sample.mean(), *np.percentile(means, [2.5, 97.5]))


def geometric_mean(ratios: ArrayLike, least: int = 3) -> Estimate:
    return Estimate(*np.exp(mean(np.log(np.asarray(ratios, float)), least)))


def exponent(sizes: ArrayLike, values: ArrayLike) -> Estimate:
    """a in value = c · size^a, by least squares on the logarithms.

    The bootstrap resamples residuals, so a curve that bends also widens the interval.
    """
    x, y = np.log(np.asarray(sizes, float)), np.log(np.asarray(values, float))
    if len(np.unique(x)) < 2:
        return Estimate(np.nan)
    x, y, n = x - x.mean(), y - y.mean(), len(x)
    slope = x @ y / (x @ x)
    residuals = (y - slope * x) * np.sqrt(n / max(n - 2, 1))
    shifts = np.random.default_rng(0).choice(residuals, (RESAMPLES, n)) @ x / (x @ x)
    low, high = np.percentile(shifts, [2.5, 97.5])
    return Estimate(slope, slope + min(low, 0), slope + max(high, 0))
