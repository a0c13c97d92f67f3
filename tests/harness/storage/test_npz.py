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


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", things=np.array([{}, None]))
    with pytest.raises(ValueError, match="OBJECT"):
        npz.read(tmp_path / "a.npz", None)
