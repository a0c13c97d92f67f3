"""A stored certificate of a bound holds its network too, so that anyone can check it again."""

from collections.abc import Mapping

import numpy as np

from scenarios.errors import InputError
from scenarios.instance import POSITIONS, Arguments, Array, Instance

NETWORK = "network_"


def with_network(certificate: Mapping[str, Array], instance: Instance) -> dict[str, Array]:
    arrays = dict(certificate)
    for name, value in instance.to_dict().items():
        if name not in POSITIONS:
            arrays[NETWORK + name] = np.asarray(value)
    return arrays


def network(arrays: Mapping[str, Array], digest: str) -> Instance | None:
    """The stored network, if it is the one of that digest."""
    arguments: Arguments = {
        name.removeprefix(NETWORK): array[()]
        for name, array in arrays.items()
        if name.startswith(NETWORK)
    }
    try:
        instance = Instance(**arguments)
    except (InputError, TypeError):
        return None
    return instance if instance.digest == digest else None
