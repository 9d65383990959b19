"""Keeping a second run out of a folder."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from jaxopt_mo.storage.errors import StorageError, cannot_write


@contextlib.contextmanager
def locked(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Make a folder and hold it. One thread may nest the blocks; the system frees a killed process's lock."""
    import filelock

    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder.resolve() / ".lock", timeout=0, is_singleton=True)
        lock.acquire()
    except filelock.Timeout:
        raise StorageError(f"another run is using {folder}: wait for it, or choose another folder") from None
    except OSError as error:
        raise cannot_write(folder, error) from error
    try:
        yield folder
    finally:
        lock.release()
