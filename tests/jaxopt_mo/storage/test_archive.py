import errno
import os
import zipfile

import jax
import numpy as np
import pytest

from jaxopt_mo.storage import archive
from jaxopt_mo.storage.archive import from_named_leaves, named_leaves, read_archive, write_archive
from jaxopt_mo.storage.errors import StorageError
from tests.jaxopt_mo.storage.full_disk import files_limited_to

ARRAYS = {
    "a.b": np.array([[1.5, np.nan, -np.inf]]),
    "flag": np.array(True),
    "none": np.zeros((0, 2), np.int32),
}


@pytest.fixture
def file(tmp_path):
    write_archive(tmp_path / "data.npz", "result", ARRAYS, {"note": "é"})
    return tmp_path / "data.npz"


def assert_whole(file):
    arrays, meta = read_archive(file, "result")
    assert meta == {"note": "é"}
    assert arrays.keys() == ARRAYS.keys()
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)


def test_a_file_cut_at_any_byte_is_refused(file):
    assert_whole(file)
    whole = file.read_bytes()
    for size in range(len(whole)):
        file.write_bytes(whole[:size])
        with pytest.raises(StorageError, match="cut short"):
            read_archive(file, "result")


def test_a_change_of_any_byte_is_refused_or_harmless(file):
    whole, refused = file.read_bytes(), 0
    for place in range(len(whole)):
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        try:
            assert_whole(file)
        except StorageError:
            refused += 1
    assert refused > len(whole) / 2


def test_another_kind_and_a_later_format_are_named(file, monkeypatch):
    with pytest.raises(StorageError, match="holds a result, not a checkpoint"):
        read_archive(file, "checkpoint")
    with monkeypatch.context() as later:
        later.setattr(archive, "FORMAT", 99)
        write_archive(file, "result", {}, {})
    with pytest.raises(StorageError, match=r"format 99.*upgrade"):
        read_archive(file, "result")


def test_pickles_are_neither_written_nor_read(file):
    objects = np.array([{}], object)
    with pytest.raises(ValueError, match="pickle"):
        write_archive(file, "result", {"objects": objects}, {})
    assert_whole(file)
    with zipfile.ZipFile(file) as zipped:
        header = zipped.read("header.json")
    np.savez(file, **dict.fromkeys(ARRAYS, objects))
    with zipfile.ZipFile(file, "a") as zipped:
        zipped.writestr("header.json", header)
    with pytest.raises(StorageError, match="allow_pickle=False"):
        read_archive(file, "result")


def test_a_refused_write_leaves_the_earlier_file_and_no_other(file, monkeypatch):
    with pytest.raises(StorageError, match=r"cannot write.*data\.npz"), files_limited_to(50_000):
        write_archive(file, "result", {"large": np.zeros(100_000)}, {})

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(StorageError, match="the disk is full"):
        write_archive(file, "result", {}, {})
    assert_whole(file)
    assert list(file.parent.iterdir()) == [file]


def test_leaves_are_found_by_name_and_checked():
    tree = {"key": jax.random.key(5, impl="rbg"), "rows": [np.arange(3, dtype=np.int32)]}
    arrays, shapes = named_leaves(tree), jax.eval_shape(lambda: tree)
    assert list(arrays) == ["key", "rows.0"]
    rebuilt = from_named_leaves(shapes, {"retired": np.ones(1), **dict(reversed(arrays.items()))})
    assert rebuilt["key"] == tree["key"]
    assert rebuilt["rows"][0].tolist() == [0, 1, 2]
    with pytest.raises(StorageError, match=r"rows.0 is int32\[2\], not int32\[3\]"):
        from_named_leaves(shapes, {**arrays, "rows.0": arrays["rows.0"][:2]})
    with pytest.raises(StorageError, match="lacks the array key"):
        from_named_leaves(shapes, {})


def test_equal_contents_give_equal_bytes_at_any_time(file, tmp_path, monkeypatch):
    monkeypatch.setattr(zipfile.time, "time", lambda: 1e9)
    write_archive(tmp_path / "older.npz", "result", ARRAYS, {"note": "é"})
    assert (tmp_path / "older.npz").read_bytes() == file.read_bytes()
