import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from scenarios import formulas, simulation
from tests.cases import EXPECTED, FEASIBLE, best_ee, probe, reference


@pytest.mark.parametrize("name", EXPECTED)
def test_the_verifier_matches_the_authors_functions(name):
    result = harness.verify(reference(name), probe(name))
    assert result.se == pytest.approx(EXPECTED[name]["probe_se"], rel=1e-10, abs=0)
    assert result.ee_mbit_per_joule == pytest.approx(
        EXPECTED[name]["probe_ee_mbit_per_joule"], rel=1e-10
    )


@pytest.mark.parametrize("name", FEASIBLE)
def test_the_ceilings_are_above_the_best_known_values(name):
    assert formulas.ee_ceiling(reference(name)) > best_ee(name)
    assert formulas.se_ceiling(reference(name)) > EXPECTED[name]["max_min_se"]


@given(st.integers(0, 2**31))
def test_se_follows_a_renumbering_of_aps_and_users(seed):
    rng, instance, theta = (
        np.random.default_rng(seed),
        reference("four-antennas"),
        probe("four-antennas"),
    )
    aps, users = rng.permutation(instance.M), rng.permutation(instance.K)
    shuffled = instance.replace(beta=instance.beta[aps][:, users], pilot=instance.pilot[users])
    expected = formulas.spectral_efficiency(instance, theta)[users]
    assert formulas.spectral_efficiency(shuffled, theta[aps][:, users]) == pytest.approx(expected)


def test_labels_equal_any_rotation_of_their_matrix():
    instance, theta = reference("four-antennas"), probe("four-antennas")
    matrix = instance.replace(phi=np.fft.fft(np.eye(5), norm="ortho")[:, instance.pilot])
    assert formulas.energy_efficiency(matrix, theta) == pytest.approx(
        formulas.energy_efficiency(instance, theta)
    )


def test_a_zero_gain_is_the_limit_of_a_small_one():
    instance, theta = reference("complex-pilots"), probe("complex-pilots")
    zero, small = (
        instance.replace(beta=np.where(instance.beta < 1e-13, v, instance.beta)) for v in (0, 1e-40)
    )
    assert formulas.spectral_efficiency(zero, theta) == pytest.approx(
        formulas.spectral_efficiency(small, theta)
    )


def test_the_closed_form_matches_a_simulation_with_complex_pilots():
    instance = reference("complex-pilots")
    theta = harness.solve(instance, "equal-power").theta
    simulated = simulation.simulated_se(instance, theta, 20_000, np.random.default_rng(0))
    assert simulated == pytest.approx(formulas.spectral_efficiency(instance, theta), abs=0.05)
