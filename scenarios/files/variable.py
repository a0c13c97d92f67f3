"""An array in a file. Its shape is known from the header, and it is unpacked only if it is used."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.instance import MAX_LINKS, Array

MAX_NUMBERS = 250_000_000  # in a stack of drops


class Labels(NamedTuple):
    """A table's own names for its APs and its users, where it has them."""

    aps: tuple[str, ...] | None = None
    users: tuple[str, ...] | None = None


NO_LABELS = Labels()


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    unpack: Callable[[], Array]
    labels: Labels = NO_LABELS  # of the rows and the columns

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def values(self) -> Array:
        check_shape(self.name, self.shape)
        try:
            return self.unpack()
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each library has its own for a broken file
            raise InputError(f"{self.name} is cut short or damaged: save the file again") from error

    def __str__(self) -> str:
        return f"{self.name} ({'×'.join(map(str, self.shape))})"


Variables = dict[str, Variable]


def loaded(name: str, array: Array) -> Variable:
    return Variable(name, array.shape, lambda: array)


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    limit = MAX_LINKS if sum(length > 1 for length in shape) <= 2 else MAX_NUMBERS
    if math.prod(shape) > limit:
        raise InputError(
            f"{name} is {'×'.join(map(str, shape))}, past the limit of {limit:,} numbers: "
            "use a smaller network, or fewer drops in a file"
        )
