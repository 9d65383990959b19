import csv
import errno
import os
import subprocess
import sys

import numpy as np
import pytest

from jaxopt_mo.files import FileError, FileWarning
from jaxopt_mo.files.text import read_text, resolve_path
from jaxopt_mo.files.writing import atomic_write, write_csv, write_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(saved, encoding):
    assert read_text(saved("title = 'Süd'\r\nx = 1\r".encode(encoding))) == "title = 'Süd'\nx = 1\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Größe [µm²], 20 °C", "cp1252"), ("Собственные частоты моста после ремонта", "cp1251")],
)
def test_code_pages_are_named(saved, text, encoding):
    with pytest.warns(FileWarning, match=encoding):
        assert read_text(saved(text.encode(encoding))) == text


def test_unusable_files(saved, tmp_path):
    for path, cause in (
        (tmp_path, "folder"),
        (tmp_path / "x", "no such"),
        (saved(b"\x89PNG\x01\x02"), "not a text"),
    ):
        with pytest.raises(FileError, match=cause):
            read_text(path)


def test_windows_paths(tmp_path):
    (tmp_path / "data").mkdir()
    write_text(tmp_path / "data" / "modes.csv", "x")
    assert resolve_path(tmp_path, ".\\Data\\MODES.csv") == tmp_path / "data" / "modes.csv"
    assert not resolve_path(tmp_path, "data\\other.csv").exists()


def test_a_full_disk_leaves_the_old_file(saved, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = saved("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"table\.csv"):
        write_text(path, "new")
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


def test_the_file_changes_only_at_the_end(saved):
    path = saved("old")
    path.chmod(0o600)
    mode = path.stat().st_mode
    with atomic_write(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_text() == "old"
    assert (path.read_text(), path.stat().st_mode) == ("new", mode)


@pytest.mark.parametrize("separator", ",;\t")
def test_text_cannot_become_a_formula(tmp_path, separator):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", 'a;"=1', "＝1", np.str_("=1")]
    write_csv(tmp_path / "out.csv", texts, [texts])
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert len(cells) > 3
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@", "＝"))]


def test_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "out.csv", list("abcde"), [[np.float64(-0.1), np.int32(-2), None, np.nan, "a,b"]])
    assert (tmp_path / "out.csv").read_text() == 'a,b,c,d,e\n-0.1,-2,,,"a,b"\n'


def test_a_text_table_loads_no_other_library(saved):
    heavy = {"jax", "scipy", "h5py", "openpyxl", "pyuff", "charset_normalizer"}
    code = f"import sys, jaxopt_mo as mo; mo.files.read_modes(sys.argv[1]); print({heavy} & set(sys.modules))"
    run = subprocess.run(
        [sys.executable, "-c", code, saved("frequency\n1\n")], capture_output=True, text=True
    )
    assert run.stdout.strip() == "set()", run.stderr
