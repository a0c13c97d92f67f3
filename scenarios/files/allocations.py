"""An allocation from a file, given as θ, as η, or as powers."""

import logging

import numpy as np

from scenarios import formulas
from scenarios.errors import InputError, unknown
from scenarios.files.mapped import one_drop
from scenarios.files.variable import Shape, Variable, Variables, named
from scenarios.instance import Array, Instance

KINDS = {  # with the names that say which kind a variable holds
    "theta": ("theta", "θ", "mytheta_now"),
    "eta": ("eta", "etaa", "η"),
    "watts": ("power_w", "watts"),
    "milliwatts": ("power_mw", "milliwatts", "rho_dist"),
}

log = logging.getLogger("cellfree")


def choose(
    variables: Variables, kind: str | None = None, variable: str | None = None
) -> tuple[Variable, str]:
    """The variable that holds the allocation, and which of the kinds it is."""
    if kind is not None and kind not in KINDS:
        raise unknown("kind of allocation", kind, KINDS)
    candidates = list(variables.values())
    if variable:
        candidates = [named(variables, variable, "--allocation-variable")]
    by_name = [
        (candidate, each)
        for each in ([kind] if kind else KINDS)
        for candidate in candidates
        if candidate.leaf.lower() in KINDS[each]
    ]
    # A lone number called theta or eta is an angle or a step, unless there is nothing else.
    by_name = [pair for pair in by_name if pair[0].size > 1] or by_name
    if by_name:
        chosen, kind = by_name[0]
        if chosen.name != "theta" or len(by_name) > 1:
            log.info("the allocation is %s, as %s", chosen, kind)
        return chosen, kind
    if len(candidates) > 1:
        candidates = [v for v in candidates if len(v.shape) >= 2 and not _is_of_the_network(v)]
        candidates = [each for each in candidates if each.size > 1] or candidates
    if len(candidates) != 1 or (not variable and _is_of_the_network(candidates[0])):
        raise InputError("holds no theta, eta or power_w: name one with --allocation-variable")
    if kind is None:
        log.warning(
            "%s is taken as θ: if it is not, give --as eta, --as watts or --as milliwatts",
            candidates[0],
        )
    else:
        log.info("the allocation is %s, as %s", candidates[0], kind)
    return candidates[0], kind or "theta"


def _is_of_the_network(variable: Variable) -> bool:
    return variable.leaf.lower() in ("beta", "serving")


def of_drop(variable: Variable, size: Shape, drop: int = 0, drops: int = 1) -> Array:
    """One drop's M×K matrix, out of a stack if need be; or M×1, with a value for each AP."""
    values, (M, K) = np.ma.filled(variable.values, 0), size
    for shape in ((M, K), (M, 1)):
        if values.shape == shape:
            return values
        if values.shape == (drops, *shape):
            return one_drop(values, drop)
        if values.shape == (*shape, drops):
            return one_drop(np.moveaxis(values, -1, 0), drop)
    if values.shape == (M,) or (values.shape == (1, M) and K not in (1, M)):
        return values.reshape(M, 1)
    cure = "transpose it" if values.shape == (K, M) else "give one for this network"
    raise InputError(f"{variable} does not fit {M} APs by {K} users: {cure}")


def to_theta(values: Array, kind: str, instance: Instance) -> Array:
    if values.dtype.kind not in "iuf":
        raise InputError(f"the allocation is {values.dtype}: give real numbers")
    if values.shape != instance.beta.shape:
        if kind != "eta":
            raise InputError(
                f"one value for each AP does not fit {instance.M} APs by {instance.K} users: "
                "give one for each link, or --as eta if it is each AP's η"
            )
        log.info("each AP has one η, for all of its users")
    if kind == "theta":
        return values.astype(float)
    if kind == "eta":
        squared = values * formulas.gamma(instance)
    else:
        watts = values / 1e3 if kind == "milliwatts" else values
        squared = watts * (1 / (instance.N * instance.ap_power_w))
    # A negative entry keeps its size, so that rounding of −1e-12 passes and a real one does not.
    return np.where(squared < 0, squared, np.sqrt(np.abs(squared)))
