"""The settings of the algorithms that hold an RBF database."""

from typing import Any

import numpy as np

from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.kernels.rbf import BASES


def check_surrogate(owner: Any) -> None:
    """Check an algorithm's `kernel`, `width` and `capacity`."""
    if owner.kernel not in BASES:
        raise ValueError(
            f"{type(owner).__name__}: kernel must be one of {', '.join(BASES)}, not {owner.kernel!r}"
        )
    check_rate(owner, "width", 1e-18, np.inf)
    check_size(owner, "capacity", 2)
