"""What a file says beside the gains, under our names or those of the field's usual scripts."""

import logging
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.files.variable import Variable, Variables
from scenarios.instance import POSITIONS
from scenarios.parameters import INSTANCE_CONSTANTS

ALIASES = {  # the first that is there counts: beside Nm or N_AP, N means something else
    "N": ("Nm", "N_AP", "N"),
    "tau_p": ("tau_p", "taup", "tau"),
    "tau_c": ("tau_c", "tauc", "T"),
}
PILOTS = ("pilot", "phi", "pilotIndex", "Phii_cf", "Phii", "Phi", "pilots")
OTHER_POSITIONS = {"ap_xy_m": "APpositions", "user_xy_m": "UEpositions"}

log = logging.getLogger("cellfree")


class Workspace:
    """The variables within reach of the gains: those in their struct, then the others."""

    def __init__(self, variables: Variables, gains: Variable) -> None:
        home = gains.name.rpartition(".")[0]
        farthest_first = sorted(
            variables, key=lambda n: (n.rpartition(".")[0] == home, "." not in n)
        )
        self.by_name = {
            name.rpartition(".")[2]: variables[name]
            for name in farthest_first
            if not (
                home and name.rpartition(".")[0] != home and _beside_gains(name, gains, variables)
            )
        }

    def scalar(self, *names: str) -> tuple[str, float] | None:
        for name in names:
            if name in self.by_name and self.by_name[name].size == 1:
                return name, float(np.real(self.by_name[name].values.item()))
        return None

    def counts(self, shape: tuple[int, ...]) -> dict[str, int]:
        """The numbers of APs and users, where the file has them and some axis agrees."""
        found = {"M": self.scalar("M", "L"), "K": self.scalar("K")}
        return {axis: int(each[1]) for axis, each in found.items() if each and each[1] in shape}

    def pilots(self, shape: tuple[int, ...]) -> Variable | None:
        found = [self.by_name[name] for name in PILOTS if name in self.by_name]
        found = [each for each in found if each.size > 1 or (each.size and 1 in shape)]
        if [each.name for each in found[:2]] == ["pilot", "phi"]:
            raise InputError("holds both pilot and phi: keep one")
        return found[0] if found else None

    def constants(self, overridden: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Arguments for an Instance, and a note on where each came from."""
        values: dict[str, Any] = {}
        notes = []
        for key in (key for key in INSTANCE_CONSTANTS if key not in overridden):
            if key in ALIASES and (found := self.scalar(*ALIASES[key])):
                values[key] = found[1]
                notes.append(f"{key} = {found[1]:g}" + f" from {found[0]}" * (found[0] != key))
            elif key in self.by_name:
                values[key] = self.by_name[key].values
                notes.append(key)
        if "noise_w" not in values | overridden and (noise := self._noise_w()):
            values["noise_w"] = noise[1]
            notes.append(f"noise_w = {noise[1]:.3g} from {noise[0]}")
        bandwidth = self.scalar("B")
        if (
            bandwidth
            and bandwidth[1] not in (20, 20e6)
            and "bandwidth_hz" not in values | overridden
        ):
            log.warning(
                "B = %g is not used, as its unit is unknown: give --bandwidth-hz", bandwidth[1]
            )
        return values, notes

    def _noise_w(self) -> tuple[str, float] | None:
        if found := self.scalar("noiseVariancedBm"):
            return found[0], 10 ** (min(found[1], 300) / 10 - 3)
        found = self.scalar("noise_variance", "noise_p", "noise_power")
        if found and not 0 < found[1] < 5e-11:  # the noise of a gigahertz
            raise InputError(
                f"{found[0]} = {found[1]:.3g} seems not to be in watts: give --noise-w"
            )
        return found

    def positions(self, drop: int, drops: int, M: int, K: int) -> dict[str, Any]:
        """Those that fit. They only serve the map."""
        found = {}
        for key, count in zip(POSITIONS, (M, K), strict=True):
            ours, theirs = self.by_name.get(key), self.by_name.get(OTHER_POSITIONS[key])
            if ours and ours.shape in ((count, 2), (drops, count, 2)):
                found[key] = ours.values.reshape(-1, count, 2)[drop if len(ours.shape) == 3 else 0]
            elif theirs and theirs.shape == (count, 1) and drops == 1:
                found[key] = np.c_[theirs.values.real, theirs.values.imag]
        return found


def _beside_gains(name: str, gains: Variable, variables: Variables) -> bool:
    """Whether a variable belongs to another network of the same file."""
    home, dot, _ = name.rpartition(".")
    return bool(dot) and f"{home}.{gains.name.rpartition('.')[2]}" in variables
