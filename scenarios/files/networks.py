"""A user's file as instances."""

import logging
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarios.errors import InputError
from scenarios.files import variables
from scenarios.files.account import Account
from scenarios.files.meaning.network import Network
from scenarios.files.reading import READING, Reading
from scenarios.instance import PAPERS, Instance
from scenarios.parameters import INSTANCE_CONSTANTS, checked, flag

__all__ = ["READING", "NetworkFile", "Reading", "load", "opened"]

OVERRIDES = (*INSTANCE_CONSTANTS, "qos_share", "noise_figure_db")

log = logging.getLogger("cellfree")


def load(path: str | PathLike[str], **options: Any) -> list[Instance]:
    """The instances in a file, one for each drop.

    Options settle doubt (`variable`, `unit`, `scale`, `transpose`, `axes`, `take`), pick a `drop`,
    or override the file's constants (`N`, `qos`, `tau_p` and so on).
    """
    return [instance for _, instance in opened(path, options)]


def opened(path: str | PathLike[str], options: Mapping[str, Any]) -> "NetworkFile":
    reading = Reading(**{name: options[name] for name in READING if name in options})
    return NetworkFile(Path(path), reading, {k: v for k, v in options.items() if k not in READING})


class NetworkFile:
    """Yields each drop's number and instance, which is made only then.

    `assumed` has the value, in words, of each quantity that neither the file nor an override gives.
    `labels` are a table's own names for its APs and users.
    """

    def __init__(self, path: Path, reading: Reading, overrides: Mapping[str, ArrayLike]) -> None:
        self.path, self.overrides = path, _checked(overrides)
        with variables.naming(path):
            from_matlab = path.suffix.lower() == ".mat"
            self.network = Network(variables.read(path), reading, self.overrides, from_matlab)
            self.total, self.labels = self.network.size.D, self.network.labels
            if reading.drop is not None and not 0 <= reading.drop < self.total:
                raise InputError(f"has no drop {reading.drop}: give --drop 0 to {self.total - 1}")
        self.drops = range(self.total) if reading.drop is None else [reading.drop]
        for drop in self.drops:
            with variables.naming(self._place(drop)):
                self.network.check_is_filled(drop)
        first = self.instance(self.drops[0])
        with variables.naming(path):
            account = Account(self.network, self.drops[0], first)
            account.check_draft()
        self.assumed = account.assumed
        log.info("%s:%s", path, account)
        for warning in account.warnings():
            log.warning("warning: %s: %s", path.name, warning)

    def __len__(self) -> int:
        return len(self.drops)

    def __iter__(self) -> Iterator[tuple[int, Instance]]:
        return ((drop, self.instance(drop)) for drop in self.drops)

    def instance(self, drop: int) -> Instance:
        with variables.naming(self._place(drop)):
            return self.network.instance(drop, self.overrides)

    def _place(self, drop: int) -> Path:
        return Path(f"{self.path}, drop {drop}") if self.total > 1 else self.path


def _checked(overrides: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
    for name in overrides:
        if name not in OVERRIDES:
            raise InputError(f"{flag(name)} does not apply to a network from a file: leave it out")
    if {"qos", "qos_share"} <= overrides.keys():
        raise InputError("--qos and --qos-share set one thing: give only one")
    checks = dict(overrides)
    for name, value in overrides.items():
        turns_it_off = value is None and name in PAPERS and PAPERS[name] is None
        if np.ndim(value) == 0 and not turns_it_off:
            checks[name] = checked(name, np.asarray(value).item())
    return checks
