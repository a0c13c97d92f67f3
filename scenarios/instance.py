"""One power-control problem: a network, its constants and its users' targets."""

import hashlib
import logging
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.errors import InputError

Array: TypeAlias = NDArray[Any]

MAX_LINKS = 10**8
MAX_USERS = 20_000
POSITIONS = ("ap_xy_m", "user_xy_m")

log = logging.getLogger("cellfree")


def thermal_noise_w(bandwidth_hz: float, noise_figure_db: float = 9.0) -> float:
    """The noise power of a receiver at 290 K, whose density is -203.975 dBW/Hz."""
    return bandwidth_hz * 10 ** ((noise_figure_db - 203.975) / 10)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """M access points (APs) with N antennas each, and K users. Validated, read-only, in SI units.

    Only `beta`, the M×K linear large-scale gains, is required; the defaults are the paper's.
    Pilots are K labels (`pilot`) or a τp×K matrix (`phi`); with neither, user k has pilot k mod τp.
    `qos`, in bit/s/Hz, is one value or K, and each constant of the power model one value or M.
    """

    beta: Array
    N: int
    pilot: Array | None
    phi: Array | None
    tau_p: int
    tau_c: int
    qos: Array
    bandwidth_hz: float
    noise_w: float
    ap_power_w: float
    pilot_power_w: float
    amplifier_efficiency: Array
    circuit_w: Array
    backhaul_w: Array
    traffic_w_per_bps: Array
    ap_xy_m: Array | None
    user_xy_m: Array | None

    def __init__(
        self,
        beta: ArrayLike,
        *,
        N: int = 1,
        pilot: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        tau_p: int | None = None,
        tau_c: int = 200,
        qos: ArrayLike = 1.0,
        bandwidth_hz: float = 20e6,
        noise_w: float | None = None,
        ap_power_w: float = 1.0,
        pilot_power_w: float = 0.2,
        amplifier_efficiency: ArrayLike = 0.4,
        circuit_w: ArrayLike = 0.2,
        backhaul_w: ArrayLike = 0.825,
        traffic_w_per_bps: ArrayLike = 0.25e-9,
        ap_xy_m: ArrayLike | None = None,
        user_xy_m: ArrayLike | None = None,
    ) -> None:
        gains = _gains(beta)
        M, K = gains.shape
        bandwidth_hz = _positive("bandwidth_hz", bandwidth_hz)
        if noise_w is None:
            noise_w = thermal_noise_w(bandwidth_hz)
        vars(self).update(
            _pilots(K, pilot, phi, None if tau_p is None else _count("tau_p", tau_p)),
            beta=gains,
            N=_count("N", N),
            tau_c=_count("tau_c", tau_c),
            qos=_one_each("qos", qos, K, "user"),
            bandwidth_hz=bandwidth_hz,
            noise_w=_positive("noise_w", noise_w),
            ap_power_w=_positive("ap_power_w", ap_power_w),
            pilot_power_w=_positive("pilot_power_w", pilot_power_w),
            amplifier_efficiency=_one_each("amplifier_efficiency", amplifier_efficiency, M, "AP"),
            circuit_w=_one_each("circuit_w", circuit_w, M, "AP"),
            backhaul_w=_one_each("backhaul_w", backhaul_w, M, "AP"),
            traffic_w_per_bps=_one_each("traffic_w_per_bps", traffic_w_per_bps, M, "AP"),
            ap_xy_m=_positions("ap_xy_m", ap_xy_m, M),
            user_xy_m=_positions("user_xy_m", user_xy_m, K),
        )
        if self.tau_p >= self.tau_c:
            raise InputError(
                f"tau_p = {self.tau_p} leaves no symbols for data in tau_c = {self.tau_c}: "
                "lower --tau-p or raise --tau-c"
            )
        if self.amplifier_efficiency.min() <= 0 or self.amplifier_efficiency.max() > 1:
            raise InputError("amplifier_efficiency must be above 0 and at most 1, such as 0.4")
        if not (self.circuit_w.any() or self.backhaul_w.any()):
            raise InputError("with no fixed power EE has no maximum: set circuit_w or backhaul_w")
        if self.qos.max() > 200 * self.prelog:
            raise InputError(f"qos = {self.qos.max():g} is beyond any link: give it in bit/s/Hz")

    @property
    def M(self) -> int:
        return self.beta.shape[0]

    @property
    def K(self) -> int:
        return self.beta.shape[1]

    @property
    def rho_d(self) -> float:
        """An AP's power limit over the noise power."""
        return self.ap_power_w / self.noise_w

    @property
    def rho_p(self) -> float:
        """The pilot power over the noise power."""
        return self.pilot_power_w / self.noise_w

    @property
    def prelog(self) -> float:
        """The share of symbols that carry data, 1 − τp/τc."""
        return 1 - self.tau_p / self.tau_c

    @cached_property
    def digest(self) -> str:
        """A name for the content, positions aside, that is the same on every machine."""
        content = hashlib.sha256()
        for name, value in self.to_dict().items():
            if name not in POSITIONS:
                array = np.ascontiguousarray(value, "<c16" if name == "phi" else "<f8")
                content.update(f"{name}{array.shape}".encode())
                content.update(array.data)
        return content.hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this instance again."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some values changed."""
        values = self.to_dict()
        if changes.keys() & {"pilot", "phi"}:
            values.update(pilot=None, phi=None)
        return Instance(**values | changes)

    def __getstate__(self) -> dict[str, Any]:
        return self.to_dict()

    def __setstate__(self, values: dict[str, Any]) -> None:
        Instance.__init__(self, **values)

    def __repr__(self) -> str:
        return f"Instance(M={self.M}, K={self.K}, N={self.N}, tau_p={self.tau_p}, {self.digest})"


