"""Every solution's values, compressed in blocks so that the page unpacks only the one it shows."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from jaxopt_mo.report.figures import PerSolution

_BLOCK_ROWS = 512


def pack(rows: np.ndarray) -> str:
    """Values (N, c) as deflated float32, which `unpack` in assets/data.js reads.

    Bytes of equal rank in one column lie side by side: neighbours on a front share most of them.
    """
    with np.errstate(over="ignore"):
        octets = np.ascontiguousarray(rows, "<f4").view(np.uint8).reshape(len(rows), -1)
    return base64.b64encode(zlib.compress(octets.T.tobytes(), 4)).decode()


class SolutionStore:
    """Gives each `PerSolution` its place in one row of numbers for each solution."""

    def __init__(self) -> None:
        self._places: dict[PerSolution, dict[str, int]] = {}
        self._width = 0

    def place(self, field: PerSolution) -> dict[str, int]:
        """Where the field's values start in a solution's row, and how many they are."""
        if field not in self._places:
            size = math.prod(field.values.shape[1:])
            self._places[field] = {"at": self._width, "size": size}
            self._width += size
        return self._places[field]

    def packed(self) -> dict[str, Any]:
        """All rows, for the page's data."""
        count = min((len(field.values) for field in self._places), default=0)
        blocks = [
            pack(np.hstack([_rounded(field, slice(start, start + _BLOCK_ROWS)) for field in self._places]))
            for start in range(0, count, _BLOCK_ROWS)
        ]
        return {"count": count, "width": self._width, "blockRows": _BLOCK_ROWS, "blocks": blocks}


def _rounded(field: PerSolution, rows: slice) -> np.ndarray:
    values = np.asarray(field.values[rows], float)
    values = values.reshape(len(values), -1)
    if not field.tolerance > 0:
        return values
    # Multiples of a power of two end in zero bits, which cost nothing once compressed.
    step = 2.0 ** math.floor(math.log2(2 * field.tolerance))
    return np.round(values / step) * step
