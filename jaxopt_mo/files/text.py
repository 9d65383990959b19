"""Opening users' files: paths as they type them, limits on size, and text in any encoding."""

import codecs
import contextlib
import re
import stat
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from jaxopt_mo.files.errors import FileError, PathLike, warn

MAX_TABLE_BYTES = 128 * 2**20
MAX_ARRAY_BYTES = 4 * 2**30

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)
]
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(r"[^\x00-\x7f]{3}")


def resolve_path(folder: PathLike, written: str) -> Path:
    """The file that a path inside another file means: relative to `folder`, perhaps typed on Windows.

    Backslashes separate folders, and letter case is ignored if that leaves exactly one file.
    """
    literal = Path(folder) / written
    if literal.exists() or PureWindowsPath(written).drive:
        return literal
    path = Path(folder)
    for part in Path(written.replace("\\", "/")).expanduser().parts:
        alike = []
        if not (path / part).exists() and path.is_dir():
            alike = [entry for entry in path.iterdir() if entry.name.casefold() == part.casefold()]
        path = alike[0] if len(alike) == 1 else path / part
    return path


def checked_file(path: PathLike, limit: int) -> Path:
    """The path, if it is a readable file that is neither empty nor larger than `limit` bytes."""
    path = Path(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "this is a folder or a device, not a file")
        path.open("rb").close()
    except OSError as error:
        cause = "there is no such file" if isinstance(error, FileNotFoundError) else error.strerror
        raise FileError(path, cause or str(error)) from error
    if status.st_size == 0:
        raise FileError(path, "the file is empty")
    check_size(path, status.st_size, limit)
    return path


def check_size(path: PathLike, size: int, limit: int) -> None:
    """Refuse content of more than `limit` bytes."""
    if size > limit:
        advice = "store long records as .npz or .mat" if limit < MAX_ARRAY_BYTES else "split the file"
        raise FileError(
            path,
            f"the content takes {size / 2**20:,.0f} MiB, and the limit is {limit / 2**20:,.0f} MiB; "
            f"keep only what is needed, or {advice}",
        )


@contextlib.contextmanager
def reading(path: PathLike, kind: str) -> Iterator[None]:
    """Turn whatever a file library raises for a damaged file into a `FileError`."""
    try:
        yield
    except (FileError, ImportError, Warning):
        raise
    except Exception as error:
        raise FileError(
            path, f"this cannot be read as {kind}; it may be damaged or cut short ({error})"
        ) from error


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text, without a byte-order mark and with "\\n" for every kind of line end."""
    return decode(checked_file(path, MAX_TABLE_BYTES).read_bytes(), path, encoding)


def decode(content: bytes, source: PathLike, encoding: str | None = None) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or, with a warning that names it, a Windows code page."""
    encoding = encoding or _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FileError(source, f"the text is not valid {encoding}: {error.reason}") from error
        text, encoding = _from_code_page(content)
        if not _BINARY.search(text):
            warn(source, f"not UTF-8, so read as {encoding}; if names look wrong, save it as UTF-8")
    except LookupError as error:
        raise FileError(source, f"unknown encoding {encoding!r}") from error
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")  # DOS programs end a file with Ctrl-Z
    if _BINARY.search(text):
        raise FileError(source, "this is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes of digits, separators and Latin letters.
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(content: bytes) -> tuple[str, str]:
    # A few accents and unit signs are too little for statistics, and Western Europe's page is the usual one.
    western = content.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _FOREIGN_WORD.search(western):
        return western, "cp1252"
    import charset_normalizer

    lines = b"\n".join(line for line in content[: 2**20].splitlines() if not line.isascii())
    match = charset_normalizer.from_bytes(lines, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    encoding = match.encoding if match else "cp1252"
    return content.decode(encoding, errors="replace"), encoding
