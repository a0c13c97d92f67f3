"""SE by Monte Carlo: pilots, MMSE estimates and conjugate beamforming, with no closed form."""

import numpy as np

from scenarios import formulas
from scenarios.instance import Array, Instance

BATCH = 2000


def simulated_se(instance: Instance, theta: Array, draws: int, rng: np.random.Generator) -> Array:
    """Each user's SE when it knows only the mean of its effective channel."""
    beta, (M, K), N = instance.beta, instance.beta.shape, instance.N
    phi = instance.phi if instance.phi is not None else np.eye(instance.tau_p)[:, instance.pilot]
    amplitude = np.sqrt(instance.tau_p * instance.rho_p)

    def gaussian(*shape: int) -> Array:
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    # The linear MMSE estimate from the projection y on a user's pilot is E[g y*] / E[|y|²] · y.
    variance = amplitude**2 * beta @ np.abs(phi.conj().T @ phi) ** 2 + 1
    weights = np.sqrt(instance.rho_d * formulas.eta(instance, theta)) * amplitude * beta / variance
    batches = -(-draws // BATCH)
    mean, power = np.zeros(K, complex), np.zeros(K)
    for _ in range(batches):
        channels = np.sqrt(beta)[:, None] * gaussian(BATCH, M, N, K)
        received = amplitude * channels.reshape(-1, K) @ phi.conj().T
        received += gaussian(*received.shape)
        beams = weights[:, None] * (received @ phi).reshape(channels.shape).conj()
        gains = channels.reshape(BATCH, -1, K).mT @ beams.reshape(BATCH, -1, K)  # user by beam
        mean += np.einsum("bkk->k", gains) / (batches * BATCH)
        power += (np.abs(gains) ** 2).sum(axis=(0, 2)) / (batches * BATCH)
    useful = np.abs(mean) ** 2
    return formulas.se_at_sinr(instance, useful / (power - useful + 1))
