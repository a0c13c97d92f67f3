"""A solver in another language: a program that reads one .mat file and writes another."""

import math
import os
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.errors import InputError
from scenarios.files import allocations, variables, writers
from scenarios.instance import Instance
from solvers.plugins import BadAnswerError
from solvers.solution import Solution, Status

PLACEHOLDERS = ("{instance}", "{allocation}")
SELF_REPORTED = "self_reported"


def split(command: str) -> list[str]:
    """The words of a command, which no shell ever sees."""
    try:
        return shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise InputError(
            f"cannot split {command!r} into words ({error}): mend its quotes"
        ) from None


@dataclass(frozen=True)
class External:
    """The program saves `theta`, `eta` or `power_w`, and may add `seconds` and `iterations`."""

    command: str
    folder: Path

    def solve(self, instance: Instance, *, trace: bool = False) -> Solution:
        with tempfile.TemporaryDirectory(prefix="cellfree-") as scratch:
            given, wanted = Path(scratch, "instance.mat"), Path(scratch, "allocation.mat")
            writers.save(given, instance.to_dict())
            words = [
                word.replace("{instance}", given.as_posix()).replace(
                    "{allocation}", wanted.as_posix()
                )
                for word in split(self.command)
            ]
            sys.stdout.flush()
            code = subprocess.call(words, cwd=self.folder, stdin=subprocess.DEVNULL)
            if code != 0:
                raise BadAnswerError(f"{words[0]} exited with status {code}")
            if not wanted.exists():
                raise BadAnswerError(f"{words[0]} wrote no file at {{allocation}}")
            try:
                saved = variables.read(wanted)
                variable, kind = allocations.choose(saved)
                theta = allocations.to_theta(
                    allocations.of_drop(variable, instance), kind, instance
                )
                numbers = {
                    name: float(np.real(saved[name].values.item()))
                    for name in ("seconds", "iterations")
                    if name in saved and saved[name].size == 1
                }
            except InputError as error:
                raise BadAnswerError(f"{{allocation}}: {error}") from None
        if not all(0 <= number < math.inf for number in numbers.values()):
            raise BadAnswerError(f"reported {numbers}: each must be a number, at least 0")
        return Solution(
            theta,
            Status.CONVERGED,
            int(numbers["iterations"]) if "iterations" in numbers else None,
            timings={SELF_REPORTED: numbers["seconds"]} if numbers.get("seconds") else {},
        )
