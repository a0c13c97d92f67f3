"""A solver of your own, in Python: python -m harness compare --solvers dual my_method.py:solve"""

import numpy as np

from scenarios import Instance, formulas
from solvers import heuristic


@heuristic  # leave this out to be held to the best EE
def solve(instance: Instance, levels: int = 30) -> np.ndarray:
    """Share each AP's power by the quality of its estimates, at the best common power level."""
    quality = formulas.gamma(instance) / np.maximum(instance.beta, 1e-300)
    weight = quality / np.maximum(quality.sum(axis=0), 1e-300)
    share = weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)

    def merit(theta: np.ndarray) -> tuple[bool, float]:
        met = (formulas.spectral_efficiency(instance, theta) >= instance.qos).all()
        return bool(met), formulas.energy_efficiency(instance, theta)

    return max((np.sqrt(p * share / instance.N) for p in np.geomspace(1e-3, 1, levels)), key=merit)
