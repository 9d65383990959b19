"""What a reader says about a file that it cannot use, or can use only with a reservation."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from jaxopt_mo.problems.wording import listing

PathLike = str | os.PathLike[str]
ASSUMED = "taken to be in"


class FileError(ValueError):
    """A file that cannot be used. The message reads "FILE, row R, column C: cause".

    Args:
        path: The file.
        cause: What is wrong, and what to change.
        row: The row at fault, counted from 1 as an editor or a spreadsheet shows it, or None.
        column: The column at fault, by its heading or its number from 1, or None.
    """

    def __init__(
        self, path: PathLike, cause: str, row: int | None = None, column: str | int | None = None
    ) -> None:
        super().__init__(path, cause, row, column)
        self.path, self.cause, self.row, self.column = path, cause, row, column

    def __str__(self) -> str:
        place = [os.fspath(self.path)]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column {self.column!r}")
        return f"{', '.join(place)}: {self.cause}"


class FileWarning(UserWarning):
    """A file was read, but something in it deserves a look."""


def warn(source: PathLike, cause: str) -> None:
    """Give a `FileWarning` that names its source."""
    warnings.warn(f"{os.fspath(source)}: {cause}", FileWarning, stacklevel=3)


def warn_of_assumed_unit(source: PathLike, name: str, unit: str) -> None:
    """Say that numbers were not converted as asked, because their own unit is not stated."""
    # Without the folder, a solver's output is warned of once and not in every run.
    warn(Path(source).name, f"no unit is stated for {name!r}, so it is not converted but {ASSUMED} {unit}")


@contextlib.contextmanager
def noting_file_warnings(noted: list[str]) -> Iterator[None]:
    """Collect the readers' reservations in `noted` instead of showing them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FileWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, FileWarning):
            noted.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def refuse_options(kind: str, **options: object) -> None:
    """Refuse keywords that have no meaning for this kind of source."""
    if given := [name for name, value in options.items() if value is not None]:
        raise TypeError(f"{listing(given)} cannot be used with {kind}")
