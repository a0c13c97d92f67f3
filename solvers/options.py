"""Checks on the options of solvers."""

import typing
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from scenarios.errors import InputError, unknown

_WANTED = {float: "a number", int: "a whole number", bool: "true or false", str: "a word"}


def configure(solver_class: Any, name: str, options: Mapping[str, Any]) -> Any:
    """The solver with these options, each checked against the type of its field."""
    hints = typing.get_type_hints(solver_class)
    known = [field.name for field in fields(solver_class)]
    for key in options:
        if key not in known:
            raise unknown(f"option of {name}", key, known)
    try:
        return solver_class(**{key: _typed(key, hints[key], options[key]) for key in options})
    except InputError as error:
        raise InputError(f"option {name}.{error}") from None


def _typed(key: str, hint: Any, value: Any) -> Any:
    choices = typing.get_args(hint)
    if typing.get_origin(hint) is typing.Literal:
        if value in choices:
            return value
        raise InputError(f"{key} must be one of {', '.join(map(str, choices))}, not {value!r}")
    for kind in choices or (hint,):
        if type(value) is kind or kind not in (*_WANTED, type(None)):
            return value
        number = type(value) in (int, float) and abs(value) < 2**63
        if number and (kind is float or (kind is int and value == int(value))):
            return kind(value)
    raise InputError(f"{key} must be {_WANTED[(*choices, hint)[0]]}, not {value!r}")


def require_range(solver: object, low: float, high: float, *names: str) -> None:
    """Each named option must be unset, or strictly between the bounds."""
    for name in names:
        value = getattr(solver, name)
        if value is not None and not low < value < high:
            upper = f" and below {high:g}" if high < float("inf") else ""
            raise InputError(f"{name} must be above {low:g}{upper}, not {value!r}")
