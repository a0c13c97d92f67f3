"""SE by Monte Carlo: pilots, estimates and beams, with no closed form of the SINR."""

import numpy as np

from scenarios import formulas, pilots
from scenarios.instance import Array, Instance

BATCH = 2000


def simulated_se(instance: Instance, theta: Array, draws: int, rng: np.random.Generator) -> Array:
    """Each user's SE when it knows only the mean of its effective channel."""
    K = instance.K
    amplitudes = np.sqrt(instance.rho_d * instance.N) * formulas.within_serving(instance, theta)
    batches = -(-draws // BATCH)
    mean, power = np.zeros(K, complex), np.zeros(K)
    for _ in range(batches):
        channels, beams = draw(instance, rng)
        sent = amplitudes[:, None] * beams.conj()
        gains = channels.reshape(BATCH, -1, K).mT @ sent.reshape(BATCH, -1, K)  # user by beam
        mean += np.einsum("bkk->k", gains) / (batches * BATCH)
        power += (np.abs(gains) ** 2).sum(axis=(0, 2)) / (batches * BATCH)
    useful = np.abs(mean) ** 2
    return formulas.se_at_sinr(instance, useful / (power - useful + 1))


def draw(instance: Instance, rng: np.random.Generator) -> tuple[Array, Array]:
    """A batch of channels, and the beams of mean power 1 made from their pilots: BATCH×M×N×K."""
    beta, (M, K), N = instance.beta, instance.beta.shape, instance.N
    phi = instance.phi if instance.phi is not None else np.eye(instance.tau_p)[:, instance.pilot]
    amplitude = np.sqrt(instance.tau_p * instance.rho_p)

    def gaussian(*shape: int) -> Array:
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    channels = np.sqrt(beta)[:, None] * gaussian(BATCH, M, N, K)
    received = amplitude * channels.reshape(-1, K) @ phi.conj().T
    received += gaussian(*received.shape)
    # A user's MMSE estimate is a positive multiple of the projection on its pilot.
    variance = amplitude**2 * beta @ np.abs(phi.conj().T @ phi) ** 2 + 1
    estimates = (received @ phi).reshape(channels.shape) / np.sqrt(variance)[:, None]
    beams = estimates / np.sqrt(N)
    nulling = formulas.nulling(instance)
    for m in np.flatnonzero(nulling.pilots):
        labels = pilots.labels(instance.pilot, instance.phi)
        beams[:, m] = _zero_forcing(estimates[:, m], labels, nulling.protected[m])
    return channels, beams


def _zero_forcing(estimates: Array, labels: Array, protected: Array) -> Array:
    """One AP's beams, each orthogonal to the estimate of every nulled pilot but its own."""
    _, one_of_each = np.unique(labels[protected], return_index=True)
    nulled = estimates[:, :, np.flatnonzero(protected)[one_of_each]]
    spare = nulled.shape[1] - nulled.shape[2]  # antennas less nulled pilots
    inverse = np.linalg.inv(nulled.conj().mT @ nulled)
    parts = inverse @ (nulled.conj().mT @ estimates)  # of each estimate, along the nulled ones
    forcing = nulled @ inverse @ parts * np.sqrt(spare)
    projected = (estimates - nulled @ parts) / np.sqrt(spare)
    return np.where(protected, forcing, projected)
