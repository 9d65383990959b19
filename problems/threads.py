"""When programs can share a CPU.

JAX's batched LAPACK and FFT calls wait for XLA's threads from inside one of them. Once every thread is in
such a call, they all wait for ever.
"""

import os

from jax import lax
from jax.extend.core import Primitive
from jax.sharding import Mesh

from jaxopt_mo.problems.batching import Program, equations_in

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

#: One program may be in several such calls at once.
THREADS_A_PROGRAM = 4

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
