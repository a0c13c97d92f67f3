"""Users' own solvers in Python: loading them, and making sense of what they return."""

import hashlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from scenarios.instance import Array, Instance
from solvers.options import configure
from solvers.solution import Certificate, Solution, Solver, Status, Trace

OWN_STATUSES = (Status.CONVERGED, Status.STOPPED, Status.INFEASIBLE)


class BadAnswerError(Exception):
    """A solver returned something that is no solution."""


@dataclass(frozen=True)
class Plugin:
    """A function of an instance, whose options are its keyword arguments."""

    function: Callable[..., Any]
    options: Mapping[str, Any]
    takes_trace: bool
    heuristic: bool

    def solve(self, instance: Instance, *, trace: bool = False) -> Any:
        asked = {"trace": trace} if self.takes_trace else {}
        return self.function(instance, **{**asked, **self.options})


def as_solver(found: Any, label: str, options: Mapping[str, Any]) -> Solver:
    """A solver from a function, a class with `solve`, or an object with `solve`."""
    marked = bool(getattr(found, "heuristic", False))
    if inspect.isclass(found):
        found = configure(found, label, options) if is_dataclass(found) else found(**options)
        options = {}
    function = getattr(found, "solve", found)
    if not callable(function):
        raise TypeError(f"{label} is a {type(found).__name__}, not a function or a solver")
    try:
        takes_trace = "trace" in inspect.signature(function).parameters
    except ValueError:  # compiled functions may have no signature
        takes_trace = False
    return Plugin(function, options, takes_trace, marked)


def import_file(path: Path) -> ModuleType:
    """Run a file under a private name, so that a user's solvers.py does not replace ours."""
    name = "_cellfree_plugin_" + hashlib.sha256(bytes(path)).hexdigest()[:12]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    # Not through the import system, whose cached bytecode misses an edit within one second.
    exec(compile(importlib.util.decode_source(path.read_bytes()), path, "exec"), vars(module))
    return module


def as_solution(answer: Any, instance: Instance) -> Solution:
    """A solution of plain, well-shaped values, from θ or from a Solution."""
    given = answer if isinstance(answer, Solution) else Solution(answer)
    if given.status not in OWN_STATUSES:
        raise BadAnswerError(f"gave the status {given.status!r}: use {', '.join(OWN_STATUSES)}")
    shape, proof = instance.beta.shape, given.certificate
    absent = given.theta is None and given.status == Status.INFEASIBLE
    if proof is not None:
        proof = Certificate(_real(proof.weights, shape[1:]), _real(proof.theta, shape))
    return Solution(
        None if absent else _real(given.theta, shape),
        Status(given.status),
        None if given.iterations is None else int(given.iterations),
        None if given.trace is None else _trace(given.trace),
        proof,
        str(given.message),
        {str(name): float(seconds) for name, seconds in given.timings.items()},
        given.multipliers if isinstance(given.multipliers, np.ndarray) else None,
    )


def _real(value: Any, shape: tuple[int, ...]) -> Array:
    wanted = f"return a real array of shape {shape}"
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        kind = f"an array of {array.dtype}" if array.ndim else type(value).__name__
        raise BadAnswerError(f"returned {kind}: {wanted}")
    if array.shape != shape:
        raise BadAnswerError(f"returned shape {array.shape}: {wanted}")
    return array.astype(float, copy=False)


def _trace(trace: Trace) -> Trace | None:
    if not isinstance(trace, Trace):
        raise BadAnswerError(f"returned a {type(trace).__name__} as its trace: use solvers.Trace")
    length = len(trace.seconds)
    given = {field.name: getattr(trace, field.name) for field in fields(trace)}
    columns = {name: _real(value, (length,)) for name, value in given.items() if value is not None}
    return Trace(**columns) if length else None
