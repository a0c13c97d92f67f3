"""A user's file as instances."""

import logging
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import formulas
from scenarios.errors import InputError
from scenarios.files import axes, gains, variables
from scenarios.files.quantities import QUANTITIES, in_words
from scenarios.files.reading import READING, Reading
from scenarios.files.workspace import Workspace
from scenarios.instance import Array, Instance, thermal_noise_w
from scenarios.parameters import INSTANCE_CONSTANTS, checked, flag

OVERRIDES = (*INSTANCE_CONSTANTS, "qos_share", "noise_figure_db")
AXIS_NAMES = {"M": "APs", "K": "users", "D": "drops"}

log = logging.getLogger("cellfree")


def load(path: str | PathLike[str], **options: Any) -> list[Instance]:
    """The instances in a file, one for each drop.

    Options settle doubt (`variable`, `unit`, `scale`, `transpose`, `axes`), pick a `drop`, or
    override the file's constants (`N`, `qos`, `tau_p` and so on).
    """
    return [instance for _, instance in opened(path, options)]


def opened(path: str | PathLike[str], options: Mapping[str, Any]) -> "NetworkFile":
    reading = Reading(**{name: options[name] for name in READING if name in options})
    return NetworkFile(Path(path), reading, {k: v for k, v in options.items() if k not in READING})


class NetworkFile:
    """Yields each drop's number and instance, which is made only then."""

    def __init__(self, path: Path, reading: Reading, overrides: Mapping[str, Any]) -> None:
        self.path, self.overrides = path, _checked(overrides)
        with variables.naming(path):
            self._interpret(variables.read(path), reading)
            self.total = len(self.stack)
            if reading.drop is not None and not 0 <= reading.drop < self.total:
                raise InputError(f"has no drop {reading.drop}: give --drop 0 to {self.total - 1}")
        self.drops = range(self.total) if reading.drop is None else [reading.drop]
        first = self.instance(self.drops[0])
        known = {*self.constants, *self.overrides, *self.taken}
        self.assumed = {key: in_words(key, first) for key in INSTANCE_CONSTANTS if key not in known}
        log.info("%s: %s", path, self.note)

    def __len__(self) -> int:
        return len(self.drops)

    def __iter__(self) -> Iterator[tuple[int, Instance]]:
        return ((drop, self.instance(drop)) for drop in self.drops)

    def _interpret(self, found: variables.Variables, reading: Reading) -> None:
        takes = reading.takes
        name, stated = takes.pop("beta", (reading.variable, None))
        chosen = gains.named(found, name) if name else gains.choose(found)
        self.labels = chosen.labels
        _check_numbers(chosen)
        ours = "format_version" in found and chosen.name == "beta"
        self.unit = (
            stated or reading.unit or gains.unit_of(chosen, ours or bool(reading.scale))
        ).lower()
        self.scale, self.workspace = reading.scale or 1.0, Workspace(found, chosen)
        pilots = self.workspace.pilots(chosen.shape)
        if take := takes.pop("pilot", None) or takes.pop("phi", None):
            pilots = gains.named(found, take.variable)
        self.taken = {key: (gains.named(found, n), unit) for key, (n, unit) in takes.items()}
        if reading.axes:
            order = axes.stated(chosen, reading.axes)
        elif ours and not reading.transpose:
            order = "DMK"[-len(chosen.shape) :]
        else:
            counts, matlab = self.workspace.counts(chosen.shape), self.path.suffix.lower() == ".mat"
            order = axes.infer(
                chosen, pilots, counts, reading.transpose, matlab, self.unit == "loss-db"
            )
        self.stack = _arranged(chosen.values, order, "DMK")
        self.constants, notes = self.workspace.constants(self.overrides)
        self.pilots: dict[str, Array] = {}
        if pilots is not None:
            (drops, _, K), key = (
                self.stack.shape,
                "phi" if "phi" in pilots.name.lower() else "pilot",
            )
            pilot_order = axes.pilot_axes(pilots, K, drops)
            if pilot_order is None:
                raise InputError(
                    f"{pilots} does not fit the {K} users of {chosen}: mend it, or give --transpose"
                )
            arranged = _arranged(pilots.values, pilot_order, "DTK" if key == "phi" else "D1K")
            self.pilots[key] = np.broadcast_to(arranged, (drops, *arranged.shape[1:]))
            notes.insert(0, f"pilots from {pilots.name}")
        layout = " by ".join(AXIS_NAMES[axis] for axis in order)
        unit = gains.UNITS[self.unit] + (f" times {self.scale:g}" if reading.scale else "")
        self.note = "; ".join(filter(None, [f"{chosen} as {layout}, {unit}", ", ".join(notes)]))

    def instance(self, drop: int) -> Instance:
        drops, M, K = self.stack.shape
        given = self.constants | {key: values[drop] for key, values in self.pilots.items()}
        if np.shape(given.get("qos", 0)) == (drops, K):
            given["qos"] = given["qos"][drop]
        given |= self.overrides | self.workspace.positions(drop, drops, M, K)
        share, figure_db = given.pop("qos_share", None), given.pop("noise_figure_db", None)
        with variables.naming(Path(f"{self.path}, drop {drop}") if drops > 1 else self.path):
            if "pilot" in given and len(np.unique(given["pilot"])) == K > self.overrides.get(
                "tau_p", K
            ):
                del given["pilot"]  # labels that only said "orthogonal" give way to --tau-p
            if figure_db is not None:
                bandwidth_hz = float(np.ravel(given.get("bandwidth_hz", 20e6))[0])
                given["noise_w"] = thermal_noise_w(bandwidth_hz, figure_db)
            for key in (key for key in QUANTITIES if key in self.taken):
                (variable, unit), units = self.taken[key], QUANTITIES[key].units
                convert = units[unit or next(iter(units))]
                given[key] = convert(variable.values, Instance(np.zeros((M, K)), **given))
            noise_w = Instance(np.zeros((M, K)), **given).noise_w if "noise" in self.unit else 0.0
            instance = Instance(
                gains.linear(self.stack[drop], self.unit, self.scale, noise_w), **given
            )
        return (
            instance
            if share is None
            else instance.replace(qos=share * formulas.se_ceiling(instance))
        )


