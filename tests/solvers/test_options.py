import numpy as np
import pytest

from scenarios.errors import InputError
from solvers import options, registry


@pytest.mark.parametrize("name", [n for n, entry in registry.BUILT_IN.items() if entry.installed])
def test_every_option_says_what_it_means_and_its_default_is_the_one_in_use(name):
    solver = registry.create(name)
    for each in options.described(type(solver)):
        assert each.meaning
        assert getattr(solver, each.name) == each.default


def test_numpy_scalars_become_plain_values():
    given = {"seed": np.int32(3), "xi": np.float32(0.5), "start": np.str_("random")}
    solver = registry.create("apg-bb", given | {"max_rounds": np.float64(7)})
    found = [solver.seed, solver.xi, solver.start, solver.max_rounds]
    assert found == [3, 0.5, "random", 7]
    assert [type(value) for value in found] == [int, float, str, int]


@pytest.mark.parametrize("value", [np.float64(1.5), np.True_, np.float64("nan"), "3"])
def test_a_value_of_the_wrong_kind_is_refused(value):
    with pytest.raises(InputError, match="restarts must be a whole number"):
        registry.create("dual", {"restarts": value})
