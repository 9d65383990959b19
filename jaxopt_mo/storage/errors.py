"""The error of everything that is stored."""

import errno
from pathlib import Path


class StorageError(ValueError):
    """A checkpoint, a saved result or a store of evaluations cannot be read, written or used for this run.

    What was stored before the error is left unchanged.
    """


def cannot_write(path: Path, error: Exception) -> StorageError:
    """The error for a write that the system refused."""
    cause = getattr(error, "strerror", None) or str(error)
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        cause = "the disk is full"
    return StorageError(f"cannot write {path}: {cause}. What was stored before is unchanged")


def too_new(path: Path, found: int, known: int) -> StorageError:
    """The error for a file of a later release."""
    return StorageError(f"{path} has format {found}, and this release reads up to {known}: upgrade jaxopt-mo")
