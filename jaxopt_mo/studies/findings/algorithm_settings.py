"""Algorithms as a study file writes them."""

import dataclasses
from typing import Any

import numpy as np

from jaxopt_mo.algorithms import registry
from jaxopt_mo.core.algorithm import Algorithm


def describe_algorithm(algorithm: Algorithm) -> dict[str, Any]:
    """The name and every setting, as the table from which `registry.create` makes the algorithm again."""
    table: dict[str, Any] = {"name": registry.name_of(algorithm)}
    for field in dataclasses.fields(algorithm):  # type: ignore[arg-type]
        value = getattr(algorithm, field.name)
        if isinstance(value, Algorithm):
            table[field.name] = describe_algorithm(value)
        elif isinstance(value, dict):
            table[field.name] = value
        elif np.asarray(value).dtype.kind in "biufU":
            table[field.name] = np.asarray(value).tolist()
    return table
