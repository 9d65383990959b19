"""Getting programs ready: compiled in the background, and for a one-off job traced as little as can be."""

import concurrent.futures
import contextlib
import contextvars
import functools
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import jax

from jaxopt_mo.kernels.platform import only_this_devices_path
from jaxopt_mo.kernels.precision import is_x64
from jaxopt_mo.storage.traces import TraceStore

_one_off = contextvars.ContextVar("one_off", default=False)
_store = contextvars.ContextVar[TraceStore | None]("store", default=None)

# Asking XLA takes as long as a small run does.
_known_bytes = weakref.WeakKeyDictionary[object, int]()


@contextlib.contextmanager
def one_off(store: TraceStore | None = None) -> Iterator[None]:
    """Inside the block, the time to the first answer counts for more than that of a step."""
    tokens = _one_off.set(True), _store.set(store or _store.get())
    try:
        with only_this_devices_path():
            yield
    finally:
        _one_off.reset(tokens[0])
        _store.reset(tokens[1])


def is_one_off() -> bool:
    """Whether this is inside `one_off`."""
    return _one_off.get()


def sooner_options() -> dict[str, str | bool | int] | None:
    """Before JAX 0.11, XLA has an older way to emit a CPU's kernels, which takes half the time."""
    return {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else None


class Program:
    """A function that is traced for its arguments, or their shapes, and compiled in the background.

    Attributes:
        shapes: of its results.
    """

    def __init__(
        self, function: Callable[..., Any], *arguments: object, donated: int | tuple[()] = ()
    ) -> None:
        store = _store.get()
        kept, self._is_one_off = store and store.recall(function, *arguments), is_one_off()
        self._jitted = jax.jit(kept or function, donate_argnums=donated)
        traced = self._jitted.trace(*arguments)
        self.shapes, self._key = traced.out_info, traced.jaxpr.jaxpr
        if self._is_one_off or self._key not in _known_bytes:
            work = functools.partial(traced.lower().compile, sooner_options() if self._is_one_off else None)
            # JAX's settings hold for one thread.
            as_here = jax.log_compiles(jax.log_compiles.value)(jax.enable_x64(is_x64())(work))
            pool = concurrent.futures.ThreadPoolExecutor(1, "compile")
            self._compiling = pool.submit(as_here)
            pool.shutdown(wait=False)

    def __call__(self, *arguments: object) -> Any:
        # `jit` would compile again: it lacks the options, and a kept program ties its results to the device.
        return (self._compiling.result() if self._is_one_off else self._jitted)(*arguments)

    def size(self) -> int:
        """Wait for the compiler, and give the bytes held at once: arguments, results and intermediates."""
        if self._key not in _known_bytes:
            sizes = self._compiling.result().memory_analysis()
            _known_bytes[self._key] = sum(
                getattr(sizes, f"{part}_size_in_bytes", 0) for part in ("argument", "output", "temp")
            ) - getattr(sizes, "alias_size_in_bytes", 0)
        return _known_bytes[self._key]