def check_size(M: int, K: int) -> None:
    """Refuse a network that is past the limits."""
    if M * K > MAX_LINKS or K > MAX_USERS:
        raise InputError(
            f"{M:,} APs by {K:,} users is past the limits of {MAX_LINKS:,} links and "
            f"{MAX_USERS:,} users: use a smaller network"
        )


def _frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


def _numbers(name: str, value: ArrayLike, dtype: type = float) -> Array:
    """A finite copy in C order."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length: give a full array") from None
    if array.dtype.kind not in ("biufc" if dtype is complex else "biuf"):
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    array = np.array(array, dtype=dtype, order="C")
    array += 0.0  # turns -0 into 0, which would else have another digest
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{name}{where} (counting from 0) is NaN or infinite: give a number")
    return array


def _gains(beta: ArrayLike) -> Array:
    gains = _numbers("beta", beta)
    if gains.ndim != 2 or gains.size == 0:
        raise InputError(f"beta must be a matrix of APs by users, but has shape {gains.shape}")
    check_size(*gains.shape)
    if gains.min() < 0:
        raise InputError("beta holds negative gains: if they are in dB, give 10**(beta/10)")
    if gains.max() > 1:
        raise InputError(
            f"beta reaches {gains.max():.3g}, but a linear gain is at most 1: "
            "convert it from dB, or take out the power over the noise that it was multiplied by"
        )
    return _frozen(gains)


def _positive(name: str, value: float) -> float:
    array = _numbers(name, value)
    if array.size != 1 or array.item() <= 0:
        raise InputError(f"{name} must be one number above 0")
    return float(array.item())


def _count(name: str, value: int) -> int:
    number = _positive(name, value)
    if number != math.floor(number):
        raise InputError(f"{name} must be a whole number, not {number:g}")
    return int(number)


def _one_each(name: str, value: ArrayLike, count: int, owner: str) -> Array:
    array = _numbers(name, value).ravel()
    if array.size not in (1, count):
        raise InputError(f"{name} has {array.size} values: give 1, or {count}, one per {owner}")
    if array.min() < 0:
        raise InputError(f"{name} must be at least 0, not {array.min():g}")
    return _frozen(np.full(count, array))


def _positions(name: str, value: ArrayLike | None, count: int) -> Array | None:
    if value is None:
        return None
    array = _numbers(name, value)
    if array.shape != (count, 2):
        raise InputError(f"{name} has shape {array.shape}: give {count} rows of x and y")
    return _frozen(array)


def _pilots(
    K: int, pilot: ArrayLike | None, phi: ArrayLike | None, tau_p: int | None
) -> dict[str, Any]:
    if pilot is not None and phi is not None:
        raise InputError("pilots are given twice: keep either pilot or phi")
    if phi is not None:
        matrix = _pilot_matrix(K, phi)
        needed, pilots = len(matrix), {"pilot": None, "phi": matrix}
    else:
        labels = _labels(K, np.arange(K) % (tau_p or K) if pilot is None else pilot)
        needed, pilots = int(labels.max()) + 1, {"pilot": labels, "phi": None}
    if tau_p is not None and tau_p < needed:
        raise InputError(f"the pilots need {needed} symbols, but tau_p = {tau_p}: raise --tau-p")
    return pilots | {"tau_p": tau_p or needed}


def _labels(K: int, pilot: ArrayLike) -> Array:
    """Labels renumbered from 0 in order of first use, so that their spelling does not matter."""
    labels = np.ravel(pilot)
    if labels.dtype.kind not in "US":
        labels = _numbers("pilot", labels)
    if labels.size != K:
        raise InputError(f"pilot has {labels.size} labels: give {K}, one per user")
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    return _frozen(first.argsort().argsort()[which].astype(np.int64))


def _pilot_matrix(K: int, phi: ArrayLike) -> Array:
    matrix = _numbers("phi", phi, complex)
    if matrix.ndim != 2 or matrix.shape[1] != K:
        raise InputError(f"phi has shape {matrix.shape}: give tau_p rows and {K} columns")
    norms = np.linalg.norm(matrix, axis=0)
    if not norms.all():
        raise InputError(f"column {norms.argmin()} of phi (counting from 0) is 0: give it a pilot")
    if np.abs(norms - 1).max() > 1e-12:
        if np.abs(norms - 1).max() > 1e-6:
            log.warning("phi: each column was scaled to length 1")
        matrix /= norms
    return _frozen(matrix)
