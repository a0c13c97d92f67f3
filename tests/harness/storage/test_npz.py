import zipfile

import numpy as np
import pytest

from harness.storage import npz

MATRIX = np.arange(6.0).reshape(2, 3)
ARRAYS = {
    "rows": MATRIX,
    "columns": np.asfortranarray(MATRIX),
    "strided": MATRIX[:, ::2],
    "empty": np.zeros((0, 3)),
    "complex": MATRIX * 1j,
    "swapped": MATRIX.astype(">f8"),
    "number": np.array(3),
    "word": np.array("zf"),
    "bytes": np.array(b"{}"),
    "table": np.array([(1, 0.5), (2, 0.25)], [("iteration", int), ("seconds", float)]),
}


def written(path):
    with path.open("wb") as file:
        npz.write(file, ARRAYS)
    return path


def assert_same(found):
    assert list(found) == list(ARRAYS)
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(found[name], array, strict=True)
        assert found[name].flags.writeable


def test_numpy_reads_what_we_write(tmp_path):
    with np.load(written(tmp_path / "a.npz")) as found:
        assert_same(found)


def test_an_array_larger_than_a_piece_comes_back_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(npz, "PIECE_BYTES", 16)
    assert_same(npz.read(written(tmp_path / "a.npz"), None))


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_we_read_what_numpy_writes(tmp_path, save):
    save(tmp_path / "a.npz", **ARRAYS)
    assert_same(npz.read(tmp_path / "a.npz", None))


def test_damage_is_found_even_in_an_array_that_is_not_wanted(tmp_path):
    path = written(tmp_path / "a.npz")
    assert list(npz.read(path, ["word"])) == ["word"]
    path.write_bytes(path.read_bytes().replace(MATRIX.tobytes(), (MATRIX + 1).tobytes()))
    with pytest.raises(zipfile.BadZipFile, match="CRC"):
        npz.read(path, ["word"])


def test_no_changed_or_missing_byte_gives_other_numbers(tmp_path):
    path, few = tmp_path / "a.npz", {name: ARRAYS[name] for name in ("rows", "word")}
    with path.open("wb") as file:
        npz.write(file, few)
    whole, refused = path.read_bytes(), 0
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                found = npz.read(path, None)
            except Exception:
                refused += 1
                continue
            assert len(damaged) == len(whole)
            for name, array in found.items():
                np.testing.assert_array_equal(array, few[name], strict=True)
    assert refused > 1.7 * len(whole)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", things=np.array([{}, None]))
    with pytest.raises(ValueError, match="OBJECT"):
        npz.read(tmp_path / "a.npz", None)
