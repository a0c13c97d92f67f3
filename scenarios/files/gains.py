"""Which variable holds the gains, and in what unit. Where there is doubt, ask."""

import re

import numpy as np

from scenarios.errors import InputError, unknown
from scenarios.files.variable import Variable, Variables
from scenarios.instance import Array, thermal_noise_w

UNITS = {
    "linear": "linear gains",
    "db": "gains in dB",
    "loss-db": "path losses in dB",
    "db-over-noise": "gains in dB over the noise in mW",
    "over-noise": "linear gains over the noise in mW",
}
USUAL_NAMES = re.compile(r"beta[as]?|gainovernoisedb")
LIKELY_NAMES = re.compile(r".*(beta|gain|loss|lsf|fading).*|pl(_?db)?|l")
OTHER_NAMES = re.compile(r"(dist|theta|eta|gamma|phi|pilot|qos|.*_xy_m|.*positions?$|format_v).*")


def leaf(name: str) -> str:
    """A name in lower case, without the struct that holds it."""
    return name.rpartition(".")[2].lower()


def named(variables: Variables, wanted: str) -> Variable:
    """The variable that a user asked for."""
    matches = [name for name in variables if wanted.lower() in (name.lower(), leaf(name))]
    if wanted in variables or len(matches) == 1:
        return variables[wanted if wanted in variables else matches[0]]
    raise unknown("--variable", wanted, matches or [n for n, v in variables.items() if v.size > 1])


def choose(variables: Variables) -> Variable:
    arrays = [v for v in variables.values() if len(v.shape) in (2, 3) and v.size]
    matrices = [v for v in arrays if sorted(v.shape)[-2] > 1]
    others = [v for v in arrays if not OTHER_NAMES.fullmatch(leaf(v.name))]
    likely = [v for v in others if v in matrices and LIKELY_NAMES.fullmatch(leaf(v.name))]
    for group in (matrices, [v for v in arrays if v.size > 1 or not likely]):
        if usual := [v for v in group if USUAL_NAMES.fullmatch(leaf(v.name))]:
            return _only(usual)
    candidates = likely or [v for v in others if v in matrices] or [v for v in others if v.size > 1]
    candidates = candidates or (others if len(variables) == 1 else [])
    if not candidates:
        for variable in variables.values():
            if len(variables) == 1 or leaf(variable.name) == "beta":
                raise InputError(
                    f"{variable.name} has shape {variable.values.shape}: give APs by users"
                )
        raise InputError("holds no matrix of gains: save one as `beta`, or name it with --variable")
    if len(candidates) > 1:
        candidates = [v for v in candidates if _plain_unit(v.values)] or candidates
    return _only(candidates)


def _only(candidates: list[Variable]) -> Variable:
    first = candidates[0]
    if all(
        v.shape == first.shape and np.array_equal(v.values, first.values) for v in candidates[1:]
    ):
        return first
    listed = ", ".join(map(str, candidates[:8]))
    raise InputError(f"any of {listed} could be the gains: pick one with --variable NAME")


def _plain_unit(values: Array) -> str | None:
    """The unit, if the values could be in no other."""
    if values.dtype.kind not in "iuf":
        return None
    values = np.ma.compressed(values)
    low, high = np.nanmin(values), np.nanmax(values)
    if low >= 0 and high <= 1e-3:
        return "linear"
    if high < -30:
        return "db"
    return "loss-db" if low > 30 and values[np.isfinite(values)].max(initial=0) < 400 else None


def unit_of(variable: Variable, known_to_be_linear: bool) -> str:
    name, values = leaf(variable.name), variable.values
    if "overnoise" in re.sub(r"[\W_]", "", name):
        return "db-over-noise" if "db" in name else "over-noise"
    if known_to_be_linear:
        return "linear"
    unit = _plain_unit(values)
    if unit is not None and not (unit == "loss-db" and name == "betas"):
        return unit
    span = f"{variable.name} runs from {np.nanmin(values):.3g} to {np.nanmax(values):.3g}"
    if np.nanmin(values) >= 0:
        raise InputError(
            f"{span}, but linear gains stay below about 1e-3. If it was multiplied by a power over "
            f"the noise, give that factor: --scale {0.2 / thermal_noise_w(20e6):.3g} for 0.2 W "
            "over the paper's noise (in MATLAB, P/noise_p). If not, say what it is with --unit"
        )
    raise InputError(
        f"{span}, which fits neither linear gains (0 to 1e-3) nor gains in dB (below -30): "
        f"if it is in dB over the noise give --unit db-over-noise, else one of {', '.join(UNITS)}"
    )


def linear(values: Array, unit: str, scale: float, noise_w: float) -> Array:
    """Linear gains. A masked entry is no link."""
    gains = values.astype(float)
    if "db" in unit:
        with np.errstate(over="ignore"):
            gains = 10 ** (np.ma.filled(-gains if unit == "loss-db" else gains, -np.inf) / 10)
    gains = np.ma.filled(gains, 0) * ((1e3 * noise_w if "noise" in unit else 1) / scale)
    if gains.min() < 0 or gains.max() > 1:
        raise InputError(
            f"as {UNITS[unit]}, the values give gains from {gains.min():.3g} to {gains.max():.3g}, "
            "outside 0 to 1: check --scale, or --unit (is it db-over-noise?)"
        )
    return gains
