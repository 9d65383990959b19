"""Reduced models by projection on a fixed basis."""

from typing import Any


def project(structure: Any, lower: Any, upper: Any, k: int, tolerance: float) -> Any:
    return structure
