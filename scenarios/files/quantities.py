"""The quantities that a solve depends on, and the units that a file may hold them in."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from scenarios.files import gains
from scenarios.instance import Array, Instance, thermal_noise_w

# From a file's values to ours. The instance holds the quantities that come earlier in QUANTITIES.
Conversion = Callable[[Array, Instance], Array]


class Quantity(NamedTuple):
    title: str
    unit: str  # ours
    units: Mapping[str, Conversion]  # a file's; the first is meant if none is named


def _times(factor: float) -> Conversion:
    return lambda values, _: values * factor


def _from_db(values: Array) -> Array:
    return 10 ** (np.minimum(values, 3000) / 10)


AS_IT_IS = {"": _times(1)}
WATTS: dict[str, Conversion] = {
    "W": _times(1),
    "mW": lambda values, _: values / 1e3,
    "dBm": lambda values, _: _from_db(values - 30),
    "dBW": lambda values, _: _from_db(values),
}
TRANSMITTED: dict[str, Conversion] = WATTS | {
    "over-noise": lambda values, known: values * known.noise_w,
    "db-over-noise": lambda values, known: _from_db(values) * known.noise_w,
}
NOISE: dict[str, Conversion] = WATTS | {
    "figure-db": lambda values, known: np.asarray(
        thermal_noise_w(known.bandwidth_hz, min(values.item(), 300))
    ),
}
HERTZ = {"Hz": _times(1), "kHz": _times(1e3), "MHz": _times(1e6), "GHz": _times(1e9)}
TARGETS: dict[str, Conversion] = {
    "bit/s/Hz": _times(1),
    "over-prelog": lambda values, known: values * known.prelog,
    "sinr": lambda values, known: known.prelog * np.log2(1 + values),
    "sinr-db": lambda values, known: known.prelog * np.log2(1 + _from_db(values)),
    "bit/s": lambda values, known: values / known.bandwidth_hz,
    "Mbit/s": lambda values, known: values * 1e6 / known.bandwidth_hz,
}
EFFICIENCY: dict[str, Conversion] = {
    "share": _times(1),
    "inverse": lambda values, _: 1 / values,
    "percent": lambda values, _: values / 100,
}
TRAFFIC = {"W/bps": _times(1), "W/Mbps": _times(1e-6), "W/Gbps": _times(1e-9)}

QUANTITIES = {
    "beta": Quantity("gains", "", dict.fromkeys(gains.UNITS, _times(1))),
    "pilot": Quantity("pilots", "", AS_IT_IS),
    "phi": Quantity("pilots", "", AS_IT_IS),
    "N": Quantity("antennas, N", "", AS_IT_IS),
    "tau_p": Quantity("pilot length, τp", "symbols", AS_IT_IS),
    "tau_c": Quantity("coherence, τc", "symbols", AS_IT_IS),
    "bandwidth_hz": Quantity("bandwidth", "Hz", HERTZ),
    "noise_w": Quantity("noise", "W", NOISE),
    "ap_power_w": Quantity("AP power", "W", TRANSMITTED),
    "pilot_power_w": Quantity("pilot power", "W", TRANSMITTED),
    "qos": Quantity("targets", "bit/s/Hz", TARGETS),
    "amplifier_efficiency": Quantity("amplifier efficiency", "", EFFICIENCY),
    "circuit_w": Quantity("circuit power", "W", WATTS),
    "backhaul_w": Quantity("backhaul power", "W", WATTS),
    "traffic_w_per_bps": Quantity("traffic power", "W per bit/s", TRAFFIC),
}


def in_words(key: str, instance: Instance) -> str:
    """A constant's value with its unit."""
    values = np.asarray(getattr(instance, key))
    low, high = values.min(), values.max()
    amount = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
    if key == "bandwidth_hz":
        return f"{low / 1e6:.6g} MHz"
    return f"{amount} {QUANTITIES[key].unit}".rstrip()
