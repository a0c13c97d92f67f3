"""Ways to give K users one of τp orthogonal pilots each. The first τp users get one apiece."""

import numpy as np

from scenarios.instance import Array


def at_random(K: int, tau_p: int, rng: np.random.Generator) -> Array:
    """Each further user draws a pilot."""
    return np.concatenate([np.arange(min(K, tau_p)), rng.integers(tau_p, size=max(K - tau_p, 0))])


def least_used(beta: Array, tau_p: int) -> Array:
    """Each further user takes the pilot on which its strongest AP receives the least power."""
    pilot = np.arange(beta.shape[1])
    for k in range(tau_p, len(pilot)):
        received = beta[beta[:, k].argmax(), :k]
        pilot[k] = np.bincount(pilot[:k], weights=received).argmin()
    return pilot
