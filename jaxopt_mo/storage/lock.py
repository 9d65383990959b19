"""Keeping a second run out of a folder."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from jaxopt_mo.storage.errors import StorageError, cannot_write


@contextlib.contextmanager
def locked(folder: str | os.PathLike[str], name: str = ".lock", wait: float = 0) -> Iterator[Path]:
    """Make a folder and hold it, waiting at most `wait` seconds for another holder. Blocks may be nested.

    The system frees a killed process's lock. Without `flock` the lock is the file itself, which stays.
    """
    import filelock

    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = folder.resolve() / name
        lock = filelock.FileLock(file, timeout=wait, is_singleton=True)
        try:
            lock.acquire()
        except NotImplementedError:  # the file system has no flock, and the attempt has left the file
            file = file.with_name(f"{name}.held")
            lock = filelock.SoftFileLock(file, timeout=wait, is_singleton=True)
            lock.acquire()
    except filelock.Timeout:
        raise StorageError(
            f"another run is using {folder}: wait for it, or choose another folder. If that run was killed "
            f"and this file system cannot free its lock, delete {file}"
        ) from None
    except OSError as error:
        raise cannot_write(folder, error) from error
    try:
        yield folder
    finally:
        lock.release()