def _checked(overrides: Mapping[str, Any]) -> dict[str, Any]:
    for name in overrides:
        if name not in OVERRIDES:
            raise InputError(f"{flag(name)} does not apply to a network from a file: leave it out")
    if {"qos", "qos_share"} <= overrides.keys():
        raise InputError("--qos and --qos-share set one thing: give only one")
    return {k: checked(k, v) if np.ndim(v) == 0 else v for k, v in overrides.items()}


def _check_numbers(chosen: variables.Variable) -> None:
    values = chosen.values
    if values.ndim not in (2, 3) or not values.size:
        raise InputError(f"{chosen} is no matrix of APs by users: pick another with --variable")
    if values.dtype.kind not in "iuf":
        raise InputError(f"{chosen} is {values.dtype}: give real large-scale gains, not channels")
    if (missing := np.isnan(np.ma.filled(values, 0))).any():
        place = zip(("row", "column", "page"), np.argwhere(missing)[0] + 1, strict=False)
        where = ", ".join(f"{axis} {index}" for axis, index in place)
        raise InputError(
            f"{chosen.name} is NaN at {where}: give a number (0 or -Inf dB for no link)"
        )


def _arranged(values: Array, order: str, wanted: str) -> Array:
    """The array with its axes in the wanted order, and length 1 along those that it lacks."""
    lacking = "".join(axis for axis in wanted if axis not in order)
    whole = values.reshape(values.shape + (1,) * len(lacking))
    return whole.transpose([(order + lacking).index(axis) for axis in wanted])
