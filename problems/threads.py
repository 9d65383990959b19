"""When programs can share a CPU.

JAX's batched LAPACK and FFT calls wait for XLA's threads from inside one of them. Once every thread is in
such a call, they all wait for ever.
"""

import contextlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import jax
from jax import lax
from jax.extend.core import Primitive
from jax.sharding import Mesh

from jaxopt_mo.kernels.platform import force_path, forced_path
from jaxopt_mo.problems.batching import Program, equations_in

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

#: One program may be in several such calls at once.
THREADS_A_PROGRAM = 4

_MOST_THREADS = 4

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_BLOCKING = {"fft"} | {value.name for value in vars(lax.linalg).values() if isinstance(value, Primitive)}


def blocks_threads(program: Program) -> bool:
    """Whether a traced function makes such calls."""
    return any(equation.primitive.name in _BLOCKING for equation in equations_in(program))


def blocking_programs_at_once() -> int:
    """How many programs that make them may run together."""
    asked = os.environ.get("PJRT_NPROC", "")
    return max(1, (int(asked) if asked.isdigit() else CORES) // THREADS_A_PROGRAM)


def is_crowded(mesh: Mesh) -> bool:
    """Whether a mesh splits this CPU into more devices than that."""
    return sum(device.platform == "cpu" for device in mesh.local_devices) > blocking_programs_at_once()


def in_threads(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """The answers in order, from a few threads that have the caller's JAX settings.

    The function should spend its time outside Python's lock, and must make no batched LAPACK call in JAX.
    """
    is_double, path, device = jax.enable_x64.value, forced_path(), jax.default_device.value

    def answer(item: Item) -> Answer:
        forced = force_path(path) if path else contextlib.nullcontext()
        with jax.enable_x64(is_double), jax.default_device(device), forced:
            return function(item)

    with ThreadPoolExecutor(min(CORES, _MOST_THREADS)) as pool:
        return list(pool.map(answer, items))
