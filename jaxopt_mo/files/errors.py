"""What a reader says about a file that it cannot use, or can use only with a reservation."""

import difflib
import os
import warnings
from collections.abc import Iterable

PathLike = str | os.PathLike[str]


class FileError(ValueError):
    """A file that cannot be used. The message reads "FILE, row R, column C: cause".

    Attributes:
        path: the file.
        cause: what is wrong, and what to change.
        row: counted from 1, as an editor or a spreadsheet shows it; None if no single row is at fault.
        column: its heading or its number from 1; None if no single column is at fault.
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


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    shown = [repr(name) for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more if shown else "none"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The words " (did you mean ...?)" if one of the known names is close, else nothing."""
    by_fold = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), by_fold, n=1, cutoff=0.75)
    return f" (did you mean {by_fold[close[0]]!r}?)" if close else ""


def refuse_options(kind: str, **options: object) -> None:
    """Refuse keywords that have no meaning for this kind of source."""
    if given := [name for name, value in options.items() if value is not None]:
        raise TypeError(f"{listing(given)} cannot be used with {kind}")
