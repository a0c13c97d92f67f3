import numpy as np
import pytest
from scipy import stats

from reports import estimates

TRIALS = 2000  # a coverage of 95 % is then known to 1 %, at two standard errors


def coverage(estimate, truth):
    """The share of intervals that hold the truth, where `estimate` draws a sample of its own."""
    rng = np.random.default_rng(0)
    _, low, high = np.array([estimate(rng) for _ in range(TRIALS)]).T
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize("n", [3, 5, 10])
def test_the_interval_of_a_mean_covers_95_percent(n):
    share = coverage(lambda rng: estimates.mean(rng.normal(7, 2, n)), 7)
    assert share == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("n", [3, 5, 10])
def test_the_interval_of_a_geometric_mean_covers_95_percent(n):
    share = coverage(lambda rng: estimates.geometric_mean(60 * rng.lognormal(0, 0.5, n)), 60)
    assert share == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("n", [3, 10])
def test_ratios_with_a_long_tail_are_still_covered_over_90_percent(n):
    def estimate(rng):
        return estimates.geometric_mean(np.exp(rng.gumbel(0, 0.3, n)))

    assert coverage(estimate, np.exp(0.3 * np.euler_gamma)) > 0.9


@pytest.mark.parametrize("noise_of_the_least", [0.1, 0.5])
@pytest.mark.parametrize(
    ("sizes", "drops"), [([100, 400], 3), ([10, 20, 40, 80], 1), ([100, 200, 300, 400], 10)]
)
def test_the_interval_of_an_exponent_covers_about_95_percent(sizes, drops, noise_of_the_least):
    sizes = np.repeat(sizes, drops)
    noise = np.where(sizes == sizes[0], noise_of_the_least, 0.1)

    def estimate(rng):
        return estimates.exponent(sizes, 3e-5 * sizes**1.5 * rng.lognormal(0, noise))

    assert 0.925 <= coverage(estimate, 1.5) <= 0.99


def test_a_mean_has_the_interval_of_scipys_t_test():
    sample = [1.0, 2.5, 2.0, 4.5]
    interval = stats.ttest_1samp(sample, 0).confidence_interval()
    assert estimates.mean(sample) == pytest.approx((2.5, *interval))


def test_a_size_with_one_run_beside_one_other_size_gets_the_usual_interval():
    sizes, values = [1, 1, 1, 10], [0.9, 1.0, 1.2, 95.0]
    fit = stats.linregress(np.log(sizes), np.log(values))
    half = stats.t.ppf(0.975, 2) * fit.stderr
    assert estimates.exponent(sizes, values) == pytest.approx(
        fit.slope + np.array([0, -half, half])
    )


def test_too_few_values_give_no_interval():
    assert estimates.mean([1, 3]).text() == "2"
    assert estimates.mean([3], least=1).text() == "3"
    assert estimates.exponent([1, 10], [2, 200]).text() == "2"
    assert np.isnan(estimates.exponent([5, 5, 5], [1, 2, 3])).all()
