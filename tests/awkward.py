"""Seeded instances from every corner of the model, with targets up to the largest feasible."""

import numpy as np

from scenarios import formulas, registry
from solvers import feasibility
from solvers.kernels import problem

SHARES = (0, 0.01, 0.3, 0.6, 0.9, 0.99, 1.02)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def network(rng):
    M, K = round(log_uniform(rng, 0.7, 400)), round(log_uniform(rng, 0.7, 80))
    N = round(log_uniform(rng, 1, 64)) if rng.random() < 0.7 else 1
    pilots = rng.choice(["orthogonal", "shared", "complex"])
    tau_p = K if pilots == "orthogonal" else int(np.ceil(K / rng.uniform(1, 5)))
    sizes = {"M": M, "K": K, "N": N, "tau_p": tau_p, "area_km": log_uniform(rng, 0.05, 5)}
    instance = registry.generate("paper", sizes, int(rng.integers(2**31)))
    beta = instance.beta.copy()
    if rng.random() < 0.15:  # 120 dB between links
        beta = 10 ** rng.uniform(-19, -7, (M, K))
    elif rng.random() < 0.1:  # and between users
        beta *= 10 ** rng.uniform(-6, 2, K)
    if rng.random() < 0.2:
        beta[1:][rng.random(M - 1) < 0.2] = 0
        beta[:, 1:][:, rng.random(K - 1) < 0.2] = 0
    if pilots == "complex":
        phi = rng.normal(size=(tau_p, K)) + 1j * rng.normal(size=(tau_p, K))
        instance = instance.replace(phi=phi / np.linalg.norm(phi, axis=0))
    return instance.replace(beta=beta)


def awkward(seed):
    """An instance, and its targets as a share of the largest that can be met."""
    rng = np.random.default_rng([7, seed])
    instance, share = network(rng), SHARES[seed % len(SHARES)]
    pattern = instance.beta.any(axis=0).astype(float)
    if rng.random() < 0.3:
        pattern[1:] *= rng.choice([0, 0.1, 0.5, 1], instance.K - 1)
    if share == 0:
        return instance.replace(qos=0), share
    scaled = problem.scale(instance)
    found = feasibility.fairest(scaled._replace(t=pattern), gap=2e-3)
    assert found.proof is not None, f"seed {seed}: the largest feasible target was not bracketed"
    return instance.replace(qos=share * formulas.se_at_sinr(instance, found.ratio * pattern)), share
