"""Algorithms as a study file writes them."""

from typing import Any

import numpy as np

from jaxopt_mo.algorithms import registry
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.settings import fields_of


def describe_algorithm(algorithm: Algorithm) -> dict[str, Any]:
    """The name and every setting, as the table from which `registry.create` makes the algorithm again."""
    table: dict[str, Any] = {"name": registry.name_of(algorithm)}
    for name in fields_of(algorithm):
        value = getattr(algorithm, name)
        if isinstance(value, Algorithm):
            table[name] = describe_algorithm(value)
        elif isinstance(value, dict):
            table[name] = value
        elif np.asarray(value).dtype.kind in "biufU":
            table[name] = np.asarray(value).tolist()
    return table
