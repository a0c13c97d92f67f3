"""An allocation from a file, given as θ, as η or as watts."""

import logging

import numpy as np

from scenarios import formulas
from scenarios.errors import InputError, unknown
from scenarios.files.gains import leaf, named
from scenarios.files.variable import Variable, Variables
from scenarios.instance import Array, Instance

KINDS = {"theta": ("theta", "θ"), "eta": ("eta", "etaa", "η"), "watts": ("power_w", "watts")}

log = logging.getLogger("cellfree")


def choose(
    variables: Variables, kind: str | None = None, variable: str | None = None
) -> tuple[Variable, str]:
    """The variable that holds the allocation, and which of the three kinds it is."""
    if kind is not None and kind not in KINDS:
        raise unknown("kind of allocation", kind, KINDS)
    candidates = [named(variables, variable)] if variable else list(variables.values())
    for each in [kind] if kind else KINDS:
        for candidate in candidates:
            if leaf(candidate.name) in KINDS[each]:
                return candidate, each
    candidates = [each for each in candidates if len(each.shape) >= 2 and leaf(each.name) != "beta"]
    candidates = [each for each in candidates if each.size > 1] or candidates
    if len(candidates) != 1:
        raise InputError("holds no theta, eta or power_w: name one with --allocation-variable")
    if kind is None:
        log.warning("%s is taken as θ: if it is not, give --as eta or --as watts", candidates[0])
    return candidates[0], kind or "theta"


def of_drop(variable: Variable, instance: Instance, drop: int = 0, drops: int = 1) -> Array:
    """One drop's M×K matrix, out of a stack if need be."""
    values, shape = np.ma.filled(variable.values, 0), instance.beta.shape
    if values.shape == (drops, *shape):
        return values[drop]
    if values.shape == (*shape, drops):
        return values[..., drop]
    if values.shape != shape:
        cure = "transpose it" if values.shape == shape[::-1] else "give one for this network"
        raise InputError(f"{variable} does not fit {shape[0]} APs by {shape[1]} users: {cure}")
    return values


def to_theta(values: Array, kind: str, instance: Instance) -> Array:
    if values.dtype.kind not in "iuf":
        raise InputError(f"the allocation is {values.dtype}: give real numbers")
    if kind == "theta":
        return values.astype(float)
    per_unit = formulas.gamma(instance) if kind == "eta" else 1 / (instance.N * instance.ap_power_w)
    squared = values * per_unit
    # A negative entry keeps its size, so that rounding of −1e-12 passes and a real one does not.
    return np.where(squared < 0, squared, np.sqrt(np.abs(squared)))
