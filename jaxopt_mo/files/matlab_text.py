"""Text that MATLAB stores as objects: string and categorical arrays.

Such a variable holds only an object's number. The properties lie in the file's subsystem, a cell array
whose first cell is an index to the others. MathWorks does not document it; this follows the layout that
the mat-io project describes.
"""

import math
from collections.abc import Callable

import numpy as np

TEXT_CLASSES = ("string", "categorical")

_REFERENCE = 0xDD000000
_MISSING = 2**64 - 1
_VALUE_IN_CELL = 1


def object_texts(reference: np.ndarray, cell: Callable[[int], np.ndarray]) -> np.ndarray:
    """The texts of a variable of one of the `TEXT_CLASSES`. `cell(i)` is the subsystem's cell i, from 0."""
    words = np.ravel(reference).tolist()
    if words[0] != _REFERENCE:
        raise ValueError("the object is stored in an unknown way")
    properties = _properties(np.ravel(cell(0)).tobytes(), words[2 + words[1]])
    if "any" in properties:
        return _strings(np.ravel(cell(properties["any"])))
    categories = ["", *(str(np.squeeze(name)) for name in np.ravel(cell(properties["categoryNames"])))]
    return np.array(categories)[np.asarray(cell(properties["codes"]), int)]


def _properties(index: bytes, number: int) -> dict[str, int]:
    """The cell that holds each property of an object."""
    words = np.frombuffer(index, "<u4", len(index) // 4).tolist()
    if not 2 <= words[0] <= 4:
        raise ValueError(f"its objects are stored in version {words[0]}, which is unknown")
    classes, saved, objects, plain = (offset // 4 for offset in words[2:6])
    names = [name.decode() for name in index[40 : 4 * classes].split(b"\0") if name]
    in_saved, in_plain = words[objects + 6 * number + 3 : objects + 6 * number + 5]
    at = saved if in_saved else plain
    # A block is a count and that many triples of name, kind and value, padded to eight bytes.
    for _ in range(in_saved or in_plain):
        at += (3 * words[at] + 2) // 2 * 2
    triples = np.reshape(words[at + 1 : at + 1 + 3 * words[at]], (-1, 3)).tolist()
    return {names[name - 1]: value + 2 for name, kind, value in triples if kind == _VALUE_IN_CELL}


def _strings(words: np.ndarray) -> np.ndarray:
    """From a version, the rank, the shape, each string's length, and then all characters in UTF-16."""
    start = 2 + int(words[1])
    shape = words[2:start].tolist()
    end = start + math.prod(shape)
    lengths = [0 if length == _MISSING else 2 * length for length in words[start:end].tolist()]
    characters, ends = words[end:].astype("<u8").tobytes(), np.cumsum(lengths).tolist()
    texts = [
        characters[stop - length : stop].decode("utf-16-le")
        for stop, length in zip(ends, lengths, strict=True)
    ]
    return np.array(texts, str).reshape(shape, order="F")
