"""The settings of the algorithms that hold an RBF database."""

import numpy as np

from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.rbf import BASES
from jaxopt_mo.problems.wording import listing


def check_surrogate(owner: Node, kernel: str) -> None:
    """Check an algorithm's `kernel`, `width` and `capacity`."""
    if kernel not in BASES:
        raise ValueError(f"{type(owner).__name__}: kernel must be one of {listing(BASES)}, not {kernel!r}")
    check_rate(owner, "width", 1e-18, np.inf)
    check_size(owner, "capacity", 2)
