"""Writing files so that a crash leaves the old content or the new, and never a mixture."""

import contextlib
import csv
import io
import numbers
import os
import secrets
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from jaxopt_mo.files.errors import PathLike

FORMULA_SIGNS = ("=", "+", "-", "@")


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A seekable binary file that replaces `path` once the block has ended and the data is on the disk.

    Until then the data lies in `.NAME.*.partial` beside it, which any error removes. An `OSError` of the
    write, such as a full disk, names `path`.
    """
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # the target may be new, and some file systems have no modes
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(partial)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise
    _sync_folder(target.parent)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_csv(path: PathLike, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table atomically. Numbers keep every digit; None and NaN are empty cells.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which `read_table` removes.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, headings))
    writer.writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel reads UTF-8 only after a mark, which other programs are better off without.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def _cell(value: object) -> str:
    if hasattr(value, "item"):
        value = value.item()
    if value is None or isinstance(value, numbers.Real):
        return "" if value is None or value != value else str(value)
    # Where lists are separated by semicolons or tabs, a spreadsheet starts a new cell after each of them.
    text = str(value).replace("\r", "\n")
    for separator in ";\t\n":
        text = separator.join(map(_inert, text.split(separator)))
    return text


def _inert(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).lstrip().lstrip('"').lstrip()
    return "'" + text if plain.startswith(FORMULA_SIGNS) else text


def _sync_folder(folder: Path) -> None:
    """Make the new name durable, where the system lets a folder be synchronised."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
