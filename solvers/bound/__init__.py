"""The search for a certificate of how good any allocation can be.

Nothing here bears on the bound's validity, which `harness.judging.bound` checks for itself.
"""

import numpy as np

from scenarios.instance import Instance
from scenarios.objectives import OBJECTIVES
from scenarios.values import Array
from solvers.bound import centre, search
from solvers.bound.certificate import BoundCertificate

__all__ = ["BoundCertificate", "cost_seconds", "find", "refusal"]

MAX_USERS = 1000
MAX_LINKS = 100_000
MAX_LINKS_IF_CONVEX = 2_000_000


def find(instance: Instance, theta: Array | None = None) -> BoundCertificate:
    """A certificate, with the best known allocation as a hint. At worst it is a loose one."""
    net = centre.network(instance)
    with np.errstate(all="ignore"):
        found = centre.find(net, None if theta is None else np.sqrt(instance.N) * theta)
        if not OBJECTIVES[instance.objective].convex:
            return search.certificate(net, found)
        scale = 2 / (found.price * instance.ap_power_w) if found.price > 0 else 1.0
        return BoundCertificate(weights=scale * found.sigma, share=found.p, leakage=found.c)


def refusal(instance: Instance) -> str | None:
    """Why an instance can have no proof, if it cannot."""
    if instance.is_contest:
        return "no bound on EE is known where APs may sleep"
    links = MAX_LINKS_IF_CONVEX if OBJECTIVES[instance.objective].convex else MAX_LINKS
    if instance.beta.size <= links and instance.K <= MAX_USERS:
        return None
    return (
        f"{instance.M:,} APs by {instance.K:,} users is past the limits for a proof under "
        f"{instance.objective}, of {links:,} links and {MAX_USERS:,} users"
    )


def cost_seconds(instance: Instance) -> float:
    """Roughly what finding and checking a certificate take on one core, from the sizes alone."""
    links = instance.beta.size
    if OBJECTIVES[instance.objective].convex:
        return 0.02 + links * (3e-6 + 1e-8 * instance.K)
    papers = instance.objective == "ee" and instance.precoder == "mr"
    sweeps = 4 if papers and instance.tau_p >= instance.K else search.SWEEPS
    return 0.02 + sweeps * (2e-3 + 1.2e-5 * links)
