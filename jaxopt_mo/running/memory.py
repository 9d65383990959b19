"""Refusing a run that cannot fit in memory, before anything is allocated."""

import contextlib
import math
import os
from pathlib import Path

import jax

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def bytes_of(shapes: object) -> int:
    """The size of a pytree of arrays, or of their shapes and dtypes."""
    return sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(shapes))


def memory_limit() -> float:
    """All the bytes of the default device, free or not; infinite where the system does not tell."""
    device = jax.default_device.value
    if not isinstance(device, jax.Device):
        device = jax.local_devices(backend=device)[0]
    if limit := (device.memory_stats() or {}).get("bytes_limit"):
        return float(limit)
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(file).read_text()))
    return min(limits)


def require_memory(needed: int, advice: str) -> None:
    """Refuse what needs more bytes than there are."""
    if needed > (limit := memory_limit()):
        sizes = f"at least {needed / 1e9:,.1f} GB of memory, and there are {limit / 1e9:,.1f} GB"
        raise ValueError(f"this run needs {sizes}: {advice}")
