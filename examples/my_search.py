"""A search of your own for the APs that stay awake, on top of `harness.solve`.

It puts the APs that transmit least to sleep, a few at a time, for as long as EE rises.
"""

import numpy as np

import harness
from scenarios import Instance


def solve(instance: Instance, share: float = 0.1) -> np.ndarray | None:
    awake = np.arange(instance.M)
    best = harness.solve(instance.subnetwork(awake))  # its EE is that of the whole network
    if best.power_w is None:
        return None
    count = max(int(share * instance.M), 1)
    while 0 < count < len(awake):
        kept = np.sort(awake[best.power_w.sum(axis=1).argsort()[count:]])
        tried = harness.solve(instance.subnetwork(kept))
        if tried.passed and tried.score > best.score:
            awake, best, count = kept, tried, min(count, len(kept) - 1)
        else:
            count //= 2
    theta = np.zeros((instance.M, instance.K))  # an AP whose row is 0 sleeps
    theta[awake] = best.theta
    return theta
