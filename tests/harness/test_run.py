import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from harness import columns
from harness.api.result import Result
from harness.run import InCsv, Place, Shown
from harness.storage import records
from tests.cases import ROOT, runs

OLD = ROOT / "tests/format-1/folder"


def test_the_released_columns_come_first_and_in_their_order():
    released = list(runs(OLD).columns)
    assert list(columns.CSV)[: len(released)] == released


def test_a_marked_field_or_property_is_a_column_and_no_other_is():
    @dataclass
    class Part:
        both: Shown[int | None]
        hidden: float

        @property
        def derived(self) -> InCsv[float]:
            return 1.0

    assert [each[::2] for each in columns._shown(Part, "", Place.CSV)] == [
        ("both", int),
        ("derived", float),
    ]
    assert [each.name for each in columns._shown(Part, "", Place.JSON)] == ["both"]


def test_type_checkers_are_told_of_each_key_of_json():
    assert set(Result.__annotations__) == set(columns.JSON)


@pytest.mark.parametrize("path", sorted(OLD.glob("runs/*.npz")), ids=lambda path: path.stem)
def test_a_record_of_format_1_is_read_into_the_type_with_nothing_lost(path):
    with Path(path.name).open("wb") as file:
        records.write(records.read(path), file)
    before, after = (json.loads(np.load(each)["about"].item()) for each in (path, path.name))
    assert {name: after.get(name) for name in before} == before


def test_a_record_with_a_value_of_the_wrong_type_is_damaged():
    path = Path(shutil.copy(next(OLD.glob("runs/*.npz")), "."))
    about = json.loads(np.load(path)["about"].item())
    np.savez(path, about=np.bytes_(json.dumps(about | {"sum_se": "many"})))
    with pytest.raises(records.DamagedError):
        records.read(path)
