"""Named arrays that are loaded on demand, whatever file or mapping holds them."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.headings import key
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, check_size, reading
from jaxopt_mo.problems.wording import listing, suggestion

if TYPE_CHECKING:
    import scipy.sparse

NUMERIC = "biufc"  # NumPy's kinds of number
Stored: TypeAlias = "np.ndarray | scipy.sparse.sparray"


@dataclasses.dataclass(frozen=True)
class Foreign:
    """A variable that is no array, such as a MATLAB table or function handle."""

    kind: str


Loader: TypeAlias = Callable[[], Stored] | Foreign
Loaders: TypeAlias = Mapping[str, Loader]


class Variables:
    """The variables of a file or a mapping, by name. A struct's field is "a.b".

    Attributes:
        names, foreign: of the arrays, and of the other variables.
    """

    def __init__(self, source: PathLike, loaders: Loaders) -> None:
        self.source, self._loaders = source, loaders
        self.foreign = [name for name, loader in loaders.items() if isinstance(loader, Foreign)]
        self.names = [name for name in loaders if name not in self.foreign]

    @classmethod
    def of(cls, source: str, values: Mapping[str, object]) -> "Variables":
        """Variables that are in memory already."""
        return cls(source, {name: functools.partial(as_array, value) for name, value in flattened(values)})

    def load(self, name: str) -> Stored:
        """A NumPy array or a SciPy sparse matrix. Letter case counts only between two such names."""
        alike = (
            [name] if name in self._loaders else [own for own in self._loaders if own.lower() == name.lower()]
        )
        if len(alike) != 1:
            known = f"{suggestion(name, self.names)}; there are {listing(self.names)}"
            raise FileError(self.source, f"there is no variable {name!r}{known}")
        if isinstance(loader := self._loaders[alike[0]], Foreign):
            advice = "save numbers as plain arrays, and names as a string or cell array"
            raise FileError(
                self.source, f"{name!r} is a MATLAB {loader.kind}, which cannot be read; {advice}"
            )
        with reading(self.source, f"the variable {name!r}"):
            return loader()

    def numbers(self, name: str) -> np.ndarray:
        """A dense array of float64 or complex128, however it is stored."""
        value = self.load(name)
        if hasattr(value, "toarray"):
            check_size(self.source, 8 * math.prod(value.shape), MAX_ARRAY_BYTES)
            value = value.toarray()
        if value.dtype.kind not in NUMERIC:
            raise FileError(self.source, f"the variable {name!r} is not an array of numbers")
        return value.astype(complex if value.dtype.kind == "c" else float)

    def vector(self, name: str) -> np.ndarray:
        """Numbers (k,), stored as a row or as a column."""
        value = self.numbers(name)
        if value.size != max(value.shape, default=1) or value.size == 0:
            raise FileError(
                self.source, f"the variable {name!r} must be a vector, but has shape {value.shape}"
            )
        return value.ravel()


def flattened(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """The values of nested mappings, with their keys joined by dots."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None and not str(name).startswith("__"):
            yield f"{prefix}{name}", value


def field_key(name: str) -> str:
    """A variable's name without the struct that holds it, and without case and punctuation."""
    return key(name.rpartition(".")[2])


def as_array(value: object) -> Stored:
    """A sparse matrix as it is, and anything else as a NumPy array."""
    return value if hasattr(value, "toarray") else np.asarray(value)
